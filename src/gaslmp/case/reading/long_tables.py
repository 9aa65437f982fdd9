"""Tables that give one value a row, with its unit beside it, and `settings` among them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from gaslmp.case.reading import cells
from gaslmp.case.reading.headers import SheetReader
from gaslmp.case.reading.numbers import DecimalMark, point_only
from gaslmp.case.reading.vocabulary import known_column, table_named
from gaslmp.case.schema import FORMAT_VERSION, LONG_HEADERS, TABLES, WITH_IDS
from gaslmp.support.errors import CaseError, Problem, Unreadable, quoted
from gaslmp.tables.change import Origin
from gaslmp.tables.column import Column
from gaslmp.tables.input import Cells, InputTable, Keys, objects
from gaslmp.tables.settings import SETTINGS

QUANTITY = "quantity"
_CHANGEABLE = ("settings", *WITH_IDS)

Row = Mapping[str, Any]
"""Cells by the long form's headers. A row from a wide table also has its column's `header`."""


class CellRun(NamedTuple):
    """The cells of a series or of the scenarios that set one cell of the case, in one unit."""

    target: Row
    """All of a row but its value, and its time or name."""
    rows: Sequence[int]
    """Places among the reader's `origins`."""
    values: Sequence[Any]


def parse_settings(reader: SheetReader) -> InputTable:
    columns: dict[str, Cells] = {}
    for origin, row in long_rows(reader, required=("setting", "value")):
        try:
            with at_cell(origin, "setting"):
                text, unit = cells.split_header(text_in(row, "setting"))
                if cells.is_note(text):
                    continue
                column = SETTINGS[known_column("settings", text, "a setting")]
                if column.name in columns:
                    raise Unreadable(f"{column.name} is set twice.", "Keep one row.")
            if row["value"] is not None:
                value, unit = stated_value(column, row, unit, origin, reader.mark)
                numeric = column.kind == "number"
                columns[column.name] = Cells.of(
                    [value], objects([unit]), objects([origin]), numeric
                )
        except CaseError as error:
            reader.faults += error.problems
    if version := columns.pop("format_version", None):
        _check_version(version.values[0], version.origins[0])
    return InputTable(Keys(objects([""]), objects([Origin(reader.file)])), columns)


def changeable_table(name: str) -> str:
    what = "a table whose cells can be changed"
    return (
        name
        if name in _CHANGEABLE
        else cells.known_name(table_named(name) or name, _CHANGEABLE, what)
    )


def find_column(table: str, column: str) -> tuple[str, Column, str]:
    """The table and column that a change names, and any unit written with the column."""
    name = changeable_table(table)
    text, unit = cells.split_header(column)
    if text not in TABLES[name]:
        text = known_column(name, text, f"a column of {name}")
    if text == "format_version":
        raise Unreadable("format_version cannot be changed.", "Remove it.")
    return name, TABLES[name][text], unit


def headers_meant(table: str, header: str) -> list[str]:
    """The columns that a change sets to one value: `quantity` stands for `min` and `max`."""
    text, unit = cells.split_header(header)
    if "min" in TABLES[table] and cells.match_name(text, [QUANTITY]):
        return [f"{name} [{unit}]" for name in ("min", "max")]
    return [header]


def parse_quantity(
    column: Column, cell: Any, unit: str, hint: str, mark: DecimalMark = point_only
) -> tuple[Any, str]:
    """A value and its unit, which may also be written after the value."""
    if column.dimension and not unit:
        cell, unit = cells.split_quantity(cell)
    unit = cells.unit_for(column, unit, hint)
    return cells.parse_cell(column, cell, unit, mark), unit


def stated_value(
    column: Column, row: Row, unit: str, at: Origin, mark: DecimalMark
) -> tuple[Any, str]:
    hint = "Put it in the column unit"
    if "header" in row:
        hint = f"Put it in the header, as {quoted(row['header'] + ' [unit]')}"
    with at_cell(at, "unit"):
        units = [text for text in (unit, row["unit"] and text_in(row, "unit")) if text]
        if len({cells.unit_for(column, text) for text in units}) > 1:
            raise Unreadable(f"{column.name} has two units.", "Keep one.")
    with at_cell(at, "value"):
        return parse_quantity(column, row["value"], units[0] if units else "", hint, mark)


def long_rows(reader: SheetReader, required: tuple[str, ...]) -> Iterator[tuple[Origin, Row]]:
    columns = _long_columns(reader, required)
    for origin, *row in zip(reader.origins, *columns.values(), strict=False):
        yield origin, dict(zip(columns, row, strict=True))


def long_runs(reader: SheetReader) -> tuple[Sequence[Any], list[CellRun]]:
    """The time or name in each row of a series or of the scenarios, and the rows by target."""
    key_name, names = LONG_HEADERS[reader.table][0], ("table", "id", "column", "unit")
    columns = _long_columns(reader, (key_name, "table", "column", "value"))
    groups: dict[tuple[str, ...], list[int]] = {}
    # A cell may be a list, which has no hash, or True, which equals 1.
    for row, target in enumerate(zip(*(map(repr, columns[name]) for name in names), strict=True)):
        groups.setdefault(target, []).append(row)
    return columns[key_name], [
        CellRun(
            {name: columns[name][rows[0]] for name in names},
            rows,
            [columns["value"][k] for k in rows],
        )
        for rows in groups.values()
    ]


def _long_columns(reader: SheetReader, required: tuple[str, ...]) -> dict[str, tuple[Any, ...]]:
    """The cells under each of the table's headers. None at all if a header is wrong."""
    headers = LONG_HEADERS[reader.table]
    columns: dict[str, tuple[Any, ...]] = {}
    for name, unit, raw in reader.columns(headers):
        if name in headers and (name in columns or unit):
            remedy = f"Use exactly the headers {', '.join(headers)}."
            reader.header_fault(Unreadable("The header is repeated or has a unit.", remedy), name)
            return dict.fromkeys(headers, ())
        columns[name] = raw
    missing = [name for name in required if name not in columns]
    if missing and reader.origins:
        remedy = f"The headers of {reader.table} are {', '.join(headers)}."
        reader.header_fault(Unreadable(f"The column {missing[0]} is missing.", remedy), "")
        return dict.fromkeys(headers, ())
    return {name: columns.get(name, (None,) * len(reader.origins)) for name in headers}


def given(row: Row, column: str) -> Any:
    if row[column] is None:
        raise Unreadable(f"The row has no {column}.", "Fill the cell.")
    return row[column]


def text_in(row: Row, column: str) -> str:
    return cells.parse_text(given(row, column))


@contextmanager
def at_cell(origin: Origin, column: str) -> Iterator[None]:
    try:
        yield
    except Unreadable as error:
        raise CaseError(error.at(*origin, column)) from None


def _check_version(version: float, origin: Origin) -> None:
    """Raises at once: the rest of a newer case would only give misleading problems."""
    if version > FORMAT_VERSION:
        message = (
            f"The case has format_version {version:g}, and this gaslmp reads {FORMAT_VERSION}."
        )
        raise CaseError(Problem(message, "Upgrade gaslmp to open it.", *origin, "value"))
    if version != FORMAT_VERSION:
        message = f"There is no format_version {version:g}."
        raise CaseError(Problem(message, f"Write {FORMAT_VERSION}.", *origin, "value"))
