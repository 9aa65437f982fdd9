"""The errors of hourly prices against a refined reference, and what it costs to cut them."""

from __future__ import annotations

import statistics
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

import gaslmp
from benchmarks import cases
from benchmarks.accuracy import order
from benchmarks.accuracy.days import day
from benchmarks.measure import NONE, duration, on_each_core, percent, table, timed
from gaslmp import Case, Market, Result
from gaslmp.result.price_errors import error_shares
from gaslmp.tables.resolved import Floats

_REFERENCE, _REFERENCE_SECONDS = 0.003, 30.0
_SEEDS = 52
"""Two of them are infeasible."""
_NAMED: dict[str, Callable[[], Case]] = {
    "One pipe": partial(gaslmp.read, cases.MARKETS / "coarse-step"),
    "evening-peak": partial(gaslmp.read, "example:evening-peak"),
    "DTU day": partial(gaslmp.read, cases.GASLIB.parent / "coupled/dtu/24-bus"),
}


class Errors(NamedTuple):
    """For each price, as shares."""

    stated: Floats
    true: Floats
    of_reference: Floats
    """How far the reference's last refinement moved it."""


def run(quick: bool) -> Iterator[str]:
    named = list(_NAMED)[: 1 if quick else None]
    rows = [
        _row(name, [_errors(gaslmp.clear(_NAMED[name]()), _named_reference(name))])
        for name in named
    ]
    found = on_each_core(_of_day, [(seed,) for seed in range(1 if quick else _SEEDS)])
    settled = [each for each in found if each and np.nanmax(each.of_reference) <= 0.01]
    others = [each for each in found if each and np.nanmax(each.of_reference) > 0.01]
    rows.append(_row(f"{len(settled)} seeded days whose reference is within 1%", settled))
    rows += [_row(f"{len(others)} whose reference still moves", others)] if others else []
    unreferenced = sum(each is None for each in found)
    rows.append([f"{unreferenced} without a dispatch or a reference", *[NONE] * 5])
    headers = ["Market", "`step_error`", "True error", "Prices over 1% off"]
    yield table([*headers, "Of those, within a factor of 2", "Least `step_error` / true"], rows)
    yield table(["Market", "Without the estimate", "With it", "Added"], _costs(quick))
    yield table(["Market", "`--accuracy 0.01`", "`step_error`", "True error"], map(_refined, named))
    yield table(["Market", "Figure", "Order from 1, 2, 4 pairs", "From 2, 4, 8"], _orders(quick))


def _of_day(seed: int) -> Errors | None:
    result = gaslmp.clear(case := day(seed))
    if result.step_error is None:
        return None
    held = partial(gaslmp.clear, effort="fast", modes_from=result, time_limit=_REFERENCE_SECONDS)
    return _errors(result, held(case, accuracy=_REFERENCE))


@cache
def _named_reference(name: str) -> Result:
    return gaslmp.clear(_NAMED[name](), effort="fast", accuracy=_REFERENCE)


def _errors(result: Result, reference: Result) -> Errors | None:
    """None if there is no reference: the market needed refining, and could not be refined."""
    if reference.step_error is None or (
        reference.step_error > _REFERENCE and reference.substeps.empty
    ):
        return None
    return Errors(_shares(result), _shares(result, reference), _shares(reference))


def _shares(result: Result, reference: Result | None = None) -> Floats:
    """Of each price: its distance from the reference's, or else its stated error."""
    shares = []
    for name in ("nodes", "buses"):
        own = getattr(result, name)
        other = (
            own["price"] + own["price_error"]
            if reference is None
            else getattr(reference, name)["price"]
        )
        shares.append(
            error_shares(own["price"].to_numpy(), (own["price"] - other).abs().to_numpy())
        )
    return np.concatenate(shares)


def _row(name: str, found: Sequence[Errors | None]) -> list[str]:
    known = [each for each in found if each]
    stated, true = (np.concatenate([each[k] for each in known]) for k in (0, 1))
    ratios = (stated / np.fmax(true, 0.01))[true > 0.01]
    within = percent(float(np.mean((ratios >= 0.5) & (ratios <= 2)))) if len(ratios) else NONE
    worst = np.array([[np.nanmax(each.stated), np.nanmax(each.true)] for each in known])
    of_worst = [own / truth for own, truth in worst if truth > _REFERENCE]
    least = f"{min(of_worst):.2f}" if of_worst else NONE
    least += f", under half on {count}" if (count := sum(each < 0.5 for each in of_worst)) else ""
    medians = (percent(float(each)) for each in np.median(worst, axis=0))
    return [name, *medians, f"{len(ratios):,}", within, least]


def _costs(quick: bool) -> Iterator[list[str]]:
    markets = {"evening-peak": _NAMED["evening-peak"]()}
    markets |= {} if quick else {"A day of GasLib-135": cases.intraday(cases.national(135))}
    for name, case in markets.items():
        runs = [
            [
                timed(partial(Market(case)._clear, case, case.resolve(), None, measures))[0]
                for measures in (False, True)
            ]
            for _ in range(1 if quick else 3)
        ]
        without, whole = map(statistics.median, zip(*runs, strict=True))
        yield [name, duration(without), duration(whole), percent(whole / without - 1)]


def _refined(name: str) -> list[str]:
    seconds, result = timed(partial(gaslmp.clear, _NAMED[name](), accuracy=0.01))
    true = float(np.nanmax(_shares(result, _named_reference(name))))
    return [name, duration(seconds), percent(result.step_error), percent(true)]


def _orders(quick: bool) -> Iterator[list[str]]:
    plant, peak = order.ramping_plant(), _NAMED["evening-peak"]()
    measured = [
        ("A ramping plant", plant, "price", 1.0),
        ("A ramping plant", plant, "pressure", 1.0),
    ]
    measured += [] if quick else [("evening-peak", peak, "price", share) for share in (0.5, 1.0)]
    for name, case, column, share in measured:
        found = order.orders(case, column, (1, 2, 4, 8), share)
        yield [
            name,
            f"{'Worst' if share == 1 else 'Median'} {column}",
            *(f"{each:.1f}" for each in found),
        ]
