"""`series` and `scenarios`: a row for each change, or wide, with a column for each cell."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from gaslmp.case.reading import cells
from gaslmp.case.reading.headers import SheetReader
from gaslmp.case.reading.long_tables import (
    Row,
    at_cell,
    changeable_table,
    find_column,
    given,
    headers_meant,
    long_rows,
    stated_value,
    text_in,
)
from gaslmp.case.reading.relative import refuse_unsigned_percentage, relative_changes
from gaslmp.case.reading.time_column import TimeColumn
from gaslmp.case.reading.wide_tables import is_wide, wide_rows
from gaslmp.case.schema import LONG_HEADERS, TABLES
from gaslmp.support.errors import CaseError, Problem, Unreadable, quoted
from gaslmp.tables.input import CaseInput, Change, Origin

DEFAULT = "default"

Rows = Sequence[tuple[Origin, Row]]


def parse_scenarios(reader: SheetReader, others: CaseInput) -> tuple[Change, ...]:
    """`others` holds the tables of the same file or folder."""
    names, rows = _rows(reader, others)
    for origin, _ in _without_values(reader, names, rows, cells.parse_text)[:1]:
        message = "This scenario changes nothing, so it is left out."
        reader.warn(Problem(message, "To keep it, give it one value.", row=origin.row))
    return _parsed(reader, rows, cells.parse_text)


def parse_series(
    reader: SheetReader, others: CaseInput, mends_drift: bool
) -> tuple[tuple[Change, ...], timedelta | None]:
    """Its changes, and its length if its periods give another than its times would."""
    labels, rows = _rows(reader, others)
    times = TimeColumn(
        labels,
        others.setting("gas_day_start"),
        is_set_to_end=others.setting("time_labels") == "end",
        is_headed_as_end=reader.sheet.times_are_ends,
        mends_drift=mends_drift,
    )
    for warning in times.warnings:
        reader.warn(warning)
    _warn_of_empty_ends(
        reader, [origin for origin, _ in _without_values(reader, labels, rows, times)]
    )
    changes = _parsed(reader, rows, times)
    if times.names:
        changes = tuple(change._replace(names=times.names) for change in changes)
    return changes, None if reader.faults else _length(reader, rows, times)


def _rows(reader: SheetReader, others: CaseInput) -> tuple[Sequence[Any], Rows]:
    """The time or the name in each row of the sheet, and a row in long form for each change."""
    if is_wide(reader.table, reader.headers):
        return wide_rows(reader, others.tables)
    key_name = LONG_HEADERS[reader.table][0]
    rows = list(long_rows(reader, required=(key_name, "table", "column", "value")))
    return [row[key_name] for _, row in rows], rows


def _without_values(
    reader: SheetReader, keys: Sequence[Any], rows: Rows, read_key: Callable[[Any], Any]
) -> list[tuple[Origin, Any]]:
    """The rows that have only a time or a name. One that cannot be read is a fault."""
    filled, found = {origin for origin, _ in rows}, []
    for origin, cell in zip(reader.origins, keys, strict=False):
        try:
            if origin not in filled and cell is not None:
                found.append((origin, read_key(cell)))
        except Unreadable as error:
            reader.faults.append(error.at(*origin, LONG_HEADERS[reader.table][0]))
    return found


def _parsed(reader: SheetReader, rows: Rows, read_key: Callable[[Any], Any]) -> tuple[Change, ...]:
    key_name = LONG_HEADERS[reader.table][0]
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


def _warn_of_empty_ends(reader: SheetReader, empty: Sequence[Origin]) -> None:
    """The first time and the last two set the horizon, but only if their rows have a value."""
    if ends := [each for each in (*reader.origins[:1], *reader.origins[-2:]) if each in empty]:
        message = (
            "This row has a time but no value, so it does not count towards the horizon, which "
            "follows from the rows that have one."
        )
        remedy = "To clear all these times, put a value in the first row and in the last two."
        reader.warn(Problem(message, remedy, row=ends[0].row))


def _length(reader: SheetReader, rows: Rows, times: TimeColumn) -> timedelta | None:
    """Also warns of a period after which nothing says what its cell holds."""
    ends: dict[tuple[Any, ...], tuple[datetime, Origin]] = {}
    for origin, row in rows:
        try:
            with at_cell(origin, "time"):
                if (end := times.end(row["time"])) is None:
                    return None
        except CaseError as error:
            reader.faults += error.problems
            return None
        cell = () if "header" in row else (row["table"], row["id"], row["column"])
        ends[times(row["time"]), *map(str, cell)] = end, origin
    if not ends:
        return None
    starts, last = sorted({key[0] for key in ends}), max(end for end, _ in ends.values())
    for (_, *cell_name), (end, origin) in ends.items():
        if end != last and (end, *cell_name) not in ends:
            message = f"No row follows this period at {end:%H:%M}, so its value holds on."
            reader.warn(Problem(message, "Add a row for the time after it.", row=origin.row))
            break
    is_implied = len(starts) > 1 and last - starts[-1] == starts[-1] - starts[-2]
    return None if is_implied else last - starts[0]


def _changes(key: Any, row: Row, origin: Origin, reader: SheetReader) -> list[Change]:
    with at_cell(origin, "table"):
        table = changeable_table(text_in(row, "table"))
    with at_cell(origin, "id"):
        id = "" if table == "settings" else text_in(row, "id")
    with at_cell(origin, "column"):
        header, change = text_in(row, "column"), Change(key, table, id, "", None, "", origin)
        if reader.table != "series" and (scaled := relative_changes(change, header, row["value"])):
            return scaled
    return [_with_value(change, each, row, reader) for each in headers_meant(table, header)]


def _with_value(change: Change, header: str, row: Row, reader: SheetReader) -> Change:
    origin, declared = change.origin, TABLES[change.table]
    with at_cell(origin, "column"):
        _, column, unit = find_column(change.table, header)
        if reader.table == "series" and not column.varies:
            varying = ", ".join(name for name, other in declared.items() if other.varies)
            remedy = f"Use a scenario, or choose from: {varying}."
            raise Unreadable(f"{column.name} cannot vary in time.", remedy)
    with at_cell(origin, "value"):
        if row["value"] is None:
            raise Unreadable("The value is empty.", f"Give one, or write {DEFAULT}.")
    if isinstance(row["value"], str) and row["value"].casefold() == DEFAULT:
        return change._replace(column=column.name)
    with at_cell(origin, "value"):
        if reader.table != "series":
            refuse_unsigned_percentage(column, row["value"])
    value, unit = stated_value(column, row, unit, origin, reader.mark)
    return change._replace(column=column.name, value=value, unit=unit)


def _repeated(change: Change, first: Change, key_name: str) -> Problem:
    message = f"Row {first.origin.row} sets the same cell for the {key_name} {quoted(change.key)}."
    remedy = "Keep one."
    if key_name == "time":
        remedy += " If clocks go back then, give every time its offset, as in 02:00+01:00."
    return Problem(message, remedy, *change.origin, key_name)
