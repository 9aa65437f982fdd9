"""How hard to search, and how the search reports on itself."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

Effort = Literal["fast", "normal", "prove"]


@dataclass(frozen=True)
class Progress:
    """Where a running clearing stands. Money is as in the result."""

    stage: str
    work: int
    """Iterations, or nodes of the search tree, so far in this stage."""
    welfare: float | None = None
    bound: float | None = None


@dataclass(frozen=True)
class Options:
    effort: Effort = "normal"
    gap: float = 1e-4
    time_limit: float | None = None
    progress: Callable[[Progress], None] | None = None
