"""Meets each equation to its own precision, by the least relative change of the free variables.

The methods judge residuals on one scale. That leaves few digits to an equation whose terms are all
tiny, as at a pressure near a vacuum, and to a flow that only a slight difference drives.
"""

from __future__ import annotations

import numpy as np

from gaslmp.solver.core.arrays import Flags, Floats, Indices, largest, sum_at
from gaslmp.solver.core.evaluation import Derivatives
from gaslmp.solver.core.program import Program
from gaslmp.solver.core.tolerances import AT_BOUND, LEAST_ROW_SIZE, SHARP
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.zero_flow.rigid_loops import leaks

_PRECISE = 3e-12
"""The residual that is aimed for, relative to a row's terms: close to what rounding allows."""
_LEAST_SIZE = 1e-3
"""The least scale of a variable that is no potential, and so may well be zero."""
_AT_BOUND_SCALE = 1e-3
"""It shrinks the scale of a variable at a bound, so that moving it is the last resort."""
_ITERATIONS = 8
"""Newton steps: few are needed from a solution, and some more if variables reach bounds."""
_DUAL_REGULARISATION = 1e-15
"""Relative to a row's size squared: at rounding level, so that it leaves no residual."""
_REFINEMENTS = 3
"""Rounds of iterative refinement, since the variables' scales differ widely."""


def polished(
    program: Program, system: NewtonSystem, x: Floats, y: Floats, potentials: Indices, held: Flags
) -> tuple[Floats, bool]:
    """The point with no leak and none of the `held` variables moved, and whether it is precise."""
    starts = [(x, held)]
    if len(leaking := leaks(program, x, potentials)):
        stopped, is_still = x.copy(), held.copy()
        stopped[leaking], is_still[leaking] = 0.0, True
        starts.insert(0, (stopped, is_still))
    for start, still in starts:
        found, is_precise = _polished(program, system, start, potentials, still)
        if is_precise or (
            (start is x or largest(program.equations.residual(found)) <= AT_BOUND)
            and _fits(program, found, y, x, ~still)
        ):
            return found, is_precise
    return x, False


def _fits(program: Program, new: Floats, y: Floats, old: Floats, free: Flags) -> bool:
    """Where the equations are all but dependent, a tiny residual asks for a long move."""
    before, after = (largest(program.reduced_costs(each, y)[free]) for each in (old, new))
    return after <= before + SHARP


def _polished(
    program: Program, system: NewtonSystem, x: Floats, potentials: Indices, held: Flags
) -> tuple[Floats, bool]:
    equations = program.equations
    row, column, _, _ = equations.pattern
    size = np.maximum(np.abs(x), _LEAST_SIZE)
    size[potentials] = x[potentials]
    slopes, second_derivatives = equations.terms.derivatives(x)
    free = ~held & (program.lower < program.upper)
    entries = np.abs(equations.jacobian_entries(slopes)) * np.where(free, size, np.abs(x))[column]
    row_size = np.maximum(sum_at(row, entries, equations.rows), LEAST_ROW_SIZE)
    # What is at a bound, or at zero, stays there unless nothing else will do.
    size[(x == program.lower) | (x == program.upper) | (x == 0)] *= _AT_BOUND_SCALE
    best, error = x, largest(equations.residual(x) / row_size)
    for _ in range(_ITERATIONS):
        if error <= _PRECISE:
            break
        derivatives = Derivatives(
            equations.terms.derivatives(x)[0], second_derivatives, np.zeros(len(equations.terms))
        )
        if not system.factorise(
            free, derivatives, size**-2.0, _DUAL_REGULARISATION * row_size**2, convex=True
        ):
            break
        x = x + system.solve(np.zeros(len(x)), -equations.residual(x), _REFINEMENTS)[0]
        free &= (x >= program.lower) & (x <= program.upper)
        x = np.clip(x, program.lower, program.upper)
        if (left := largest(equations.residual(x) / row_size)) < error:
            best, error = x, left
    return best, error <= _PRECISE
