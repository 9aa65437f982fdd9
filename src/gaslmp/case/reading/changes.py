"""`series` and `scenarios`: a row for each change, or wide, with a column for each cell."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

from gaslmp.case.reading import cells
from gaslmp.case.reading.headers import SheetReader, header_name
from gaslmp.case.reading.long_tables import (
    Row,
    at_cell,
    changeable_table,
    find_column,
    given,
    long_rows,
    stated_value,
    text_in,
)
from gaslmp.case.reading.relative import relative_changes
from gaslmp.case.reading.times import day_comes_first, parse_time
from gaslmp.case.reading.times_of_day import dated
from gaslmp.case.schema import LONG_HEADERS, TABLES
from gaslmp.support.errors import CaseError, Problem, Unreadable, quoted
from gaslmp.support.text import listed
from gaslmp.tables.input import Change, InputTable, Origin

DEFAULT = "default"
Tables = Mapping[str, InputTable]

_KEYS = {"time": ("time", "hour", "date", "datetime", "timestamp"), "scenario": ("scenario",)}
_WITH_UNIT = re.compile(r"(.*\.[\w -]+?)\s*(?:\[(.*)\]|\(([^.]*)\))?", re.DOTALL)
_LONGEST_NAME = 500


def parse_changes(reader: SheetReader, tables: Tables) -> tuple[Change, ...]:
    """`tables` are the others of the same file or folder."""
    key_name = LONG_HEADERS[reader.table][0]
    if reader.has_any(*_KEYS[key_name]) and not reader.has_any("table", "id", "column", "value"):
        rows = list(_wide_rows(reader, key_name, tables))
    else:
        rows = list(long_rows(reader, required=(key_name, "table", "column", "value")))
    read_key: Callable[[Any], Any] = cells.parse_text
    if key_name == "time":
        read_key = _time_reader(reader, [row["time"] for _, row in rows], tables)
    changes: dict[tuple[Any, ...], Change] = {}
    for origin, row in rows:
        try:
            with at_cell(origin, key_name):
                key = read_key(given(row, key_name))
            for change in _changes(key, row, origin, reader):
                if change[:4] in changes:
                    raise CaseError(_repeated(change, changes[change[:4]], key_name))
                changes[change[:4]] = change
        except CaseError as error:
            header = row.get("header")
            reader.faults += [
                replace(each, column=header) if header and each.column != key_name else each
                for each in error.problems
            ]
    return tuple(changes.values())


def split_cell_name(text: str) -> tuple[str, str, str] | None:
    """`orders.town.max [MWh/h]` as its table, its id, and its column with the unit.

    An id may hold dots, since a table and a column cannot. A setting has no id.
    """
    if len(text) > _LONGEST_NAME or not (match := _WITH_UNIT.fullmatch(text.strip())):
        return None
    table, _, rest = match[1].partition(".")
    id, _, column = rest.rpartition(".")
    if not id and table.strip().casefold() != "settings":
        return None
    unit = match[2] or match[3]
    return table, id, f"{column} [{unit}]" if unit else column


def _time_reader(reader: SheetReader, times: Sequence[Any], tables: Tables) -> Callable[[Any], Any]:
    start = tables["settings"].columns.get("gas_day_start") if "settings" in tables else None
    if undated := dated(times, start.values[0] if start else None):
        remedy = "To choose the day, write times as 2026-01-31 06:00."
        reader.warnings.append(Problem(undated.reading, remedy, reader.file).without_folders())
        return undated.moments.__getitem__
    from_text = cache(partial(parse_time, day_first=day_comes_first(times)))
    return lambda cell: from_text(cell) if isinstance(cell, str) else parse_time(cell)


def _wide_rows(reader: SheetReader, key_name: str, tables: Tables) -> Iterator[tuple[Origin, Row]]:
    """An empty cell changes nothing."""
    keys, targets, unclear = None, [], []
    for header, raw in reader.headed():
        text = str(header)
        if keys is None and header_name(text, _KEYS[key_name]):
            keys = raw
        elif cells.is_note(text):
            continue
        elif name := split_cell_name(text):
            targets.append((text, name, raw))
        else:
            unclear.append(text)
    if unclear:
        reader.header_fault(_unclear(unclear, tables), "")
    assert keys is not None
    for row, origin in enumerate(reader.origins):
        for header, (table, id, column), raw in targets:
            if raw[row] is not None:
                cell = {"table": table, "id": id, "column": column, "value": raw[row], "unit": None}
                yield origin, {key_name: keys[row], "header": header, **cell}


def _unclear(headers: Sequence[str], tables: Tables) -> Unreadable:
    id, unit = cells.split_header(headers[0])
    holders = (name for name in reversed([*tables]) if id in tables[name].keys.index)
    table = next((name for name in holders if "max" in TABLES[name]), "orders")
    stated = tables[table].columns.get("max") if table in tables else None
    unit = unit or next(iter(stated.by_unit if stated else ()), "MWh/h")
    names, example = listed(map(quoted, headers)), quoted(f"{table}.{id}.max [{unit}]")
    remedy = f"Head each column as table.id.column [unit], such as {example}."
    return Unreadable(f"It is not clear which cell is set by {names}.", remedy)


def _changes(key: Any, row: Row, origin: Origin, reader: SheetReader) -> list[Change]:
    with at_cell(origin, "table"):
        table = changeable_table(text_in(row, "table"))
    with at_cell(origin, "id"):
        id = "" if table == "settings" else text_in(row, "id")
    with at_cell(origin, "column"):
        header, change = text_in(row, "column"), Change(key, table, id, "", None, "", origin)
        if reader.table != "series" and (scaled := relative_changes(change, header, row["value"])):
            return scaled
        _, column, unit = find_column(table, header)
        if reader.table == "series" and not column.varies:
            varying = ", ".join(name for name, other in TABLES[table].items() if other.varies)
            remedy = f"Use a scenario, or choose from: {varying}."
            raise Unreadable(f"{column.name} cannot vary in time.", remedy)
    with at_cell(origin, "value"):
        if row["value"] is None:
            raise Unreadable("The value is empty.", f"Give one, or write {DEFAULT}.")
    if isinstance(row["value"], str) and row["value"].casefold() == DEFAULT:
        return [change._replace(column=column.name)]
    value, unit = stated_value(column, row, unit, origin, reader.mark)
    return [change._replace(column=column.name, value=value, unit=unit)]


def _repeated(change: Change, first: Change, key_name: str) -> Problem:
    message = f"Row {first.origin.row} sets the same cell for the {key_name} {quoted(change.key)}."
    remedy = "Keep one."
    if key_name == "time":
        remedy += " If clocks go back then, give every time its offset, as in 02:00+01:00."
    return Problem(message, remedy, *change.origin, key_name)
