"""An order's totals: total_min ≤ Σ q·seconds over each `total_period` ≤ total_max.

A period that the horizon covers only in part has that part of the totals.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from gaslmp.model.bounds import LOWER, UPPER, Owners, Rank
from gaslmp.model.builder import ModelBuilder
from gaslmp.tables.resolved import Floats, Indices, Resolved
from gaslmp.tables.rows import Rows


@dataclass(frozen=True)
class Totals:
    """Of the orders that have one kind of period."""

    rows: Indices
    first_steps: Indices
    variables: Indices
    """With a row for each period."""
    law: Indices
    """With a row for each step."""


def write_totals(model: ModelBuilder, accepted: Indices) -> Iterator[Totals]:
    orders, horizon = model.case["orders"], model.case.horizon
    limited = ((orders["total_min"] > 0) | np.isfinite(orders["total_max"])).any(axis=0)
    for kind in sorted(set(orders["total_period"][limited])):
        period, share = horizon.periods(kind)
        first = np.searchsorted(period, np.arange(len(share)))
        least, most = (orders[name][first] * share[:, None] for name in ("total_min", "total_max"))
        # An order that is out of service for a whole period owes nothing in it.
        trades = np.logical_or.reduceat(orders["in_service"], first)
        binds = ((least > 0) | np.isfinite(most)).any(axis=0) & trades.any(axis=0)
        if not len(rows := np.flatnonzero(binds & (orders["total_period"] == kind))):
            continue
        least, most = (least * trades)[:, rows], most[:, rows]
        total = model.builder.variables(least.shape, model.scaling.flow * horizon.seconds.mean())
        law = model.builder.equate((1.0, total))[period]
        model.builder.add(law, (-model.seconds, accepted[:, rows]))
        for at, step in enumerate(first.tolist()):
            add = partial(
                model.limits.add, Owners("orders", rows), rank=Rank.TRADE, first_step=step
            )
            add("total_min", total[at : at + 1], LOWER, least[at], when=least[at] > 0)
            add("total_max", total[at : at + 1], UPPER, most[at])
        yield Totals(rows, first, total, law)


def steady_limits(case: Resolved) -> tuple[Floats, Floats]:
    """The least and the greatest flow that each order's limits allow if it never changes."""
    orders, even = case["orders"], even_flows(case)
    least = np.maximum(orders["min"], orders["total_min"] * even)
    return least, np.minimum(orders["max"], orders["total_max"] * even)


def even_flows(case: Resolved) -> Floats:
    """For each step and order, the steady flow that makes up one unit of its totals."""
    orders, horizon = case["orders"], case.horizon
    flows = np.empty((horizon.steps, len(orders)))
    for kind in set(orders["total_period"]):
        period, share = horizon.periods(kind)
        even = share / np.bincount(period, horizon.seconds)
        flows[:, orders["total_period"] == kind] = even[period, None]
    return flows


def check_totals(rows: Rows) -> None:
    for name in (name for name in ("total_min", "total_max") if len(rows[name]) > 1):
        for kind in sorted(set(rows["total_period"])):
            period, noun = rows.context.timeline.horizon.periods(kind)[0], kind.replace("_", " ")
            changed = rows[name] != rows[name][np.searchsorted(period, period)]
            message = f"{{id}} changes its {name} within a {noun}, so only the first value counts."
            remedy = f"Change it when a {noun} starts."
            rows.warn(changed & (rows["total_period"] == kind), name, message, remedy)
