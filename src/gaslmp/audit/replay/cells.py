"""A network as points with short cells between them, in the modes and flows of each substep.

Points are the junctions, and then each pipe's own, from its `from` end to its `to` end.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gaslmp.audit import gas
from gaslmp.audit.kkt import KKTResiduals, ever_in_service, known
from gaslmp.audit.replay.advection import Advection
from gaslmp.audit.replay.transient import Faces, Transient
from gaslmp.tables.gases import Gases
from gaslmp.tables.resolved import GRAVITY, Flags, Floats, Indices

_CELL, _MOST_CELLS = 1e3, 10_000
"""A cell's length in m, which grows in a network that would have more cells than that."""
_FITTING_VOLUME = 1.0
"""In m³, at each end of a resistor, so that a pressure there can follow its law."""
_MIXING_SECONDS = 60.0
"""The longest step in which mixtures are held."""
_OPEN = {"valves": "open", "compressors": "bypass", "regulators": "bypass"}


class Samples(NamedTuple):
    """At even times through a substep, of which the last is its end."""

    seconds: Floats
    pressure: Floats
    """At each point."""
    pipe_flows: Floats
    """Through each pipe's `from` end, and through its `to` end. Shape (2, times, pipes)."""
    shares: Floats | None = None
    """With several gases, each one's share of the energy at each point. NaN where none passes."""


class FineNetwork:
    def __init__(self, cleared: KKTResiduals) -> None:
        self._cleared, self._case, pipes = cleared, cleared.case, cleared.case["pipes"]
        length = np.where(ever_in_service(pipes), pipes["length"][0], 0.0)
        cell = max(_CELL, length.sum() / _MOST_CELLS)
        self._count = np.maximum(np.ceil(length / cell), 2 * self._case.segment_counts).astype(int)
        self._junctions = cleared.pressure.shape[1]
        self._last = self._junctions + np.cumsum(self._count + 1) - 1
        self._first = self._last - self._count
        self._points = self._junctions + int((self._count + 1).sum())
        self._pipe = np.repeat(np.arange(len(pipes)), self._count)
        self._left = np.delete(np.arange(self._points), [*range(self._junctions), *self._last])
        self._area = np.pi * pipes["diameter"][0] ** 2 / 4
        self._length = length / self._count
        halves = np.tile((self._area * self._length / 2)[self._pipe], 2)
        self._volume = np.bincount(np.append(self._left, self._left + 1), halves, self._points)
        gases = self._case.gases
        self._advection = Advection(cleared, gases, self._first_shares(gases)) if gases else None

    def start(self) -> Floats:
        """The initial state, or in a periodic horizon the state that was cleared for its end."""
        cleared, initial = self._cleared, self._case.initial_state
        points, pressure = cleared.outcome.points, np.empty(self._points)
        pressure[: self._junctions] = cleared.pressure[-1]
        for row, (first, last) in enumerate(zip(self._first, self._last, strict=True)):
            own = points["pipe"] == row
            position, stated = points["position"][own], points["pressure"][-1, own]
            if initial is not None:
                position, stated = initial[row].position, initial[row].pressure
            along = np.linspace(0.0, 1.0, last - first + 1)
            pressure[first : last + 1] = np.sqrt(np.interp(along, position, stated**2))
        return pressure

    def _first_shares(self, gases: Gases) -> Floats:
        points, initial = self._cleared.outcome.points, self._case.initial_state
        last = self._cleared.market.outcome.mixtures["share"][-1]
        shares, inside = [last[: self._junctions]], last[self._junctions :]
        for row, count in enumerate(self._count):
            along, own = np.linspace(0.0, 1.0, count + 1), points["pipe"] == row
            at_end = [np.interp(along, points["position"][own], each) for each in inside[own].T]
            shares.append(initial[row].shares(along, gases) if initial else np.transpose(at_end))
        return np.vstack(shares)

    def advanced(self, pressure: Floats, step: int, count: int) -> Samples:
        """So many samples of a substep that starts with these pressures."""
        cleared, faces = self._cleared, self._faces(step)
        is_open = faces.drag == 0
        tail, head = np.hstack([self._joins(step), [faces.left[is_open], faces.right[is_open]]])
        group = self._groups(tail, head)
        faces = faces.take(~is_open)
        # Pressures are followed only where they are tied to the gas in some pipe.
        part = self._groups(np.append(tail, faces.left), np.append(head, faces.right))
        is_followed = np.bincount(part, self._volume)[part] > 0
        volume = self._volume.astype(float)
        volume[np.intersect1d([faces.left, faces.right], range(self._junctions))] = _FITTING_VOLUME
        cell = np.full(self._points, -1)
        cell[is_followed] = np.unique(group[is_followed], return_inverse=True)[1]
        flowing = faces.take(is_followed[faces.left])

        seconds = cleared.seconds[step, 0] * np.arange(1, count + 1) / count
        found = np.tile(
            np.pad(cleared.pressure[step], (0, len(cell) - self._junctions)), (count, 1)
        )
        if self._advection is not None:
            layout = partial(Transient, cleared, cell, volume)
            return self._mixed(
                step, layout, flowing, np.where(is_followed, pressure, found[0]), seconds
            )
        network = Transient(cleared, cell, volume, flowing, self._supply(step))
        found[:, is_followed] = network.solved(pressure, seconds)[:, cell[is_followed]]
        flows = np.array([self._pipe_flows(network, each) for each in found]).swapaxes(0, 1)
        return Samples(seconds, found, flows * self._case["pipes"]["in_service"][step])

    def _mixed(
        self,
        step: int,
        layout: Callable[[Faces, Floats], Transient],
        faces: Faces,
        pressure: Floats,
        seconds: Floats,
    ) -> Samples:
        """By turns: the pressures with the mixtures held, and the mixtures with those flows."""
        cleared, advection, found = self._cleared, self._advection, []
        assert advection is not None
        advection.begin(step, self._supply(step), self._dragging(step))
        count = int(np.ceil(seconds[0] / _MIXING_SECONDS))
        span, serves = seconds[:1] / count, self._case["pipes"]["in_service"][step]
        starts = np.concatenate([faces.left, cleared.pipe_start, self._last])
        ends = np.concatenate([faces.right, self._first, cleared.pipe_end])
        for _ in range(count * len(seconds)):
            gravity = (advection.gravity[faces.left] + advection.gravity[faces.right]) / 2
            heavier = faces._replace(drag=faces.drag * gravity, lift=faces.lift * gravity)
            network = layout(heavier, advection.supply())
            held = self._volume * gas.density(self._case, pressure).value
            held /= self._case.gas.sound_speed**2 * span
            pressure = network.at_points(network.solved(pressure, span)[0], pressure)
            through = self._pipe_flows(network, pressure) * serves
            flows = np.append(network.flows_and_uptake(pressure)[0], through)
            advection.advance(held, starts, ends, flows)
            shares = np.where(advection.is_wet[:, None], advection.energy_shares, np.nan)
            found.append((pressure, through * self._per_mole(through), shares))
        pressures, flows, shares = map(np.array, zip(*found[count - 1 :: count], strict=True))
        return Samples(seconds, pressures, flows.swapaxes(0, 1), shares)

    def _per_mole(self, through: Floats) -> Floats:
        """What passes each end of each pipe, in the measure of that pipe's limits."""
        cleared, advection, gases = self._cleared, self._advection, self._case.gases
        assert advection is not None and gases is not None
        ends = [cleared.pipe_start, self._last], [self._first, cleared.pipe_end]
        sizes = gases.measures[self._case["pipes"]["measure"]] / gases.volume
        return np.asarray((advection.shares[np.where(through > 0, *ends)] * sizes).sum(axis=-1))

    def _groups(self, tail: Indices, head: Indices) -> Indices:
        links = sparse.coo_array((np.ones(len(tail)), (tail, head)), (self._points,) * 2)
        return np.asarray(connected_components(links, directed=False)[1])

    def _faces(self, step: int) -> Faces:
        case, pipes, resistors = self._case, self._case["pipes"], self._case["resistors"]
        squared_speed, height = case.gas.sound_speed**2, known(case["nodes"]["elevation"][step])
        drag = pipes["friction"][step] * self._length / (pipes["diameter"][0] * self._area**2)
        rise = (height[pipes.links["to"]] - height[pipes.links["from"]]) / self._count
        rows = self._dragging(step)
        fitting = resistors["drag"][step] / (np.pi * resistors["diameter"][step] ** 2 / 4) ** 2
        return Faces(
            np.append(self._left, resistors.links["from"][rows]),
            np.append(self._left + 1, resistors.links["to"][rows]),
            np.append(known(drag)[self._pipe], fitting[rows]) * squared_speed,
            np.append(rise[self._pipe], np.zeros(rows.sum())) * GRAVITY / squared_speed,
        )

    def _dragging(self, step: int) -> Flags:
        resistors = self._case["resistors"]
        return np.asarray(
            resistors["in_service"][step] & np.isnan(resistors["pressure_loss"][step])
        )

    def _joins(self, step: int) -> Indices:
        """The pairs of points that share one pressure, as two rows."""
        cleared, case = self._cleared, self._case
        is_open = case["pipes"]["in_service"][step]
        pairs = [
            (cleared.pipe_start, self._first, is_open),
            (cleared.pipe_end, self._last, is_open),
        ]
        pairs.append((*cleared.ends("short_pipes"), case["short_pipes"]["in_service"][step]))
        for name, mode in _OPEN.items():
            if len(case[name]):
                pairs.append(
                    (*cleared.ends(name), cleared.outcome.tables[name]["mode"][step] == mode)
                )
        return np.hstack([[one[where], other[where]] for one, other, where in pairs])

    def _supply(self, step: int) -> Floats:
        """What all else brings to each junction, which is what its pipes and resistors take."""
        cleared, supply = self._cleared, np.zeros(self._points)
        tables, (start, end) = cleared.outcome.tables, cleared.ends("resistors")
        np.add.at(supply, cleared.pipe_start, tables["pipes"]["flow_from"][step])
        np.add.at(supply, cleared.pipe_end, -tables["pipes"]["flow_to"][step])
        flow = tables["resistors"]["flow"][step] * self._dragging(step)
        np.add.at(supply, start, flow)
        np.add.at(supply, end, -flow)
        return supply

    def _pipe_flows(self, network: Transient, pressure: Floats) -> Floats:
        flow, uptake = network.flows_and_uptake(pressure)
        left, right = network.faces.left, network.faces.right
        leaving = np.bincount(left, flow, self._points) - np.bincount(right, flow, self._points)
        return np.array([(leaving + uptake)[self._first], -(leaving + uptake)[self._last]])
