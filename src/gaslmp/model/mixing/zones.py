"""The zones that the graph alone implies: vertices that have one mixture in every dispatch.

If all gas must pass one vertex to reach another, both have the same mixture. If only one gas can
reach a vertex, it has that gas. Both are dominators of the graph, which are found as in Cooper,
Harvey and Kennedy, *A simple, fast dominance algorithm* (2001).
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from scipy import sparse

from gaslmp.model.network import Mode, Network, Zones
from gaslmp.tables.gases import QUALITY_LIMITS, Gases
from gaslmp.tables.resolved import Flags, Floats, Indices, Resolved

_AT_LIMIT = 1e-7
"""A mixture that is beyond a limit by a smaller share meets it."""


def ways_by_mode(network: Network) -> Flags:
    """Whether each arc can carry gas: by mode, by way (forwards first), by step and by arc."""
    passive, active = network.passive, network.active
    drawn = np.array([passive.flow_max > 0, passive.flow_min < 0])
    resisted = np.where(passive.sign > 0, drawn, drawn[::-1]) & ~np.array(network.stalled)
    unlimited = np.array([active.flow_max > 0, active.flow_min < 0]) & active.in_service
    by_mode = np.stack(active.directions(), axis=1)[:, :, None] & unlimited
    return np.concatenate([np.broadcast_to(resisted, (len(Mode), *resisted.shape)), by_mode], 3)


def possible_ways(network: Network) -> Flags:
    """Whether each arc can carry gas in some mode: by way, by step and by arc."""
    always = np.ones((len(Mode), len(network.passive)), bool)
    allowed = np.hstack([always, network.active.allowed])
    return np.asarray((ways_by_mode(network) & allowed[:, None, None]).any(axis=0))


def meets_limits(
    case: Resolved, step: Indices, vertex: Indices, shares: Floats, slack: float = 0.0
) -> Flags:
    """Whether these mixtures may pass these vertices. One that is no node has no limits."""
    nodes, is_node = case["nodes"], vertex < len(case["nodes"])
    assert case.gases is not None
    node = vertex * is_node
    qualities, meets = case.gases.qualities(shares, nodes["measure"][node]), np.ones_like(is_node)
    for name, (quality, side) in QUALITY_LIMITS.items():
        value, limit = qualities[quality], nodes[name][step, node]
        meets = meets & (side * (value - limit) <= (_AT_LIMIT + slack) * np.maximum(value, 1.0))
    return np.asarray(meets | ~is_node)


def holds_gas(network: Network) -> Flags:
    """The vertices that have linepack."""
    layout = network.layout
    volume = np.bincount(layout.vertex, layout.linepack_coefficient, network.vertices)
    return np.asarray((volume > 0) & network.case.horizon.intraday)


def structural_zones(network: Network, gases: Gases, first_gas: int) -> Zones:
    """A vertex that no gas can reach is given the `first_gas`."""
    case, count = network.case, network.vertices
    steps, nodes, root = network.steps, len(case["nodes"]), count + len(gases)
    head = np.full(root + 1, count + first_gas)
    for vertex, above in _dominators(root, *_edges(network, len(gases))).items():
        follows = above != root and vertex < count and _is_implied(network, vertex, head[above])
        head[vertex] = head[above] if follows else vertex
    head, arcs = np.tile(head[:count], (steps, 1)), network.ends.shape[1]
    stores = np.zeros((2, case.market.horizon.steps, len(case["storages"])), bool)
    return Zones(
        head,
        np.full((*head.shape, len(gases)), np.nan),
        head[:, :nodes] == np.arange(nodes),
        np.zeros((2, steps, arcs), bool),
        np.zeros((2, steps, arcs), bool),
        np.zeros((steps, len(case["orders"])), bool),
        stores,
        stores,
        np.full((steps, arcs), 0.5 if case.horizon.intraday else np.nan),
    )


def _edges(network: Network, gases: int) -> tuple[Indices, Indices]:
    """Those of the graph, those from each gas to where it enters, and those from a root."""
    case, count, ways = network.case, network.vertices, possible_ways(network).any(axis=1)
    orders, storages = case["orders"], case["storages"]
    sells = (orders["side"] == "offer") & (orders["in_service"] & (orders["max"] > 0)).any(axis=0)
    own = np.append(count + np.arange(gases), np.flatnonzero(holds_gas(network)))
    pairs = (
        (network.ends[ways], network.ends[::-1][ways]),
        (count + orders.links["gas"][sells], orders.links["node"][sells]),
        (count + storages.links["gas"], storages.links["node"]),
        (np.full(len(own), count + gases), own),
    )
    tail, head = map(np.concatenate, zip(*pairs, strict=True))
    return tail, head


def _is_implied(network: Network, vertex: int, head: int) -> bool:
    """Whether a vertex's limits hold for every mixture that the head of its zone can have."""
    case, nodes = network.case, network.case["nodes"]
    if vertex >= len(nodes):
        return True
    if head >= network.vertices:
        assert case.gases is not None
        pure, steps = np.eye(len(case.gases))[head - network.vertices], np.arange(network.steps)
        return bool(meets_limits(case, steps, 0 * steps + vertex, pure).all())
    for name, (quality, side) in QUALITY_LIMITS.items():
        is_like = head < len(nodes)
        if is_like and quality == "heating_value":
            is_like = nodes["measure"][head] == nodes["measure"][vertex]
        theirs = nodes[name][:, head] if is_like else np.inf if side > 0 else 0.0
        if np.any(side * nodes[name][:, vertex] < side * theirs):
            return False
    return True


def _dominators(root: int, tail: Indices, head: Indices) -> dict[int, int]:
    """For each vertex that the root leads to, the last one that every way to it passes.

    Each is listed after that one.
    """
    from scipy.sparse.csgraph import breadth_first_order  # Its import would slow every start.

    graph = sparse.csr_array((np.ones(len(tail)), (tail, head)), (root + 1, root + 1))
    order, parent = (each.tolist() for each in breadth_first_order(graph, root))
    rank = {vertex: place for place, vertex in enumerate(order)}
    before: dict[int, list[int]] = defaultdict(list)
    for one, other in zip(tail.tolist(), head.tolist(), strict=True):
        before[other] += [one] * (one in rank)
    above, has_changed = {vertex: parent[vertex] for vertex in order[1:]}, True
    while has_changed:
        has_changed = False
        for vertex, common in above.items():
            for other in before[vertex]:
                while other != common:
                    common, other = sorted((common, other), key=rank.__getitem__)
                    other = above[other]
            has_changed |= common != above[vertex]
            above[vertex] = common
    return above
