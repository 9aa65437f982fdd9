"""Gaps over seeded markets on each national network, and how stable their prices are.

The work is counted and not timed, so these figures are the same on any machine.
"""

from __future__ import annotations

import multiprocessing
import statistics
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import gaslmp
from benchmarks import cases
from benchmarks.measure import percent, table
from gaslmp import Result
from gaslmp.solver.core.cores import usable_cores

_RISE, _MOVED = 1.001, 0.01
_ROUNDING = 1e-9
_GAP_HEADERS = ["Network", "Audited", "Median gap", "Worst gap", "Bounds below a solution"]
_STABILITY_HEADERS = [
    "Network",
    "Markets in which welfare fell",
    "Worst fall",
    "Markets with over 1% of prices moved unforeseen",
    "Most prices moved unforeseen",
]


@dataclass(frozen=True)
class _Trial:
    """A market, and the same with one accepted bid raised."""

    gap: float | None
    fall: float = 0.0
    unforeseen: float = 0.0
    """The share of prices that moved, although their spreads had not said that they might."""
    is_bound_false: bool = False


def run(quick: bool) -> Iterator[str]:
    names, seeds = (["North-east US"], range(1)) if quick else (list(cases.REAL), range(10))
    with multiprocessing.get_context("spawn").Pool(usable_cores()) as pool:
        trials = pool.starmap(_trial, [(name, seed) for name in names for seed in seeds], 1)
    by_name = {name: trials[k * len(seeds) :][: len(seeds)] for k, name in enumerate(names)}
    yield table(_GAP_HEADERS, (_gaps(*each) for each in by_name.items()))
    yield table(_STABILITY_HEADERS, (_stability(*each) for each in by_name.items()))


def _trial(name: str, seed: int) -> _Trial | None:
    case = cases.other_market(cases.real(name), seed)
    before = gaslmp.clear(case)
    if before.welfare is None:
        return None
    accepted = before.orders.query("side == 'bid' and quantity > 0").index
    bid = accepted[int(np.random.default_rng(seed).integers(len(accepted)))]
    price = case.orders[f"price [{case.units['price']}]"][bid]
    after = gaslmp.clear(case.with_values("orders", "price", {bid: price * _RISE}))
    if after.welfare is None:
        return None
    # The first dispatch is a solution of the second market too, and worth no less there.
    is_false = after.bound is not None and after.bound < before.welfare * (1 - _ROUNDING)
    fall = 1 - after.welfare / before.welfare
    return _Trial(
        before.gap, fall if fall > _ROUNDING else 0.0, _unforeseen(before, after), is_false
    )


def _unforeseen(before: Result, after: Result) -> float:
    nodes = before.nodes[before.nodes["price"].notna()]
    old = nodes["price"]

    def differs(column: str, result: Result = before) -> np.ndarray:
        return np.asarray((result.nodes[column][nodes.index] - old).abs() > _MOVED * old.abs())

    moved = differs("price", after) | after.nodes["price"][nodes.index].isna()
    foreseen = differs("spread_low") | differs("spread_high") | (nodes["spread_unpriced"] > 0)
    return float((moved & ~foreseen).mean())


def _gaps(name: str, trials: list[_Trial | None]) -> list[str]:
    audited = [trial for trial in trials if trial]
    gaps = [trial.gap for trial in audited if trial.gap is not None]
    unbounded = f" ({len(audited) - len(gaps)} with no bound)" if len(gaps) < len(audited) else ""
    return [
        name,
        f"{len(audited)} of {len(trials)}",
        percent(statistics.median(gaps) if gaps else None),
        percent(max(gaps, default=None)) + unbounded,
        str(sum(trial.is_bound_false for trial in audited)),
    ]


def _stability(name: str, trials: list[_Trial | None]) -> list[str]:
    audited = [trial for trial in trials if trial]
    return [
        name,
        f"{sum(trial.fall > 0 for trial in audited)} of {len(audited)}",
        percent(max((trial.fall for trial in audited), default=None)),
        f"{sum(trial.unforeseen > _MOVED for trial in audited)} of {len(audited)}",
        percent(max((trial.unforeseen for trial in audited), default=None)),
    ]
