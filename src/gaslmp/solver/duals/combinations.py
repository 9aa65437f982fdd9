"""How far sums of multipliers can move within the set of those that are valid."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from gaslmp.solver.core.arrays import Floats, probes
from gaslmp.solver.core.policy import Policy
from gaslmp.solver.duals.multiplier_set import MultiplierSet, extents

_PROBES = 3
_REGULARISATION = 1e-12
"""It lets dependent conditions be factorised."""
_MOVES = 1e-7
"""What a projection may leave of a sum that cannot move."""


def combination_ranges(
    multiplier_set: MultiplierSet | None, y: Floats, weights: sparse.csr_array, policy: Policy
) -> Floats:
    """How far each row of `weights` times `y` can fall, and rise. An unknown end is infinite."""
    room = np.zeros((2, weights.shape[0]))
    if multiplier_set is None:
        return room
    weights, matrix = sparse.csr_array(weights[:, multiplier_set.rows]), multiplier_set.matrix
    directions = weights @ _null_vectors(
        sparse.csr_array(matrix[multiplier_set.floor == multiplier_set.ceiling])
    )
    moves = np.flatnonzero(np.abs(directions).max(axis=1) > _MOVES)
    room[:, moves] = [[-np.inf], [np.inf]]
    if not 0 < len(moves) * (matrix.nnz + weights[moves].nnz) <= policy.combination_work:
        return room
    # Each sum becomes one more multiplier, tied to the others by one more condition.
    sums, none = weights[moves], np.zeros(len(moves))
    own = np.append(y[multiplier_set.rows], sums @ y[multiplier_set.rows])
    ties = -sparse.eye_array(matrix.shape[0] + len(moves), len(moves), k=-matrix.shape[0])
    wider = MultiplierSet(
        np.arange(len(own)),
        np.append(multiplier_set.columns, none.astype(np.intp)),
        sparse.csr_array(sparse.hstack([sparse.vstack([matrix, sums]), ties])),
        *(
            np.append(each, none)
            for each in (multiplier_set.rest, multiplier_set.floor, multiplier_set.ceiling)
        ),
    )
    columns = np.arange(len(own))[-len(moves) :]
    ends = (
        np.array(extents(wider, own, columns, directions[moves].T, policy.ranges_one_by_one))
        - own[columns]
    )
    room[:, moves] = np.where(np.isnan(ends), room[:, moves], ends)
    return room


def _null_vectors(conditions: sparse.csr_array) -> Floats:
    """Probes, projected on what meets these conditions, in columns."""
    from scipy.sparse.linalg import splu  # Its import would slow every start.

    count, size = conditions.shape
    slight = -_REGULARISATION * sparse.eye_array(count)
    factors = splu(
        sparse.csc_array(
            sparse.bmat([[sparse.eye_array(size), conditions.T], [conditions, slight]])
        )
    )
    found = np.pad(probes(size, _PROBES).T, ((0, count), (0, 0)))
    for _ in range(2):
        found = np.pad(factors.solve(found)[:size], ((0, count), (0, 0)))
    return np.asarray(found[:size])
