"""A wide `series` or `scenarios`: a row for each time or scenario, and a column for each cell."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from gaslmp.case.reading import cells
from gaslmp.case.reading.headers import SheetReader, header_name
from gaslmp.case.reading.long_tables import CellRun
from gaslmp.case.reading.time_headers import TIME_HEADERS
from gaslmp.case.schema import TABLES, VARIANTS
from gaslmp.support.errors import Unreadable, quoted
from gaslmp.support.text import listed
from gaslmp.tables.input import InputTable

Tables = Mapping[str, InputTable]

KEY_HEADERS = {"series": TIME_HEADERS, **{name: (key,) for name, key in VARIANTS.items()}}
"""For each table, the headers that its column of times or of names may have."""

_WITH_UNIT = re.compile(r"(.*\.[\w -]+?)\s*(?:\[(.*)\]|\(([^.]*)\))?", re.DOTALL)
_LONGEST_NAME = 500


def is_wide(table: str, headers: Sequence[Any]) -> bool:
    """Whether the headers include the table's time or name, and none of the long form's."""
    has_key = any(header_name(header, KEY_HEADERS[table]) for header in headers)
    long_form = ("table", "id", "column", "value")
    return has_key and not any(header_name(header, long_form) for header in headers)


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


def wide_runs(reader: SheetReader, tables: Tables) -> tuple[Sequence[Any], list[CellRun]]:
    """The time or name in each of the sheet's rows, and the filled cells of each column."""
    keys, targets, unclear = None, [], []
    for header, raw in reader.headed():
        text = str(header)
        if keys is None and header_name(text, KEY_HEADERS[reader.table]):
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
    runs = []
    for header, (table, id, column), raw in targets:
        target = {"table": table, "id": id, "column": column, "unit": None, "header": header}
        rows: Sequence[int] = range(len(raw))
        if None in raw:
            rows = [row for row in rows if raw[row] is not None]
            raw = tuple(raw[row] for row in rows)
        runs += [CellRun(target, rows, raw)] if raw else []
    return keys, runs


def _unclear(headers: Sequence[str], tables: Tables) -> Unreadable:
    id, unit = cells.split_header(headers[0])
    holders = (name for name in reversed([*tables]) if id in tables[name].keys.index)
    table = next((name for name in holders if "min" in TABLES[name]), "orders")
    stated = tables[table].columns.get("max") if table in tables else None
    unit = unit or next(iter(stated.by_unit if stated else ()), "MWh/h")
    names, example = listed(map(quoted, headers)), quoted(f"{table}.{id}.max [{unit}]")
    remedy = f"Head each column as table.id.column [unit], such as {example}."
    return Unreadable(f"It is not clear which cell is set by {names}.", remedy)
