"""`gaslmp.plan`."""

from __future__ import annotations

from math import inf, isfinite
from typing import Any, Unpack

from gaslmp.api.result import Result, result_of
from gaslmp.case import Case
from gaslmp.planning.answers import PlanningAnswer
from gaslmp.planning.clearings import Clearings, ClearOptions
from gaslmp.planning.investment.answer import TABLES, SavedPlan, result_name
from gaslmp.planning.investment.problem import PlanningProblem
from gaslmp.planning.investment.search import PlanSearch
from gaslmp.support.errors import CaseError, Problem, memory_explained, quoted, suggest
from gaslmp.tables.frame_attribute import FrameAttribute


class Plan(PlanningAnswer):
    """The projects to build. Money is for each year. Get one from `gaslmp.plan`."""

    __slots__ = ()
    _columns = TABLES

    projects = FrameAttribute(
        "Whether each project is built, and the gain from deciding otherwise."
    )
    scenarios = FrameAttribute("Each scenario's welfare without the projects, and with them.")
    gains = FrameAttribute("What each participant gains from the projects, by scenario.")

    @property
    def net_benefit(self) -> float | None:
        """Welfare less cost, against building nothing. None if that has no dispatch."""
        return self._figure("net_benefit")

    @property
    def cost(self) -> float | None:
        """That of the projects that are built. None if no set was found."""
        return self._figure("cost")

    @property
    def bound(self) -> float | None:
        """No set has more `net_benefit`, or with `least_cost`, less `cost`. None if not known."""
        return self._figure("bound")

    @property
    def gap(self) -> float | None:
        """How far the bound is from the `net_benefit`, or from the least `cost`, as a share."""
        return self._figure("gap")

    def result(self, scenario: str, built: bool = True) -> Result:
        """One scenario, cleared with the projects or without them."""
        if (name := result_name(scenario, built)) not in self._answer.results:
            remedy = suggest(scenario, self._answer.asked["days"])
            raise CaseError(Problem(f"The plan has no scenario {quoted(scenario)}.", remedy))
        return result_of(self._answer.results[name])

    def _figure(self, name: str) -> float | None:
        value: float | None = self._total(name)
        return value


@memory_explained()
def plan(case: Case, *, least_cost: bool = False, **options: Unpack[ClearOptions]) -> Plan:
    """Choose the case's `projects` that give the most yearly welfare less their cost.

    Args:
        case: With `projects` and `project_changes`, and perhaps `scenarios` and `scenario_weights`.
        least_cost: Ignore prices, and find the cheapest set with which every scenario is feasible.
        options: The keywords of `gaslmp.clear`. The `time_limit` is for the whole plan.

    Raises:
        CaseError: The case has problems, or its projects contradict each other.
    """
    clearings = Clearings(case, options)
    problem = PlanningProblem(clearings.case, clearings.step, least_cost)
    with clearings.running():
        (search := PlanSearch(problem, clearings)).run()
        appraisal, best = search.appraisal, search.appraisal.best
        is_found = (value := appraisal.value(best)) > -inf
        gains = appraisal.gains() if is_found else [-inf] * len(best)
        results = {
            result_name(name, is_built): appraisal.cleared(built, name).tables
            for is_built, built in ((True, best), (False, problem.nothing))[not is_found :]
            for name in problem.days
        }
    is_proven = search.bound <= value + clearings.options.gap * search.yearly_trade
    changes = clearings.case._variants("project_changes")
    projects = [
        {"id": id, "cost": problem.cost[row], "built": best[row], "gain": _finite(gains[row])}
        | {"elements": [*map(list, dict.fromkeys(each[1:3] for each in changes[id]))]}
        for row, id in zip(
            problem.projects.input_order,
            problem.projects.ids[problem.projects.input_order],
            strict=True,
        )
    ]
    asked: dict[str, Any] = {
        "is_least_cost": least_cost,
        "days": problem.days,
        "projects": projects,
    }
    asked |= {"most_value": _finite(search.bound), "is_proven": bool(is_proven)}
    asked |= {"sets_tried": appraisal.sets_tried, "unweighted": problem.unweighted}
    return Plan(SavedPlan(results, asked))


def _finite(value: float) -> float | None:
    return float(value) if isfinite(value) else None
