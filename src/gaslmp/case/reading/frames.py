"""Python's own tables to and from sheets: DataFrames, lists of dicts, and JSON's values."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from datetime import datetime
from math import isinf
from typing import TYPE_CHECKING, Any

from gaslmp.case.reading.cells import is_note
from gaslmp.case.reading.parsing import parse
from gaslmp.case.reading.sheet import Sheet
from gaslmp.support.errors import CaseError, Problem

if TYPE_CHECKING:
    import pandas as pd


def to_sheets(tables: Any, file: str = "") -> list[Sheet]:
    """From a mapping of each table's name to its content."""
    if not isinstance(tables, Mapping):
        remedy = 'Give each table under its name, as in {"nodes": [...], "pipes": [...]}.'
        raise CaseError(Problem("It is not a set of tables.", remedy, file))
    # A version may also stand beside the tables, as it does in a result.
    if "format_version" in tables:
        version = Sheet.from_records(
            "settings", [_setting("format_version", tables["format_version"])], file
        )
        if faults := parse([version]).faults:
            raise CaseError(faults)
    return [
        _to_sheet(str(name), content, f"{file} ({name})" if file else str(name))
        for name, content in tables.items()
        if content is not None and name != "format_version" and not is_note(str(name))
    ]


def _to_sheet(table: str, content: Any, file: str) -> Sheet:
    # Whoever holds a DataFrame has imported pandas, so this never has to.
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(content, pandas.DataFrame):
        return _from_frame(table, content, file)
    if table.casefold() == "settings" and isinstance(content, Mapping):
        content = [_setting(name, value) for name, value in content.items()]
    if isinstance(content, list | tuple) and all(isinstance(row, Mapping) for row in content):
        return Sheet.from_records(table, content, file)
    remedy = 'Give a DataFrame or a list of rows, such as [{"id": "A", "p_min [bar]": 40}].'
    raise CaseError(Problem(f"{table} is not a table.", remedy, file))


def to_frame(sheet: Sheet) -> pd.DataFrame:
    import pandas as pd

    frame = pd.DataFrame(list(sheet.rows), columns=list(sheet.headers))
    first = sheet.headers[0] if sheet.headers else ""
    return frame.set_index(first) if first in ("id", "setting") else frame


def plain_tables(sheets: Iterable[Sheet]) -> dict[str, list[dict[str, Any]]]:
    """By table, rows that hold only what JSON can."""
    return {
        sheet.table: [{name: _plain(cell) for name, cell in row.items()} for row in sheet.records()]
        for sheet in sheets
    }


def _plain(cell: Any) -> Any:
    if isinstance(cell, datetime):
        return cell.isoformat()
    return str(cell) if isinstance(cell, float) and isinf(cell) else cell


def _setting(name: str, value: Any) -> dict[str, Any]:
    if isinstance(value, list | tuple) and len(value) == 2:
        return {"setting": name, "value": value[0], "unit": value[1]}
    return {"setting": name, "value": value}


def _from_frame(table: str, frame: pd.DataFrame, file: str) -> Sheet:
    headers = {str(header).strip().casefold() for header in frame.columns}
    named = [name for name in frame.index.names if name is not None]
    if named and not headers & {str(name).casefold() for name in named}:
        frame = frame.reset_index()
    elif table == "series" and "time" not in headers and frame.index.inferred_type != "integer":
        frame = frame.rename_axis("time").reset_index()
    elif frame.index.inferred_type == "string" and not headers & {"id", "setting"}:
        frame = frame.rename_axis("setting" if table == "settings" else "id").reset_index()
    cells = frame.to_numpy(dtype=object, copy=True)
    cells[frame.isna().to_numpy(dtype=bool)] = None
    return Sheet(table, list(frame.columns), cells.tolist(), file)
