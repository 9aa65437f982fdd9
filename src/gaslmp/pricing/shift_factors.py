"""Sums the arcs' rises in price along the way that a marginal unit of gas travels."""

from __future__ import annotations

import numpy as np

from gaslmp.pricing.linear_systems import solve_sparse
from gaslmp.pricing.tracing import StepArcs
from gaslmp.solver.core.arrays import sum_at
from gaslmp.solver.core.graphs import components
from gaslmp.tables.resolved import Floats, Indices


def sum_from_references(arcs: StepArcs, rises: Floats, ranked: Indices) -> tuple[Floats, Indices]:
    """Each vertex's sums, and its reference: the first of `ranked` on its island.

    The sums are the potentials of a network of conductances that the rises drive.
    """
    start, end = arcs.start[arcs.passing], arcs.end[arcs.passing]
    island = components(arcs.vertices, start, end)
    reference = ranked[np.unique(island[ranked], return_index=True)[1]][island]
    conductance = _conductances(arcs.drag[arcs.passing])
    return driven_potentials(start, end, conductance, rises[arcs.passing], reference), reference


def driven_potentials(
    start: Indices, end: Indices, conductance: Floats, rises: Floats, reference: Indices
) -> Floats:
    """At each vertex, against its reference, for each column of the arcs' rises."""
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


def _conductances(drag: Floats) -> Floats:
    """1 / (2β|φ|), kept within bounds so that arcs without friction do not ruin the system."""
    rubbing = drag[drag > 0]
    usual = float(np.median(rubbing)) if len(rubbing) else 1.0
    return 1.0 / np.clip(drag / usual, 1e-3, 1e3)
