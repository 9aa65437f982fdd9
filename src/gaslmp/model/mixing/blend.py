"""The mixtures of a solution, and what each gas is worth in them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaslmp.model.mixing.market import Mixing
from gaslmp.tables.gases import Gases
from gaslmp.tables.resolved import Flags, Floats, Indices

_ABSENT = 1e-12
"""A smaller share is what rounding leaves of none."""


@dataclass(frozen=True)
class Blend:
    """Arrays have a row for each step and a column for each vertex, and then one for each gas."""

    gases: Gases
    shares: Floats
    """A dry vertex has those of the gas that would reach it."""
    price: Floats
    is_wet: Flags
    sender: Indices
    """For each step and arc, the vertex whose mixture it carries, or at rest would carry."""

    @classmethod
    def of(
        cls,
        mixing: Mixing,
        values: Floats,
        multipliers: Floats,
        price: Floats,
        is_wet: Flags,
        backwards: Flags,
    ) -> Blend:
        """From a solution in SI, its vertices' prices, and the arcs that send from their ends."""
        mixtures, rows = mixing.mixtures, mixing.transport.rows
        shares = mixing.transport.traced(values, mixtures.stated(values))
        shares[np.abs(shares) < _ABSENT] = 0.0
        shares /= shares.sum(axis=1, keepdims=True)
        seconds = mixtures.network.case.horizon.seconds[mixtures.step]
        worth = (
            mixtures.coordinates.of_gases @ (np.where(rows >= 0, multipliers[rows], 0.0) / seconds)
        ).T
        premium = worth - (shares * worth).sum(axis=1, keepdims=True)
        sender = np.where(backwards, mixtures.network.ends[1], mixtures.network.ends[0])
        return cls(
            mixtures.gases,
            shares[mixtures.zone],
            price[..., None] + premium[mixtures.zone],
            is_wet,
            sender,
        )

    def size(self, measure: Indices | int, vertices: Indices) -> Floats:
        """A unit of the mixture at each of these vertices, in each one's measure."""
        steps = np.arange(len(self.shares))[:, None]
        return np.asarray(
            (self.shares[steps, vertices] * self.gases.measures[measure]).sum(axis=-1)
        )

    def carbon_cost(self, vertices: Indices) -> Floats:
        """Of burning a unit of the mixture at each of these vertices."""
        return np.asarray(self.shares[:, vertices] @ self.gases.carbon * self.gases.carbon_price)
