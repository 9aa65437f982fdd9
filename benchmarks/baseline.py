"""gaslmp at `fast` effort against the paper's method, with a pandapipes simulation for scale."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import gaslmp
from benchmarks import cases, paper_model
from benchmarks.measure import NONE, duration, median_seconds, money, table, timed, times
from benchmarks.simulation import pandapipes_python, simulate
from gaslmp import Case, Result
from gaslmp.api.result import tables_of

_BASELINE = "The paper's method"


def run(quick: bool) -> Iterator[str]:
    markets = {"GasLib-40": cases.gaslib40(), "GasLib-135": cases.national(135)}
    rows = [
        [name, *row]
        for name, case in markets.items()
        for row in (*_clearings(case, 3 if quick else 21), _simulation(case))
    ]
    headers = ["Network", "Method", "Time", "Speed against the paper's", "Solved", "Mean welfare"]
    yield table(headers, rows)


def _clearings(case: Case, count: int) -> Iterator[list[str]]:
    market, other = (gaslmp.Market(case, effort="fast") for _ in range(2))
    methods: dict[str, Any] = {
        _BASELINE: paper_model.solve,
        "gaslmp, cold": partial(gaslmp.clear, effort="fast"),
        "gaslmp, warm": market.clear,
        "gaslmp, cold, with every component": lambda own: _whole(gaslmp.clear(own, effort="fast")),
        "gaslmp, warm, with every component": lambda own: _whole(other.clear(own)),
    }
    runs: dict[str, list[tuple[float, Any]]] = {name: [] for name in methods}
    for method in methods.values():
        method(case)  # Loads its libraries, and gives the warm market its start.
    # The methods take turns, so that a slow spell of the machine falls on all of them.
    for seed in range(count):
        for name, method in methods.items():
            runs[name].append(timed(partial(method, cases.with_bids_moved(case, seed))))
    for name, own in runs.items():
        welfares = [found.welfare for _, found in own if found.welfare is not None]
        yield [
            name,
            duration(median_seconds(own)),
            times(median_seconds(runs[_BASELINE]) / median_seconds(own)),
            f"{len(welfares)} of {count}",
            money(sum(welfares) / count if len(welfares) == count else None),
        ]


def _whole(result: Result) -> Result:
    tables_of(result)
    return result


def _simulation(case: Case) -> list[str]:
    row = ["pandapipes, one simulation", "not installed", NONE, NONE, NONE]
    if python := pandapipes_python():
        # pandapipes takes roughness and no friction factor, so the point must be cleared with it.
        rough = case.with_values("pipes", "roughness", 0.05, "mm")
        result = gaslmp.clear(rough, effort="fast", units="si")
        with tempfile.TemporaryDirectory() as folder:
            try:
                row[1] = duration(simulate(python, result, Path(folder))["seconds"])
            except RuntimeError as error:
                if "PipeflowNotConverged" not in str(error):
                    raise
                row[1] = "did not converge"
    return row
