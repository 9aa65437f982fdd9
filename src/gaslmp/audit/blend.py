"""With several gases, the sums that every element adds to: each gas, and the slope in each share.

Places are the junctions and then the points of pipes. Amounts count energy, and a share is one of
energy. With one gas, `OneGas` stands in, and adds nothing.
"""

from __future__ import annotations

import numpy as np

from gaslmp.result.outcome import Columns
from gaslmp.tables.gases import QUALITY_LIMITS, Gases, Measure
from gaslmp.tables.resolved import Flags, Floats, Indices, Resolved

Figure = Floats | float


class Carried:
    """What some arcs carry, where that is the settings' gas. Arrays have shape (steps, arcs)."""

    mass: Figure = 1.0
    volume: Figure = 1.0
    gravity: Figure = 1.0

    def size(self, measure: Indices | int) -> Figure:
        """A unit of it, in each arc's measure."""
        return 1.0

    def push(self, measure: Indices | int, slope: Figure) -> None:
        """Add the Lagrangian's slope in that size."""

    def weigh(self, slope: Figure) -> None:
        """Add the Lagrangian's slope in its gravity."""

    def arrival(self, wanted: Floats, forwards: Flags, backwards: Flags) -> Figure:
        """What a unit sent forwards gains by differing from the mixture that it joins.

        At rest it is anything between the two ways' figures: the one nearest to `wanted`.
        """
        return 0.0


def push_friction(carried: Carried, worth: Floats) -> None:
    """Friction is in proportion to mass × volume. `worth` is what all of it costs."""
    carried.push(Measure.MASS, -worth / carried.mass)
    carried.push(Measure.VOLUME, -worth / carried.volume)


class OneGas:
    def carry(
        self, start: Indices, end: Indices, flow: Floats, from_end: Flags | bool = False
    ) -> Carried:
        """At rest, an arc would carry the mixture of its start, unless it sends `from_end`."""
        return Carried()

    def at(self, places: Indices) -> Carried:
        """The mixtures that stand at these places."""
        return Carried()


class SeveralGases(OneGas):
    """Arrays have shape (steps, places), and then an axis of gases."""

    def __init__(self, case: Resolved, gases: Gases, mixtures: Columns, least_flow: float) -> None:
        self.case, self.gases, self.least_flow = case, gases, least_flow
        self.share: Floats = mixtures["share"]
        self.price: Floats = mixtures["price"]
        self.head: Indices = mixtures["head"].astype(np.intp)
        self.steps = np.arange(len(self.share))[:, None]
        self.follows: Flags = self.head != np.arange(self.head.shape[1])
        self.entering, self.slope, self.slope_size = np.zeros((3, *self.share.shape))
        """Each gas that enters a place with another mixture, and the slope in each share."""
        self.throughput = np.zeros(self.head.shape)
        nodes, self.may_refuse = case["nodes"], np.zeros(self.head.shape, bool)
        """The dry nodes that have limits, which may keep out the gas that would reach them."""
        for name, (_, side) in QUALITY_LIMITS.items():
            self.may_refuse[:, : len(nodes)] |= nodes[name] != (np.inf if side > 0 else 0.0)
        self.may_refuse &= self.follows

    def carry(
        self, start: Indices, end: Indices, flow: Floats, from_end: Flags | bool = False
    ) -> Carried:
        carried = _Sent(self, start, end, flow, from_end)
        sender, receiver = carried.place, start + end - carried.place
        amount = np.where(carried.place == start, flow, -flow)
        self.enter(receiver, amount, self.share[self.steps, sender])
        self.add_slope(sender, amount[..., None] * self.price[self.steps, receiver])
        return carried

    def at(self, places: Indices) -> Carried:
        return _Standing(self, places)

    def enter(self, places: Indices, amount: Floats, shares: Floats) -> None:
        """So much of these mixtures joins those of these places, and leaves as their own."""
        own = self.share[self.steps, places]
        np.add.at(self.entering, (self.steps, places), amount[..., None] * (shares - own))
        self.add_slope(places, -amount[..., None] * self.price[self.steps, places])
        np.add.at(self.throughput, (self.steps, places), np.abs(amount))

    def carbon_cost(self, nodes: Indices, burnt: Floats) -> Floats:
        """What a unit of each node's mixture costs in carbon, of which so much is burnt."""
        costs = self.gases.carbon_price * self.gases.carbon
        self.add_slope(nodes, -burnt[..., None] * costs)
        return np.asarray(self.share[:, nodes] @ costs)

    def add_slope(self, places: Indices, slope: Floats) -> None:
        """Only differences between the gases count, since shares sum to 1."""
        slope = np.nan_to_num(slope)
        slope = slope - (slope * self.share[self.steps, places]).sum(axis=-1, keepdims=True)
        np.add.at(self.slope, (self.steps, places), slope)
        np.add.at(self.slope_size, (self.steps, places), np.abs(slope))

    def worth(self, shares: Floats, places: Indices) -> Floats:
        """What these mixtures fetch at these places, above the places' own."""
        apart = shares - self.share[self.steps, places]
        return np.asarray((apart * self.price[self.steps, places]).sum(axis=-1))

    def refuses(self, nodes: Indices, gas: Indices) -> Flags:
        """Whether each node is dry, and has a limit that its gas breaks."""
        table, breaks = self.case["nodes"], np.zeros(len(nodes), bool)
        qualities = self.gases.qualities(np.eye(len(self.gases))[gas], table["measure"][nodes])
        for name, (quality, side) in QUALITY_LIMITS.items():
            value = qualities[quality]
            breaks = breaks | (
                side * (value - table[name][:, nodes]) > 1e-7 * np.maximum(value, 1.0)
            )
        return np.asarray(breaks & self.follows[:, nodes])


class _Standing(Carried):
    def __init__(self, blend: SeveralGases, place: Indices) -> None:
        self._blend, self.place = blend, place
        self._shares = blend.share[blend.steps, place]
        self.mass, self.volume = self._shares @ blend.gases.mass, self._shares @ blend.gases.volume
        self.gravity = self.mass / self.volume

    def size(self, measure: Indices | int) -> Figure:
        return np.asarray((self._shares * self._blend.gases.measures[measure]).sum(axis=-1))

    def push(self, measure: Indices | int, slope: Figure) -> None:
        self._blend.add_slope(
            self.place, np.asarray(slope)[..., None] * self._blend.gases.measures[measure]
        )

    def weigh(self, slope: Figure) -> None:
        self.push(Measure.MASS, slope / self.volume)
        self.push(Measure.VOLUME, -slope * self.gravity / self.volume)


class _Sent(_Standing):
    def __init__(
        self,
        blend: SeveralGases,
        start: Indices,
        end: Indices,
        flow: Floats,
        from_end: Flags | bool,
    ) -> None:
        self._start, self._end, self._is_idle = start, end, np.abs(flow) <= blend.least_flow
        super().__init__(blend, np.where(np.where(self._is_idle, from_end, flow < 0), end, start))

    def arrival(self, wanted: Floats, forwards: Flags, backwards: Flags) -> Figure:
        blend, start, end = self._blend, self._start, self._end
        onward, back = (
            blend.worth(blend.share[:, start], end),
            -blend.worth(blend.share[:, end], start),
        )
        heads = blend.head[:, start], blend.head[:, end]
        is_one_zone = (heads[0] == heads[1]) & (blend.share[:, start] == blend.share[:, end]).all(
            axis=-1
        )
        may_bar = ~is_one_zone & blend.may_refuse[:, [end, start]].swapaxes(0, 1)
        # Where only one way is open, the arc's own limit explains the rest.
        least = np.where(may_bar[0], -np.inf, np.where(forwards | ~backwards, onward, back))
        most = np.where(may_bar[1], np.inf, np.where(backwards, back, onward))
        at_rest = np.clip(wanted, np.minimum(least, most), np.maximum(least, most))
        return np.where(self._is_idle, at_rest, np.where(self.place == start, onward, back))
