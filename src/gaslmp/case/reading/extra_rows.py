"""Rows that people add to a table and that are no element: one of units, and one of totals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gaslmp.case.reading import cells
from gaslmp.case.reading.headers import header_name
from gaslmp.case.reading.sheet import Sheet
from gaslmp.elements import ELEMENTS
from gaslmp.support.errors import Problem
from gaslmp.tables.column import Column

_NO_UNIT = ("-", "–", "unit", "units")
_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "totaal", "totale")


def tidied(table: str, sheet: Sheet, faults: list[Problem]) -> Sheet:
    """With a row of units moved into the headers. A row of totals is a fault, and is left out."""
    if table not in ELEMENTS or not sheet.rows:
        return sheet
    declared = ELEMENTS[table].columns
    names = [header_name(header, {"id", *declared}) for header in sheet.headers]
    columns = [declared.get(name or "") for name in names]
    rows, lines = list(sheet.rows), list(sheet.lines or range(1, len(sheet.rows) + 1))
    if headers := _with_units(sheet.headers, names, columns, rows[0]):
        sheet, rows, lines = replace(sheet, headers=headers), rows[1:], lines[1:]
    if len(rows) > 1 and _is_placed(columns, rows[-2]) and _is_total(names, columns, rows[-1]):
        message = "This looks like a row of totals, which is no part of a case."
        remedy = "Remove it, or move it to a sheet whose name starts with #."
        faults.append(Problem(message, remedy, sheet.file or table, lines[-1]))
        rows, lines = rows[:-1], lines[:-1]
    return replace(sheet, rows=rows, lines=lines)


def _with_units(
    headers: Sequence[str],
    names: Sequence[str | None],
    columns: Sequence[Column | None],
    row: Sequence[Any],
) -> list[str] | None:
    """None unless the row holds units and nothing else."""
    fuller = list(headers)
    for place, (name, column, cell) in enumerate(zip(names, columns, row, strict=False)):
        unit = cells.cleaned(cell)
        if isinstance(unit, str) and unit[0] in "[(":
            unit = unit[1:-1].strip() or None
        if not name or unit is None or str(unit).casefold() in _NO_UNIT:
            continue
        if not column or not cells.is_unit_of(column, unit):
            return None
        if cells.split_header(str(headers[place]).strip())[1]:
            return None
        fuller[place] = f"{name} [{unit}]"
    return fuller if fuller != list(headers) else None


def _filled(columns: Sequence[Column | None], row: Sequence[Any], kind: str) -> bool:
    pairs = zip(columns, map(cells.cleaned, row), strict=False)
    return any(column and column.kind == kind and cell is not None for column, cell in pairs)


def _is_placed(columns: Sequence[Column | None], row: Sequence[Any]) -> bool:
    return _filled(columns, row, "link")


def _is_total(
    names: Sequence[str | None], columns: Sequence[Column | None], row: Sequence[Any]
) -> bool:
    """It says so or has no id, has figures, and is at no place in the network."""
    id = dict(zip(names, map(cells.cleaned, row), strict=False)).get("id")
    is_named = id is None or str(id).casefold().rstrip(":") in _TOTALS
    return is_named and not _is_placed(columns, row) and _filled(columns, row, "number")
