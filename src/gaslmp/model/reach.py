"""Where gas can get to, with the modes fixed."""

from __future__ import annotations

import numpy as np

from gaslmp.model.network import Network
from gaslmp.solver.core.graphs import reachable
from gaslmp.tables.resolved import Flags, Indices


def reached(network: Network, modes: Indices) -> Flags:
    """For each step and vertex, whether a chain of arcs leads to it from some source of gas.

    `modes` has shape (steps, active arcs).
    """
    passive, active = network.passive, network.active
    along = np.where(passive.sign > 0, passive.flow_max > 0, passive.flow_min < 0)
    against = np.where(passive.sign > 0, passive.flow_min < 0, passive.flow_max > 0)
    along, against = along & ~network.stalled[0], against & ~network.stalled[1]
    forward, back = (passes[modes, np.arange(len(active))] for passes in active.directions())
    forward, back = forward & (active.flow_max > 0), back & (active.flow_min < 0)

    ways = np.array([
        np.hstack([along, forward & active.in_service]),
        np.hstack([against, back & active.in_service]),
    ])  # fmt: skip
    if network.zones is not None:
        ways &= ~network.zones.barred
    fuel_node = np.full(ways.shape[1:], -1)
    for table, nodes in network.remote_fuel.items():
        rows = network.carrying_rows(table)
        fuel_node[:, rows >= 0] = nodes[:, rows[rows >= 0]]
    # An arc without fuel carries nothing, which may leave another without fuel.
    while True:
        found = _searched(network, ways)
        unfuelled = (fuel_node >= 0) & ~np.take_along_axis(found, fuel_node, axis=1)
        if not (ways & unfuelled).any():
            return found
        ways &= ~unfuelled


def _searched(network: Network, ways: Flags) -> Flags:
    """`ways` says whether each arc passes gas from its start, and from its end, in each step."""
    ends = network.ends[:, None] + network.vertices * np.arange(network.steps)[:, None]
    found = reachable(network.sources.ravel(), ends[ways], ends[::-1][ways])
    return found.reshape(network.sources.shape)
