"""The gas that a point of a pipe takes up, from the Butcher tableau of the case's scheme.

gas at stage i = gas at the start + h · Σⱼ a[i, j] · inflow at stage j
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from gaslmp.tables.resolved import Resolved

_BACKWARD_EULER = np.array([[1.0]])
_RADAU_IIA = np.array([[5 / 12, -1 / 12], [3 / 4, 1 / 4]])


def inflow_rates(case: Resolved) -> sparse.csr_array:
    """Each substep's inflow, for a unit of gas at the horizon's start and in each substep."""
    tableau = _BACKWARD_EULER if case.mesh is None else _RADAU_IIA
    stages, inverse = len(tableau), np.linalg.inv(tableau)
    block = np.hstack([-inverse.sum(axis=1, keepdims=True), inverse])
    # A stage's flows count for its weight in the last row, so each one gives the length h.
    length = case.horizon.seconds.reshape(-1, stages) / tableau[-1]
    first = stages * np.arange(len(length))[:, None, None]
    row, column = np.broadcast_arrays(
        first + np.arange(stages)[:, None], first + np.arange(stages + 1)
    )
    entries = block / length[:, :, None]
    return sparse.csr_array((entries.ravel(), (row.ravel(), column.ravel())))


def without_start(rates: sparse.csr_array, is_periodic: bool) -> sparse.csr_array:
    """Without the column of the start, which in a periodic horizon is the last substep."""
    steps = rates.shape[0]
    start = sparse.csr_array(([float(is_periodic)], ([0], [steps - 1])), shape=(steps + 1, steps))
    return sparse.csr_array(rates @ (sparse.eye_array(steps + 1, steps, k=-1) + start))
