"""What arcs and storages carry: the mixture of the side that sends it.

A flow that may go either way between two zones is split: forwards less backwards, each with its own
mixture. Only one way may carry gas, so their product is zero. Zones that suit one dispatch need no
such row, since they bar a way wherever gas flows. Within a zone the direction does not matter.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from gaslmp.model.bounds import LOWER, UPPER, Owners, Rank
from gaslmp.model.derived_bounds import greatest_flows
from gaslmp.model.mixing.mixtures import Mixtures
from gaslmp.model.mixing.transport import Transport
from gaslmp.model.mixing.zones import possible_ways, ways_by_mode
from gaslmp.model.network import Mode
from gaslmp.tables.resolved import Flags, Floats, Indices

_BELOW_ZERO = 1e-3
"""The room of a way whose arc's own limit keeps it from turning, and takes the multiplier."""
_AGAINST = 0.02
"""As a share of the usual flow: how far one may go against its way, where it unmixes gases."""


class Carriage:
    """Index arrays have shape (steps, arcs), with the passive arcs before the active ones."""

    def __init__(self, mixtures: Mixtures, transport: Transport) -> None:
        self._mixtures, self._transport, network = mixtures, transport, mixtures.network
        self.zones: Indices = mixtures.zone[:, network.ends].swapaxes(0, 1)
        """Of each start, and of each end."""
        self.crosses: Flags = self.zones[0] != self.zones[1]
        is_shut = mixtures.zones.barred | mixtures.zones.unused
        is_open = possible_ways(network) & ~is_shut & self.crosses
        self.is_split, self.is_backward = is_open[0] & is_open[1], is_open[1] & ~is_open[0]
        # A pipe that can carry nothing has the mixture of the way that its own limits leave it.
        passive, own = network.passive, np.s_[:, : len(network.passive)]
        by_limits = ((passive.flow_max <= 0) & (passive.flow_min < 0)) ^ (passive.sign < 0)
        self.is_backward[own] |= by_limits & (self.crosses & ~is_open.any(axis=0))[own]
        self.flow, self.gravities = np.full((2, *self.crosses.shape), -1)
        """The variables of each flow, and of the gravity of the gas in each arc on a slope."""
        self.ways = np.full(self.zones.shape, -1)
        """Forwards, and backwards; −1 for a flow that is not split."""
        self.storage_flow: Indices = np.zeros((network.case.market.horizon.steps, 0), np.intp)
        self.storage_ways: Indices = np.array([self.storage_flow] * 2)
        """Giving, and taking."""
        self.one_way: list[Indices] = []
        """The rows that keep gas from going both ways at once."""

    def split(self, arcs: Indices, flow: Indices, scale: Floats | float) -> None:
        """Let the flows of these arcs carry their mixtures from zone to zone."""
        mixtures, network, is_split = self._mixtures, self._mixtures.network, self.is_split[:, arcs]
        self.flow[:, arcs], (step, own) = flow, np.nonzero(is_split)
        sign, most = np.append(network.passive.sign, network.active.sign), greatest_flows(network)
        most = np.where(sign > 0, most, most[::-1])[:, :, arcs]
        mixtures.imply(flow.ravel(), -most[1].ravel(), most[0].ravel())
        size = np.broadcast_to(scale, flow.shape)[is_split]
        self.ways[:, step, arcs[own]] = self._split(step, flow[is_split], size, most[:, is_split])
        for way, (is_used, variables, sense) in enumerate(self._lanes(arcs)):
            cells = is_used & self.crosses[:, arcs]
            sender, receiver = (self.zones[end][:, arcs][cells] for end in (way, 1 - way))
            self._transport.move(receiver, 1.0, variables[cells], sender, sense[cells])
            self._transport.move(sender, -1.0, variables[cells], sender, sense[cells])

    def _lanes(self, arcs: Indices) -> Iterator[tuple[Flags, Indices, Floats]]:
        """Forwards and then backwards: which arcs go that way, and their variables with a sign."""
        is_split, is_backward = self.is_split[:, arcs], self.is_backward[:, arcs]
        onward, back = np.where(is_split, self.ways[:, :, arcs], self.flow[:, arcs])
        yield ~is_backward, onward, np.ones(onward.shape)
        yield is_split | is_backward, back, np.where(is_split, 1.0, -1.0)

    def direct(self, arcs: Indices, driving: Indices, owners: Owners) -> None:
        """Keep the `driving` flows from the ways that are barred, and split ones to their modes."""
        mixtures, is_split, has_modes = (
            self._mixtures,
            self.is_split[:, arcs],
            np.ndim(owners.switch) > 0,
        )
        anyone = Owners(owners.table, owners.row, owners.switch)
        add = partial(mixtures.limits.add, anyone, "", rank=Rank.DEFINING)
        barred, unused = mixtures.zones.barred[:, :, arcs], mixtures.zones.unused[:, :, arcs]
        for way, (side, sign) in enumerate(((UPPER, 1.0), (LOWER, -1.0))):
            add(driving, side, 0.0, when=barred[way])
            add(driving, side, sign * _AGAINST * self._transport.usual_flow, when=unused[way])
        by_mode = ways_by_mode(mixtures.network)[..., arcs]
        for mode in Mode if has_modes else [Mode.FORWARD]:
            (onward, back), modes = by_mode[mode], (mode,) * has_modes
            # Unless both ways are open, other bounds keep the flow to one, and take the multiplier.
            for way, is_shut in zip(self.ways[:, :, arcs], (back & ~onward, ~back), strict=True):
                mixtures.limits.pin(anyone, way, 0.0, modes=modes, when=is_split & is_shut)
                add(way, LOWER, 0.0, when=is_split & onward & back, modes=modes)

    def store(self, flow: Indices, scale: Floats, most: Floats) -> None:
        """A storage gives its own gas, and takes its node's mixture."""
        mixtures, case = self._mixtures, self._mixtures.network.case
        storages, step = case["storages"], np.repeat(case.first_substep, flow.shape[1])
        ways = self._split(step, flow.ravel(), scale.ravel(), most.reshape(2, -1))
        self.storage_flow, self.storage_ways = flow, ways.reshape(most.shape)
        owners = Owners("storages", np.arange(len(storages)))
        unused = mixtures.zones.unused_storages
        is_shut = (most == 0) | mixtures.zones.barred_storages | unused
        mixtures.limits.pin(owners, self.storage_ways, 0.0, when=is_shut)
        add = partial(mixtures.limits.add, rank=Rank.DEFINING)
        add(owners, "", self.storage_ways, LOWER, 0.0, when=~unused[::-1])
        zones = mixtures.zone[:, storages.links["node"]]
        self._transport.feed(zones, self.storage_ways[0, case.market_step], storages.links["gas"])

    def _split(self, step: Indices, flow: Indices, scale: Floats, most: Floats) -> Indices:
        mixtures = self._mixtures
        ways = np.array([mixtures.variables(step, scale, -_BELOW_ZERO * scale) for _ in range(2)])
        mixtures.imply(ways.ravel(), 0.0, most.ravel())
        with mixtures.builder.in_periods(step):
            mixtures.builder.equate((-1.0, flow), (1.0, ways[0]), (-1.0, ways[1]))
            if mixtures.network.zones is None:
                self.one_way.append(mixtures.builder.equate((1.0, mixtures.builder.product(*ways))))
        return ways

    def weighted(
        self, arcs: Indices, at_ends: Indices, scale: Floats | float
    ) -> tuple[Indices, Indices]:
        """Each flow times a variable of the mixture that it carries, and the rows that say so.

        `at_ends` has that variable at each arc's start, and at its end.
        """
        mixtures, shape = self._mixtures, (len(self.flow), len(arcs))
        step = np.repeat(np.arange(shape[0]), shape[1])
        found = mixtures.variables(step, np.broadcast_to(scale, shape).ravel())
        rows = mixtures.define(step, found, (-1.0, found)).reshape(shape)
        for way, (cells, variables, sense) in enumerate(self._lanes(arcs)):
            carried = mixtures.builder.product(variables[cells], at_ends[way][cells])
            mixtures.builder.add(rows[cells], ((1 - 2 * way) * sense[cells], carried))
        return found.reshape(shape), rows

    def gravity(self, arcs: Indices) -> Indices:
        """That of the gas in each of these arcs, over the settings'."""
        mixtures, builder = self._mixtures, self._mixtures.builder
        of_gases, ends = (
            mixtures.gases.mass / mixtures.gases.volume,
            mixtures.gravity[self.zones[:, :, arcs]],
        )
        weight = np.where(self.crosses[:, arcs], mixtures.zones.start_weight[:, arcs], 1.0)
        weight = np.where(
            np.isnan(weight) & ~self.is_split[:, arcs], ~self.is_backward[:, arcs], weight
        )
        found, step = ends[0].copy(), np.indices(weight.shape)[0]
        found[weight == 0] = ends[1][weight == 0]
        between, by_flow = (weight > 0) & (weight < 1), np.isnan(weight)
        mean = found[between] = mixtures.variables(
            step[between], 1.0, of_gases.min() / 2, start=1.0
        )
        parts = (weight[between], ends[0][between]), (1 - weight[between], ends[1][between])
        mixtures.define(step[between], mean, (-1.0, mean), *parts)
        # At rest it is anything that the gases allow, since the pipe may hold any of them.
        bounds = of_gases.min() * (1 - _BELOW_ZERO), of_gases.max() * (1 + _BELOW_ZERO)
        sent = found[by_flow] = mixtures.variables(step[by_flow], 1.0, *bounds, start=1.0)
        ways, ends = self.ways[:, :, arcs][:, by_flow], ends[:, by_flow]
        terms = [(1.0, builder.product(way, sent)) for way in ways]
        terms += [(-1.0, builder.product(way, end)) for way, end in zip(ways, ends, strict=True)]
        mixtures.define(step[by_flow], sent, *terms)
        mixtures.weights += [mean, sent]
        self.gravities[:, arcs] = found
        return np.asarray(found)
