"""The size of each row, variable and reduced cost at a point, against which its error is judged.

One scale for the whole program is not enough. Near a vacuum p² is a hundred-millionth of its usual
size, so an absolute tolerance would let a pipe's law be wrong by its whole value.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.compiled import kernel
from gaslmp.solver.core.evaluation import Structure, term_values
from gaslmp.solver.core.program import Point, Program
from gaslmp.solver.zero_flow.stalled import Hydraulics

_LEAST_ROW = 1e-12
"""The size of a law whose terms are all zero."""
_LEAST_PRICE = 1e-6
"""A smaller multiplier is an interior iterate's trace of a price of zero."""


@dataclass(frozen=True)
class Sizes:
    row: Floats
    """The sum of a row's terms. It is at least 1, except in a law between potentials."""
    variable: Floats
    """The value at which a variable would fill its smallest row, or its own value if larger."""
    price: float
    """The median multiplier of the balances, up to 1."""
    reduced_cost: Floats
    """What a unit of each variable is worth at that price."""

    @classmethod
    def at(cls, program: Program, x: Floats, y: Floats, hydraulics: Hydraulics) -> Sizes:
        equations, potentials = program.equations, hydraulics.potentials
        is_potential, is_balance = np.zeros(len(x), bool), np.zeros(equations.rows, bool)
        is_potential[potentials], is_balance[hydraulics.balances] = (
            program.lower[potentials] > 0,
            True,
        )
        slopes = equations.jacobian_entries(equations.terms.derivatives(x)[0])
        entries = *equations.pattern[:3], slopes
        rows, variables, traded = _sizes(equations.structure, entries, x, is_potential, is_balance)
        prices = np.sort(np.abs(y[is_balance]))
        prices = prices[prices > _LEAST_PRICE]
        price = min(float(prices[(len(prices) - 1) // 2]), 1.0) if len(prices) else 1.0
        return cls(rows, variables, price, price * np.where(traded > 0, traded, 1 / variables))

    def scaled(self, program: Program) -> Program:
        """The program in variables and rows that have size 1 at this point."""
        equations, size = program.equations, self.variable
        matrix, lifted = equations.matrix, np.append(size, equations.terms.values(size))
        entries = matrix.data * lifted[matrix.indices] / self.row[equations.entry_rows]
        matrix = sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)
        return Program(
            replace(equations, matrix=matrix, rhs=equations.rhs / self.row),
            program.cost * size,
            program.lower / size,
            program.upper / size,
            program.curvature * size**2,
            program.constant,
        )

    def unscaled(self, point: Point) -> Point:
        """A point of the `scaled` program, in the original variables."""
        return replace(point, x=point.x * self.variable, y=point.y / self.row, warm_start=None)


@kernel
def _sizes(
    structure: Structure,
    jacobian: tuple[Indices, Indices, Indices, Floats],
    x: Floats,
    is_potential: Flags,
    is_balance: Flags,
) -> tuple[Floats, Floats, Floats]:
    """The sizes of the rows and the variables, and each variable's largest slope in a balance."""
    (_, columns, values, rhs, terms, count), (row, column, entry, slope) = structure, jacobian
    lifted, rows, least = term_values(terms, x, 0.0), np.zeros(len(rhs)), np.ones(len(rhs))
    for k in range(len(row)):
        if k < len(columns):
            j = columns[k]
            rows[row[k]] += abs(values[k] * (x[j] if j < count else lifted[j - count]))
        if is_potential[column[k]] and not is_balance[row[k]]:
            least[row[k]] = _LEAST_ROW
    variables, traded = np.ones(count), np.zeros(count)
    for i in range(len(rhs)):
        rows[i] = max(rows[i], least[i])
    for k in range(len(row)):
        i, j, is_square = row[k], column[k], 0 <= columns[entry[k]] - count < terms.squares
        filling = np.sqrt(rows[i] / abs(values[entry[k]])) if is_square else rows[i] / abs(slope[k])
        variables[j] = min(variables[j], filling)
        traded[j] = max(traded[j], abs(slope[k]) * (is_balance[i] and not is_potential[j]))
    for j in range(count):
        variables[j] = x[j] if is_potential[j] else max(variables[j], abs(x[j]))
    return rows, variables, traded
