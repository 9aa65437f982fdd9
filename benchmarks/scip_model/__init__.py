"""The plain model of a market in SCIP, from the equations of docs/reference/model.md.

It covers every element, steady and intraday, and shares nothing with gaslmp's solver.
"""

from __future__ import annotations

from benchmarks.scip_model import carriage, fittings, grid, pipes, stations, trade
from benchmarks.scip_model.program import WALL, Precision, Program
from gaslmp import Case
from gaslmp.tables.resolved import Resolved


def build(case: Resolved, precision: Precision) -> Program:
    program = Program(case, precision)
    pipes.add_pipes(program)
    stations.add_compressors(program)
    stations.add_regulators(program)
    fittings.add_fittings(program)
    carriage.add_carriage(program)
    trade.add_orders(program)
    trade.add_storages(program)
    grid.add_grid(program)
    program.close()
    return program


def solve(case: Case, gap: float = 1e-4, seconds: float = 600.0) -> tuple[str, float, float]:
    """The status, welfare and its bound, at SCIP's usual tolerance and as SCIP states them.

    The status is `optimal`, `infeasible`, `stopped`, or `unknown` if the solution touches a bound
    that the case does not state. Welfare is NaN if no solution was found.
    """
    program = build(case.resolve(), Precision())
    status, welfare, bound = program.solve(gap, seconds, WALL)
    return "unknown" if program.touches_assumed_bound() else status, welfare, bound
