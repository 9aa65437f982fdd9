"""Equations of state, each in the form 1/Z = b1 + b2·p with p in pascals."""

from __future__ import annotations

import numpy as np

from gaslmp.physics.gas_law import Floats

_ATMOSPHERE = 101_325.0
_PSI = 6894.757
_GRID = 10 * _ATMOSPHERE
"""The ends of a fit are multiples of this, so that a small change of a limit changes no law."""
_PAPAY_CEILING = 15 * _GRID
"""Papay's correlation is not meant for higher pressures."""


def cnga(temperature: float, gravity: float) -> tuple[float, float]:
    """The equation of the California Natural Gas Association, which has this form."""
    slope = 344_400 * 10 ** (1.785 * gravity) / (_PSI * (1.8 * temperature) ** 3.825)
    return 1 - slope * _ATMOSPHERE, slope


def papay(temperature: float, gravity: float, least: float, most: float) -> tuple[float, float]:
    """The least-squares line through Papay's 1/Z, over about this range of pressures."""
    top = float(np.clip(round(most / _GRID) * _GRID, 2 * _GRID, _PAPAY_CEILING))
    pressure = np.linspace(min(round(least / _GRID) * _GRID, top - 2 * _GRID), top, 41)
    inverse = 1 / _papay_z(pressure, temperature, gravity)
    # Density must go on rising with pressure beyond the range.
    slope = max(float(np.polyfit(pressure, inverse, 1)[0]), 0.0)
    return float(inverse.mean() - slope * pressure.mean()), slope


def _papay_z(pressure: Floats, temperature: float, gravity: float) -> Floats:
    """Papay (1968), with the pseudo-critical point that Sutton (1985) gives for a gravity."""
    warmth = 1.8 * temperature / (169.2 + 349.5 * gravity - 74.0 * gravity**2)
    reduced = pressure / (_PSI * (756.8 - 131.0 * gravity - 3.6 * gravity**2))
    linear, square = 3.52 * np.exp(-2.26 * warmth), 0.274 * np.exp(-1.878 * warmth)
    return np.asarray(1 - linear * reduced + square * reduced**2)
