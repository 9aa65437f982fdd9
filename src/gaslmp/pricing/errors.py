"""How far published prices are from those of the same market on another mesh."""

from __future__ import annotations

import numpy as np

from gaslmp.model.state import Prices, State
from gaslmp.result.outcome import Columns
from gaslmp.result.price_errors import error_shares
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.graphs import components
from gaslmp.solver.core.tolerances import SAME_PRICE

_MARGIN = 1.25
"""On the change from the case's own steps to a finer mesh, which keeps a part of their error."""
_DUST = 1e-5
"""A smaller share of a price is the other solve's own error."""


def price_errors(state: State, other: Floats) -> dict[str, Columns]:
    """The columns `price` and `price_error`. `other` has the nodes' prices and then the buses'.

    A price that is not unique is as far off as the other is outside its range, and at least as
    far as the unique prices next to it, since those set the ends of that range.
    """
    network, lines, tables = state.network, state.case["lines"], {}
    arcs = network.passive, network.active
    start, end = (
        np.concatenate([getattr(each, side) for each in arcs]) for side in ("start", "end")
    )
    ends = {"nodes": (start, end), "buses": (lines.links["from"], lines.links["to"])}
    for name, prices, theirs, is_unique in _by_table(state, other):
        outside = np.maximum(np.maximum(prices.low - theirs, theirs - prices.high), 0.0)
        error = np.where(is_unique, np.abs(prices.price - theirs), outside)
        error = np.maximum(error, _beside(error, is_unique, *ends[name]))
        error *= _MARGIN if state.case.mesh is None else 1.0
        error[error_shares(prices.price, error) < _DUST] = 0.0
        tables[name] = {"price": prices.price, "price_error": error}
    return dict(tables)


def price_changes(state: State, before: Floats, after: Floats) -> dict[str, Columns]:
    """Likewise between two other meshes, but only for the prices that are unique in this state."""
    changes = np.hsplit(np.abs(after - before), [state.nodal.price.shape[1]])
    return {
        name: {"price": np.where(is_unique, own, prices.price), "price_error": change * is_unique}
        for (name, prices, own, is_unique), change in zip(
            _by_table(state, after), changes, strict=True
        )
    }


def _by_table(state: State, other: Floats) -> list[tuple[str, Prices, Floats, Flags]]:
    """Each table's name and prices, its part of the `other` ones, and which are unique."""
    nodes, rounding = state.nodal.price.shape[1], SAME_PRICE * state.formulation.going_prices
    parts = ("nodes", state.nodal, np.s_[:nodes]), ("buses", state.power, np.s_[nodes:])
    return [
        (name, prices, other[:, own], prices.high - prices.low <= rounding[own])
        for name, prices, own in parts
    ]


def _beside(error: Floats, is_unique: Flags, start: Indices, end: Indices) -> Floats:
    """For each group of joined places without a unique price, the most error at its edge.

    The arcs may end at points inside pipes, which are numbered after the places.
    """
    places, most = error.shape[1], np.zeros(error.shape)
    count = max(places, start.max(initial=-1) + 1, end.max(initial=-1) + 1)
    for step in np.flatnonzero((~is_unique & ~np.isnan(error)).any(axis=1)):
        is_edge = np.pad(is_unique[step], (0, count - places))
        joins = ~is_edge[start] & ~is_edge[end]
        group, at_edges = components(count, start[joins], end[joins]), np.zeros(count)
        for inside, edge in ((start, end), (end, start)):
            leads_out = is_edge[edge] & ~is_edge[inside]
            np.maximum.at(at_edges, group[inside[leads_out]], error[step, edge[leads_out]])
        most[step] = at_edges[group[:places]]
    return most
