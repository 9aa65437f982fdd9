"""Work, counted so that the same input always stops at the same place."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from gaslmp.solver.core import clock
from gaslmp.solver.core.policy import SMALL, Policy


@dataclass
class Budget:
    """A unit of work takes about a microsecond on a current core."""

    limit: float = np.inf
    deadline: float = field(default_factory=lambda: clock.running().end)
    """The time to stop, by `clock.now`. Only a user's time limit sets it."""
    spent: float = 0.0
    solver_errors: int = 0
    """Calls that the linear solver refused, or ended with an error."""
    watch: Callable[[], None] | None = field(default_factory=lambda: clock.running().heartbeat)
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

    @contextmanager
    def share_of_time(self, share: float) -> Iterator[None]:
        """Allow a block no more than this share of the time that is left."""
        deadline, self.deadline = self.deadline, clock.now() + share * self.seconds_left
        try:
            yield
        finally:
            self.deadline = deadline

    def must_stop(self) -> bool:
        """Give a sign of life, and say whether the time is over."""
        if self.watch is not None:
            self.watch()
        return self.out_of_time

    @property
    def seconds_left(self) -> float:
        return self.deadline - clock.now()

    @property
    def out_of_time(self) -> bool:
        return self.seconds_left < 0

    @property
    def exhausted(self) -> bool:
        return self.spent > self.limit or self.out_of_time

    @property
    def left(self) -> float:
        return self.limit - self.spent
