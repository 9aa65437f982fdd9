"""What a search finds."""

from __future__ import annotations

from dataclasses import dataclass

from gaslmp.solver.program import Floats, Indices, Point, Program


@dataclass(frozen=True)
class Solution:
    """A local optimum with the modes fixed."""

    modes: Indices
    program: Program
    point: Point
    shared_range: tuple[Floats, Floats] | None = None
    """Bounds on the balances' multipliers, from equally good solutions in other modes."""

    @property
    def objective(self) -> float:
        return self.program.objective(self.point.x)
