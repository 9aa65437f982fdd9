"""Multipliers for a point that comes without them."""

from __future__ import annotations

import numpy as np

from gaslmp.solver.core.arrays import Floats, largest
from gaslmp.solver.core.program import Point, Program, Stop, WarmStart
from gaslmp.solver.linalg.kkt import NewtonSystem

_AT_BOUND = 1e6
"""An error in a variable at a bound counts this many times less, as the bound may take it."""
_REGULARISATION = 1e-10


def with_multipliers(
    program: Program, system: NewtonSystem, x: Floats, near: float, known: Floats
) -> Point:
    """Those that fit best by least squares, if each variable so `near` a bound is held there.

    The reduced costs of a like program are `known` for some variables, and NaN for the others.
    """
    side = ((x > program.upper - near) * 1 - (x < program.lower + near)).astype(np.int8)
    free, y = program.lower < program.upper, np.zeros(program.equations.rows)
    weight = np.where((side == 0) | (side * known < 0), 1.0, _AT_BOUND)
    wanted = np.where(side * known < 0, known, 0.0)
    if system.factorise_linear(free, x, weight, _REGULARISATION):
        y = np.nan_to_num(system.solve((wanted - program.gradient(x)) * free, y, 2)[1])
    return Point(x, y, side, Stop.INEXACT, largest(program.equations.residual(x)))


def as_warm_start(program: Program, point: Point, barrier: float) -> WarmStart:
    costs = program.reduced_costs(point.x, point.y)
    return WarmStart(point.x, point.y, np.maximum([costs, -costs], 0.0), barrier)
