"""The multipliers that are published as prices, and the dispatch that goes with them."""

from __future__ import annotations

from dataclasses import astuple, dataclass, replace

import numpy as np

from gaslmp.clearing.finish.price_ranges import node_rows
from gaslmp.clearing.finish.ties import preferred_dispatch
from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.elements.compressor import POWER_CONGESTION, Compressors
from gaslmp.model.active_arcs import Direction
from gaslmp.model.bounds import LOWER, UPPER, Bound, Rank
from gaslmp.model.builder import POWER
from gaslmp.model.formulation import Formulation
from gaslmp.model.grid import powered
from gaslmp.model.network import Mode, Network
from gaslmp.model.state import Binding, Prices, State
from gaslmp.pricing.mixtures import blend_of
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.tolerances import NEARLY_EXACT, NO_FLOW, dual_tolerance
from gaslmp.solver.duals.multiplier_set import MultiplierSet, UndecidedError
from gaslmp.solver.duals.multipliers import Multipliers, choose_multipliers
from gaslmp.solver.duals.near_kinks import past_near_kinks
from gaslmp.solver.linalg.linear import LinearProgram, LpStatus

_DUST = 1e-11
"""A price below this share of the going price is zero."""


def settle_state(
    formulation: Formulation, solution: Solution, workspace: Workspace, breaks_ties: bool = True
) -> State:
    """Choose among equally valid multipliers, and then among equally good dispatches."""
    scales = formulation.scales
    modes = solution.modes[formulation.switch]
    case, priced = formulation.network.case, formulation.reached(solution.modes)
    has_gas = priced[case.first_substep, : len(case["nodes"])]
    has_price = np.hstack([has_gas, powered(case.market, has_gas)])
    unfuelled = _Unfuelled.of(formulation.network, modes, priced, has_price)
    chosen, watched = _chosen(formulation, solution, workspace, has_price, unfuelled)
    program, point, ties_broken = chosen.program, chosen.point, False
    solution = replace(solution, program=program, point=point)
    if breaks_ties:
        point, ties_broken = preferred_dispatch(formulation, solution, workspace)
    x, y = point.x, point.y

    reduced_cost = program.reduced_costs(x, y)
    at_bound = np.where(reduced_cost > 0, x <= program.lower + 1e-9, x >= program.upper - 1e-9)
    reduced_cost = np.where(
        at_bound & (np.abs(reduced_cost) > dual_tolerance(y)), reduced_cost, 0.0
    )
    reduced_costs = reduced_cost * scales.objective / scales.variable

    price = np.where(
        priced, chosen.point.y[formulation.balance] * formulation.price_per_multiplier, np.nan
    )
    price[np.abs(price) < _DUST * formulation.usual_price] = 0.0
    places, nodes = _prices(formulation, chosen, watched, has_price), formulation.delivery.shape[1]
    if case.in_steps is None:
        is_own = formulation.price_rows[:, :nodes] == formulation.delivery
        price[:, :nodes][is_own] = places.price[:, :nodes][is_own]
    values = formulation.values(np.where(np.abs(x) < 1e-13, 0.0, x))
    state = State(
        formulation=formulation,
        case=case,
        modes=modes,
        held=program.upper <= program.lower,
        values=values,
        multipliers=formulation.multipliers(y),
        reduced_costs=reduced_costs,
        bindings=[],
        price=price,
        nodal=places.of(np.s_[:nodes]),
        power=places.of(np.s_[nodes:]),
        ties_broken=ties_broken,
        is_precise=point.violation <= NEARLY_EXACT,
        point=point,
        multiplier_set=solution.ranges.multiplier_set if solution.ranges else None,
    )
    state = state if formulation.mixing is None else replace(state, blend=blend_of(state))
    return replace(state, bindings=_bindings(state, solution) + unfuelled.bindings(formulation, y))


def _prices(formulation: Formulation, chosen: Multipliers, watched: Flags, known: Flags) -> Prices:
    """Of the nodes, and then the buses."""
    _, low, high = figures = np.tile(chosen.point.y[formulation.price_rows], (3, 1, 1))
    is_exact = np.ones(watched.shape, dtype=bool)
    # A price is a negative multiple of its multiplier, so the ends of its range swap.
    low[watched], high[watched], is_exact[watched] = chosen.high, chosen.low, chosen.exact
    figures *= np.where(known, formulation.price_units, np.nan)
    figures[np.abs(figures) < _DUST] = 0.0
    price, low, high = figures * formulation.going_prices
    return Prices(price, low, high, is_exact)


def _charges_first(
    formulation: Formulation, multiplier_set: MultiplierSet, y: Floats, fixed: Indices
) -> Floats:
    """On an idle arc, a limit of zero and a charge can both explain a difference in price.

    The charges take all that they can, which leaves each limit what relaxing it would gain. The
    multipliers of the `fixed` rows stay as they are, and that of no limit grows.
    """
    columns, matrix = multiplier_set.columns, multiplier_set.matrix
    reduced_cost = matrix @ y[multiplier_set.rows] + multiplier_set.rest
    reduced_cost[
        (np.abs(reduced_cost) <= dual_tolerance(y))
        | (multiplier_set.floor == multiplier_set.ceiling)
    ] = 0.0
    is_free = np.isin(columns, np.append(formulation.splits.ways, formulation.active.gap))
    is_flow = np.isin(columns, np.append(formulation.passive.driving, formulation.active.flow))
    if not (
        np.isin(formulation.splits.law, multiplier_set.rows).any() and reduced_cost[is_flow].any()
    ):
        return y
    least = np.where(is_free, multiplier_set.floor, np.minimum(reduced_cost, 0.0)) - reduced_cost
    most = np.where(is_free, multiplier_set.ceiling, np.maximum(reduced_cost, 0.0)) - reduced_cost
    room, solver = (
        np.where(np.isin(multiplier_set.rows, fixed), 0.0, np.inf),
        LinearProgram(Budget(), 1e-10),
    )
    cost = (np.sign(reduced_cost) * is_flow) @ matrix
    solver.load(cost, (-room, room), matrix, (np.minimum(least, 0.0), np.maximum(most, 0.0)))
    y = y.copy()
    if solver.solve() is LpStatus.OPTIMAL:
        y[multiplier_set.rows] += solver.solution()[0]
    return y


@dataclass(frozen=True)
class _Unfuelled:
    """Working stations whose fuel has no price. Its multiplier is then that of `no_fuel`."""

    step: Indices
    arc: Indices
    mode: Indices
    place: Indices
    """The node of its gas, or the bus of its power, numbered after the nodes."""

    @classmethod
    def of(cls, network: Network, modes: Indices, priced: Flags, has_price: Flags) -> _Unfuelled:
        active, case = network.active, network.case
        nodes = [Direction.of(active, m).fuel_node(active) for m in (Mode.FORWARD, Mode.BACKWARD)]
        node = np.where(modes == Mode.BACKWARD, nodes[1], nodes[0])
        place = np.where(active.bus >= 0, len(case["nodes"]) + active.bus, node)
        draws = (
            active.in_service & (modes <= Mode.BACKWARD) & (active.burns_gas | (active.bus >= 0))
        )
        step, arc = np.nonzero(draws & priced[:, active.start] & priced[:, active.end])
        lacks = ~has_price[case.market_step[step], place[step, arc]]
        step, arc = step[lacks], arc[lacks]
        return cls(step, arc, modes[step, arc], place[step, arc])

    def bindings(self, formulation: Formulation, y: Floats) -> list[Binding]:
        network, found = formulation.network, []
        power, fuel_rate = (
            formulation.part(Compressors).power,
            network.case["compressors"]["fuel_rate"],
        )
        case = network.case
        for step, arc, mode, place in zip(*astuple(self), strict=True):
            station, bus = int(network.active.row[arc]), network.active.bus[arc]
            if bus < 0:
                row, draw = formulation.balance[step, place], fuel_rate[step, station]
            else:
                whole = case.market_step[step]
                row = formulation.balances[POWER][whole, bus]
                draw = case.horizon.seconds[step] / case.market.horizon.seconds[whole]
            if -y[row] > dual_tolerance(y):
                bound = Bound(
                    "compressors",
                    station,
                    "no_fuel",
                    int(step),
                    UPPER,
                    component=POWER_CONGESTION.name,
                )
                worth = formulation.multipliers(y)[row] * draw
                found.append(Binding(bound, int(power[mode, step, arc]), True, worth))
        return found


def _chosen(
    formulation: Formulation,
    solution: Solution,
    workspace: Workspace,
    has_price: Flags,
    unfuelled: _Unfuelled,
) -> tuple[Multipliers, Flags]:
    """The multipliers, and the nodes and buses whose ranges they give."""
    if (ranges := solution.ranges) is None:
        raise UndecidedError
    is_fuel = np.zeros(has_price.shape, dtype=bool)
    is_fuel[formulation.network.case.market_step[unfuelled.step], unfuelled.place] = True
    watched = has_price | is_fuel
    kept = watched.ravel()
    # Fuel that cannot be had counts at the least that it can be worth.
    least = np.clip(0.0, ranges.low, ranges.high)[kept]
    low, high = np.where(is_fuel[watched], least, [ranges.low[kept], ranges.high[kept]])
    ranges = replace(ranges, low=low, high=high, exact=ranges.exact[:, kept])
    program = formulation.for_pricing(solution.modes, solution.point.x)
    rows, unit = node_rows(formulation)
    chosen = choose_multipliers(
        program,
        workspace.system,
        solution.point,
        formulation.hydraulics,
        rows[kept],
        unit[kept],
        ranges,
    )
    if ranges.multiplier_set is not None:
        y = _charges_first(formulation, ranges.multiplier_set, chosen.point.y, rows[kept])
        chosen = replace(chosen, point=replace(chosen.point, y=y))
    traded = np.hstack([each.variables for each in formulation.trades if each.aim != -1])
    totals = formulation.limits.variable[formulation.limits.rank == Rank.TRADE]
    amounts = np.union1d(np.append(traded, totals), formulation.splits.ways)
    low, high = past_near_kinks(
        program.held_as(solution.point), workspace.system, solution.point, amounts, rows[kept]
    )
    exact = chosen.exact & ~(low < chosen.low) & ~(high > chosen.high)
    low, high = np.fmin(low, chosen.low), np.fmax(high, chosen.high)
    return replace(chosen, low=low, high=high, exact=exact), watched


def _bindings(state: State, solution: Solution) -> list[Binding]:
    formulation, reduced_costs = state.formulation, state.reduced_costs
    limits, passive = formulation.limits, formulation.network.passive
    entries, shares = limits.shares(solution.program, solution.modes, reduced_costs)
    variables = limits.variable[entries].tolist()
    found = list(
        map(Binding, limits.describe(entries), variables, limits.is_upper[entries], shares.tolist())
    )
    # The solver holds a passive arc at zero flow where the pressures at its ends cannot differ.
    flow = formulation.passive.driving
    stalled = (reduced_costs[flow] != 0) & (np.abs(solution.point.x[flow]) < NO_FLOW)
    if (zones := formulation.network.zones) is not None:
        barred = zones.barred[:, :, : len(passive)]
        stalled &= ~np.where(reduced_costs[flow] < 0, barred[0], barred[1])
    for step, arc in zip(*np.nonzero(stalled), strict=True):
        variable, table = int(flow[step, arc]), str(passive.table[arc])
        if variable not in variables:
            side = LOWER if reduced_costs[variable] * passive.sign[arc] > 0 else UPPER
            bound = Bound(table, int(passive.row[arc]), "one_way", int(step), side)
            found.append(
                Binding(
                    bound,
                    variable,
                    reduced_costs[variable] < 0,
                    abs(float(reduced_costs[variable])),
                )
            )
    if state.blend is None:
        return found
    bulk = dict(zip(flow.ravel().tolist(), state.bulk.ravel().tolist(), strict=True))
    return [
        replace(each, bound=replace(each.bound, slope=bulk[each.variable]))
        if each.variable in bulk
        else each
        for each in found
    ]
