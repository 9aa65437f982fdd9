"""A case in which nothing has a price or a cost, so that only its limits count."""

from __future__ import annotations

from gaslmp.case import Case
from gaslmp.case.changing import changed
from gaslmp.case.schema import TABLES
from gaslmp.elements import ELEMENTS
from gaslmp.tables.change import Change, Factor, Origin
from gaslmp.tables.column import EVERY_ROW
from gaslmp.tables.units import DIMENSIONS


def unpriced(case: Case) -> Case:
    """Its orders need state no price, and its firm demand cannot be curtailed."""
    stated, origin, units = case._input, Origin("prices"), case.units
    in_use = {(each.table, each.column) for each in stated.series.targets}
    in_use |= {(table, name) for table, rows in stated.tables.items() for name in rows.columns}
    cells = {
        (table, name): (Factor(0.0, "x0"), "")
        for table in ("settings", "cost_blocks", *ELEMENTS)
        for name, column in TABLES[table].items()
        if "¤" in DIMENSIONS.get(column.dimension or "", "") and (table, name) in in_use
    }
    emptied = {("settings", "value_of_lost_load"), ("orders", "electricity_price")} & in_use
    free = {"orders": units["price"], "loads": units["electricity_price"]}
    changes = [
        Change(None, table, "" if table == "settings" else EVERY_ROW, name, value, unit, origin)
        for (table, name), (value, unit) in (
            cells
            | dict.fromkeys(emptied, (None, ""))
            | {(table, "price"): (0.0, unit) for table, unit in free.items() if len(stated[table])}
        ).items()
    ]
    return Case(changed(stated, changes), case._memo)
