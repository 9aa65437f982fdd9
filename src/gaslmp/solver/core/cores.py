"""How many cores this process may use."""

from __future__ import annotations

import os
import sys
from contextlib import AbstractContextManager, suppress
from functools import cache
from typing import Any, cast


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def thread_count() -> int:
    """For one clearing: `GASLMP_THREADS`, or else every usable core."""
    with suppress(KeyError, ValueError):
        return max(int(os.environ["GASLMP_THREADS"]), 1)
    return usable_cores()


def serial_blas() -> AbstractContextManager[object]:
    """BLAS's own threads would compete with gaslmp's, and could change the rounding."""
    return cast("AbstractContextManager[object]", _libraries().limit(limits=1, user_api="blas"))


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  Its BLAS is the one that the kernels call.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
