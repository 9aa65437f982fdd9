"""A longer search for better modes, which runs on a second core beside branch and bound.

The two share nothing until the tree has done a set amount of work. So the result is the same on
any number of threads.
"""

from __future__ import annotations

import logging
import math
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from gaslmp.clearing.local_search import LocalSearch, is_better
from gaslmp.solver.budget import Budget
from gaslmp.solver.cores import thread_count
from gaslmp.solver.mode_search import Candidate, ModeSearch

_LOG = logging.getLogger(__name__)

_TEMPERATURE = 1.0
"""Times each switch's equal part of the gap: about what one step towards other modes loses."""
_COOLING_STEPS = 8
"""The temperature falls to zero in so many equal steps."""
_FIRST_FAILURES = 15
"""Failed changes in a row that end the descent before the walk."""
_WALKING_SHARE = 0.85
"""Of the work. The rest is for a descent from the best point of the walk."""


class Exploration:
    def __init__(self, local: LocalSearch, gap: float, work: float) -> None:
        """It starts from the best solution, whose objective is `gap` above the bound."""
        self._local, self._reduced, self._best = local, local.reduced(), local.solutions[0]
        self._budget, self._work = Budget(deadline=local.system.budget.deadline), work
        self._temperature = _TEMPERATURE * gap / local.undecided
        self._running: Future[list[Candidate]] | None = None
        if thread_count() > 1:
            pool = ThreadPoolExecutor(1)
            self._running = pool.submit(self._run)
            pool.shutdown(wait=False)

    def _run(self) -> list[Candidate]:
        reduced, budget = self._reduced, self._budget
        search = ModeSearch(reduced.program, reduced.choices, budget)
        with np.errstate(all="ignore"):
            if not (first := search.start(self._best.modes, reduced.reduce(self._best.point.x))):
                return []
            budget.limit = _WALKING_SHARE * self._work
            search.current = search.descend(first, _FIRST_FAILURES)
            for left in range(_COOLING_STEPS, 0, -1):
                budget.limit = budget.spent + (_WALKING_SHARE * self._work - budget.spent) / left
                search.anneal(self._temperature * left / _COOLING_STEPS)
            budget.limit = self._work
            search.descend(search.best[0], math.inf)
        return search.best

    def cancel(self) -> None:
        self._budget.deadline = -math.inf
        if self._running is not None:
            self._running.exception()

    def finish(self) -> list[Candidate]:
        """Wait for it, keep the best that it found, and return the others."""
        local, found = self._local, self._running.result() if self._running else self._run()
        while found and is_better(found[0].objective + found[0].rounding, local.objective):
            _LOG.info("exploring: welfare %.10g", local.formulation.welfare(found[0].objective))
            if local.adopt(self._reduced, found.pop(0)).point.solved:
                break
        return found
