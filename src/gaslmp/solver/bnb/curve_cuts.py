"""A relaxation's tangents to the curved terms: a fixed number of slots, whose anchors move."""

from __future__ import annotations

import numpy as np

from gaslmp.solver.bnb.envelopes import Curves
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.program import Terms
from gaslmp.solver.core.tolerances import LEAST_VIOLATION, REMOTE
from gaslmp.solver.presolve.propagation import Box

_LEAST_DISTANCE = 1e-12
"""The least distance from a tangent to the point, which prevents division by zero."""
_ACTIVE_CUT_COST = 1e9
"""The cost of replacing a tangent that has a multiplier, which makes it the last to go."""


class CurveCuts:
    """Each side of each curve has so many `tangents`, or one secant if no tangent is valid."""

    def __init__(self, terms: Terms, variables: int, root: Box, tangents: int) -> None:
        curves, self._variables = np.arange(terms.curves), variables
        self._sides = Curves(terms, np.tile(curves, 2), np.repeat([1.0, -1.0], len(curves)))
        first, last = self._sides.touching_range(root.lower, root.upper)
        slots = np.where((first < last) | np.isinf(first), tangents, 1)
        self._first_slot, self._slots = np.cumsum(slots) - slots, slots
        self._side = np.repeat(np.arange(len(slots)), slots)
        self._place = np.arange(len(self._side)) - self._first_slot[self._side]
        self._cuts = Curves(terms, self._sides.term[self._side], self._sides.sense[self._side])
        self.columns = np.column_stack([self._cuts.argument, variables + self._cuts.term])

    def __len__(self) -> int:
        return len(self._side)

    def rows(self, box: Box, anchors: Floats) -> tuple[Floats, Floats]:
        """The entries in the `columns`, and each row's floor."""
        slope, intercept = self._cuts.lines(box.lower, box.upper, anchors)
        sense = self._cuts.sense
        return np.column_stack([-sense * slope, sense]), sense * intercept

    def spread(self, box: Box, favourite: Floats | None) -> Floats:
        first, last = self._anchor_range(box)
        share = self._place / np.maximum(self._slots[self._side] - 1, 1)
        anchors = first + np.maximum(last - first, 0.0) * share
        # Where a range has no end, the tangents begin beside the end that it has.
        anchors = np.where(last == REMOTE, first + self._place, anchors)
        anchors = np.where(first == -REMOTE, last - self._place, anchors)
        if favourite is not None:
            wanted = favourite[self._cuts.argument]
            slot = self._cheapest_slots(np.abs(anchors - wanted), np.arange(len(self._slots)))
            anchors[slot] = wanted[slot]
        return np.asarray(anchors)

    def moved(
        self, box: Box, anchors: Floats, point: Floats, is_active: Flags, prices: Floats
    ) -> tuple[Floats, float]:
        """Move an idle tangent to each curve that the point violates, and guess the gain."""
        sides = self._sides
        x = point[sides.argument]
        slope, intercept = sides.lines(box.lower, box.upper, x)
        error = sides.sense * (slope * x + intercept - point[self._variables + sides.term])
        violated = np.flatnonzero((error > LEAST_VIOLATION) & (self._slots > 1))
        if not len(violated):
            return anchors, 0.0
        first, last = self._anchor_range(box)
        anchors = np.minimum(np.maximum(anchors, first), np.maximum(first, last))
        order = np.lexsort((anchors, self._side))
        step = np.where(np.diff(self._side) == 0, np.diff(anchors[order]), np.inf)
        # The tangent to replace is inactive, close to its neighbours, and far from the point.
        crowding = np.empty(len(anchors))
        crowding[order] = np.minimum(np.append(step, np.inf), np.append(np.inf, step))
        away = np.abs(anchors - x[self._side]) + _LEAST_DISTANCE
        replaced = self._cheapest_slots(crowding / away + _ACTIVE_CUT_COST * is_active, violated)
        anchors[replaced] = x[violated]
        return anchors, float(error[violated] @ prices[sides.term[violated]])

    def _anchor_range(self, box: Box) -> tuple[Floats, Floats]:
        first, last = np.clip(self._cuts.touching_range(box.lower, box.upper), -REMOTE, REMOTE)
        return first, last

    def _cheapest_slots(self, expense: Floats, sides: Indices) -> Indices:
        """For each of these sides of a curve, the slot with the least expense."""
        return np.asarray(np.lexsort((expense, self._side))[self._first_slot[sides]])
