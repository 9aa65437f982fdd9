"""Linear programs on HiGHS: minimise cost·x with bounds on x and on matrix·x.

Its dual simplex method is that of Huangfu and Hall, *Parallelizing the dual revised simplex method*
(2018).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import Enum
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.budget import Budget

_TOLERANCE = 1e-8
"""Primal and dual feasibility: below `FEASIBLE`, as an LP's errors weaken the bounds it gives."""
_SMALLEST_ENTRY = 1e-12
"""HiGHS drops smaller entries. This is the least that it allows."""
_WORK_PER_LOAD = 300
"""The fixed work of passing a program to HiGHS, in the units of a `Budget`."""
_LOAD_WORK_PER_ROW = 0.6
"""The work of passing each row to HiGHS."""
_WORK_PER_SOLVE = 100
"""The overhead of a solve that makes no pivot."""
_SOLVE_WORK_PER_ROW = 0.4
"""The work for each row of a solve that makes no pivot."""
_PIVOT_WORK = 0.6
"""The work of a pivot, as a multiple of √rows, since it touches only part of a sparse basis."""
_LEAST_PIVOTS = 1000
"""The pivots that are allowed whatever the budget, so that a small program is always solved."""
_LEAST_PIVOTS_PER_ROW = 0.5
"""The pivots for each row that are allowed whatever the budget, so a large solve may finish."""
_MOST_PIVOTS_PER_ROW = 20
"""The simplex method needs a few for each row, so more than this means that it has stalled."""
_LEAST_SECONDS = 0.1
"""The least time limit that HiGHS gets, since it must be positive."""

Basis = Any


class LpStatus(Enum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    STALLED = "stalled"
    """Rounding kept it from its tolerance, but its point and multipliers are worth using."""
    UNKNOWN = "unknown"

    @property
    def has_solution(self) -> bool:
        return self in (LpStatus.OPTIMAL, LpStatus.STALLED)


_STATUSES = {
    highspy.HighsModelStatus.kOptimal: LpStatus.OPTIMAL,
    highspy.HighsModelStatus.kInfeasible: LpStatus.INFEASIBLE,
    highspy.HighsModelStatus.kUnbounded: LpStatus.UNBOUNDED,
    highspy.HighsModelStatus.kUnknown: LpStatus.STALLED,
}
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


def on_own_scheduler(call: Callable[[], Any]) -> Any:
    """HiGHS fixes the calling thread's number of workers at its first run, and refuses any other.

    So the user's workers are let go before ours start, and ours before the user's next solve.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        return call()
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def pass_model(
    highs: highspy.Highs,
    cost: Floats,
    columns: tuple[Floats, Floats],
    matrix: sparse.csr_array,
    rows: tuple[Floats, Floats],
    is_integer: Flags,
) -> Any:
    """Give HiGHS a program to minimise, and return its status."""
    return highs.passModel(
        len(cost),
        len(rows[0]),
        len(matrix.data),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        cost,
        *columns,
        *rows,
        matrix.indptr.astype(np.int32, copy=False),
        matrix.indices.astype(np.int32, copy=False),
        matrix.data,
        is_integer.astype(np.int32),
    )


class LinearProgram:
    """A program held in HiGHS. After a call that HiGHS refuses, its status is UNKNOWN."""

    def __init__(self, budget: Budget, tolerance: float = _TOLERANCE) -> None:
        self._highs = highspy.Highs()
        self._budget, self._rows = budget, 0
        self._has_options, self._has_program = True, False
        for option, value in {
            "output_flag": False,
            "presolve": "off",
            "solver": "simplex",
            "threads": 1,
            "simplex_scale_strategy": 0,
            # Devex. Steepest edge would spend longer on its weights than a warm solve takes.
            "simplex_dual_edge_weight_strategy": 1,
            "small_matrix_value": _SMALLEST_ENTRY,
            "primal_feasibility_tolerance": tolerance,
            "dual_feasibility_tolerance": tolerance,
        }.items():
            self._set(option, value)

    def _accepted(self, status: Any) -> bool:
        is_error: bool = status == highspy.HighsStatus.kError
        self._budget.solver_errors += is_error
        return not is_error

    def _set(self, option: str, value: object) -> None:
        self._has_options &= self._accepted(self._highs.setOptionValue(option, value))

    def load(
        self,
        cost: Floats,
        columns: tuple[Floats, Floats],
        matrix: sparse.csr_array,
        rows: tuple[Floats, Floats],
        basis: Basis | None = None,
    ) -> None:
        self._rows = len(rows[0])
        self._budget.spent += _WORK_PER_LOAD + _LOAD_WORK_PER_ROW * self._rows
        status = pass_model(self._highs, cost, columns, matrix, rows, np.zeros(len(cost), bool))
        self._has_program = self._accepted(status)
        if basis is not None and self._highs.setBasis(basis) == highspy.HighsStatus.kError:
            self.restart()

    def set_costs(self, columns: Indices, cost: Floats) -> None:
        status = self._highs.changeColsCost(len(columns), columns.astype(np.int32), cost)
        self._has_program &= self._accepted(status)

    def solve(self, new_costs: bool = False) -> LpStatus:
        """After `new_costs` the last basis is still feasible, which suits the primal method."""
        if self._budget.must_stop():
            return LpStatus.UNKNOWN
        highs = self._highs
        self._set("simplex_strategy", _PRIMAL_SIMPLEX if new_costs else _DUAL_SIMPLEX)
        per_pivot = _PIVOT_WORK * max(self._rows, 1) ** 0.5
        affordable = max(self._budget.left / per_pivot, _LEAST_PIVOTS_PER_ROW * self._rows)
        self._set(
            "simplex_iteration_limit",
            _LEAST_PIVOTS + int(min(affordable, _MOST_PIVOTS_PER_ROW * self._rows)),
        )
        self._set("time_limit", highs.getRunTime() + max(self._budget.seconds_left, _LEAST_SECONDS))
        is_ready = self._has_options and self._has_program
        ran = is_ready and self._accepted(on_own_scheduler(highs.run))
        pivots = max(highs.getInfoValue("simplex_iteration_count")[1], 0) if ran else 0
        self._budget.spent += (
            _WORK_PER_SOLVE + _SOLVE_WORK_PER_ROW * self._rows + pivots * per_pivot
        )
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kMemoryLimit:
            raise MemoryError
        lp_status = _STATUSES.get(status, LpStatus.UNKNOWN) if ran else LpStatus.UNKNOWN
        if lp_status.has_solution and not math.isfinite(highs.getObjectiveValue()):
            return LpStatus.UNKNOWN
        return lp_status

    def restart(self) -> None:
        self._has_program &= self._accepted(self._highs.clearSolver())

    def solution(self) -> tuple[Floats, Floats]:
        """The columns' values, and row multipliers y for which cost − matrixᵀy is reduced cost."""
        found = self._highs.getSolution()
        return np.array(found.col_value), np.array(found.row_dual)

    def ray(self) -> Floats | None:
        """Row multipliers that should prove the last program infeasible."""
        status, exists, ray = on_own_scheduler(self._highs.getDualRay)  # It may solve again.
        return np.asarray(ray) if self._accepted(status) and exists else None

    def basis(self) -> Basis:
        return self._highs.getBasis()
