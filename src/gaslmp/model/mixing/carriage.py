"""What arcs and storages carry: the mixture of the side that sends it.

A flow between two zones is forwards less backwards, and each way carries its own mixture. Only one
way may carry gas. Zones that suit one dispatch bar the other, and otherwise their product is zero.
Within a zone the direction does not matter.
"""

from __future__ import annotations

import numpy as np

from gaslmp.model.bounds import LOWER, UPPER, Owners, Rank
from gaslmp.model.derived_bounds import greatest_flows
from gaslmp.model.mixing.mixtures import Mixtures
from gaslmp.model.mixing.transport import Transport
from gaslmp.model.mixing.zones import ways_by_mode
from gaslmp.model.network import Mode
from gaslmp.tables.resolved import Flags, Floats, Indices

_BELOW_ZERO = 1e-3
"""The room of a way whose arc's own limit keeps it from turning, and takes the multiplier."""


class Carriage:
    """Index arrays have shape (steps, arcs), with the passive arcs before the active ones."""

    def __init__(self, mixtures: Mixtures, transport: Transport) -> None:
        self._mixtures, self._transport = mixtures, transport
        self.zones: Indices = mixtures.zone[:, mixtures.network.ends].swapaxes(0, 1)
        """Of each start, and of each end."""
        self.crosses: Flags = self.zones[0] != self.zones[1]
        self.flow = np.full(self.crosses.shape, -1)
        self.ways = np.full(self.zones.shape, -1)
        """Forwards, and backwards; −1 within a zone."""
        self.storage_flow: Indices = np.zeros(
            (mixtures.network.case.market.horizon.steps, 0), np.intp
        )
        self.storage_ways: Indices = np.array([self.storage_flow] * 2)
        """Giving, and taking."""
        self.gravities = np.full(self.crosses.shape, -1)
        """The variable that gives that of each arc on a slope."""
        self.one_way: list[Indices] = []
        """The rows that keep gas from going both ways at once."""
        self._passes = ways_by_mode(mixtures.network) & ~mixtures.zones.barred
        self._most = greatest_flows(mixtures.network)

    def split(self, arcs: Indices, flow: Indices, scale: Floats | float) -> None:
        """Split the flows of those of these arcs that join two zones."""
        mixtures, crosses = self._mixtures, self.crosses[:, arcs]
        network, (step, own) = mixtures.network, np.nonzero(crosses)
        self.flow[:, arcs], arc = flow, arcs[own]
        sign = np.append(network.passive.sign, network.active.sign)[arcs]
        most = np.where(sign > 0, self._most[:, :, arcs], self._most[::-1, :, arcs])
        mixtures.imply(flow.ravel(), -most[1].ravel(), most[0].ravel())
        size = np.broadcast_to(scale, flow.shape)[crosses]
        ways = self.ways[:, step, arc] = self._split(step, flow[crosses], size, most[:, crosses])
        for way, sender, receiver in zip(ways, self.zones, self.zones[::-1], strict=True):
            self._transport.move(receiver[step, arc], 1.0, way, sender[step, arc])
            self._transport.move(sender[step, arc], -1.0, way, sender[step, arc])

    def direct(self, arcs: Indices, driving: Indices, owners: Owners) -> None:
        """Shut the ways that are barred, or that an arc's mode and limits leave no gas.

        One that is barred also bounds the `driving` flow, where the solver looks for such bounds.
        """
        limits, crosses, has_modes = (
            self._mixtures.limits,
            self.crosses[:, arcs],
            np.ndim(owners.switch) > 0,
        )
        anyone, barred = (
            Owners(owners.table, owners.row, owners.switch),
            self._mixtures.zones.barred[:, :, arcs],
        )
        for side, where in zip((UPPER, LOWER), barred, strict=True):
            limits.add(anyone, "", driving, side, 0.0, when=where, rank=Rank.DEFINING)
        for mode in Mode if has_modes else [Mode.FORWARD]:
            passes, modes = self._passes[mode][:, :, arcs], (mode,) * has_modes
            # Unless both ways are open, other bounds keep the flow to one, and take the multiplier.
            is_shut = np.array([passes[1] & ~passes[0], ~passes[1]])
            for way, where in zip(self.ways[:, :, arcs], is_shut, strict=True):
                limits.pin(anyone, way, 0.0, modes=modes, when=crosses & where)
                is_either = crosses & passes.all(axis=0)
                limits.add(
                    anyone, "", way, LOWER, 0.0, when=is_either, modes=modes, rank=Rank.DEFINING
                )

    def store(self, flow: Indices, scale: Floats, most: Floats) -> None:
        """A storage gives its own gas, and takes its node's mixture."""
        mixtures, case = self._mixtures, self._mixtures.network.case
        storages, step = case["storages"], np.repeat(case.first_substep, flow.shape[1])
        ways = self._split(step, flow.ravel(), scale.ravel(), most.reshape(2, -1))
        self.storage_flow, self.storage_ways = flow, ways.reshape(most.shape)
        owners = Owners("storages", np.arange(len(storages)))
        for way, is_shut in zip(
            self.storage_ways, (most == 0) | mixtures.zones.barred_storages, strict=True
        ):
            mixtures.limits.add(owners, "", way, LOWER, 0.0, rank=Rank.DEFINING)
            mixtures.limits.pin(owners, way, 0.0, when=is_shut)
        zones = mixtures.zone[:, storages.links["node"]]
        self._transport.feed(
            zones, 1.0, self.storage_ways[0, case.market_step], storages.links["gas"]
        )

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
        mixtures, builder, crosses = self._mixtures, self._mixtures.builder, self.crosses[:, arcs]
        step = np.repeat(np.arange(len(crosses)), len(arcs))
        found = mixtures.variables(step, np.broadcast_to(scale, crosses.shape).ravel())
        rows = mixtures.define(step, found, (-1.0, found)).reshape(crosses.shape)
        onward, back = (
            np.where(crosses, self.ways[0][:, arcs], self.flow[:, arcs]),
            self.ways[1][:, arcs],
        )
        builder.add(rows, (1.0, builder.product(onward, at_ends[0])))
        builder.add(rows[crosses], (-1.0, builder.product(back[crosses], at_ends[1][crosses])))
        return found.reshape(crosses.shape), rows

    def gravity(self, arcs: Indices) -> Indices:
        """That of the gas in each of these arcs, over the settings'."""
        mixtures, builder = self._mixtures, self._mixtures.builder
        of_gases, ends = (
            mixtures.gases.mass / mixtures.gases.volume,
            mixtures.gravity[self.zones[:, :, arcs]],
        )
        weight = np.where(self.crosses[:, arcs], mixtures.zones.start_weight[:, arcs], 1.0)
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
