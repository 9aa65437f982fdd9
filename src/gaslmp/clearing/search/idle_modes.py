"""Other modes and ratios for arcs that carry no gas, which cost nothing but bear on prices."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.search.local_search import LocalSearch, is_better
from gaslmp.elements.compressor import Compressors
from gaslmp.model.active_arcs import Direction, works_at_equal_pressures
from gaslmp.model.network import Mode
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.elastic import with_copies
from gaslmp.solver.core.tolerances import (
    INTERIOR_TOLERANCE,
    NEAR_BARRIER,
    ROUGH_BARRIER,
    dual_tolerance,
)
from gaslmp.solver.duals.face import ReducedFace, movable, optimal_face
from gaslmp.solver.duals.multiplier_set import UndecidedError, are_unique
from gaslmp.solver.finish.newton import CONFIRMING, finish
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.interior import InteriorMethod
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.local.solve import solve_local
from gaslmp.solver.zero_flow.stalled import find_stalled

_IDLE = 1e-9
"""A smaller flow or lift is none, at a point that has been finished."""
_SLIGHT = 1e-6
"""A force on a ratio that is too small to tell from error."""
_WEAK_FORCE = 100 * _SLIGHT
"""Forces below this hold nothing while idle ratios are lowered, so the slight ones are free."""
_IN_MODE = 1e-6
"""A point this near a mode's box has reached it: an interior solve stops just short."""
_ITERATIONS = 60
"""Interior iterations towards the wanted modes. They only propose, so they need not converge."""


class IdleOpenings:
    """Proposes modes that let gas pass more ways through idle arcs, while prices are not unique."""

    def __init__(self, local: LocalSearch, rounds: int) -> None:
        self._local, self._untried, self._rounds = local, local.allowed.copy(), rounds

    def __call__(self, solution: Solution) -> Iterator[tuple[Indices, Floats]]:
        while self._rounds:
            wanted = _more_open(self._local, solution, self._untried)
            if (wanted == solution.modes).all() or _has_unique_prices(self._local, solution):
                return
            self._untried[np.arange(len(wanted)), wanted], self._rounds = False, self._rounds - 1
            yield _costless_changes(self._local, solution, wanted)


def with_least_idle_ratios(local: LocalSearch, solution: Solution) -> Solution:
    """Lower each idle station's ratio, which costs nothing but sets the price of gas through it."""
    formulation, program, point = local.formulation, solution.program, solution.point
    equations, terms = program.equations, program.equations.terms
    weights = (equations.transposed @ point.y)[equations.variables + terms.curves :]
    idle = (np.abs(weights * point.x[terms.right]) <= _SLIGHT) & (
        np.abs(weights) > dual_tolerance(point.y)
    )
    idle &= np.isin(terms.right, formulation.part(Compressors).throughput) & (
        point.x[terms.left] > _IDLE
    )
    if not idle.any():
        return solution
    face = optimal_face(program, point.x, point.y, _WEAK_FORCE, wide=True)
    lifts, cost = terms.left[idle], np.zeros(len(point.x))
    face.lower[lifts], face.upper[lifts], cost[lifts] = 0.0, np.inf, 1.0
    part = ReducedFace.of(face, movable(face, local.system, point.x), point.x)
    least = part.minimising(cost, np.zeros(len(cost)))
    options = SolveOptions(part.within(point.x), NEAR_BARRIER, is_optional=True)
    relaxed = solve_local(least, NewtonSystem(least.equations), options)
    near = point.moved_to(part.postsolve.restore(relaxed.x))
    exact = finish(program, local.system, near, formulation.hydraulics, CONFIRMING)
    found = Solution(solution.modes, formulation.fixed(solution.modes).held_as(exact), exact)
    return (
        found if exact.solved and not is_better(solution.objective, found.objective) else solution
    )


def idle_switches(local: LocalSearch, solution: Solution) -> Flags:
    flow = solution.point.x[local.formulation.active.flow]
    return ~local.formulation.ever(np.abs(flow) > _IDLE) & (local.formulation.switch_arc >= 0)


def _has_unique_prices(local: LocalSearch, solution: Solution) -> bool:
    formulation, point = local.formulation, solution.point
    if len(find_stalled(formulation.fixed(solution.modes), point.x, formulation.hydraulics).flows):
        return False
    try:
        rows = np.append(formulation.balance, formulation.price_rows)
        return are_unique(solution.program, local.system, point, rows)
    except UndecidedError:
        return False


def named_truly(local: LocalSearch, modes: Indices, x: Floats) -> Indices:
    """The modes with each bypass that carries gas forwards called active, if it has fuel."""
    formulation, modes, ever = local.formulation, modes.copy(), local.formulation.ever
    network, arcs = formulation.network, formulation.network.active
    flow, unfuelled = x[formulation.active.flow], np.zeros(len(modes), dtype=bool)
    if (arcs.fuel_node >= 0).any():
        lacks = ~formulation.reached(modes)[:, arcs.fuel_node]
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
    has_gas = np.asarray(local.formulation.reached(modes).any(axis=0))
    # Over time the modes come from the steady market, which has been through this already.
    if (
        network.case.horizon.intraday
        and has_gas.all()
        and not local.formulation.policy.equal_mode_trials
    ):
        return modes
    forward, backward = active.directions()
    arc = local.formulation.switch_arc
    forward = (forward & has_gas[active.start])[:, arc]
    backward = (backward & has_gas[active.end])[:, arc]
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
