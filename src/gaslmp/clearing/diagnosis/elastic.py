"""The market in which any stated limit may be moved, at a penalty that replaces the welfare."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.case.schema import TABLES
from gaslmp.clearing.diagnosis.cells import cells_of, numbered
from gaslmp.clearing.problem.formulate import formulate
from gaslmp.model.bounds import Rank
from gaslmp.model.builder import ModelBuilder
from gaslmp.model.formulation import Formulation
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.tables.resolved import PRESSURE_CEILING, PRESSURE_FLOOR

_FIRM, _OTHER_TRADE, _NETWORK, _SET_POINT = 1.0, 3.0, 300.0, 1000.0
"""The penalty for each kind of limit, so that firm quantities give way first."""
_PREFERENCE = 0.05
"""Penalties rise by up to this share as limits get smaller, so that few large ones give way."""
SET_POINTS = ("p_fixed", "pressure_loss")
"""Cells that bound a variable on both sides, so that they can be moved but not relaxed."""


class ElasticMarket:
    """Each limit bounds a copy of its variable: copy = variable ∓ the moves of the limit's cell.

    A move is a variable that is not negative. It raises one cell, or lowers it.
    """

    def __init__(self, stated: Formulation) -> None:
        limits, self.stated = stated.limits, stated
        entries = _movable(stated)
        cells, variable = cells_of(stated, entries), limits.variable[entries]
        side = np.array([block.side for block in limits.blocks])[limits.block[entries]]
        cell = numbered(cells)
        _, first, move = np.unique(2 * cell + (side > 0), True, True)
        self.entry, self.side = entries[first], side[first]
        """For each move: an entry of the limits that it moves, and 1 if upwards or else −1."""
        self.cells = [cells[each] for each in first]
        self.move_of = np.full(len(limits.variable), -1)
        self.move_of[entries] = move
        sign = np.where(limits.is_upper[entries], side, -side)
        _, of_copy, copy = np.unique([cell, variable, sign], True, True, axis=1)
        _, pairs = np.unique([copy, move], True, axis=1)
        copied, scale = variable[of_copy], stated.scales.variable

        def write(model: ModelBuilder) -> None:
            builder, start = model.builder, stated.values(stated.start)[copied]
            self._copies = builder.variables(copied.shape, scale[copied], start=start)
            self.moves = builder.variables(first.shape, scale[variable[first]], 0.0, self._room())
            law = builder.equate((1.0, copied), (-1.0, self._copies))
            builder.add(law[copy[pairs]], (-(sign * side)[pairs], self.moves[move[pairs]]))

        elastic = formulate(stated.network, stated.scaling, extension=write)
        bounded, cost = limits.variable.copy(), np.zeros(len(elastic.start))
        bounded[entries], cost[self.moves] = self._copies[copy], self._penalties()
        self.formulation = replace(
            elastic,
            bare=elastic.bare.with_linear_cost(cost),
            true_cost=cost,
            limits=replace(elastic.limits, variable=bounded),
        )

    def _room(self) -> Floats:
        """How far each move can go before its cell is no valid value, in SI."""
        limits, columns = self.stated.limits, [TABLES[c.table][c.name] for c in self.cells]
        ends = np.where(self.side > 0, [c.most for c in columns], [c.least for c in columns])
        ends = np.array([limits.stated[self.entry], ends])
        squared = np.array([each.as_potential for each in limits.blocks])[limits.block[self.entry]]
        return np.asarray(np.ptp(np.where(squared, limits.gas_law.potential(ends), ends), axis=0))

    def _penalties(self) -> Floats:
        stated, limits, entry = self.stated, self.stated.limits, self.entry
        in_gas = stated.scales.variable * stated.gas_equivalent
        size = in_gas[limits.variable[entry]] / in_gas[stated.traded(True)].max(initial=1e-300)
        trade = np.where(self.side > 0, _OTHER_TRADE, _FIRM) * np.minimum(size, 1.0)
        other = np.where([cell.name in SET_POINTS for cell in self.cells], _SET_POINT, _NETWORK)
        limit = numbered(cell[:3] for cell in self.cells)
        largest_first = np.argsort(-np.bincount(limit, size * limits.bound[entry]), kind="stable")
        place = np.argsort(largest_first)[limit] / max(len(largest_first), 1)
        return np.where(limits.rank[entry] == Rank.TRADE, trade, other) * (1 + _PREFERENCE * place)


def is_built_in(formulation: Formulation) -> Flags:
    """For each entry of the limits, whether it is a pressure limit that stands in for none."""
    limits = formulation.limits
    is_pressure = np.array([block.as_potential for block in limits.blocks])[limits.block]
    return np.asarray(is_pressure & np.isin(limits.stated, (PRESSURE_FLOOR, PRESSURE_CEILING)))


def _movable(formulation: Formulation) -> Indices:
    """The entries of the limits that a cell states. A `min` that may be curtailed needs no move."""
    limits, orders = formulation.limits, formulation.parts["orders"]
    curtailable = orders.flows.variables[:, np.isin(orders.flows.owners.row, orders.curtailable)]
    gives_way = np.isin(limits.variable, curtailable) & ~limits.is_upper
    is_stated = np.isin(limits.rank, (Rank.OWN, Rank.STATED, Rank.TRADE))
    return np.flatnonzero(is_stated & ~gives_way & ~is_built_in(formulation))
