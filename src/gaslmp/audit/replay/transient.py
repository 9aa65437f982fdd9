"""The pressures in many short cells through one substep, by SciPy's adaptive stiff solver.

∂ρ/∂t = −∂φ/∂x / A        ∂π/∂x = −f·a²/(D·A²) · φ|φ| − 2g·sinθ·(a·ρ)²
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

from gaslmp.audit import gas
from gaslmp.audit.kkt import KKTResiduals, known
from gaslmp.tables.resolved import Flags, Floats, Indices

_LINEAR_FALL = 1e-6
"""Below this share of π, flow is in proportion to the fall. A root would have no slope at zero."""


class Faces(NamedTuple):
    """What gas passes from one point to another: the length of a cell, or a resistor."""

    left: Indices
    right: Indices
    drag: Floats
    lift: Floats

    def take(self, chosen: Flags) -> Faces:
        return Faces(self.left[chosen], self.right[chosen], self.drag[chosen], self.lift[chosen])


class Transient:
    """Points that share a pressure are one `cell`; −1 is none."""

    def __init__(
        self, cleared: KKTResiduals, cell: Indices, volume: Floats, faces: Faces, supply: Floats
    ) -> None:
        self._case, self._volume, self.faces = cleared.case, volume, faces
        self._cell, self._inside = cell, np.flatnonzero(cell >= 0)
        self._left, self._right, self._cells = cell[faces.left], cell[faces.right], cell.max() + 1
        self._capacity = self._summed(volume) / self._case.gas.sound_speed**2
        self._supply = self._summed(supply)
        self._linear = _LINEAR_FALL * np.nanmedian(cleared.pressure) ** 2

    def _summed(self, at_points: Floats) -> Floats:
        sums = np.bincount(self._cell[self._inside], at_points[self._inside], self._cells)
        return sums.astype(float)

    def solved(self, pressure: Floats, seconds: Floats) -> Floats:
        """The cells' pressures at these times. Points that were just joined share their gas."""
        weight = self._volume * np.isfinite(pressure)
        start = self._summed(weight * known(pressure)) / self._summed(weight)
        start = np.where(np.isnan(start), np.nanmedian(pressure), start)
        found = solve_ivp(
            lambda _, now: self._rates(now),
            (0.0, seconds[-1]),
            start,
            "BDF",
            seconds,
            rtol=1e-5,
            atol=1.0,
            jac=lambda _, now: self._slopes(now),
        )
        if not found.success:
            raise ArithmeticError(found.message)
        return np.asarray(found.y.T)

    def at_points(self, in_cells: Floats, elsewhere: Floats) -> Floats:
        return np.where(self._cell >= 0, np.append(in_cells, 0.0)[self._cell], elsewhere)

    def flows_and_uptake(self, pressure: Floats) -> tuple[Floats, Floats]:
        """Each face's flow, and the gas that each point takes up in a second."""
        now = np.zeros(self._cells)
        now[self._cell[self._inside]] = pressure[self._inside]
        flow = self._flows(now)[0]
        filling = self._inflow(flow) / self._capacity / self._case.gas.sound_speed**2
        return flow, np.append(filling, 0.0)[self._cell] * self._volume

    def _flows(self, pressure: Floats) -> tuple[Floats, Floats, Floats]:
        """Each face's flow, and its slopes in the pressures at its two ends.

        The law goes on past a vacuum, as an odd function, so that an empty pipe ends nothing.
        """
        size, left, right = np.abs(pressure), self._left, self._right
        pseudo = np.sign(pressure) * gas.pseudo_pressure(self._case, size).value
        density = gas.density(self._case, size).value
        weight = np.sign(pressure) * density**2
        fall = pseudo[left] - pseudo[right] - self.faces.lift * (weight[left] + weight[right])
        rounded = fall**2 + self._linear**2
        conductance = rounded**-0.25 / np.sqrt(self.faces.drag)
        slope = 2 * conductance * (1 - fall**2 / rounded / 2)
        return conductance * fall, slope * density[left], -slope * density[right]

    def _inflow(self, flow: Floats) -> Floats:
        gained, lost = (np.bincount(end, flow, self._cells) for end in (self._right, self._left))
        return self._supply + gained - lost

    def _gas_per_pascal(self, pressure: Floats) -> Floats:
        inverse_z = gas.inverse_z(self._case, np.abs(pressure))
        return self._capacity * (inverse_z.value + inverse_z.slope)

    def _rates(self, pressure: Floats) -> Floats:
        return self._inflow(self._flows(pressure)[0]) / self._gas_per_pascal(pressure)

    def _slopes(self, pressure: Floats) -> sparse.csc_array:
        """Near enough for Newton's method: the gas's weight and its change of Z are left out."""
        _, in_left, in_right = self._flows(pressure)
        rows = np.concatenate([self._right, self._right, self._left, self._left])
        columns = np.tile(np.append(self._left, self._right), 2)
        entries = np.concatenate([in_left, in_right, -in_left, -in_right])
        entries /= self._gas_per_pascal(pressure)[rows]
        return sparse.csc_array((entries, (rows, columns)), (self._cells,) * 2)
