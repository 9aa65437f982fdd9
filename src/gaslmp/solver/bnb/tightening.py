"""Narrows a box by minimising and maximising variables over its relaxation.

It skips the bounds that an LP solution already attains, as in Gleixner, Berthold, Müller and
Weltge, *Three enhancements for optimization-based bound tightening* (2017).
"""

from __future__ import annotations

import numpy as np

from gaslmp.solver.bnb.focus import term_prices, worst_first
from gaslmp.solver.bnb.relaxation import Relaxation, RelaxationStart
from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.program import Program
from gaslmp.solver.core.tolerances import NARROW_WIDTH
from gaslmp.solver.presolve.propagation import Box

_FILTER_SHARE = 0.01
"""A bound that an LP solution comes within this share of the width of has no more to gain."""
_BUDGET_SHARE = 0.3
"""The share of the budget for the rounds. The rest is for branching."""
_WORK = 1e5
"""The fixed part of the limit on their work, in the units of a `Budget`."""
_WORK_PER_VARIABLE = 2e4
"""The work allowed for each variable, which takes two LPs in a round."""
_STALLED = 0.93
"""A round that leaves this share of the widths does not pay for another."""
PAYING_ROUND = 0.75
"""A round that leaves less than this share of the gap gains faster than branching would."""
_FIRST_VARIABLES = 30
"""Variables in the first rounds. Fewer would leave each one's neighbours too loose to narrow it."""
_WIDENING = 4
"""The factor on a round's variables, once fewer have stalled."""


class Rounds:
    """Chooses each round's variables, more whenever fewer have stalled, and when to stop."""

    def __init__(
        self, program: Program, choices: Choices, best: Floats | None, budget: Budget
    ) -> None:
        self._program, self._budget, self._count = program, budget, _FIRST_VARIABLES
        self._arguments, self._prices = (
            len(np.unique(program.equations.terms.argument)),
            np.zeros(1),
        )
        if self._count < self._arguments and best is not None:
            self._prices = term_prices(program, choices, best, budget)
        self.stop = self._allowance()

    @property
    def go_on(self) -> bool:
        return self._budget.spent < self.stop and not self._budget.out_of_time

    def variables(self, point: Floats, worth: Floats) -> Indices:
        """For a relaxed point, whose errors have this `worth` at the relaxation's own prices."""
        return worst_first(self._program, point, self._prices, worth)[: self._count]

    def judge(self, gap: float, gap_before: float, share_of_widths: float) -> None:
        if gap < PAYING_ROUND * gap_before:
            self.stop = max(self.stop, self._allowance())
        elif share_of_widths > _STALLED:
            if self._count >= self._arguments:
                self.stop = -np.inf
            self._count *= _WIDENING

    def _allowance(self) -> float:
        most = _WORK + _WORK_PER_VARIABLE * self._arguments
        return self._budget.spent + min(_BUDGET_SHARE * self._budget.left, most)


def shrinkage(after: Box, before: Box, variables: Indices) -> float:
    """The mean share of these variables' widths that is left."""
    widths = [box.width[variables] + NARROW_WIDTH for box in (after, before)]
    return float(np.mean(widths[0] / widths[1])) if len(variables) else 1.0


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
