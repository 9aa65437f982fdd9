"""Conflicts that need no solve: limits that cross, and an island that cannot balance.

Each is a proof that the market is infeasible.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gaslmp.elements.order import Orders
from gaslmp.model.bounds import Rank
from gaslmp.model.formulation import Formulation
from gaslmp.model.network import Mode
from gaslmp.solver.core.arrays import Flags, Floats, Indices, sum_at
from gaslmp.solver.core.graphs import components
from gaslmp.solver.core.program import Program

CLEARLY, BEYOND_ROUNDING = 1e-7, 1e-12
"""Shares of the figures in conflict. Between the two, a solve may still meet its tolerance."""


class Violations(NamedTuple):
    """Entries of the limits, and how far each alone must give, in the program's scale; else 0."""

    entries: Indices
    amounts: Floats
    conflict: Indices
    """A label that the entries of one conflict share."""


def plain_conflicts(formulation: Formulation, tolerance: float) -> Violations:
    program = formulation.limits.unconditional(formulation.bare)
    found = [
        _crossing(formulation, program, tolerance),
        *_unbalanced(formulation, program, tolerance),
    ]
    return Violations(*map(np.concatenate, zip(*found, strict=True)))


def _crossing(formulation: Formulation, program: Program, tolerance: float) -> Violations:
    limits = formulation.limits
    lower, upper = program.lower[limits.variable], program.upper[limits.variable]
    amount = np.where(limits.is_upper, lower - limits.bound, limits.bound - upper)
    crosses = (amount > tolerance * np.abs(limits.bound)) & (limits.switch < 0)
    entries = np.flatnonzero(crosses & (limits.rank <= Rank.TRADE))
    entries = entries[np.argsort(limits.variable[entries], kind="stable")]
    return Violations(entries, amount[entries], limits.variable[entries])


def _unbalanced(
    formulation: Formulation, program: Program, tolerance: float
) -> Iterator[Violations]:
    """The islands whose firm bids exceed all their supply over the horizon, or the reverse."""
    network, orders = formulation.network, formulation.network.case["orders"]
    sells, serving = orders["side"] == "offer", orders["in_service"].any(axis=0)
    if np.any(orders.columns.get("measure")):  # Masses and volumes of mixtures do not add up.
        return
    if not (((orders["min"] > 0) | (orders["total_min"] > 0)) & serving).any():
        return
    passive, active, count = network.passive, network.active, network.vertices
    joins = active.allowed[: Mode.CLOSED].any(axis=0)
    ends = (
        np.append(passive.start, active.start[joins]),
        np.append(passive.end, active.end[joins]),
    )
    island = components(count, *ends)
    place, (least, most) = island[orders.links["node"]], _masses(formulation, program)
    # What is needed may be a difference, such as a `min` less its curtailment, and all rounding.
    rounding = BEYOND_ROUNDING * formulation.scaling.flow * formulation.step_seconds.sum()
    for is_short, room in zip((True, False), formulation.room, strict=True):
        firm = sells != is_short
        needed = sum_at(place, np.where(firm, least, 0.0), count)
        offered = sum_at(place, np.where(firm, 0.0, most), count)
        shortfall = needed - offered - sum_at(island, room, count)
        for short in np.flatnonzero(shortfall > tolerance * needed + rounding):
            yield _orders_in_conflict(formulation, program, place == short, firm, shortfall[short])


def _masses(formulation: Formulation, program: Program) -> tuple[Floats, Floats]:
    """The least and the most that each order can trade over the horizon."""
    variables, seconds = formulation.part(Orders), formulation.step_seconds
    lower, upper = formulation.values(program.lower), formulation.values(program.upper)
    by_step = np.array([variables.flows.means(lower), variables.flows.means(upper)]) * seconds
    least, most = by_step.sum(axis=1)
    for totals in variables.totals:
        low, high = np.add.reduceat(by_step[:, :, totals.rows], totals.first_steps, axis=1)
        least[totals.rows] = np.maximum(low, lower[totals.variables]).sum(axis=0)
        most[totals.rows] = np.minimum(high, upper[totals.variables]).sum(axis=0)
    least[variables.curtailable] -= (variables.curtailment.means(upper) * seconds).sum(axis=0)
    return np.maximum(least, 0.0), most


def _orders_in_conflict(
    formulation: Formulation, program: Program, on_island: Flags, firm: Flags, shortfall: float
) -> Violations:
    """The firm side's minima and the other side's maxima, the largest first."""
    limits, variables = formulation.limits, formulation.part(Orders)
    order, mass = np.full(len(program.cost), -1), formulation.scales.variable.copy()
    flows, totalled = variables.flows, np.zeros(len(firm), dtype=bool)
    order[flows.variables] = flows.owners.row
    for totals in variables.totals:
        order[totals.variables], totalled[totals.rows] = totals.rows, True
    mass[flows.variables] *= formulation.step_seconds * flows.share
    owner, mass = order[limits.variable], mass[limits.variable]
    counts = (
        (owner >= 0) & on_island[owner] & (firm[owner] != limits.is_upper) & (limits.stated > 0)
    )
    entries = np.flatnonzero(counts)
    entries = entries[np.lexsort((-(limits.bound * mass)[entries], limits.is_upper[entries]))]
    amount = shortfall / mass[entries]
    # Where an order has a total too, either limit may stand in for the other.
    alone = ~totalled[owner[entries]] | (np.bincount(owner[entries])[owner[entries]] == 1)
    alone &= limits.is_upper[entries] | (amount <= limits.bound[entries] * (1 + BEYOND_ROUNDING))
    label = np.repeat(-1 - entries[:1], len(entries))
    return Violations(entries, np.where(alone, amount, 0.0), label)
