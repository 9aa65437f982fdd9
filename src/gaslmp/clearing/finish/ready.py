"""The solutions of a search, each made ready to be priced."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gaslmp.clearing.finish.price_ranges import with_price_ranges
from gaslmp.clearing.finish.rivals import rival_solutions
from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.search.equal_solutions import with_preferred_modes
from gaslmp.clearing.search.local_search import LocalSearch
from gaslmp.clearing.search.mixing_search import MixedSolution
from gaslmp.clearing.search.search import Search
from gaslmp.solver.core import clock
from gaslmp.solver.duals.multiplier_set import UndecidedError
from gaslmp.solver.finish.newton import reproducible


def best_solutions(search: Search) -> Iterator[Solution]:
    """The best first. Each later one is worked out only if the earlier ones are refused."""
    search.begin_pricing()
    for solution in search.solutions():
        yield _with_held_bound(search, solution)
        if clock.running().has_ended:
            return


def _with_held_bound(search: Search, solution: Solution) -> Solution:
    """Proving a solution for its modes may turn up a better one, which then takes its place."""
    while True:
        solution = _ready(search, solution, search.formulation.policy.equal_mode_trials)
        known = search.local.solutions[0]
        solution = search.with_held_bound(solution)
        if search.local.solutions[0] is known:
            return solution
        solution = search.local.solutions[0]


def rivals_within_gap(search: Search, published: Solution) -> Iterator[Solution]:
    """Other solutions that may be the best. Without a bound, none is known to be."""
    if np.isfinite(search.bound) and search.seconds_left != 0:
        gap = max(published.objective - search.bound, search.options.gap * search.local.size)
        for rival in rival_solutions(search, published, gap):
            rival = _ready(search, rival, search.formulation.policy.rival_mode_trials)
            if clock.running().has_ended:
                return
            yield rival


def _ready(search: Search, solution: Solution, mode_trials: int) -> Solution:
    solution = with_preferred_modes(search.local, solution)
    if not isinstance(solution, MixedSolution):
        return _ranged(search.local, solution, mode_trials)
    exact = solution.exact
    if not exact.fits((ranged := _ranged(exact.local, exact.solution, mode_trials)).point.x):
        ranged = _ranged(exact.local, exact.solution, 0)
    return replace(solution, modes=ranged.modes, exact=replace(exact, solution=ranged))


def _ranged(local: LocalSearch, solution: Solution, mode_trials: int) -> Solution:
    point = reproducible(
        solution.program, local.system, solution.point, local.formulation.hydraulics
    )
    solution = replace(solution, point=point)
    try:
        return with_price_ranges(local, solution, mode_trials)
    except UndecidedError:
        return solution
