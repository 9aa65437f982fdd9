"""A table as a file holds it, before any cell is parsed: what every reader produces."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Sheet:
    """Headers such as `p_min [bar]` over rows of text, numbers, flags, times or None.

    A quantity may have several columns, one for each unit, if no row fills more than one.
    """

    table: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Any]]
    file: str = ""
    lines: Sequence[int] | None = None
    """Where each row stands in the file; by default it is counted from 1."""
    header_line: int | None = None
    delimiter: str = ""
    """That of a text file, which hints at how its numbers are written."""
    times_are_ends: bool = False
    """Whether the header of its times says that each one ends its step."""

    @classmethod
    def from_records(
        cls,
        table: str,
        records: Iterable[Mapping[str, Any]],
        file: str = "",
        lines: Sequence[int] | None = None,
    ) -> Sheet:
        """From one mapping of header to cell for each row. Rows may differ in their headers."""
        records = list(records)
        headers = list(dict.fromkeys(header for record in records for header in record))
        rows = [[record.get(header) for header in headers] for record in records]
        return cls(table, headers, rows, file, lines)

    def records(self) -> list[dict[str, Any]]:
        """The rows as mappings, without their empty cells."""
        return [
            {name: cell for name, cell in zip(self.headers, row, strict=True) if cell is not None}
            for row in self.rows
        ]
