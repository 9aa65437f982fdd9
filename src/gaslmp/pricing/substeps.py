"""An outcome of substeps, told in the market's steps.

Pressures, ratios and linepack are those at a step's end. Other figures are means over the step.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.elements import keeps_to_step, market_step
from gaslmp.elements.order import Orders
from gaslmp.model.state import State
from gaslmp.result.outcome import (
    IN_SUBSTEPS,
    OF_ORDERS,
    Columns,
    Limit,
    Outcome,
)
from gaslmp.tables.resolved import Resolved

_AT_END = (
    *("pressure", "pressure_from", "pressure_to", "ratio", "linepack", "reference"),
    *("hydrogen", "wobbe", "heating_value", "specific_gravity"),
)


def over_steps(fine: Outcome, state: State) -> Outcome:
    """What the audit needs of the substeps is kept as the outcome's `substeps`."""
    case = state.case
    network = {name: table for name, table in fine.tables.items() if not keeps_to_step(name)}
    tables = {**fine.tables, **{name: in_steps(table, case) for name, table in network.items()}}
    kept = {
        name: {column: cells for column, cells in table.items() if column in IN_SUBSTEPS}
        for name, table in network.items()
    }
    if not case["orders"]["ratable"].all():
        orders = state.formulation.part(Orders).in_substeps(state)
        kept["orders"] = {column: orders[column] for column in OF_ORDERS}
    limits = tuple(limit for limit in fine.limits if not keeps_to_step(limit.table, limit.limit))
    return replace(
        fine,
        tables=tables,
        points=in_steps(fine.points, case),
        limits=_summed(fine.limits, case),
        substeps=Outcome(fine.status, tables=kept, points=fine.points, limits=limits),
    )


def in_steps(table: Columns, case: Resolved) -> dict[str, NDArray[Any]]:
    """Columns that have a row for each substep, with one for each of the market's steps."""
    last = case.first_substep + case.substep_counts - 1

    def joined(name: str, cells: NDArray[Any]) -> NDArray[Any]:
        if cells.ndim < 2:
            return cells
        if name in _AT_END or cells.dtype == object:
            return np.asarray(cells[last])
        return case.step_means(cells)

    return {name: joined(name, cells) for name, cells in table.items()}


def _summed(limits: tuple[Limit, ...], case: Resolved) -> tuple[Limit, ...]:
    groups: dict[tuple[str, str, str, int, str], list[Limit]] = defaultdict(list)
    for each in limits:
        step = market_step(case, each.table, each.limit, each.step)
        groups[each.table, each.id, each.limit, step, each.side].append(each)
    names = ("shadow_price", "rent", "at_to_end")
    return tuple(
        Limit(*key, own[0].value, *(sum(getattr(each, name) for each in own) for name in names))
        for key, own in groups.items()
    )
