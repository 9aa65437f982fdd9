"""The table `measurements`."""

from __future__ import annotations

import numpy as np

from gaslmp.elements import ELEMENTS
from gaslmp.elements.arc import Arc
from gaslmp.support.errors import Unreadable
from gaslmp.tables.column import Column, by_name, choice, constant
from gaslmp.tables.declaration import Declaration, Linked
from gaslmp.tables.rows import Rows
from gaslmp.tables.settings import Settings
from gaslmp.tables.units import parse_unit

METERED = {
    "nodes": "pressure",
    **{name: "flow" for name, element in ELEMENTS.items() if issubclass(element, Arc)},
    "orders": "flow",
}
"""The tables whose rows may have a meter, each with what such a meter reads."""


def _check_readings(rows: Rows, settings: Settings, linked: Linked) -> None:
    """Link each reading to its element, and convert its value and its error to SI."""
    rows.links["id"] = np.full(len(rows), -1)
    for table, quantity in METERED.items():
        is_own, index = rows["table"] == table, linked[table].keys.index
        is_other = is_own & ~np.isin(rows["column"], (quantity, ""))
        message = f"A row of {table} has no {{column}} to measure."
        rows.error(is_other, "column", message, f"Write {quantity}, or name another table.")
        found = np.array([index.get(id, -1) for id in rows["id"][is_own]], np.intp)
        rows.links["id"][is_own] = np.append(linked[table].keys.rank, -1)[found]
        is_unknown = is_own & (rows.links["id"] < 0) & (rows["id"] != "")
        rows.error(is_unknown, "id", f"There is no {{id}} in {table}.", "Correct it.")
    value, sigma = rows["value"].copy(), rows["sigma"].copy()
    for quantity, name in sorted(set(zip(rows["column"], rows["unit"], strict=True))):
        own, basis = (rows["column"] == quantity) & (rows["unit"] == name), rows.context.basis
        try:
            if quantity and name:
                unit = parse_unit(name, quantity)
                sigma[:, own] *= unit.to_si(1.0, basis) - unit.offset
                value[:, own] = unit.to_si(value[:, own], basis)
        except Unreadable as error:
            texts = (each.replace("{", "{{").replace("}", "}}") for each in error.args[:2])
            rows.error(own, "unit", *texts)
    is_vacuum = (rows["column"] == "pressure") & (value <= 0)
    remedy = "If it is a gauge pressure, write its unit as barg or psig."
    rows.error(is_vacuum, "value", "A pressure of {value} {unit} is a vacuum or less.", remedy)
    rows["value"], rows["sigma"] = value, sigma


# fmt: off
MEASUREMENTS = Declaration(
    "measurements",
    "Metered pressures and flows, to which `calibrate` fits the network.",
    by_name(
        choice("table", " ".join(METERED), "The table of the element that is metered", default="",
               required=True, synonyms=tuple((name[:-1], name) for name in METERED)),
        Column("id", "text", "That element", required=True),
        choice("column", "pressure flow", "A node's pressure, or any other element's flow",
               default="", required=True),
        Column("time", "moment", "When it was read", words="date, timestamp, date time"),
        Column("scenario", "text", "One of `scenarios`, if that is the nomination that was run"),
        constant("value", None, "What the meter read", required=True, is_in_row_unit=True,
                 words="reading"),
        Column("unit", "text", "The unit of `value` and `sigma`", required=True),
        constant("sigma", None, "The standard deviation of the meter's error", required=True,
                 positive=True, is_in_row_unit=True, words="standard deviation, uncertainty"),
    ),
    key=("table", "id", "column", "scenario", "time"),
    words="meter readings",
    rules=_check_readings,
    refers_to=tuple(METERED),
)
# fmt: on
