"""Finds local optima, and improves them by changing the modes that hold them back."""

from __future__ import annotations

import logging
from dataclasses import replace
from functools import cached_property

import numpy as np

from gaslmp.clearing.fit import at_working_box, stake
from gaslmp.clearing.options import Solver
from gaslmp.clearing.solution import Solution
from gaslmp.clearing.workspace import Workspace
from gaslmp.model.formulation import Formulation
from gaslmp.solver.active_set import refine
from gaslmp.solver.alternating import Alternation
from gaslmp.solver.arrays import Flags, Floats, Indices
from gaslmp.solver.options import SolveOptions
from gaslmp.solver.presolve import Reduced, presolve
from gaslmp.solver.program import Point, Program
from gaslmp.solver.tolerances import NEAR_BARRIER, dual_tolerance

_LOG = logging.getLogger(__name__)

_KEPT = 4
"""Solutions kept, so that there are others to price if the audit refuses the best."""
_MANY_SWITCHES = 40
"""With more undecided switches, a first guess at the modes is unlikely to be feasible."""
_FIRST_PENALTY = 0.1
"""On the modes' bounds from a cold start: below the usual price, so that trade leads."""
_CLEAR_MULTIPLIER = 100
"""A bound's multiplier must be this many times its rounding to suggest a change of mode."""
_TRIAL_MOVE = 0.1
"""The move over which a mode's gain is estimated: short, as multipliers hold only nearby."""
_LEAST_GAIN = 1e-7
"""A smaller estimated gain is within a solve's error."""
_DISTANCE_WEIGHT = 10
"""It discounts a mode whose box is far from the point, where the estimate is poor."""
_IN_MODE = 1e-9
"""A point this near a mode's box is in it, so that changing to it risks nothing."""
_MOST_CHANGES = 20
"""Single changes that are listed, the best first. Each costs a local solve."""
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
        self.last: Solution | None = None
        self.met_working_box = False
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
            money = min(abs(formulation.welfare(best.objective)), stake(formulation, best.point.x))
            self._sized = best, money / formulation.scales.objective
        return self._sized[1]

    @cached_property
    def _reduced(self) -> Reduced:
        return presolve(self.formulation.program, self.formulation.choices)

    @cached_property
    def _alternation(self) -> Alternation:
        return Alternation(self._reduced.program, self._reduced.choices, self.system.budget)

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
        """Offers that nobody takes would still steer the solve to another local optimum."""
        remote = self.formulation.true_cost > program.cost
        if not remote.any() or any(
            (s.point.x > program.lower)[remote].any() for s in self.solutions
        ):
            return None
        without = program.within(program.lower, np.where(remote, program.lower, program.upper))
        point = self.workspace.solve(b"without" + modes.tobytes(), without, options)
        if not point.solved:
            return None
        if (point.side[remote] < 0).all():
            return point
        freed = refine(program, self.system, point.moved_to(point.x))
        return freed if freed.solved else None

    def begin(self, start: Floats, failures: int) -> None:
        """Look for one good local optimum, starting with every active arc working or open."""
        modes = self.allowed.argmax(axis=1)
        undecided = np.count_nonzero(self.allowed.sum(axis=1) > 1)
        # With many valves and regulators the first guess is never feasible, and slow to refute.
        found = None if undecided > _MANY_SWITCHES else self.attempt(modes, SolveOptions(start))
        if undecided and (found is None or not found.point.solved):
            found = self.alternate(start, modes, self.allowed, _FIRST_PENALTY)
        if found is not None:
            self.improve(found, failures)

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

    def alternate(self, x: Floats, modes: Indices, allowed: Flags, price: float) -> Solution:
        reduced = self._reduced
        x, modes = self._alternation.solve(reduced.reduce(x), modes, allowed, price)
        return self.attempt(modes, SolveOptions(reduced.postsolve.restore(x), NEAR_BARRIER))

    def improve(self, current: Solution, failures: int) -> None:
        """Change the modes whose bounds have multipliers, until so many changes have failed."""
        changes = self._changes(current) if current.point.solved and failures else []
        while changes and failures and not self.system.budget.exhausted:
            modes, point = changes.pop(0), current.point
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

    def _changes(self, current: Solution) -> list[Indices]:
        choices, point = self.formulation.choices, current.point
        reduced_cost = current.program.reduced_costs(point.x, point.y)[choices.variable, None]
        reduced_cost = np.where(
            np.abs(reduced_cost) > _CLEAR_MULTIPLIER * dual_tolerance(point.y), reduced_cost, 0.0
        )
        x = point.x[choices.variable, None]
        shared = self.formulation.program
        floor = np.maximum(choices.lower, shared.lower[choices.variable, None])
        ceiling = np.minimum(choices.upper, shared.upper[choices.variable, None])
        # What each mode's box would gain at today's multipliers, over a modest move.
        move = np.clip(x - _TRIAL_MOVE * np.sign(reduced_cost), floor, ceiling) - x
        gain = np.zeros(choices.allowed.shape)
        np.add.at(gain, choices.switch, -reduced_cost * move)
        distance = choices.distances(point.x, point.x)
        promise = np.where(
            self.allowed & (gain > _LEAST_GAIN), gain / (1 + _DISTANCE_WEIGHT * distance), 0.0
        )
        better, worth = promise.argmax(axis=1), promise.max(axis=1, initial=0.0)
        switches = np.argsort(-worth, kind="stable")[: np.count_nonzero(worth)]
        costless = switches[distance[switches, better[switches]] < _IN_MODE]
        groups = [costless] if len(costless) > 1 else []
        every = np.arange(len(better))
        groups += list(switches[:_MOST_CHANGES, None])
        return [np.where(np.isin(every, group), better, current.modes) for group in groups]


def is_better(objective: float, than: float) -> bool:
    return objective < than - _SAME_OBJECTIVE * (1 + min(abs(objective), abs(than)))
