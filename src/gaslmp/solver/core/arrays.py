"""The kinds of array that the solver works with, and a few small functions on them."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


def largest(values: Floats) -> float:
    return float(np.abs(values).max(initial=0.0))


def sum_at(places: Indices, values: NDArray[Any], size: int) -> Floats:
    """The sum of the values that fall on each place."""
    return np.bincount(places, values, size).astype(np.float64, copy=False)


def probes(size: int, count: int) -> Floats:
    """Fixed vectors in general position."""
    return _probes(size, count).copy()


@lru_cache(maxsize=8)
def _probes(size: int, count: int) -> Floats:
    return np.random.default_rng(0).uniform(-1.0, 1.0, (count, size))


def row_entries(pointers: NDArray[Any], rows: Indices) -> tuple[Indices, Indices]:
    """Each entry of these rows of a CSR matrix: which of them it is in, and where it is stored."""
    lengths = pointers[rows + 1] - pointers[rows]
    place = np.repeat(np.arange(len(rows)), lengths)
    return place, np.arange(len(place)) + (pointers[rows] + lengths - np.cumsum(lengths))[place]
