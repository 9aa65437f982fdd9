"""Finds local optima, and improves them by changing the modes that hold them back."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from gaslmp.clearing.problem.fit import at_working_box
from gaslmp.clearing.problem.gap import gap_base
from gaslmp.clearing.problem.options import Solver
from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.elements.decision import Decisions
from gaslmp.model.formulation import Formulation
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.program import Point, Program
from gaslmp.solver.core.tolerances import CLOSE_BARRIER, NEAR_BARRIER, dual_tolerance
from gaslmp.solver.finish.leaks import finished, has_stalls, with_stalls_of
from gaslmp.solver.local.continuation import followed
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.local.solve import solve_local
from gaslmp.solver.modes.mode_search import Candidate, ModeSearch
from gaslmp.solver.modes.prospects import Prospects
from gaslmp.solver.presolve.substitution import Reduced, presolve

_LOG = logging.getLogger(__name__)

_KEPT = 4
"""Solutions kept, so that there are others to price if the audit refuses the best."""
FIRST_PENALTY = 0.5
"""The first penalty on the modes' bounds: below the usual price, so that trade leads at first."""
_ROUGH_FAILURES = 8
"""Failed changes in a row that end the first descent. Each costs about ten iterations."""
_ROUGH_TIME = 0.3
"""The share of a time limit for the first descent, which leaves time to solve its end exactly."""
_CLEAR_MULTIPLIER = 100
"""A bound's multiplier must be this many times its rounding to suggest a change of mode."""
_SAME_OBJECTIVE = 1e-9
"""Objectives that differ by a smaller share are equal: a solve is no more precise."""


class LocalSearch:
    def __init__(
        self, formulation: Formulation, workspace: Workspace, solver: Solver = "gaslmp"
    ) -> None:
        self.formulation, self.workspace, self._solver = formulation, workspace, solver
        self.system, self.allowed = workspace.system, formulation.possible_modes
        self.solutions: list[Solution] = []
        """The best few, the best first."""
        self.rivals: list[Candidate] = []
        """Other good dispatches, which have been solved only roughly."""
        self.last: Solution | None = None
        self.met_working_box = False
        self.on_solution: Callable[[], None] = lambda: None
        self.deadline_once_solved = np.inf
        """The first solution may take longer than this. The search for better ones may not."""
        self._tried: set[bytes] = set()
        self._sized: tuple[Solution | None, float] = None, np.inf

    @property
    def objective(self) -> float:
        return self.solutions[0].objective if self.solutions else np.inf

    @property
    def size(self) -> float:
        """What the gap of the best solution is a share of, in the objective's units."""
        if not self.solutions:
            return np.inf
        formulation, best = self.formulation, self.solutions[0]
        if self._sized[0] is not best:
            self._sized = best, gap_base(formulation, best.point.x, best.objective)
        return self._sized[1]

    @property
    def undecided(self) -> int:
        return int(np.count_nonzero(self.allowed.sum(axis=1) > 1))

    @cached_property
    def reduced(self) -> Reduced:
        """The presolved program, for rough solves."""
        return presolve(self.formulation.program, self.formulation.choices)

    @cached_property
    def _rough(self) -> ModeSearch:
        return ModeSearch(self.reduced.program, self.reduced.choices, self.system.budget)

    def attempt(self, modes: Indices, options: SolveOptions) -> Solution:
        """Solve with these modes, and keep the answer if it is a solution."""
        program = self.formulation.fixed(modes)
        options = replace(options, by_ipopt=self._solver == "ipopt")
        return self._kept(modes, program, self.workspace.solve(modes.tobytes(), program, options))

    def completed(self, modes: Indices, near: Point) -> Solution:
        """The same, from a point at which the interior method has ended."""
        program, hydraulics = self.formulation.fixed(modes), self.formulation.hydraulics
        options = SolveOptions(near.x, CLOSE_BARRIER, hydraulics=hydraulics)
        return self._kept(modes, program, solve_local(program, self.system, options, near))

    def _kept(self, modes: Indices, program: Program, point: Point) -> Solution:
        found = Solution(modes, program.held_as(point), point)
        self.keep(found)
        _LOG.info(
            "local solve: %s (%d iterations, welfare %.10g, violation %.1e)",
            point.stop.value,
            point.iterations,
            self.formulation.welfare(found.objective),
            point.violation,
        )
        return found

    def continued(self, modes: Indices, known: Point) -> Solution | None:
        """Solve by Newton's method from a like program's solution, and keep the answer if any."""
        if found := self._finished(
            modes, with_stalls_of(known, self.formulation.fixed(modes)), known
        ):
            _LOG.info("Newton's method: converged (%d factorisations)", found.point.iterations)
            self.keep(found)
        return found

    def _finished(self, modes: Indices, program: Program, near: Point) -> Solution | None:
        point = finished(program, self.system, near, self.formulation.hydraulics)
        return Solution(modes, program.held_as(point), point) if point else None

    def begin(self, start: Floats, failures: int) -> None:
        """Look for one good local optimum, starting with every active arc working or open."""
        found = None
        if self.undecided <= self.formulation.policy.plain_start_switches:
            found = self.attempt(self.allowed.argmax(axis=1), SolveOptions(start))
        if found is not None and (found.point.solved or not self.undecided):
            self.improve(found, failures)
        else:
            self.alternate(SolveOptions(start), self.allowed, self.allowed)
        self._try_other_decisions(failures)

    def _try_other_decisions(self, failures: int) -> None:
        """No change of one mode leads from one decision of a group to another."""
        groups, has_gained = self.formulation.part(Decisions).groups, True
        while groups and self.solutions and has_gained:
            best = self.solutions[0]
            x, switch = best.point.x, self.formulation.switch[0]
            distance = np.where(self.allowed, self.formulation.choices.distances(x, x), np.inf)
            for _, group in groups:
                for nearest in group.other_decisions(best.modes[switch], distance[switch]):
                    (modes := best.modes.copy())[switch] = nearest
                    if modes.tobytes() not in self._tried:
                        start = x, NEAR_BARRIER, best.point.warm_start
                        self.attempt(modes, SolveOptions(*start, cutoff=self.objective))
            if has_gained := self.solutions[0] is not best:
                self.improve(self.solutions[0], failures)

    def begin_from(self, modes: Indices, start: SolveOptions, failures: int) -> None:
        """Look for a good local optimum, starting with these modes or with others near them."""
        found = self.attempt(modes, start)
        if not found.point.solved and self.undecided:
            found = self.alternate(start, self.formulation.choices.only(modes), self.allowed)
        self.improve(found, failures)

    def resume(self, failures: int) -> bool:
        """Go on from the answer of a like market, if there is one and its modes still serve."""
        if (known := self.workspace.cold_answer()) is None:
            return False
        found = self._followed(known) or self.attempt(
            known.modes, SolveOptions(known.point.x, NEAR_BARRIER)
        )
        self.improve(found, failures)
        return found.point.solved

    def _followed(self, known: Solution) -> Solution | None:
        formulation, point, before = self.formulation, known.point, self.workspace.prepared
        program, flows = formulation.fixed(known.modes), formulation.active.flow
        if self._solver == "ipopt" or has_stalls(point, program):
            return None
        # The two programs count money in different units.
        unit = before.scales.objective / formulation.scales.objective
        costs = unit * known.program.reduced_costs(point.x, point.y)
        near = followed(program, self.system, replace(point, y=unit * point.y), costs)
        if near is None or (found := self._finished(known.modes, program, near)) is None:
            return None
        # Idle arcs need other modes only if other arcs are idle.
        if np.array_equal(np.sign(found.point.x[flows]), np.sign(point.x[flows])):
            found = replace(found, has_preferred_modes=known.has_preferred_modes)
        _LOG.info("continuation: converged (%d steps)", near.iterations)
        self.keep(found)
        return found

    def keep(self, found: Solution) -> None:
        self.last = found
        self.met_working_box |= bool(at_working_box(self.formulation, found.point.x).any())
        self._tried.add(found.modes.tobytes())
        if found.point.solved:
            budget = self.system.budget
            budget.deadline = min(budget.deadline, self.deadline_once_solved)
            ahead = sum(not is_better(found.objective, kept.objective) for kept in self.solutions)
            self.solutions = [*self.solutions[:ahead], found, *self.solutions[ahead:]][:_KEPT]
            self.on_solution()

    def alternate(self, start: SolveOptions, favoured: Flags, allowed: Flags) -> Solution:
        """Choose all the modes at once, improve on them by rough solves, and solve exactly."""
        failures = _ROUGH_FAILURES if self.formulation.policy.intraday_failures else 0
        start = replace(start, x=self.reduced.reduce(start.x))
        penalty = np.full(len(allowed), FIRST_PENALTY)
        for x, modes in self._rough.alternation.proposals(start, penalty, favoured, allowed):
            if candidate := self._rough.start(modes, x):
                with self.system.budget.share_of_time(_ROUGH_TIME):
                    candidate = self._rough.descend(candidate, failures)
                if (found := self.adopt(candidate)).point.solved:
                    return found
        return self.attempt(modes, SolveOptions(self.reduced.postsolve.restore(x), NEAR_BARRIER))

    def adopt(self, candidate: Candidate) -> Solution:
        """Solve exactly what was solved roughly."""
        x = self.reduced.postsolve.restore(candidate.point.x)
        return self.attempt(candidate.modes, SolveOptions(x, CLOSE_BARRIER))

    def improve(self, current: Solution, failures: int) -> None:
        """Change the modes whose bounds have multipliers, until so many changes have failed."""
        changes = self._changes(current) if current.point.solved and failures else iter(())
        while failures and not self.system.budget.exhausted:
            if (modes := next(changes, None)) is None:
                break
            point = current.point
            if modes.tobytes() in self._tried:
                continue
            gains = is_better(self.workspace.expected_objective(current, modes), current.objective)
            if gains:
                start = point.x, NEAR_BARRIER, point.warm_start
                found = self.attempt(modes, SolveOptions(*start, cutoff=current.objective))
                gains = found.point.solved and is_better(found.objective, current.objective)
                self.workspace.note_change(current, found, gains)
            if gains:
                current, changes = found, self._changes(found)
            else:
                failures -= 1

    def prospects(self, point: Point) -> Prospects:
        formulation, rounding = self.formulation, _CLEAR_MULTIPLIER * dual_tolerance(point.y)
        if formulation.network.case.horizon.intraday and formulation.periods == 1:
            rounding = max(rounding, formulation.policy.least_gain * self.size)
        return Prospects(formulation.program, formulation.choices, self.allowed, point, rounding)

    def _changes(self, current: Solution) -> Iterator[Indices]:
        families = self.formulation.switch_arc if self.formulation.periods > 1 else None
        return self.prospects(current.point).changes(current.modes, families)


def is_better(objective: float, than: float) -> bool:
    return objective < than - _SAME_OBJECTIVE * (1 + min(abs(objective), abs(than)))
