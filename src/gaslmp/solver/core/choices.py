"""Switches, each of which confines some variables to the box of one of its modes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaslmp.solver.core.arrays import Flags, Floats, Indices, sum_at


@dataclass(frozen=True)
class Choices:
    allowed: Flags
    """Shape (switches, modes)."""
    switch: Indices
    variable: Indices
    """An entry for each variable that a switch bounds."""
    lower: Floats
    upper: Floats
    """Shape (entries, modes)."""

    def only(self, modes: Indices) -> Flags:
        """The `allowed` array that leaves each switch just the given mode."""
        return np.asarray(modes[:, None] == np.arange(self.allowed.shape[1]))

    def hull(self, lower: Floats, upper: Floats, allowed: Flags) -> tuple[Floats, Floats]:
        """The bounds, narrowed to what some allowed mode of each switch permits."""
        live = allowed[self.switch]
        lower, upper = lower.copy(), upper.copy()
        np.maximum.at(lower, self.variable, np.where(live, self.lower, np.inf).min(axis=1))
        np.minimum.at(upper, self.variable, np.where(live, self.upper, -np.inf).max(axis=1))
        return lower, upper

    def possible(self, lower: Floats, upper: Floats, allowed: Flags, slack: float) -> Flags:
        """The allowed modes whose boxes meet the given one."""
        floor = np.maximum(self.lower, lower[self.variable, None])
        entry, mode = np.nonzero(floor > np.minimum(self.upper, upper[self.variable, None]) + slack)
        allowed = allowed.copy()
        allowed[self.switch[entry], mode] = False
        return allowed

    def distances(self, lower: Floats, upper: Floats, weight: Floats | float = 1.0) -> Floats:
        """How far each mode's box lies from the given box, or from a point given twice."""
        below = self.lower - upper[self.variable, None]
        above = lower[self.variable, None] - self.upper
        outside = np.maximum(np.maximum(below, above), np.maximum(self.lower - self.upper, 0.0))
        return np.where(self.allowed, self.summed(outside * np.reshape(weight, (-1, 1))), np.inf)

    def summed(self, values: Floats) -> Floats:
        """For each switch and mode, the sum over its entries."""
        places = self.switch[:, None] * values.shape[1] + np.arange(values.shape[1])
        return sum_at(places.ravel(), values.ravel(), self.allowed.size).reshape(self.allowed.shape)


NO_CHOICES = Choices(np.zeros((0, 1), bool), *np.zeros((2, 0), np.intp), *np.zeros((2, 0, 1)))
