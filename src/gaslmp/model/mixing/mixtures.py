"""The mixture of each zone, its properties, and the nodes' limits on them."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from gaslmp.model.bounds import LOWER, QUALITY, UPPER, BoundWriter, Owners, Rank
from gaslmp.model.mixing.coordinates import Coordinates
from gaslmp.model.mixing.zones import structural_zones
from gaslmp.model.network import Network
from gaslmp.solver.core.builder import Builder
from gaslmp.tables.gases import QUALITY_LIMITS, Measure
from gaslmp.tables.resolved import Flags, Floats, Indices

_ROOM = 0.5
"""Local solves let a mixture stray this share beyond the gases. A bound at a pure gas would take a
multiplier, and leave the price of a gas that is absent undecided."""


class Mixtures:
    """Zones are numbered through all the steps. A property of the settings' gas is 1."""

    def __init__(self, network: Network, builder: Builder, limits: BoundWriter) -> None:
        case, count = network.case, network.vertices
        assert case.gases is not None
        self.network, self.gases, self.builder, self.limits = network, case.gases, builder, limits
        limits_hydrogen = bool(np.isfinite(case["nodes"]["hydrogen_max"]).any())
        self.coordinates = Coordinates(self.gases, limits_hydrogen)
        self.zones = network.zones or structural_zones(
            network, self.gases, self.coordinates.basis[0]
        )
        span = count + 2 * len(self.gases)
        keys = self.zones.head + span * np.arange(network.steps)[:, None]
        keys, zone = np.unique(keys, return_inverse=True)
        self.zone: Indices = zone.reshape(self.zones.head.shape)
        """For each step and vertex."""
        self.step, head = np.divmod(keys, span)
        self.pure = np.where(head < count, -1, (head - count) % len(self.gases))
        """For each zone, its one gas, or −1 if gases mix there."""
        frozen = self.zones.frozen[self.step, np.minimum(head, count - 1)]
        self.known = np.where(head[:, None] < count, frozen, np.eye(len(self.gases))[self.pure])
        """The shares of each zone whose mixture is no variable. NaN for the others."""
        self.blocks: list[Indices] = []
        """All the variables that mixing adds."""
        self.defined: list[tuple[Indices, Indices]] = []
        """Those that follow from others, each with the row that says how, in the order of need."""
        self.properties: list[tuple[Indices, Indices]] = []
        """The variables that describe a mixture, each with its zone."""
        self.qualities: list[Indices] = []
        """Those that nodes limit."""
        self.weights: list[Indices] = []
        """Those of the gas's weight on a slope."""
        self.weighed: list[tuple[Indices, Indices, float, Indices]] = []
        """Limits that count in proportion to a zone's inflow: zones, qualities, sign and limits."""
        self.shares = [self._share(each) for each in self.coordinates.of_gases.T]
        self.volume, self.mass = self._sum(self.gases.volume), self._sum(self.gases.mass)
        self._write_limits()

    def variables(self, steps: Indices, *figures: ArrayLike, **named: ArrayLike) -> Indices:
        """One for each of these steps, with the arguments of `Builder.variables`."""
        with self.builder.in_periods(steps):
            self.blocks.append(self.builder.variables(steps.shape, *figures, **named))
        return self.blocks[-1]

    def define(
        self, steps: Indices, variables: Indices, *entries: tuple[ArrayLike, Indices]
    ) -> Indices:
        """New rows, Σ coefficient × column = 0, which give these variables."""
        with self.builder.in_periods(steps):
            self.defined.append((variables, self.builder.equate(*entries)))
        return self.defined[-1][1]

    def add_sum(self, rows: Indices, trait: Floats, zones: Indices, factor: float = 1.0) -> None:
        """Add factor × a property of these zones' mixtures."""
        constant, slopes = self.coordinates.linear(factor * trait)
        self.builder.add_constant(rows, constant)
        self.builder.add(
            rows, *((slope, each[zones]) for slope, each in zip(slopes, self.shares, strict=True))
        )

    def stated(self, values: Floats) -> Floats:
        """For each zone, shares of the basis that make the mixture which these values give it."""
        coordinates = np.array([values[each] for each in self.shares]).reshape(-1, len(self.step))
        return self.coordinates.shares(coordinates.T)

    def size(self, measure: Indices, zones: Indices) -> Indices:
        """The variables that give a unit of these zones' mixtures in mass or in volume."""
        return np.where(measure == Measure.MASS, self.mass[zones], self.volume[zones])

    @cached_property
    def bulk(self) -> Indices:
        """√(volume × mass): a unit meets the friction of so much of the settings' gas."""
        volume, mass = self.gases.volume, self.gases.mass
        least, most = np.sqrt([(volume * mass).min(), volume.max() * mass.max()])
        bulk = self._within(least, most, np.sqrt(volume * mass))
        both = self.builder.product(self.volume, self.mass)
        self.define(self.step, bulk, (1.0, self.builder.power(bulk, 2.0)), (-1.0, both))
        return bulk

    @cached_property
    def gravity(self) -> Indices:
        of_gases = self.gases.mass / self.gases.volume
        gravity = self._within(of_gases.min(), of_gases.max(), of_gases)
        weight = self.builder.product(gravity, self.volume)
        self.define(self.step, gravity, (1.0, weight), (-1.0, self.mass))
        self.weights.append(gravity)
        return gravity

    def imply(self, variables: Indices, least: ArrayLike, most: ArrayLike) -> None:
        """Bounds that only relaxations see."""
        anyone = Owners("nodes", np.zeros(variables.size, np.intp))
        for side, bound in ((LOWER, least), (UPPER, most)):
            self.limits.add(anyone, "", variables, side, bound, rank=Rank.IMPLIED)

    def _share(self, of_gases: Floats) -> Indices:
        least, most, own = of_gases.min(), of_gases.max(), self.known @ of_gases
        room = _ROOM * (most - least)
        bounds = np.nan_to_num(own, nan=least - room), np.nan_to_num(own, nan=most + room)
        share = self.variables(self.step, 1.0, *bounds, start=np.nan_to_num(own))
        self.imply(share, least, most)
        self.properties.append((share, np.arange(len(share))))
        return share

    def _within(self, least: float, most: float, of_gases: Floats) -> Indices:
        """A positive property of each zone."""
        start = of_gases[np.where(self.pure >= 0, self.pure, self.coordinates.basis[0])]
        found = self.variables(self.step, 1.0, least * (1 - _ROOM), most * (1 + _ROOM), start=start)
        self.imply(found, least, most)
        self.properties.append((found, np.arange(len(found))))
        return found

    def _sum(self, trait: Floats) -> Indices:
        found = self._within(trait.min(), trait.max(), trait)
        self.add_sum(self.define(self.step, found, (-1.0, found)), trait, np.arange(len(found)))
        return found

    def _write_limits(self) -> None:
        per, gases, builder = self.network.case["nodes"]["measure"], self.gases, self.builder
        hydrogen, step, node = self._limited("hydrogen", 1.0, 0.0)
        moles = builder.product(hydrogen, self.volume[zones := self.zone[step, node]])
        self.add_sum(self.define(step, hydrogen, (-1.0, moles)), gases.hydrogen, zones)
        for quality in ("wobbe", "heating_value"):
            usual = gases.usual_wobbe if quality == "wobbe" else gases.usual_heating_value
            value, step, node = self._limited(quality, usual, usual)
            zones = self.zone[step, node]
            size = self.bulk[zones] if quality == "wobbe" else self.size(per[node], zones)
            builder.add_constant(
                self.define(step, value, (1.0, builder.product(value, size))), -usual
            )

    def _limited(
        self, quality: str, scale: float, start: float
    ) -> tuple[Indices, Indices, Indices]:
        """A variable for each node that limits this quality, with its step and its node."""
        nodes = self.network.case["nodes"]
        stated: dict[str, Flags] = {
            name: self.zones.limited
            & nodes["in_service"]
            & (nodes[name] != (np.inf if side > 0 else 0))
            for name, (own, side) in QUALITY_LIMITS.items()
            if own == quality
        }
        step, node = np.nonzero(np.any([*stated.values()], axis=0))
        table = np.full(self.zones.limited.shape, -1)
        table[step, node] = self.variables(step, scale, start=start)
        self.imply(table[step, node], 0.0, np.inf)
        self.properties.append((table[step, node], self.zone[step, node]))
        self.qualities.append(table[step, node])
        for name, where in stated.items():
            side, limit = QUALITY_LIMITS[name][1], nodes[name]
            add = partial(self.limits.add, Owners("nodes", np.arange(len(nodes)), when=where))
            bounded = table.copy()
            if self.network.zones is None:
                # The limit is a variable that is held at its value, which a diagnosis can move.
                bounded[where] = self.variables(np.nonzero(where)[0], scale, start=limit[where])
                add("", bounded, -side, limit, rank=Rank.DEFINING)
                add("", table, side, limit, rank=Rank.IMPLIED)
                zones = self.zone[:, : len(nodes)][where]
                self.weighed.append((zones, table[where], side / scale, bounded[where]))
            add(name, bounded, side, limit, rank=Rank.OWN, component=QUALITY)
        return table[step, node], step, node
