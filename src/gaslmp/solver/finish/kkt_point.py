"""A finished solution, with the factors from which its derivatives follow."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaslmp.solver.core.arrays import Floats, sum_at
from gaslmp.solver.core.evaluation import Derivatives
from gaslmp.solver.core.program import Point, Program
from gaslmp.solver.finish.sizes import Sizes
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.linalg.ldl.numeric import Factors, solve

_DAMPING = 1e-7
"""On both diagonals. With its square below rounding, degenerate networks spoil the factors."""
_REFINEMENTS = 3
"""Rounds of iterative refinement, which make up for factorising without pivoting."""
_LEFT_BY_DAMPING, _KRYLOV_STEPS = 1e-8, 8
"""The share of a right side that the factors' diagonals may leave, and the steps to remove more."""


@dataclass(frozen=True, kw_only=True)
class KKTPoint(Point):
    """A point that meets the KKT conditions of `program`."""

    program: Program
    system: NewtonSystem
    sizes: Sizes

    @cached_property
    def _slopes(self) -> Derivatives:
        equations = self.program.equations
        slopes, second = equations.terms.derivatives(self.x)
        return Derivatives(slopes, second, equations.transposed_product(self.y, slopes)[1])

    @cached_property
    def _damping(self) -> tuple[Floats, Floats]:
        sizes = self.sizes
        primal = _DAMPING * sizes.price / sizes.variable**2
        return primal, _DAMPING * sizes.row**2 / sizes.price

    @cached_property
    def factors(self) -> Factors:
        """The factors of the KKT matrix here, with its true curvature. No later solve alters them.

        They are computed when first asked for.
        """
        (primal, dual), program = self._damping, self.program
        primal = primal + program.curvature
        return self.system.exact_factors(
            program.equations, self.side == 0, self._slopes, primal, dual
        )

    def derivatives(self, cost_change: Floats, rhs_change: Floats) -> tuple[Floats, Floats]:
        """How x and y move with the costs and the right sides, while the same bounds hold."""
        change = np.append(-cost_change * (self.side == 0), rhs_change)
        damping = np.append(self._damping[0] * (self.side == 0), -self._damping[1])
        step = solve(self.factors, change, _REFINEMENTS)
        if np.linalg.norm(damping * step) > _LEFT_BY_DAMPING * np.linalg.norm(change):
            from scipy.sparse.linalg import LinearOperator, gmres

            def undamped(side: Floats) -> Floats:
                return side - damping * solve(self.factors, side.astype(float), _REFINEMENTS)

            operator = LinearOperator((len(change),) * 2, undamped, dtype=float)
            change = gmres(
                operator, change, change, rtol=_LEFT_BY_DAMPING, restart=_KRYLOV_STEPS, maxiter=1
            )[0]
            step = solve(self.factors, change, _REFINEMENTS)
        return step[: len(self.x)], step[len(self.x) :]

    def linearised(self, dx: Floats, dy: Floats) -> tuple[Floats, Floats]:
        """How the reduced costs and the residuals move with x and y."""
        equations, (slopes, second, weights) = self.program.equations, self._slopes
        terms, (row, column, _, _) = equations.terms, equations.pattern
        of_curves, of_products = np.split(weights, [terms.curves])
        bending = (
            np.where(of_curves != 0, of_curves * second, 0.0) * dx[terms.argument[: terms.curves]]
        )
        parts = np.concatenate(
            [bending, of_products * dx[terms.right], of_products * dx[terms.left]]
        )
        costs = sum_at(terms.argument, parts, len(dx)) + self.program.curvature * dx
        rows = sum_at(row, equations.jacobian_entries(slopes) * dx[column], len(dy))
        return costs + equations.transposed_product(dy, slopes)[0], rows
