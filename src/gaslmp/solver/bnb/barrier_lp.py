"""Large linear programs by the interior method, which is far quicker there than a cold simplex."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.program import Equations, Program, Stop, Terms
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.linalg.linear import Basis, LpStatus
from gaslmp.solver.local.interior import InteriorMethod
from gaslmp.solver.local.options import SolveOptions

_TOLERANCE = 1e-7
"""The last barrier parameter. The bound loses about this much for each inequality."""
_INFEASIBLE = 1e-4
"""A converged solve leaves ten times less."""
_ITERATIONS = 80
"""The limit on iterations. The multipliers give a valid bound wherever a solve stops."""


class BarrierProgram:
    """What a relaxation needs of a `LinearProgram`, for one whose columns are all bounded."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._system: NewtonSystem | None = None

    def load(
        self,
        cost: Floats,
        columns: tuple[Floats, Floats],
        matrix: sparse.csr_array,
        rows: tuple[Floats, Floats],
        basis: Basis | None = None,
    ) -> None:
        """Each inequality that can bind gets a variable for its left side."""
        self._columns, self._rows = len(cost), len(rows[0])
        self._kept = np.flatnonzero(np.isfinite(rows).any(axis=0))
        (floor, ceiling), none = np.array(rows)[:, self._kept], np.zeros(0, np.intp)
        loose: Indices = np.flatnonzero(floor < ceiling)
        sides = sparse.csr_array(
            (-np.ones(len(loose)), (loose, np.arange(len(loose)))), (len(floor), len(loose))
        )
        equations = Equations(
            sparse.csr_array(sparse.hstack([matrix[self._kept], sides], format="csr")),
            np.where(floor < ceiling, 0.0, floor),
            Terms(none, none, np.zeros(0), none, none),
        )
        lower, upper = np.append(columns[0], floor[loose]), np.append(columns[1], ceiling[loose])
        cost = np.append(cost, np.zeros(len(loose)))
        self._program = Program(equations, cost, lower, upper, np.zeros(len(cost)))
        if self._system is None or not self._system.adopt(equations):
            self._system = NewtonSystem(equations, self._budget)

    def solve(self) -> LpStatus:
        assert self._system is not None
        options = SolveOptions(np.zeros(len(self._program.cost)), 1.0)
        self._point = InteriorMethod(self._program, self._system, options).run(
            _TOLERANCE, _ITERATIONS
        )
        if not np.isfinite(self._point.y).all():
            return LpStatus.UNKNOWN
        is_empty = self._point.stop is Stop.INFEASIBLE and self._point.violation > _INFEASIBLE
        return LpStatus.INFEASIBLE if is_empty else LpStatus.OPTIMAL

    def ray(self) -> Floats:
        """Multipliers that should prove infeasibility, since penalties then dwarf the costs."""
        return self.solution()[1]

    def solution(self) -> tuple[Floats, Floats]:
        y = np.zeros(self._rows)
        y[self._kept] = -self._point.y
        return self._point.x[: self._columns], y

    def basis(self) -> None:
        return None
