"""Studies: real nominations, every outage, a second worker, and memory as scenarios grow."""

from __future__ import annotations

import math
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import psutil

import gaslmp
from benchmarks import cases
from benchmarks.measure import (
    LONGEST_RUN,
    alone,
    duration,
    megabytes,
    peak_memory,
    table,
    timed,
    times,
)
from gaslmp.formats.gaslib import Nominations

Arguments = dict[str, Any]


@dataclass(frozen=True)
class _Run:
    statuses: Counter[str] = field(default_factory=Counter)
    seconds: float = math.nan
    memory: float = math.nan
    worker_memory: float = math.nan

    @property
    def outcome(self) -> str:
        counts = (f"{count:,} {status}" for status, count in self.statuses.most_common())
        return ", ".join(counts) or f"stopped at {LONGEST_RUN} s"


def run(quick: bool) -> Iterator[str]:
    days = partial(_nominations, 32 if quick else None)
    one, two = (_study(days, "fast", workers) for workers in (1, 2))
    runs = {
        ("GasLib-134, daily nominations", "fast", "1"): one,
        ("GasLib-134, daily nominations", "fast", "2"): two,
        ("GasLib-134, daily nominations", "normal", "2"): _study(days, "normal", 2),
    }
    if not quick:
        runs["GasLib-135, every outage", "fast", "2"] = _study(_outages, "fast", 2)
    rows = [[*key, run.outcome, duration(run.seconds)] for key, run in runs.items()]
    yield table(["Study", "Effort", "Workers", "Scenarios", "Time"], rows)
    yield f"Two workers against one: {times(one.seconds / two.seconds)} the speed."
    counts = (50, 500) if quick else (1_000, 10_000)
    sized = (_study(partial(_scenarios, count), "fast", 2) for count in counts)
    yield table(
        ["Scenarios of 40 nodes", "Time", "Memory of the study", "Memory of a worker"],
        (
            [run.outcome, duration(run.seconds), *map(megabytes, (run.memory, run.worker_memory))]
            for run in sized
        ),
    )


def _nominations(most: int | None, scratch: Path) -> Arguments:
    source = cases.GASLIB_134
    if most is not None:
        for name, file in islice(Nominations(source, None).files.items(), most):
            (scratch / f"{name}.scn").write_bytes(file.read_bytes())
        source = scratch
    network = gaslmp.read(cases.GASLIB_134)
    return {"case": network, "nominations": source, "overlays": cases.gaslib134_prices()}


def _outages(scratch: Path) -> Arguments:
    return {"case": cases.national(135), "outages": True}


def _scenarios(count: int, scratch: Path) -> Arguments:
    return {"case": cases.with_scenarios(cases.synthetic(40), count)}


def _study(build: Callable[[Path], Arguments], effort: str, workers: int) -> _Run:
    return alone(partial(_measured, build, {"effort": effort, "workers": workers})) or _Run()


def _measured(build: Callable[[Path], Arguments], options: Arguments) -> _Run:
    peaks: list[float] = []

    def weigh_workers(done: int, total: int) -> None:
        if done == total:
            peaks.extend(peak_memory(child.pid) for child in psutil.Process().children())

    with tempfile.TemporaryDirectory() as name:
        arguments: Arguments = build(Path(name)) | options | {"out": Path(name) / "out"}
        seconds, study = timed(partial(gaslmp.study, progress=weigh_workers, **arguments))
        memory = peak_memory()
        return _Run(Counter(study.summary["status"]), seconds, memory, max(peaks))
