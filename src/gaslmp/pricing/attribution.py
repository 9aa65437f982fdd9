"""Each price's causes, and why gas flows towards a lower price, from a solution's trace."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from gaslmp.pricing.components import NEGLIGIBLE
from gaslmp.pricing.splitting import TracedSteps
from gaslmp.result.outcome import Attribution, Cause, FallingPrice, Outcome, Trace
from gaslmp.tables.resolved import Floats, Resolved

_MOST_NAMED, _LEAST_SHARE = 4, 0.05
"""The causes that are named for a fall in price, and the least share of it that each must have."""


def with_causes(outcome: Outcome, case: Resolved, steps: Iterable[int]) -> Outcome:
    """The outcome with the causes in these steps. With substeps, each is a mean over its step."""
    trace, fine = outcome.trace, case.in_substeps()
    market_step = fine.market_step
    assert trace is not None
    numbers: dict[Cause, int] = {}
    falling: list[FallingPrice] = []
    amounts = []
    for step in steps:
        substeps = np.flatnonzero(market_step == step)
        graph = TracedSteps(trace, range(substeps[0], substeps[-1] + 1))
        causes, rises = _by_cause(trace, graph)
        sums = graph.at_vertices(rises).reshape(len(substeps), -1, len(causes))
        mean = (sums[:, : len(case["nodes"])] * fine.share_of_step[substeps, None]).sum(axis=0)
        node, cause = np.nonzero(np.abs(mean) > NEGLIGIBLE * trace.usual_price)
        number = np.array([numbers.setdefault(each, len(numbers)) for each in causes], np.intp)
        amounts.append((np.full(len(node), step), node, number[cause], mean[node, cause]))
        if (falls := np.flatnonzero(market_step[trace.falls["step"]] == step)).size:
            parts = graph.along_pipes(rises, len(case["pipes"]))
            pipes = outcome.tables["pipes"]
            # A step's mean flow must run towards a lower mean price too.
            is_falling = pipes["flow"][step] * pipes["price_difference"][step] < 0
            found = {}
            for fall in falls[is_falling[trace.falls["pipe"][falls]]]:
                substep, pipe, amount = (trace.falls[k][fall] for k in ("step", "pipe", "amount"))
                found[pipe] = tuple(_main(causes, parts[substep - substeps[0], pipe] / amount))
            falling += (FallingPrice(case["pipes"].ids[k], step, own) for k, own in found.items())
    columns = map(np.concatenate, zip(*amounts, strict=True))
    flat = dict(zip(("step", "node", "cause", "amount"), columns, strict=True))
    attribution = Attribution(tuple(numbers), flat)
    return replace(outcome, attribution=attribution, falling_prices=tuple(falling))


def _by_cause(trace: Trace, graph: TracedSteps) -> tuple[list[Cause], Floats]:
    """The causes at work, and each arc's rise by cause. What needs pressure has no component."""
    at_work, column = graph.causes, np.zeros(len(trace.causes), np.intp)
    column[at_work] = np.arange(len(at_work))
    sources = [trace.causes[each] for each in at_work]
    named = [*sources, *(replace(each, component="") for each in sources)]
    numbers: dict[Cause, int] = {}
    merged = np.array([numbers.setdefault(each, len(numbers)) for each in named])
    parts = np.vstack([graph.rises(column).T, graph.needs(column).T])
    rises = np.zeros((len(numbers), parts.shape[1]))
    for own in np.flatnonzero(parts.any(axis=1)):
        rises[merged[own]] += parts[own]
    used = np.asarray(rises.any(axis=1))
    used[0] = True
    return [cause for cause, is_used in zip(numbers, used, strict=True) if is_used], rises[used].T


def _main(causes: list[Cause], shares: Floats) -> Iterator[Cause]:
    """Of two that are as strong, what needs the pressure comes before what limits it."""
    has_component = np.array([bool(each.component) for each in causes])
    strongest = np.lexsort((has_component, -shares.round(9)))[:_MOST_NAMED]
    return (causes[each] for each in strongest if shares[each] > _LEAST_SHARE)
