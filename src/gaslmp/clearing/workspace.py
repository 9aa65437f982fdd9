"""What one clearing leaves for the next: the analysed matrix, and where each solve ended."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from gaslmp.clearing.formulation import Formulation
from gaslmp.solver.active_set import refine
from gaslmp.solver.budget import Budget
from gaslmp.solver.builder import Scales
from gaslmp.solver.kkt import NewtonSystem
from gaslmp.solver.local import solve_local
from gaslmp.solver.program import Floats, Point, Program

_REMEMBERED = 32
_WARM_ITERATIONS = 14


class Workspace:
    """A warm run takes the same steps as a cold one, and only starts each of them nearer."""

    def __init__(self, formulation: Formulation, earlier: Workspace | None = None) -> None:
        equations = formulation.bare.equations
        self._scales = formulation.scales
        self._starts: dict[bytes, tuple[Point, Scales]] = {}
        self._ends: dict[bytes, tuple[Point, Scales]] = {}
        self.watch: Callable[[int], None] | None = None
        self.system: NewtonSystem
        if earlier is not None and earlier.system.serves(equations):
            self.system, self._starts = earlier.system, earlier._ends or earlier._starts
            self.system.budget = Budget()
        else:
            self.system = NewtonSystem(equations)

    def solve(self, name: bytes, program: Program, x: Floats, barrier: float) -> Point:
        """Solve from `x`, or from where the solve of this name ended in the last clearing."""
        start = self._starts.pop(name, None)
        found = None
        if start is not None:
            found = refine(program, self.system, self._rescaled(*start), _WARM_ITERATIONS)
        if found is None or not found.solved:
            found = solve_local(program, self.system, x, barrier, self.watch)
        if found.solved and name not in self._ends and len(self._ends) < _REMEMBERED:
            self._ends[name] = found, self._scales
        return found

    def _rescaled(self, point: Point, old: Scales) -> Point:
        new = self._scales
        y = point.y * (old.objective / new.objective) * new.row / old.row
        return replace(point, x=point.x * old.variable / new.variable, y=y)
