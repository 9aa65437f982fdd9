"""The quadratic part of an objective: its least on a box, and tangents that stand in for it."""

from __future__ import annotations

import numpy as np

from gaslmp.solver.core.arrays import Floats
from gaslmp.solver.core.program import Program

_SPREAD = np.array([-1.0, -0.3, -0.1, 0.0, 0.1, 0.3, 1.0])
"""Where the first tangents touch, about a centre: closest together where the optimum is likely."""
_OUTWARD_FACTOR = 10
"""The outermost tangent moves out by this while the LP is unbounded, so few tries are needed."""
_OUTER_STEP = 3
"""A refined set keeps a tangent this many steps out, in case the next solution lands there."""

_RANKS = np.array([0, -1, 1, -2, 2, -3, 3])
"""The anchors in order of their distance from the nearest one, alternating sides."""
_SIDES = np.array([-1.0, 1.0])


def lowest(
    slope: Floats, curvature: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats, Floats]:
    """Where each slope·x + ½ curvature·x² is least within the bounds, that least, and the slope."""
    vertex = -slope / curvature
    x = np.clip(vertex, lower, upper)
    return x, (slope + 0.5 * curvature * x) * x, curvature * (x - vertex)


class Parabolas:
    """Each curved variable has a height, which tangents keep from falling far below ½ curvature·x².

    The anchors, where the tangents touch, have shape (curved variables, slots).
    """

    slots = len(_SPREAD)

    def __init__(self, program: Program) -> None:
        self.variables = np.flatnonzero(program.curvature)
        self.curvature = program.curvature[self.variables]

    def __len__(self) -> int:
        return len(self.variables)

    def spread(self, lower: Floats, upper: Floats, favourite: Floats | None) -> Floats:
        """Anchors within a variable's usual size of a favourite point."""
        low, high = lower[self.variables, None], upper[self.variables, None]
        centre = np.clip(0.0 if favourite is None else favourite[self.variables, None], low, high)
        return np.asarray(centre + _SPREAD * np.minimum(high - low, 1.0))

    def tangents(self, anchors: Floats) -> tuple[Floats, Floats]:
        """A row for each anchor: coefficients on the variable and its height, and a floor."""
        slope = (self.curvature[:, None] * anchors).ravel()
        return np.column_stack([-slope, np.ones(len(slope))]), -0.5 * slope * anchors.ravel()

    def steeper(self, anchors: Floats, lower: Floats, upper: Floats, far: float) -> Floats:
        """The anchors with the outermost moved further out, wherever a range has no end."""
        anchors = np.sort(anchors)
        for slot, end in ((0, lower[self.variables]), (-1, upper[self.variables])):
            further = np.copysign(
                np.minimum(_OUTWARD_FACTOR * np.abs(anchors[:, slot]) + 1, far), end
            )
            anchors[:, slot] = np.where(np.isinf(end), further, anchors[:, slot])
        return anchors

    def closer(self, anchors: Floats, wanted: Floats, x: Floats) -> Floats:
        """Bisection round the anchor nearest to `wanted`, which stays, as do its neighbours.

        Both sides are refined at once. Many variables answer to one price, and with a tangent only
        at `x`, they would all cross to the other side of it in the next solve.
        """
        each, order = np.arange(len(anchors))[:, None], np.argsort(anchors)
        nearest = np.abs(anchors[each, order] - wanted[:, None]).argmin(axis=1)[:, None]
        # Those that stay keep their slots, and so their places in the basis.
        slot = order[each, (nearest + _RANKS) % self.slots]
        centre = anchors[each, slot[:, :1]]
        step = anchors[each, slot[:, 1:3]] - centre
        outwards = np.maximum(np.ptp(anchors, axis=1)[:, None], 2 * np.abs(x[:, None] - centre))
        step = np.where(step * _SIDES > 0, step, outwards * _SIDES)
        anchors = anchors.copy()
        anchors[each, slot[:, 1:]] = centre + np.hstack([step, step / 2, _OUTER_STEP * step])
        return anchors
