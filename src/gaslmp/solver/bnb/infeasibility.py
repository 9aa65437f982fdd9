"""A proof that a large program has no solution, from one linear relaxation.

A tree cannot afford to move a large relaxation's tangents until they meet the conflict. So a local
solve first finds the point that violates the equations least, and the tangents are put there.
"""

from __future__ import annotations

import numpy as np

from gaslmp.solver.bnb.relaxation import Relaxation
from gaslmp.solver.core.arrays import Floats
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.program import Program
from gaslmp.solver.core.tolerances import INTERIOR_TOLERANCE
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.interior import InteriorMethod
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.presolve.propagation import Box

_TANGENTS = 3
"""Tangents on each side of a curve: one at that point, and two more."""


def least_violation(program: Program, start: Floats, budget: Budget) -> Floats:
    """A point within the bounds at which the sum of the residuals is locally least."""
    costless = program.with_linear_cost(np.zeros(len(start)))
    system, options = NewtonSystem(program.equations, budget), SolveOptions(start, penalty=1.0)
    return InteriorMethod(costless, system, options).run(INTERIOR_TOLERANCE).x


def is_refuted(program: Program, choices: Choices, box: Box, x: Floats, budget: Budget) -> bool:
    """Whether tangents at `x` prove that the bounded box holds no solution."""
    # Every solution would cost 0, so a bound above that leaves none.
    costless = program.with_linear_cost(np.zeros(len(x)))
    relaxation = Relaxation(costless, choices, box, _TANGENTS, budget, is_interior=True)
    return relaxation.solve(box, relaxation.spread_anchors(box, x), 0.0, 1, np.inf).bound > 0
