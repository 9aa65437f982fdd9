"""A report as an Excel workbook: its opening on the first sheet, then a sheet for each table."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from datetime import datetime
from functools import cache
from typing import Any

import xlsxwriter

from gaslmp.case.writing.workbook import LAST_ROW, write_cell
from gaslmp.report import colours, words
from gaslmp.report.contents import Report, Sheets
from gaslmp.report.existing import FIRST_SHEET
from gaslmp.support.errors import CaseError, Problem

_TIME = "yyyy-mm-dd hh:mm"
_TONES = {"good": "#0b6e4f", "plain": colours.INK, "unsure": "#8a5a00", "bad": "#b3261e"}
_HEADER = {"bold": True, "font_color": "white", "bg_color": colours.INK, "text_wrap": True}
# Set in, so that an id does not read as more digits of the figure beside it.
_TEXT = {"align": "left", "indent": 1, "valign": "top"}
# Not to the right, where the filter's button would cover it.
_OVER_FIGURES = {"align": "center", "valign": "top"}
_WIDEST, _SAMPLED_ROWS, _MOST_COLUMNS = 60, 200, 16_384
_PRICE_SHADES = {"type": "2_color_scale", "min_color": "#fffbe8", "max_color": "#f5a545"}


def content(report: Report, sheets: Sheets) -> bytes:
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # The same answer, the same bytes.
        _write_overview(book, report)
        for name, table in sheets.items():
            if len((rows := list(table))[0]) <= _MOST_COLUMNS:
                _write_table(book, name, rows)
    return stream.getvalue()


def number_formats(rows: list[list[Any]]) -> Iterator[str]:
    """For each column. A format rounds only what is shown.

    A price's parts take its digits. Figures in several units get no fixed digits, which would
    round the small ones to zero.
    """
    columns = list(zip(*rows, strict=True))
    is_mixed = any(header == "unit" and len(set(cells)) > 1 for header, *cells in columns)
    by_unit: dict[str, words.Digits] = {}
    for header, *cells in columns:
        unit = header.partition(" [")[2]
        if not (figures := [cell for cell in cells if isinstance(cell, float)]):
            yield _TIME if header == "time" else "@"
        elif header in ("residual", "tolerance"):
            yield "0.0E+00"
        elif is_mixed and (not unit or unit.endswith("per unit]")):
            yield "General"
        else:
            digits = by_unit.setdefault(unit or header, words.Digits.to_suit(figures))
            yield f"#,##0.{'0' * digits.decimals}".removesuffix(".")


def _write_overview(book: Any, report: Report) -> None:
    sheet = book.add_worksheet(FIRST_SHEET)
    verdict = report.verdict
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 26)
    sheet.set_column(1, 1, 34, book.add_format({"bold": True}))
    sheet.set_column(2, 2, 64, book.add_format({"font_color": colours.MUTED}))
    sheet.set_row(0, 26, book.add_format({"bold": True, "font_size": 16}))
    sheet.set_row(1, 18, book.add_format({"bold": True, "font_color": _TONES[verdict.tone]}))
    write_cell(sheet, 0, 0, report.title)
    write_cell(sheet, 1, 0, verdict.status + verdict.detail)
    write_cell(sheet, 2, 0, report.subject)
    for row, tile in enumerate(report.tiles, 3):
        for column, text in enumerate((tile.title, f"{tile.figure} {tile.unit}", tile.detail)):
            write_cell(sheet, row, column, text.strip())
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    leads = [each for each in report.listings if each.position == "lead"]
    advice = (f"{each.title}: see the other sheets. {each.note}" for each in leads)
    sentences = [*report.cautions, *advice, *report.remarks]
    for row, sentence in enumerate(sentences, 4 + len(report.tiles)):
        sheet.merge_range(row, 0, row, 2, "", wrapped)
        sheet.set_row(row, 3 + 15 * math.ceil(len(sentence) / 125))
        sheet.write_string(row, 0, sentence, wrapped)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _write_table(book: Any, name: str, rows: list[list[Any]]) -> None:
    if len(rows) > LAST_ROW + 1:
        message = f"The table {name} has more rows than a worksheet holds."
        raise CaseError(Problem(message, "Write it as a folder or as .json."))
    sheet, headers = book.add_worksheet(name), rows[0]
    for column, (header, shown_as) in enumerate(zip(headers, number_formats(rows), strict=True)):
        is_text = name == "summary" or shown_as[0] in "@y"
        style = {"num_format": shown_as} | (_TEXT if is_text else {"align": "right"})
        sheet.set_column(column, column, _width(rows, column), book.add_format(style))
        heading = _HEADER | (_TEXT if is_text else _OVER_FIGURES)
        sheet.write_string(0, column, header, book.add_format(heading))
    has_times = headers[0] == "time"
    for line, row in enumerate(rows[1:], 1):
        for column, cell in enumerate([_time(row[0]), *row[1:]] if has_times else row):
            is_null = cell == "" or (isinstance(cell, float) and math.isnan(cell))
            write_cell(sheet, line, column, None if is_null else cell)
    _finish(sheet, headers, last_row=len(rows) - 1)


def _finish(sheet: Any, headers: list[str], last_row: int) -> None:
    is_wide = headers[0] == "time" and all(" [" in header for header in headers[1:])
    keys = 2 if headers[0] == "time" and not is_wide else 1
    sheet.freeze_panes(1, keys)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    if not is_wide and headers[0] != "item":
        sheet.set_row(0, 32)
        sheet.autofilter(0, 0, last_row, len(headers) - 1)
    if is_wide or "".join(headers[keys : keys + 1]).startswith("price ["):
        last_column = len(headers) - 1 if is_wide else keys
        sheet.conditional_format(1, keys, last_row, last_column, _PRICE_SHADES)


@cache
def _time(text: str) -> datetime | str:
    """Excel's times have no zone, so one that has a zone stays text."""
    moment = datetime.fromisoformat(text)
    return text if moment.tzinfo else moment


def _width(rows: list[list[Any]], column: int) -> float:
    cells = [row[column] for row in rows[1:_SAMPLED_ROWS]]
    texts = [cell if isinstance(cell, str) else f"{cell or 0:,.4f}" for cell in cells]
    header = max(map(len, rows[0][column].split(" [")))
    return min(max([header + 5, *(len(text) + 3 for text in texts)]), _WIDEST)
