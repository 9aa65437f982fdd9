"""Whether welfare can grow without limit from a solution, and through which row."""

from __future__ import annotations

import numpy as np

from gaslmp.clearing.problem.solution import Solution
from gaslmp.elements.compressor import Compressors
from gaslmp.model.formulation import Formulation
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.linalg.linear import LinearProgram, LpStatus

_LP_TOLERANCE = 1e-10
"""The finest tolerance of HiGHS, so that no ray lives on the error of the equations."""
_LEAST_GAIN = 1e-7
"""The gain along a ray of length 1 that counts as real: far above the LP's tolerance."""


class UnboundedError(ArithmeticError):
    """`column` is the limit that the row lacks."""

    def __init__(self, table: str, id: str, column: str) -> None:
        super().__init__(table, id, column)
        self.table, self.id, self.column = table, id, column


def check_bounded(formulation: Formulation, solution: Solution) -> None:
    """Raise UnboundedError if welfare grows without limit while the nonlinear terms are held."""
    limits, x = formulation.limits, solution.point.x
    program = formulation.uncapped(
        limits.imposed(formulation.bare, limits.in_force(solution.modes))
    )
    terms, jacobian = program.equations.terms, program.equations.jacobian(x)
    lower, upper = -1.0 * np.isinf(program.lower), 1.0 * np.isinf(program.upper)
    lower[terms.argument[: len(terms)]] = upper[terms.argument[: len(terms)]] = 0.0
    lower[program.curvature > 0] = upper[program.curvature > 0] = 0.0
    upper[formulation.splits.ways[~formulation.splits.used(x)]] = 0.0
    solver, nothing = LinearProgram(Budget(), _LP_TOLERANCE), np.zeros(program.equations.rows)
    solver.load(program.cost, (lower, upper), jacobian, (nothing, nothing))
    if (
        solver.solve() is not LpStatus.OPTIMAL
        or program.cost @ (ray := solver.solution()[0]) > -_LEAST_GAIN
    ):
        return
    network, gain = formulation.network, -program.cost * ray
    for trade in formulation.trades:
        if (best := gain[trade.variables].max(axis=0)).max(initial=0.0) >= gain.max():
            table, row = str(trade.owners.table), trade.owners.row[best.argmax()]
            raise UnboundedError(table, network.case[table].ids[row], trade.limit)
    paid = np.append(gain, 0.0)[formulation.part(Compressors).power].max(axis=(0, 1))
    row = network.active.row[paid.argmax()]
    raise UnboundedError("compressors", network.case["compressors"].ids[row], "power_max")
