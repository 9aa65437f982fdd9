"""The network as points and lines, for the page's map and for print alike."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from gaslmp.case.schema import ARC_TABLES
from gaslmp.report import auto_layout, words
from gaslmp.tables.resolved import Floats, Indices, Resolved

# How far along its pipe a compressor on the pipe's end is drawn.
_NEAR_THE_END = 0.22


class Spot(NamedTuple):
    """A place on the line between two nodes, which are numbered as the case lists them."""

    start: int
    end: int
    along: float = 0.5
    lane: float = 0.0
    """How far to the left the line bows, to clear others between the same nodes."""


class DrawnArc(NamedTuple):
    table: str
    row: int
    """As the case lists its table, and so as the result does."""
    spot: Spot


@dataclass(frozen=True)
class Sketch:
    points: Floats
    """One for each node, with north up, from 0 to 1 on the longer side."""
    caption: str
    """Says which positions are not the case's own."""
    arcs: tuple[DrawnArc, ...]
    spots: dict[tuple[str, str], Spot]
    """Of every element and order, by table and id."""


def sketch(case: Resolved) -> Sketch:
    order = case["nodes"].input_order
    number = np.argsort(order)
    arcs = _arcs(case, number)
    spots = {("nodes", id): Spot(n, n) for n, id in enumerate(case["nodes"].ids[order])}
    for name in (name for name in case.tables if name not in ("nodes", "decisions", *ARC_TABLES)):
        at = zip(case[name].ids, number[case[name].links["node"]].tolist(), strict=True)
        spots |= {(name, id): Spot(node, node) for id, node in at}
    for table, row, spot in arcs:
        spots[table, case[table].ids[case[table].input_order[row]]] = spot
    spots |= _compressors_on_pipes(case, spots)
    ends = order[np.array([arc.spot[:2] for arc in arcs], dtype=np.intp).reshape(-1, 2)]
    points, caption = _positions(case, auto_layout.adjacency(len(order), *ends.T))
    return Sketch(points[order], caption, arcs, spots)


def _arcs(case: Resolved, number: Indices) -> tuple[DrawnArc, ...]:
    between: dict[frozenset[int], list[DrawnArc]] = defaultdict(list)
    for name in ARC_TABLES:
        table = case[name]
        ends = np.column_stack([table.links["from"], table.links["to"]])[table.input_order]
        for row in np.flatnonzero((ends >= 0).all(axis=1)).tolist():
            start, end = number[ends[row]].tolist()
            between[frozenset((start, end))].append(DrawnArc(name, row, Spot(start, end)))
    return tuple(
        _in_lane(arc, place - (len(parallel) - 1) / 2)
        for parallel in between.values()
        for place, arc in enumerate(parallel)
    )


def _in_lane(arc: DrawnArc, lane: float) -> DrawnArc:
    spot = arc.spot
    return arc._replace(spot=spot._replace(lane=lane if spot.start < spot.end else -lane))


def _compressors_on_pipes(
    case: Resolved, spots: dict[tuple[str, str], Spot]
) -> dict[tuple[str, str], Spot]:
    compressors, pipes, placed = case["compressors"], case["pipes"], {}
    for row in np.flatnonzero(compressors.links["pipe"] >= 0):
        pipe = compressors.links["pipe"][row]
        at_start = compressors.links["node"][row] == pipes.links["from"][pipe]
        along = _NEAR_THE_END if at_start else 1 - _NEAR_THE_END
        spot = spots["pipes", pipes.ids[pipe]]._replace(along=along)
        placed["compressors", compressors.ids[row]] = spot
    return placed


def _positions(case: Resolved, graph: sparse.csr_array) -> tuple[Floats, str]:
    points = _stated_positions(case)
    missing = np.isnan(points).any(axis=1)
    if 2 * missing.sum() > len(points) or not np.ptp(points[~missing], axis=0).any():
        return _fitted(auto_layout.arrange(graph)), "The layout is schematic, and not to scale."
    remarks = []
    if missing.any():
        points = _among_neighbours(points, graph)
        remarks.append(f"Placed by their neighbours: {words.counted(int(missing.sum()), 'node')}.")
    points, links = _fitted(points), case["compressors"].links
    stations = np.column_stack([links["from"], links["to"]])[links["pipe"] < 0]
    parted = auto_layout.parted(points, stations, gap=min(0.05, 2 / len(points)))
    if (parted != points).any():
        remarks.append("Close nodes are drawn apart.")
    return _fitted(parted), " ".join(remarks)


def _stated_positions(case: Resolved) -> Floats:
    """By whichever pair of columns more nodes fill."""
    x, y, lon, lat = (case["nodes"][name][0] for name in ("x", "y", "lon", "lat"))
    if np.isfinite(x + y).sum() >= np.isfinite(lon + lat).sum():
        return np.column_stack([x, y])
    return np.column_stack([lon * np.cos(np.radians(np.nanmean(lat))), lat])


def _among_neighbours(points: Floats, graph: sparse.csr_array) -> Floats:
    """Each node without a position at the mean of its neighbours, or else in a corner."""
    missing, known = (np.flatnonzero(np.isnan(points.sum(axis=1)) == it) for it in (True, False))
    corner, rows = points[known].min(axis=0), graph[missing]
    laplacian = sparse.diags_array(rows.sum(axis=1) + 1e-9) - rows[:, missing]
    pull = rows[:, known] @ (points[known] - corner)
    placed = points.copy()
    placed[missing] = corner + spsolve(sparse.csc_array(laplacian), pull)
    return placed


def _fitted(points: Floats) -> Floats:
    fitted: Floats = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1.0)
    return fitted
