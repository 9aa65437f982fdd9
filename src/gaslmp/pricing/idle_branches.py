"""Prices on an idle branch that could as well be joined to the network somewhere else.

A node between an open valve and a closed one has the price of the open side. With the two modes
swapped it would have the other side's, at the same welfare. No change of one mode shows that.
"""

from __future__ import annotations

import numpy as np

from gaslmp.model.network import Mode
from gaslmp.model.state import Prices, State
from gaslmp.solver.core.arrays import Flags, Indices
from gaslmp.solver.core.graphs import components
from gaslmp.solver.core.tolerances import NO_FLOW, SAME_PRICE


def with_other_joins(state: State) -> Prices:
    """The nodes' prices, with ranges that reach to the prices across their closed elements."""
    formulation, active, nodal = state.formulation, state.network.active, state.nodal
    possible = np.asarray(formulation.possible_modes[formulation.switch].any(axis=0)).T
    is_closed = ((state.modes == Mode.CLOSED) & active.in_service).any(axis=0)
    if not is_closed.any():
        return nodal
    branch, nodes = _idle_branches(state, possible[Mode.CLOSED]), nodal.price.shape[1]
    least, most = np.full((2, len(branch) + 1, len(nodal.price)), np.nan)
    ends = active.start, active.end
    for passes, (tail, head) in zip(active.directions(), (ends, ends[::-1]), strict=True):
        could_open = is_closed & (passes & possible).any(axis=0)
        # Gas would come from the cheapest neighbour, and go to the dearest.
        for extreme, pick, own, other in (
            (least, np.fmin, head, tail),
            (most, np.fmax, tail, head),
        ):
            joins = could_open & (branch[own] >= 0) & (branch[other] < 0) & (other < nodes)
            pick.at(extreme, branch[own[joins]], nodal.price.T[other[joins]])
    least, most = least[branch[:nodes]].T, most[branch[:nodes]].T
    rounding = SAME_PRICE * formulation.usual_price
    falls, rises = least < nodal.low - rounding, most > nodal.high + rounding
    low, high = np.where(falls, least, nodal.low), np.where(rises, most, nodal.high)
    return Prices(nodal.price, low, high, nodal.is_exact & ~falls & ~rises)


def _idle_branches(state: State, can_close: Flags) -> Indices:
    """A label for each vertex that closing idle elements would cut off. The others have −1."""
    network, formulation = state.network, state.formulation
    start = np.append(network.passive.start, network.active.start)
    end = np.append(network.passive.end, network.active.end)
    flows = np.hstack([formulation.passive.flow, formulation.active.flow])
    carries = (np.abs(state.values / formulation.scales.variable)[flows] > NO_FLOW).any(axis=0)
    holds = carries | np.append(np.ones(len(network.passive), dtype=bool), ~can_close)
    group = components(network.vertices, start[holds], end[holds])
    is_idle = ~np.isin(group, group[start[carries]])
    within = is_idle[start] & is_idle[end]
    return np.where(is_idle, components(network.vertices, start[within], end[within]), -1)
