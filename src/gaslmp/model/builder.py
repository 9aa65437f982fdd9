"""The model while it is written: the potentials and the balances, which every element adds to."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gaslmp.model.bounds import FLOW_CONGESTION, LOWER, UPPER, BoundWriter, Owners, Rank
from gaslmp.model.derived_bounds import greatest_flows, potential_range
from gaslmp.model.mixing.market import Mixing
from gaslmp.model.network import Arcs, Mode, Network
from gaslmp.model.scaling import Scaling, usual_potential
from gaslmp.model.split_flows import SplitFlows
from gaslmp.physics.gas_law import Polynomial
from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.builder import Builder
from gaslmp.tables.gases import Measure

GAS, POWER = "gas", "power"


@dataclass(frozen=True)
class ArcVariables:
    """Arrays have shape (steps, arcs)."""

    flow: Indices
    law: Indices


@dataclass(frozen=True)
class PassiveVariables(ArcVariables):
    driving: Indices
    """What the law squares: the flow, or with several gases that of the settings' gas which would
    lose as much pressure."""


@dataclass(frozen=True)
class ActiveVariables(ArcVariables):
    gap: Indices
    """The potential at the start less that at the end."""
    squared_ratio: Indices
    """While it works forwards, and backwards; −1 where it has none. Shape (2, steps, arcs)."""


@dataclass(frozen=True)
class Trade:
    """Flows that the rows of a table choose, in each of the market's steps."""

    owners: Owners
    limit: str
    """The column that keeps each one finite."""
    variables: Indices
    aim: float | None
    """The share of its range that a tie draws it towards. None for a flow without a price of its
    own, which a tie draws towards zero."""
    commodity: str = GAS
    share: Floats | float = 1.0
    """The part of its step for which each one flows."""


@dataclass(frozen=True)
class RunningCost:
    """What is charged for some variables, as a cause of price differences."""

    owners: Owners
    name: str
    component: str


@dataclass(frozen=True)
class Definition:
    """Rows that each give one variable in terms of others, and so of flows and potentials."""

    variables: Indices
    rows: Indices
    slack: Indices | None
    """A variable of each row that must be held for it to define anything."""
    cost: RunningCost | None


class RealGasTerm(NamedTuple):
    """b2·∂row/∂b2 = coefficient × potential^exponent: what keeps a row from scaling with p."""

    rows: Indices
    coefficient: Floats | float
    potential: Indices
    exponent: float


class ModelBuilder:
    """Index arrays have shape (steps, items), and all figures are SI."""

    passive: PassiveVariables
    active: ActiveVariables

    def __init__(self, network: Network, scaling: Scaling, mode_period: Indices) -> None:
        """Modes are held over the steps that have the same `mode_period`."""
        self.network, self.case, self.scaling = network, network.case, scaling
        self.usual_potential = usual_potential(network)
        self.potential_range = potential_range(network)
        arcs = len(network.active)
        self.switch: Indices = np.arange(arcs) + arcs * mode_period[:, None]
        self.builder = Builder(np.arange(network.steps), self.case.first_substep)
        self.limits = BoundWriter(network.gas_law)
        self.seconds = self.case.horizon.seconds[:, None]
        self.potential = self.builder.variables(
            self.shape(network.vertices),
            self.usual_potential,
            *self.potential_range,
            start=0.75 * self.usual_potential,
        )
        self.balances = {
            GAS: self.builder.rows(self.shape(network.vertices)),
            POWER: self.builder.rows((self.case.market.horizon.steps, len(self.case["buses"]))),
        }
        """For each commodity, what comes into each place less what leaves, per second."""
        self.delivery = self._delivery()
        """The nodes' balances over each of the market's steps, whose multipliers are the prices."""
        self.price_rows = np.hstack([self.delivery, self.balances[POWER]])
        self.parts: dict[str, Any] = {}
        """What each element wrote, by the name of its table."""
        self.first_substep = np.arange(network.steps)
        self._in_substeps: ModelBuilder | None = None
        self.room = np.zeros((2, network.vertices))
        """The most gas that all but orders can give at each vertex over the horizon, and take."""
        self.flows: list[Indices] = []
        """Besides the trades: what local solves keep within a multiple of the market's volume."""
        self.trades: list[Trade] = []
        self.definitions: list[Definition] = []
        self.splits: list[SplitFlows] = []
        self.total_rows: list[Indices] = []
        """Rows that sum the gas in the network."""
        self.decision_weights: list[Indices] = []
        """For each group of decisions, with shape (periods of modes, decisions)."""
        self.decision_shares: list[Indices] = []
        self.real_gas_terms: list[RealGasTerm] = []
        self._powers = {2: self.potential}
        self.mixing: Mixing | None = None
        if self.case.gases is not None:
            self.mixing = Mixing(network, self.builder, self.limits, scaling, self.balances[GAS])

    def shape(self, items: int) -> tuple[int, int]:
        return self.case.horizon.steps, items

    def _delivery(self) -> Indices:
        """With substeps, what is traded at a node in a step enters it evenly over that step."""
        balance = self.balances[GAS][:, : len(self.case["nodes"])]
        has_substeps = self.case.in_steps is not None
        # The block is made even if it is empty, so that the blocks of any two meshes match.
        shape = self.case.market.horizon.steps, balance.shape[1] * has_substeps
        traded = self.builder.variables(shape, self.scaling.flow)
        self.builder.add(balance, (1.0, traded[self.case.market_step]))
        rows = self.builder.equate((-1.0, traded))
        return rows if has_substeps else balance

    def in_market_steps(self) -> ModelBuilder:
        """The same model, for an element that keeps to the market's steps."""
        view = copy(self)
        view.case, view.first_substep = self.case.market, self.case.first_substep
        view.seconds = view.case.horizon.seconds[:, None]
        view.balances, view._in_substeps = {**self.balances, GAS: self.delivery}, self
        return view

    @property
    def in_substeps(self) -> ModelBuilder:
        """The model in the steps of the physics."""
        return self._in_substeps or self

    def pressure(self, vertices: Indices, degree: int = 1) -> Indices:
        """The columns p^degree, made once for each vertex that needs one."""
        made = self._powers.setdefault(degree, np.full(self.potential.shape, -1))
        new = np.unique(vertices[made[0, vertices] < 0])
        made[:, new] = self.builder.power(self.potential[:, new], degree / 2)
        return made[:, vertices]

    def add_gas_law(
        self,
        rows: Indices,
        factor: Floats | float,
        polynomial: Polynomial,
        vertices: Indices,
        steps: slice | Indices = slice(None),
    ) -> None:
        """Add factor × a polynomial of the gas law, in the pressures at these steps' vertices."""
        for degree, coefficient in polynomial.items():
            self.builder.add(rows, (factor * coefficient, self.pressure(vertices, degree)[steps]))
            # Each degree above the lowest comes with one more factor b2.
            if order := degree - min(polynomial):
                potential = self.potential[steps][:, vertices]
                term = RealGasTerm(rows, order * factor * coefficient, potential, degree / 2)
                self.real_gas_terms.append(term)

    def inject(
        self,
        vertices: Indices,
        *entries: tuple[ArrayLike, Indices],
        gives: ArrayLike = np.inf,
        takes: ArrayLike = np.inf,
    ) -> None:
        """Add coefficient × column to the gas that enters at these vertices.

        Over the horizon it `gives` or `takes` at most so much. Proofs of infeasibility use that.
        """
        self.builder.add(self.balances[GAS][:, vertices], *entries)
        for room, mass in zip(self.room, (gives, takes), strict=True):
            np.add.at(room, vertices, mass)

    def define(
        self,
        variables: Indices,
        *entries: tuple[ArrayLike, Indices],
        slack: Indices | None = None,
        cost: RunningCost | None = None,
    ) -> Indices:
        """New rows: variable = Σ coefficient × column. Pricing traces a price back through them."""
        rows = self.builder.equate((-1.0, variables), *entries)
        self.definitions.append(Definition(variables, rows, slack, cost))
        return rows

    def split_flows(self, table: str, tariff: Floats, share: Floats, fuel_node: Indices) -> None:
        """Charge a table's arcs a tariff, and a share in fuel, on the size of their flows.

        `fuel_node` has a row for each way. An element of several arcs carries their mean flow.
        """
        step, row = np.nonzero(((tariff > 0) | (share > 0)) & self.case[table]["in_service"])
        if not len(row):
            return
        entry = np.full(tariff.shape, -1)
        entry[step, row] = np.arange(len(row))
        tariff, share, fuel_node = tariff[step, row], share[step, row], fuel_node[:, row]
        ends = np.array([self.case[table].links[side][row] for side in ("from", "to")])
        burning = np.where(share > 0, fuel_node, -1)
        split = self.split(table, (step, row), tariff, ends, burning, tariff)
        self.builder.add(self.balances[GAS][step, fuel_node], (-share, split.ways))
        self.room[1, fuel_node[:, share > 0]] = np.inf

        network, most = self.network, np.zeros(split.ways.shape)
        sign = np.append(network.passive.sign, network.active.sign)
        flows = np.hstack([self.passive.flow, self.active.flow])
        carries = network.carrying_rows(table)
        when, arc = np.nonzero((carries >= 0) & (entry[:, carries] >= 0))
        mine = entry[when, carries[arc]]
        weight = 1 / np.bincount(mine)[mine]
        self.builder.add(split.law[mine], (weight * sign[arc], flows[when, arc]))
        np.add.at(most.T, mine, (weight * greatest_flows(network)[:, when, arc]).T)
        self.limits.add(Owners(table, row), "", split.ways, UPPER, most, rank=Rank.IMPLIED)

    def split(
        self,
        table: str,
        cells: tuple[Indices, Indices],
        price: Floats,
        ends: Indices,
        fuel_node: Indices,
        tariff: Floats,
        commodity: str = GAS,
    ) -> SplitFlows:
        """Two ways, each at a price, for these steps and rows. Add the flows to their `law`.

        In `ends` and `fuel_node`, buses are numbered after the nodes.
        """
        step, row = cells
        cost, step = price * self.seconds[step, 0], self.first_substep[step]
        scale = self.flow_scale(np.zeros(len(row)), commodity)
        ways = self.builder.variables((2, len(row)), scale, 0.0, np.inf, cost)
        if commodity == GAS:
            law = self.define(ways[0], (1.0, ways[1]))
            self.flows.append(ways)
        else:
            law = self.builder.equate((-1.0, ways[0]), (1.0, ways[1]))
        # The first mode of each switch is the way to try first.
        switch, onward = np.full(len(row), -1), np.zeros(len(row), dtype=bool)
        for (chosen, at), number in self.switches_of(table).items():
            entry = (step == at) & (row == chosen)
            switch[entry], onward[entry] = number, self.network.directions[table, chosen, at]
        owners = Owners(table, row, switch, switch >= 0)
        for mode, forwards in ((Mode.FORWARD, onward), (Mode.BACKWARD, ~onward)):
            self.limits.pin(owners, np.where(forwards, ways[1], ways[0]), 0.0, modes=(mode,))
        names = np.full(len(row), table)
        self.splits.append(SplitFlows(names, row, step, ends, ways, law, tariff, fuel_node, switch))
        return self.splits[-1]

    def switches_of(self, table: str) -> dict[tuple[int, int], int]:
        """By row and step, those of the network's `directions`. They follow the arcs' switches."""
        numbered = enumerate(self.network.directions, self.switch.max(initial=-1) + 1)
        return {(row, step): number for number, (name, row, step) in numbered if name == table}

    def flow_scale(self, most: Floats, commodity: str = GAS) -> Floats:
        """The usual size of flows that have these limits."""
        usual = self.scaling.flow if commodity == GAS else self.scaling.power.flow
        return np.where(most > 0, np.minimum(most, usual), usual)

    def arc_flows(
        self, arcs: Arcs, owners: Owners, scale: Floats | float, modes: tuple[Mode, ...] = ()
    ) -> tuple[Indices, Indices]:
        """A flow for each arc, from its start to its end, within its limits in these modes.

        The second array has what a law of friction squares. Limits of zero hold on that.
        """
        flow = self.builder.variables(self.shape(len(arcs)), scale)
        self.flows.append(flow)
        for vertices, sign in ((arcs.start, -1.0), (arcs.end, 1.0)):
            self.builder.add(self.balances[GAS][:, vertices], (sign, flow))
        add = partial(self.limits.add, modes=modes, sign=arcs.sign, component=FLOW_CONGESTION)
        driving, limited = self._carried(arcs, owners, flow, scale)
        # A shut-off that ends at a node, or at a compressor there, is at its pipe's `to` end.
        at_to = (arcs.table == "pipes") & (arcs.start > arcs.end) & bool(modes)
        for end in (False, True) if at_to.any() else (False,):
            for name, side in (("flow_min", LOWER), ("flow_max", UPPER)):
                value = getattr(arcs, name)
                variables = flow if self.mixing is None else np.where(value == 0, driving, limited)
                add(owners, name, variables, side, value, when=at_to == end, at_to_end=end)
        return flow, driving

    def _carried(
        self, arcs: Arcs, owners: Owners, flow: Indices, scale: Floats | float
    ) -> tuple[Indices, Indices]:
        """Carry the mixtures. Return each flow as friction feels it, and as its limits count it."""
        if self.mixing is None:
            return flow, flow
        carriage, is_passive, driving = self.mixing.carriage, arcs is self.network.passive, flow
        every = np.arange(len(arcs)) + len(self.network.passive) * (not is_passive)
        carriage.split(every, flow, scale)
        if is_passive:
            driving, rows = carriage.weighted(
                every, self.mixing.mixtures.bulk[carriage.zones[:, :, every]], scale
            )
            self.definitions.append(Definition(driving, rows, None, None))
        carriage.direct(every, driving, owners)
        measure = np.array(
            [self.case[table]["measure"][row] for table, row in arcs.elements()], int
        )
        is_limited = np.isfinite([arcs.flow_min, arcs.flow_max]).any(axis=(0, 1))
        own, limited = (measure != Measure.ENERGY) & is_limited, flow.copy()
        limited[:, own] = self.measured_flow(
            every[own], measure[own], np.broadcast_to(scale, own.shape)[own]
        )
        return driving, limited

    def measured_flow(self, arcs: Indices, measure: Indices, scale: Floats | float) -> Indices:
        """The flows of some of all the arcs, by the mass or the volume of their mixtures."""
        assert self.mixing is not None
        mixtures, carriage = self.mixing.mixtures, self.mixing.carriage
        flow, rows = carriage.weighted(
            arcs, mixtures.size(measure, carriage.zones[:, :, arcs]), scale
        )
        self.definitions.append(Definition(flow, rows, None, None))
        return flow
