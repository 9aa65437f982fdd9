"""Another program's CSV file, which may have been through a spreadsheet."""

from __future__ import annotations

import math
from dataclasses import dataclass

from gaslmp.case.reading.cells import cleaned
from gaslmp.case.reading.numbers import DecimalMark, decimal_marks, parse_number, point_only
from gaslmp.formats.csv_text import detect_delimiter, read_rows
from gaslmp.formats.source import File
from gaslmp.support.errors import CaseError, Problem, Unreadable, quoted


@dataclass(frozen=True)
class CsvLine:
    """A row that is not blank, without the empty cells at its end."""

    file: str
    row: int
    cells: list[str]
    mark: DecimalMark

    def error(self, column: str, message: str, remedy: str) -> CaseError:
        return CaseError(Problem(message, remedy, self.file, self.row, column))

    def expect(self, width: int, what: str) -> None:
        if len(self.cells) != width:
            message = f"The number of cells is {len(self.cells)}, not {width}."
            raise self.error("", message, f"Give {what}, with no comma inside a number.")

    def number(self, index: int, column: str, *, finite: bool = True) -> float:
        text = self.cells[index]
        try:
            value = parse_number(text[:400], self.mark)
        except Unreadable as error:
            remedy = error.remedy if "ambiguous" in error.message else "Write one such as 1234.5."
            raise self.error(column, error.message, remedy) from None
        if finite and not math.isfinite(value):
            raise self.error(column, f"{quoted(text)} is not finite.", "Give a large number.")
        return value


def read_lines(file: File, warnings: list[str], delimiter: str = "") -> list[CsvLine]:
    """The delimiter is detected unless given. A warning about encoding joins `warnings`."""
    text, notes = file.read_text()
    warnings += notes
    delimiter = delimiter or detect_delimiter(text)
    rows, starts = read_rows(text, delimiter, file.label)
    mark: DecimalMark = point_only
    if delimiter != ",":
        marks = decimal_marks([cell for row in rows for cell in row])
        mark = lambda _: next(iter(marks)) if len(marks) == 1 else None  # noqa: E731
    lines = []
    for row, start in zip(rows, starts, strict=True):
        cells = [cleaned(cell) or "" for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            lines.append(CsvLine(file.label, start, cells, mark))
    return lines
