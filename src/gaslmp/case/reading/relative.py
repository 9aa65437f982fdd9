"""Changes by a factor, such as +10%, in a scenario, a sweep or `with_values`."""

from __future__ import annotations

import re
from typing import Any

from gaslmp.case.reading import cells
from gaslmp.case.reading.long_tables import QUANTITY, find_column
from gaslmp.case.schema import TABLES
from gaslmp.support.errors import Unreadable, quoted
from gaslmp.tables.change import Change, Factor
from gaslmp.tables.column import Column

_QUANTITIES = ("min", "max", "total_min", "total_max")
"""The columns that a factor on `quantity` scales."""
_PERCENT = re.compile(r"([+\-−]?\d{1,9}(?:[.,]\d+)?)\s*%")
_TIMES = re.compile(r"[x×]\s*(\d{1,9}(?:[.,]\d+)?)", re.IGNORECASE)


def relative_changes(change: Change, header: str, value: Any) -> list[Change]:
    """That change for each column that the header names, or none unless the value is a factor."""
    found = isinstance(value, str) and (_PERCENT.fullmatch(value) or _TIMES.fullmatch(value))
    if not found:
        return []
    number = float(found[1].replace(",", ".").replace("−", "-"))
    is_percent, declared = found.re is _PERCENT, TABLES[change.table]
    if "min" in declared and cells.match_name(cells.split_header(header)[0], [QUANTITY]):
        columns = [declared[name] for name in _QUANTITIES if name in declared]
    else:
        columns = [find_column(change.table, header)[1]]
    # For a pure number, 10% is the value 0.1. For any other, it needs a sign to be clear.
    is_clear = columns[0].dimension and (found[1][0] in "+-−" or not number)
    if columns[0].kind != "number" or (is_percent and not is_clear):
        if len(columns) > 1:
            refuse_unsigned_percentage(columns[0], value)
        return []
    factor = Factor((100 + number) / 100 if is_percent else number, value)
    return [change._replace(column=column.name, value=factor) for column in columns]


def refuse_unsigned_percentage(column: Column, value: Any) -> None:
    """For a value that `relative_changes` did not take as a factor."""
    if column.dimension and isinstance(value, str) and (found := _PERCENT.fullmatch(value)):
        share = float(found[1].replace(",", ".")) / 100
        message = f"{quoted(value)} may mean that share of the case's value, or that much more."
        remedy = f"Write x{share:g} for the share, or x{1 + share:g} for the rise."
        raise Unreadable(message, f"{remedy} A spreadsheet drops the sign of +{value}.")
