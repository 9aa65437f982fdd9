"""A finished solution, with the factors from which its derivatives follow."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaslmp.solver.core.arrays import Floats
from gaslmp.solver.core.evaluation import Derivatives
from gaslmp.solver.core.program import Point, Program
from gaslmp.solver.core.tolerances import DUAL_REGULARISATION, PRIMAL_REGULARISATION
from gaslmp.solver.finish.sizes import Sizes
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.linalg.ldl.numeric import Factors, solve

_REFINEMENTS = 3
"""Rounds of iterative refinement, which make up for factorising without pivoting."""


@dataclass(frozen=True, kw_only=True)
class KKTPoint(Point):
    """A point that meets the KKT conditions of `program`."""

    program: Program
    system: NewtonSystem
    sizes: Sizes

    @cached_property
    def factors(self) -> Factors:
        """The factors of the KKT matrix here, with its true curvature. No later solve alters them.

        They are computed when first asked for.
        """
        equations, sizes = self.program.equations, self.sizes
        slopes, second = equations.terms.derivatives(self.x)
        derivatives = Derivatives(slopes, second, equations.transposed_product(self.y, slopes)[1])
        primal = self.program.curvature + PRIMAL_REGULARISATION * sizes.price / sizes.variable**2
        dual = DUAL_REGULARISATION * sizes.row**2 / sizes.price
        return self.system.exact_factors(equations, self.side == 0, derivatives, primal, dual)

    def derivatives(self, cost_change: Floats, rhs_change: Floats) -> tuple[Floats, Floats]:
        """How x and y move with the costs and the right sides, while the same bounds hold."""
        change = np.append(-cost_change * (self.side == 0), rhs_change)
        step = solve(self.factors, change, _REFINEMENTS)
        return step[: len(self.x)], step[len(self.x) :]
