"""A result's tables `contingencies` and `redispatch`, which follow from its states."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.case.contingencies import REDISPATCHED, steps_from
from gaslmp.result.measures import Measures
from gaslmp.result.outcome import Aftermath, Limit, Outcome
from gaslmp.tables.resolved import Resolved

Columns = dict[str, NDArray[Any]]

_NO_MOVE = 1e-7
"""A smaller share of the largest cleared quantity is rounding."""
_NO_RENT = 1e-9
"""A smaller share of the money that a state turns over is rounding."""


def contingencies(case: Resolved, outcome: Outcome, measures: Measures) -> Columns:
    rows = []
    for each in outcome.aftermaths:
        limit, steps = _main_limit(each), steps_from(case, each.start)
        named = (limit.table, limit.id, limit.limit) if limit else ("", "", "")
        hours = case.horizon.seconds[steps[: each.lasts]].sum() / 3600
        start = case.horizon.starts[each.start].isoformat() if case.horizon.intraday else ""
        rows.append(
            (each.name, _rent(each), *named, start, hours if each.lasts < len(steps) else np.nan)
        )
    return _by_column(rows, "contingency rent table id limit strikes lasts_hours")


def redispatch(case: Resolved, outcome: Outcome, measures: Measures) -> Columns:
    """A row for each trader that moves after each contingency of a steady market."""
    rows = []
    for each in () if case.horizon.intraday else outcome.aftermaths:
        for name in (name for name in REDISPATCHED if len(case[name]) and each.outcome):
            assert each.outcome is not None
            dimension, order = (
                "flow" if name == "orders" else "electric_power",
                case[name].input_order,
            )
            before, after = (
                measures.publish(it.tables[name]["quantity"][0], dimension)
                for it in (outcome, each.outcome)
            )
            moves = np.abs(after - before) > _NO_MOVE * np.abs([before, after]).max()
            rows += [
                (
                    each.name,
                    name,
                    case[name].ids[k],
                    after[k],
                    after[k] - before[k],
                    measures.name(dimension),
                )
                for k in order[moves[order]]
            ]
    return _by_column(rows, "contingency table id quantity change unit")


def _by_column(rows: list[tuple[Any, ...]], names: str) -> Columns:
    columns = zip(names.split(), zip(*rows, strict=True), strict=False)
    return {
        name: np.array(cells, object if isinstance(cells[0], str) else float)
        for name, cells in columns
    }


def _main_limit(after: Aftermath) -> Limit | None:
    limits = after.outcome.limits if after.outcome else ()
    return max(limits, key=lambda each: float(f"{abs(each.rent):.9g}"), default=None)


def _rent(after: Aftermath) -> float:
    """What the traders pay at the state's own prices, less what they receive."""
    if after.outcome is None:
        return 0.0
    tables, buys = after.outcome.tables, after.case["orders"]["side"] == "bid"
    paid = np.hstack(
        [
            np.where(buys, 1.0, -1.0) * tables["orders"]["payment"],
            -tables["storages"]["payment"],
            tables["generators"]["fuel_cost"] - tables["generators"]["payment"],
            tables["loads"]["payment"],
        ]
    )
    return float(paid.sum()) * bool(abs(paid.sum()) > _NO_RENT * np.abs(paid).sum())
