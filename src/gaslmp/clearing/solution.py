"""What a search finds."""

from __future__ import annotations

from dataclasses import dataclass, field

from gaslmp.solver.program import Indices, Point, Program


@dataclass(frozen=True)
class Solution:
    """A local optimum with the modes fixed."""

    modes: Indices
    program: Program
    point: Point

    @property
    def objective(self) -> float:
        return self.program.objective(self.point.x)


@dataclass
class Findings:
    solutions: list[Solution] = field(default_factory=list)
    """The best first."""
    bound: float | None = None
    """No objective is lower. Infinite when the market is proven infeasible."""
    notes: list[str] = field(default_factory=list)
