"""The paper's problem (21), for any number of steps, as a program with switches."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from gaslmp.model.bounds import BoundRegistry
from gaslmp.model.builder import (
    GAS,
    POWER,
    ActiveVariables,
    Definition,
    PassiveVariables,
    RealGasTerm,
    Trade,
)
from gaslmp.model.decisions import with_decisions_taken
from gaslmp.model.mixing.market import Mixing
from gaslmp.model.network import Mode, Network
from gaslmp.model.reach import reached
from gaslmp.model.scaling import Scaling
from gaslmp.model.split_flows import SplitFlows
from gaslmp.solver.core.arrays import Flags, Floats, Indices, sum_at
from gaslmp.solver.core.builder import Scales
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.policy import Policy
from gaslmp.solver.core.program import Program
from gaslmp.solver.zero_flow.stalled import Hydraulics

Part = TypeVar("Part")
_OF_THE_NETWORK = ("switch_arc", "hydraulics", "choices", "possible_modes", "_last_reached")
"""What is worked out once, and owes nothing to the orders."""
_MODE_SLACK = 1e-12
"""A mode whose box is this near the limits stays possible: only rounding parts them."""


@dataclass(frozen=True)
class Formulation:
    """The program, and where each quantity is in it. Index arrays have shape (steps, items)."""

    network: Network
    bare: Program
    """Without any stated limit: only those of `derived_bounds`. Remote prices are capped."""
    true_cost: Floats
    uncounted_welfare: float
    """What the caps leave out, while each capped order is at the bound that its price asks for."""
    working_box: Floats
    """The largest size that a local solve may give to each variable."""
    scaling: Scaling
    limits: BoundRegistry
    scales: Scales
    start: Floats
    potential: Indices
    balances: Mapping[str, Indices]
    """By commodity."""
    delivery: Indices
    """The nodes' balances over each of the market's steps."""
    price_rows: Indices
    """For each of the market's steps: the rows that price the nodes, and then the buses."""
    gas_equivalent: Floats
    """For each variable that is traded: the flow of gas over its step that one SI unit makes."""
    total_rows: Indices
    room: Floats
    switch: Indices
    """The choice of mode that each active arc obeys in each step."""
    passive: PassiveVariables
    active: ActiveVariables
    trades: Sequence[Trade]
    definitions: Sequence[Definition]
    real_gas_terms: Sequence[RealGasTerm]
    splits: SplitFlows
    decision_weights: Sequence[Indices]
    decision_shares: Sequence[Indices]
    parts: Mapping[str, Any]
    """What each element wrote, by the name of its table."""
    blocks: Sequence[Indices]
    """The variables, as they were made. A market has the same blocks on any mesh."""
    mixing: Mixing | None = None
    extension: Any = None
    """What the network's extension returned."""

    def revised(self, **changes: Any) -> Formulation:
        """With other costs, or other limits on the orders."""
        revised, known = replace(self, **changes), vars(self)
        vars(revised).update({name: known[name] for name in _OF_THE_NETWORK if name in known})
        return revised

    def part(self, element: type[Part]) -> Part:
        return next(each for each in self.parts.values() if type(each) is element)

    @property
    def balance(self) -> Indices:
        """Of gas, at each vertex."""
        return self.balances[GAS]

    def traded(self, priced: bool) -> Indices:
        """The flows of the trades that have a price of their own, or of the others."""
        trades = [each.variables for each in self.trades if (each.aim is not None) == priced]
        return np.hstack([self.delivery[:, :0], *trades])

    @property
    def step_seconds(self) -> Floats:
        """Of the market's steps, which the trades and the prices keep to."""
        return self.network.case.market.horizon.seconds[:, None]

    def mass(self, traded: Indices) -> Floats:
        """The gas, or its equivalent in power, that a unit of each of these trades over a step."""
        return (self.scales.variable * self.gas_equivalent)[traded] * self.step_seconds

    @property
    def going_prices(self) -> Floats:
        """For each node, and then each bus."""
        prices = self.usual_price * np.array([1.0, self.scaling.power.gas_equivalent])
        return np.repeat(prices, [self.delivery.shape[1], self.balances[POWER].shape[1]])

    @cached_property
    def price_units(self) -> Floats:
        """For each of the `price_rows`, the going prices that a unit of its multiplier makes."""
        per_second = -self.scales.objective / self.scales.row[self.price_rows] / self.step_seconds
        return np.asarray(per_second / self.going_prices)

    @cached_property
    def switch_arc(self) -> Indices:
        """The active arc that each switch belongs to; −1 for the direction of a flow."""
        arcs = np.unique(self.switch, return_index=True)[1] % max(len(self.network.active), 1)
        return np.append(arcs, np.full(len(self.network.directions), -1))

    @property
    def periods(self) -> int:
        """For how many spans of time the modes are chosen."""
        return int(self.switch.max(initial=0)) // max(len(self.network.active), 1) + 1

    def schedule(self, modes: NDArray[Any]) -> NDArray[Any]:
        """A view of the active arcs' modes, with a row for each of those spans."""
        arcs = len(self.network.active)
        return modes[: self.periods * arcs].reshape(self.periods, arcs)

    def ever(self, flags: Flags) -> Flags:
        """For each switch, whether a flag of its arc is set in any of the steps that it holds."""
        chosen = self.switch[np.broadcast_to(flags, self.switch.shape)]
        return np.bincount(chosen, minlength=len(self.switch_arc)) > 0

    @cached_property
    def policy(self) -> Policy:
        return Policy.of(self.bare.equations.variables, len(self.bare.equations.terms))

    @property
    def usual_price(self) -> float:
        return self.scaling.going_price

    @cached_property
    def program(self) -> Program:
        """For local solves, with the limits that hold in every mode."""
        return self.limits.unconditional(self._boxed)

    @cached_property
    def _boxed(self) -> Program:
        bare, box = self.bare, self.working_box
        return bare.within(np.maximum(bare.lower, -box), np.minimum(bare.upper, box))

    @cached_property
    def hydraulics(self) -> Hydraulics:
        passive, active = self.passive, self.active
        laws, flows = np.append(passive.law, active.law), np.append(passive.driving, active.flow)
        potentials, balances = self.potential.ravel(), self.balance.ravel()
        # A charged arc makes it matter which way gas takes round a loop, just as a bound does.
        free = ~np.isin(
            np.append(passive.flow, active.flow),
            self.bare.equations.matrix[self.splits.law].indices,
        )
        if self.mixing is not None:
            crosses, arcs = self.mixing.carriage.crosses, len(self.network.passive)
            free &= ~np.append(crosses[:, :arcs], crosses[:, arcs:])
        return Hydraulics(potentials, balances, laws[free], flows[free], self.total_rows)

    @cached_property
    def price_per_multiplier(self) -> Floats:
        """For each balance."""
        seconds = self.network.case.horizon.seconds[:, None]
        return np.asarray(-self.scales.objective / self.scales.row[self.balance] / seconds)

    @cached_property
    def choices(self) -> Choices:
        allowed = np.vstack([self.network.active.allowed.T, np.arange(len(Mode)) <= Mode.BACKWARD])
        allowed = allowed[self.switch_arc]
        if self.network.permitted is not None:
            np.logical_and.at(allowed, self.switch, self.network.permitted)
        return self.limits.choices(allowed)

    @cached_property
    def possible_modes(self) -> Flags:
        """Those that the limits leave."""
        choices, program = self.choices, self.limits.unconditional(self.bare)
        return choices.possible(program.lower, program.upper, choices.allowed, _MODE_SLACK)

    @property
    def undecided(self) -> int:
        """How many switches have more than one possible mode."""
        return int(np.count_nonzero(self.possible_modes.sum(axis=1) > 1))

    def fixed(self, modes: Indices) -> Program:
        program = self.limits.imposed(self._boxed, self.limits.in_force(modes))
        return with_decisions_taken(program, self.decision_weights)

    def reached(self, modes: Indices) -> Flags:
        """For each step and vertex, whether gas can get there in these modes. Do not change it."""
        if (key := modes.tobytes()) not in self._last_reached:
            self._last_reached.clear()
            self._last_reached[key] = reached(self.network, modes[self.switch])
        return self._last_reached[key]

    @cached_property
    def _last_reached(self) -> dict[bytes, Flags]:
        return {}

    def for_pricing(self, modes: Indices, x: Floats) -> Program:
        """With the true prices, and no way to burn gas by sending some against a flow."""
        return self.uncapped(without(self.fixed(modes), self.splits.opposed(x)))

    def welfare(self, objective: float) -> float:
        return self.uncounted_welfare - objective * self.scales.objective

    def welfare_by_state(self, x: Floats) -> Floats:
        costs = (self.true_cost + self.bare.curvature * x / 2) * x * self.scales.objective
        state = self.bare.equations.period
        assert state is not None, "It has only one."
        return -sum_at(state[: len(x)], costs, self.network.steps)

    def objective(self, welfare: float) -> float:
        return (self.uncounted_welfare - welfare) / self.scales.objective

    def uncapped(self, program: Program) -> Program:
        return replace(program, cost=self.true_cost)

    def values(self, x: Floats) -> Floats:
        """The variables in SI."""
        return x * self.scales.variable

    def multipliers(self, y: Floats) -> Floats:
        """The welfare gained for each SI unit added to the left side of each row."""
        return -y * self.scales.objective / self.scales.row


def without(program: Program, ways: Indices) -> Program:
    """With these ways of split flows held at zero."""
    upper = program.upper.copy()
    upper[ways] = 0.0
    return program.within(program.lower, upper)
