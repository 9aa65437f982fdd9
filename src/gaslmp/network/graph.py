"""The graph that the market is cleared on. All figures are SI, with shape (steps, arcs)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from enum import IntEnum
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from gaslmp.case.resolved import Flags, Floats, Indices, Resolved


class Mode(IntEnum):
    FORWARD = 0
    """Working on gas that flows from `start` to `end`."""
    BACKWARD = 1
    OPEN = 2
    """Equal pressures: an open valve, a short pipe or a bypass."""
    CLOSED = 3


@dataclass(frozen=True)
class Arcs:
    table: NDArray[np.str_]
    row: Indices
    """With `table`, the element of the case that the arc is, or is a part of."""
    start: Indices
    end: Indices
    sign: Floats
    """−1 where the arc runs against its element's stated direction."""
    flow_min: Floats
    flow_max: Floats
    """As the element states them, in its own direction."""

    def __len__(self) -> int:
        return len(self.row)

    def elements(self) -> Iterator[tuple[str, int]]:
        return zip(self.table.tolist(), self.row.tolist(), strict=True)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        filled = [part for part in parts if len(part)] or parts[:1]
        if len(filled) == 1:
            return filled[0]
        columns: dict[str, Any] = {
            field.name: np.concatenate([getattr(part, field.name) for part in filled], axis=-1)
            for field in fields(cls)
        }
        return cls(**columns)


@dataclass(frozen=True)
class Conduits(Arcs):
    """Arcs with friction: p_start²/tilt − p_end²·tilt = resistance·φ|φ|.

    This is the law of docs/model.md times `tilt` = e^(s/2), which makes it the same from
    either end.
    """

    resistance: Floats
    tilt: Floats


@dataclass(frozen=True)
class Devices(Arcs):
    """Arcs without friction, each in one of its allowed modes for the whole horizon."""

    in_service: Flags
    allowed: Flags
    """Shape (modes, arcs)."""
    opens_forward: Flags
    opens_backward: Flags
    compresses: Flags
    """Whether working raises the pressure; otherwise it lowers it."""
    ratio_min: Floats
    ratio_max: Floats
    dp_min: Floats
    dp_max: Floats
    closed_dp_max: Floats
    p_in_min: Floats
    p_out_max: Floats
    power_max: Floats
    power_coefficient: Floats
    fuel_rate: Floats
    fuel_node: Indices
    """−1 for the suction side."""
    electric: Flags
    site: Indices
    """The node that stands for `end` when gas is drawn or electricity bought there."""

    def directions(self) -> tuple[Flags, Flags]:
        """Whether gas may pass forwards, and backwards, in each mode. Shape (modes, arcs)."""
        forward, backward = np.zeros((2, *self.allowed.shape), dtype=bool)
        forward[Mode.FORWARD], forward[Mode.OPEN] = True, self.opens_forward
        backward[Mode.BACKWARD], backward[Mode.OPEN] = True, self.opens_backward
        return forward, backward


@dataclass(frozen=True)
class PipeLayout:
    """Where the pipes that are ever in service lie in the graph."""

    pieces: Indices
    """How many segments each pipe of the case has."""
    rows: Indices
    from_vertex: Indices
    to_vertex: Indices
    """The pipe's own ends, which lie behind any compressor or shut-off."""
    first_point: Indices
    last_point: Indices
    """The pipe's run of entries in the arrays below, from `from` to `to`."""
    pipe: Indices
    position: Floats
    vertex: Indices
    conduit: Indices
    """The segment that starts at the point, or −1 at the pipe's end."""
    holding: Floats
    """Mass held at the point for each pascal."""


@dataclass(frozen=True)
class Network:
    """Vertices are the case's nodes, in order, and then the points inside its elements."""

    case: Resolved
    home: Indices
    """For each vertex, a node at or next to it."""
    conduits: Conduits
    devices: Devices
    layout: PipeLayout
    discharge: Indices
    """For each compressor of the case, its vertex inside a pipe, or −1."""
    omits_limits: bool
    """Whether some pipes' flow limits were left out as too remote to bind."""

    @property
    def vertices(self) -> int:
        return len(self.home)

    @property
    def steps(self) -> int:
        return self.case.horizon.steps

    @cached_property
    def stalled(self) -> tuple[Flags, Flags]:
        """The conduits that can carry nothing along their arc, and against it.

        These are where one node's highest pressure is exactly the other's lowest. At zero flow a
        conduit's law has no slope, so its multiplier alone cannot say that no gas passes.
        """
        nodes, conduits = self.case["nodes"], self.conduits
        inside = np.full((self.steps, self.vertices - len(nodes)), np.nan)
        lowest, highest = (
            np.hstack([np.where(np.isnan(nodes["p_fixed"]), nodes[name], nodes["p_fixed"]), inside])
            for name in ("p_min", "p_max")
        )
        level = (conduits.tilt == 1) & (conduits.resistance > 0) & (not self.case.horizon.intraday)
        along, against = (
            level & (np.abs(highest[:, tail] / lowest[:, head] - 1) < 1e-12)
            for tail, head in ((conduits.start, conduits.end), (conduits.end, conduits.start))
        )
        return along, against

    @cached_property
    def initial_mass(self) -> Floats | None:
        """The gas at each point of the pipes when the horizon starts; None if it is periodic."""
        layout, state = self.layout, self.case.initial_state
        if state is None:
            return None
        squared = np.empty(len(layout.vertex))
        for row, first, last in zip(
            layout.rows, layout.first_point, layout.last_point, strict=True
        ):
            points, known = slice(first, last + 1), state[row]
            squared[points] = np.interp(layout.position[points], known.position, known.pressure**2)
        return layout.holding * np.sqrt(squared)


class Vertices:
    """Hands out the vertices that lie inside elements."""

    def __init__(self, nodes: int) -> None:
        self.home: Indices = np.arange(nodes)

    def add(self, beside: Indices) -> Indices:
        first = len(self.home)
        self.home = np.concatenate([self.home, self.home[beside]])
        return np.arange(first, len(self.home))
