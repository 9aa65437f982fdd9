"""Among modes that give the same welfare, those that give the truest prices.

Prices are read with the modes fixed. A valve that is closed for no reason would leave the nodes
behind it without a price, or with a wider range than they really have.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.search.local_search import LocalSearch, is_better
from gaslmp.model.active_arcs import Direction, works_at_equal_pressures
from gaslmp.model.formulation import Formulation
from gaslmp.model.network import Mode
from gaslmp.model.reach import reached
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.elastic import with_copies
from gaslmp.solver.core.graphs import strong_components
from gaslmp.solver.core.tolerances import (
    INTERIOR_TOLERANCE,
    NEAR_BARRIER,
    ROUGH_BARRIER,
    dual_tolerance,
)
from gaslmp.solver.duals.multiplier_set import UndecidedError, are_unique
from gaslmp.solver.finish.cleanup import (
    canonical_point,
    on_near_bounds,
    pinned_at_zero,
    snapped_to_bounds,
    without_tiny_flows,
)
from gaslmp.solver.finish.face import ReducedFace, movable, optimal_face
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.active_set import refine
from gaslmp.solver.local.interior import InteriorMethod
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.local.solve import refine_rescaled, solve_local
from gaslmp.solver.zero_flow.rigid_loops import with_stalled_flows_held
from gaslmp.solver.zero_flow.stalled import find_stalled

_IDLE = 1e-9
"""A smaller flow or lift is none. It is below `NO_FLOW`, since these points have been tidied."""
_SLIGHT = 1e-6
"""A force on a ratio, or a relative loss or residual, that is too small to tell from error."""
_WEAK_FORCE = 100 * _SLIGHT
"""Forces below this hold nothing while idle ratios are lowered, so the slight ones are free."""
_CIRCLING = 0.02
"""A circulation below this may be a true zero: its fuel, a cube, is too small to steer a solve."""
_CLEARLY = 1e-2
"""The relative loss at which a solve is cut off: wide, since it can only guess where it ends."""
_ROUNDS = 6
"""Of opening idle elements. Each may bring gas to further ones, but costs solves."""
_IN_MODE = 1e-6
"""A point this near a mode's box has reached it: an interior solve stops just short."""
_ITERATIONS = 60
"""For moving towards the wanted modes. It only proposes them, so it need not converge."""


def with_truest_modes(local: LocalSearch, solution: Solution) -> Solution:
    solution = tidied(local, solution)
    untried, first = local.allowed.copy(), solution
    for _ in range(_ROUNDS):
        wanted = _more_open(local, solution, untried)
        if (wanted == solution.modes).all() or has_unique_prices(local, solution):
            break
        untried[np.arange(len(wanted)), wanted] = False
        modes, x = _costless_changes(local, solution, wanted)
        solution, _ = in_modes(local, solution, modes, x)
    solution, _ = in_modes(local, solution, _named_truly(local, solution), solution.point.x)
    return solution if solution is first else tidied(local, solution)


def tidied(local: LocalSearch, solution: Solution) -> Solution:
    """Without the traces of flow, and of compression, that a solve leaves because they are free."""
    point = without_tiny_flows(solution.program, local.system, solution.point)
    point = on_near_bounds(solution.program, local.system, point)
    if (circling := _slight_circulation(local.formulation, point.x)).size:
        point = pinned_at_zero(solution.program, local.system, point, circling)
    program = local.formulation.fixed(solution.modes).held_as(point)
    relaxed = _with_least_idle_ratios(local, Solution(solution.modes, program, point))
    point = canonical_point(relaxed.program, local.system, relaxed.point)
    return replace(relaxed, point=snapped_to_bounds(relaxed.program, point))


def _slight_circulation(formulation: Formulation, x: Floats) -> Indices:
    """Small flows round a loop. Their fuel goes as their cube, so a solve only creeps to zero."""
    network, flows = (
        formulation.network,
        np.hstack([formulation.passive.flow, formulation.active.flow]),
    )
    step, arc = np.nonzero((np.abs(x[flows]) > _IDLE) & (np.abs(x[flows]) < _CIRCLING))
    start = np.append(network.passive.start, network.active.start)[arc] + step * network.vertices
    end = np.append(network.passive.end, network.active.end)[arc] + step * network.vertices
    ends = np.where(x[flows[step, arc]] > 0, [start, end], [end, start])
    loop = strong_components(formulation.balance.size, *ends)
    return np.asarray(flows[step, arc][loop[start] == loop[end]])


def _with_least_idle_ratios(local: LocalSearch, solution: Solution) -> Solution:
    """An idle station's ratio costs next to nothing, but it sets the price of gas through it."""
    formulation, program, point = local.formulation, solution.program, solution.point
    equations, terms = program.equations, program.equations.terms
    weights = (equations.transposed @ point.y)[equations.variables + terms.curves :]
    idle = (np.abs(weights * point.x[terms.right]) <= _SLIGHT) & (
        np.abs(weights) > dual_tolerance(point.y)
    )
    idle &= np.isin(terms.right, formulation.active.flow) & (point.x[terms.left] > _IDLE)
    if not idle.any():
        return solution
    face = optimal_face(program, point.x, point.y, _WEAK_FORCE, wide=True)
    lifts, cost = terms.left[idle], np.zeros(len(point.x))
    face.lower[lifts], face.upper[lifts], cost[lifts] = 0.0, np.inf, 1.0
    part = ReducedFace.of(face, movable(face, local.system, point.x), point.x)
    least = part.minimising(cost, np.zeros(len(cost)))
    relaxed = solve_local(
        least, NewtonSystem(least.equations), SolveOptions(part.within(point.x), NEAR_BARRIER)
    )
    exact = refine(program, local.system, point.moved_to(part.postsolve.restore(relaxed.x)))
    found = Solution(solution.modes, formulation.fixed(solution.modes).held_as(exact), exact)
    return (
        found if exact.solved and not is_better(solution.objective, found.objective) else solution
    )


def idle_switches(local: LocalSearch, solution: Solution) -> Flags:
    flow = solution.point.x[local.formulation.active.flow]
    return ~local.formulation.ever(np.abs(flow) > _IDLE) & (local.formulation.switch_arc >= 0)


def has_unique_prices(local: LocalSearch, solution: Solution) -> bool:
    formulation, point = local.formulation, solution.point
    if len(find_stalled(formulation.fixed(solution.modes), point.x, formulation.hydraulics).flows):
        return False
    try:
        rows = np.append(formulation.balance, formulation.price_rows)
        return are_unique(solution.program, local.system, point, rows)
    except UndecidedError:
        return False


def _named_truly(local: LocalSearch, solution: Solution) -> Indices:
    """At a ratio of 1, a station that carries gas its own way is working, unless it has no fuel."""
    formulation, modes, ever = local.formulation, solution.modes.copy(), local.formulation.ever
    network, arcs = formulation.network, formulation.network.active
    flow, unfuelled = solution.point.x[formulation.active.flow], np.zeros(len(modes), dtype=bool)
    if (arcs.fuel_node >= 0).any():
        lacks = ~reached(network, modes[formulation.switch])[:, arcs.fuel_node]
        unfuelled = ever((arcs.fuel_node >= 0) & lacks) & ever(arcs.burns_gas)
    for mode in (Mode.FORWARD, Mode.BACKWARD):
        either = local.allowed[:, mode] & local.allowed[:, Mode.OPEN]
        bypassed = either & (modes == Mode.OPEN) & ~unfuelled
        if bypassed.any() or unfuelled.any():
            direction = Direction.of(arcs, mode)
            carrying = ~ever(direction.sign * flow < 0) & ever(direction.sign * flow > _IDLE)
            modes[either & carrying & (modes == mode) & unfuelled] = Mode.OPEN
            modes[bypassed & carrying & ever(works_at_equal_pressures(network, direction))] = mode
    return modes


def _more_open(local: LocalSearch, solution: Solution, untried: Flags) -> Indices:
    """For each idle element, an untried mode that lets gas pass in more of the useful ways."""
    network, modes, idle = local.formulation.network, solution.modes, idle_switches(local, solution)
    if not (idle & (modes != Mode.OPEN)).any():
        return modes
    active, every = network.active, np.arange(len(modes))
    has_gas = np.asarray(reached(network, modes[local.formulation.switch]).any(axis=0))
    # Over time the modes come from the steady market, which has been through this already.
    if network.case.horizon.intraday and has_gas.all() and local.system.is_heavy:
        return modes
    forward, backward = active.directions()
    arc = local.formulation.switch_arc
    forward, backward = (
        (forward & has_gas[active.start])[:, arc],
        (backward & has_gas[active.end])[:, arc],
    )
    keeps = (forward >= forward[modes, every]) & (backward >= backward[modes, every])
    ways = forward.astype(int) + backward
    gain = np.where(keeps & untried.T & idle, ways - ways[modes, every], 0)
    return np.where(gain.max(axis=0) > 0, gain.argmax(axis=0), modes)


def _costless_changes(
    local: LocalSearch, solution: Solution, wanted: Indices
) -> tuple[Indices, Floats]:
    """Move on the optimal face towards the wanted modes, and adopt those that are reached."""
    formulation, point = local.formulation, solution.point
    choices, changing = formulation.choices, wanted != solution.modes
    either = choices.only(solution.modes) | choices.only(wanted)
    lower, upper = choices.hull(formulation.program.lower, formulation.program.upper, either)
    flows = formulation.active.flow[changing[formulation.switch]]
    lower[flows] = upper[flows] = 0.0
    face = optimal_face(solution.program.within(lower, upper), point.x, point.y)

    entries = np.flatnonzero(changing[choices.switch])
    moving = movable(face, local.system, point.x)
    entries, x = entries[moving[choices.variable[entries]]], point.x
    if len(entries):
        mode = wanted[choices.switch[entries]]
        box = choices.lower[entries, mode], choices.upper[entries, mode]
        x = _nearest_on_face(ReducedFace.of(face, moving, x), x, choices.variable[entries], box)
    arrived = choices.distances(x, x)[np.arange(len(wanted)), wanted] < _IN_MODE
    return np.where(arrived, wanted, solution.modes), x


def _nearest_on_face(
    part: ReducedFace, x: Floats, variables: Indices, box: tuple[Floats, Floats]
) -> Floats:
    """The point of the face at which these variables are least outside the box."""
    program, sources = part.program, part.postsolve.source[variables]
    lower, upper = part.postsolve.bounds(variables, *box)
    elastic = with_copies(program.with_linear_cost(np.zeros(len(program.cost))), sources)
    elastic = elastic.within(np.append(program.lower, lower), np.append(program.upper, upper))
    penalty = np.append(np.full(program.equations.rows, np.inf), np.ones(len(sources)))
    x = part.within(x)
    options = SolveOptions(np.append(x, x[sources]), ROUGH_BARRIER, penalty=penalty)
    found = InteriorMethod(elastic, NewtonSystem(elastic.equations), options).run(
        INTERIOR_TOLERANCE, _ITERATIONS
    )
    return part.postsolve.restore(found.x)


def in_modes(
    local: LocalSearch, solution: Solution, modes: Indices, x: Floats
) -> tuple[Solution, bool]:
    """The solution with these modes if they are no worse, and whether the solve settled that."""
    if (modes == solution.modes).all():
        return solution, True
    program = local.formulation.fixed(modes)
    potentials = local.formulation.hydraulics.potentials
    near = solution.point.moved_to(x)

    def is_as_good(found: Solution) -> bool:
        # A point that is only nearly stationary must not replace an exact solution.
        return (
            found.point.solved
            and not is_better(solution.objective, found.objective)
            and (
                local.system.is_heavy or refine(found.program, local.system, found.point, 0).solved
            )
        )

    found = Solution(modes, program, refine_rescaled(program, local.system, near, potentials))
    if is_as_good(found) and not with_stalled_flows_held(program, found.point, potentials):
        return found, True
    clearly_worse = solution.objective + _CLEARLY * (1 + abs(solution.objective))
    found = local.attempt(modes, SolveOptions(x, NEAR_BARRIER, cutoff=clearly_worse))
    if is_as_good(found):
        return found, True
    is_worse = found.objective > solution.objective + _SLIGHT * (1 + abs(solution.objective))
    is_ruled_out = found.point.converged and (is_worse or found.point.violation > _SLIGHT)
    return solution, is_ruled_out or found.point.abandoned
