"""A case as an Excel workbook, one sheet for each table."""

from __future__ import annotations

import io
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from gaslmp.case import Case
from gaslmp.case.reading.cells import is_note, split_header
from gaslmp.case.reading.parsing import unknown_table
from gaslmp.case.reading.sheet import Sheet
from gaslmp.case.reading.vocabulary import table_named
from gaslmp.case.reading.wide_tables import KEY_HEADERS
from gaslmp.formats import grid
from gaslmp.formats.source import File, Source
from gaslmp.formats.workbook_survey import Doubts, Survey
from gaslmp.support.errors import CaseError, Problem

_SUFFIXES = (".xlsx", ".xlsm")
_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")


def recognises(source: Source) -> bool:
    return source.is_file and source.files[0].suffix in _SUFFIXES + _OTHER_SPREADSHEETS


def read(source: Source, base: Case | None) -> Case:
    file = source.files[0]
    if file.suffix not in _SUFFIXES:
        message = f"{file.suffix} workbooks are not read."
        raise CaseError(Problem(message, "Save it as .xlsx.", file.label))
    worksheets = list(_worksheets(file))
    grid.refuse_result((name for name, *_ in worksheets), file.label)
    sheets, warnings, faults = [], [], []
    for name, label, rows, doubts in worksheets:
        try:
            if table_named(name):
                sheet, notes = grid.to_sheet(name, rows, range(1, len(rows) + 1), label)
                sheets.append(sheet)
                warnings += notes
                faults += _doubtful_cells(doubts, sheet)
            elif doubts or any(cell != "" for row in rows for cell in row):
                faults.append(unknown_table(name, label))
        except CaseError as error:
            faults += error.problems
    if not sheets and not faults:
        remedy = "Give it sheets named nodes, pipes, orders and so on."
        faults.append(Problem("The workbook holds no table.", remedy, file.label))
    return Case.from_sheets(sheets, warnings, faults)


def _worksheets(file: File) -> Iterator[tuple[str, str, list[list[Any]], Doubts]]:
    data = file.read_bytes()
    try:
        survey = Survey(data, file.label)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in survey.sheets:
            if not is_note(name.strip()):
                label = f"{file.label} ({name})"
                doubts = survey.doubts(name, label)
                rows: list[list[Any]] = book.get_sheet_by_name(name).to_python(False)
                head = (cell for row in rows[: grid.MAX_TITLE_ROWS] for cell in row)
                if table_named(name) in KEY_HEADERS or any("%" in str(cell) for cell in head):
                    _spell_percentages(rows, survey.percentages(name))
                yield name, label, rows, doubts
    except CaseError:
        raise
    except (CalamineError, LookupError, ValueError, SyntaxError, OSError, OverflowError):
        message = "It is damaged, or is not an Excel workbook."
        raise CaseError(Problem(message, "Save it again as .xlsx.", file.label)) from None


def _spell_percentages(rows: list[list[Any]], places: list[tuple[int, int]]) -> None:
    """A spreadsheet stores a typed -5% as -0.05, which would pass for a value in the unit."""
    for row, column in places:
        cells = rows[row - 1] if row <= len(rows) else []
        if column <= len(cells) and isinstance(cells[column - 1], float):
            cells[column - 1] = f"{Decimal(repr(cells[column - 1])).scaleb(2):f}%"


def _doubtful_cells(doubts: Doubts, sheet: Sheet) -> list[Problem]:
    names = {place: split_header(str(text))[0] for place, text in enumerate(sheet.headers, 1)}
    return [
        Problem(message, remedy, sheet.file, row, names.get(column, ""))
        for (row, column), (message, remedy) in doubts.items()
        if row > (sheet.header_line or 0) and not is_note(names.get(column, ""))
    ]
