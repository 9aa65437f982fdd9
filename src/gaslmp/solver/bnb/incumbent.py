"""What a tree needs to know of the best solution so far."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.zero_flow.leaks import LeakRule


class Incumbent(Protocol):
    """Keeps the best solution, and looks for better ones where the tree points."""

    @property
    def objective(self) -> float: ...

    @property
    def size(self) -> float:
        """What a gap is a share of."""

    @property
    def point(self) -> Floats | None: ...

    @property
    def leak_rule(self) -> LeakRule | None:
        """The rule that fixes stalled flows at zero, if the best solution has any."""

    def search_near(self, x: Floats, modes: Indices, allowed: Flags, broken: int) -> None: ...


@dataclass
class Anchor:
    """An incumbent that only shows a tree where to put its tangents, and what cost is too much."""

    point: Floats
    objective: float
    size: float = 0.0
    leak_rule: None = None

    def search_near(self, x: Floats, modes: Indices, allowed: Flags, broken: int) -> None:
        pass
