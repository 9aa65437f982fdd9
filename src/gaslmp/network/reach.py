"""Where gas can get to, with the modes fixed."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from gaslmp.case.resolved import Flags, Indices
from gaslmp.network.graph import Network


def reached(network: Network, modes: Indices) -> Flags:
    """For each step and vertex, whether a chain of arcs leads to it from some source of gas."""
    conduits, devices = network.conduits, network.devices
    along = np.where(conduits.sign > 0, conduits.flow_max > 0, conduits.flow_min < 0)
    against = np.where(conduits.sign > 0, conduits.flow_min < 0, conduits.flow_max > 0)
    along, against = along & ~network.stalled[0], against & ~network.stalled[1]
    forward, back = (passes[modes, np.arange(len(modes))] for passes in devices.directions())
    forward, back = forward & (devices.flow_max > 0), back & (devices.flow_min < 0)

    root = network.steps * network.vertices
    first = network.vertices * np.arange(network.steps)[:, None]
    sources = np.flatnonzero(_sources(network))
    tails, heads = [np.full(len(sources), root)], [sources]
    for tail, head, passes in (
        (conduits.start, conduits.end, along),
        (conduits.end, conduits.start, against),
        (devices.start, devices.end, forward & devices.in_service),
        (devices.end, devices.start, back & devices.in_service),
    ):
        tails.append((first + tail)[passes])
        heads.append((first + head)[passes])
    ends = np.concatenate(tails), np.concatenate(heads)
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(root + 1, root + 1))
    found = np.zeros(root + 1, dtype=bool)
    found[breadth_first_order(graph, root, return_predecessors=False)] = True
    return found[:root].reshape(network.steps, network.vertices)


def _sources(network: Network) -> Flags:
    case = network.case
    orders, storages = case["orders"], case["storages"]
    curtailable = (orders["min"] > 0) & np.isfinite(case.value_of_lost_load)
    supplies = np.where(orders["side"] == "offer", orders["max"] > 0, curtailable)
    # A capacity that falls to zero empties the storage into the network.
    holds = (storages["capacity"] > 0).any(axis=0) | (storages["initial"] > 0)
    releases = (storages["withdrawal_max"] > 0) & holds
    sources = np.zeros((network.steps, network.vertices), dtype=bool)
    for table, gives in ((orders, supplies), (storages, releases)):
        step, row = np.nonzero(gives & table["in_service"])
        sources[step, table.links["node"][row]] = True
    if case.horizon.intraday:
        sources[:, network.layout.vertex] = True
    return sources
