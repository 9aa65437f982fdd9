"""National networks with their stations' real limits, at the default effort."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from benchmarks import cases
from benchmarks.measure import clear_alone, duration, megabytes, money, percent, table


def run(quick: bool) -> Iterator[str]:
    names = list(cases.REAL)[: 1 if quick else None]
    yield table(["Network", "Status", "Welfare", "Gap", "Time", "Memory"], map(_row, names))


def _row(name: str) -> list[str]:
    run = clear_alone(partial(cases.real, name))
    figures = [money(run.welfare), percent(run.gap), duration(run.seconds), megabytes(run.memory)]
    return [name, run.status, *figures]
