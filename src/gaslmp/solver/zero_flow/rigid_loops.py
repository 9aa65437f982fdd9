"""Loops along which no potential can fall, so that their flows are stalled: forced to be zero.

A law potential − potential = x·|x| has no slope in x at zero. If other equations and bounds keep
the first potential from rising above the second, x cannot be positive, yet no derivative says so.
The constraint qualification fails there: multipliers need not exist, and those that do may not show
all that a change would cost.

A row in two potentials that has slack on at most one side implies that one is at least the other.
An active bound does the same between a potential and the ground. A rigid loop is a cycle of such
inequalities, found as a strong component of their graph.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaslmp.solver.core.arrays import Flags, Floats, Indices, largest, sum_at
from gaslmp.solver.core.graphs import strong_components
from gaslmp.solver.core.program import Equations, Point, Program
from gaslmp.solver.core.tolerances import (
    INTERIOR_RESIDUAL,
    LARGEST_USUAL_COST,
    NO_FLOW,
    ZERO_REDUCED_COST,
)

_ZERO_SLOPE = 1e-14
"""A smaller Jacobian entry is rounding, and has no sign."""
_LEAST_DROP = 1e-9
"""A drop in potential below this may be only a law's error, even at a solution."""
_DROP_PER_RESIDUAL = 30
"""A drop of this many times the residual may be only error, since a loop's errors add up."""
_MOST_DROP = 1e-3
"""A larger drop is real, however poor the solve."""
_NEAR_BOUND = 1e-7
"""How near a bound counts as at it: not very, because the point may be an interior iterate."""
_LEAST_USUAL_COST = 1e-6
"""The usual cost that is assumed in a program that has none."""
_DIVERGING_MULTIPLIER = 10
"""A law's multiplier this many times the usual cost is taken to be growing without limit."""
_VANISHING_FLOW = 0.1
"""The largest flow that may be tending to zero, where a typical one is 1."""
_ROUNDED_DRIVE = 5e-7
"""The dual errors that a solution keeps may add up to this drive round a loop."""
_LEAST_DRIVE = 1e-6
"""The share of the usual cost that must drive that flow, so that rounding does not count."""


@dataclass(frozen=True)
class RigidLoops:
    rows: Flags
    """The equations that lie on a loop."""
    ends: Indices
    """The two potentials of each row, where the number of variables stands for the ground."""
    flows: Flags
    """Whether the law of each signed square lies on a loop."""
    grounded: Flags
    """The potentials that a loop through their bounds keeps from moving at all."""


def square_entries(equations: Equations) -> tuple[Indices, Indices, Floats]:
    """The row, the number and the coefficient of each signed square in the equations."""
    number = equations.matrix.indices - equations.variables
    entry = np.flatnonzero((number >= 0) & (number < len(equations.terms.squared)))
    return equations.entry_rows[entry], number[entry].astype(np.intp), equations.matrix.data[entry]


def find_loops(
    program: Program,
    x: Floats,
    potentials: Indices,
    signs: Floats,
    at_bound: float,
    ignored_rows: Indices | None = None,
) -> RigidLoops:
    """`signs` has the sign that each signed square keeps: 0 if it stays zero, NaN if it is free."""
    equations = program.equations
    count, rows = equations.variables, equations.rows
    row, column, entry, _ = equations.pattern
    slope = equations.jacobian_entries(equations.terms.derivatives(x)[0])
    may_rise, may_fall = x < program.upper - at_bound, x > program.lower + at_bound
    rises, falls = may_rise[column], may_fall[column]
    number = equations.matrix.indices[entry] - count
    is_square = (number >= 0) & (number < len(signs))
    slope[is_square] = equations.matrix.data[entry[is_square]]
    sign = signs[number[is_square]]
    rises[is_square], falls[is_square] = ~(sign <= 0), ~(sign >= 0)

    is_potential = np.zeros(count, dtype=bool)
    is_potential[potentials] = True
    orders = is_potential[column] & ~is_square
    # A row may hold several powers of one potential.
    if is_potential[equations.terms.base].any():
        merged = sum_at(equations.first_twin, slope * orders, len(slope))
        slope = np.where(orders, merged, slope)
    up, down = slope > _ZERO_SLOPE, slope < -_ZERO_SLOPE
    adds = sum_at(row, ~orders & ((up & rises) | (down & falls)), rows) > 0
    takes = sum_at(row, ~orders & ((up & falls) | (down & rises)), rows) > 0
    # The vertex after the variables is the ground, against which bounds hold.
    plus, minus = np.full((2, rows), count)
    plus[row[orders & up]], minus[row[orders & down]] = column[orders & up], column[orders & down]
    usable = (sum_at(row, orders & up, rows) <= 1) & (sum_at(row, orders & down, rows) <= 1)
    usable &= (plus != minus) | (sum_at(row, is_square, rows) > 0)
    if ignored_rows is not None:
        usable[ignored_rows] = False

    above, below = usable & ~adds, usable & ~takes
    floor, ceiling = (np.flatnonzero(is_potential & ~free) for free in (may_fall, may_rise))
    high = np.concatenate([plus[above], minus[below], floor, np.full(len(ceiling), count)])
    low = np.concatenate([minus[above], plus[below], np.full(len(floor), count), ceiling])
    part = strong_components(count + 1, high, low)
    on_loop = (above | below) & (part[plus] == part[minus])
    law, square, _ = square_entries(equations)
    flows = np.zeros(len(signs), dtype=bool)
    flows[square[on_loop[law]]] = True
    return RigidLoops(on_loop, np.array([plus, minus]), flows, part[:count] == part[count])


def _drops(equations: Equations, x: Floats) -> Floats:
    """For each signed square, the most that it adds to a row."""
    (_, square, coefficient), squared = square_entries(equations), equations.terms.squared
    drop = np.zeros(len(squared))
    np.maximum.at(drop, square, np.abs(coefficient) * x[squared[square]] ** 2)
    return drop


@dataclass(frozen=True)
class Leaks:
    """Flows that should be zero, and are not."""

    flows: Indices
    signs: Floats
    is_driven: Flags
    """Whether a difference in price drives each one. The others are only rounding."""

    def __bool__(self) -> bool:
        return bool(len(self.flows))

    def held(self, program: Program) -> Program | None:
        """With a bound at zero on the driven ones, or if none is, on all. None if bounds cross."""
        lower, upper = program.lower.copy(), program.upper.copy()
        signs = self.signs * (self.is_driven | ~self.is_driven.any())
        upper[self.flows[signs > 0]] = lower[self.flows[signs < 0]] = 0.0
        return program.within(lower, upper) if (lower <= upper).all() else None


NO_LEAKS = Leaks(np.zeros(0, np.intp), np.zeros(0), np.zeros(0, bool))


def find_leaks(program: Program, near: Point, potentials: Indices) -> Leaks:
    """The flows that only leak round a rigid loop.

    A leak lives on the error that the laws are allowed. Short of a solution, only one that a
    difference in price drives is held, since any other may yet die away.
    """
    squared = program.equations.terms.squared
    law, square, coefficient = square_entries(program.equations)
    flow, drop = near.x[squared], _drops(program.equations, near.x)
    weight = sum_at(square, coefficient * near.y[law], len(squared))
    # At an interior iterate, the slacks of the active bounds drive a leak as residuals do.
    x = np.where(near.side == 0, near.x, np.where(near.side > 0, program.upper, program.lower))
    error = max(near.violation, largest((x - near.x)[potentials]))
    slight = drop <= min(_LEAST_DROP + _DROP_PER_RESIDUAL * error, _MOST_DROP)
    moving = np.abs(flow) > NO_FLOW
    driven = np.abs(weight * flow) > ZERO_REDUCED_COST
    # Those slacks may push it either way, so short of a solution the price gives its direction.
    signs = np.where(moving & (near.solved | ~driven), np.sign(flow), np.sign(weight) * driven)
    driven &= np.where(signs > 0, program.upper[squared] > 0, program.lower[squared] < 0)
    stalled = (driven | (moving & near.solved)) & slight
    if stalled.any():
        stalled &= find_loops(
            program, x, potentials, np.where(slight, signs, np.nan), _NEAR_BOUND
        ).flows
    if not stalled.any() and not near.solved and near.violation < INTERIOR_RESIDUAL:
        # Without a loop, the sign is a vanishing flow whose law has a multiplier without limit.
        usual = max(
            largest(np.minimum(np.abs(program.gradient(near.x)), LARGEST_USUAL_COST)),
            _LEAST_USUAL_COST,
        )
        stalled = (
            driven
            & (signs * weight > _DIVERGING_MULTIPLIER * usual)
            & (np.abs(flow) < _VANISHING_FLOW)
        )
        stalled &= weight * flow > _LEAST_DRIVE * usual
    if near.solved and (driven := driven & (np.abs(weight * flow) > _ROUNDED_DRIVE))[stalled].any():
        # Gas that only circles goes against the prices somewhere, since those sum to zero.
        along = np.where(slight & ~(driven & (weight * flow < 0)), signs, np.nan)
        driven &= find_loops(program, x, potentials, along, _NEAR_BOUND).flows
    return Leaks(squared[stalled], signs[stalled], driven[stalled])
