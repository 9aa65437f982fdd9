"""The gas law: every relation between pressure and density that the model uses."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Polynomial = Mapping[int, float]
"""A polynomial in pressure, as the coefficient of each degree."""

GRAVITY = 9.80665


def area(diameter: Floats) -> Floats:
    return np.pi * diameter**2 / 4


def evaluated(polynomial: Polynomial, pressure: Floats) -> Floats:
    return np.asarray(sum(factor * pressure**degree for degree, factor in polynomial.items()))


@dataclass(frozen=True)
class GasLaw:
    """An isothermal gas with density = p·(b1 + b2·p) / a². All figures are SI.

    For a real gas, a is the ideal gas's speed of sound and b1 + b2·p is 1/Z. For a constant
    compressibility, a includes it, b1 is 1 and b2 is 0. The model's variable at a vertex is the
    potential p².
    """

    sound_speed: float
    b1: float = 1.0
    b2: float = 0.0

    @property
    def is_real(self) -> bool:
        return (self.b1, self.b2) != (1.0, 0.0)

    @property
    def density(self) -> Polynomial:
        """The density times a², as a polynomial in pressure."""
        return _without_zeros({1: self.b1, 2: self.b2})

    @property
    def pseudo_pressure(self) -> Polynomial:
        """π = 2∫p/Z dp, in which friction is linear."""
        return _without_zeros({2: self.b1, 3: 2 * self.b2 / 3})

    @property
    def extra_weight(self) -> Polynomial:
        """(p/Z)² − π: the part of gravity's term that the elevation factor leaves out."""
        b1, b2 = self.b1, self.b2
        return {2: b1 * (b1 - 1), 3: 2 * b2 * (b1 - 1 / 3), 4: b2 * b2}

    def most_weight(self, pressure: float) -> float:
        """Up to this pressure, the most that gravity's term can be over the elevation factor's."""
        return 2 * (self.b1 + self.b2 * pressure) if self.is_real else 1.0

    def potential(self, pressure: Floats) -> Floats:
        return pressure * pressure

    def potential_slope(self, pressure: Floats) -> Floats:
        return 2 * pressure

    def pressure(self, potential: Floats) -> Floats:
        return np.sqrt(potential)

    def resistance(self, drag: Floats, diameter: Floats) -> Floats:
        """β in π_from − π_to = β·φ|φ|. A pipe's drag is friction × length / diameter."""
        return drag * (self.sound_speed / area(diameter)) ** 2

    def log_elevation_factor(self, rise: Floats) -> Floats:
        """In still gas of density p / a², ln p falls by this over a rise in metres."""
        return GRAVITY * rise / self.sound_speed**2

    def linepack_coefficient(self, volume: Floats) -> Floats:
        """The mass that a volume holds for each unit of `density`."""
        return volume / self.sound_speed**2


def _without_zeros(polynomial: Polynomial) -> Polynomial:
    return {degree: factor for degree, factor in polynomial.items() if factor}
