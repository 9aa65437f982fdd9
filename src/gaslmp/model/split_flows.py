"""Flows that are charged by their size: φ = forwards − backwards, and neither is negative.

A tariff keeps one of the two at zero. Fuel does so only while gas is worth something. Where it is
not, a solution may send gas both ways at once to be rid of it. The network's `directions` forbid
that for the flows that they name.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from gaslmp.solver.core.arrays import Flags, Floats, Indices

_NO_FLOW = 1e-9


@dataclass(frozen=True)
class SplitFlows:
    """One entry for each row and step that has a charge. What differs by way has two rows."""

    table: np.ndarray
    row: Indices
    step: Indices
    ends: Indices
    """The nodes `from` and `to`."""
    ways: Indices
    """The variables: forwards, and backwards."""
    law: Indices
    tariff: Floats
    fuel_node: Indices
    """Where each way draws fuel; −1 if it draws none."""
    switch: Indices
    """The choice of its direction; −1 if it has none."""

    @classmethod
    def joined(cls, parts: list[SplitFlows]) -> SplitFlows:
        none, pairs = np.zeros(0, np.intp), np.zeros((2, 0), np.intp)
        parts = [
            cls(none.astype(str), none, none, pairs, pairs, none, np.zeros(0), pairs, none),
            *parts,
        ]
        columns = ([getattr(part, field.name) for part in parts] for field in fields(cls))
        return cls(*(np.concatenate(column, axis=-1) for column in columns))

    @property
    def burns(self) -> Flags:
        return np.asarray(self.fuel_node[0] >= 0)

    def used(self, x: Floats) -> Flags:
        """The ways that carry gas, at a point in the program's scale."""
        return np.asarray(x[self.ways] > _NO_FLOW)

    def opposed(self, x: Floats) -> Indices:
        """The unused ways of the flows that draw fuel and run the other way."""
        used = self.used(x)
        return np.asarray(self.ways[self.burns & ~used & used[::-1]])

    def two_way(self, x: Floats) -> dict[tuple[str, int, int], bool]:
        """The flows that burn gas both ways at once, as `directions` to add to the network's."""
        forwards, backwards = x[self.ways]
        return {
            (str(self.table[k]), int(self.row[k]), int(self.step[k])): forwards[k] >= backwards[k]
            for k in np.flatnonzero(self.burns & self.used(x).all(axis=0) & (self.switch < 0))
        }
