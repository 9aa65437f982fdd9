"""Modes and a starting point for an intraday market, from the steady market of its mean."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.case.resolved import SECONDS_PER_DAY, Horizon, Resolved
from gaslmp.clearing.formulation import Formulation
from gaslmp.clearing.solution import Solution
from gaslmp.solver.program import Flags, Floats, Indices


def mean_market(case: Resolved) -> Resolved:
    """One steady day with each figure at its mean, and all that ever serves in service."""
    weights = case.horizon.seconds[:, None] / case.horizon.seconds.sum()

    def mean(values: NDArray[Any]) -> NDArray[Any]:
        if values.ndim < 2:
            return values
        if values.dtype == bool:
            return np.asarray(values.any(axis=0, keepdims=True))
        constant = (values == values[:1]).all(axis=0)
        return np.where(constant, values[:1], (weights * values).sum(axis=0, keepdims=True))

    tables = {
        name: replace(table, columns={key: mean(values) for key, values in table.columns.items()})
        for name, table in case.tables.items()
    }
    day = Horizon((), np.array([SECONDS_PER_DAY]), np.zeros(1, dtype=np.intp), np.ones(1))
    return replace(case, tables=tables, horizon=day, initial_state=None)


def carried_over(
    steady: Formulation, solution: Solution, intraday: Formulation, allowed: Flags
) -> tuple[Indices, Floats]:
    """The steady solution's modes, and its state in every step."""
    before, after = steady.network, intraday.network
    values, start = steady.values(solution.point.x), intraday.values(intraday.start)
    squared = values[steady.squared_pressure[0]]
    spread = squared[after.home]
    spread[: len(squared)] = squared
    ends = squared[before.layout.from_vertex], squared[before.layout.to_vertex]
    pipe = np.searchsorted(after.layout.rows, after.layout.pipe)
    position = after.layout.position
    spread[after.layout.vertex] = (1 - position) * ends[0][pipe] + position * ends[1][pipe]
    start[intraday.squared_pressure] = spread

    flow, mode = {}, {}
    for arcs, variables in ((before.conduits, steady.conduits), (before.devices, steady.devices)):
        keys = zip(arcs.table.tolist(), arcs.row.tolist(), strict=True)
        flow |= dict(zip(keys, values[variables.flow[0]] * arcs.sign, strict=True))
    keys = zip(before.devices.table.tolist(), before.devices.row.tolist(), strict=True)
    mode = dict(zip(keys, solution.modes.tolist(), strict=True))
    for arcs, variables in ((after.conduits, intraday.conduits), (after.devices, intraday.devices)):
        keys = zip(arcs.table.tolist(), arcs.row.tolist(), strict=True)
        start[variables.flow] = np.array([flow[key] for key in keys]) * arcs.sign
    start[intraday.orders.accepted] = values[steady.orders.accepted]
    devices = after.devices
    start[intraday.devices.gap] = spread[devices.start] - spread[devices.end]

    first = allowed.argmax(axis=1)
    keys = zip(devices.table.tolist(), devices.row.tolist(), strict=True)
    modes = np.array([mode.get(key, -1) for key in keys], dtype=np.intp)
    usable = (modes >= 0) & allowed[np.arange(len(modes)), modes]
    return np.where(usable, modes, first), start / intraday.scales.variable
