"""The graph that the market is cleared on. All figures are SI, with shape (steps, arcs)."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from gaslmp.physics.gas_law import GasLaw, evaluated
from gaslmp.tables.resolved import Flags, Floats, Indices, Resolved

Directions = Mapping[tuple[str, int, int], bool]
"""By table, row and step: the flows whose direction is a choice, and if forwards is tried first.

For an order, the choice is between taking gas and going without.
"""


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
class PassiveArcs(Arcs):
    """Arcs with friction, whose flow follows from the pressures at their ends."""

    resistance: Floats
    elevation_factor: Floats
    """e^(s/2), with s as in docs/reference/model.md."""


@dataclass(frozen=True)
class ActiveArcs(Arcs):
    """Arcs without friction, each of which is in one of its allowed modes in each step."""

    in_service: Flags
    allowed: Flags
    """Shape (modes, arcs)."""
    opens_forward: Flags
    opens_backward: Flags
    open_apart: Flags
    """Whether a decision permits the mode OPEN without a working mode that another permits."""
    compresses: Flags
    """Whether working raises the pressure; otherwise it lowers it."""
    ratio_min: Floats
    ratio_max: Floats
    dp_min: Floats
    dp_max: Floats
    closed_dp_max: Floats
    p_in_min: Floats
    p_out_max: Floats
    needs_ratio: Flags
    """Whether its element has a law of its own in the ratio."""
    burns_gas: Flags
    """Whether working takes fuel."""
    fuel_node: Indices
    """−1 for the suction side."""
    site: Indices
    """The node that stands for `end` when gas is drawn or electricity bought there."""
    bus: Indices
    """Where an electric drive draws its power from the grid, or −1."""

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
    segment: Indices
    """The segment that starts at the point, or −1 at the pipe's end."""
    linepack_coefficient: Floats
    """Mass held at the point for each unit of the gas law's `density`."""


@dataclass(frozen=True)
class Traders:
    """What may trade, as a merit order sees it. Figures broadcast to (steps, traders)."""

    node: Indices
    sells: Flags | bool
    price: Floats | float
    least: Floats | float
    most: Floats
    fuel_node: Indices | int = -1
    heat_rate: Floats | float = 0.0
    """For a trader of power, whose `node` is a bus: the gas that it burns, and where."""

    @np.errstate(divide="ignore", invalid="ignore")
    def as_flat_steps(self, slope: Floats) -> list[Traders]:
        """Each sloped trader as steps that grow fourfold, about a usual price."""
        if not slope.any():
            return [self]
        sizes, sense = np.abs(self.price), np.where(self.sells, 1.0, -1.0)
        usual = np.median(sizes[sizes > 0]) if np.any(sizes > 0) else 1.0
        ends = [np.clip(usual * 4.0**k / slope, self.least, self.most) for k in range(-5, 6)]
        steps = [replace(self, most=ends[0])]
        for low, high in pairwise(ends):
            rise, size = np.where(slope > 0, [slope * (low + high) / 2, high - low], 0.0)
            steps.append(replace(self, price=self.price + sense * rise, least=0.0, most=size))
        return steps


@dataclass(frozen=True, eq=False)
class Zones:
    """In a market of several gases: which vertices share a mixture, and where no gas may pass.

    Arrays have a row for each step. Arcs are the passive ones and then the active ones.
    """

    head: Indices
    """For each vertex, the one whose mixture it has. The pure gases are numbered after the
    vertices, and then again for what no gas may enter."""
    frozen: Floats
    """For each dry vertex that is its own head, each gas's share in it. NaN for the others."""
    limited: Flags
    """For each node, whether its limits on quality are written."""
    barred: Flags
    """For each way, forwards and backwards, the arcs that may carry nothing that way."""
    unused: Flags
    """Likewise, those that are taken not to go that way. They may turn by a little."""
    barred_offers: Flags
    barred_storages: Flags
    """For giving and for taking, with a row for each of the market's steps."""
    unused_storages: Flags
    start_weight: Floats
    """The share of an arc's gas that has the gravity of its start. NaN if the flow decides."""

    @property
    def is_own(self) -> Flags:
        """The vertices whose mixtures are solved for."""
        is_head = self.head == np.arange(self.head.shape[1])
        return np.asarray(is_head & np.isnan(self.frozen[..., 0]))


@dataclass(frozen=True)
class Network:
    """Vertices are the case's nodes, in order, and then the points inside its elements."""

    case: Resolved
    home: Indices
    """For each vertex, a node at or next to it."""
    passive: PassiveArcs
    active: ActiveArcs
    layout: PipeLayout
    discharge: Indices
    """For each compressor of the case, its vertex inside a pipe, or −1."""
    traders: Sequence[Traders]
    power_traders: Sequence[Traders]
    sources: Flags
    """For each step and vertex, whether gas may enter there."""
    remote_fuel: Mapping[str, Indices]
    """By table, for each step and row: a node without whose gas the row carries none, or −1."""
    gas_law: GasLaw
    directions: Directions
    omits_limits: bool
    """Whether some pipes' flow limits were left out as too remote to bind."""
    permitted: Flags | None = None
    """If the modes are held: for each step, active arc and mode, whether it may be taken."""
    extension: Callable[[Any], Any] | None = None
    """Writes more into the `ModelBuilder`, after the elements have. The formulation keeps what it
    returns."""
    zones: Zones | None = None
    """With several gases, those that suit one dispatch. Otherwise the graph alone gives them."""

    @cached_property
    def ends(self) -> Indices:
        """The start and the end of each passive and then each active arc."""
        passive, active = self.passive, self.active
        return np.array(
            [np.append(passive.start, active.start), np.append(passive.end, active.end)]
        )

    @property
    def vertices(self) -> int:
        return len(self.home)

    @property
    def steps(self) -> int:
        return self.case.horizon.steps

    def carrying_rows(self, table: str) -> Indices:
        """For each passive and then each active arc: the row of `table` whose flow it is, or −1.

        An element that has passive arcs is carried by those, and not by its shut-offs.
        """
        passive, active = self.passive, self.active
        rows = np.where(passive.table == table, passive.row, -1)
        is_whole = (active.table == table) & ~np.isin(active.row, rows)
        return np.append(rows, np.where(is_whole, active.row, -1))

    @cached_property
    def stalled(self) -> tuple[Flags, Flags]:
        """The passive arcs that can carry nothing along their arc, and against it.

        These are where one node's highest pressure is exactly the other's lowest. At zero flow a
        passive arc's law has no slope, so its multiplier alone cannot say that no gas passes.
        """
        nodes, passive = self.case["nodes"], self.passive
        inside = np.full((self.steps, self.vertices - len(nodes)), np.nan)
        lowest, highest = (
            np.hstack([np.where(np.isnan(nodes["p_fixed"]), nodes[name], nodes["p_fixed"]), inside])
            for name in ("p_min", "p_max")
        )
        level = (
            (passive.elevation_factor == 1)
            & (passive.resistance > 0)
            & (not self.case.horizon.intraday)
        )
        along, against = (
            level & (np.abs(highest[:, tail] / lowest[:, head] - 1) < 1e-12)
            for tail, head in ((passive.start, passive.end), (passive.end, passive.start))
        )
        return along, against

    @cached_property
    def initial_mass(self) -> Floats | None:
        """The gas at each point of the pipes when the horizon starts; None if it is periodic."""
        layout, state = self.layout, self.case.initial_state
        if state is None:
            return None
        potential = np.empty(len(layout.vertex))
        for row, first, last in zip(
            layout.rows, layout.first_point, layout.last_point, strict=True
        ):
            points, known = slice(first, last + 1), state[row]
            stated = self.gas_law.potential(known.pressure)
            potential[points] = np.interp(layout.position[points], known.position, stated)
        mass, gases = self.point_mass(self.gas_law.pressure(potential)), self.case.gases
        return mass if gases is None else mass / (self.initial_shares @ gases.volume)

    @cached_property
    def initial_shares(self) -> Floats:
        """With several gases, the mixture at each point of the pipes when the horizon starts."""
        layout, state, gases = self.layout, self.case.initial_state, self.case.gases
        assert state is not None and gases is not None
        runs = zip(layout.rows, layout.first_point, layout.last_point + 1, strict=True)
        shares = [state[row].shares(layout.position[first:end], gases) for row, first, end in runs]
        return np.vstack([np.zeros((0, len(gases))), *shares])

    def point_mass(self, pressure: Floats) -> Floats:
        return self.layout.linepack_coefficient * evaluated(self.gas_law.density, pressure)


class NetworkBuilder:
    """The graph while the elements join it."""

    layout: PipeLayout

    def __init__(self, case: Resolved, every_limit: bool) -> None:
        self.case, self.every_limit, self.omits_limits = case, every_limit, False
        self.gas_law = GasLaw(case.gas.sound_speed, *case.inverse_z)
        self.home: Indices = np.arange(len(case["nodes"]))
        self.pipe_ends = {side: case["pipes"].links[side].copy() for side in ("from", "to")}
        self.discharge: Indices = np.full(len(case["compressors"]), -1)
        self.passive: list[PassiveArcs] = []
        self.active: list[ActiveArcs] = []
        self.traders: list[Traders] = []
        self.power_traders: list[Traders] = []
        self.remote_fuel: dict[str, Indices] = {}
        self.directions: dict[tuple[str, int, int], bool] = {}
        self._sources: list[tuple[Indices, Flags]] = []

    def add_vertices(self, beside: Indices) -> Indices:
        """New vertices inside elements, each next to a vertex that exists."""
        first = len(self.home)
        self.home = np.concatenate([self.home, self.home[beside]])
        return np.arange(first, len(self.home))

    def add_sources(self, vertices: Indices, when: Flags) -> None:
        """Gas may enter at these vertices. Only what it can reach from one has a price."""
        self._sources.append((vertices, when))

    def finish(self) -> Network:
        sources = np.zeros((self.case.horizon.steps, len(self.home)), dtype=bool)
        for vertices, when in self._sources:
            np.logical_or.at(sources.T, vertices, when.T)
        arcs = PassiveArcs.joined(self.passive), ActiveArcs.joined(self.active)
        parts = self.case, self.home, *arcs, self.layout, self.discharge
        gas = self.traders, self.power_traders, sources, self.remote_fuel, self.gas_law
        return Network(*parts, *gas, self.directions, self.omits_limits)
