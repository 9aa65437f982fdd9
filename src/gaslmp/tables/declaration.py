"""How a table of a case is declared. Reading, checking, overlaying and writing follow from it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from gaslmp.tables.column import Columns
from gaslmp.tables.rows import Rows
from gaslmp.tables.settings import Settings

Linked = Mapping[str, Rows]
"""The tables that one table's links name, already resolved."""

BY_ID = ("id",)


@dataclass(frozen=True)
class Declaration:
    name: str
    help: str
    columns: Columns
    key: tuple[str, ...] = BY_ID
    """The columns that together name a row. `id` is not declared among the columns."""
    words: str = ""
    """The trade's names for it, parted by commas. Its singular is always one."""
    rules: Callable[[Rows, Settings, Linked], None] = lambda rows, settings, linked: None
    """Checks cells against each other, and fills in those that follow from others."""
    headed_by: tuple[str, ...] = ()
    """If it may be written wide: the column whose texts are then headers, and that under them."""
    refers_to: tuple[str, ...] = ()
    """The tables that its rules need, besides those that its links name."""

    @property
    def targets(self) -> list[str]:
        """The tables that its links name."""
        named = {name for each in self.columns.values() for name in (each.target, each.or_group_in)}
        return sorted((named - {""}).union(self.refers_to))
