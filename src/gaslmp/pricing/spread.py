"""How far each price moves among dispatches that are nearly as good as the published one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gaslmp.result.outcome import Columns, Outcome

_SAME = 1e-6
"""Figures are the same if they differ by less than this share of their usual size."""
_COMPARED = ("flow", "quantity", "price")


def with_spread(outcome: Outcome, others: Sequence[Outcome]) -> Outcome:
    """Add each node's spread of prices among these audited outcomes of the same case.

    A dispatch that was found twice counts once, and the published one is not its own witness.
    """
    if not outcome.tables:
        return outcome
    distinct: list[Outcome] = []
    for other in others:
        if other.tables and not any(_is_same(other, seen) for seen in (outcome, *distinct)):
            distinct.append(other)
    if not distinct:
        return outcome
    tables = {name: _with_ends(outcome, distinct, name) for name in ("nodes", "buses")}
    welfares = sorted((each.welfare for each in distinct if each.welfare is not None), reverse=True)
    return replace(outcome, tables={**outcome.tables, **tables}, other_welfares=tuple(welfares))


def _with_ends(outcome: Outcome, others: Sequence[Outcome], table: str) -> Columns:
    own = outcome.tables[table]["price"]
    theirs = np.array([other.tables[table]["price"] for other in others])
    unpriced = np.isnan(theirs).sum(axis=0)
    # A price that no other dispatch gives has nothing to be compared with.
    prices = np.where(unpriced < len(others), np.concatenate([own[None], theirs]), np.nan)
    return {
        **outcome.tables[table],
        "spread_low": np.fmin.reduce(prices),
        "spread_high": np.fmax.reduce(prices),
        "spread_unpriced": unpriced.astype(float),
    }


def _is_same(one: Outcome, other: Outcome) -> bool:
    for name, table in one.tables.items():
        for column in (column for column in _COMPARED if column in table):
            mine, theirs = table[column], other.tables[name][column]
            # One very dear price must not hide a difference in the rest.
            sizes = np.abs(mine[np.isfinite(mine)])
            size = np.median(sizes) if column == "price" and sizes.size else sizes.max(initial=1.0)
            if not np.allclose(mine, theirs, _SAME, _SAME * size, equal_nan=True):
                return False
    return True
