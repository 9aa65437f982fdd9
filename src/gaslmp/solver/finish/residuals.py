"""How far a point is from meeting the KKT conditions, measured as an audit measures it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.compiled import kernel
from gaslmp.solver.core.evaluation import (
    Derivatives,
    Structure,
    peak,
    residual,
    term_derivatives,
    transposed_product,
)
from gaslmp.solver.core.tolerances import NEARLY_EXACT, PINNED


class Residuals(NamedTuple):
    """A point, the active set that its reduced costs imply, and its errors."""

    x: Floats
    y: Floats
    side: NDArray[np.int8]
    derivatives: Derivatives
    rows: Floats
    reduced_costs: Floats
    cost_sizes: Floats
    """What each reduced cost is judged against: a usual price, and the terms that cancel in it."""
    primal: float
    """The largest residual of a row, as a share of that row's size."""
    dual: float
    """The largest reduced cost of a free variable, as a share of its size."""


@kernel
def residuals(
    structure: Structure,
    objective: tuple[Floats, Floats],
    bounds: tuple[Floats, Floats],
    sizes: tuple[Floats, Floats],
    x: Floats,
    y: Floats,
) -> Residuals:
    """A variable is held if it is at a bound and its reduced cost has the sign for that bound."""
    (cost, curvature), (lower, upper), (row_size, cost_size) = objective, bounds, sizes
    slopes, second = term_derivatives(structure.terms, x, 0.0)
    reduced, size, weights = transposed_product(structure, y, slopes)
    side, dual = np.zeros(len(x), np.int8), np.zeros(len(x))
    for j in range(len(x)):
        size[j] = size[j] / 2 + cost_size[j]
        reduced[j] += cost[j] + curvature[j] * x[j]
        if upper[j] - lower[j] <= PINNED:
            side[j] = 1 if reduced[j] < 0 else -1
        elif x[j] <= lower[j] and reduced[j] > -NEARLY_EXACT * size[j]:
            side[j] = -1
        elif x[j] >= upper[j] and reduced[j] < NEARLY_EXACT * size[j]:
            side[j] = 1
        else:
            dual[j] = reduced[j] / size[j]
    rows, primal = residual(structure, x, 0.0), np.empty(len(y))
    for i in range(len(y)):
        primal[i] = rows[i] / row_size[i]
    derivatives = Derivatives(slopes, second, weights)
    return Residuals(x, y, side, derivatives, rows, reduced, size, peak(primal), peak(dual))


@kernel
def snapped(
    x: Floats, bounds: tuple[Floats, Floats], size: Floats, flows: Indices, flow: float, gap: float
) -> Floats:
    """The point with flows below `flow` at zero, and variables within `gap` of a bound on it."""
    x, (lower, upper) = x.copy(), bounds
    for j in flows:
        x[j] *= abs(x[j]) >= flow * size[j]
    for j in range(len(x)):
        if x[j] < lower[j] + gap * size[j] or x[j] > upper[j] - gap * size[j]:
            x[j] = lower[j] if x[j] - lower[j] < upper[j] - x[j] else upper[j]
        x[j] += 0.0  # A zero has no sign.
    return x
