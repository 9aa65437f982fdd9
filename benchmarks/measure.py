"""Clocks, memory, and the Markdown that the figures are printed in."""

from __future__ import annotations

import math
import multiprocessing
import os
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeVar

import gaslmp
from gaslmp import Case
from gaslmp.clearing.problem.options import Effort
from gaslmp.solver.core.cores import usable_cores

T = TypeVar("T")

NONE = "–"
# So that one stuck clearing cannot hold up the rest.
LONGEST_RUN = 300


def timed(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    value = work()
    return time.perf_counter() - start, value


def median_seconds(runs: Iterable[tuple[float, object]]) -> float:
    return statistics.median(seconds for seconds, _ in runs)


def peak_memory(process: int | str = "self") -> float:
    """In bytes, on Linux. `getrusage` would count the peak of the process's parent too."""
    status = Path(f"/proc/{process}/status")
    rows = status.read_text().splitlines() if status.exists() else []
    return next((1024.0 * int(row.split()[1]) for row in rows if "VmHWM" in row), math.nan)


def alone(work: Callable[[], T]) -> T | None:
    """In a new process, so that its memory is its own. None if it takes too long."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(work).get(LONGEST_RUN)
        except multiprocessing.TimeoutError:
            return None


def on_each_core(work: Callable[..., T], arguments: Iterable[tuple[object, ...]]) -> list[T]:
    """In a process for each core, each of which keeps to one thread."""
    with multiprocessing.get_context("spawn").Pool(usable_cores(), _keep_to_one_thread) as pool:
        return pool.starmap(work, arguments, 1)


def _keep_to_one_thread() -> None:
    os.environ["GASLMP_THREADS"] = "1"


@dataclass(frozen=True)
class Clearing:
    status: str
    seconds: float = math.nan
    memory: float = math.nan
    welfare: float | None = None
    gap: float | None = None
    modes: dict[str, str] = field(default_factory=dict)
    """Of the compressors."""

    @property
    def audited(self) -> bool:
        return self.welfare is not None


def clear_alone(build: Callable[[], Case], effort: Effort = "normal") -> Clearing:
    """The time leaves out reading the case. The memory is the whole process's."""
    return alone(partial(_clear, build, effort)) or Clearing(f"stopped at {LONGEST_RUN} s")


def _clear(build: Callable[[], Case], effort: Effort) -> Clearing:
    seconds, result = timed(partial(gaslmp.clear, build(), effort=effort))
    memory, stations = peak_memory(), result.compressors.reset_index()
    modes = dict(zip(stations["id"], stations["mode"], strict=True))
    return Clearing(result.status, seconds, memory, result.welfare, result.gap, modes)


def duration(seconds: float) -> str:
    if math.isnan(seconds):
        return NONE
    return f"{_digits(1e3 * seconds)} ms" if seconds < 1 else f"{_digits(seconds)} s"


def megabytes(size: float) -> str:
    return NONE if math.isnan(size) else f"{size / 1e6:,.0f} MB"


def times(ratio: float) -> str:
    return NONE if math.isnan(ratio) else f"{_digits(ratio)}×"


def percent(share: float | None) -> str:
    return NONE if share is None else f"{100 * share:.2g}%" if share < 0.1 else f"{share:.0%}"


def money(welfare: float | None) -> str:
    return NONE if welfare is None or math.isnan(welfare) else f"{welfare:,.0f}"


def _digits(value: float) -> str:
    return f"{value:.3g}" if value < 100 else f"{value:,.0f}"


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(cells)} |" for cells in (headers, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(headers), *lines[1:]])
