"""A case as an Excel workbook, one sheet for each table."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from gaslmp.case import Case
from gaslmp.case.cells import is_note, match_name
from gaslmp.case.parse import unknown_table
from gaslmp.case.schema import TABLE_NAMES
from gaslmp.errors import CaseError, Problem
from gaslmp.files import write_file
from gaslmp.formats import grid, limits
from gaslmp.formats.source import File, Source, zip_files

_SUFFIXES = (".xlsx", ".xlsm")
_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")
Marks = dict[tuple[int, int], str]


def recognises(source: Source) -> bool:
    return source.is_file and source.files[0].suffix in _SUFFIXES + _OTHER_SPREADSHEETS


def read(source: Source, base: Case | None) -> Case:
    file = source.files[0]
    if file.suffix not in _SUFFIXES:
        message = f"{file.suffix} workbooks are not read."
        raise CaseError(Problem(message, "Save it as .xlsx.", file.label))
    sheets, warnings, faults = [], [], []
    for name, label, rows, unreadable in _worksheets(file):
        try:
            if match_name(name, TABLE_NAMES):
                sheet, notes = grid.to_sheet(name, rows, range(1, len(rows) + 1), label)
                sheets.append(sheet)
                warnings += notes
                faults += _without_value(unreadable, label, sheet.headers)
            elif unreadable or any(cell != "" for row in rows for cell in row):
                faults.append(unknown_table(name, label))
        except CaseError as error:
            faults += error.problems
    if not sheets and not faults:
        remedy = "Give it sheets named nodes, pipes, orders and so on."
        faults.append(Problem("The workbook holds no table.", remedy, file.label))
    return Case.from_sheets(sheets, warnings, faults)


def write(case: Case, path: Path) -> None:
    from gaslmp.formats.workbook_layout import render

    write_file(path, render(case))


def _worksheets(file: File) -> Iterator[tuple[str, str, list[list[Any]], Marks]]:
    from python_calamine import CalamineError, CalamineWorkbook

    data = file.read_bytes()
    parts = {part.name.lower(): part for part in zip_files(data, file.label)}
    try:
        paths = _sheet_parts(parts)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name, path in paths.items():
            if not is_note(name.strip()):
                label = f"{file.label} ({name})"
                unreadable = _survey(parts[path], label)
                yield name, label, book.get_sheet_by_name(name).to_python(False), unreadable
    except CaseError:
        raise
    except (CalamineError, KeyError, ValueError, SyntaxError, OSError, OverflowError):
        message = "It is damaged, or is not an Excel workbook."
        raise CaseError(Problem(message, "Save it again as .xlsx.", file.label)) from None


def _sheet_parts(parts: dict[str, File]) -> dict[str, str]:
    """Each worksheet's name, and its file within the workbook."""
    from defusedxml.ElementTree import fromstring

    links = fromstring(parts["xl/_rels/workbook.xml.rels"].read_bytes())
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    paths = {}
    for sheet in fromstring(parts["xl/workbook.xml"].read_bytes()).iterfind(".//{*}sheet"):
        link = {key.rpartition("}")[2]: value for key, value in sheet.attrib.items()}["id"]
        if "chartsheet" not in targets[link]:
            paths[sheet.attrib["name"]] = str(PurePosixPath("/xl", targets[link]))[1:].lower()
    return paths


def _survey(part: File, label: str) -> Marks:
    """The cells that hold an error or an uncalculated formula, which calamine reads as empty.

    It also lays a sheet out in full, so the sheet's extent is checked here first.
    """
    from defusedxml.ElementTree import iterparse

    marks: Marks = {}
    row, column, height, width = 0, 0, 0, 0
    for event, element in iterparse(io.BytesIO(part.read_bytes()), events=("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if tag == "row" and event == "start":
            row, column = int(element.get("r", row + 1)), 0
        elif tag == "row":
            element.clear()
        elif tag == "c" and event == "end":
            row, column = _position(element.get("r"), row, column + 1)
            if len(element):
                height, width = max(height, row), max(width, column)
                limits.enforce(height * width, limits.MAX_CELLS, "cells", label)
                if mark := _mark(element):
                    marks[row, column] = mark
    return marks


def _position(reference: str | None, row: int, column: int) -> tuple[int, int]:
    if reference is None:
        return row, column
    if not (match := re.fullmatch(r"([A-Z]{1,3})([0-9]{1,7})", reference)):
        raise ValueError(reference)
    digits = (ord(letter) - ord("A") + 1 for letter in reversed(match[1]))
    return int(match[2]), sum(digit * 26**place for place, digit in enumerate(digits))


def _mark(cell: Any) -> str:
    content = {child.tag.rpartition("}")[2]: child.text for child in cell}
    if cell.get("t") == "e":
        return f"the error {content.get('v')}"
    uncalculated = "f" in content and not content.get("v") and cell.get("t") != "str"
    return "a formula that has not been calculated" if uncalculated else ""


def _without_value(marks: Marks, label: str, headers: Any) -> list[Problem]:
    remedy = "Open the workbook, let it calculate, mend the cell if need be, and save it."
    names = {
        place: str(header).partition("[")[0].strip() for place, header in enumerate(headers, 1)
    }
    return [
        Problem(f"The cell holds {mark}.", remedy, label, row, names.get(column, ""))
        for (row, column), mark in marks.items()
        if not is_note(names.get(column, ""))
    ]
