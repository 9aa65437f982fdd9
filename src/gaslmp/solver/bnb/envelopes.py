"""Convex and concave envelopes: linear inequalities that hold for each term throughout a box.

Curves get tangents and chords. Products get the inequalities of McCormick, *Computability of global
solutions to factorable nonconvex programs: Part I* (1976).
"""

from __future__ import annotations

import math

import numpy as np

from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.compiled import kernel
from gaslmp.solver.core.evaluation import power
from gaslmp.solver.core.program import Terms

_LEAST_CHORD = 1e-9
"""The narrowest range that gets a chord. A narrower one's slope would be mostly rounding."""

_TOUCH = np.sqrt(2.0) - 1
"""A line from (−a, −a²) touches x² at this multiple of a."""


class Curves:
    """One side of each of some terms of one argument: `sense` is 1 below it and −1 above."""

    def __init__(self, terms: Terms, term: Indices, sense: Floats) -> None:
        self.term, self.sense, self.argument = term, sense, terms.argument[term]
        self._signed = term < len(terms.squared)
        self._exponent = np.append(np.full(len(terms.squared), 2.0), terms.exponent)[term]
        self._has_tangents = self._signed | (sense * (self._exponent - 1) > 0)
        self._is_below, self._is_above = self._signed & (sense > 0), self._signed & (sense < 0)

    def touching_range(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Where tangents stay on their side. If the range is empty, the chord is best."""
        low, high = lower[self.argument], upper[self.argument]
        first = np.where(self._is_below, np.maximum(low, -_TOUCH * low), low)
        last = np.where(self._is_above, np.minimum(high, -_TOUCH * high), high)
        return first, np.where(self._has_tangents, last, -np.inf)

    def lines(self, lower: Floats, upper: Floats, near: Floats) -> tuple[Floats, Floats]:
        """Slopes and intercepts of the best lines at the points `near`.

        Whatever its slope, a line is then shifted to touch the curve, so it is always valid. Where
        a range without an end leaves no such line, the intercept is infinite.
        """
        ends = lower[self.argument], upper[self.argument], *self.touching_range(lower, upper)
        return _lines(self._exponent, self._signed, self.sense, *ends, near)


@kernel
def _lines(
    exponents: Floats,
    signed: Flags,
    senses: Floats,
    lower: Floats,
    upper: Floats,
    first: Floats,
    last: Floats,
    near: Floats,
) -> tuple[Floats, Floats]:
    slopes, intercepts = np.zeros(len(near)), np.empty(len(near))
    for k in range(len(near)):
        exponent, sense, low, high = exponents[k], senses[k], lower[k], upper[k]
        if first[k] < last[k] or high - low < _LEAST_CHORD:
            touch = min(max(near[k], first[k]), high, last[k]) if first[k] < last[k] else low
            slopes[k] = exponent * power(abs(touch), exponent - 1)
        elif high - low < np.inf:
            slopes[k] = (_value(high, exponent) - _value(low, exponent)) / (high - low)
        slope, least = slopes[k], np.inf
        turning = 1.0 if exponent == 1 else power(abs(slope) / exponent, 1 / (exponent - 1))
        for x in (low, high, min(max(turning * (sense if signed[k] else 1.0), low), high)):
            if abs(x) < np.inf:
                clearance = _value(x, exponent) - slope * x
            elif exponent > 1 or slope == 0:  # Far out, the steeper of curve and line decides.
                clearance = x
            else:
                clearance = -x if exponent < 1 else -sense * np.inf
            least = min(least, sense * clearance) if clearance == clearance else -np.inf
        intercepts[k] = sense * least
    return slopes, intercepts


@kernel
def _value(x: float, exponent: float) -> float:
    return math.copysign(power(abs(x), exponent), x)


def mccormick(terms: Terms, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Four rows for each product: coefficients on left, right and the product, and a floor."""
    low_left, high_left = lower[terms.left], upper[terms.left]
    low_right, high_right = lower[terms.right], upper[terms.right]
    left = np.concatenate([low_left, high_left, low_left, high_left])
    right = np.concatenate([low_right, high_right, high_right, low_right])
    sense = np.repeat([1.0, 1.0, -1.0, -1.0], len(terms.left))
    exists = np.isfinite(left) & np.isfinite(right)
    left, right = np.where(exists, left, 0.0), np.where(exists, right, 0.0)
    floor = np.where(exists, -sense * left * right, -np.inf)
    return np.column_stack([-sense * right, -sense * left, sense]), floor
