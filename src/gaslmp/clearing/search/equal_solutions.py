"""The search among modes that give the same welfare, for those that are best to publish.

Prices are read with the modes fixed. A valve that is closed for no reason would leave the nodes
behind it without a price, and a station that changes mode for nothing would puzzle its operator.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.search.idle_modes import IdleOpenings, named_truly, with_least_idle_ratios
from gaslmp.clearing.search.local_search import LocalSearch, is_better
from gaslmp.clearing.search.mixing_search import MixedSolution, MixingSearch
from gaslmp.clearing.search.schedule import steadier_schedules
from gaslmp.solver.core.arrays import Floats, Indices, largest
from gaslmp.solver.core.choices import NO_CHOICES
from gaslmp.solver.core.program import Stop
from gaslmp.solver.core.tolerances import NEAR_BARRIER, NO_FLOW
from gaslmp.solver.finish.leaks import finished
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.presolve.propagation import Box, Propagator

Proposals = Callable[[Solution], Iterator[tuple[Indices, Floats]]]
"""Other modes to try from a solution, each with a point to start from."""

_OPENING_ROUNDS = 6
"""Rounds of opening idle arcs. Each may bring gas to further ones."""
_SWEEPS = 10
"""Sweeps of propagation, which rule most modes out for less than a solve costs."""
_SLIGHT_LOSS = 1e-6
"""A relative loss of welfare that is too small to tell from a solve's error."""
_CLEAR_LOSS = 1e-2
"""The relative loss at which a solve is given up: wide, since it can only guess where it ends."""


def with_preferred_modes(local: LocalSearch, solution: Solution) -> Solution:
    """An equally good solution with idle arcs open, modes named truly, and few changes of mode."""
    if isinstance(local, MixingSearch) and isinstance(solution, MixedSolution):
        exact = solution.exact
        return local.in_modes_of(solution, with_preferred_modes(exact.local, exact.solution))
    is_done = solution.has_preferred_modes
    solution, formulation = with_least_idle_ratios(local, solution), local.formulation
    if is_done:
        return solution
    solution, _ = walk_among_equals(
        local, solution, IdleOpenings(local, _OPENING_ROUNDS), _OPENING_ROUNDS
    )
    if not solution.is_named_truly:
        named = named_truly(local, solution.modes, solution.point.x), solution.point.x
        solution, _ = walk_among_equals(local, solution, lambda at: iter([named]), 1)
    if formulation.periods > 1 and formulation.network.case.horizon.intraday:
        steadier, trials = partial(steadier_schedules, local), formulation.policy.schedule_trials
        solution, _ = walk_among_equals(local, solution, steadier, trials)
    return replace(solution, has_preferred_modes=True)


def walk_among_equals(
    local: LocalSearch,
    best: Solution,
    proposals: Proposals,
    trials: int,
    prefers: Callable[[Solution, Solution], bool] = lambda new, old: True,
) -> tuple[Solution, bool]:
    """Move to each proposal that is as good and preferred, until so many trials have not been.

    The flag says whether every proposal was either solved or ruled out.
    """
    waiting, seen, is_complete = proposals(best), {best.modes.tobytes()}, True
    while (proposal := next(waiting, None)) is not None:
        if proposal[0].tobytes() in seen:
            continue
        if not trials or local.system.budget.out_of_time:
            return best, False
        seen.add(proposal[0].tobytes())
        equal, is_settled = _in_modes(local, best, *proposal)
        is_complete &= is_settled
        if equal is not None and prefers(equal := with_least_idle_ratios(local, equal), best):
            best, waiting = equal, proposals(equal)
        else:
            trials, waiting = trials - 1, chain(waiting, proposals(equal) if equal else ())
    return best, is_complete


def _circles_unreached(local: LocalSearch, solution: Solution) -> bool:
    formulation, network = local.formulation, local.formulation.network
    empty = ~formulation.reached(solution.modes)[:, network.active.start]
    return largest(solution.point.x[formulation.active.flow[empty]]) >= NO_FLOW


def _in_modes(
    local: LocalSearch, solution: Solution, modes: Indices, x: Floats
) -> tuple[Solution | None, bool]:
    """The solution with these modes if they are no worse, and whether the solve settled that."""
    program, hydraulics = local.formulation.fixed(modes), local.formulation.hydraulics
    near, size = solution.point.moved_to(x), 1 + abs(solution.objective)
    worse = solution.objective + _SLIGHT_LOSS * size
    if point := finished(program, local.system, near, hydraulics):
        found = Solution(modes, program, point)
    else:
        propagator = Propagator(program, NO_CHOICES, local.system.budget)
        if not propagator.narrowed(Box.around(program, NO_CHOICES), worse, _SWEEPS):
            return None, True
        cutoff = solution.objective + _CLEAR_LOSS * size
        found = local.attempt(modes, SolveOptions(x, NEAR_BARRIER, cutoff=cutoff))
    if found.point.solved and not is_better(solution.objective, found.objective):
        # Gas that circles where none can reach is a solver's tolerance, and no dispatch.
        is_real = not _circles_unreached(local, found) or _circles_unreached(local, solution)
        return found if is_real else None, is_real
    is_worse = found.point.solved and found.objective > worse
    return None, is_worse or found.point.stop in (Stop.INFEASIBLE, Stop.CUT_OFF)
