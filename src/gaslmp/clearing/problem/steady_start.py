"""Modes and a starting point for an intraday market, from the steady market of its mean."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.clearing.problem.mixed import with_mixtures_met
from gaslmp.clearing.problem.solution import Solution
from gaslmp.model.formulation import Formulation
from gaslmp.model.network import Network
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.tables.resolved import SECONDS_PER_DAY, Horizon, Resolved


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
    orders, days = dict(tables["orders"].columns), case.horizon.seconds.sum() / SECONDS_PER_DAY
    for name in ("total_min", "total_max"):
        orders[name] = orders[name] / np.where(orders["total_period"] == "horizon", days, 1.0)
    tables["orders"] = replace(tables["orders"], columns=orders)
    day = Horizon((), np.array([SECONDS_PER_DAY]), np.zeros(1, dtype=np.intp), np.ones(1))
    return replace(case, tables=tables, horizon=day, initial_state=None, mesh=None)


def carried_over(
    steady: Formulation, solution: Solution, intraday: Formulation, allowed: Flags
) -> tuple[Indices, Floats]:
    """The steady solution's modes, and its state in every step."""
    before, after = steady.network, intraday.network
    values, start = steady.values(solution.point.x), intraday.values(intraday.start)
    potential = _along_pipes(before, values[steady.potential[0]], after)
    start[intraday.potential] = potential
    start[intraday.active.gap] = potential[after.active.start] - potential[after.active.end]
    for name in ("orders", "generators", "loads"):
        start[intraday.parts[name].accepted] = values[steady.parts[name].accepted]

    flow: dict[tuple[str, int], float] = {}
    for arcs, variables in ((before.passive, steady.passive), (before.active, steady.active)):
        flow |= zip(arcs.elements(), values[variables.flow[0]] * arcs.sign, strict=True)
    for arcs, variables in ((after.passive, intraday.passive), (after.active, intraday.active)):
        start[variables.flow] = [flow.get(each, 0.0) for each in arcs.elements()] * arcs.sign

    of_arcs = solution.modes[steady.switch[0]].tolist()
    mode = dict(zip(before.active.elements(), of_arcs, strict=True))
    modes = np.zeros(len(allowed), dtype=np.intp)
    modes[intraday.switch] = [mode.get(each, -1) for each in after.active.elements()]
    # The switches of `directions` come last, and start as they are in the steady market.
    ways = solution.modes[steady.switch_arc < 0].tolist()
    way = {cell[:2]: each for cell, each in zip(before.directions, ways, strict=True)}
    modes[intraday.switch_arc < 0] = [way.get(cell[:2], -1) for cell in after.directions]
    usable = (modes >= 0) & allowed[np.arange(len(modes)), modes]
    x = with_mixtures_met(intraday, start / intraday.scales.variable)
    return np.where(usable, modes, allowed.argmax(axis=1)), x


def _along_pipes(before: Network, potential: Floats, after: Network) -> Floats:
    """Potentials at the finer network's vertices, falling evenly along each pipe."""
    spread = potential[after.home]
    spread[: len(potential)] = potential
    layout = after.layout
    pipe = np.searchsorted(layout.rows, layout.pipe)
    first, last = potential[before.layout.from_vertex], potential[before.layout.to_vertex]
    spread[layout.vertex] = (1 - layout.position) * first[pipe] + layout.position * last[pipe]
    return spread
