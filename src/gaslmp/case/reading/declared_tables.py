"""The sheet of a declared table, parsed into its rows' names and its columns of cells."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gaslmp.case.reading import cells
from gaslmp.case.reading.headers import NOTE, SheetReader
from gaslmp.case.reading.sheet import Sheet
from gaslmp.case.reading.time_column import TimeColumn
from gaslmp.case.reading.vocabulary import column_named
from gaslmp.case.schema import DECLARED
from gaslmp.support.errors import Problem, Unreadable, quoted
from gaslmp.support.text import listed
from gaslmp.tables.column import Column
from gaslmp.tables.declaration import BY_ID, Declaration
from gaslmp.tables.input import Cells, InputTable, Keys, objects

_ID = Column("id", "text", "The row's name")


def in_long_form(table: Declaration, sheet: Sheet) -> Sheet:
    """A table that is written wide, with a row for each cell under a header of the user's."""
    texts = [str(cells.cleaned(header) or "") for header in sheet.headers]
    names = [column_named(table.name, cells.split_header(text)[0]) for text in texts]
    if not table.headed_by or table.headed_by[0] in names:
        return sheet
    wide = [at for at, text in enumerate(texts) if text and not cells.is_note(text)]
    wide = [at for at in wide if names[at] in (None, table.headed_by[1])]
    kept = [at for at in range(max(map(len, [texts, *sheet.rows]))) if at not in wide]
    rows, lines = [], []
    for line, row in zip(sheet.lines or range(1, len(sheet.rows) + 1), sheet.rows, strict=True):
        own = dict(enumerate(row))
        for at in (at for at in wide if cells.cleaned(own.get(at)) is not None):
            rows.append([cells.split_header(texts[at])[0], own[at], *map(own.get, kept)])
            lines.append(line)
    headers = [*table.headed_by, *(texts[at] for at in kept if at < len(texts))]
    return replace(sheet, headers=headers, rows=rows, lines=lines)


def parse_table(reader: SheetReader) -> InputTable:
    table = DECLARED[reader.table]
    known = {"id": _ID, **table.columns} if table.key == BY_ID else table.columns
    columns: dict[str, Cells] = {}
    for name, unit, raw in reader.columns(known):
        parsed = _parse_column(reader, known.get(name, NOTE), unit, raw)
        if parsed is not None:
            columns[name] = (
                _joined(reader, name, columns[name], parsed) if name in columns else parsed
            )
    if table.key == BY_ID:
        ids = _ids(reader, columns.pop("id", None))
    else:
        ids = _joint_ids(reader, table, columns)
    whole = InputTable(Keys(objects(ids), objects(reader.origins)), columns)
    return whole.take(_first_of_each(reader, ids, table.key[-1]))


def _parse_column(
    reader: SheetReader, column: Column, unit: str, raw: Sequence[Any]
) -> Cells | None:
    if column.kind == "moment":
        raw = _moments(reader, column, raw)
    if unit == "%" and column.kind == "number" and not column.dimension:
        unit, raw = (
            "",
            [cell if cell is None else f"{cell}".removesuffix("%") + "%" for cell in raw],
        )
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


def _moments(reader: SheetReader, column: Column, raw: Sequence[Any]) -> list[str | None]:
    """Dates and times, spelt in any way that a series may spell them, as ISO text."""
    times, texts = TimeColumn(raw), list[str | None]()
    for warning in times.warnings:
        reader.warn(warning)
    for origin, cell in zip(reader.origins, raw, strict=True):
        try:
            texts.append(None if cell is None else times(cell).isoformat())
        except Unreadable as error:
            reader.faults.append(error.at(*origin, column.name))
            texts.append(str(origin.row))  # The row must not seem to repeat another as well.
    return texts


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


def _joint_ids(
    reader: SheetReader, table: Declaration, columns: dict[str, Cells]
) -> list[str | None]:
    """For a table whose rows are named by several columns: such as `main at 0.5`."""
    if any(table.columns[name].required and name not in columns for name in table.key):
        remedy = f"Give it the columns {listed(table.columns, len(table.columns))}."
        reader.header_fault(Unreadable(f"A column of {table.name} is missing.", remedy), "")
        return [None] * len(reader.origins)
    keys = zip(*(columns[k].values.tolist() for k in table.key if k in columns), strict=True)
    return [" at ".join(str(cell) for cell in key if cell is not None) for key in keys]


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
