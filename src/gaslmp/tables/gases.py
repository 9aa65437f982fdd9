"""The gases of a market that has several, and the properties of their mixtures.

Such a market counts every amount of gas by its energy, as the mass of the settings' gas that holds
as much. A mixture is each gas's share of that energy. So its volume, its mass, its hydrogen and its
carbon are each a sum over its gases.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

AIR_CONSTANT = 8.314462618 / 0.0289647
"""The universal gas constant over the molar mass of air, in J/(kg·K)."""
AIR_IN_SM3 = 101_325.0 / (AIR_CONSTANT * 288.15)
"""The kg of air in a cubic metre at 15 °C and one atmosphere, as an ideal gas."""
OF_SETTINGS = "(settings)"
"""What a result calls the gas of the settings."""
QUALITY_LIMITS = {
    "hydrogen_max": ("hydrogen", 1),
    "wobbe_min": ("wobbe", -1),
    "wobbe_max": ("wobbe", 1),
    "heating_value_min": ("heating_value", -1),
    "heating_value_max": ("heating_value", 1),
}
"""The nodes' limits on their mixtures: what each limits, and 1 from above or −1 from below."""


class Measure(IntEnum):
    """What a bid buys, or a limit counts. The column `measure` of a resolved table holds it."""

    ENERGY = 0
    MASS = 1
    VOLUME = 2


@dataclass(frozen=True, eq=False)
class Gases:
    """The gases that can enter the network, in order of id. That of the settings comes last.

    A method's `shares` have the gases on their last axis.
    """

    ids: NDArray[np.object_]
    heating_value: Floats
    gravity: Floats
    mole_hydrogen: Floats
    carbon_per_joule: Floats
    usual_heating_value: float
    usual_gravity: float
    """These two are of the settings' gas, whether or not it can enter."""
    carbon_price: float = 0.0

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def mass(self) -> Floats:
        """Of a unit of each gas, where that of the settings' gas is 1."""
        return self.usual_heating_value / self.heating_value

    @cached_property
    def volume(self) -> Floats:
        """Of a unit of each gas, where that of the settings' gas is 1."""
        return self.mass * self.usual_gravity / self.gravity

    @cached_property
    def hydrogen(self) -> Floats:
        """The part of that volume which is hydrogen."""
        return self.volume * self.mole_hydrogen

    @cached_property
    def carbon(self) -> Floats:
        """The kg of CO2 from burning a unit of each gas."""
        return self.carbon_per_joule * self.usual_heating_value

    @cached_property
    def measures(self) -> Floats:
        """A unit of each gas in each `Measure`."""
        return np.array([np.ones(len(self)), self.mass, self.volume])

    @property
    def usual_wobbe(self) -> float:
        """That of the settings' gas, in J/Sm3."""
        return float(self.usual_heating_value * AIR_IN_SM3 * np.sqrt(self.usual_gravity))

    @property
    def heaviest(self) -> float:
        """The greatest gravity, as a multiple of the settings'. It is at least 1."""
        return max(float(self.gravity.max()) / self.usual_gravity, 1.0)

    def qualities(
        self, shares: Floats, per: NDArray[np.intp] | int = Measure.MASS
    ) -> dict[str, Floats]:
        """What a result says of these mixtures. A heating value is `per` mass or volume."""
        mass, volume = shares @ self.mass, shares @ self.volume
        return {
            "hydrogen": shares @ self.hydrogen / volume,
            "wobbe": self.usual_wobbe / np.sqrt(mass * volume),
            "heating_value": self.usual_heating_value
            / np.where(per == Measure.VOLUME, volume, mass),
            "specific_gravity": self.usual_gravity * mass / volume,
        }

    def by_mass(self, shares: Floats) -> Floats:
        """Each gas's share of the mass of these mixtures."""
        return np.asarray(shares * self.mass / (shares @ self.mass)[..., None])
