"""National days: three markets on each network, under a time limit, and saved."""

from __future__ import annotations

import math
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import gaslmp
from benchmarks import cases, coupled
from benchmarks.measure import (
    alone,
    clear_alone,
    duration,
    megabytes,
    money,
    peak_memory,
    table,
    timed,
)
from gaslmp import Case

_GRID, _LARGEST = "GasLib-582 and 118 buses", "GasLib-2607"
_LIMITS = (2.0, 10.0)


def run(quick: bool) -> Iterator[str]:
    names = ["GasLib-135", "GasLib-582", _GRID, _LARGEST][: 1 if quick else None]
    yield table(["Network", "Median time", "Longest", "Welfare of each market"], map(_three, names))
    headers = ["Network", *(f"With a time limit of {limit:g} s" for limit in _LIMITS)]
    yield table(headers, ([name, *(alone(partial(_limited, name)) or [])] for name in names))
    headers = [f"The day of {names[-1]}", "Size", "Time to save", "Memory so far"]
    rows, seconds = alone(partial(_saved, names[-1])) or ([], math.nan)
    yield table(headers, rows)
    yield f"`gaslmp explain` answers from the `.gaslmp` file in {duration(seconds)}."


def day(name: str, seed: int | None = None) -> Case:
    """Without a seed, the network's usual market."""
    steady = cases.real("GasLib-582" if name == _GRID else name)
    hourly = cases.intraday(steady if seed is None else cases.other_market(steady, seed))
    return coupled.with_grid(hourly) if name == _GRID else hourly


def _three(name: str) -> list[str]:
    runs = [clear_alone(partial(day, name, seed), "fast") for seed in (None, 0, 1)]
    seconds = [each.seconds for each in runs]
    welfares = (money(each.welfare) if each.audited else each.status for each in runs)
    return [name, duration(statistics.median(seconds)), duration(max(seconds)), "; ".join(welfares)]


def _limited(name: str) -> list[str]:
    gaslmp.clear(gaslmp.read("example:evening-peak"))  # Loads the solver, which no limit counts.
    runs = (timed(partial(gaslmp.clear, day(name), time_limit=limit)) for limit in _LIMITS)
    return [f"{result.status} after {duration(seconds)}" for seconds, result in runs]


def _saved(name: str) -> tuple[list[list[str]], float]:
    result, rows = gaslmp.clear(day(name), effort="fast"), []
    with tempfile.TemporaryDirectory() as folder:
        for path in (compact := Path(folder) / "day.gaslmp"), Path(folder) / "day.json":
            seconds, _ = timed(partial(result.write, path))
            figures = megabytes(path.stat().st_size), duration(seconds), megabytes(peak_memory())
            rows.append([f"`{path.suffix}`", *figures])
        node = result.prices.dropna().sort_values().index[-1][1]
        command = [sys.executable, "-m", "gaslmp", "explain", str(compact), node]
        return rows, timed(partial(subprocess.run, command, capture_output=True, check=True))[0]
