"""Real networks as given, and after each change that should change no price."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from benchmarks import cases
from benchmarks.awkward import changes
from benchmarks.awkward.cleared import Cleared, clear
from benchmarks.measure import NONE, money, on_each_core, percent, table

_HEADERS = [
    "Network",
    "As given",
    "Idle offers",
    "Totals",
    "A dearer bid",
    "1e9 for no limit",
    "Shuffled rows",
]


def run(quick: bool) -> Iterator[str]:
    yield table(
        _HEADERS, on_each_core(row, [(name,) for name in cases.REAL][: 1 if quick else None])
    )


def row(name: str) -> list[str]:
    case = cases.real(name)
    given = clear(case)
    if given.welfare is None:
        return [name, given.status, *[NONE] * 5]
    bid = changes.filled_bid(given)
    restated = (
        changes.with_idle_offers(case),
        changes.with_totals(case),
        bid and changes.with_dearer_bid(case, bid),
        changes.with_remote_limits(case),
        changes.shuffled(case),
    )
    cells = [_compared(given, clear(each)) if each else NONE for each in restated]
    return [name, f"{given.status}, {money(given.welfare)}", *cells]


def _compared(before: Cleared, after: Cleared) -> str:
    if before.welfare is None or after.welfare is None:
        return after.status
    gain = after.welfare - before.welfare - _repricing(before, after)
    old, new = before.tables["nodes"], after.tables["nodes"]["price"]
    nearest = np.clip(new, old["price_low"], old["price_high"])
    moved = float(np.mean(~np.isclose(new, nearest, rtol=0.01)[~np.isnan(old["price"])]))
    return f"{round(100 * gain / before.welfare, 3) + 0.0:+.3f}%, {percent(moved)}"


def _repricing(before: Cleared, after: Cleared) -> float:
    """What the trades gain from their own prices having changed."""
    old, new = (each.case.resolve()["orders"] for each in (before, after))
    kept = np.isin(new.ids, old.ids)
    gain = (new["price"][:, kept] - old["price"]) * after.tables["orders"]["quantity"][:, kept]
    return float(after.case.resolve().horizon.seconds @ gain.sum(axis=1))
