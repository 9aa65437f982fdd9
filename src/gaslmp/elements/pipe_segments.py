"""Pipes cut into segments: one passive arc for each, and a point at each of their ends."""

from __future__ import annotations

import numpy as np

from gaslmp.model.network import NetworkBuilder, PassiveArcs, PipeLayout
from gaslmp.physics.gas_law import area
from gaslmp.tables.resolved import Flags, Floats, Indices


def pipe_resistance(graph: NetworkBuilder, rows: Indices) -> Floats:
    """β = a²·friction·length / (diameter·area²)."""
    pipes = graph.case["pipes"]
    diameter = pipes["diameter"][:, rows]
    drag = pipes["friction"][:, rows] * pipes["length"][:, rows] / diameter
    return graph.gas_law.resistance(drag, diameter)


def cut_pipes(graph: NetworkBuilder, rows: Indices) -> None:
    """Add the segments of these pipes to the graph.

    They run from a pipe's lower-numbered node to its higher, so that no figure can depend on the
    way the pipe was drawn.
    """
    case, pipes = graph.case, graph.case["pipes"]
    from_vertex, to_vertex = graph.pipe_ends["from"][rows], graph.pipe_ends["to"][rows]
    length, pieces = pipes["length"][0, rows], case.segment_counts[rows]
    flipped = pipes.links["from"][rows] > pipes.links["to"][rows]

    last_point = np.cumsum(pieces + 1) - 1
    first_point = last_point - pieces
    owner = np.repeat(np.arange(len(rows)), pieces + 1)
    place = np.arange(len(owner)) - first_point[owner]
    along = np.where(flipped[owner], pieces[owner] - place, place)

    low_end = np.where(flipped, to_vertex, from_vertex)
    inner = graph.add_vertices(np.repeat(low_end, pieces - 1))
    first_inner = (inner[0] if len(inner) else 0) + np.cumsum(pieces - 1) - (pieces - 1)
    vertex = first_inner[owner] + along - 1
    vertex[first_point], vertex[last_point] = from_vertex, to_vertex

    segment = (np.cumsum(pieces) - pieces)[owner] + along - flipped[owner]
    segment[last_point] = -1
    volume = (area(pipes["diameter"][0, rows]) * length / pieces)[owner]
    volume[np.append(first_point, last_point)] /= 2
    graph.layout = PipeLayout(
        pieces=case.segment_counts,
        rows=rows,
        from_vertex=from_vertex,
        to_vertex=to_vertex,
        first_point=first_point,
        last_point=last_point,
        pipe=rows[owner],
        position=place / pieces[owner],
        vertex=vertex,
        segment=segment,
        linepack_coefficient=graph.gas_law.linepack_coefficient(volume),
    )
    # The layout numbers the segments from zero.
    graph.passive.insert(0, _segments(graph, pieces, flipped))


def _segments(graph: NetworkBuilder, pieces: Indices, flipped: Flags) -> PassiveArcs:
    case, layout, pipes = graph.case, graph.layout, graph.case["pipes"]
    point = np.flatnonzero(layout.segment >= 0)
    point = point[np.argsort(layout.segment[point])]
    owner = np.repeat(np.arange(len(pieces)), pieces)
    rows, back = layout.rows[owner], flipped[owner]
    sign = np.where(back, -1.0, 1.0)
    height = case["nodes"]["elevation"]
    rise = height[:, pipes.links["to"][rows]] - height[:, pipes.links["from"][rows]]
    half_s = graph.gas_law.log_elevation_factor(sign * rise / pieces[owner])
    stretch = np.divide(np.sinh(half_s), half_s, out=np.ones_like(half_s), where=half_s != 0)
    # Over time a pipe's flow limits hold at its ends, where shut-offs carry them.
    unlimited = np.inf if case.horizon.intraday else 0.0
    return PassiveArcs(
        table=np.full(len(rows), "pipes"),
        row=rows,
        start=layout.vertex[point + back],
        end=layout.vertex[point + ~back],
        sign=sign,
        flow_min=pipes["flow_min"][:, rows] - unlimited,
        flow_max=pipes["flow_max"][:, rows] + unlimited,
        resistance=pipe_resistance(graph, rows) / pieces[owner] * stretch,
        elevation_factor=np.exp(half_s),
    )
