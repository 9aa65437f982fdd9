"""Steps in a generator's cost.

    q = the output at its own price + Σ output in each block,  0 ≤ that ≤ the block's width

Welfare loses each block's premium, its price less the generator's own, on the block's output.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gaslmp.model.builder import POWER, ModelBuilder
from gaslmp.tables.resolved import Floats, Indices, Resolved

_AT_EDGE = 1e-9
"""An output within this share of the greatest from a block's edge is at that edge."""


class Block(NamedTuple):
    """For each generator and step, one stretch of output that has one price."""

    premium: Floats | float
    least: Floats
    most: Floats


class CostBlocks:
    """Arrays have a column for each block, in order of generator and then of output."""

    def __init__(self, case: Resolved) -> None:
        rows, self._generators = case["cost_blocks"], case["generators"]
        order = np.lexsort((rows["above"][0], rows.links["generator"]))
        self.owner: Indices = rows.links["generator"][order]
        self.width: Floats = rows["max"][:, order]
        self.price: Floats = rows["price"][:, order]
        self.premium = self.price - self._generators["price"][:, self.owner]
        self.premium *= self._generators["in_service"][:, self.owner]
        self.start: Floats = rows["above"][:, order].copy()
        for block in np.flatnonzero(np.diff(self.owner) == 0):
            self.start[:, block + 1] = self.start[:, block] + self.width[:, block]

    def __len__(self) -> int:
        return len(self.owner)

    @property
    def first_start(self) -> Floats:
        """For each generator, the output up to which its own price holds."""
        first = np.full(self._generators["max"].shape, np.inf)
        np.minimum.at(first.T, self.owner, self.start.T)
        return first

    def write(self, model: ModelBuilder, output: Indices) -> None:
        rows, (own, place) = self._generators, np.unique(self.owner, return_inverse=True)
        scale = model.flow_scale(rows["max"], POWER)
        top = np.where(rows["in_service"], self.first_start, np.inf)[:, own]
        # No solution is at this floor. It keeps a relaxation finite.
        floor = np.minimum(np.minimum(rows["min"], self.first_start), 0.0) - scale
        plain = model.builder.variables(top.shape, scale[:, own], floor[:, own], top)
        dearer = model.builder.variables(
            self.width.shape, scale[:, self.owner], 0.0, self.width, self.premium * model.seconds
        )
        law = model.builder.equate((-1.0, output[:, own]), (1.0, plain))
        model.builder.add(law[:, place], (1.0, dearer))

    def premiums(self, output: Floats) -> Floats:
        """What each generator's output costs each second beyond its own price."""
        made, sums = np.clip(output[:, self.owner] - self.start, 0.0, self.width), 0.0 * output
        np.add.at(sums.T, self.owner, (self.premium * made).T)
        return sums

    def deciding(self, output: Floats, affordable: Floats | float = -np.inf) -> Block:
        """The block of each last unit. At an edge it is the next, if its premium is affordable."""
        rows, edge = self._generators, _AT_EDGE * np.abs(output).max(initial=0.0)
        premium, least, most = np.zeros(output.shape), rows["min"].copy(), self.first_start
        affordable = np.broadcast_to(affordable, output.shape)
        for block, own in enumerate(self.owner.tolist()):
            start, width = self.start[:, block], self.width[:, block]
            beyond = output[:, own] - start
            is_wanted = (beyond >= -edge) & (self.premium[:, block] <= affordable[:, own])
            steps = ((beyond > edge) | is_wanted) & (width > 0)
            premium[steps, own] = self.premium[steps, block]
            least[steps, own], most[steps, own] = start[steps], (start + width)[steps]
        return Block(premium, np.maximum(least, rows["min"]), np.minimum(most, rows["max"]))
