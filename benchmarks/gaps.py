"""Gaps over seeded markets on each national network, and what starting from a result does.

The work is counted and not timed, so these figures are the same on any machine.
"""

from __future__ import annotations

import statistics
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import gaslmp
from benchmarks import cases
from benchmarks.measure import on_each_core, percent, table
from gaslmp import Case, Result

_MOVE, _ROUNDING = 0.02, 1e-9
_SWITCHED = ("compressors", "valves", "regulators")
_GAP_HEADERS = [
    "Network",
    "Audited",
    "Median gap",
    "Worst gap",
    "Median `gap_held`",
    "Worst `gap_held`",
    "Bounds below a solution",
]
_START_HEADERS = [
    "Network",
    "Markets with a change of mode",
    "Changes without a listed gain",
    "Markets with less welfare than `--modes-from`",
]


@dataclass(frozen=True)
class _Trial:
    """A market, and the same with its prices moved: from its modes, and with them held."""

    gap: float | None
    gap_held: float | None
    is_bound_false: bool
    changes: int
    unlisted: int
    has_lost: bool


def run(quick: bool) -> Iterator[str]:
    names, seeds = (["North-east US"], range(1)) if quick else (list(cases.REAL), range(10))
    trials = on_each_core(_trial, [(name, seed) for name in names for seed in seeds])
    by_name = {name: trials[k * len(seeds) :][: len(seeds)] for k, name in enumerate(names)}
    yield table(_GAP_HEADERS, (_gaps(*each) for each in by_name.items()))
    yield table(_START_HEADERS, (_starts(*each) for each in by_name.items()))


def _trial(name: str, seed: int) -> _Trial | None:
    case = cases.other_market(cases.real(name), seed)
    if (base := gaslmp.clear(case)).welfare is None:
        return None
    moved = _with_prices_moved(case, seed)
    started, held = gaslmp.clear(moved, start_from=base), gaslmp.clear(moved, modes_from=base)
    if started.welfare is None or held.welfare is None:
        return None
    least = held.welfare * (1 - _ROUNDING)
    # A bound that a result's own dispatch passes is discarded, and so is missing.
    is_false = base.bound is None or held.bound is None or (started.bound or 0.0) < least
    changed = {(each, id) for each in _SWITCHED for id in _changed(base, started, each)}
    listed = started.mode_changes.query("gain > 0")
    unlisted = changed - set(zip(listed["table"], listed["id"], strict=True))
    counts = len(changed), len(unlisted)
    return _Trial(base.gap, base.gap_held, is_false, *counts, started.welfare < least)


def _with_prices_moved(case: Case, seed: int) -> Case:
    prices = case.orders[f"price [{case.units['price']}]"]
    moves = np.random.default_rng(seed).uniform(1 - _MOVE, 1 + _MOVE, len(prices))
    return case.with_values("orders", "price", prices * moves)


def _changed(before: Result, after: Result, name: str) -> list[str]:
    old, new = (getattr(each, name).filter(["mode", "direction"]) for each in (before, after))
    return list(old.index[(old.fillna("") != new.fillna("")).any(axis=1)])


def _spread(gaps: list[float | None]) -> list[str]:
    known = [gap for gap in gaps if gap is not None]
    return [percent(statistics.median(known) if known else None), percent(max(known, default=None))]


def _gaps(name: str, trials: list[_Trial | None]) -> list[str]:
    audited = [trial for trial in trials if trial]
    return [
        name,
        f"{len(audited)} of {len(trials)}",
        *_spread([trial.gap for trial in audited]),
        *_spread([trial.gap_held for trial in audited]),
        str(sum(trial.is_bound_false for trial in audited)),
    ]


def _starts(name: str, trials: list[_Trial | None]) -> list[str]:
    audited = [trial for trial in trials if trial]
    return [
        name,
        f"{sum(trial.changes > 0 for trial in audited)} of {len(audited)}",
        str(sum(trial.unlisted for trial in audited)),
        str(sum(trial.has_lost for trial in audited)),
    ]
