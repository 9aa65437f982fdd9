"""Equations of state, each in the form 1/Z = b1 + b2·p with p in pascals."""

from __future__ import annotations

from math import exp
from typing import TypeVar

import numpy as np

from gaslmp.physics.gas_law import Floats

Pressure = TypeVar("Pressure", float, Floats)

_ATMOSPHERE = 101_325.0
_PSI = 6894.757
_GRID = 10 * _ATMOSPHERE
"""The ends of a fit are multiples of this, so that a small change of a limit changes no law."""
_PAPAY_CEILING = 15 * _GRID
"""Papay's correlation is not meant for higher pressures."""


def cnga(temperature: float, gravity: float) -> tuple[float, float]:
    """b1 and b2 in the equation of the California Natural Gas Association."""
    slope = 344_400 * 10 ** (1.785 * gravity) / (_PSI * (1.8 * temperature) ** 3.825)
    return 1 - slope * _ATMOSPHERE, slope


def papay(temperature: float, gravity: float, least: float, most: float) -> tuple[float, float]:
    """b1 and b2 of the least-squares line through Papay's 1/Z, from about `least` to `most`."""
    top = float(np.clip(round(most / _GRID) * _GRID, 2 * _GRID, _PAPAY_CEILING))
    pressure = np.linspace(min(round(least / _GRID) * _GRID, top - 2 * _GRID), top, 41)
    inverse = 1 / _papay_by_gravity(pressure, temperature, gravity)
    # Density must go on rising with pressure beyond the range.
    slope = max(float(np.polyfit(pressure, inverse, 1)[0]), 0.0)
    return float(inverse.mean() - slope * pressure.mean()), slope


def papay_z(reduced_pressure: Pressure, reduced_temperature: float) -> Pressure:
    """Z by Papay (1968). Each argument is a ratio to its value at the pseudo-critical point."""
    linear = 3.52 * exp(-2.26 * reduced_temperature)
    square = 0.274 * reduced_pressure * exp(-1.878 * reduced_temperature)
    return 1 - reduced_pressure * (linear - square)


def _papay_by_gravity(pressure: Floats, temperature: float, gravity: float) -> Floats:
    """With the pseudo-critical point that Sutton (1985) gives for a specific gravity."""
    critical_rankine = 169.2 + 349.5 * gravity - 74.0 * gravity**2
    critical_pascals = _PSI * (756.8 - 131.0 * gravity - 3.6 * gravity**2)
    return papay_z(pressure / critical_pascals, 1.8 * temperature / critical_rankine)
