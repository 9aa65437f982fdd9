"""The primal heuristic of branch and bound: a local search from the point of a relaxation."""

from __future__ import annotations

import numpy as np

from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.search.circulation import without_circulation
from gaslmp.clearing.search.local_search import LocalSearch, is_better
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.program import Program
from gaslmp.solver.core.tolerances import CLOSE_BARRIER, NEAR_BARRIER, ROUGH_BARRIER
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.milp.search import MixedIntegerSearch
from gaslmp.solver.presolve.propagation import Box
from gaslmp.solver.presolve.substitution import presolve
from gaslmp.solver.zero_flow.leaks import LeakRule
from gaslmp.solver.zero_flow.stalled import find_stalled

_FEW_VIOLATED = 2
"""The most switches outside all their modes for which rounding to the nearest is tried."""
_HEURISTIC_FAILURES = 4
"""Failed changes of mode that end the local search from a new best solution. Each is a solve."""


class PrimalHeuristic:
    """The local search as the tree sees it, in the presolved program's variables."""

    def __init__(self, local: LocalSearch, program: Program, choices: Choices) -> None:
        self.local, self._program, self._choices = local, program, choices
        self.reduced = presolve(program, choices)
        self._ruled: tuple[Solution | None, LeakRule | None] = None, None

    @property
    def leak_rule(self) -> LeakRule | None:
        formulation, best = self.local.formulation, next(iter(self.local.solutions), None)
        if best is not None and best is not self._ruled[0]:
            x, hydraulics = best.point.x, formulation.hydraulics
            rule = LeakRule(
                self._program, self._choices, hydraulics.potentials, x, self.reduced.postsolve
            )
            stalled = find_stalled(formulation.fixed(best.modes), x, hydraulics)
            self._ruled = best, rule if len(stalled.rows) else None
        return self._ruled[1]

    def mixed_integer_search(self, box: Box, cutoff: float) -> MixedIntegerSearch:
        """A search of this box, which hands its configurations to the local search."""
        formulation, reduced = self.local.formulation, self.reduced
        flows = np.append(formulation.passive.flow, formulation.active.flow)
        network = reduced.postsolve.flags(flows), reduced.postsolve.flags(formulation.potential)
        budget = self.local.system.budget
        box = without_circulation(formulation, reduced.postsolve, box)
        return MixedIntegerSearch(
            reduced.program, reduced.choices, box, cutoff, network, self, budget
        )

    @property
    def objective(self) -> float:
        return self.local.objective

    @property
    def size(self) -> float:
        return self.local.size

    @property
    def point(self) -> Floats | None:
        best = self.local.solutions
        return self.reduced.reduce(best[0].point.x) if best else None

    def search_near(self, x: Floats, modes: Indices, allowed: Flags, broken: int) -> None:
        local, best = self.local, self.local.objective
        x = self.reduced.postsolve.restore(x)
        # While there is no solution, a solve that strays from the point seldom finds one.
        barrier = NEAR_BARRIER if local.solutions else CLOSE_BARRIER
        found = (
            local.alternate(SolveOptions(x, ROUGH_BARRIER), allowed, allowed)
            if broken > _FEW_VIOLATED
            else local.attempt(modes, SolveOptions(x, barrier, cutoff=best))
        )
        if found.point.solved and is_better(found.objective, best):
            local.improve(found, _HEURISTIC_FAILURES)
