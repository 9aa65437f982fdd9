"""The arguments of a case's methods, parsed as its cells are."""

from __future__ import annotations

from functools import cache, lru_cache, partial
from math import inf
from typing import Any

from gaslmp.case.reading import cells
from gaslmp.case.reading.long_tables import (
    QUANTITY,
    changeable_table,
    find_column,
    headers_meant,
    parse_quantity,
)
from gaslmp.case.reading.relative import refuse_unsigned_percentage, relative_changes
from gaslmp.support.errors import CaseError, Unreadable, quoted
from gaslmp.tables.change import Change, Origin
from gaslmp.tables.column import EVERY_ROW, Column
from gaslmp.tables.input import CaseInput
from gaslmp.tables.settings import SETTINGS
from gaslmp.tables.units import Basis, parse_unit

_HINT = "Pass it as unit="


def requested_changes(
    case_input: CaseInput, table: str, header: str, values: Any, unit: str | None
) -> list[Change]:
    origin = Origin(f"with_values({table})")
    try:
        table = changeable_table(table)
        meant = headers_meant(table, header)
        header, lower = meant[-1], "min" if len(meant) > 1 else ""
        asked = QUANTITY if lower else header
        every_row = "" if table == "settings" else EVERY_ROW
        pairs = values.items() if hasattr(values, "items") else [(every_row, values)]
        found = cache(partial(find_column, table, header))
        implied = cache(lambda: _present_unit(case_input, table, found()[1]))
        changes = []
        for id, cell in pairs:
            value, own = cells.cleaned(cell), ""
            change = Change(None, table, cells.parse_text(id), "", None, "", origin)
            if scaled := relative_changes(change, asked, value):
                changes += scaled
                continue
            _, column, header_unit = found()
            refuse_unsigned_percentage(column, value)
            given = unit or header_unit
            if value is not None:
                if column.dimension and not given:
                    value, own = cells.split_quantity(value)
                own = cells.unit_for(column, given or own or implied(), _HINT)
                value = cells.parse_cell(column, value, own)
            names = filter(None, (lower, column.name))
            changes += [change._replace(column=name, value=value, unit=own) for name in names]
        if not changes:
            found()
    except Unreadable as error:
        raise CaseError(error.at(origin.file, None, header)) from None
    return changes


def _present_unit(case_input: CaseInput, table: str, column: Column) -> str:
    stated = case_input[table].columns.get(column.name)
    units = list(stated.by_unit) if stated and column.dimension else []
    if len(units) > 1:
        message = f"{column.name} is stated in {' and '.join(units)}, so its unit is unclear."
        raise Unreadable(message, f"{_HINT}.")
    return units[0] if units else ""


# The cache also makes equal steps one object, which is how a resolution is known to be reusable.
@lru_cache(maxsize=32)
def parse_step(step: Any) -> float:
    """In seconds."""
    unit = "s" if isinstance(step, int | float) else ""
    try:
        cell = cells.cleaned(step) or 0
        value, unit = parse_quantity(SETTINGS["step"], cell, unit, "Write it as 1h or 30min")
        if not 0 < value < inf:
            raise Unreadable(f"{quoted(step)} is not a length of time.", "Write it as 1h or 30min.")
    except Unreadable as error:
        raise CaseError(error.at("step")) from None
    return parse_unit(unit, "duration").to_si(float(value), Basis())
