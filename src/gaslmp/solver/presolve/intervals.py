"""Interval arithmetic on the modes, the rows and the terms, compiled.

It is feasibility-based bound tightening, as in Belotti and others, *Branching
and bounds tightening techniques for non-convex MINLP* (2009). The kernels narrow `lower` and
`upper`, which cover the variables and then the terms, and return False if nothing is left.
"""

from __future__ import annotations

import math

import numpy as np

from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.compiled import kernel
from gaslmp.solver.core.evaluation import Structure, TermArrays, power
from gaslmp.solver.core.tolerances import BEYOND_MARGIN, CROSSED, MARGIN, REMOTE, ROUNDING


@kernel
def _has_room(lower: Floats, upper: Floats) -> bool:
    """Bounds that cross by rounding alone are swapped."""
    for j in range(len(lower)):
        if lower[j] > upper[j]:
            if (
                not lower[j] - upper[j]
                <= CROSSED * (1 + min(abs(lower[j]), abs(upper[j])))
                < np.inf
            ):
                return False
            lower[j], upper[j] = upper[j], lower[j]
    return True


@kernel
def through_modes(
    switch: Indices,
    variable: Indices,
    floor: Floats,
    ceiling: Floats,
    allowed: Flags,
    lower: Floats,
    upper: Floats,
) -> bool:
    """Rule out the modes that lie outside the bounds, and narrow those to the hull of the rest."""
    for k in range(len(switch)):
        for mode in range(allowed.shape[1]):
            if (
                max(floor[k, mode], lower[variable[k]])
                > min(ceiling[k, mode], upper[variable[k]]) + BEYOND_MARGIN
            ):
                allowed[switch[k], mode] = False
    for k in range(len(switch)):
        least, most = np.inf, -np.inf
        for mode in range(allowed.shape[1]):
            if allowed[switch[k], mode]:
                least, most = min(least, floor[k, mode]), max(most, ceiling[k, mode])
        lower[variable[k]], upper[variable[k]] = (
            max(lower[variable[k]], least),
            min(upper[variable[k]], most),
        )
    return _has_room(lower, upper)


@kernel
def _to_terms(terms: TermArrays, first: int, lower: Floats, upper: Floats) -> None:
    argument, exponent, squares, curves, count = terms
    for k in range(count):
        low, high = lower[argument[k]], upper[argument[k]]
        if k < squares:
            least, most = low * abs(low), high * abs(high)
        elif k < curves:
            least, most = (
                power(max(low, 0.0), exponent[k - squares]),
                power(max(high, 0.0), exponent[k - squares]),
            )
        else:
            least, most, other = np.inf, -np.inf, argument[k + count - curves]
            for corner in (
                low * lower[other],
                low * upper[other],
                high * lower[other],
                high * upper[other],
            ):
                value = (
                    corner if corner == corner else 0.0
                )  # Zero times a factor that has no bound.
                least, most = min(least, value), max(most, value)
        lower[first + k], upper[first + k] = (
            max(lower[first + k], least),
            min(upper[first + k], most),
        )


@kernel
def _from_terms(terms: TermArrays, first: int, lower: Floats, upper: Floats) -> None:
    argument, exponent, squares, curves, count = terms
    for k in range(len(argument)):
        term = first + (k if k < count else k - count + curves)
        low, high = lower[term], upper[term]
        if k < curves:
            root = 0.5 if k < squares else 1 / exponent[k - squares]
            low = math.copysign(power(abs(low), root), low) - MARGIN
            high = math.copysign(power(abs(high), root), high) + MARGIN
        else:
            other = argument[k + count - curves if k < count else k - count + curves]
            near, far = lower[other], upper[other]
            if near < 0:
                near, far, low, high = -far, -near, -high, -low
            if near < 0 or not far > 0:
                continue
            # Division by a range that starts at zero still bounds the quotient on one side.
            near, low, high = max(near, 1e-100), low - MARGIN, high + MARGIN
            low, high = low / (near if low < 0 else far), high / (near if high > 0 else far)
        if low > lower[argument[k]]:
            lower[argument[k]] = low
        if high < upper[argument[k]]:
            upper[argument[k]] = high


@kernel
def through_equations(structure: Structure, lower: Floats, upper: Floats) -> bool:
    """The last row is the objective's, and may lie below its right side."""
    pointers, columns, values, rhs, terms, variables = structure
    _to_terms(terms, variables, lower, upper)
    ends = np.empty((len(values), 2))
    for row in range(len(rhs)):
        least = most = size = 0.0
        open_below = open_above = 0
        for k in range(pointers[row], pointers[row + 1]):
            one, other = values[k] * lower[columns[k]], values[k] * upper[columns[k]]
            low, high = min(one, other), max(one, other)
            ends[k, 0], ends[k, 1] = low, high
            if low < -(REMOTE**2):
                low, open_below = 0.0, open_below + 1
            if high > REMOTE**2:
                high, open_above = 0.0, open_above + 1
            least, most, size = least + low, most + high, size + max(abs(low), abs(high))
        above = rhs[row] - least + MARGIN + ROUNDING * size
        below = most - rhs[row] + MARGIN + ROUNDING * size if row + 1 < len(rhs) else np.inf
        if (open_below == 0 and above < -CROSSED) or (open_above == 0 and below < -CROSSED):
            return False
        for k in range(pointers[row], pointers[row + 1]):
            # An entry is bounded by the others in its row only if none of those is unbounded.
            top, bottom = np.inf, -np.inf
            if open_below == 0:
                top = ends[k, 0] + max(above, 0.0)
            elif open_below == 1 and ends[k, 0] < -(REMOTE**2):
                top = above
            if open_above == 0:
                bottom = ends[k, 1] - max(below, 0.0)
            elif open_above == 1 and ends[k, 1] > REMOTE**2:
                bottom = -below
            if values[k] < 0:
                top, bottom = bottom, top
            upper[columns[k]] = min(upper[columns[k]], top / values[k])
            lower[columns[k]] = max(lower[columns[k]], bottom / values[k])
    _from_terms(terms, variables, lower, upper)
    if not _has_room(lower, upper):
        return False
    _to_terms(terms, variables, lower, upper)
    return _has_room(lower, upper)
