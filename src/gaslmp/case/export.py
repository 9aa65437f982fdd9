"""A case's input as sheets, which read back as the same input."""

from __future__ import annotations

from typing import Any

import numpy as np

from gaslmp.case.reading.changes import DEFAULT
from gaslmp.case.reading.sheet import Sheet
from gaslmp.case.schema import FORMAT_VERSION, LONG_HEADERS, TABLES, WITH_IDS
from gaslmp.case.time_labels import with_start_times
from gaslmp.tables.change import Change, Factor
from gaslmp.tables.input import CaseInput, InputTable
from gaslmp.tables.settings import SETTINGS


def to_sheet(case_input: CaseInput, table: str) -> Sheet:
    """Cells are text, floats, flags, times and None."""
    if table in ("settings", "series"):
        # The files of one series may differ in their labels, and one sheet cannot.
        case_input = with_start_times(case_input)
    if table == "settings":
        return _settings(case_input["settings"])
    if table in LONG_HEADERS:
        changes = case_input.series if table == "series" else case_input.variants.get(table, ())
        return Sheet(table, LONG_HEADERS[table], [_change(change) for change in changes])
    return _wide(table, case_input[table])


def _settings(settings: InputTable) -> Sheet:
    rows: list[list[Any]] = [["format_version", FORMAT_VERSION, None]]
    for name in SETTINGS:
        if (cells := settings.columns.get(name)) and cells.filled[0]:
            rows.append([name, cells.values.tolist()[0], cells.units[0] or None])
    return Sheet("settings", LONG_HEADERS["settings"], rows)


def _change(change: Change) -> list[Any]:
    value = DEFAULT if change.value is None else change.value
    value = value.stated if isinstance(value, Factor) else value
    return [change.key, change.table, change.id or None, change.column, value, change.unit or None]


def _wide(table: str, stated: InputTable) -> Sheet:
    columns = {"id": stated.keys.ids} if table in WITH_IDS else {}
    for name in dict.fromkeys([*TABLES[table], *stated.columns]):
        cells = stated.columns.get(name)
        for unit, rows in sorted(cells.by_unit.items()) if cells else ():
            column = np.full(len(stated), None, dtype=object)
            column[rows] = stated.columns[name].values[rows]
            columns[f"{name} [{unit}]" if unit else name] = column
    return Sheet(table, list(columns), list(zip(*columns.values(), strict=True)))
