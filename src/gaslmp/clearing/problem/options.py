"""How hard to search, and how the search reports on itself."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

Effort = Literal["fast", "normal", "prove"]
Solver = Literal["gaslmp", "ipopt"]


@dataclass(frozen=True)
class Progress:
    """Where a running clearing stands. Money is as in the result.

    Attributes:
        stage: What it is doing, in a few words.
        work: Iterations, or nodes of the search tree, so far in this stage.
        welfare: That of the best dispatch so far, in money; None until there is one.
        bound: The best upper bound on welfare so far, in money; None until there is one.
        is_late: Whether the time limit has passed, so that the clearing is only finishing.
    """

    stage: str
    work: int
    welfare: float | None = None
    bound: float | None = None
    is_late: bool = False


@dataclass(frozen=True)
class Options:
    effort: Effort = "normal"
    gap: float = 1e-4
    time_limit: float | None = None
    progress: Callable[[Progress], None] | None = None
    solver: Solver = "gaslmp"
    accuracy: float | None = None

    def __post_init__(self) -> None:
        if self.effort not in get_args(Effort):
            raise ValueError(f"effort must be fast, normal or prove, not {self.effort!r}.")
        if self.solver not in get_args(Solver):
            raise ValueError(f"solver must be gaslmp or ipopt, not {self.solver!r}.")
        if not 0 <= self.gap < math.inf:
            raise ValueError(f"gap must be a share such as 1e-4, not {self.gap!r}.")
        if self.accuracy is not None and not 0 < self.accuracy < 1:
            raise ValueError(f"accuracy must be a share such as 0.01, not {self.accuracy!r}.")
        if self.time_limit is not None and not self.time_limit >= 0:
            raise ValueError(f"time_limit must be a number of seconds, not {self.time_limit!r}.")
