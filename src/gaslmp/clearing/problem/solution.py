"""What a search finds."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.program import Point, Program
from gaslmp.solver.duals.multiplier_ranges import Ranges


class Guess(NamedTuple):
    """Where a search starts. Any switches after the last of its modes start in their first."""

    modes: Indices
    x: Floats


@dataclass(frozen=True)
class Solution:
    """A local optimum with the modes fixed."""

    modes: Indices
    program: Program
    point: Point
    ranges: Ranges | None = None
    """The ranges of the nodes' multipliers, once they are known."""
    held_bound: float = -inf
    """No objective is lower while every active arc keeps its mode."""
    has_preferred_modes: bool = False
    """Whether equally good modes have been tried already."""
    is_named_truly: bool = False
    """Whether its bypasses were renamed before it was solved, which saves a second solve."""

    @property
    def guess(self) -> Guess:
        return Guess(self.modes, self.point.x)

    @property
    def objective(self) -> float:
        return self.program.objective(self.point.x)
