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
from gaslmp.clearing.search.rounded_prices import rounded
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.cores import thread_count
from gaslmp.solver.modes.annealing import Candidate, ModeSearch

_LOG = logging.getLogger(__name__)

_ITERATIONS_PER_SWITCH = 45
"""The work of so many factorisations goes to each switch, in each walk."""
_MOST_WORK = 18e6
"""The most work for a walk, in the units of a `Budget`."""
_FULL_GAP = 0.02
"""The gap at which the walks get all their work. A smaller gap gets less, in proportion."""
_WIDE_GAP = 0.1
"""A wider gap is mostly the bound's, and says no more about the dispatch."""
_COARSE = math.log(2) / 2
"""The figures that steer the search are rounded by this step, for the reason that prices are."""
_REPORTING = 0.2
"""Seconds between reports of progress while the other threads work."""
_TEMPERATURE = 1.0
"""The first annealing temperature, as a multiple of gap / number of switches."""
_COOLING_STEPS = 8
"""The temperature falls to zero in so many equal steps."""
_FIRST_FAILURES = 15
"""Failed changes in a row that end the descent before the first walk. The second has none."""
_WALKING_SHARE = 0.85
"""The share of the work for the walks. The rest joins their best points and descends."""


class Exploration:
    def __init__(self, local: LocalSearch, gap: float, walks: int) -> None:
        """The best solution's objective is `gap` above the bound."""
        self._local, self._reduced, self._best = local, local.reduced, local.solutions[0]
        gap, size = (float(rounded(each, _COARSE)) for each in (gap / local.size, local.size))
        self._temperature = _TEMPERATURE * min(gap, _WIDE_GAP) * size / local.undecided
        work = _ITERATIONS_PER_SWITCH * local.undecided * float(rounded(local.system.work, _COARSE))
        self._work = min(work, _MOST_WORK) * min(gap / _FULL_GAP, 1.0)
        program, choices = self._reduced.program, self._reduced.choices
        fresh = Budget(deadline=local.system.budget.deadline, policy=local.formulation.policy)
        self._walks = [ModeSearch(program, choices, replace(fresh), seed) for seed in range(walks)]
        true = self._reduced.postsolve.costed(program, local.formulation.program)
        self._last = ModeSearch(true, choices, self._walks[0].budget)
        """The last descent has the true prices, and so gains what their rounding hid."""
        self._running: Future[None] | None = None
        if thread_count() > 1:
            pool = ThreadPoolExecutor(1)
            self._running = pool.submit(self._run)
            pool.shutdown(wait=False)

    def _run(self) -> None:
        first, *others = self._walks
        with np.errstate(all="ignore"), ThreadPoolExecutor(max(len(others), 1)) as pool:
            start = self._start(first)
            if start is None:
                return
            first.budget.spent = 0.0
            beside = (pool.map if thread_count() > 1 else map)(
                lambda each: self._walk(each, start, 0), others
            )
            self._walk(first, start, _FIRST_FAILURES)
            list(beside)
            first.budget.limit = self._work
            self._descend_at_true_prices()

    def _descend_at_true_prices(self) -> None:
        """Descend from the walks' best regions, or from the best solution if that is better."""
        ends = sorted((walk.best[0] for walk in self._walks), key=lambda each: each.objective)
        joined, known = reduce(self._walks[0].crossed, ends), self._best
        self._last.start(joined.modes, joined.point.x)
        if not self._last.best or known.objective < self._last.best[0].objective:
            self._last.start(known.modes, self._reduced.reduce(known.point.x))
        if self._last.best:
            self._last.descend(self._last.best[0], math.inf)

    def _start(self, search: ModeSearch) -> Candidate | None:
        """A start that depends on the rounded prices alone, or else the best solution."""
        local, best = self._local, self._best
        found = local.first_candidate(search)
        return found or search.start(best.modes, self._reduced.reduce(best.point.x))

    def _walk(self, search: ModeSearch, start: Candidate, failures: int) -> None:
        budget, walking = search.budget, _WALKING_SHARE * self._work
        with np.errstate(all="ignore"):
            search.adopt(start)
            budget.limit = walking
            search.current = search.descend(start, failures)
            for left in range(_COOLING_STEPS, 0, -1):
                budget.limit = budget.spent + (walking - budget.spent) / left
                search.anneal(self._temperature * left / _COOLING_STEPS)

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
        best = [candidate for walk in (self._last, *self._walks) for candidate in walk.best]
        for candidate in sorted(best, key=local.true_objective):
            if (found := local.adopt(candidate)).point.solved:
                _LOG.info("exploring: welfare %.10g", local.formulation.welfare(found.objective))
                break
        visited = [candidate for walk in self._walks for candidate in walk.visited]
        local.rivals += [*best, *visited]
