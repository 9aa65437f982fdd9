"""`series` and `scenarios`: a row for each change, or wide, with a column for each cell."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

from gaslmp.case.reading import cells
from gaslmp.case.reading.headers import SheetReader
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
from gaslmp.case.reading.relative import refuse_unsigned_percentage, relative_changes
from gaslmp.case.reading.times import day_comes_first, parse_time
from gaslmp.case.reading.times_of_day import dated
from gaslmp.case.reading.wide_tables import Tables, is_wide, wide_rows
from gaslmp.case.schema import LONG_HEADERS, TABLES
from gaslmp.support.errors import CaseError, Problem, Unreadable, quoted
from gaslmp.tables.input import Change, Origin

DEFAULT = "default"


def parse_changes(reader: SheetReader, tables: Tables) -> tuple[Change, ...]:
    """`tables` are the others of the same file or folder."""
    key_name = LONG_HEADERS[reader.table][0]
    if is_wide(reader.table, reader.headers):
        keys, rows = wide_rows(reader, tables)
    else:
        rows = list(long_rows(reader, required=(key_name, "table", "column", "value")))
        keys = [row[key_name] for _, row in rows]
    read_key: Callable[[Any], Any] = cells.parse_text
    if key_name == "time" and rows:
        read_key = _time_reader(reader, keys, tables)
        _warn_of_empty_ends(reader, keys, read_key, filled={origin for origin, _ in rows})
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


def _time_reader(reader: SheetReader, times: Sequence[Any], tables: Tables) -> Callable[[Any], Any]:
    start = tables["settings"].columns.get("gas_day_start") if "settings" in tables else None
    if undated := dated(times, start.values[0] if start else None):
        remedy = "To choose the day, write times as 2026-01-31 06:00."
        reader.warnings.append(Problem(undated.reading, remedy, reader.file).without_folders())
        return lambda cell: undated.moments.get(cell) or parse_time(cell)
    from_text = cache(partial(parse_time, day_first=day_comes_first(times)))
    return lambda cell: from_text(cell) if isinstance(cell, str) else parse_time(cell)


def _warn_of_empty_ends(
    reader: SheetReader, times: Sequence[Any], read_time: Callable[[Any], Any], filled: set[Origin]
) -> None:
    """The first time and the last two set the horizon, but only if their rows have a value."""
    if filled.issuperset(reader.origins):
        return
    timed = []
    for origin, cell in zip(reader.origins, times, strict=True):
        with suppress(Unreadable):
            read_time(cell)
            timed.append(origin)
    if empty := [origin for origin in (*timed[:1], *timed[-2:]) if origin not in filled]:
        message = (
            "This row has a time but no value, so it does not count towards the horizon, which "
            "follows from the rows that have one."
        )
        remedy = "To clear all these times, put a value in the first row and in the last two."
        reader.warnings.append(Problem(message, remedy, *empty[0]).without_folders())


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
    with at_cell(origin, "value"):
        if reader.table != "series":
            refuse_unsigned_percentage(column, row["value"])
    value, unit = stated_value(column, row, unit, origin, reader.mark)
    return [change._replace(column=column.name, value=value, unit=unit)]


def _repeated(change: Change, first: Change, key_name: str) -> Problem:
    message = f"Row {first.origin.row} sets the same cell for the {key_name} {quoted(change.key)}."
    remedy = "Keep one."
    if key_name == "time":
        remedy += " If clocks go back then, give every time its offset, as in 02:00+01:00."
    return Problem(message, remedy, *change.origin, key_name)
