"""Rows that people add to a table and that hold no data: one of units, and one of totals."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from math import isclose
from typing import Any

from gaslmp.case.reading import cells
from gaslmp.case.reading.headers import header_name
from gaslmp.case.reading.long_tables import changeable_table, find_column, headers_meant
from gaslmp.case.reading.sheet import Sheet
from gaslmp.case.reading.wide_tables import KEY_HEADERS, is_wide, split_cell_name
from gaslmp.case.schema import DECLARED, VARIANTS
from gaslmp.support.errors import Problem, Unreadable, quoted
from gaslmp.tables.column import Column
from gaslmp.tables.units import usual_units

_NO_UNIT = ("-", "–", "unit", "units")
_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "totaal", "totale")


def tidied(table: str, sheet: Sheet, faults: list[Problem]) -> Sheet:
    """With a row of units moved into the headers. A row of totals is a fault, and is left out."""
    if not sheet.rows or table == "settings":
        return sheet
    names, columns = _named_columns(table, sheet.headers)
    rows, lines = list(sheet.rows), list(sheet.lines or range(1, len(sheet.rows) + 1))
    if headers := _with_units(sheet.headers, names, columns, rows[0]):
        sheet, rows, lines = replace(sheet, headers=headers), rows[1:], lines[1:]
    elif table == "series" and (fault := _wrong_units(sheet.headers, columns, rows[0])):
        faults.append(replace(fault, file=sheet.file or table, row=lines[0]))
        rows, lines = rows[1:], lines[1:]
    if len(rows) > 1 and _ends_in_totals(table, sheet.headers, columns, rows):
        message = "This looks like a row of totals, which is no part of a case."
        remedy = "Remove it, or move it to a sheet whose name starts with #."
        remedy += " If it is not a total, give it a time." * (table == "series")
        faults.append(Problem(message, remedy, sheet.file or table, lines[-1]))
        rows, lines = rows[:-1], lines[:-1]
    return replace(sheet, rows=rows, lines=lines)


def _named_columns(
    table: str, headers: Sequence[str]
) -> tuple[list[str | None], list[Column | None]]:
    """For each header, its name without any unit, and the column that it fills."""
    if table in DECLARED:
        declared = DECLARED[table].columns
        names = [header_name(header, {"id", *declared}) for header in headers]
        return names, [declared.get(name or "") for name in names]
    texts, wide = [str(header).strip() for header in headers], is_wide(table, headers)
    columns = [_changed_column(text) if wide else None for text in texts]
    pairs = zip(texts, columns, strict=True)
    return [cells.split_header(text)[0] if column else None for text, column in pairs], columns


def _changed_column(header: str) -> Column | None:
    """The column that a wide table's header names. A wrong header is reported later."""
    with suppress(Unreadable):
        if name := split_cell_name(header):
            return find_column(name[0], headers_meant(changeable_table(name[0]), name[2])[0])[1]
    return None


def _with_units(
    headers: Sequence[str],
    names: Sequence[str | None],
    columns: Sequence[Column | None],
    row: Sequence[Any],
) -> list[str] | None:
    """The headers with the row's units in them. None unless the row holds only units."""
    fuller, has_units = list(headers), False
    for place, (name, column, cell) in enumerate(zip(names, columns, row, strict=False)):
        unit = cells.cleaned(cell)
        if isinstance(unit, str) and unit[0] in "[(":
            unit = unit[1:-1].strip() or None
        if not name or unit is None or str(unit).casefold() in _NO_UNIT:
            continue
        if not column or not cells.is_unit_of(column, unit):
            return None
        if cells.split_header(str(headers[place]).strip())[1] not in ("", unit):
            return None
        fuller[place], has_units = f"{name} [{unit}]", True
    return fuller if has_units else None


def _wrong_units(
    headers: Sequence[str], columns: Sequence[Column | None], row: Sequence[Any]
) -> Problem | None:
    """For a row without a time or a figure, which `_with_units` could not take as units."""
    filled = [
        (str(header), column, cell)
        for header, column, cell in zip(headers, columns, map(cells.cleaned, row), strict=False)
        if cell is not None and str(cell).casefold() not in _NO_UNIT
    ]
    if not all(column and isinstance(cell, str) for _, column, cell in filled):
        return None
    for header, column, cell in filled:
        if column and column.dimension and not cell.lstrip("+-.")[:1].isdigit():
            own = cells.split_header(header.strip())[1]
            if not cells.is_unit_of(column, cell) or own not in ("", cell):
                message = f"This looks like a row of units, but {quoted(cell)} does not fit here."
                remedy = f"Use {usual_units(column.dimension)}, here or in the header."
                return Problem(message, remedy, column=header)
    return None


def _filled(columns: Sequence[Column | None], row: Sequence[Any], kind: str) -> bool:
    pairs = zip(columns, map(cells.cleaned, row), strict=False)
    return any(column and column.kind == kind and cell is not None for column, cell in pairs)


def _ends_in_totals(
    table: str,
    headers: Sequence[str],
    columns: Sequence[Column | None],
    rows: Sequence[Sequence[Any]],
) -> bool:
    """Whether the last row has figures, and `Total` or nothing in place of its id or its time."""
    if table in VARIANTS:  # A scenario may have any name.
        return False
    keys = KEY_HEADERS.get(table) or DECLARED[table].key[:1]
    pairs = zip(headers, map(cells.cleaned, rows[-1]), strict=False)
    key = next((cell for header, cell in pairs if header_name(header, keys)), None)
    says_total = str(key).casefold().rstrip(":") in _TOTALS
    has_figures = _filled(columns, rows[-1], "number")
    if table == "series":
        return says_total or (key is None and has_figures)
    # An element that is called Total still has a place in the network, as the row above it has.
    lacks_place = _filled(columns, rows[-2], "link") and not _filled(columns, rows[-1], "link")
    return (says_total or key is None) and has_figures and (lacks_place or _ends_in_sum(rows))


def _ends_in_sum(rows: Sequence[Sequence[Any]]) -> bool:
    """Whether some figure of the last row is the sum of two or more above it."""
    for *above, last in zip_longest(*rows):
        with suppress(ValueError, TypeError):
            figures = [float(cell) for cell in above if cell]
            if len(figures) > 1 and float(last) != 0 and isclose(sum(figures), float(last)):
                return True
    return False
