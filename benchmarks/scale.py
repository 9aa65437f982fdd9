"""A synthetic network against one ten times its size."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from benchmarks import cases
from benchmarks.measure import clear_alone, duration, megabytes, table, times


def run(quick: bool) -> Iterator[str]:
    sizes = (400, 4_000) if quick else (4_000, 40_000)
    small, large = (clear_alone(partial(cases.synthetic, size), "fast") for size in sizes)
    rows = [
        [f"{size:,}", run.status, duration(run.seconds), megabytes(run.memory)]
        for size, run in zip(sizes, (small, large), strict=True)
    ]
    growth = [times(large.seconds / small.seconds), times(large.memory / small.memory)]
    yield table(["Nodes", "Status", "Time", "Memory"], [*rows, [times(10), "", *growth]])
