"""The tables of the section on gas quality."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import gaslmp
from benchmarks import cases
from benchmarks.measure import LONGEST_RUN, NONE, duration, table, timed
from benchmarks.quality import pulse
from benchmarks.quality.cases import with_three_gases
from gaslmp import Case


def tables(quick: bool) -> Iterator[str]:
    gaslmp.clear(gaslmp.read("example:hydrogen-blend"))
    markets = {"GasLib-40": cases.gaslib40()}
    if not quick:
        markets |= {name: cases.real(name) for name in ("GasLib-135", "GasLib-582")}
        markets["A day of GasLib-40"] = cases.intraday(cases.gaslib40())
    header = ["Market", "Seed", "One gas", "Three gases", "Ratio", "Status"]
    yield table(header, [row for each in markets.items() for row in _times(*each)])
    header = ["Segment", "Substep", "Arrives after", "Spread", "Stated spread", "Time"]
    yield table(header, _pulses([(10, 60), (5, 30), (2, 10)][: 1 if quick else None]))


def _times(name: str, case: Case) -> Iterator[list[str]]:
    clear = partial(gaslmp.clear, effort="fast", time_limit=LONGEST_RUN)
    one = min(timed(partial(clear, case))[0] for _ in range(3))
    for seed in range(3):
        three, result = timed(partial(clear, with_three_gases(case, seed)))
        times = duration(one), duration(three), f"{three / one:.0f}"
        yield [name, str(seed), *times, f"`{result.status}`"]


def _pulses(meshes: list[tuple[int, int]]) -> Iterator[list[str]]:
    for km, minutes in meshes:
        seconds, result = timed(partial(gaslmp.clear, pulse.pulse_case(km, minutes), effort="fast"))
        hours = *pulse.cleared_pulse(result), pulse.predicted_spread(km, minutes)
        yield [
            f"{km} km",
            f"{minutes} min",
            *(f"{each:.2f} h" for each in hours),
            duration(seconds),
        ]
    seconds, found = timed(partial(pulse.replayed_pulse, result))
    yield ["The replay", NONE, *(f"{each:.2f} h" for each in found), NONE, duration(seconds)]
    yield ["The integral of 1/u", NONE, f"{pulse.transit_hours():.2f} h", NONE, NONE, NONE]
