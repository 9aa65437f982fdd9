"""Marginal values that hold only up to a very near kink, and the ranges that they hide."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.program import Point, Program
from gaslmp.solver.core.tolerances import SAME_END
from gaslmp.solver.duals.multiplier_ranges import or_unbounded
from gaslmp.solver.duals.multiplier_set import measure
from gaslmp.solver.linalg.kkt import NewtonSystem

_LEAST_CHANGE = 1e-6
"""No real change in an amount is smaller, so a kink within this distance counts as reached."""


def past_near_kinks(
    program: Program, system: NewtonSystem, point: Point, amounts: Indices, watched: Indices
) -> tuple[Floats, Floats]:
    """The ends that the ranges gain if `amounts` that are all but at a bound count as at it.

    NaN is no change.
    """
    side, unchanged = point.side.copy(), np.full(len(watched), np.nan)
    for sign, bound in ((1, program.upper), (-1, program.lower)):
        is_near = (side[amounts] == 0) & (np.abs(point.x - bound)[amounts] < _LEAST_CHANGE)
        side[amounts[is_near]] = sign
    if (side == point.side).all():
        return unchanged, unchanged
    _, low, high = measure(program, system, point, watched)
    further = measure(program, system, replace(point, side=side), watched)
    (_, lower, higher), tolerance = or_unbounded(*further[1:]), SAME_END * np.abs(point.y[watched])
    return (
        np.where(lower < low - tolerance, lower, np.nan),
        np.where(higher > high + tolerance, higher, np.nan),
    )
