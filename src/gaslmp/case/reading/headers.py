"""A sheet in the course of being read: its headers matched to columns, its blank rows gone."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from gaslmp.case.reading import cells
from gaslmp.case.reading.numbers import DecimalMark
from gaslmp.case.reading.sheet import Sheet
from gaslmp.case.reading.vocabulary import is_own_column, question
from gaslmp.case.schema import DECLARED
from gaslmp.support.errors import Problem, Unreadable, closest, quoted, suggest
from gaslmp.tables.change import Origin
from gaslmp.tables.column import Column

NOTE = Column("note", "text", "The user's own")


def header_name(header: Any, names: Collection[str]) -> str | None:
    """The name among `names` that a header spells, whatever its unit."""
    return cells.match_name(cells.split_header(str(cells.cleaned(header)))[0], names)


class SheetReader:
    def __init__(self, table: str, sheet: Sheet, mark: DecimalMark, faults: list[Problem]) -> None:
        self.table, self.mark, self.faults = table, mark, faults
        self.sheet, self.file, self.headers = sheet, sheet.file or table, sheet.headers
        lines = sheet.lines or range(1, len(sheet.rows) + 1)
        self._rows: list[list[Any]] = []
        self.origins: list[Origin] = []
        self.unread: set[tuple[str, str]] = set()
        self.warnings: list[str] = []
        for line, row in zip(lines, sheet.rows, strict=True):
            cleaned = cells.cleaned_row(row)
            if cleaned.count(None) < len(cleaned):
                self._rows.append(cleaned)
                self.origins.append(Origin(self.file, line))

    def header_fault(self, error: Unreadable, column: str) -> None:
        self.faults.append(error.at(self.file, self.sheet.header_line, column))
        self.unread.add((self.file, column))

    def warn(self, warning: Problem) -> None:
        self.warnings.append(replace(warning, file=self.file).without_folders())

    def columns(self, known: Collection[str]) -> Iterator[tuple[str, str, tuple[Any, ...]]]:
        """The name, unit and cells of each known column and each column of notes."""
        for header, raw in self.headed():
            try:
                yield *self._identify(cells.parse_text(header), known), raw
            except Unreadable as error:
                self.header_fault(error, quoted(header)[1:-1])

    def headed(self) -> Iterator[tuple[Any, tuple[Any, ...]]]:
        """Each header, with its cells."""
        by_column = zip_longest(*self._rows)
        for header, raw in zip_longest(self.sheet.headers, by_column):
            raw = raw or (None,) * len(self._rows)
            if (header := cells.cleaned(header)) is None:
                self._refuse_headless(raw)
            else:
                yield header, raw

    def _identify(self, header: str, known: Collection[str]) -> tuple[str, str]:
        if cells.is_note(header):
            return header, ""
        text, unit = cells.split_header(header)
        if name := cells.match_name(text, known):
            return name, unit
        if self.table in DECLARED and is_own_column(header):
            return header, ""
        if asked := question(self.table, text):
            self.unread.add((self.file, ""))
            raise asked
        self.unread.add((self.file, closest(text, known) or text))
        remedy = f"{suggest(text, known)} To keep a column of your own, start its name with #."
        raise Unreadable(f"{quoted(text)} is not a column of {self.table}.", remedy)

    def _refuse_headless(self, raw: tuple[Any, ...]) -> None:
        stray = [(cell, at) for cell, at in zip(raw, self.origins, strict=True) if cell is not None]
        if stray:
            cell, origin = stray[0]
            more = f" So do cells in {len(stray) - 1} more rows." if len(stray) > 1 else ""
            message = f"{quoted(cell)} stands in a column that has no header.{more}"
            remedy = "Name the column, or remove the cell."
            if self.sheet.delimiter == ",":
                remedy += ' A cell that holds a comma, such as "1,5", needs quotes.'
            self.faults.append(Problem(message, remedy, *origin))
