"""A solution in SI, with the multipliers and the dispatch that will be published."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaslmp.clearing.device_laws import Direction
from gaslmp.clearing.formulation import Formulation
from gaslmp.clearing.limits import LOWER, UPPER, Bound
from gaslmp.clearing.solution import Solution
from gaslmp.clearing.ties import preferred_dispatch
from gaslmp.clearing.workspace import Workspace
from gaslmp.network.graph import Mode, Network
from gaslmp.network.reach import reached
from gaslmp.solver.local import noise
from gaslmp.solver.multipliers import choose_multipliers
from gaslmp.solver.program import Flags, Floats, Indices


@dataclass(frozen=True)
class Binding:
    """A bound that has a multiplier."""

    bound: Bound
    variable: int
    push: float
    """Welfare gained, over the horizon, for each SI unit by which the variable's bound is eased."""


@dataclass(frozen=True)
class State:
    """Arrays have shape (steps, items). A price is NaN where no gas can reach."""

    formulation: Formulation
    modes: Indices
    values: Floats
    multipliers: Floats
    pushes: Floats
    """The bounds' multipliers, over the horizon: positive at a lower bound."""
    bindings: list[Binding]
    price: Floats
    price_low: Floats
    price_high: Floats
    ties_broken: bool

    @property
    def network(self) -> Network:
        return self.formulation.network

    @cached_property
    def seconds(self) -> Floats:
        return self.network.case.horizon.seconds[:, None]

    def per_second(self, rows: Indices) -> Floats:
        return self.multipliers[rows] / self.seconds

    @cached_property
    def pressure(self) -> Floats:
        return np.sqrt(self.values[self.formulation.squared_pressure])

    @cached_property
    def conduit_flow(self) -> Floats:
        return self.values[self.formulation.conduits.flow]

    @cached_property
    def device_flow(self) -> Floats:
        return self.values[self.formulation.devices.flow]

    @cached_property
    def device_modes(self) -> Indices:
        return np.where(self.network.devices.in_service, self.modes, Mode.CLOSED)

    @cached_property
    def compression(self) -> Compression:
        return Compression.of(self)


@dataclass(frozen=True)
class Compression:
    """For every device, what it does to the gas. All but `ratio` are zero unless it compresses."""

    sign: Floats
    inlet: Indices
    outlet: Indices
    ratio: Floats
    work: Floats
    """Joules for each kilogram."""
    power: Floats
    tariff: Floats
    energy_price: Floats
    """Of a joule, whether bought as electricity or as gas."""

    @classmethod
    def of(cls, state: State) -> Compression:
        devices, case = state.network.devices, state.network.case
        forward, backward = (Direction.of(devices, mode) for mode in (Mode.FORWARD, Mode.BACKWARD))
        back = state.modes == Mode.BACKWARD
        inlet = np.where(back, backward.inlet, forward.inlet)
        outlet = np.where(back, backward.outlet, forward.outlet)
        suction = np.where(back, backward.suction_node, forward.suction_node)
        fuel_node = np.where(back, backward.fuel_node(devices), forward.fuel_node(devices))

        working = state.device_modes <= Mode.BACKWARD
        ratio = np.where(working, state.pressure[:, outlet] / state.pressure[:, inlet], 1.0)
        # Rounding must not show as a trace of compression.
        ratio[state.values[state.formulation.devices.gap] == 0] = 1.0
        work = devices.power_coefficient * (ratio**case.gas.compression_exponent - 1)
        tariff = np.zeros(ratio.shape)
        electric = devices.electric
        tariff[:, electric] = case["nodes"]["electricity_price"][:, suction[electric]]
        fuel_cost = devices.fuel_rate * np.nan_to_num(state.price[:, fuel_node])
        power = work * np.abs(state.device_flow)
        sign = np.where(back, -1.0, 1.0)
        return cls(sign, inlet, outlet, ratio, work, power, tariff, tariff + fuel_cost)


def settle_state(formulation: Formulation, solution: Solution, workspace: Workspace) -> State:
    """Choose among equally valid multipliers, and then among equally good dispatches."""
    network, scales, program = formulation.network, formulation.scales, solution.program
    priced: Flags = reached(network, solution.modes)
    balance = formulation.balance
    to_price = -scales.objective / scales.row[balance] / network.case.horizon.seconds[:, None]
    published = priced.copy()
    published[:, len(network.case["nodes"]) :] = False
    unit = to_price[published] / formulation.usual_price
    shared = solution.shared_range
    within = None if shared is None else (shared[0][published], shared[1][published])
    rows = balance[published]
    chosen = choose_multipliers(program, workspace.system, solution.point, rows, unit, within)
    x, y, ties_broken = preferred_dispatch(formulation, solution, workspace, chosen.y)

    push = program.reduced_costs(x, y)
    at_bound = np.where(push > 0, x <= program.lower + 1e-9, x >= program.upper - 1e-9)
    push = np.where(at_bound & (np.abs(push) > noise(y)), push, 0.0)
    pushes = push * scales.objective / scales.variable

    price, low, high = figures = np.tile(np.where(priced, chosen.y[balance], np.nan), (3, 1, 1))
    # A price is a negative multiple of its multiplier, so the ends of its range swap.
    low[published], high[published] = chosen.high, chosen.low
    figures *= to_price
    figures[np.abs(figures) < 1e-13 * formulation.usual_price] = 0.0
    return State(
        formulation=formulation,
        modes=solution.modes,
        values=formulation.values(np.where(np.abs(x) < 1e-13, 0.0, x)),
        multipliers=formulation.multipliers(y),
        pushes=pushes,
        bindings=_bindings(formulation, solution, pushes),
        price=price,
        price_low=low,
        price_high=high,
        ties_broken=ties_broken,
    )


def _bindings(formulation: Formulation, solution: Solution, pushes: Floats) -> list[Binding]:
    limits, conduits = formulation.limits, formulation.network.conduits
    entries, shares = limits.shares(solution.program, solution.modes, pushes)
    variables = limits.variable[entries].tolist()
    found = list(map(Binding, limits.describe(entries), variables, shares.tolist()))
    # The solver holds a conduit at zero flow where the pressures at its ends cannot differ.
    flow = formulation.conduits.flow
    stalled = (pushes[flow] != 0) & (solution.point.x[flow] == 0)
    for step, arc in zip(*np.nonzero(stalled), strict=True):
        variable, table = int(flow[step, arc]), str(conduits.table[arc])
        if variable not in variables:
            side = LOWER if pushes[variable] * conduits.sign[arc] > 0 else UPPER
            bound = Bound(
                table, int(conduits.row[arc]), "one_way", int(step), side, 0.0, 1.0, False
            )
            found.append(Binding(bound, variable, abs(float(pushes[variable]))))
    return found
