"""The fewest numbers that tell a market's mixtures apart.

A mixture matters only through its volume, its mass, its hydrogen and its carbon. So at most five
gases are a basis for all, however many there are, and gases that are alike cost nothing.
"""

from __future__ import annotations

import numpy as np

from gaslmp.tables.gases import Gases
from gaslmp.tables.resolved import Floats

_ALIKE = 1e-9
"""Properties that differ by a smaller share differ only by the rounding of their units."""


class Coordinates:
    """A mixture's share of each gas of the basis, apart from the first, which makes up the rest."""

    def __init__(self, gases: Gases, limits_hydrogen: bool) -> None:
        carbon = gases.carbon / (gases.carbon.max() or 1.0) * (gases.carbon_price > 0)
        traits = np.array([gases.volume, gases.mass, gases.hydrogen * limits_hydrogen, carbon]).T
        basis = [int(np.abs(traits[:, :2] - 1).sum(axis=1).argmin())]
        apart = left = traits - traits[basis]
        # The gas that is furthest from all blends of those before it comes next.
        while (distance := np.linalg.norm(left, axis=1)).max() > _ALIKE:
            basis.append(furthest := int(distance.argmax()))
            left = left - np.outer(left @ left[furthest], left[furthest]) / distance[furthest] ** 2
        self.basis = np.array(basis)
        self.of_gases: Floats = np.round(apart @ np.linalg.pinv(apart[basis[1:]]), 14)
        """With a row for each gas."""

    def __len__(self) -> int:
        return len(self.basis) - 1

    def linear(self, trait: Floats) -> tuple[float, Floats]:
        """A property of the gases, as a constant and a slope in each coordinate."""
        return float(trait[self.basis[0]]), trait[self.basis[1:]] - trait[self.basis[0]]

    def shares(self, coordinates: Floats) -> Floats:
        """Each gas's share of a blend that has these coordinates: if it can be, of the basis."""
        shares = np.zeros((len(coordinates), len(self.of_gases)))
        shares[:, self.basis] = np.column_stack([1 - coordinates.sum(axis=1), coordinates])
        if len(self.of_gases) > len(self.basis):
            from scipy.optimize import nnls  # Its import would slow every start.

            sums = np.vstack([self.of_gases.T, np.ones(len(self.of_gases))])
            for row in np.flatnonzero(shares.min(axis=1) < -_ALIKE):
                found = nnls(sums, np.append(coordinates[row], 1.0))[0]
                shares[row] = found / found.sum()
        return shares
