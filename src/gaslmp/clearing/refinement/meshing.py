"""A finer mesh, with more substeps and segments where a solution is least resolved.

What a scheme misses is how prices and pressures bend between its points. Prices bend most where a
limit on a pressure is touched within a step, and pressures just after the orders change.
"""

from __future__ import annotations

from bisect import bisect_right

import numpy as np

from gaslmp.model.formulation import Formulation
from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.program import Point
from gaslmp.tables.mesh import Mesh
from gaslmp.tables.resolved import Resolved

_PRICE_PER_PRESSURE = 5.0
"""An error in a pressure is taken to move a price by this many times its share."""
_SEGMENT_WEIGHT = 0.4
"""What a bend along a segment counts for, beside one between substeps."""
_MOST_PARTS = 4
"""A pair of substeps or a segment is cut into at most so many at once."""
_ALLOWED_BENDS = 2.0 ** -np.arange(0, 24, 1 / 8)
"""Those to choose from: far enough apart that rounding decides nothing, down to a solve's error."""


def size_of(case: Resolved, mesh: Mesh | None = None) -> int:
    """Substeps times segments and nodes: the case's own, or those that it would have on a mesh."""
    steps = case.substep_counts.sum() if mesh is None else 2 * len(mesh.step)
    segments = case.segment_counts if mesh is None else mesh.segments
    return int(steps * (segments.sum() + len(case["nodes"])))


def finer_mesh(formulation: Formulation, point: Point, growth: float) -> Mesh:
    """The finest mesh of at most `growth` times the size, or else the least one in pairs."""
    case, bends = formulation.network.case, _Bends(formulation, point)
    mesh = case.mesh or _in_pairs(case)
    in_time, in_space = bends.of_pairs(mesh), bends.of_segments()

    def cut(allowed: float) -> Mesh:
        pairs, parts = _parts(in_time / allowed), _parts(in_space / allowed)
        step, share = np.repeat(mesh.step, pairs), np.repeat(mesh.share / pairs, pairs)
        return Mesh(step, share, parts * mesh.segments, case.mesh)

    allowed = [np.inf, *_ALLOWED_BENDS]
    most = growth * size_of(case)
    fitting = bisect_right(allowed, most, lo=1, key=lambda each: size_of(case, cut(each)))
    return cut(allowed[fitting - 1])


def _parts(excess: Floats) -> Indices:
    """A bend falls with the square of the spacing."""
    return np.asarray(np.clip(np.ceil(np.sqrt(excess)), 1, _MOST_PARTS).astype(np.intp))


def _in_pairs(case: Resolved) -> Mesh:
    pairs = (case.substep_counts + 1) // 2
    step = np.repeat(np.arange(len(pairs)), pairs)
    return Mesh(step, 1 / pairs[step], case.segment_counts)


class _Bends:
    """Guesses at the error in a step's price, as a share, from figures at the pipes' ends."""

    def __init__(self, formulation: Formulation, point: Point) -> None:
        network, values = formulation.network, formulation.values(point.x)
        self._network, self._case = network, network.case
        self._pressure = network.gas_law.pressure(values[formulation.potential])
        self._flow = np.abs(values[formulation.passive.flow])
        self._ends = ends = np.array([network.layout.from_vertex, network.layout.to_vertex])
        price = (point.y[formulation.balance] * formulation.price_per_multiplier)[:, ends]
        usual = max(float(np.median(np.abs(price))), 1e-3 * formulation.usual_price)
        shares = np.arcsinh(price / usual), _PRICE_PER_PRESSURE * np.log(self._pressure[:, ends])
        self._rise = shares - np.roll(shares, 1, axis=1)
        """Of the price and of the pressure since the last substep. Shape (2, steps, 2, pipes)."""

    def of_pairs(self, mesh: Mesh) -> Floats:
        """The most by which any of a pair's substeps is off the line between its neighbours."""
        case, rise, seconds = self._case, self._rise, self._case.horizon.seconds
        since = np.diff(case.pressure_times, prepend=0.0)[:, None, None]
        until = np.roll(since, -1, axis=0)
        bend = np.abs(rise * until - np.roll(rise, -1, axis=1) * since) / (since + until)
        ends = np.cumsum(mesh.share * case.market.horizon.seconds[mesh.step])
        pair, most = np.searchsorted(ends, np.cumsum(seconds) - seconds / 2), np.zeros(len(ends))
        np.maximum.at(most, pair, bend.sum(axis=0).max(axis=(1, 2)))
        return most * mesh.share

    def of_segments(self) -> Floats:
        """For each pipe: what changes while a segment settles, and the curve of its steady fall."""
        network, case, layout = self._network, self._case, self._network.layout
        first, last = layout.segment[layout.first_point], layout.segment[layout.last_point - 1]
        flow = np.maximum(self._flow[:, first], self._flow[:, last])
        lowest = self._pressure[:, self._ends].min(axis=1)
        fall_per_flow = network.passive.resistance[:, first] * flow / lowest**2
        mass = 2 * network.point_mass(self._pressure[:, layout.vertex])[:, layout.first_point]
        change = np.abs(self._rise).sum(axis=0).max(axis=1) / case.horizon.seconds[:, None]
        bend = fall_per_flow * mass * change + _PRICE_PER_PRESSURE * (fall_per_flow * flow / 2) ** 2
        by_pipe = np.zeros(len(layout.pieces))
        by_pipe[layout.rows] = _SEGMENT_WEIGHT * case.step_means(bend).max(axis=0)
        return by_pipe
