"""A solution in SI, with the multipliers and the dispatch that will be published."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gaslmp.model.bounds import Bound
from gaslmp.model.formulation import Formulation
from gaslmp.model.mixing.blend import Blend
from gaslmp.model.network import Mode, Network
from gaslmp.solver.core.arrays import Flags, Floats, Indices, row_entries, sum_at
from gaslmp.solver.core.program import Point
from gaslmp.solver.duals.multiplier_set import MultiplierSet
from gaslmp.tables.gases import Measure
from gaslmp.tables.resolved import Resolved


@dataclass(frozen=True)
class Binding:
    """A bound that has a multiplier."""

    bound: Bound
    variable: int
    is_upper: bool
    multiplier: float
    """Welfare gained, over the horizon, for each SI unit by which the bound is relaxed."""


class Prices(NamedTuple):
    """At each node or bus in each of the market's steps. NaN where nothing can reach."""

    price: Floats
    low: Floats
    high: Floats
    is_exact: Flags

    def of(self, places: slice) -> Prices:
        price, low, high = (each[:, places] for each in self[:3])
        return Prices(price, low, high, self.is_exact[:, places])


@dataclass(frozen=True)
class State:
    """Arrays have shape (steps, items). A price is NaN where no gas can reach."""

    formulation: Formulation
    case: Resolved
    modes: Indices
    """Of the active arcs, as they were chosen."""
    held: Flags
    """The variables whose bounds leave them no room."""
    values: Floats
    multipliers: Floats
    reduced_costs: Floats
    """The bounds' multipliers, over the horizon: positive at a lower bound."""
    bindings: list[Binding]
    price: Floats
    """At each vertex."""
    nodal: Prices
    power: Prices
    ties_broken: bool
    is_precise: bool
    """Whether every equation is met to rounding."""
    point: Point
    """The same solution in the program's scale: a `KKTPoint`, unless it could not be finished."""
    blend: Blend | None = None
    """With several gases. It keeps to the steps of the physics."""
    multiplier_set: MultiplierSet | None = None
    """The multipliers that are as valid as these, unless these are the only ones."""
    in_substeps: State | None = None
    """If this state is in the market's steps, the state that it was made from."""
    redispatch_price: Mapping[str, Floats] = field(default_factory=dict)
    """By table, in a secure market: what limits on redispatch make each trader's next unit cost."""

    @property
    def network(self) -> Network:
        return self.formulation.network

    @cached_property
    def seconds(self) -> Floats:
        return self.case.horizon.seconds[:, None]

    def in_market_steps(self) -> State:
        """The same state, for an element that keeps to the market's steps."""
        return replace(self, case=self.case.market, price=self.nodal.price, in_substeps=self)

    def per_second(self, rows: Indices) -> Floats:
        return self.multipliers[rows] / self.seconds

    @cached_property
    def pressure(self) -> Floats:
        return self.network.gas_law.pressure(self.values[self.formulation.potential])

    @cached_property
    def passive_flow(self) -> Floats:
        return self.values[self.formulation.passive.flow]

    @cached_property
    def active_flow(self) -> Floats:
        return self.values[self.formulation.active.flow]

    @cached_property
    def active_modes(self) -> Indices:
        """With each arc closed while it is out of service."""
        return np.where(self.network.active.in_service, self.modes, Mode.CLOSED)

    @cached_property
    def passive_multiplier(self) -> Floats:
        """For the law as docs/reference/model.md writes it, in the element's own direction."""
        arcs, law = self.network.passive, self.per_second(self.formulation.passive.law)
        factor = arcs.elevation_factor
        if (mixing := self.formulation.mixing) is not None and (sloped := factor != 1).any():
            # The program's law is scaled for the settings' gas, and this one for the mixture.
            usual = np.log(factor[sloped])
            own = usual * self.values[mixing.carriage.gravities[:, : len(arcs)][sloped]]
            (factor := factor.copy())[sloped] = np.exp(own)
            law[sloped] *= np.sinh(usual) / usual * own / np.sinh(own)
        return np.asarray(law * arcs.sign * factor**arcs.sign)

    @cached_property
    def bulk(self) -> Floats:
        """For each passive arc: the flow that its law squares, for each unit of its own."""
        if self.blend is None:
            return np.ones(self.passive_flow.shape)
        sender = self.blend.sender[:, : len(self.network.passive)]
        return np.sqrt(
            self.blend.size(Measure.MASS, sender) * self.blend.size(Measure.VOLUME, sender)
        )

    @property
    def compressibility_rent(self) -> Floats:
        """−b2·∂welfare/∂b2, in parts. Scaling every pressure and flow is like scaling b2."""
        parts = (
            self.multipliers[rows] * coefficient * self.values[potential] ** exponent
            for rows, coefficient, potential, exponent in self.formulation.real_gas_terms
        )
        return -np.array([part.sum() for part in parts])

    @cached_property
    def jacobian(self) -> sparse.csr_array:
        """Of the program's rows, in SI."""
        scales = self.formulation.scales
        jacobian = self.formulation.bare.equations.jacobian(self.values / scales.variable)
        rows = np.repeat(scales.row, np.diff(jacobian.indptr))
        jacobian.data *= rows / scales.variable[jacobian.indices]
        return jacobian

    def slopes(self, rows: Indices, variables: Indices) -> Floats:
        """The derivative of each row in the variable that goes with it."""
        place, entry = row_entries(self.jacobian.indptr, rows.ravel())
        entries = self.jacobian.data[entry] * (
            self.jacobian.indices[entry] == variables.flat[place]
        )
        return sum_at(place, entries, rows.size).reshape(rows.shape)
