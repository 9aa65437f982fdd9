"""A change of variables, x = root·|root|, for each x whose square root the equations use.

The equations and their multipliers stay the same. But √x is all but vertical near zero, which
ruins Newton's steps there, and root² is gentle everywhere.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from gaslmp.solver.core.arrays import Floats
from gaslmp.solver.core.program import Equations, Point, Program, Terms


class Roots:
    def __init__(self, equations: Equations) -> None:
        terms, count = equations.terms, equations.variables
        in_products = np.isin(terms.base, terms.argument[terms.curves :])
        swapped = (terms.exponent == 0.5) & ~in_products
        self.variables = terms.base[swapped]
        # Each square root swaps columns with its variable, and then joins the signed squares.
        first_power = count + len(terms.squared)
        root_columns = first_power + np.flatnonzero(swapped)
        plain = np.arange(first_power)
        plain[self.variables] = root_columns
        others = first_power + np.flatnonzero(np.append(~swapped, np.ones(len(terms.left), bool)))
        exponent = terms.exponent * (1 + np.isin(terms.base, self.variables))
        self.equations = Equations(
            sparse.csr_array(equations.matrix[:, np.concatenate([plain, self.variables, others])]),
            equations.rhs,
            Terms(
                np.append(terms.squared, self.variables),
                terms.base[~swapped],
                exponent[~swapped],
                terms.left,
                terms.right,
            ),
            equations.period,
        )

    def of(self, x: Floats) -> Floats:
        x = x.copy()
        x[self.variables] = np.sqrt(np.maximum(x[self.variables], 0.0))
        return x

    def program(self, program: Program) -> Program:
        """Any cost on a changed variable falls on its root instead."""
        return replace(
            program,
            equations=self.equations,
            lower=self.of(program.lower),
            upper=self.of(program.upper),
        )

    def undo(self, point: Point, program: Program) -> Point:
        x, side, changed = point.x.copy(), point.side[self.variables], self.variables
        at_bound = np.where(side > 0, program.upper[changed], program.lower[changed])
        x[changed] = np.where(side == 0, x[changed] ** 2, at_bound)
        return replace(point, x=x)
