"""Passive arcs that are stalled for want of gas, where no loop of pressures shows it.

Over time, a pressure can rise only if gas arrives. So a part of the network that can get no more
gas ties the pressures of one step to those of the next. A linear program looks for any small
change, within what the limits leave, that gives a held arc a fall in pressure.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from gaslmp.audit.kkt import KKTResiduals
from gaslmp.audit.scheme import inflow_rates, without_start
from gaslmp.tables.resolved import Flags, Floats, Indices

Edges = tuple[Indices, Indices]


def can_be_driven(kkt: KKTResiduals, orders: Edges, held: Edges, stalled: Edges) -> Flags:
    """Whether the first end of each `held` pair can rise above the second.

    Vertices are numbered by `KKTResiduals.vertices`. No first end of `orders` may fall below its
    second, and no gas can pass along `stalled`.
    """
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    steps, count = len(kkt.seconds), kkt.vertex_count
    size, drops = steps * count, len(held[0])
    is_ground = np.arange(size) % count == count - 1

    def differences(edges: Edges) -> sparse.csr_array:
        rows = np.tile(np.arange(len(edges[0])), 2)
        entries = np.repeat([1.0, -1.0], len(edges[0]))
        return sparse.csr_array((entries, (rows, np.concatenate(edges))), (len(edges[0]), size))

    tail, head = kkt.vertices(kkt.room)
    passes = ~np.isin(tail * size + head, stalled[0] * size + stalled[1])
    arcs = differences((tail[passes], head[passes]))
    balances = sparse.hstack([_gains(kkt), arcs.T, sparse.csr_array((size, drops))], format="csr")
    falls = sparse.vstack([differences(orders), differences(held)])
    measured = sparse.eye_array(falls.shape[0], drops, k=-len(orders[0]))
    rises = sparse.hstack([-falls, sparse.csr_array((falls.shape[0], arcs.shape[0])), measured])
    reach = np.where(is_ground, 0.0, np.inf)
    lower = np.concatenate([-reach, np.zeros(arcs.shape[0] + drops)])
    upper = np.concatenate([reach, np.full(arcs.shape[0], np.inf), np.ones(drops)])
    equal = balances[np.flatnonzero(~is_ground)]
    found = milp(
        np.append(np.zeros(len(lower) - drops), -np.ones(drops)),
        constraints=[LinearConstraint(rises, ub=0.0), LinearConstraint(equal, 0.0, 0.0)],
        bounds=Bounds(lower, upper),
    )
    if not found.success or found.x is None:
        return np.ones(drops, dtype=bool)
    return np.asarray(found.x[-drops:] > 0.5)


def _gains(kkt: KKTResiduals) -> Any:
    """The gas that each vertex takes up in a step, for a change in the logarithms of pressure."""
    from scipy import sparse

    steps, count = len(kkt.seconds), kkt.vertex_count
    mass: Floats = np.zeros((steps, count))
    mass[:, len(kkt.price[0]) : -1] = kkt.point_mass / kkt.point_mass.max(initial=1e-300)
    rates = without_start(inflow_rates(kkt.case), kkt.case.initial_state is None)
    by_vertex = sparse.kron(rates.multiply(kkt.seconds), sparse.eye_array(count))
    return by_vertex @ sparse.diags_array(mass.ravel())
