"""How many cores this process may use."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

_LOCK = threading.Lock()
_HOLDERS: set[object] = set()
_SHARED_THREADS: list[tuple[Any, int]] = []
"""The threads that each shared BLAS had before the first holder came."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def thread_count() -> int:
    """For one clearing: `GASLMP_THREADS`, or else every usable core."""
    with suppress(KeyError, ValueError):
        return max(int(os.environ["GASLMP_THREADS"]), 1)
    return usable_cores()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread. Such blocks may be nested, and may overlap in several threads.

    BLAS's own threads would compete with gaslmp's, and could change the rounding.
    """
    shared, per_thread = _blas_libraries()
    holder, own = object(), _threads_to_restore(per_thread)
    try:
        with _LOCK:
            _HOLDERS.add(holder)
            if len(_HOLDERS) == 1:
                _SHARED_THREADS[:] = _threads_to_restore(shared)
                _set_threads(_SHARED_THREADS, 1)
        _set_threads(own, 1)
        yield
    finally:
        _set_threads(own)
        with _LOCK:
            _HOLDERS.discard(holder)
            if not _HOLDERS:
                _set_threads(_SHARED_THREADS)


def _threads_to_restore(libraries: list[Any]) -> list[tuple[Any, int]]:
    return [(library, threads) for library in libraries if (threads := library.num_threads) != 1]


def _set_threads(before: list[tuple[Any, int]], threads: int | None = None) -> None:
    """Give each library `threads`, or else as many as it had before."""
    for library, count in before:
        library.set_num_threads(threads or count)
        if library.internal_api == "openblas":
            # Otherwise threadpoolctl would ignore the last holder, if that is another thread.
            library.clear_controlling_thread()


@cache
def _blas_libraries() -> tuple[list[Any], list[Any]]:
    """The libraries that have one limit for the process, and those with one for each thread."""
    import scipy.linalg  # noqa: F401  Its BLAS is the one that the kernels call.
    from threadpoolctl import ThreadpoolController

    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    shared = [each for each in libraries if each.internal_api == "openblas"]
    shared = [each for each in shared if each.threading_layer != "openmp"]
    return shared, [each for each in libraries if each not in shared]
