"""Branch and bound over the projects, with each scenario bounded alone.

Each scenario chooses its own projects, and pays a share of each one's cost. The sum of what they
can gain is a bound, and the search branches where they disagree. This is the dual decomposition of
Carøe and Schultz, *Dual decomposition in stochastic integer programming* (1999).
"""

from __future__ import annotations

import heapq
import itertools
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from gaslmp.clearing.problem.carried import Known, guess_from, known_of
from gaslmp.clearing.problem.formulate import formulate
from gaslmp.clearing.run import Searches
from gaslmp.model.scaling import estimate_scaling
from gaslmp.planning.clearings import Clearings
from gaslmp.planning.investment.appraisal import Appraisal
from gaslmp.planning.investment.gates import BUILT, can_be_switch, differences, gated_network
from gaslmp.planning.investment.problem import PlanningProblem
from gaslmp.solver.core import clock
from gaslmp.support.errors import CaseError
from gaslmp.tables.resolved import SECONDS_PER_DAY, Flags, Floats, Resolved

_WORK = {"fast": 20e6, "normal": 60e6, "prove": inf}
"""For the whole search, in the units of a `Budget`."""
_WORK_PER_NODE = 2e4
_FINE_GAP = 3e-6
"""A smaller share of the yearly value of trade is within the clearings' own proofs."""


class _Branch(NamedTuple):
    built: Flags
    open: Flags


class _Choice(NamedTuple):
    """What one scenario would build alone."""

    bound: float
    built: Flags | None
    known: Known


class PlanSearch:
    def __init__(self, problem: PlanningProblem, clearings: Clearings) -> None:
        self._problem, self._clearings = problem, clearings
        self.appraisal, self._work = Appraisal(problem, clearings), 0.0
        self.bound = inf
        """No set's yearly welfare less its cost is more."""

    def run(self) -> None:
        appraisal, nothing = self.appraisal, self._problem.nothing
        appraisal.bound(nothing)
        if appraisal.value(nothing) == -inf:
            appraisal.offer(self._problem.most)
        appraisal.improve()
        if self._clearings.options.effort != "fast" or appraisal.value(appraisal.best) == -inf:
            self._branch_and_bound()
        if self._clearings.options.effort != "fast" and self.bound > self._cutoff():
            appraisal.exchange(_WORK["normal"] / 2)
        best = None
        while best != appraisal.best:
            appraisal.bound(best := appraisal.best)
            # A better way to run the network that is found with the projects may work without.
            appraisal.offer(nothing, appraisal.starts())
            appraisal.improve()
        self.bound = max(self.bound, appraisal.value(best))

    @property
    def yearly_trade(self) -> float:
        """What a clearing's gap is a share of, over a year; or for a least cost, that cost."""
        problem, best = self._problem, self.appraisal.best
        if problem.is_least_cost or self.appraisal.value(best) == -inf:
            return abs(float(problem.cost @ best))
        return sum(
            days * self.appraisal.cleared(best, name).daily_trade
            for name, days in problem.days.items()
        )

    def _branch_and_bound(self) -> None:
        appraisal, options, order = self.appraisal, self._clearings.options, itertools.count()
        nothing = np.array(self._problem.nothing)
        queue, settled = [(-inf, next(order), _Branch(nothing, ~nothing))], -inf
        while queue and not self._clearings.is_late:
            best = appraisal.value(appraisal.best)
            is_spent = self._work + appraisal.work > _WORK[options.effort] and queue[0][0] > -inf
            if (
                is_spent
                or (options.effort == "fast" and best > -inf)
                or -queue[0][0] <= self._cutoff()
            ):
                break
            known, _, node = heapq.heappop(queue)
            bound, project = self._bounded(node)
            bound = min(bound, -known)
            self._clearings.report("bounding the plan")
            if project is None or bound <= self._cutoff():
                settled = max(settled, bound)
                continue
            for child in self._children(node, project):
                heapq.heappush(queue, (-bound, -next(order), child))
        self.bound = max([settled, *(-each[0] for each in queue)])

    def _cutoff(self) -> float:
        """Sets that cannot pass this are not looked into."""
        appraisal, gap = self.appraisal, self._clearings.options.gap
        if (best := appraisal.value(appraisal.best)) == -inf:
            return best
        # No branching closes the gap that the best set's own clearings leave.
        own = (
            appraisal.bound(appraisal.best) if self._clearings.options.effort == "normal" else best
        )
        best = appraisal.value(appraisal.best)
        share = gap if self._problem.is_least_cost else min(gap, _FINE_GAP)
        return best + max(share * self.yearly_trade, 2 * (own - best))

    def _children(self, node: _Branch, project: int) -> list[_Branch]:
        problem = self._problem
        children = [_Branch(node.built, node.open & ~problem.needs[:, project])]
        if (whole := problem.completed(node.built | problem.needs[project])) is not None:
            built = np.array(whole)
            barred = problem.needs[:, problem.excludes[built].any(axis=0)].any(axis=1)
            children.append(_Branch(built, node.open & ~built & ~barred))
        return children if self.appraisal.best[project] else children[::-1]

    def _bounded(self, node: _Branch) -> tuple[float, int | None]:
        """The node's bound, and the project to branch on."""
        problem, appraisal, self._work = self._problem, self.appraisal, self._work + _WORK_PER_NODE
        if not node.open.any():
            return appraisal.bound(tuple(node.built.tolist())), None
        cases = {}
        for name in problem.days:
            if isinstance(found := self._switchable(node, name), int):
                return inf, found
            cases[name] = found
        shares, choices = self._shares(), []
        for row, (name, (base, built)) in enumerate(cases.items()):
            choices.append(
                self._choice(name, base, built, shares[row, node.open], len(cases) - row)
            )
            if choices[-1].bound == -inf:
                return -inf, None
        wanted = np.tile(node.built, (len(choices), 1))
        for row, choice in enumerate(choices):
            wanted[row, node.open] = False if choice.built is None else choice.built
        starts = {name: each.known for name, each in zip(cases, choices, strict=True) if each.known}
        sets = dict.fromkeys(map(problem.completed, np.vstack([wanted.any(axis=0), wanted])))
        if sum(appraisal.offer(each, starts) for each in sets if each):
            appraisal.improve()
        disagree = wanted.any(axis=0) & ~wanted.all(axis=0)
        ranked = np.lexsort((np.abs(problem.cost), wanted.any(axis=0), disagree, node.open))
        return sum(each.bound for each in choices) - float(problem.cost @ node.built), int(
            ranked[-1]
        )

    def _switchable(
        self, node: _Branch, scenario: str
    ) -> tuple[Resolved, dict[int, Resolved]] | int:
        """The scenario without the open projects and with each, or one to be decided first."""

        def resolved(built: Flags) -> Resolved:
            case = self._clearings.configured(self._problem.case(tuple(built.tolist()), scenario))
            return case.resolve(self._problem.step)

        base, built, taken = resolved(node.built), {}, set[tuple[str, int]]()
        for project in np.flatnonzero(node.open).tolist():
            try:
                built[project] = resolved(node.built | (np.arange(len(node.open)) == project))
            except CaseError:
                return project
            changed = list(differences(base, built[project]))
            rows = {each[:2] for each in changed}
            # A row that it names but leaves as it is may change once another project is built.
            is_alone = not rows & taken and self._problem.rows_named(project, base) <= rows
            if not (is_alone and can_be_switch(base, built[project], changed)):
                return project
            taken |= rows
        return base, built

    def _shares(self) -> Floats:
        """Each scenario's part of each cost, such that all would decide as the best set does."""
        problem, appraisal = self._problem, self.appraisal
        best, gains = appraisal.best, np.zeros((len(problem.days), len(problem.cost)))
        if len(problem.days) > 1 and appraisal.value(best) > -inf and not self._clearings.is_late:
            for project in range(len(best)):
                if best[project] or not problem.is_least_cost:
                    loss = appraisal.by_scenario(best) - appraisal.by_scenario(
                        problem.otherwise(best, project)
                    )
                    needed = np.cumsum(np.isinf(loss)) == 1
                    gains[:, project] = (
                        needed * np.isinf(loss) * problem.cost[project]
                        if np.isinf(loss).any()
                        else loss * (1 if best[project] else -1)
                    )
        weights = np.abs(gains) + 1e-9 * (np.abs(problem.cost) + 1)
        return np.asarray(
            gains - (gains.sum(axis=0) - problem.cost) * weights / weights.sum(axis=0)
        )

    def _choice(
        self, name: str, base: Resolved, built: dict[int, Resolved], cost: Floats, left: int
    ) -> _Choice:
        problem, among = self._problem, np.ix_(list(built), list(built))
        relations = problem.excludes[among], problem.needs[among]
        scaling = estimate_scaling(gated_network(base, built, cost, *relations))
        # The program's money is that of one day. Without prices, any unit of cost will do.
        days = max(problem.days[name], 1e-9)
        if problem.is_least_cost:
            days = float(np.abs(cost).mean() or 1.0) / (
                scaling.going_price * scaling.usual_trade * SECONDS_PER_DAY
            )
        formulation = formulate(gated_network(base, built, cost / days, *relations), scaling)
        start = None
        if known := self.appraisal.starts().get(name):
            start = guess_from(known, formulation)
            start.modes[formulation.extension] = np.array(self.appraisal.best)[list(built)]
        seconds = clock.running().seconds_left
        options = replace(self._clearings.options, time_limit=seconds and 0.7 * seconds / left)
        *_, search = Searches(formulation, options, start=start)
        self._work += search.workspace.system.budget.spent
        formulation, best = search.formulation, next(iter(search.local.solutions), None)
        bound = formulation.welfare(search.bound) * days
        if best is None:
            return _Choice(bound, None, {})
        return _Choice(
            bound, best.modes[formulation.extension] == BUILT, known_of(formulation, best.guess)
        )
