"""Acting on the diagnosis of an infeasible market as a user would, without `remedied_case`."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from math import isfinite
from typing import Any

import pandas as pd

from gaslmp import Case, Result
from gaslmp.case.schema import TABLES
from gaslmp.tables.resolved import Resolved
from gaslmp.tables.units import DIMENSIONS


def has_remedy(result: Result) -> bool:
    return bool(result.diagnosis["remedy"].notna().any())


def remedied(case: Case, result: Result) -> Case:
    """The case with each cell that the saved diagnosis names set to its `remedy`, in its step."""
    saved, series = result.to_dict(), list[dict[str, Any]]()
    resolved = case.resolve(saved["step"])
    rows = pd.DataFrame(saved["diagnosis"]).dropna(subset="remedy").fillna({"unit": ""})
    for _, own in rows.groupby(["table", "id", "limit"]):
        table, id, column, remedy, unit = own.iloc[0][["table", "id", "limit", "remedy", "unit"]]
        if "time" in own and TABLES[table][column].varies:
            series += _series(case, resolved, own)
        else:
            case = case.with_values(
                table, column, remedy if table == "settings" else {id: remedy}, unit
            )
    if not series:
        return case
    settings = {"horizon [h]": resolved.horizon.seconds.sum() / 3600}
    return case.overlay(Case.from_frames(series=series, settings=settings))


def _series(case: Case, resolved: Resolved, rows: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """One cell's value at the start of every step, and at every time that the case's series has."""
    table, id, column = rows.iloc[0][["table", "id", "limit"]]
    unit = DIMENSIONS.get(TABLES[table][column].dimension or "", "").replace(
        "¤", case.units.currency
    )
    stated = resolved[table][column][:, resolved[table].ids.tolist().index(id)]
    starts = resolved.horizon.starts
    values = [(value if isfinite(value) else "default", unit) for value in stated.tolist()]
    for time, remedy, unit in zip(rows["time"], rows["remedy"], rows["unit"], strict=True):
        values[starts.index(pd.Timestamp(time))] = remedy, unit
    cell = {"table": table, "id": id, "column": column}
    for time in {*starts, *(pd.Timestamp(it).to_pydatetime() for it in case.series["time"])}:
        value, unit = values[bisect_right(starts, time) - 1]
        yield cell | {"time": time.isoformat(), "value": value, "unit": unit}
