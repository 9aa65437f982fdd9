"""Splits each arc's price difference, and each node's price, among their causes."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from gaslmp.case.resolved import Flags, Floats, Indices
from gaslmp.network.graph import Mode
from gaslmp.outcome import ARC_COMPONENTS, Attribution, Cause, FallingPrice
from gaslmp.pricing.causes import LINEPACK, StepCauses, find_causes, linepack_ends
from gaslmp.pricing.state import State

# Past this many vertices × causes, the slightest causes are lumped together.
_MOST_CELLS = 4_000_000
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class Components:
    """The last axis follows ARC_COMPONENTS."""

    nodes: Floats
    reference: Indices
    pipes: Floats
    attribution: Attribution
    falling_prices: tuple[FallingPrice, ...]


def price_components(state: State, pipe_flow: Floats, difference: Floats) -> Components:
    case = state.network.case
    count, index = len(case["nodes"]), {}
    nodes, reference, pipes, amounts, falling = [], [], [], [], []
    for step, found in enumerate(find_causes(state)):
        split = _Split(state, step, found)
        on_nodes, origin = split.on_vertices()
        on_nodes, on_pipes = on_nodes[:count], split.on_pipes()
        grouping = np.array(
            [[cause.component == name for name in ARC_COMPONENTS] for cause in split.causes], float
        ).reshape(-1, len(ARC_COMPONENTS))
        nodes.append(on_nodes @ grouping)
        pipes.append(on_pipes @ grouping)
        reference.append(origin[:count])

        node, cause = np.nonzero(np.abs(on_nodes) > _NEGLIGIBLE * state.formulation.usual_price)
        number = np.array([index.setdefault(each, len(index)) for each in split.causes], np.intp)
        amounts.append((np.full(len(node), step), node, number[cause], on_nodes[node, cause]))
        falling += split.falling_prices(pipe_flow[step], difference[step], on_pipes)

    columns = map(np.concatenate, zip(*amounts, strict=True))
    flat = dict(zip(("step", "node", "cause", "amount"), columns, strict=True))
    return Components(
        np.where(np.isnan(state.price[:, :count, None]), np.nan, np.array(nodes)),
        np.array(reference),
        _with_closures(state, np.array(pipes), difference),
        Attribution(tuple(index), flat),
        tuple(falling),
    )


def _with_closures(state: State, pipes: Floats, difference: Floats) -> Floats:
    """A pipe that is shut is one whose flow is limited to zero."""
    rest = difference - pipes.sum(axis=2)
    pipes[:, :, -1] += np.where(np.abs(rest) <= 1e-9 * state.formulation.usual_price, 0.0, rest)
    return np.where(np.isnan(difference[:, :, None]), np.nan, pipes)


class _Split:
    """One step's price differences, as a matrix of arcs by causes."""

    def __init__(self, state: State, step: int, found: StepCauses) -> None:
        self.state, self.step, self.network = state, step, state.network
        conduits, devices, formulation = (
            self.network.conduits,
            self.network.devices,
            state.formulation,
        )
        self.start = np.concatenate([conduits.start, devices.start])
        self.end = np.concatenate([conduits.end, devices.end])
        laws = np.concatenate([formulation.conduits.law[step], formulation.devices.law[step]])
        self.carried = state.multipliers[laws] / state.seconds[step, 0]
        drag = 2 * conduits.resistance[step] * np.abs(state.conduit_flow[step])
        self.drag = np.concatenate([drag, np.zeros(len(devices))])
        price = state.price[step]
        self.difference = price[self.end] - price[self.start]
        passing = state.device_modes[step] != Mode.CLOSED
        self.passing: Flags = np.concatenate([np.ones(len(conduits), dtype=bool), passing])
        self.passing &= ~np.isnan(self.difference)

        self._column: dict[Cause, int] = {}
        self._lumped = self._slight_causes(found)
        self.on_arcs = self._split_arcs(found)

    @property
    def causes(self) -> list[Cause]:
        return list(self._column)

    def _slight_causes(self, found: StepCauses) -> set[Cause]:
        weight: Counter[Cause] = Counter()
        most = max(_MOST_CELLS // (2 * self.network.vertices), 8)
        if len(found.ends) > most:
            for vertex, amount, cause in found.ends:
                weight[cause] += int(
                    1e6 * abs(amount) * self.state.pressure[self.step, vertex] ** 2
                )
        return {cause for cause, _ in weight.most_common()[most:]}

    def _number(self, cause: Cause, needs: bool = False) -> int:
        if cause in self._lumped:
            cause = Cause("", "", "others", cause.component)
        return self._column.setdefault(
            replace(cause, component="") if needs else cause, len(self._column)
        )

    def _split_arcs(self, found: StepCauses) -> Floats:
        direct = [
            (arc, amount, self._number(cause))
            for arc, amount, cause in found.direct
            if self.passing[arc]
        ]
        friction = self.drag * self.carried * self.passing
        if np.abs(friction).max(initial=0.0) <= 1e-12 * self.state.formulation.usual_price:
            on_arcs = np.zeros((len(self.start), len(self._column)))
        else:
            on_arcs = friction[:, None] * self._shares(found)
        for arc, amount, column in direct:
            on_arcs[arc, column] += amount
        return on_arcs

    def _shares(self, found: StepCauses) -> Floats:
        """For each arc, the shares of its multiplier by source, and again by destination."""
        ends = [(v, amount, self._number(c, amount < 0)) for v, amount, c in found.ends if amount]
        vertex, amount, column = (np.array([end[k] for end in ends]) for k in range(3))
        if self.network.case.horizon.intraday:
            rest = linepack_ends(self.state, self.step, found, self.carried)
            either = np.where(rest < 0, self._number(LINEPACK, True), self._number(LINEPACK))
            vertex, amount = np.append(vertex, np.arange(len(rest))), np.append(amount, rest)
            column = np.append(column, either)

        # A flow limit drives the multipliers down the price, and so round a loop.
        driven = {
            arc: cause
            for arc, rise, cause in found.direct
            if cause.component == "flow_congestion" and rise * self.carried[arc] < 0
        }
        arcs = np.array(list(driven), dtype=np.intp)
        onward = self.carried > 0
        tail, head = np.where(onward, self.start, self.end), np.where(onward, self.end, self.start)
        size = np.abs(self.carried)
        as_source, as_need = (
            np.array([self._number(cause, needs) for cause in driven.values()], dtype=np.intp)
            for needs in (False, True)
        )
        vertex = np.concatenate([vertex, head[arcs], tail[arcs]]).astype(np.intp)
        amount = np.concatenate([amount, size[arcs], -size[arcs]])
        column = np.concatenate([column, as_source, as_need]).astype(np.intp)
        size[arcs] = 0.0

        unknown = self._number(Cause("", "", "others", "pressure_congestion"))
        fed = np.zeros((self.network.vertices, len(self._column)))
        np.add.at(fed, (vertex, column), np.abs(amount))
        needs = np.array([not cause.component for cause in self._column])
        shares = np.zeros((len(size), len(needs)))
        shares[:, ~needs] = _mixtures(tail, head, size, fed[:, ~needs])[tail]
        shares[:, needs] = _mixtures(head, tail, size, fed[:, needs])[head]
        shares[arcs] = 0.0
        shares[arcs, as_source] = shares[arcs, as_need] = 1.0
        shares[shares[:, ~needs].sum(axis=1) == 0, unknown] = 1.0
        return shares

    def on_vertices(self) -> tuple[Floats, Indices]:
        """The arcs' parts, summed from each island's reference by the network's shift factors."""
        count = self.network.vertices
        start, end = self.start[self.passing], self.end[self.passing]
        conductance = _conductances(self.drag[self.passing])
        every = np.arange(count)
        total = np.bincount(start, conductance, count) + np.bincount(end, conductance, count)
        laplacian = sparse.csc_array(
            (
                np.concatenate([-conductance, -conductance, total + (total == 0)]),
                (np.concatenate([start, end, every]), np.concatenate([end, start, every])),
            ),
            shape=(count, count),
        )
        island = connected_components(laplacian, directed=False)[1]
        ranked = self._ranked_references()
        origin = ranked[np.unique(island[ranked], return_index=True)[1]]
        reference = np.where(np.isnan(self.state.price[self.step]), -1, origin[island])
        if not self.on_arcs.any():
            return np.zeros((count, len(self._column))), reference

        # Currents sum to zero on each island, so a leak at its reference carries none.
        diagonal = np.flatnonzero(laplacian.indices == np.repeat(every, np.diff(laplacian.indptr)))
        laplacian.data[diagonal[origin]] *= 2
        arcs = np.arange(len(start))
        incidence = sparse.csr_array(
            (
                np.concatenate([conductance, -conductance]),
                (np.append(end, start), np.append(arcs, arcs)),
            ),
            shape=(count, len(arcs)),
        )
        potential = splu(laplacian).solve(incidence @ self.on_arcs[self.passing])
        potential -= potential[origin[island]]
        potential[np.abs(potential) < 1e-11 * self.state.formulation.usual_price] = 0.0
        return potential, reference

    def _ranked_references(self) -> Indices:
        """The stated reference, then the offers' nodes from the cheapest, then every vertex."""
        case, step = self.network.case, self.step
        orders = case["orders"]
        offers = np.flatnonzero((orders["side"] == "offer") & orders["in_service"][step])
        nodes = orders.links["node"][offers]
        cheapest = nodes[np.lexsort((nodes, orders["price"][step, offers]))]
        stated = [case.reference_node] * (case.reference_node >= 0)
        return np.concatenate([stated, cheapest, np.arange(self.network.vertices)]).astype(np.intp)

    def on_pipes(self) -> Floats:
        """Each pipe's arcs summed from `from` to `to`, with any compressor on its ends."""
        case, conduits, devices = self.network.case, self.network.conduits, self.network.devices
        pipe = np.concatenate(
            [np.where(a.table == "pipes", a.row, -1) for a in (conduits, devices)]
        )
        sign = np.concatenate([conduits.sign, devices.sign])
        stations = np.flatnonzero(devices.table == "compressors")
        host = case["compressors"].links["pipe"][devices.row[stations]]
        stations, host = stations[host >= 0], host[host >= 0]
        pipe[len(conduits) + stations] = host
        at_from = case["pipes"].links["from"][host] == devices.start[stations]
        sign[len(conduits) + stations] = np.where(at_from, 1.0, -1.0)
        arcs = np.flatnonzero(pipe >= 0)
        shape = len(case["pipes"]), len(pipe)
        return np.asarray(sparse.csr_array((sign[arcs], (pipe[arcs], arcs)), shape) @ self.on_arcs)

    def falling_prices(self, flow: Floats, difference: Floats, parts: Floats) -> list[FallingPrice]:
        """Pipes that carry gas to a lower price, each with the causes that pull it down."""
        flowing = np.abs(flow) > 1e-6 * np.abs(flow).max(initial=0.0)
        fall = -np.sign(flow) * difference
        found, causes = [], self.causes
        for row in np.flatnonzero(flowing & (fall > 1e-6 * self.state.formulation.usual_price)):
            pull = -np.sign(flow[row]) * parts[row]
            main = [
                causes[k]
                for k in np.argsort(-pull, kind="stable")[:4]
                if pull[k] > 0.05 * fall[row]
            ]
            found.append(FallingPrice(self.network.case["pipes"].ids[row], self.step, tuple(main)))
        return found


def _mixtures(tail: Indices, head: Indices, size: Floats, fed: Floats) -> Floats:
    """The mixture at each vertex, when what it is fed mixes with what flows in."""
    count = len(fed)
    if not fed.shape[1]:
        return fed
    # The slight leak keeps a loop that nothing feeds from making the system singular.
    total = (np.bincount(head, size, count) + fed.sum(axis=1)) * (1 + 1e-9)
    total[total == 0] = 1.0
    every = np.arange(count)
    mixing = sparse.csc_array(
        (
            np.append(np.ones(count), -size / total[head]),
            (np.append(every, head), np.append(every, tail)),
        ),
        shape=(count, count),
    )
    mixture = splu(mixing).solve(fed / total[:, None])
    whole = mixture.sum(axis=1, keepdims=True)
    return np.asarray(np.divide(mixture, whole, out=np.zeros(fed.shape), where=whole > 1e-12))


def _conductances(drag: Floats) -> Floats:
    """1 / (2β|φ|), kept within bounds so that arcs without friction do not ruin the system."""
    rubbing = drag[drag > 0]
    usual = float(np.median(rubbing)) if len(rubbing) else 1.0
    return 1.0 / np.clip(drag / usual, 1e-3, 1e3)
