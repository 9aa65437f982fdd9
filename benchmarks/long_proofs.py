"""What a minute of `prove` on one core leaves of the gap, over seeded national markets."""

from __future__ import annotations

import statistics
from collections.abc import Iterator

import gaslmp
from benchmarks import cases
from benchmarks.measure import on_each_core, percent, table

_NETWORKS = ("GasLib-135", "GasLib-582", "North-east US")
_HEADERS = [
    "Network",
    "Median gap",
    "Worst gap",
    "Proven optimal",
    "Most welfare gained over the default effort",
    "Default bounds below this solution",
]
_PROVEN, _ROUNDING = 1e-4, 1e-9


def run(quick: bool) -> Iterator[str]:
    names, seeds, seconds = (_NETWORKS[:1], range(1), 2) if quick else (_NETWORKS, range(10), 60)
    trials = on_each_core(_trial, [(name, seed, seconds) for seed in seeds for name in names])
    yield table(_HEADERS, (_row(name, trials[k :: len(names)]) for k, name in enumerate(names)))


def _trial(name: str, seed: int, seconds: float) -> tuple[float, float, bool]:
    """The gap, the gain over the default effort, and whether that effort's bound was false."""
    case = cases.other_market(cases.real(name), seed)
    usual, proven = gaslmp.clear(case), gaslmp.clear(case, effort="prove", time_limit=seconds)
    assert usual.welfare and usual.bound and proven.welfare and proven.gap is not None
    is_false = usual.bound < proven.welfare * (1 - _ROUNDING)
    return proven.gap, proven.welfare / usual.welfare - 1, is_false


def _row(name: str, trials: list[tuple[float, float, bool]]) -> list[str]:
    gaps, gains, false = zip(*trials, strict=True)
    proven = f"{sum(gap <= _PROVEN for gap in gaps)} of {len(gaps)}"
    spread = percent(statistics.median(gaps)), percent(max(gaps))
    return [name, *spread, proven, percent(round(max(0.0, *gains), 6)), str(sum(false))]
