"""The question that a plan answers: the projects, the scenarios, and the sets that are allowed."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from gaslmp.case import Case
from gaslmp.case.auxiliary.projects import relations
from gaslmp.case.unpriced import unpriced
from gaslmp.case.validation.quality import refuse_gases
from gaslmp.support.errors import CaseError, Problem, quoted
from gaslmp.tables.change import Change, Factor
from gaslmp.tables.resolved import SECONDS_PER_DAY, Flags, Floats, Resolved

DAYS_PER_YEAR = 365.0
THE_CASE = "base"

Built = tuple[bool, ...]
"""For each project, in order of id."""


class PlanningProblem:
    def __init__(self, case: Case, step: Any, is_least_cost: bool) -> None:
        """Raises CaseError with every problem of the case, its scenarios and its projects."""
        self.is_least_cost, self._case, self.step = is_least_cost, case, step
        checked = unpriced(case) if is_least_cost else case
        if problems := checked.problems(step):
            raise CaseError(problems)
        refuse_gases(resolved := checked.resolve(step), "A plan")
        self.projects, weights = resolved["projects"], resolved["scenario_weights"]
        if not len(self.projects):
            remedy = "Add the tables projects and project_changes."
            raise CaseError(Problem("The case has no projects.", remedy))
        self.cost: Floats = self.projects["cost"][0] * DAYS_PER_YEAR * SECONDS_PER_DAY
        self.excludes, self.needs = relations(self.projects)
        rows = weights.input_order
        self.days = dict(
            zip(weights["scenario"][rows], weights["days"][0, rows].tolist(), strict=True)
        )
        if not self.days and case.scenario_names and not is_least_cost:
            remedy = "Add the table scenario_weights, with the days of a year that each stands for."
            raise CaseError(Problem("The case has scenarios, but no weights for them.", remedy))
        names = case.scenario_names or (THE_CASE,)
        self.days = self.days or dict.fromkeys(names, DAYS_PER_YEAR / len(names))
        self.unweighted = [name for name in case.scenario_names if name not in self.days]
        if problems := tuple(self._contradictions()):
            raise CaseError(problems)
        self.nothing: Built = (False,) * len(self.projects)

    def case(self, built: Built, scenario: str) -> Case:
        """A scenario changes the network as it is built."""
        case = self._case._variant("project_changes", *self.projects.ids[np.array(built)])
        case = case._without("projects", "scenario_weights", "measurements")
        case = case._variant("scenarios", scenario)
        return unpriced(case) if self.is_least_cost else case

    def rows_named(self, project: int, case: Resolved) -> set[tuple[str, int]]:
        changes = self._case._variants("project_changes")[self.projects.ids[project]]
        return {
            (table, row)
            for _, table, id, *_ in changes
            if table != "settings"
            for row, own in enumerate(case[table].ids)
            if own == id or id not in case[table].ids
        }

    def otherwise(self, built: Built, project: int) -> Built:
        """With one project decided the other way, and with what that entails for the rest."""
        chosen = np.array(built)
        added = self.needs[project] & ~chosen[project]
        dropped = self.excludes[added].any(axis=0) | (np.arange(len(built)) == project) & chosen
        return tuple(map(bool, (chosen | added) & ~np.asarray(self.needs[:, dropped].any(axis=1))))

    def completed(self, built: Flags) -> Built | None:
        """With all that these projects require, or None if that is not allowed."""
        whole = np.asarray(self.needs[built].any(axis=0))
        return None if self.excludes[whole][:, whole].any() else tuple(map(bool, whole))

    @property
    def most(self) -> Built:
        """A set to which no project can be added. Of two that exclude each other, the dearer."""
        built = self.nothing
        for project in np.argsort(-self.cost, kind="stable"):
            built = self.completed(np.array(built) | self.needs[project]) or built
        return built

    def _contradictions(self) -> Iterator[Problem]:
        """Two projects that may both be built must not give one cell two values."""
        changes, ids = self._case._variants("project_changes"), self.projects.ids
        setting: dict[tuple[str, ...], list[tuple[int, Change]]] = {}
        for project, id in enumerate(ids):
            for change in changes[id]:
                setting.setdefault(change[1:4], []).append((project, change))
        for (one, first), (other, second) in (
            it for own in setting.values() for it in combinations(own, 2)
        ):
            are_factors = isinstance(first.value, Factor) and isinstance(second.value, Factor)
            may_meet = self.completed(np.isin(np.arange(len(ids)), [one, other])) is not None
            if may_meet and not are_factors and first[4:6] != second[4:6]:
                cell = ".".join(filter(None, first[1:4]))
                both = f"{quoted(first.key)} and {quoted(second.key)}"
                message = f"Projects {both} contradict each other: each sets {cell}."
                yield Problem(
                    message, "Let one exclude the other, in projects.", *second.origin, "value"
                )
