"""Linear systems on the network's vertices, with many right sides."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from gaslmp.solver.core.arrays import Floats, Indices, sum_at
from gaslmp.solver.core.policy import solves_densely


def solve_sparse(rows: Indices, columns: Indices, entries: Floats, right: Floats) -> Floats:
    """Entries in the same place add up."""
    size, used = len(right), right.any(axis=0)
    if solves_densely(size):
        matrix = sum_at(rows * size + columns, entries, size * size).reshape(size, size)
        return np.asarray(np.linalg.solve(matrix, right), dtype=float)
    from scipy.sparse.linalg import splu

    found = np.zeros(right.shape)
    factors = splu(sparse.csc_array((entries, (rows, columns)), (size, size)))
    found[:, used] = factors.solve(right[:, used])
    return found
