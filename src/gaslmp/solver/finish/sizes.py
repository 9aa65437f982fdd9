"""The size of each row, variable and reduced cost at a point, against which its error is judged.

One scale for the whole program is not enough. Near a vacuum p² is a hundred-millionth of its usual
size, so an absolute tolerance would let a pipe's law be wrong by its whole value.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gaslmp.solver.core.arrays import Floats, sum_at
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
        equations, terms = program.equations, program.equations.terms
        matrix, (row, column, entry, _) = equations.matrix, equations.pattern
        is_potential, is_balance = np.zeros(len(x), bool), np.zeros(equations.rows, bool)
        is_potential[hydraulics.potentials] = program.lower[hydraulics.potentials] > 0
        is_balance[hydraulics.balances] = True
        parts = np.abs(matrix.data * np.append(x, terms.values(x))[matrix.indices])
        is_law = (sum_at(row, is_potential[column], equations.rows) > 0) & ~is_balance
        least = np.where(is_law, _LEAST_ROW, 1.0)
        rows = np.maximum(sum_at(equations.entry_rows, parts, equations.rows), least)

        slope = np.abs(equations.jacobian_entries(terms.derivatives(x)[0]))
        term = matrix.indices[entry] - len(x)
        is_square = (term >= 0) & (term < len(terms.squared))
        filling = rows[row] / np.where(is_square, np.abs(matrix.data[entry]), slope)
        variables = np.ones(len(x))
        np.minimum.at(variables, column, np.where(is_square, np.sqrt(filling), filling))
        variables = np.where(is_potential, x, np.maximum(variables, np.abs(x)))

        prices = np.sort(np.abs(y[is_balance]))
        prices = prices[prices > _LEAST_PRICE]
        price = min(float(prices[(len(prices) - 1) // 2]), 1.0) if len(prices) else 1.0
        traded = np.zeros(len(x))
        np.maximum.at(traded, column, slope * (is_balance[row] & ~is_potential[column]))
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
