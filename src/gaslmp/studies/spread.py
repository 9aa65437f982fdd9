"""How each node's price is spread over the scenarios."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from gaslmp.result.measures import rounded
from gaslmp.result.price_ranges import is_ranged
from gaslmp.studies.job import Answer
from gaslmp.studies.plan import StudyPlan
from gaslmp.tables.resolved import Floats, Indices

# Percentiles need all of a node's prices at once, so the nodes are taken in blocks of this many.
_MOST_PRICES = 1_000_000
_PERCENTILES = {"min": 0, "p5": 5, "median": 50, "p95": 95, "max": 100}


def spread(plan: StudyPlan, answers: Iterable[Answer]) -> Iterator[dict[str, Any]]:
    if not (count := len(plan.nodes)):
        return
    steps = [answer.nodes.shape[1] // count for answer in answers]
    owner = np.repeat(np.arange(len(steps)), steps)
    width = max(1, _MOST_PRICES // max(1, len(owner)))
    for start in range(0, count, width):
        block = slice(start, start + width)
        prices, ranged = _gathered(answers, count, block, len(owner))
        for node, own, not_unique in zip(plan.nodes[block], prices.T, ranged, strict=True):
            statistics = _statistics(own, owner, plan.scenarios.names)
            yield {"node": node, "not_unique": int(not_unique), **statistics}


def _gathered(
    answers: Iterable[Answer], count: int, block: slice, rows: int
) -> tuple[Floats, Indices]:
    """The block's prices, and in how many scenarios each node has a range and no single price."""
    width = len(range(count)[block])
    prices, ranged, row = np.empty((rows, width)), np.zeros(width, dtype=np.intp), 0
    for answer in answers:
        if answer.nodes.size:
            price, low, high = answer.nodes[:3].reshape(3, -1, count)
            prices[row : row + len(price)] = price[:, block]
            ranged += is_ranged(price, low, high)[:, block].any(axis=0)
            row += len(price)
    return prices, ranged


def _statistics(prices: Floats, owner: Indices, names: Sequence[str]) -> dict[str, Any]:
    priced = np.isfinite(prices)
    prices, owner = prices[priced], owner[priced]
    if not prices.size:
        return {"scenarios": 0}
    # About the first price, so that one that never moves has a deviation of exactly 0.
    moves = prices - prices[0]
    percentiles = np.percentile(prices, list(_PERCENTILES.values()))
    values = rounded(np.array([*percentiles, prices[0] + moves.mean(), moves.std()]))
    return {
        "scenarios": len(np.unique(owner)),
        **dict(zip([*_PERCENTILES, "mean", "std"], values.tolist(), strict=True)),
        "min_scenario": names[owner[prices.argmin()]],
        "max_scenario": names[owner[prices.argmax()]],
    }
