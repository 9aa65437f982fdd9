"""Sheets to a case's input. A cell that cannot be parsed is left out, and recorded as a fault."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from gaslmp.case.reading import cells
from gaslmp.case.reading.changes import parse_changes
from gaslmp.case.reading.extra_rows import tidied
from gaslmp.case.reading.headers import NOTE, SheetReader, header_name
from gaslmp.case.reading.long_tables import parse_settings
from gaslmp.case.reading.numbers import DecimalMark, decimal_marks
from gaslmp.case.reading.sheet import Sheet
from gaslmp.case.schema import LONG_HEADERS, TABLE_NAMES, TABLES
from gaslmp.support.errors import Problem, Unreadable, quoted, suggest
from gaslmp.tables.column import Column
from gaslmp.tables.input import CaseInput, Cells, InputTable, Keys, objects

_ID = Column("id", "text", "The row's name")


def parse(sheets: Iterable[Sheet], warnings: Iterable[str], faults: Iterable[Problem]) -> CaseInput:
    found = list(faults)
    named = _by_table(sheets, found)
    whole_files = {(fault.file, "") for fault in found}
    named = {name: tidied(name, sheet, found) for name, sheet in named.items()}
    marks = _decimal_marks(named)
    readers = {name: SheetReader(name, sheet, marks[name], found) for name, sheet in named.items()}
    tables = {}
    if "settings" in readers:
        tables["settings"] = parse_settings(readers["settings"])
    for name, reader in readers.items():
        if name not in LONG_HEADERS and reader.origins:
            tables[name] = _parse_table(reader)
    series, scenarios = (
        parse_changes(readers[name], tables) if name in readers else ()
        for name in ("series", "scenarios")
    )
    warnings = (*warnings, *(text for reader in readers.values() for text in reader.warnings))
    whole_files -= {(reader.file, "") for reader in readers.values()}
    unread = frozenset(whole_files.union(*(reader.unread for reader in readers.values())))
    found = list(dict.fromkeys(found))
    found.sort(key=lambda fault: (fault.file, fault.row or 0))  # As the user will meet them.
    return CaseInput(tables, series, scenarios, tuple(warnings), tuple(found), unread)


def unknown_table(name: str, file: str) -> Problem:
    remedy = f"{suggest(name, TABLE_NAMES)} If it is your own, start its name with # or _."
    return Problem(f"{quoted(name)} is not a table of a case.", remedy, file)


def _by_table(sheets: Iterable[Sheet], faults: list[Problem]) -> dict[str, Sheet]:
    named: dict[str, Sheet] = {}
    for sheet in sheets:
        name = cells.match_name(sheet.table, TABLE_NAMES)
        if name in named:
            message = f"The table {name} is also in {named[name].file or 'another sheet'}."
            faults.append(Problem(message, "Keep one of them.", sheet.file))
        elif name:
            named[name] = sheet
        elif not cells.is_note(sheet.table):
            faults.append(unknown_table(sheet.table, sheet.file))
    return named


def _decimal_marks(sheets: dict[str, Sheet]) -> dict[str, DecimalMark]:
    """For each table, what settles 1,234: its own numbers, else those of files saved alike."""

    @cache
    def shown(name: str) -> set[str]:
        numeric = {key for key, column in TABLES.get(name, {}).items() if column.kind == "number"}
        names = [header_name(header, numeric | {"value"}) for header in sheets[name].headers]
        if name in LONG_HEADERS and not any(names):  # Wide: every column but the first.
            names = [None, *map(str, sheets[name].headers[1:])]
        pairs = (pair for row in sheets[name].rows for pair in zip(names, row, strict=False))
        return decimal_marks(cell for is_number, cell in pairs if is_number)

    def settle(name: str, mark: str) -> str | None:
        delimiter = sheets[name].delimiter
        if delimiter in ("", ",") and mark == "." and "," not in shown(name):
            return "."
        alike = (shown(other) for other in sheets if sheets[other].delimiter == delimiter)
        marks = shown(name) or set().union(*alike)
        return next(iter(marks)) if len(marks) == 1 else None

    return {name: partial(settle, name) for name in sheets}


def _parse_table(reader: SheetReader) -> InputTable:
    has_ids = reader.table != "pipe_states"
    known = {"id": _ID, **TABLES[reader.table]} if has_ids else TABLES[reader.table]
    columns: dict[str, Cells] = {}
    for name, unit, raw in reader.columns(known):
        parsed = _parse_column(reader, known.get(name, NOTE), unit, raw)
        if parsed is not None:
            columns[name] = (
                _joined(reader, name, columns[name], parsed) if name in columns else parsed
            )
    ids = _ids(reader, columns.pop("id", None)) if has_ids else _state_ids(reader, columns)
    rows = _first_of_each(reader, ids, "id" if has_ids else "position")
    keys = Keys(objects(ids)[rows], objects(reader.origins)[rows])
    return InputTable(keys, {name: column.take(rows) for name, column in columns.items()})


def _parse_column(
    reader: SheetReader, column: Column, unit: str, raw: Sequence[Any]
) -> Cells | None:
    try:
        # A column needs no unit if each of its cells is empty, or brings its own.
        needs_none = not unit and all(cell is None or _own_unit(column, cell) for cell in raw)
        unit = "" if needs_none else cells.unit_for(column, unit)
    except Unreadable as error:
        reader.header_fault(error, column.name)
        return None
    values: list[Any] = [None] * len(raw)
    units = np.full(len(raw), unit, dtype=object)
    for row, cell in enumerate(raw):
        try:
            if own := _own_unit(column, cell):
                if unit not in ("", own):
                    message = f"{quoted(cell)} has another unit than its header, {unit}."
                    raise Unreadable(message, "Convert it, or give every cell its own unit.")
                cell, units[row] = cells.split_quantity(cell)[0], own
            if cell is not None and column is NOTE:
                values[row] = _note(cell)
            elif cell is not None:
                values[row] = cells.parse_cell(column, cell, units[row], reader.mark)
        except Unreadable as error:
            reader.faults.append(error.at(*reader.origins[row], column.name))
    return Cells.of(values, units, objects(reader.origins), column.kind == "number")


def _own_unit(column: Column, cell: Any) -> str:
    """That of a cell such as `80.5 km`."""
    if not column.dimension or not isinstance(cell, str):
        return ""
    unit = cells.split_quantity(cell)[1]
    return cells.unit_for(column, unit) if cells.is_unit_of(column, unit) else ""


def _note(cell: Any) -> str:
    return cells.parse_text(cell if isinstance(cell, str | float) else str(cell))


def _joined(reader: SheetReader, name: str, first: Cells, second: Cells) -> Cells:
    """One column from two that give the same quantity in different units."""
    for file, row in first.origins[first.filled & second.filled]:
        reader.faults.append(
            Problem(f"Two columns give {name}.", "Fill only one.", file, row, name)
        )
    rows = np.flatnonzero(second.filled)
    return first.put(rows, second.take(rows))


def _ids(reader: SheetReader, column: Cells | None) -> list[str | None]:
    if column is None:
        reader.header_fault(
            Unreadable("The column id is missing.", "Add it, with a name a row."), ""
        )
        return [None] * len(reader.origins)
    told = {(fault.file, fault.row) for fault in reader.faults if fault.column == "id"}
    for file, row in column.origins[~column.filled]:
        if (file, row) not in told:
            reader.faults.append(Problem("The row has no id.", "Give it one.", file, row, "id"))
    return list(column.values)


def _state_ids(reader: SheetReader, columns: dict[str, Cells]) -> list[str | None]:
    if "pipe" not in columns or "position" not in columns:
        remedy = "Give it the columns pipe, position and pressure."
        reader.header_fault(Unreadable("A column of pipe_states is missing.", remedy), "")
        return [None] * len(reader.origins)
    pairs = zip(columns["pipe"].values, columns["position"].values.tolist(), strict=True)
    return [f"{pipe} at {position!r}" for pipe, position in pairs]


def _first_of_each(reader: SheetReader, ids: list[str | None], column: str) -> Any:
    first: dict[str, int] = {}
    for row, id in enumerate(ids):
        if id in first:
            message = f"{quoted(id)} is also in row {reader.origins[first[id]].row}."
            remedy = "Give each row its own id, or remove one."
            reader.faults.append(Problem(message, remedy, *reader.origins[row], column))
        elif id is not None:
            first[id] = row
    return np.array(list(first.values()), dtype=np.intp)
