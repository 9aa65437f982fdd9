"""The tables of a case: the settings, the declared tables, and those that change their cells."""

from __future__ import annotations

from collections.abc import Mapping

from gaslmp.case.auxiliary import AUXILIARY
from gaslmp.elements import ELEMENTS
from gaslmp.elements.arc import Arc
from gaslmp.tables.column import Columns
from gaslmp.tables.declaration import BY_ID, Declaration
from gaslmp.tables.settings import SETTINGS

FORMAT_VERSION = 1

DECLARED: Mapping[str, Declaration] = {
    **{
        name: Declaration(name, each.__doc__ or "", each.columns, BY_ID, each.words, each.validate)
        for name, each in ELEMENTS.items()
    },
    **AUXILIARY,
}
"""The tables that have a row for each thing."""

TABLES: Mapping[str, Columns] = {
    "settings": SETTINGS,
    **{name: declaration.columns for name, declaration in DECLARED.items()},
}
WITH_IDS = tuple(name for name, declaration in DECLARED.items() if declaration.key == BY_ID)

VARIANTS = {"scenarios": "scenario", "contingencies": "contingency", "project_changes": "project"}
"""The tables that name sets of changes to the case, each with the column that holds the name."""

# Tables that give one value a row, with its unit beside it.
LONG_HEADERS: Mapping[str, tuple[str, ...]] = {
    "settings": ("setting", "value", "unit"),
    "series": ("time", "table", "id", "column", "value", "unit"),
    **{name: (key, "table", "id", "column", "value", "unit") for name, key in VARIANTS.items()},
}

TABLE_NAMES = (*TABLES, "series", *VARIANTS)
ARC_TABLES = tuple(name for name, element in ELEMENTS.items() if issubclass(element, Arc))
"""Those that carry gas between two nodes."""


def dimension(table: str, column: str) -> str | None:
    """What a column measures, as a key of `units.DIMENSIONS`; None if it has no unit."""
    return TABLES[table][column].dimension
