"""Mixed-integer linear programs on HiGHS: minimise cost·x with bounds on x and on matrix·x."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.tolerances import REMOTE
from gaslmp.solver.linalg.linear import on_own_scheduler, pass_model

_DUAL_TOLERANCE = 1e-7
"""HiGHS may leave a reduced cost this far on the wrong side, and so overstate a bound."""
_WORK_PER_ROW, _WORK_PER_PIVOT = 10, 1.5
"""The work of a solve for each row, and of a pivot as a multiple of √rows."""
_LEAST_SECONDS = 0.01
_WITHOUT_HEURISTICS = {
    f"mip_heuristic_run_{name}": False
    for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
} | {"mip_allow_restart": False}
_FOR_A_BOUND = {
    "mip_improving_solution_save": True,
    "mip_heuristic_effort": 0.01,
    "mip_pscost_minreliable": 3,
    "mip_allow_cut_separation_at_nodes": False,
}
"""A good point is known from the start, so more of the work goes to nodes than HiGHS would give."""
_HAS_BOUND = ("kOptimal", "kTimeLimit", "kSolutionLimit", "kInterrupt")


@dataclass(frozen=True)
class Found:
    bound: float
    """No point costs less, allowing for HiGHS's tolerance. −∞ if it ended in any doubt."""
    points: list[Floats]
    """Each better than the one before."""


@dataclass(frozen=True)
class MixedIntegerProgram:
    cost: Floats
    columns: tuple[Floats, Floats]
    matrix: sparse.csr_array
    rows: tuple[Floats, Floats]
    is_integer: Flags

    def with_fixed(self, columns: Indices, values: Floats | float) -> MixedIntegerProgram:
        lower, upper = (end.copy() for end in self.columns)
        lower[columns] = upper[columns] = values
        return replace(self, columns=(lower, upper))

    def relaxed(self, budget: Budget) -> tuple[Floats, Floats] | None:
        """The best point if integers may be fractions, and the rows' multipliers."""
        highs = self._loaded(np.zeros_like(self.is_integer), budget)
        on_own_scheduler(highs.run)
        self._count(highs, budget)
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

    def nearly_best(self, gap: float, nodes: int, budget: Budget) -> Floats | None:
        """A point from a short search, for a program that has few choices left."""
        options = _WITHOUT_HEURISTICS | {"mip_abs_gap": gap, "mip_max_nodes": nodes}
        highs = self._loaded(self.is_integer, budget, **options)
        on_own_scheduler(highs.run)
        self._count(highs, budget)
        solution = highs.getSolution()
        return np.array(solution.col_value) if solution.value_valid else None

    def search(
        self,
        start: Floats,
        gap: float,
        gives_up: Callable[[float, int], bool],
        budget: Budget,
        watch: Callable[[], bool],
    ) -> Found:
        """Branch from the integers in `start`, until the gap closes or `watch` returns False.

        `gives_up` is told the best cost and the nodes so far, and may end the search too.
        """
        highs = self._loaded(self.is_integer, budget, mip_abs_gap=gap, **_FOR_A_BOUND)
        if not highs.getNumCol():  # HiGHS 1.11 crashes on a start for a model that it refused.
            return Found(-np.inf, [])
        integers = np.flatnonzero(self.is_integer).astype(np.int32)
        highs.setSolution(len(integers), integers, start[integers])
        _run_watched(highs, gives_up, watch)
        self._count(highs, budget)
        points = [np.array(each.col_value) for each in highs.getSavedMipSolutions()]
        if highs.getModelStatus().name not in _HAS_BOUND or not len(integers):
            return Found(-np.inf, points)
        width = self.columns[1] - self.columns[0]
        doubt = _DUAL_TOLERANCE * np.minimum(width, width[width < REMOTE].max()).sum()
        return Found(highs.getInfo().mip_dual_bound - doubt, points)

    def _loaded(self, is_integer: Flags, budget: Budget, **options: Any) -> highspy.Highs:
        highs = highspy.Highs()
        usual = {
            "output_flag": False,
            "threads": 1,
            "mip_rel_gap": 0.0,
            "dual_feasibility_tolerance": _DUAL_TOLERANCE,
            "time_limit": max(budget.seconds_left, _LEAST_SECONDS),
        }
        for option, value in (usual | options).items():
            highs.setOptionValue(option, value)
        status = pass_model(highs, self.cost, self.columns, self.matrix, self.rows, is_integer)
        if status == highspy.HighsStatus.kError:
            # Its run then ends with an empty model, which gives no bound and no point.
            budget.solver_errors += 1
            highs.clearModel()
        return highs

    def _count(self, highs: highspy.Highs, budget: Budget) -> None:
        rows, pivots = self.matrix.shape[0], max(highs.getInfo().simplex_iteration_count, 0)
        budget.spent += _WORK_PER_ROW * rows + _WORK_PER_PIVOT * pivots * rows**0.5


def _run_watched(
    highs: highspy.Highs, gives_up: Callable[[float, int], bool], watch: Callable[[], bool]
) -> None:
    """HiGHS runs on a thread of its own, so that this one can work, report, and be interrupted."""
    is_abandoned = False

    def check(event: Any) -> None:
        state = event.data_out
        event.interrupt(is_abandoned or gives_up(state.mip_primal_bound, state.mip_node_count))

    highs.cbMipInterrupt.subscribe(check)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(on_own_scheduler, highs.run)
        try:
            while not running.done() and watch():
                pass
        finally:
            is_abandoned = True
    running.result()
