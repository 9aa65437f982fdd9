"""What a cold clearing leaves for warm ones: its analysed matrix, its starts and its answer."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from gaslmp.clearing.problem.solution import Solution
from gaslmp.model.formulation import Formulation
from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.program import Point, Program, Stop, WarmStart
from gaslmp.solver.finish.leaks import finished
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.continuation import followed
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.local.solve import solve_local
from gaslmp.solver.modes.prospects import change_key

_REMEMBERED = 32
"""Warm starts that are kept: enough for the solves that every clearing makes."""
_MOST_CHANGE = 0.12
"""Further than this from its last cold run, a market may have a different nearest optimum."""


@dataclass
class _ColdRun:
    formulation: Formulation
    figures: Floats
    """The formulation's costs and limits, by which a like market is recognised."""
    warm_starts: dict[bytes, WarmStart] = field(default_factory=dict)
    ends: dict[bytes, tuple[Program, Point]] = field(default_factory=dict)
    """The programs that chose among equal solutions, each with its solution."""
    rejected: dict[bytes, Floats] = field(default_factory=dict)
    """For each change of modes that did not better the answer, where it moved the dispatch."""
    answer: Solution | None = None


class Workspace:
    """A warm run starts from the last cold run, so that a series of them does not drift."""

    def __init__(self, formulation: Formulation, earlier: Workspace | None = None) -> None:
        self.formulation, bare = formulation, formulation.bare
        costs = np.append(bare.cost, bare.curvature) * formulation.usual_price
        figures = np.append(costs, formulation.limits.stated)
        self._cold = _ColdRun(formulation, figures)
        self._solved: set[bytes] = set()
        self.system: NewtonSystem
        budget = Budget(policy=formulation.policy)
        if earlier is None or not earlier.system.adopt(bare.equations):
            self.system = NewtonSystem(bare.equations, budget)
            return
        self.system, earlier.system.budget = earlier.system, budget
        cold = earlier._cold.figures
        if len(cold) == len(figures) and np.allclose(figures, cold, _MOST_CHANGE, 0.0):
            self._cold = earlier._cold

    @property
    def prepared(self) -> Formulation:
        return self._cold.formulation

    @property
    def _is_cold(self) -> bool:
        return self.prepared is self.formulation

    def remember(self, answer: Solution) -> None:
        if self._is_cold:
            self._cold.answer = answer

    def cold_answer(self) -> Solution | None:
        """The cold run's answer, if its modes are still possible."""
        answer, allowed = self._cold.answer, self.formulation.possible_modes
        if answer is None or len(answer.modes) != len(allowed):
            return None
        if not allowed[np.arange(len(allowed)), answer.modes].all():
            return None
        return answer

    def note_change(self, old: Solution, new: Solution, is_better: bool) -> None:
        if self._is_cold and is_better:
            self._cold.rejected.clear()
        elif self._is_cold:
            is_reached = new.point.solved or new.point.stop is Stop.CUT_OFF
            self._cold.rejected[change_key(old.modes, new.modes)] = (
                new.point.x - old.point.x
            ) * is_reached

    def expected_objective(self, current: Solution, modes: Indices) -> float:
        """The objective expected of a change of modes that the cold run rejected; otherwise −∞."""
        move = None if self._is_cold else self._cold.rejected.get(change_key(current.modes, modes))
        return -np.inf if move is None else current.program.objective(current.point.x + move)

    def solve(
        self,
        name: bytes,
        program: Program,
        options: SolveOptions,
        system: NewtonSystem | None = None,
    ) -> Point:
        """Solve, from the warm start that the first solve of this name left in the cold run."""
        starts = self._cold.warm_starts
        known = None if name in self._solved else starts.get(name)
        earlier = None if name in self._solved or system is None else self._cold.ends.get(name)
        self._solved.add(name)
        if system is None:
            options = replace(options, hydraulics=self.formulation.hydraulics)
        if earlier and (found := _continued(*earlier, program, system or self.system, options)):
            return found
        if known is not None and len(known.y) == program.equations.rows:
            found = solve_local(program, system or self.system, replace(options, warm_start=known))
            if found.stop in (Stop.SOLVED, Stop.INFEASIBLE, Stop.CUT_OFF):
                return found
        found = solve_local(program, system or self.system, options)
        if found.warm_start is not None and len(starts) < _REMEMBERED:
            starts.setdefault(name, found.warm_start)
        if found.solved and system is not None and len(self._cold.ends) < _REMEMBERED:
            self._cold.ends.setdefault(name, (program, found))
        return found


def _continued(
    before: Program, known: Point, program: Program, system: NewtonSystem, options: SolveOptions
) -> Point | None:
    if before.equations.matrix.shape != program.equations.matrix.shape:
        return None
    near = followed(program, system, known, before.reduced_costs(known.x, known.y))
    return near and finished(program, system, near, options.hydraulics)
