"""Removes from a solution what depends only on the solve's path: last digits and tiny flows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.solver.core.arrays import Floats, Indices, largest
from gaslmp.solver.core.program import Point, Program
from gaslmp.solver.core.tolerances import AT_BOUND, EXACT, NEARLY_EXACT
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.active_set import Trial, refine

_GRID = 2.0**-28
"""Coarser than the differences between solves, yet its square is below rounding."""
_TINY_FLOW = 1e-4
"""A smaller flow may be a true zero that the solve has not reached: its square is only 1e-8."""
_ZERO_FLOW = 1e-11
"""A smaller flow needs no solve: it is snapped to zero anyway."""
_LEAST_WEIGHT = 1e-3
"""So that no variable is moved by more than a tolerance on its own size would allow."""
_DISTANCE_PER_RESIDUAL = 30
"""A variable may be off by this many times the residual, since the rows' errors add up."""
_PINNED_ITERATIONS = 6
"""Few, because the point is already a solution but for the pinned variables."""


def canonical_point(program: Program, system: NewtonSystem, point: Point) -> Point:
    """One Newton step from the nearest point of a grid, so that warm and cold solves agree."""
    x, y = (np.round(each / _GRID) * _GRID + 0.0 for each in (point.x, point.y))
    system.reset()
    rounded = Trial.from_guess(program, replace(point, x=x, y=y))
    trial = None if system.is_heavy else rounded.stepped(program, system)
    if trial is None or trial.error > EXACT or largest(trial.point.x - point.x) > NEARLY_EXACT:
        return point
    return replace(point, x=np.where(point.side == 0, trial.point.x, point.x), y=trial.point.y)


def snapped_to_bounds(program: Program, point: Point) -> Point:
    """Put a variable on a bound that only rounding keeps it from, even with no reduced cost."""
    x, side, squared = point.x.copy(), point.side, program.equations.terms.squared
    x[squared[np.abs(x[squared]) < AT_BOUND]] = 0.0
    # Rounding in a row leaves a larger trace on a variable that has a small coefficient there.
    matrix, weight = program.equations.matrix, np.zeros(program.equations.matrix.shape[1])
    np.maximum.at(weight, matrix.indices, np.abs(matrix.data))
    weight[program.equations.terms.argument] = 1.0
    for sign, bound in ((1, program.upper), (-1, program.lower)):
        size = np.where(bound == 0, 1.0, np.abs(bound)) / np.maximum(
            weight[: len(x)], _LEAST_WEIGHT
        )
        near = (side == 0) & (np.abs(x - bound) < AT_BOUND * size)
        x, side = np.where(near, bound, x), np.where(near, sign, side).astype(np.int8)
    return replace(point, x=x, side=side)


def without_tiny_flows(program: Program, system: NewtonSystem, point: Point) -> Point:
    """Newton's method only creeps to the root of x·|x|. Put such x at zero, if they fit there."""
    squared = program.equations.terms.squared
    size = np.abs(point.x[squared])
    if system.is_heavy or not ((size > _ZERO_FLOW) & (size < _TINY_FLOW)).any():
        return point
    return pinned_at_zero(program, system, point, squared[size < _TINY_FLOW])


def on_near_bounds(program: Program, system: NewtonSystem, point: Point) -> Point:
    """An inexact solve may stop short of a bound by its own error, and so hide a price range."""
    nearest = np.where(
        point.x - program.lower < program.upper - point.x, program.lower, program.upper
    )
    distance = np.abs(point.x - nearest)
    near = np.flatnonzero((distance > 0) & (distance < _DISTANCE_PER_RESIDUAL * point.violation))
    if system.is_heavy or point.violation <= EXACT or not len(near):
        return point
    return _pinned(program, system, point, near, nearest[near])


def pinned_at_zero(
    program: Program, system: NewtonSystem, point: Point, variables: Indices
) -> Point:
    zero = np.clip(0.0, program.lower[variables], program.upper[variables])
    return _pinned(program, system, point, variables, zero)


def _pinned(
    program: Program, system: NewtonSystem, point: Point, variables: Indices, values: Floats
) -> Point:
    """The solution with these variables at these values, if it is one without being held there."""
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[variables] = upper[variables] = values
    pinned = refine(program.within(lower, upper), system, point, _PINNED_ITERATIONS)
    freed = refine(program, system, pinned.moved_to(pinned.x), 0)
    return freed if freed.solved and freed.violation <= max(point.violation, EXACT) else point
