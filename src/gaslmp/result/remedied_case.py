"""The case with the remedy of its diagnosis applied, just as the result shows it."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import timedelta

import numpy as np

from gaslmp.case import Case
from gaslmp.case.changing import changed, stated_cell
from gaslmp.case.schema import TABLES
from gaslmp.result.result_tables import ResultTables
from gaslmp.tables.change import Change, Origin
from gaslmp.tables.resolved import Floats, Indices, Resolved
from gaslmp.tables.series import Series

_ORIGIN = Origin("the remedy")


def remedied_case(results: ResultTables) -> Case:
    """In an intraday market, a cell that a series can set is changed only in its row's step."""
    diagnosis, resolved = results.table("diagnosis"), results.resolved
    diagnosis = diagnosis.take(~np.isnan(diagnosis["remedy"]))
    timeless: list[Change] = []
    timed: dict[tuple[str, str, str], dict[int, Change]] = {}
    for row, step in zip(diagnosis.rows(), diagnosis.step.tolist(), strict=True):
        table, name = row["table"], row["limit"]
        cell, column = (table, "" if table == "settings" else row["id"], name), TABLES[table][name]
        change, steps = Change(None, *cell, row["remedy"], row["unit"], _ORIGIN), [step]
        if not (results.intraday and column.varies):
            timeless.append(change)
            continue
        if name.startswith("total_"):  # A total holds for the whole period that starts then.
            period = _periods(resolved, table, row["id"])[0]
            steps = np.flatnonzero(period == period[step]).tolist()
        timed.setdefault(cell, {}).update(dict.fromkeys(steps, change))
    stated = results.case._plain(results.step)._input
    series = [row for cell, steps in timed.items() for row in _series(results, cell, steps)]
    if {row.key for row in series} - set(stated.series.times):
        # The horizon may follow from the series' times, which are no longer the same.
        hours = float(resolved.horizon.seconds.sum()) / 3600
        timeless.append(Change(None, "settings", "", "horizon", hours, "h", _ORIGIN))
    return Case(
        changed(
            replace(stated, series=stated.series.under(Series.of(series).without_repeats())),
            timeless,
        )
    )


def covered_share(case: Resolved, table: str, id: str, column: str, step: int) -> float:
    """The share of a cell that is its limit: below 1 if a total's period outlasts the horizon."""
    if not column.startswith("total_"):
        return 1.0
    period, share = _periods(case, table, id)
    return float(share[period[step]])


def _periods(case: Resolved, table: str, id: str) -> tuple[Indices, Floats]:
    return case.horizon.periods(case[table]["total_period"][case[table].ids.searchsorted(id)])


def _series(
    results: ResultTables, cell: tuple[str, str, str], changes: Mapping[int, Change]
) -> Iterator[Change]:
    """Rows that hold a cell at its new value through each of these steps, and restore it after."""
    horizon = results.resolved.horizon
    stated, times = stated_cell(results.case._plain(results.step)._input, *cell)
    end = horizon.starts[-1] + timedelta(seconds=float(horizon.seconds[-1]))
    edges = {edge for step in changes for edge in horizon.starts[step : step + 2]}
    for time in sorted(edges.union(times)):
        if time < end and (change := changes.get(bisect_right(horizon.starts, time) - 1)):
            yield change._replace(key=time)
        elif time in edges:
            yield stated(time)
