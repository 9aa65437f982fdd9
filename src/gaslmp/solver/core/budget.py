"""Work, counted so that the same input always stops at the same place."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from gaslmp.solver.core.policy import SMALL, Policy


@dataclass
class Budget:
    """A unit of work takes about a microsecond on a current core."""

    limit: float = np.inf
    deadline: float = np.inf
    """The time to stop, on the monotonic clock. Only a user's time limit sets it."""
    spent: float = 0.0
    solver_errors: int = 0
    """Calls that the linear solver refused, or ended with an error."""
    watch: Callable[[], None] | None = None
    """Called at each iteration of a local solve."""
    policy: Policy = SMALL
    """The methods on which the work is spent."""

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"watch": None}

    @contextmanager
    def at_most(self, work: float) -> Iterator[None]:
        """Allow a block no more than this work."""
        limit, self.limit = self.limit, min(self.limit, self.spent + work)
        try:
            yield
        finally:
            self.limit = limit

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def out_of_time(self) -> bool:
        return self.seconds_left < 0

    @property
    def exhausted(self) -> bool:
        return self.spent > self.limit or self.out_of_time

    @property
    def left(self) -> float:
        return self.limit - self.spent
