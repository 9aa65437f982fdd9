"""A long search among the modes, which runs on other cores beside branch and bound.

Its walks share nothing with the tree or each other until each has done a set amount of work. So
the result is the same on any number of threads.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import reduce

import numpy as np

from gaslmp.clearing.search.local_search import LocalSearch
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.cores import thread_count
from gaslmp.solver.modes.mode_search import Candidate, ModeSearch

_LOG = logging.getLogger(__name__)

_ITERATIONS_PER_SWITCH = 60
"""A walk ends after the work of so many factorisations for each switch has gained nothing."""
_MOST_PATIENCE = 3e6
"""The most of that work, in the units of a `Budget`."""
_MOST_WORK = 13e6
"""The most work for a walk that goes on gaining."""
_OVERRUN = 1.5
"""A restart that has begun may go on to this multiple of that work, lest it be wasted."""
_FULL_GAP = 0.02
"""The gap at which a walk may do all that work. A smaller gap gets less, in proportion."""
_LEAST_GAIN = 1e-4
"""A smaller share of the market's value does not keep a walk going."""
_REPORTING = 0.2
"""Seconds between reports of progress while the other threads work."""
_FIRST_FAILURES = 15
"""Failed changes in a row that end the descent before the first walk. The second has none."""
_LAST_SHARE = 0.4
"""The share of a walk's patience for joining the walks' best points, and a last descent."""


class Exploration:
    def __init__(self, local: LocalSearch, gap: float, walks: int) -> None:
        """The best solution's objective is `gap` above the bound."""
        self._local, self._reduced, self._best = local, local.reduced, local.solutions[0]
        self._least_gain = _LEAST_GAIN * local.size
        patience = _ITERATIONS_PER_SWITCH * local.undecided * local.system.work
        self._work = _MOST_WORK * min(gap / local.size / _FULL_GAP, 1.0)
        self._patience = min(patience, _MOST_PATIENCE, self._work)
        program, choices = self._reduced.program, self._reduced.choices
        fresh = Budget(
            deadline=local.system.budget.deadline, watch=None, policy=local.formulation.policy
        )
        self._walks = [ModeSearch(program, choices, replace(fresh), seed) for seed in range(walks)]
        self._running: Future[None] | None = None
        if thread_count() > 1:
            pool = ThreadPoolExecutor(1)
            self._running = pool.submit(self._run)
            pool.shutdown(wait=False)

    def _run(self) -> None:
        first, *others = self._walks
        with np.errstate(all="ignore"), ThreadPoolExecutor(max(len(others), 1)) as pool:
            start = first.start(self._best.modes, self._reduced.reduce(self._best.point.x))
            if start is None:
                return
            first.budget.spent = 0.0
            beside = (pool.map if thread_count() > 1 else map)(
                lambda each: self._walk(each, start, 0), others
            )
            ends = [self._walk(first, start, _FIRST_FAILURES), *beside]
            joined = reduce(first.crossed, sorted(ends, key=lambda each: each.objective))
            with first.budget.at_most(_LAST_SHARE * self._patience):
                first.descend(joined, math.inf)

    def _walk(self, search: ModeSearch, start: Candidate, failures: int) -> Candidate:
        budget, x = search.budget, self._reduced.reduce(self._local.formulation.start)
        with np.errstate(all="ignore"), budget.at_most(_OVERRUN * self._work):
            search.adopt(start)
            current, end = search.descend(start, failures), budget.spent + self._patience
            while budget.spent < min(end, self._work) and not budget.out_of_time:
                before, current = current.objective, search.restarted(current, x)
                if current.objective < before - self._least_gain:
                    end = budget.spent + self._patience
        return current

    def cancel(self) -> None:
        for walk in self._walks:
            walk.budget.deadline = -math.inf
        if self._running is not None:
            wait([self._running])

    def finish(self, report: Callable[[int], None]) -> None:
        """Wait for it, telling the percentage that is done, and keep what it has found."""
        local, budgets = self._local, [each.budget for each in self._walks]

        def watch() -> None:
            spent = sum(budget.spent for budget in budgets) / len(budgets)
            report(min(int(100 * spent / self._work), 100))

        if self._running is None:
            for budget in budgets:
                budget.watch = watch
            self._run()
        else:
            while not wait([self._running], _REPORTING).done:
                watch()
            self._running.result()
        best = [candidate for walk in self._walks for candidate in walk.best]
        for candidate in sorted(best, key=lambda each: each.objective):
            if (found := local.adopt(candidate)).point.solved:
                _LOG.info("exploring: welfare %.10g", local.formulation.welfare(found.objective))
                break
        visited = [candidate for walk in self._walks for candidate in walk.visited]
        local.rivals += [*best, *visited]
