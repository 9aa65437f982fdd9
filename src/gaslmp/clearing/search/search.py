"""The search for the best dispatch, at each effort."""

from __future__ import annotations

import itertools
import logging
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from gaslmp.clearing.finish.equal_modes import with_price_ranges
from gaslmp.clearing.finish.idle_modes import with_truest_modes
from gaslmp.clearing.finish.schedule import adopt_held, with_fewest_changes
from gaslmp.clearing.problem.fit import (
    better_scaling,
    scaling_by_capacity,
    scaling_by_tariffs,
    widened,
)
from gaslmp.clearing.problem.formulate import build_network, formulate
from gaslmp.clearing.problem.options import Options, Progress
from gaslmp.clearing.problem.plain_conflicts import CLEARLY, plain_conflicts
from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.problem.steady_start import carried_over, mean_market
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.search.local_search import LocalSearch
from gaslmp.clearing.search.proof import Proof
from gaslmp.clearing.search.rivals import rival_solutions
from gaslmp.model.formulation import Formulation
from gaslmp.model.scaling import Scaling
from gaslmp.solver.core.tolerances import ROUGH_BARRIER
from gaslmp.solver.duals.multiplier_set import UndecidedError
from gaslmp.solver.finish.valley import sharpened
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.local.solve import solve_local

_LOG = logging.getLogger(__name__)

_FAST_FAILURES = 3
"""Failed changes of mode that end the local search at `fast`: few, as each costs a solve."""
_FAILURES = 5
"""The same at the other efforts, where a better first solution saves nodes."""
_INTRADAY_FAILURES = 2
"""The same over time: fewer, since the steady market has already chosen the modes."""
_HEAVY_FAILURES = 1
"""On a large day. With none, a pocket of gas that a mode shuts in can get an absurd price."""
_SCHEDULE_FAILURES = 3
"""The same where modes may change through the horizon."""


class Search:
    def __init__(
        self,
        formulation: Formulation,
        workspace: Workspace,
        options: Options,
        may_rescale: bool = False,
    ) -> None:
        self.formulation, self._options, self._may_rescale = formulation, options, may_rescale
        self.workspace, self.local = workspace, LocalSearch(formulation, workspace, options.solver)
        self._budget = workspace.system.budget
        self._proof = Proof(self.local, options, self.report, self._needs_no_proof)
        self.notes: list[str] = []
        self._deadline = time.monotonic() + (
            np.inf if options.time_limit is None else options.time_limit
        )

    @property
    def bound(self) -> float:
        """No objective is lower: infinite if there is no solution, −∞ if nothing is known."""
        if self._is_plainly_infeasible:
            return np.inf
        return self._proof.bound

    @property
    def seconds_left(self) -> float | None:
        return None if np.isinf(self._deadline) else max(self._deadline - time.monotonic(), 0.0)

    @cached_property
    def _is_plainly_infeasible(self) -> bool:
        has_modes = self.local.allowed.any(axis=1).all()
        return not has_modes or bool(len(plain_conflicts(self.formulation, CLEARLY).entries))

    def better_scaling(self) -> Scaling | None:
        """If what has been found shows that the search should start again with other scales."""
        local = self.local
        if not self._may_rescale:
            return None
        if local.solutions:
            return better_scaling(self.formulation, local.solutions[0].point.x)
        if self.bound == np.inf:
            return None
        if local.met_working_box:
            return widened(self.formulation.scaling)
        return self._scaling_by_tariffs() or scaling_by_capacity(self.formulation)

    def _scaling_by_tariffs(self) -> Scaling | None:
        """A solve that such a tariff defeats still meets the equations, and shows what is paid."""
        last = self.local.last
        if not self._may_rescale or last is None or last.point.violation > CLEARLY:
            return None
        return scaling_by_tariffs(self.formulation, last.point.x)

    def run(self) -> None:
        local = self.local
        if self.bound == np.inf:
            return
        program = self.formulation.bare.equations
        _LOG.info(
            "solving: %d variables, %d equations, %d nonlinear terms, %d choices of mode",
            program.variables,
            program.rows,
            len(program.terms),
            local.undecided,
        )
        self._watch("solving")
        if not local.resume(self._failures):
            if self.formulation.periods > 1 and local.undecided:
                self._begin_from_held_modes()
            elif self.formulation.network.case.horizon.intraday:
                self._begin_intraday()
            else:
                local.begin(self.formulation.start, self._failures)
        self._budget.watch, self._budget.deadline = None, self._deadline
        if self._proof.by_duality() or self._needs_no_proof():
            return
        self._proof.run()
        if self._budget.out_of_time:
            self.notes.append("The time limit ended the search.")
        if self._budget.solver_errors and not self._proof.is_complete and self.bound < np.inf:
            self.notes.append("The solver HiGHS reported errors, which may weaken the bound.")

    def stop(self, note: str) -> None:
        """Nothing more is searched for, not even rivals."""
        self._deadline, self._budget.watch = time.monotonic(), None
        self.notes.append(note)

    @property
    def _failures(self) -> int:
        if self.formulation.network.case.horizon.intraday:
            if not self.local.system.is_heavy:
                return _INTRADAY_FAILURES
            return _HEAVY_FAILURES if self.local.is_worth_improving else 0
        return _FAST_FAILURES if self._options.effort == "fast" else _FAILURES

    def _needs_no_proof(self) -> bool:
        """Whether any solution will do, or the best one shows that the search must start again."""
        if not self.local.solutions:
            return self._scaling_by_tariffs() is not None
        two_way = self.formulation.splits.two_way(self.local.solutions[0].point.x)
        return self._options.effort == "fast" or bool(two_way or self.better_scaling())

    def _begin_intraday(self) -> None:
        local = self.local
        modes, start = local.allowed.argmax(axis=1), self.formulation.start
        steady = formulate(build_network(mean_market(self.formulation.network.case.market)))
        search = self._preliminary(steady) if steady.network.vertices else None
        if search and search.local.solutions:
            modes, start = carried_over(
                steady, next(search.solutions()), self.formulation, local.allowed
            )
        found = local.attempt(modes, SolveOptions(start))
        if not found.point.solved and local.undecided:
            favoured = self.formulation.choices.only(modes)
            found = local.alternate(SolveOptions(start), favoured, local.allowed)
        local.improve(found, self._failures)

    def _begin_from_held_modes(self) -> None:
        """So that modes that may change are never worse than held ones."""
        local, free = self.local, self.formulation
        held = formulate(free.network, free.scaling, np.zeros(free.network.steps, np.intp))
        search = self._preliminary(held)
        self._budget.spent += search.workspace.system.budget.spent
        if search.local.solutions:
            adopt_held(local, held, search.local.solutions[0])
        if local.solutions:
            local.improve(local.solutions[0], _SCHEDULE_FAILURES)
        if not (local.solutions and local.system.is_heavy):
            start = local.solutions[0].point.x if local.solutions else free.start
            found = local.alternate(SolveOptions(start), local.allowed, local.allowed)
            local.improve(found, _SCHEDULE_FAILURES)

    def _preliminary(self, simpler: Formulation) -> Search:
        watch, effort = self._budget.watch, "fast" if self._options.effort == "fast" else "normal"
        progress = None if watch is None else lambda _: watch()
        options = replace(self._options, effort=effort, progress=progress)  # type: ignore[arg-type]
        search = Search(simpler, Workspace(simpler), options)
        search.workspace.system.budget.limit = self._budget.left
        search.run()
        return search

    def _watch(self, stage: str) -> None:
        iterations = itertools.count()
        if self._options.progress is not None:
            self._budget.watch = lambda: self.report(stage, next(iterations))

    def report(self, stage: str, work: int = 0) -> None:
        if self._options.progress is not None:
            welfare, bound = (
                self.formulation.welfare(objective) if np.isfinite(objective) else None
                for objective in (self.local.objective, self.bound)
            )
            self._options.progress(Progress(stage, work, welfare, bound))

    def solutions(self) -> Iterator[Solution]:
        """The best first. Each later one is worked out only if the earlier ones are refused."""
        local = self.local
        self._budget.limit = self._budget.deadline = np.inf
        found = list(local.solutions)
        if local.system.is_heavy:
            self._watch("pricing")
        for solution in found:
            yield self._ready_to_price(solution)
        latest = found[0] if found else local.last
        is_settled = not found and (
            self.bound == np.inf or latest is None or latest.point.converged
        )
        if latest is not None and not is_settled and (again := self._solved_afresh(latest)):
            yield self._ready_to_price(again)

    def rivals(self, published: Solution) -> Iterator[Solution]:
        """Other solutions within the gap. Without a bound, none is known to be."""
        if np.isinf(self.bound) or self.seconds_left == 0:
            return
        gap = max(published.objective - self.bound, self._options.gap * self.local.size)
        yield from map(self._ready_to_price, rival_solutions(self.local, published, gap))

    def _ready_to_price(self, solution: Solution) -> Solution:
        solution = with_fewest_changes(self.local, with_truest_modes(self.local, solution))
        held, hydraulics = solution.program.held_as(solution.point), self.formulation.hydraulics
        point = sharpened(held, self.local.system, solution.point, hydraulics)
        solution = solution if point is solution.point else replace(solution, point=point)
        try:
            return with_price_ranges(self.local, solution)
        except UndecidedError:
            return solution

    def _solved_afresh(self, doubtful: Solution) -> Solution | None:
        """With the same modes, from well inside the bounds."""
        program, x = self.formulation.fixed(doubtful.modes), doubtful.point.x
        x = x if np.isfinite(x).all() else self.formulation.start
        _LOG.info("solving afresh: no solution so far has passed the audit")
        point = solve_local(program, self.local.system, SolveOptions(x, ROUGH_BARRIER))
        return Solution(doubtful.modes, program, point) if point.solved else None
