"""Hourly markets: against default Ipopt, on a national network, and over ten days."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from benchmarks import cases, paper_model
from benchmarks.measure import NONE, clear_alone, duration, megabytes, money, table, timed, times
from gaslmp import Case

_IPOPT_SECONDS = 120.0


def run(quick: bool) -> Iterator[str]:
    size = 40 if quick else 135
    headers = [f"GasLib-{size}, 24 hours", "Status", "Welfare", "Time", "Speed against Ipopt"]
    yield table(headers, _against_ipopt(size))
    horizons = [(40, 2)] if quick else [(40, 1), (40, 2), (40, 5), (40, 10)]
    rows = (_horizon(size, days) for size, days in horizons)
    yield table(["Network", "Hours", "Status", "Time", "Time for each day", "Memory"], rows)


def hourly(size: int, days: int) -> Case:
    return cases.intraday(cases.gaslib40() if size == 40 else cases.national(size), days)


def _against_ipopt(size: int) -> Iterator[list[str]]:
    ours = clear_alone(partial(hourly, size, 1), "fast")
    seconds, theirs = timed(partial(paper_model.solve, hourly(size, 1), ours.modes, _IPOPT_SECONDS))
    yield ["Default Ipopt", theirs.status, money(theirs.welfare), duration(seconds), times(1)]
    speed = ("" if theirs.welfare is not None else "over ") + times(seconds / ours.seconds)
    figures = [money(ours.welfare), duration(ours.seconds), speed if ours.audited else NONE]
    yield ["gaslmp", ours.status, *figures]


def _horizon(size: int, days: int) -> list[str]:
    run = clear_alone(partial(hourly, size, days), "fast")
    figures = [duration(run.seconds), duration(run.seconds / days), megabytes(run.memory)]
    return [f"GasLib-{size}", str(24 * days), run.status, *figures]
