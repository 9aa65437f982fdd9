"""The time limit of the clearing that is running, and the sign of life that its solvers give.

Every `Budget` starts from these, so that no solve within a clearing can outlast its limit.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

_LEAST_GRACE, _GRACE_SHARE = 0.8, 0.08
"""Past its limit, a clearing may go on solving for so many seconds, or this share if it is more."""


class Timing(NamedTuple):
    limit: float = math.inf
    """When the user's time limit passes."""
    end: float = math.inf
    """When every solve stops. What is known by then is still priced and audited."""
    heartbeat: Callable[[], None] | None = None

    @property
    def seconds_left(self) -> float | None:
        """Until the limit, if there is one."""
        return None if self.limit == math.inf else max(self.limit - now(), 0.0)

    @property
    def has_ended(self) -> bool:
        return now() > self.end


_RUNNING: ContextVar[Timing | None] = ContextVar("clock", default=None)
_STOPPED_FOR = [0.0]


def now() -> float:
    """Seconds on a clock that stands still while the solver is compiled or loaded."""
    return time.monotonic() - _STOPPED_FOR[0]


def leave_out(seconds: float) -> None:
    _STOPPED_FOR[0] += seconds


def running() -> Timing:
    return _RUNNING.get() or Timing()


@contextmanager
def started(seconds: float | None, heartbeat: Callable[[], None] | None) -> Iterator[None]:
    """A clearing within another one ends no later than that does, and shares its heartbeat."""
    outer, seconds = running(), math.inf if seconds is None else seconds
    limit = now() + seconds
    end = limit + max(_LEAST_GRACE, _GRACE_SHARE * seconds)
    own = Timing(min(limit, outer.limit), min(end, outer.end), heartbeat or outer.heartbeat)
    token = _RUNNING.set(own)
    try:
        yield
    finally:
        _RUNNING.reset(token)
