"""Modes and a start for a large intraday market, from rough solves of its coarse day.

The mean market's modes may hold a small part of the network at one pressure all day, or fail at the
peak. A coarse day shows that for a sixth of the work.
"""

from __future__ import annotations

import logging

import numpy as np

from gaslmp.clearing.problem.coarse_day import CoarseDay
from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.problem.steady_start import carried_over
from gaslmp.clearing.search.local_search import FIRST_PENALTY
from gaslmp.model.formulation import Formulation
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.modes.mode_search import ModeSearch
from gaslmp.solver.presolve.substitution import presolve
from gaslmp.tables.resolved import SECONDS_PER_DAY

_LOG = logging.getLogger(__name__)

_TIME_SHARE = 0.25
_LOSS = 0.01
"""A day that loses this share of the mean market's welfare in its modes needs other ones."""
_FAILURES = 8
"""Failed changes in a row that end a descent."""


def coarse_start(
    day: CoarseDay, allowed: Flags, steady: Formulation, mean: Solution | None, is_thorough: bool
) -> tuple[Indices, Floats] | None:
    """`mean` is the solution of the `steady` market. None if no better modes were found.

    A market too large for restarts keeps those modes wherever they hold at the peak.
    """
    coarse, budget = day.coarse, Budget(policy=day.coarse.policy)
    allowed = allowed & coarse.possible_modes
    reduced = presolve(coarse.program, coarse.limits.choices(allowed))
    search, cold = (
        ModeSearch(reduced.program, reduced.choices, budget),
        reduced.reduce(coarse.start),
    )
    penalty = np.full(len(allowed), FIRST_PENALTY)
    start, held, expected = cold, None, np.inf
    if mean is not None:
        modes, x = carried_over(steady, mean, coarse, allowed)
        held = search.start(modes, start := reduced.reduce(x))
        expected = steady.welfare(mean.objective) * coarse.step_seconds.sum() / SECONDS_PER_DAY
    restarts = day.fine.policy.coarse_restarts
    if held and not restarts:
        return None
    with budget.share_of_time(_TIME_SHARE):
        proposals = search.alternation.proposals(SolveOptions(start), penalty, allowed)
        fresh = next(filter(None, (search.start(own, x) for x, own in proposals)), None)
        if not (found := [search.descend(each, _FAILURES) for each in (held, fresh) if each]):
            return None
        best = min(found, key=lambda each: each.objective)
        suits = coarse.welfare(best.objective) > expected - _LOSS * abs(expected)
        for _ in range(restarts if is_thorough else min(restarts, 0 if suits else 1)):
            best = search.restarted(best, cold)
    _LOG.info("coarse day: welfare %.10g", coarse.welfare(best.objective))
    return best.modes, day.refined(reduced.postsolve.restore(best.point.x))
