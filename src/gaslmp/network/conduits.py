"""Pipes, cut into segments, and resistors with drag, restated as conduits."""

from __future__ import annotations

import numpy as np

from gaslmp.case.resolved import GRAVITY, Floats, Indices, Resolved
from gaslmp.network.graph import Conduits, PipeLayout, Vertices


def pipe_resistance(case: Resolved, rows: Indices) -> Floats:
    """β = a²·friction·length / (diameter·area²)."""
    pipes = case["pipes"]
    diameter = pipes["diameter"][:, rows]
    drag = pipes["friction"][:, rows] * pipes["length"][:, rows] / diameter
    return _resistance(case, drag, diameter)


def _area(diameter: Floats) -> Floats:
    return np.pi * diameter**2 / 4


def _resistance(case: Resolved, drag: Floats, diameter: Floats) -> Floats:
    return drag * (case.gas.sound_speed / _area(diameter)) ** 2


def cut_pipes(
    case: Resolved, rows: Indices, from_vertex: Indices, to_vertex: Indices, vertices: Vertices
) -> tuple[Conduits, PipeLayout]:
    """One conduit a segment, and one segment a pipe in a steady market.

    Conduits run from a pipe's lower-numbered node to its higher, so that no figure can depend
    on the way the pipe was drawn.
    """
    pipes = case["pipes"]
    needed = np.ceil(pipes["length"][0] / case.segment_length - 1e-9) * case.horizon.intraday
    all_pieces = np.maximum(needed, 1).astype(np.intp)
    length, pieces = pipes["length"][0, rows], all_pieces[rows]
    flipped = pipes.links["from"][rows] > pipes.links["to"][rows]

    last_point = np.cumsum(pieces + 1) - 1
    first_point = last_point - pieces
    owner = np.repeat(np.arange(len(rows)), pieces + 1)
    place = np.arange(len(owner)) - first_point[owner]
    along = np.where(flipped[owner], pieces[owner] - place, place)

    low_end = np.where(flipped, to_vertex, from_vertex)
    inner = vertices.add(np.repeat(low_end, pieces - 1))
    first_inner = (inner[0] if len(inner) else 0) + np.cumsum(pieces - 1) - (pieces - 1)
    vertex = first_inner[owner] + along - 1
    vertex[first_point], vertex[last_point] = from_vertex, to_vertex

    conduit = (np.cumsum(pieces) - pieces)[owner] + along - flipped[owner]
    conduit[last_point] = -1
    holding = (_area(pipes["diameter"][0, rows]) * length / pieces)[owner] / case.gas.sound_speed**2
    holding[first_point] /= 2
    holding[last_point] /= 2
    layout = PipeLayout(
        pieces=all_pieces,
        rows=rows,
        from_vertex=from_vertex,
        to_vertex=to_vertex,
        first_point=first_point,
        last_point=last_point,
        pipe=rows[owner],
        position=place / pieces[owner],
        vertex=vertex,
        conduit=conduit,
        holding=holding,
    )
    return _segments(case, layout, pieces, flipped), layout


def _segments(case: Resolved, layout: PipeLayout, pieces: Indices, flipped: np.ndarray) -> Conduits:
    pipes = case["pipes"]
    point = np.flatnonzero(layout.conduit >= 0)
    point = point[np.argsort(layout.conduit[point])]
    owner = np.repeat(np.arange(len(pieces)), pieces)
    rows, back = layout.rows[owner], flipped[owner]
    sign = np.where(back, -1.0, 1.0)
    height = case["nodes"]["elevation"]
    rise = height[:, pipes.links["to"][rows]] - height[:, pipes.links["from"][rows]]
    half_s = sign * GRAVITY * rise / pieces[owner] / case.gas.sound_speed**2
    stretch = np.divide(np.sinh(half_s), half_s, out=np.ones_like(half_s), where=half_s != 0)
    # Over time a pipe's flow limits hold at its ends, where shut-offs carry them.
    unlimited = np.inf if case.horizon.intraday else 0.0
    return Conduits(
        table=np.full(len(rows), "pipes"),
        row=rows,
        start=layout.vertex[point + back],
        end=layout.vertex[point + ~back],
        sign=sign,
        flow_min=pipes["flow_min"][:, rows] - unlimited,
        flow_max=pipes["flow_max"][:, rows] + unlimited,
        resistance=pipe_resistance(case, rows) / pieces[owner] * stretch,
        tilt=np.exp(half_s),
    )


def drag_resistors(case: Resolved, rows: Indices, start: Indices) -> Conduits:
    """`start` is the resistor's `from` node, or a vertex behind a shut-off there."""
    table = case["resistors"]
    unlimited = np.where(start == table.links["from"][rows], 0.0, np.inf)
    resistance = _resistance(case, table["drag"][:, rows], table["diameter"][:, rows])
    return Conduits(
        table=np.full(len(rows), "resistors"),
        row=rows,
        start=start,
        end=table.links["to"][rows],
        sign=np.ones(len(rows)),
        flow_min=table["flow_min"][:, rows] - unlimited,
        flow_max=table["flow_max"][:, rows] + unlimited,
        resistance=resistance,
        tilt=np.ones_like(resistance),
    )
