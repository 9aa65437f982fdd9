"""Narrows a box by interval arithmetic on the equations, the terms and the modes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaslmp.solver.core.arrays import Flags, Floats
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.evaluation import Structure
from gaslmp.solver.core.parabolas import lowest
from gaslmp.solver.core.program import Program
from gaslmp.solver.core.tolerances import MARGIN, NARROW_WIDTH, REMOTE, ROUNDING
from gaslmp.solver.presolve.intervals import through_equations, through_modes

_SWEEPS = 8
"""The default number of sweeps. Each carries a bound about one row further."""
_NO_PROGRESS = 0.97
"""Sweeps end once every width keeps this share, since they may converge only in the limit."""
_WORK_PER_SWEEP = 100
"""The fixed work of a sweep, in the units of a `Budget`."""
_WORK_PER_ENTRY = 0.03
"""The work of a sweep for each entry of the matrix."""


@dataclass(frozen=True)
class Box:
    """Bounds on the variables and then the terms, and the modes that are still possible."""

    lower: Floats
    upper: Floats
    allowed: Flags

    @classmethod
    def around(cls, program: Program, choices: Choices) -> Box:
        anywhere = np.full(len(program.equations.terms), np.inf)
        lower, upper = np.append(program.lower, -anywhere), np.append(program.upper, anywhere)
        return cls(lower, upper, choices.allowed)

    @property
    def width(self) -> Floats:
        return np.minimum(self.upper - self.lower, REMOTE)

    def without_remote_bounds(self) -> Box:
        lower = np.where(self.lower < -REMOTE, -np.inf, self.lower)
        return Box(lower, np.where(self.upper > REMOTE, np.inf, self.upper), self.allowed)


class Propagator:
    def __init__(self, program: Program, choices: Choices, budget: Budget) -> None:
        equations, self._budget = program.equations, budget
        self._constant = program.constant
        self._curved = curved = np.flatnonzero(program.curvature)
        self._parabolas = program.cost[curved], program.curvature[curved]
        self._priced = np.flatnonzero((program.cost != 0) & (program.curvature == 0))
        self._cost = program.cost[self._priced]
        # The objective's linear part is one more row, which has only an upper side.
        pointers, columns, values, rhs, terms, count = equations.structure
        pointers = np.append(pointers, len(columns) + len(self._priced))
        columns, values = np.append(columns, self._priced), np.append(values, self._cost)
        self._structure = Structure(pointers, columns, values, np.append(rhs, np.inf), terms, count)
        lower, upper = np.ascontiguousarray(choices.lower), np.ascontiguousarray(choices.upper)
        self._modes = choices.switch, choices.variable, lower, upper

    def narrowed(self, box: Box, cutoff: float = np.inf, sweeps: int = _SWEEPS) -> Box | None:
        """A box that holds every solution in `box` no worse than `cutoff`; None if it has none."""
        lower, upper, allowed = box.lower.copy(), box.upper.copy(), box.allowed.copy()
        structure, most = self._structure, cutoff - self._constant
        for _ in range(sweeps):
            self._budget.spent += _WORK_PER_SWEEP + _WORK_PER_ENTRY * len(structure.values)
            before = upper - lower
            if not through_modes(*self._modes, allowed, lower, upper):
                return None
            is_curved = len(self._curved) and np.isfinite(cutoff)
            structure.rhs[-1] = self._through_parabolas(lower, upper, most) if is_curved else most
            if not through_equations(structure, lower, upper):
                return None
            if np.maximum(lower, -upper)[: structure.variables].max(initial=0.0) > REMOTE:
                # A bound that runs away proves nothing. A relaxation of the box can prove it empty.
                return box
            if (upper - lower >= _NO_PROGRESS * before - NARROW_WIDTH).all():
                break
        return Box(lower, upper, allowed)

    def _through_parabolas(self, lower: Floats, upper: Floats, most: float) -> float:
        """Narrow the curved variables, and return what they leave of `most` to the linear part."""
        curved, (cost, curvature) = self._curved, self._parabolas
        x, least, slope = lowest(cost, curvature, lower[curved], upper[curved])
        entry, column = self._cost, self._priced
        linear = np.minimum(entry * lower[column], entry * upper[column])
        left = most - least.sum() + ROUNDING * (np.abs(cost * x) + np.abs(least)).sum()
        room = max(left - linear.sum() + ROUNDING * np.abs(linear).sum(), 0.0) + MARGIN
        if np.isfinite(room):
            max_step = (
                2 * room / (np.abs(slope) + np.sqrt(slope**2 + 2 * curvature * room)) + MARGIN
            )
            lower[curved] = np.maximum(lower[curved], x - max_step)
            upper[curved] = np.minimum(upper[curved], x + max_step)
        return float(left)
