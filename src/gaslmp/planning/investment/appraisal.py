"""What a set of projects is worth: each scenario is cleared as it would then be."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from math import inf

import numpy as np

from gaslmp.clearing.problem.carried import Known
from gaslmp.planning.clearings import Cleared, Clearings
from gaslmp.planning.investment.problem import Built, PlanningProblem
from gaslmp.tables.resolved import Floats

_SAME_VALUE = 1e-9
_SHARE_OF_TIME = 0.05
"""Of what is left, for one clearing."""


class Appraisal:
    """Values are yearly welfare less cost, and −∞ where some scenario has no dispatch."""

    def __init__(self, problem: PlanningProblem, clearings: Clearings) -> None:
        self._problem, self._clearings = problem, clearings
        self._found: dict[tuple[Built, str], Cleared] = {}
        self._welfare: dict[tuple[Built, str], float] = {}
        self._thorough: set[Built] = set()
        self.best, self.work = problem.nothing, 0.0

    @property
    def sets_tried(self) -> int:
        return len({built for built, _ in self._welfare})

    def cleared(self, built: Built, scenario: str) -> Cleared:
        """Of a set that was searched thoroughly, or is the best."""
        return self._found[built, scenario]

    def value(self, built: Built) -> float:
        return float(self.by_scenario(built).sum() - self._problem.cost @ built)

    def by_scenario(self, built: Built) -> Floats:
        """Each one's yearly welfare. A set that has not been tried gets a quick search."""
        for name in self._problem.days:
            if (built, name) not in self._welfare:
                self._clear(built, name, self._known(self.best, name))
            if self._welfare[built, name] == -inf:
                break
        return np.array([self._welfare.get((built, name), -inf) for name in self._problem.days])

    def bound(self, built: Built) -> float:
        """No dispatch of that set gives more. It is searched thoroughly, once."""
        bounds = []
        for name in self._problem.days:
            if built not in self._thorough:
                self._clear(built, name, None, is_thorough=True)
            found = self._found[built, name]
            bounds.append(self._yearly(found, name, max(found.bound, found.welfare)))
        self._thorough.add(built)
        self.offer(built)
        return -inf if -inf in bounds else sum(bounds) - float(self._problem.cost @ built)

    def offer(self, built: Built, starts: dict[str, Known] | None = None) -> bool:
        """Make it the best, if it is. It may be searched again from other `starts`."""
        problem, best = self._problem, self.value(self.best)
        if problem.is_least_cost and -(problem.cost @ built) <= best:
            return False
        for name, start in (starts or {}).items():
            self._clear(built, name, start)
        best = self.value(self.best)
        is_better = self.value(built) > best + (_SAME_VALUE * abs(best) if best > -inf else 0.0)
        self.best = built if is_better else self.best
        kept = {self.best, *self._thorough}
        self._found = {key: each for key, each in self._found.items() if key[0] in kept}
        return is_better

    def improve(self) -> None:
        """Decide one project otherwise while that gains, trying first those that gained most."""
        order, has_gained = list(range(len(self.best))), self.value(self.best) > -inf
        while has_gained and not self._clearings.is_late:
            gains, has_gained = np.nan_to_num(self.gains(), nan=-inf), False
            for project in sorted(order, key=lambda each: -gains[each])[: (gains > 0).sum()]:
                other = self._problem.otherwise(self.best, project)
                has_gained |= not self._clearings.is_late and self.offer(other, self.starts())

    def exchange(self, work: float) -> None:
        """Build one project in place of another while that gains, with at most so much work."""
        problem, limit, has_gained = self._problem, self.work + work, True
        while has_gained and self.value(self.best) > -inf:
            gains, has_gained, built = self.gains(), False, np.array(self.best)
            # Without a dispatch, all that is known of dropping a project is what it would save.
            gains = np.where(np.isfinite(gains), gains, np.where(built, 1, -1) * problem.cost)
            pairs = product(np.flatnonzero(built).tolist(), np.flatnonzero(~built).tolist())
            for old, new in sorted(pairs, key=lambda pair: -gains[list(pair)].sum()):
                if self.work > limit or self._clearings.is_late:
                    return
                if has_gained := self.offer(
                    problem.otherwise(problem.otherwise(self.best, old), new)
                ):
                    self.improve()
                    break

    def starts(self) -> dict[str, Known]:
        known = {name: self._known(self.best, name) for name in self._problem.days}
        return {name: each for name, each in known.items() if each}

    def gains(self) -> Floats:
        """From deciding each project otherwise than the best set does. NaN where time ran out."""
        return np.fromiter(self._gains(), float)

    def _gains(self) -> Iterator[float]:
        problem, best = self._problem, self.value(self.best)
        for project in range(len(self.best)):
            other = problem.otherwise(self.best, project)
            if problem.is_least_cost and -(problem.cost @ other) <= best:
                yield -float(problem.cost @ other) - best
            elif self._clearings.is_late and (other, next(iter(problem.days))) not in self._welfare:
                yield np.nan
            else:
                yield self.value(other) - best

    def _known(self, built: Built, scenario: str) -> Known | None:
        return (found := self._found.get((built, scenario))) and found.known

    def _clear(
        self, built: Built, scenario: str, start: Known | None, is_thorough: bool = False
    ) -> None:
        """Keeps the better dispatch, and the better bound."""
        clearings, key = self._clearings, (built, scenario)
        clearings.report("trying projects")
        effort = (
            clearings.options.effort if is_thorough and not self._problem.is_least_cost else "fast"
        )
        found = clearings.clear(
            self._problem.case(built, scenario), start, _SHARE_OF_TIME, effort=effort
        )
        self.work += found.work
        self._found[key] = found = found.or_better(self._found.get(key))
        self._welfare[key] = self._yearly(found, scenario, found.welfare)

    def _yearly(self, found: Cleared, scenario: str, welfare: float) -> float:
        if self._problem.is_least_cost and found.welfare > -inf:
            return 0.0
        return welfare if np.isinf(welfare) else welfare * self._problem.days[scenario] / found.days
