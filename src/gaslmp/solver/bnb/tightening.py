"""Narrows a box by minimising and maximising variables over its relaxation.

It skips the bounds that an LP solution already attains, as in Gleixner, Berthold, Müller and
Weltge, *Three enhancements for optimization-based bound tightening* (2017).
"""

from __future__ import annotations

import numpy as np

from gaslmp.solver.bnb.relaxation import Relaxation, RelaxationStart
from gaslmp.solver.core.arrays import Indices
from gaslmp.solver.core.tolerances import NARROW_WIDTH
from gaslmp.solver.presolve.propagation import Box

_FILTER_SHARE = 0.01
"""A bound that an LP solution comes within this share of the width of has no more to gain."""


def tightened(
    relaxation: Relaxation,
    box: Box,
    start: RelaxationStart,
    cutoff: float,
    variables: Indices,
    stop: float,
) -> Box | None:
    """The box round the points that are no worse than `cutoff`, if any, within so much work."""
    relaxation.confine(box, start, cutoff)
    budget, width = relaxation.budget, box.width[variables]
    lower, upper = ends = box.lower.copy(), box.upper.copy()
    waiting = np.array([width > NARROW_WIDTH, width > NARROW_WIDTH])
    for side, sign in enumerate((1.0, -1.0)):
        for place in np.flatnonzero(waiting[side]):
            if not waiting[side, place] or budget.spent > stop or budget.out_of_time:
                continue
            bound, point = relaxation.least(variable := variables[place], sign)
            if bound == np.inf:
                return None
            if point is not None:
                ends[side][variable] = sign * max(bound, sign * ends[side][variable])
                waiting[0] &= (point[variables] - lower[variables]) > _FILTER_SHARE * width
                waiting[1] &= (upper[variables] - point[variables]) > _FILTER_SHARE * width
    return Box(lower, upper, box.allowed)
