"""Sums the arcs' rises in price along the way that a marginal unit of gas travels."""

from __future__ import annotations

import numpy as np

from gaslmp.pricing.linear_systems import solve_sparse
from gaslmp.solver.core.arrays import sum_at
from gaslmp.tables.resolved import Flags, Floats, Indices


def driven_potentials(
    start: Indices, end: Indices, conductance: Floats, rises: Floats, reference: Indices
) -> Floats:
    """At each vertex, against its reference, for each column of the arcs' rises.

    These are the potentials of a network of conductances that the rises drive.
    """
    count, every = len(reference), np.arange(len(reference))
    driving = np.zeros((count, rises.shape[1]))
    if not rises.any():
        return driving
    total = sum_at(start, conductance, count) + sum_at(end, conductance, count)
    # Currents sum to zero on each island, so a leak at its reference carries none.
    total += np.maximum(np.abs(total), 1.0) * (reference == every)
    places = np.concatenate([start, end, every]), np.concatenate([end, start, every])
    currents = conductance[:, None] * rises
    np.add.at(driving, end, currents)
    np.subtract.at(driving, start, currents)
    potential = solve_sparse(*places, np.concatenate([-conductance, -conductance, total]), driving)
    return np.asarray(potential - potential[reference])


def conductances(drag: Floats, passing: Flags) -> Floats:
    """1 / (2β|φ|), kept near each step's median so that arcs without friction ruin no system."""
    rubs = passing & (drag > 0)
    ordered = np.sort(np.column_stack([np.where(rubs, drag, np.inf), np.full(len(drag), np.inf)]))
    count, steps = rubs.sum(axis=1), np.arange(len(drag))
    median = (ordered[steps, (count - 1) // 2] + ordered[steps, count // 2]) / 2
    return np.asarray(passing / np.clip(drag / np.where(count, median, 1.0)[:, None], 1e-3, 1e3))
