"""Compiles the inner loops with Numba, and keeps the machine code for later runs.

A kernel takes C-contiguous, writeable arrays of float64, intp or bool. Any other kind would be
compiled all over again, and so would a bare 0 or True that one kernel passes to another. Kernels
use plain loops, which compile several times faster than NumPy's array expressions.
"""

from __future__ import annotations

import logging
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import is_jitted

from gaslmp.solver.core import clock

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: list[Any] = []
_FROZEN_IN = str(Path(__file__).with_name("tolerances.py"))
"""Numba compiles a global's value into a kernel, so a change to this file must void its cache."""
_NOTICE = (
    "gaslmp is compiling its solver for this machine. That takes up to half a minute, and happens "
    "only once after installing."
)
_NOT_KEPT = (
    "The compiled solver could not be saved, so the next run will compile it again. "
    "Set NUMBA_CACHE_DIR to a folder that can be written."
)


def kernel(function: Function) -> Function:
    return _compiled(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, so that they run on the processor's vector units."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def _compiled(function: Function, fastmath: bool | set[str]) -> Function:
    # Numba notices a change to a kernel's own file, but not to that of a kernel that it calls.
    # It names the cache's files after the function, so a new name voids them.
    called = [
        each.py_func.__qualname__ for each in function.__globals__.values() if is_jitted(each)
    ]
    sources = (_checksum(function.__code__.co_filename), _checksum(_FROZEN_IN), called)
    function.__qualname__ += f"_{zlib.crc32(repr(sources).encode()):08x}"
    compiled: Any = numba.njit(
        function, nogil=True, error_model="numpy", fastmath=fastmath, no_cfunc_wrapper=True
    )
    # Numba caches beside the source, or else in the user's own cache. With neither, it refuses.
    with suppress(RuntimeError, AttributeError):
        compiled.enable_caching()
        compiled._cache = _ForgivingCache(compiled._cache)
    KERNELS.append(compiled)
    return cast(Function, compiled)


@cache
def _checksum(file: str) -> int:
    return zlib.crc32(Path(file).read_bytes())


class _ForgivingCache:
    """Numba's cache, in which a file that cannot be read or written only costs a compilation.

    `_cache`, `_load_overload` and `rtsys` are private to Numba. Kernels still run without them.
    """

    def __init__(self, inner: Any) -> None:
        self._inner = inner

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        start = clock.now()
        try:
            return self._loaded(signature, context)
        finally:
            clock.leave_out(clock.now() - start)

    def _loaded(self, signature: Any, context: Any) -> Any:
        # Numba's own way first loads the compiler: a third of a second that only a miss needs.
        with suppress(Exception):
            from numba.core.runtime import rtsys

            rtsys.initialize(context)
            return self._inner._load_overload(signature, context)
        with suppress(Exception):
            return self._inner.load_overload(signature, context)
        # A damaged index would also stop the new code from being saved.
        with suppress(OSError):
            self._inner.flush()
        return None

    def save_overload(self, signature: Any, code: Any) -> None:
        try:
            self._inner.save_overload(signature, code)
        except Exception:
            _say_once(_NOT_KEPT)


@cache
def _say_once(message: str) -> None:
    logging.getLogger("gaslmp").warning(message)


class _SaysWhyItWaits(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self._starts: list[float] = []

    def on_start(self, compiling: Any) -> None:
        self._starts.append(clock.now())
        if any(each is compiling.data["dispatcher"] for each in KERNELS):
            _say_once(_NOTICE)

    def on_end(self, compiling: Any) -> None:
        clock.leave_out(clock.now() - self._starts.pop())


event.register("numba:compile", _SaysWhyItWaits())
