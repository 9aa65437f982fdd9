"""Multipliers for a point that comes without them."""

from __future__ import annotations

import numpy as np

from gaslmp.solver.core.arrays import Floats, largest
from gaslmp.solver.core.program import Point, Program, Stop
from gaslmp.solver.linalg.kkt import NewtonSystem

_AT_BOUND = 1e6
"""An error in a variable at a bound counts this many times less, as the bound may take it."""
_REGULARISATION = 1e-10


def with_multipliers(program: Program, system: NewtonSystem, x: Floats, near: float) -> Point:
    """Those that fit best by least squares, if each variable so `near` a bound is held there."""
    side = ((x > program.upper - near) * 1 - (x < program.lower + near)).astype(np.int8)
    free, y = program.lower < program.upper, np.zeros(program.equations.rows)
    if system.factorise_linear(free, x, np.where(side == 0, 1.0, _AT_BOUND), _REGULARISATION):
        y = np.nan_to_num(system.solve(-program.gradient(x) * free, y, 2)[1])
    return Point(x, y, side, Stop.INEXACT, largest(program.equations.residual(x)))
