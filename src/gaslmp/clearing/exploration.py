"""A longer search for better modes, which runs on a second core beside branch and bound.

The two share nothing until the tree has done a set amount of work. So the result is the same on
any number of threads.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait

import numpy as np

from gaslmp.clearing.local_search import LocalSearch
from gaslmp.solver.budget import Budget
from gaslmp.solver.cores import thread_count
from gaslmp.solver.mode_search import Candidate, ModeSearch

_LOG = logging.getLogger(__name__)

_ITERATIONS_PER_SWITCH = 45
"""The work of so many factorisations goes to each switch."""
_MOST_WORK = 22e6
"""But at most this in all, in the units of a `Budget`."""
_FULL_GAP = 0.02
"""With a smaller gap there is less to gain, and the search gets less of that work."""
_WIDE_GAP = 0.1
"""A wider gap is mostly the bound's, and says no more about the dispatch."""
_REPORTING = 0.2
"""Seconds between reports of progress while the other thread works."""
_TEMPERATURE = 1.0
"""Times each switch's equal part of the gap: about what one step towards other modes loses."""
_COOLING_STEPS = 8
"""The temperature falls to zero in so many equal steps."""
_FIRST_FAILURES = 15
"""Failed changes in a row that end the descent before the walk."""
_WALKING_SHARE = 0.85
"""Of the work. The rest is for a descent from the best point of the walk."""


class Exploration:
    def __init__(self, local: LocalSearch, gap: float) -> None:
        """It starts from the best solution, whose objective is `gap` above the bound."""
        self._local, self._reduced, self._best = local, local.reduced(), local.solutions[0]
        self._budget, gap = (
            Budget(deadline=local.system.budget.deadline),
            min(gap / local.size, _WIDE_GAP),
        )
        self._temperature = _TEMPERATURE * gap * local.size / local.undecided
        work = min(_ITERATIONS_PER_SWITCH * local.undecided * local.system.work, _MOST_WORK)
        self._work = work * min(gap / _FULL_GAP, 1.0)
        self._running: Future[list[Candidate]] | None = None
        if thread_count() > 1:
            pool = ThreadPoolExecutor(1)
            self._running = pool.submit(self._run)
            pool.shutdown(wait=False)

    def _run(self) -> list[Candidate]:
        reduced, budget, walking = self._reduced, self._budget, _WALKING_SHARE * self._work
        search = ModeSearch(reduced.program, reduced.choices, budget)
        with np.errstate(all="ignore"):
            if not (first := search.start(self._best.modes, reduced.reduce(self._best.point.x))):
                return []
            budget.limit = walking
            search.current = search.descend(first, _FIRST_FAILURES)
            for left in range(_COOLING_STEPS, 0, -1):
                budget.limit = budget.spent + (walking - budget.spent) / left
                search.anneal(self._temperature * left / _COOLING_STEPS)
            budget.limit = self._work
            search.descend(search.best[0], math.inf)
        return search.best

    def cancel(self) -> None:
        self._budget.deadline = -math.inf
        if self._running is not None:
            wait([self._running])

    def finish(self, report: Callable[[int], None]) -> None:
        """Wait for it, telling the percentage that is done, and keep what it has found."""
        local, budget = self._local, self._budget

        def watch() -> None:
            report(min(int(100 * budget.spent / self._work), 100))

        if self._running is None:
            budget.watch = watch
        while self._running is not None and not wait([self._running], _REPORTING).done:
            watch()
        found = self._running.result() if self._running else self._run()
        while found and found[0].objective + found[0].rounding < local.objective:
            _LOG.info("exploring: welfare %.10g", local.formulation.welfare(found[0].objective))
            if local.adopt(self._reduced, found.pop(0)).point.solved:
                break
        local.rivals += [(self._reduced, candidate) for candidate in found]
