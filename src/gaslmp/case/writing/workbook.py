"""A case's workbook, laid out to be filled in: units in headers, drop-downs, and ids as text."""

from __future__ import annotations

import io
from datetime import datetime
from math import isinf
from typing import Any

import xlsxwriter

from gaslmp.case.reading.cells import split_header
from gaslmp.case.reading.sheet import Sheet
from gaslmp.case.schema import LONG_HEADERS, TABLE_NAMES, TABLES, WITH_IDS
from gaslmp.case.unit_system import UnitSystem
from gaslmp.support.errors import CaseError, Problem
from gaslmp.tables.column import Column
from gaslmp.tables.settings import SETTINGS
from gaslmp.tables.units import usual_units

LAST_ROW = 1_048_575
_SMALL_LENGTHS = {"mi": "in", "ft": "in", "km": "mm"}
_HEIGHTS = {"mi": "ft", "km": "m"}
_LONG_CHOICES = {"setting": list(SETTINGS), "table": ["settings", *WITH_IDS]}


class _Exact(float):
    """XlsxWriter formats a number to 16 digits, and a float needs 17 to read back unchanged."""

    def __format__(self, specification: str) -> str:
        return repr(float(self))


def render(stated: list[Sheet], units: UnitSystem) -> bytes:
    stream = io.BytesIO()
    sheets = {sheet.table: sheet for sheet in stated}
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # The same case, the same bytes.
        styles = {
            "header": book.add_format({"bold": True, "bg_color": "#DCE6F1", "bottom": 1}),
            "text": book.add_format({"num_format": "@"}),
            "time": book.add_format({"num_format": "yyyy-mm-dd hh:mm"}),
        }
        for table in sorted(TABLE_NAMES, key=lambda name: name not in sheets):
            sheet = _with_spare_columns(sheets.get(table, Sheet(table, [], [])), units)
            _write_sheet(book.add_worksheet(table), sheet, styles)
        _write_sheet(book.add_worksheet("# guide"), _guide(), styles)
    return stream.getvalue()


def _with_spare_columns(sheet: Sheet, units: UnitSystem) -> Sheet:
    """With a header for each column that the case leaves empty."""
    if sheet.table in LONG_HEADERS:
        return Sheet(sheet.table, LONG_HEADERS[sheet.table], sheet.rows)
    headers = list(sheet.headers) or (["id"] if sheet.table in WITH_IDS else [])
    used = {split_header(header)[0] for header in headers}
    spare = [column for name, column in TABLES[sheet.table].items() if name not in used]
    return Sheet(sheet.table, headers + [_header(column, units) for column in spare], sheet.rows)


def _header(column: Column, units: UnitSystem) -> str:
    if column.dimension is None:
        return column.name
    unit = units[column.dimension]
    if column.name in ("diameter", "roughness"):
        unit = _SMALL_LENGTHS.get(unit, unit)
    elif column.name == "elevation":
        unit = _HEIGHTS.get(unit, unit)
    return f"{column.name} [{unit}]"


def _write_sheet(worksheet: Any, sheet: Sheet, styles: dict[str, Any]) -> None:
    if len(sheet.rows) > LAST_ROW:
        message = f"{sheet.table} has more rows than a worksheet holds."
        raise CaseError(Problem(message, "Write the case as a folder or as .json."))
    worksheet.freeze_panes(1, 1)
    for place, header in enumerate(sheet.headers):
        name = split_header(header)[0]
        column = None if sheet.table in LONG_HEADERS else TABLES.get(sheet.table, {}).get(name)
        is_number = column.kind == "number" if column else name == "value"
        is_time = name == "time" and column is None
        style = None if is_number else styles["time" if is_time else "text"]
        texts = [str(row[place]) for row in sheet.rows[:200] if place < len(row)]
        width = min(max(len(text) for text in [header, "8 digits", *texts]) + 2, 70)
        worksheet.set_column(place, place, width, style)
        worksheet.write_string(0, place, header, styles["header"])
        if choices := _choices(column) if column else _LONG_CHOICES.get(name):
            rule = {"validate": "list", "source": choices, "error_type": "warning"}
            # Excel limits a typed list to 255 characters.
            if len(",".join(choices)) <= 255:
                worksheet.data_validation(1, place, LAST_ROW, place, rule)
    for line, row in enumerate(sheet.rows, 1):
        for place, cell in enumerate(row):
            write_cell(worksheet, line, place, cell)
    worksheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})


def _choices(column: Column) -> list[str]:
    return ["yes", "no"] if column.kind == "flag" else list(column.choices)


def write_cell(worksheet: Any, row: int, column: int, cell: Any) -> None:
    if isinstance(cell, bool):
        worksheet.write_string(row, column, "yes" if cell else "no")
    elif isinstance(cell, int | float) and not isinf(cell):
        worksheet.write_number(row, column, _Exact(cell))
    elif isinstance(cell, datetime) and cell.tzinfo is None:
        worksheet.write_datetime(row, column, cell)
    elif isinstance(cell, str) and cell.startswith("<r>") and cell.endswith("</r>"):
        # XlsxWriter would pass such text on as markup. The reader drops the space again.
        worksheet.write_string(row, column, f"{cell} ")
    elif cell is not None:
        worksheet.write_string(row, column, str(cell))


def _guide() -> Sheet:
    rows = [
        [
            table,
            name,
            column.help.replace("`", ""),
            usual_units(column.dimension) if column.dimension else ", ".join(_choices(column)),
        ]
        for table, columns in TABLES.items()
        for name, column in columns.items()
    ]
    return Sheet("# guide", ["sheet", "column or setting", "meaning", "units or choices"], rows)
