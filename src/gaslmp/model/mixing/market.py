"""Everything that several gases add to one program, and how traders take part in it."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gaslmp.model.bounds import BoundWriter
from gaslmp.model.mixing.carriage import Carriage
from gaslmp.model.mixing.mixtures import Mixtures
from gaslmp.model.mixing.transport import Transport
from gaslmp.model.network import Network
from gaslmp.model.scaling import Scaling
from gaslmp.solver.core.builder import Builder, spread
from gaslmp.tables.gases import Measure
from gaslmp.tables.resolved import Flags, Floats, Indices


class Mixing:
    """Index arrays have a row for each of the steps of the physics."""

    def __init__(
        self,
        network: Network,
        builder: Builder,
        limits: BoundWriter,
        scaling: Scaling,
        balance: Indices,
    ) -> None:
        self.mixtures = Mixtures(network, builder, limits)
        self.transport = Transport(self.mixtures, scaling.flow)
        self.carriage = Carriage(self.mixtures, self.transport)
        self._balance, self._usual_flow = balance, scaling.flow
        self._taken: dict[int, list[tuple[Indices, Floats, Indices]]] = {
            each: [] for each in Measure
        }
        self._burnt: list[tuple[Indices, Floats, Indices]] = []

    @cached_property
    def flows(self) -> Indices:
        """Of every arc in every step, and then of every storage."""
        return np.append(self.carriage.flow, self.carriage.storage_flow)

    @cached_property
    def ways(self) -> Indices:
        """Forwards and backwards, for each of the `flows`; −1 for one that is not split."""
        return np.hstack(
            [self.carriage.ways.reshape(2, -1), self.carriage.storage_ways.reshape(2, -1)]
        )

    @cached_property
    def is_split(self) -> Flags:
        return np.asarray(self.ways[0] >= 0)

    @cached_property
    def variables(self) -> Indices:
        return np.concatenate(self.mixtures.blocks)

    def trade(self, rows: Indices, inflow: Floats, flow: Indices) -> None:
        """These orders' flows enter at their nodes, each as its own gas or in its own measure."""
        mixtures, orders = self.mixtures, self.mixtures.network.case["orders"]
        node, sells, measure = (
            orders.links["node"][rows],
            orders["side"][rows] == "offer",
            orders["measure"][rows],
        )
        plain = measure == Measure.ENERGY
        mixtures.builder.add(self._balance[:, node[plain]], (inflow[plain], flow[:, plain]))
        self.transport.feed(
            mixtures.zone[:, node[sells]], flow[:, sells], orders.links["gas"][rows[sells]]
        )
        self.burn(node[plain & ~sells], -inflow[plain & ~sells], flow[:, plain & ~sells])
        for each in (Measure.MASS, Measure.VOLUME):
            own = measure == each
            self._taken[each].append(_flat(self._places(node[own]), -inflow[own], flow[:, own]))

    def burn(self, nodes: Indices, factor: ArrayLike, flow: Indices) -> None:
        """Charge for the carbon of factor × flow of these nodes' mixtures."""
        self._burnt.append(_flat(self._places(nodes), factor, flow))

    def finish(self, takes_more: Flags) -> None:
        """`takes_more` has the vertices at which gas is drawn by anything but bids."""
        mixtures, case = self.mixtures, self.mixtures.network.case
        for measure in (Measure.MASS, Measure.VOLUME):
            energy, rows, places = self._summed(self._taken[measure])
            size = mixtures.size(np.array(measure), mixtures.zone.flat[places])
            mixtures.builder.add(rows, (-1.0, mixtures.builder.product(energy, size)))
            mixtures.builder.add(self._balance.flat[places], (-1.0, energy))
            self._burnt.append(_flat(places, 1.0, energy))
        if mixtures.gases.carbon_price * mixtures.gases.carbon.max() > 0:
            self._charge_carbon()
        orders, most = case["orders"], np.zeros(len(mixtures.step))
        wanted = np.where((orders["side"] == "bid") & orders["in_service"], orders["max"], 0.0)
        least_size = mixtures.gases.measures.min(axis=1)[orders["measure"]]
        np.add.at(most, mixtures.zone[:, orders.links["node"]], wanted / least_size)
        most[mixtures.zone[:, takes_more]] = most[
            mixtures.zone[:, case["storages"].links["node"]]
        ] = np.inf
        self.transport.write(most)

    def _places(self, vertices: Indices) -> Indices:
        """Numbered through all the steps."""
        return np.asarray(np.arange(self._balance.size).reshape(self._balance.shape)[:, vertices])

    def _summed(
        self, terms: list[tuple[Indices, Floats, Indices]]
    ) -> tuple[Indices, Indices, Indices]:
        """For each place that has some of these terms: a variable, their sum's row, and itself."""
        place, factor, flow = map(np.concatenate, zip(*terms, strict=True))
        places, row = np.unique(place, return_inverse=True)
        step = places // self._balance.shape[1]
        total = self.mixtures.variables(step, self._usual_flow)
        self.mixtures.imply(total, 0.0, np.inf)
        rows = self.mixtures.define(step, total, (0.0, total))
        self.mixtures.builder.add(rows[row], (factor, flow))
        return total, rows, places

    def _charge_carbon(self) -> None:
        mixtures, builder, gases = self.mixtures, self.mixtures.builder, self.mixtures.gases
        burnt, rows, places = self._summed(self._burnt)
        builder.add(rows, (-1.0, burnt))
        step, zones = places // self._balance.shape[1], mixtures.zone.flat[places]
        cost = gases.carbon_price * mixtures.network.case.horizon.seconds[step]
        emitted = mixtures.variables(step, self._usual_flow * gases.carbon.max(), cost=cost)
        constant, slopes = mixtures.coordinates.linear(gases.carbon)
        by_gas = (builder.product(burnt, share[zones]) for share in mixtures.shares)
        mixtures.define(
            step, emitted, (-1.0, emitted), (constant, burnt), *zip(slopes, by_gas, strict=True)
        )


def _flat(places: Indices, factor: ArrayLike, flow: Indices) -> tuple[Indices, Floats, Indices]:
    return places.ravel(), spread(factor, flow.shape), flow.ravel()
