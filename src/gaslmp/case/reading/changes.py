"""`series`, `scenarios` and their like: a row for each change, or a column for each cell."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any

from gaslmp.case.reading import cells
from gaslmp.case.reading.headers import SheetReader
from gaslmp.case.reading.long_tables import (
    CellRun,
    Row,
    at_cell,
    changeable_table,
    find_column,
    headers_meant,
    long_runs,
    stated_value,
    text_in,
)
from gaslmp.case.reading.relative import refuse_unsigned_percentage, relative_changes
from gaslmp.case.reading.wide_tables import is_wide, wide_runs
from gaslmp.case.schema import LONG_HEADERS, TABLES, VARIANTS
from gaslmp.support.errors import CaseError, Problem, Unreadable, quoted
from gaslmp.tables.change import Change, Origin
from gaslmp.tables.input import CaseInput

DEFAULT = "default"


def parse_variants(reader: SheetReader, others: CaseInput) -> tuple[Change, ...]:
    """`others` holds the tables of the same file or folder."""
    noun, (names, runs) = VARIANTS[reader.table], runs_of(reader, others)
    for origin in without_values(reader, names, runs, cells.parse_text)[:1]:
        message = f"This {noun} changes nothing, so it is left out."
        reader.warn(Problem(message, "To keep it, give it one value.", row=origin.row))
    stated = [(row, run, v) for run in runs for row, v in zip(run.rows, run.values, strict=True)]
    changes: dict[tuple[Any, ...], Change] = {}
    for row, run, value in sorted(stated, key=itemgetter(0)):
        origin = reader.origins[row]
        try:
            with at_cell(origin, noun):
                name = text_in({noun: names[row]}, noun)
            for change in changes_in(reader, name, {**run.target, "value": value}, origin):
                if change[:4] in changes:
                    raise CaseError(repeated(change, changes[change[:4]], noun))
                changes[change[:4]] = change
        except CaseError as error:
            reader.faults += error.problems
    return tuple(changes.values())


def runs_of(reader: SheetReader, others: CaseInput) -> tuple[Sequence[Any], list[CellRun]]:
    """The time or the name in each row of the sheet, and its values by the cell that they set."""
    is_long = not is_wide(reader.table, reader.headers)
    return long_runs(reader) if is_long else wide_runs(reader, others.tables)


def without_values(
    reader: SheetReader,
    keys: Sequence[Any],
    runs: Sequence[CellRun],
    read_key: Callable[[Any], Any],
) -> list[Origin]:
    """The rows that have only a time or a name. One that cannot be read is a fault."""
    filled, found = set[int]().union(*{run.rows for run in runs if isinstance(run.rows, range)}), []
    filled.update(*(run.rows for run in runs if not isinstance(run.rows, range)))
    for row, (origin, cell) in enumerate(zip(reader.origins, keys, strict=False)):
        try:
            if row not in filled and cell is not None:
                read_key(cell)
                found.append(origin)
        except Unreadable as error:
            reader.faults.append(error.at(*origin, LONG_HEADERS[reader.table][0]))
    return found


def changes_in(reader: SheetReader, key: Any, row: Row, origin: Origin) -> list[Change]:
    """What one value changes. In a wide table, an error names the value's own header."""
    try:
        return _changes(key, row, origin, reader)
    except CaseError as error:
        problems = (replace(each, column=row.get("header", each.column)) for each in error.problems)
        raise CaseError(problems) from None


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


def repeated(change: Change, first: Change, key_name: str) -> Problem:
    message = f"Row {first.origin.row} sets the same cell for the {key_name} {quoted(change.key)}."
    remedy = "Keep one."
    if key_name == "time":
        remedy += " If clocks go back then, give every time its offset, as in 02:00+01:00."
    return Problem(message, remedy, *change.origin, key_name)
