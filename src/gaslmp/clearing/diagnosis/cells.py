"""The cells of the case that a diagnosis may name. One cell can set several bounds."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from math import nan
from typing import NamedTuple

import numpy as np

from gaslmp.elements import market_step
from gaslmp.model.formulation import Formulation
from gaslmp.result.outcome import Conflict
from gaslmp.solver.core.arrays import Indices


class Cell(NamedTuple):
    table: str
    row: int
    name: str
    step: int
    """Of the market. A cell holds for all the substeps of its step."""


def cells_of(formulation: Formulation, entries: Indices) -> list[Cell]:
    """The cell that sets each of these entries of the formulation's limits."""
    case = formulation.network.case
    return [
        Cell(
            bound.table,
            bound.row,
            bound.name,
            market_step(case, bound.table, bound.name, bound.step),
        )
        for bound in formulation.limits.describe(entries)
    ]


def numbered(keys: Iterable[Hashable]) -> Indices:
    """A number for each key, from 0 in the order in which they first appear."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.intp)


def conflict_row(
    formulation: Formulation, entry: int, conflict: int, alone: float, jointly: float
) -> Conflict:
    """The diagnosis's row for an entry's cell.

    `alone` and `jointly` are how far its limit is relaxed to end its conflict alone, and in the
    remedy. They are in the scale of the variable that it bounds, and zero stands for none.
    """
    case, limits = formulation.network.case.market, formulation.limits
    [(table, row, name, step)] = cells_of(formulation, np.array([entry]))
    block, scale = limits.blocks[limits.block[entry]], formulation.scales.variable
    changes = np.array([0.0, alone, jointly]) * block.side * scale[limits.variable[entry]]
    values = limits.stated[entry] + changes
    if block.as_potential:
        potential = limits.gas_law.potential(values[:1]) + changes
        values[1:] = limits.gas_law.pressure(np.maximum(potential[1:], 0.0))
    value, by_itself, remedy = values.tolist()
    id = name if table == "settings" else case[table].ids[row]
    shortfall = abs(by_itself - value) if alone else nan
    return Conflict(table, id, name, step, value, shortfall, conflict, remedy if jointly else nan)
