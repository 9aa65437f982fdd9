"""Finding a table in a grid of cells, as a CSV file or a worksheet holds it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from gaslmp.case.reading.cells import cleaned
from gaslmp.case.reading.headers import header_name
from gaslmp.case.reading.sheet import Sheet
from gaslmp.case.reading.vocabulary import any_column_named, table_named
from gaslmp.case.reading.wide_tables import KEY_HEADERS, split_cell_name
from gaslmp.case.schema import DECLARED, LONG_HEADERS, TABLES
from gaslmp.support.errors import CaseError, Problem

Grid = Sequence[Sequence[Any]]

MAX_TITLE_ROWS = 50
_HEADERS = {"id"}.union(*LONG_HEADERS.values(), *(TABLES[table] for table in DECLARED))
_KEYS = ("id", "setting", "time", "scenario", "position")


def find_header(grid: Grid) -> tuple[int, int]:
    """The index of the row that reads most like a header, and how many known names it has."""
    best, best_score = 0, 0
    for index, row in enumerate(grid[:MAX_TITLE_ROWS]):
        texts = [str(cleaned(cell)) for cell in row[:100] if cell]
        exact = {header_name(text, _HEADERS) for text in texts} - {None}
        names = exact.union(map(any_column_named, texts)) - {None}
        if exact.intersection(_KEYS) and (len(names) > 1 or len(_filled(row)) > 1):
            return index, len(names)
        if _heads_wide_series(row[:100]):
            return index, 2
        if len(names) > best_score:
            best, best_score = index, len(names)
    return best, best_score


def _heads_wide_series(row: Sequence[Any]) -> bool:
    """A title may also say `date` or `hour`, so a cell of the case must be named beside it."""
    if not any(header_name(cell, KEY_HEADERS["series"]) for cell in row):
        return False
    names = (split_cell_name(str(cell)) for cell in row)
    return any(name and table_named(name[0]) for name in names)


def to_sheet(
    table: str, grid: Grid, lines: Sequence[int], file: str, delimiter: str = ""
) -> tuple[Sheet, list[str]]:
    """The table under any title, and a warning for each row above it that may be more."""
    kept = [index for index, row in enumerate(grid) if any(cell != "" for cell in row)]
    grid, lines = [grid[index] for index in kept], [lines[index] for index in kept]
    if not grid:
        return Sheet(table, [], [], file), []
    start, _ = find_header(grid)
    body, warnings = grid[start + 1 :], []
    for row, line in zip(grid[:start], lines, strict=False):
        cells = _filled(row)
        if len(cells) < 2 or str(cells[0]).startswith("#") or str(cells[0]).endswith(":"):
            continue
        remedy = "Move it below the header, or start it with # if it is a title."
        if len(cells) >= min((len(_filled(other)) for other in body[:100]), default=2):
            raise CaseError(Problem("This row is above the header.", remedy, file, line))
        message = "This row is above the header, so it is not read."
        warnings.append(Problem(message, remedy, file, line).without_folders())
    sheet = Sheet(table, grid[start], body, file, lines[start + 1 :], lines[start], delimiter)
    return sheet, warnings


def _filled(row: Sequence[Any]) -> list[Any]:
    return [cell for cell in map(cleaned, row) if cell is not None]


def refuse_result(tables: Iterable[str], file: str) -> None:
    """A result's tables have a case's names, so each of their columns would be an error."""
    if {"summary", "audit"} <= set(tables):
        remedy = "Name the case that was cleared, or the result saved as .json, which holds it."
        raise CaseError(Problem("It holds a result's tables, not a case.", remedy, file))
