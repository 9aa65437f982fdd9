"""The tables of a case: the settings, one for each element, and those that change their cells."""

from __future__ import annotations

from collections.abc import Mapping

from gaslmp.elements import ELEMENTS
from gaslmp.elements.arc import Arc
from gaslmp.elements.pipe import PIPE_STATES
from gaslmp.tables.column import Columns
from gaslmp.tables.settings import SETTINGS

FORMAT_VERSION = 1

# Tables of typed columns. Each element's table has an `id` besides.
TABLES: Mapping[str, Columns] = {
    "settings": SETTINGS,
    **{name: element.columns for name, element in ELEMENTS.items()},
    "pipe_states": PIPE_STATES,
}

# Tables that give one value a row, with its unit beside it.
LONG_HEADERS: Mapping[str, tuple[str, ...]] = {
    "settings": ("setting", "value", "unit"),
    "series": ("time", "table", "id", "column", "value", "unit"),
    "scenarios": ("scenario", "table", "id", "column", "value", "unit"),
}

TABLE_NAMES = (*TABLES, "series", "scenarios")
ARC_TABLES = tuple(name for name, element in ELEMENTS.items() if issubclass(element, Arc))
"""Those that carry gas between two nodes."""


def dimension(table: str, column: str) -> str | None:
    """What a column measures, as a key of `units.DIMENSIONS`; None if it has no unit."""
    return TABLES[table][column].dimension
