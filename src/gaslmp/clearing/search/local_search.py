"""Finds local optima, and improves them by changing the modes that hold them back."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from gaslmp.clearing.problem.fit import at_working_box
from gaslmp.clearing.problem.gap import gap_base
from gaslmp.clearing.problem.options import Solver
from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.search.rounded_prices import with_rounded_prices
from gaslmp.elements.decision import Decisions
from gaslmp.model.formulation import Formulation
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.program import Point, Program
from gaslmp.solver.core.tolerances import CLOSE_BARRIER, NEAR_BARRIER, dual_tolerance
from gaslmp.solver.local.active_set import refine
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.modes.annealing import Candidate, ModeSearch
from gaslmp.solver.modes.prospects import Prospects
from gaslmp.solver.presolve.substitution import Reduced, presolve

_LOG = logging.getLogger(__name__)

_KEPT = 4
"""Solutions kept, so that there are others to price if the audit refuses the best."""
_MANY_SWITCHES = 40
"""With more undecided switches, a first guess at the modes is unlikely to be feasible."""
_FIRST_PENALTY = 0.5
"""On the modes' bounds: somewhat below the usual price, so that trade leads at first."""
_ROUGH_FAILURES = 8
"""Failed changes in a row that end the first descent. Each costs about ten iterations."""
_MOST_TO_IMPROVE = 100_000
"""Variables, above which each solve takes many seconds, so the first modes are kept."""
_CLEAR_MULTIPLIER = 100
"""A bound's multiplier must be this many times its rounding to suggest a change of mode."""
_WORTH_A_LARGE_SOLVE = 1e-3
"""On a large day it must also be this share of the welfare, since each change takes seconds."""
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
        self.rivals: list[tuple[Reduced, Candidate]] = []
        """Other good dispatches, which have been solved only roughly."""
        self.last: Solution | None = None
        self.met_working_box = False
        self._tried: set[bytes] = set()
        self._reduced: dict[bool, Reduced] = {}
        self._rough: dict[int, ModeSearch] = {}
        self._first: Candidate | None = None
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

    @property
    def is_worth_improving(self) -> bool:
        return len(self.formulation.start) <= _MOST_TO_IMPROVE

    @cached_property
    def _remote(self) -> Flags:
        """Offers so dear that nobody is likely to take them. They would still steer a solve."""
        return self.formulation.true_cost > self.formulation.bare.cost

    @property
    def _needs_remote(self) -> bool:
        lower = self.formulation.program.lower
        return any((each.point.x > lower)[self._remote].any() for each in self.solutions)

    def _without_remote(self, program: Program) -> Program:
        return program.within(program.lower, np.where(self._remote, program.lower, program.upper))

    def reduced(self, with_remote: bool = False) -> Reduced:
        """The presolved program with rounded prices, for rough solves."""
        with_remote = (with_remote or self._needs_remote) and bool(self._remote.any())
        if with_remote not in self._reduced:
            program, choices = with_rounded_prices(self.formulation), self.formulation.choices
            reduced = presolve(program if with_remote else self._without_remote(program), choices)
            self._reduced[with_remote] = reduced
        return self._reduced[with_remote]

    def attempt(self, modes: Indices, options: SolveOptions) -> Solution:
        """Solve with these modes, and keep the answer if it is a solution."""
        program, options = (
            self.formulation.fixed(modes),
            replace(options, by_ipopt=self._solver == "ipopt"),
        )
        point = self._without_remote_offers(modes, program, options)
        point = point or self.workspace.solve(modes.tobytes(), program, options)
        found = Solution(modes, program.held_as(point), point)
        self.keep(found)
        ending = "solved" if point.solved else "given up" if point.abandoned else "not solved"
        _LOG.info(
            "local solve: %s after %d iterations, welfare %.10g, violation %.1e",
            ending,
            point.iterations,
            self.formulation.welfare(found.objective),
            point.violation,
        )
        return found

    def _without_remote_offers(
        self, modes: Indices, program: Program, options: SolveOptions
    ) -> Point | None:
        if not (remote := self._remote).any() or self._needs_remote:
            return None
        without = self._without_remote(program)
        point = self.workspace.solve(b"without" + modes.tobytes(), without, options)
        if not point.solved:
            return None
        if (point.side[remote] < 0).all():
            return point
        freed = refine(program, self.system, point.moved_to(point.x))
        return freed if freed.solved else None

    def begin(self, start: Floats, failures: int) -> None:
        """Look for one good local optimum, starting with every active arc working or open."""
        found = None
        if self.undecided <= _MANY_SWITCHES:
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

    def resume(self, failures: int) -> bool:
        """Go on from the answer of a like market, if there is one and its modes still serve."""
        if (known := self.workspace.cold_answer()) is None:
            return False
        found = self.attempt(*known)
        self.improve(found, failures)
        return found.point.solved

    def keep(self, found: Solution) -> None:
        self.last = found
        self.met_working_box |= bool(at_working_box(self.formulation, found.point.x).any())
        self._tried.add(found.modes.tobytes())
        if found.point.solved:
            ahead = sum(not is_better(found.objective, kept.objective) for kept in self.solutions)
            self.solutions = [*self.solutions[:ahead], found, *self.solutions[ahead:]][:_KEPT]

    def alternate(self, start: SolveOptions, favoured: Flags, allowed: Flags) -> Solution:
        """Choose all the modes at once, improve on them by rough solves, and solve exactly."""
        found, penalty = None, np.full(len(allowed), _FIRST_PENALTY)
        failures = _ROUGH_FAILURES if self.is_worth_improving else 0
        for with_remote in (False, True)[: 1 + (self._remote.any() and not self._needs_remote)]:
            reduced = self.reduced(with_remote)
            if id(reduced) not in self._rough:
                self._rough[id(reduced)] = ModeSearch(
                    reduced.program, reduced.choices, self.system.budget
                )
            rough, near = self._rough[id(reduced)], replace(start, x=reduced.reduce(start.x))
            for x, modes in rough.alternation.proposals(near, penalty, favoured, allowed):
                if candidate := rough.start(modes, x):
                    candidate = rough.descend(candidate, failures)
                    if start.x is self.formulation.start and reduced is self.reduced():
                        self._first = candidate
                    found = self.adopt(reduced, candidate)
                    if found.point.solved:
                        return found
        return self.attempt(modes, SolveOptions(reduced.postsolve.restore(x), NEAR_BARRIER))

    def first_candidate(self, search: ModeSearch) -> Candidate | None:
        """What choosing all the modes at once gives, by a `search` of the `reduced` program."""
        if self._first is not None:
            return self._first
        start = SolveOptions(self.reduced().reduce(self.formulation.start))
        penalty = np.full(len(self.allowed), _FIRST_PENALTY)
        proposals = search.alternation.proposals(start, penalty, self.allowed, self.allowed)
        return next(filter(None, (search.start(modes, x) for x, modes in proposals)), None)

    def true_objective(self, reduced: Reduced, candidate: Candidate) -> float:
        """With the prices as they are stated. An exact solve in its modes can only better it."""
        x, y = candidate.point.x, candidate.point.y
        error = abs(float(y @ reduced.program.equations.residual(x)))
        return self.formulation.program.objective(reduced.postsolve.restore(x)) + error

    def adopt(self, reduced: Reduced, candidate: Candidate) -> Solution:
        """Solve exactly what was solved roughly."""
        x = reduced.postsolve.restore(candidate.point.x)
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

    def _changes(self, current: Solution) -> Iterator[Indices]:
        formulation, rounding = (
            self.formulation,
            _CLEAR_MULTIPLIER * dual_tolerance(current.point.y),
        )
        several = formulation.periods > 1
        if self.system.is_heavy and formulation.network.case.horizon.intraday and not several:
            rounding = max(rounding, _WORTH_A_LARGE_SOLVE * self.size)
        prospects = Prospects(
            formulation.program, formulation.choices, self.allowed, current.point, rounding
        )
        return prospects.changes(current.modes, formulation.switch_arc if several else None)


def is_better(objective: float, than: float) -> bool:
    return objective < than - _SAME_OBJECTIVE * (1 + min(abs(objective), abs(than)))
