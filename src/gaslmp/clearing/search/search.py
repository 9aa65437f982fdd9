"""The search for the best dispatch, at each effort."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np

from gaslmp.clearing.problem.carried import guess_from, known_of
from gaslmp.clearing.problem.coarse_day import CoarseDay
from gaslmp.clearing.problem.configured import starting_modes, with_modes_held, with_start_held
from gaslmp.clearing.problem.fit import (
    better_scaling,
    scaling_by_capacity,
    scaling_by_tariffs,
    widened,
)
from gaslmp.clearing.problem.formulate import build_network, formulate
from gaslmp.clearing.problem.one_gas import one_gas_market
from gaslmp.clearing.problem.options import Effort, Options, Progress
from gaslmp.clearing.problem.plain_conflicts import CLEARLY, plain_conflicts
from gaslmp.clearing.problem.solution import Guess, Solution
from gaslmp.clearing.problem.steady_start import carried_over, mean_market
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.search.coarse_start import coarse_start
from gaslmp.clearing.search.equal_solutions import with_preferred_modes
from gaslmp.clearing.search.idle_modes import named_truly
from gaslmp.clearing.search.local_search import LocalSearch
from gaslmp.clearing.search.mixing_search import local_search
from gaslmp.clearing.search.precedent import Precedent
from gaslmp.clearing.search.proof import Proof
from gaslmp.clearing.search.schedule import adopt_held
from gaslmp.clearing.search.switching import Switching, Switchings
from gaslmp.model.formulation import Formulation
from gaslmp.model.scaling import Scaling
from gaslmp.solver.core import clock
from gaslmp.solver.core.arrays import Flags
from gaslmp.solver.core.tolerances import ROUGH_BARRIER
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.modes.mode_search import Candidate

_LOG = logging.getLogger(__name__)

FAST_FAILURES = 3
"""Failed changes of mode that end the local search at `fast`: few, as each costs a solve."""
_FAILURES = 5
"""Failed changes of mode at the other efforts, where a better first solution saves nodes."""
_SEARCH_SHARE = 0.85
"""The share of a time limit for the search. The rest is for the held gap and the spreads."""
_STEADY_SHARE, _HELD_SHARE = 0.2, 0.6
"""The shares of it for the markets that give a start: the mean one, and that with modes held."""
TIME_LIMIT = "The time limit ended the search."
_SCHEDULE_FAILURES = 3
"""Failed changes of mode where modes may change through the horizon."""


class Search:
    def __init__(
        self,
        formulation: Formulation,
        workspace: Workspace,
        options: Options,
        may_rescale: bool = False,
        precedent: Precedent | None = None,
    ) -> None:
        self.formulation, self.options, self._may_rescale = formulation, options, may_rescale
        self.workspace, self.local = workspace, local_search(formulation, workspace, options.solver)
        self._budget, self.precedent = workspace.system.budget, precedent
        self._proof = Proof(self.local, options, self.report, self._needs_no_proof)
        self._stage = ""
        self.notes: list[str] = []
        self.switchings: list[Switching] = []
        """How the solution's modes came from those that the case starts from."""
        now, limit = clock.now(), np.inf if options.time_limit is None else options.time_limit
        self._deadline = min(now + limit, clock.running().limit)
        self.local.deadline_once_solved = now + _SEARCH_SHARE * (self._deadline - now)

    @property
    def bound(self) -> float:
        """No objective is lower: infinite if there is no solution, −∞ if nothing is known."""
        if self._is_plainly_infeasible:
            return np.inf
        return self._proof.bound

    @property
    def seconds_left(self) -> float | None:
        return None if np.isinf(self._deadline) else max(self._deadline - clock.now(), 0.0)

    @cached_property
    def _is_plainly_infeasible(self) -> bool:
        has_modes = self.local.allowed.any(axis=1).all()
        return not has_modes or bool(len(plain_conflicts(self.formulation, CLEARLY).entries))

    def better_scaling(self) -> Scaling | None:
        """Other scales, if what has been found shows that the search should start again."""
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
        """If a very high tariff stopped convergence, a new price scale from the last point."""
        last = self.local.last
        if not self._may_rescale or last is None or last.point.violation > CLEARLY:
            return None
        return scaling_by_tariffs(self.formulation, last.point.x)

    def run(self, guess: Guess | None = None) -> None:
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
        self.report("solving")
        local.on_solution = lambda: self.report(self._stage)
        unchanged = starting_modes(self.formulation)
        start = None if unchanged is None else self._solved_unchanged(unchanged)
        is_settled = self._follows_precedent()
        if self.precedent is None:
            self._begin(guess, start)
        if not (is_settled or self._proof.by_duality() or self._needs_no_proof()):
            self._prove()
        if unchanged is not None and local.solutions:
            self._keep_worthwhile_changes(unchanged, start)
        if self._budget.out_of_time and not self._proof.is_complete and self.bound < np.inf:
            self.notes += [TIME_LIMIT] * (TIME_LIMIT not in self.notes)
        self._may_rescale &= not clock.running().has_ended

    def run_from(self, known: Solution) -> None:
        """Take this solution for the search's own, and only bound it."""
        self.local.keep(replace(known, has_preferred_modes=True))
        if not self._needs_no_proof():
            self._prove()

    def _follows_precedent(self) -> bool:
        """Take over the plain market's answer, if it serves. True if its bound does too."""
        if (precedent := self.precedent) is None:
            return False
        for best in precedent.local.solutions[:1]:
            if not (found := precedent.carried_exactly(best, self.local)).point.solved:
                self.precedent = None
                return False
            self.local.solutions = [replace(found, has_preferred_modes=True)]
        if precedent.most_welfare is not None:
            self._proof.known_bound = self.formulation.objective(precedent.most_welfare)
            self.notes += precedent.notes
        return precedent.most_welfare is not None

    def solutions(self) -> Iterator[Solution]:
        """Those found so far, the best first, and then the plain market's others, each carried."""
        others = self.precedent.others(self.local) if self.precedent else ()
        return chain(list(self.local.solutions), others)

    @property
    def explored(self) -> LocalSearch:
        """The search that tried other modes, and so holds the rivals."""
        return self.precedent.local if self.precedent else self.local

    def adopt(self, rival: Candidate) -> Solution:
        """Solve exactly one of the rivals that `explored` holds."""
        if self.precedent is None:
            return self.local.adopt(rival)
        x = self.explored.reduced.postsolve.restore(rival.point.x)
        return self.precedent.carried(rival.modes, x, self.local)

    def _begin(self, guess: Guess | None, start: Solution | None) -> None:
        local = self.local
        if start is not None:
            local.keep(start)
            local.improve(start, self._failures)
        elif guess is not None:
            modes = np.pad(guess.modes, (0, len(local.allowed) - len(guess.modes)))
            local.begin_from(modes, SolveOptions(guess.x), self._failures)
        elif not local.resume(self._failures):
            if self.formulation.periods > 1 and local.undecided:
                self._begin_from_held_modes()
            elif self.formulation.network.case.horizon.intraday:
                self._begin_intraday()
            elif self.formulation.mixing is not None:
                self._begin_from_one_gas()
            else:
                local.begin(self.formulation.start, self._failures)

    def _begin_from_one_gas(self) -> None:
        """Modes are searched far more cheaply with one gas, and the mixtures seldom change them."""
        simpler = formulate(build_network(one_gas_market(self.formulation)))
        search = self._preliminary(simpler, _HELD_SHARE)
        if not search.local.solutions:
            self.local.begin(self.formulation.start, self._failures)
            return
        best = with_preferred_modes(search.local, search.local.solutions[0])
        guess = guess_from(known_of(simpler, best.guess), self.formulation)
        self.local.begin_from(guess.modes, SolveOptions(guess.x), self._failures)

    def _prove(self) -> None:
        local = self.local
        if not self._budget.out_of_time:
            self._proof.run(explores=self.precedent is None and self.formulation.mixing is None)
        if local.last and not local.solutions and self.bound < np.inf:
            self.notes.append(f"The last local solve {local.last.point.stop.value}.")
        if self._budget.solver_errors and not self._proof.is_complete and self.bound < np.inf:
            self.notes.append("The solver HiGHS reported errors, which may weaken the bound.")

    def _solved_unchanged(self, unchanged: Flags) -> Solution | None:
        """The answer that holding the starting modes would give."""
        held = with_start_held(self.formulation, unchanged)
        effort: Effort = "fast" if self.options.effort == "fast" else "normal"
        options = replace(self.options, effort=effort, progress=None)
        (search := Search(held, Workspace(held), options)).run()
        return next(iter(search.local.solutions), None)

    def _keep_worthwhile_changes(self, unchanged: Flags, start: Solution | None) -> None:
        """From here on those modes stay, also where another would be just as good."""
        local, budget = self.local, self._budget
        budget.limit, budget.deadline = budget.spent + budget.policy.switching_work, self._deadline
        local.deadline_once_solved = self._deadline
        switchings = Switchings(local, unchanged, start, self.formulation.network.case.switch_gain)
        best, self.switchings = switchings.worthwhile(local.solutions[0])
        is_unchanged = unchanged[np.arange(len(unchanged)), best.modes, None]
        kept = np.where(is_unchanged, unchanged, self.formulation.choices.only(best.modes))
        local.solutions, local.allowed = [best], local.allowed & kept

    def with_held_bound(self, solution: Solution) -> Solution:
        """The solution, with the bound that holds while every active arc keeps its mode.

        If that search finds a better solution in the same modes, it becomes the best one.
        """
        local, left = self.local, self.seconds_left
        is_needless = self.options.effort == "fast" or left == 0 or not self.formulation.undecided
        if is_needless or solution.objective - self.bound <= self.options.gap * local.size:
            return replace(solution, held_bound=self.bound)
        held = with_modes_held(self.formulation, solution.modes)
        search = Search(
            held, Workspace(held), replace(self.options, effort="normal", progress=None)
        )
        budget = search._budget
        budget.policy = replace(held.policy, proof_work=held.policy.held_work)
        budget.deadline = np.inf if left is None else clock.now() + left / 2
        self.report("proving the prices")
        search.local.keep(solution)
        search._proof.run()
        if search.local.solutions[0] is not solution:
            local.keep(search.local.solutions[0])
        return replace(solution, held_bound=max(search.bound, self.bound))

    def stop(self, note: str) -> None:
        """End the search, so that it looks for no rivals or other scales and reports no more."""
        self._may_rescale, self.options = False, replace(self.options, progress=None)
        self._deadline = clock.now()
        self.notes.append(note)

    @property
    def _failures(self) -> int:
        if self.formulation.network.case.horizon.intraday:
            return self.formulation.policy.intraday_failures
        return FAST_FAILURES if self.options.effort == "fast" else _FAILURES

    def _needs_no_proof(self) -> bool:
        """Whether any solution will do, or the best one shows that the search must start again."""
        if not self.local.solutions:
            return self._scaling_by_tariffs() is not None
        two_way = self.formulation.splits.two_way(self.local.solutions[0].point.x)
        return self.options.effort == "fast" or bool(two_way or self.better_scaling())

    def _begin_intraday(self) -> None:
        """Start from the mean market's solution, by way of a coarse day if the market is large."""
        local, fine = self.local, self.formulation
        modes, start = local.allowed.argmax(axis=1), fine.start
        steady = formulate(build_network(mean_market(fine.network.case.market)))
        search = self._preliminary(steady, _STEADY_SHARE) if steady.network.vertices else None
        best = None
        if search and search.local.solutions:
            best = with_preferred_modes(search.local, search.local.solutions[0])
        is_open = local.undecided and fine.mixing is None
        day = CoarseDay.of(fine, fine.policy.coarse_steps) if is_open else None
        is_thorough = self.options.effort != "fast"
        if day and (found := coarse_start(day, local.allowed, steady, best, is_thorough)):
            # The changes that the multipliers suggest have been tried there, for far less.
            local.begin_from(named_truly(local, *found), SolveOptions(found[1], ROUGH_BARRIER), 0)
            local.solutions = [replace(each, is_named_truly=True) for each in local.solutions]
            return
        if best:
            modes, start = carried_over(steady, best, fine, local.allowed)
        local.begin_from(modes, SolveOptions(start), self._failures)

    def _begin_from_held_modes(self) -> None:
        """Start from the best held modes, so that modes that may change are never worse."""
        local, free = self.local, self.formulation
        held = formulate(free.network, free.scaling, np.zeros(free.network.steps, np.intp))
        search = self._preliminary(held, _HELD_SHARE)
        self._budget.spent += search.workspace.system.budget.spent
        if search.local.solutions:
            adopt_held(local, held, search.local.solutions[0])
        if local.solutions:
            local.improve(local.solutions[0], _SCHEDULE_FAILURES)
        if free.policy.restarts_schedules or not local.solutions:
            start = local.solutions[0].point.x if local.solutions else free.start
            found = local.alternate(SolveOptions(start), local.allowed, local.allowed)
            local.improve(found, _SCHEDULE_FAILURES)

    def _preliminary(self, simpler: Formulation, share: float) -> Search:
        """Search a simpler market for a start. Without modes to choose, any solution will do.

        It may take that `share` of the time that is left.
        """
        left, is_fast = self.seconds_left, self.options.effort == "fast"
        effort: Effort = "fast" if is_fast or not self.local.undecided else "normal"
        options = replace(
            self.options, effort=effort, progress=None, time_limit=left and left * share
        )
        search = Search(simpler, Workspace(simpler), options)
        budget, policy = search.workspace.system.budget, simpler.policy
        budget.limit = self._budget.left
        budget.policy = replace(
            policy, proof_work=policy.bound_work, infeasibility_work=policy.bound_work
        )
        search.run()
        search.begin_pricing()
        return search

    def report(self, stage: str, work: int = 0) -> None:
        self._stage = stage
        if self.options.progress is not None:
            welfare, bound = (
                self.formulation.welfare(objective) if np.isfinite(objective) else None
                for objective in (self.local.objective, self.bound)
            )
            self.options.progress(Progress(stage, work, welfare, bound))

    def begin_pricing(self) -> None:
        """Lift the limits on work, which are for the search and not for making its answer exact."""
        self._budget.limit = self.local.deadline_once_solved = np.inf
        self._budget.deadline = clock.running().end
        self.report("pricing")
