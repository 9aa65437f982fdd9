"""The zones that suit one dispatch of a market of several gases.

Each vertex that gas passes has a mixture of its own, so that each gas has a price there. A dry one
has no mixture to solve for. It is given that of the cheapest gas which could reach it, so that its
price is what a first unit would cost. If its limits admit no such gas, none may enter.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterator
from functools import cache

import numpy as np

from gaslmp.clearing.problem.mixed import stated_shares
from gaslmp.elements.order import Orders
from gaslmp.model.formulation import Formulation
from gaslmp.model.mixing.zones import holds_gas, meets_limits, ways_by_mode
from gaslmp.model.network import Mode, Network, Zones
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.graphs import reachable
from gaslmp.solver.core.tolerances import NO_FLOW

_SAME_SHARE = 1e-9
"""Shares that differ by less differ by a solve's error."""
_TRACE = 3e-7
"""As a share of the usual flow: the most of another mixture that may enter a dry vertex."""
_PASSING = 5e-6, 1e-4
"""Likewise: the least that keeps a vertex wet, and the least that wets a dry one."""
SIGNED = 1e-8
"""Likewise: an audit takes a smaller flow for one at rest."""


def wet_vertices(formulation: Formulation, x: Floats, least: float) -> Flags:
    """For each step, the vertices that gas passes. A flow is at `least` so much of a usual one."""
    network, mixing, case = formulation.network, formulation.mixing, formulation.network.case
    assert mixing is not None
    values = formulation.values(x) / formulation.scaling.flow
    place = np.arange(network.steps * network.vertices).reshape(network.steps, network.vertices)
    sources, orders, holds = np.zeros(place.size, bool), case["orders"], holds_gas(network)
    sold = values[formulation.part(Orders).flows.in_substeps] * (orders["side"] == "offer")
    sources[place[:, orders.links["node"]][sold > least]] = True
    given = values[mixing.carriage.storage_flow][case.market_step]
    sources[place[:, case["storages"].links["node"]][given > least]] = True
    sources[place[0, holds]] |= case.initial_state is not None
    flow, ends = values[mixing.carriage.flow], place[:, network.ends].swapaxes(0, 1)
    moves = np.array([flow > least, flow < -least])
    tail = np.append(ends[moves], place[:, holds])
    head = np.append(ends[::-1][moves], np.roll(place, -1, axis=0)[:, holds])
    return reachable(sources, tail, head).reshape(place.shape)


def wet_in_pattern(formulation: Formulation, x: Floats) -> Flags:
    """The same for a point of a pattern, in which a dry vertex stays dry while only a trace passes.

    Linepack sends ever smaller flows down an idle branch, and Newton's method fails on their
    mixtures.
    """
    network, mixing, zones = formulation.network, formulation.mixing, formulation.network.zones
    assert mixing is not None and zones is not None
    values = formulation.values(x) / formulation.scaling.flow
    shares, flow = stated_shares(formulation, x), values[mixing.carriage.flow]
    apart = np.abs(shares[:, network.ends[0]] - shares[:, network.ends[1]]).max(axis=2, initial=0.0)
    stirred, step = np.zeros(zones.head.shape), np.arange(network.steps)[:, None]
    np.add.at(stirred, (step, np.where(flow < 0, *network.ends)), np.abs(flow) * apart)
    sold = values[formulation.part(Orders).flows.in_substeps]
    np.add.at(stirred, (step, network.case["orders"].links["node"]), sold)
    stored = np.abs(values[mixing.carriage.storage_flow][network.case.market_step])
    np.add.at(stirred, (step, network.case["storages"].links["node"]), stored)
    passed = (wet_vertices(formulation, x, least) for least in _PASSING)
    matters = (stirred > _TRACE) | np.where(zones.is_own, *passed)
    return np.asarray(wet_vertices(formulation, x, NO_FLOW) & matters)


def zones_of(
    network: Network,
    modes: Indices,
    wet: Flags,
    apart: Flags,
    shares: Floats,
    price: Floats,
    flow: Floats,
    first_gas: int,
    slack: float,
) -> Zones:
    """With no direction barred but by quality. All arrays have a row for each step.

    The vertices have these `shares` and about this `price`, and the arcs this `flow`. A dry vertex
    that is set `apart` keeps its shares, and so does a pipe whose gas would otherwise change while
    none flows. A mixture may pass a limit by the `slack`.
    """
    case, count, arcs = network.case, network.vertices, network.ends.shape[1]
    pure, step, holds = (
        np.eye(shares.shape[2]),
        np.arange(network.steps)[:, None],
        holds_gas(network),
    )
    every = np.hstack([np.full((network.steps, len(network.passive)), Mode.OPEN), modes])
    passes = np.take_along_axis(ways_by_mode(network), every[None, None], axis=0)[0]
    shares = np.where((holds & ~wet)[..., None], shares.mean(axis=0), shares)
    shares = np.where(
        wet[..., None], shares, (real := np.maximum(shares, 0.0)) / real.sum(axis=2, keepdims=True)
    )
    mixtures = np.concatenate([shares, np.tile(pure, (len(shares), 2, 1))], 1)
    own, changes = wet, apart & ~wet
    while True:
        own = own | np.where(holds, changes.any(axis=0), changes)
        head = np.where(own, np.arange(count), count + len(pure) + first_gas)
        for now in np.flatnonzero(~own.all(axis=1)).tolist():
            sent = np.where(passes[:, now], np.maximum([flow[now], -flow[now]], 0.0), np.nan)
            _claim(network, now, head[now], sent, mixtures[now], price[now], slack)
        changes = holds & ~own & (np.ptp(mixtures[step, head], axis=0).max(axis=1) > _SAME_SHARE)
        if not changes.any():
            break

    def is_refused(vertex: Indices, mixture: Floats) -> Flags:
        return np.asarray(~wet[:, vertex] & ~meets_limits(case, step, vertex, mixture, slack))

    carried = (mixtures[step, head[:, sender]] for sender in network.ends)
    barred = np.array(list(map(is_refused, network.ends[::-1], carried)))
    barred |= (head[:, network.ends[::-1]] >= count + len(pure)).swapaxes(0, 1)
    barred &= passes & (head[:, network.ends[0]] != head[:, network.ends[1]])
    orders, storages = (
        is_refused(case[name].links["node"], pure[case[name].links["gas"]])
        for name in ("orders", "storages")
    )
    gives_none = np.logical_or.reduceat(storages, case.first_substep)
    return Zones(
        head,
        np.where((own & ~wet)[..., None], np.round(shares, 12), np.nan),
        wet[:, : len(case["nodes"])],
        barred,
        np.zeros_like(barred),
        orders & (case["orders"]["side"] == "offer"),
        np.array([gives_none, np.zeros_like(gives_none)]),
        np.zeros((2, *gives_none.shape), bool),
        np.full((network.steps, arcs), 0.5),
    )


def _claim(
    network: Network,
    step: int,
    head: Indices,
    sent: Floats,
    mixtures: Floats,
    price: Floats,
    slack: float,
) -> None:
    """Give each dry vertex the head whose trace reaches it, or else the cheapest that could.

    `sent` is what goes each way along each arc in this step, and NaN where nothing can.
    """
    count, is_dry, onward = network.vertices, head >= network.vertices, defaultdict(list)
    enters = ~np.isnan(sent) & is_dry[network.ends[::-1]]
    links = network.ends[enters], network.ends[::-1][enters], (-sent * (sent > SIGNED))[enters]
    for tail, vertex, rank in zip(*(each.tolist() for each in links), strict=True):
        onward[tail].append((rank, vertex))

    @cache
    def admits(source: int) -> Flags:
        return meets_limits(network.case, np.array(step), np.arange(count), mixtures[source], slack)

    waiting = [
        (rank, price[tail], tail, vertex)
        for tail in onward
        if not is_dry[tail]
        for rank, vertex in onward[tail]
    ]
    waiting += ((0.0, *each) for each in _idle_sources(network, step) if is_dry[each[2]])
    heapq.heapify(waiting)
    while waiting:
        _, cost, source, vertex = heapq.heappop(waiting)
        if is_dry[vertex] and admits(source)[vertex]:
            head[vertex], is_dry[vertex] = source, False
            for rank, following in onward[vertex]:
                heapq.heappush(waiting, (rank, cost, source, following))


def _idle_sources(network: Network, step: int) -> Iterator[tuple[float, int, int]]:
    """The price, the pure zone and the node of each offer and storage."""
    orders, storages = network.case["orders"], network.case["storages"]
    sells = (orders["side"] == "offer") & orders["in_service"][step] & (orders["max"][step] > 0)
    gives = storages["in_service"][step] & (storages["withdrawal_max"][step] > 0)
    for table, rows, price in (
        (orders, sells, orders["price"]),
        (storages, gives, storages["value"]),
    ):
        gas, node = network.vertices + table.links["gas"][rows], table.links["node"][rows]
        yield from zip(
            np.nan_to_num(price[step, rows], nan=np.inf).tolist(),
            gas.tolist(),
            node.tolist(),
            strict=True,
        )
