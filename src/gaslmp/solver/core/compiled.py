"""Compiles the inner loops with Numba, and keeps the machine code for later runs.

A kernel takes C-contiguous, writeable arrays of float64, intp or bool. Any other kind would be
compiled all over again. Kernels use plain loops, which compile several times faster than NumPy's
array expressions.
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
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: list[Any] = []
_FROZEN_IN = {str(Path(__file__).with_name("tolerances.py"))}
"""Numba compiles a global's value into a kernel, so a change to this file must void its cache."""
_NOTICE = (
    "gaslmp is compiling its solver for this machine. That takes up to half a minute, and happens "
    "only once after installing."
)


def kernel(function: Function) -> Function:
    return _compiled(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """One whose sums may be reordered, so that they run on the processor's vector units."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def _compiled(function: Function, fastmath: bool | set[str]) -> Function:
    compiled: Any = numba.njit(
        function, nogil=True, error_model="numpy", fastmath=fastmath, no_cfunc_wrapper=True
    )
    # Numba caches beside the source, or else in the user's own cache. With neither, it refuses.
    with suppress(RuntimeError):
        compiled._cache = _Cache(function)
    KERNELS.append(compiled)
    return cast(Function, compiled)


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Numba would notice a change to the kernel's own file, but not to one that it calls.
        called = (each.py_func for each in function.__globals__.values() if _is_kernel(each))
        files = sorted({each.__code__.co_filename for each in (function, *called)} | _FROZEN_IN)
        self._cache_file._source_stamp = [_stamp(file) for file in files]

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Without loading the compiler, which takes a third of a second that only a miss needs."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def _is_kernel(value: object) -> bool:
    return isinstance(value, numba.core.dispatcher.Dispatcher)


@cache
def _stamp(file: str) -> int:
    return zlib.crc32(Path(file).read_bytes())


class _SaysWhyItWaits(event.Listener):  # type: ignore[misc]
    has_spoken = False

    def on_start(self, compiling: Any) -> None:
        if not self.has_spoken and any(each is compiling.data["dispatcher"] for each in KERNELS):
            self.has_spoken = True
            logging.getLogger("gaslmp").warning(_NOTICE)

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _SaysWhyItWaits())
