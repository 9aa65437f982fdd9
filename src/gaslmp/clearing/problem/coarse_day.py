"""An intraday market in a few long steps, among which are its peak and its trough."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gaslmp.clearing.problem.formulate import build_network, formulate
from gaslmp.clearing.problem.gap import TRADERS
from gaslmp.model.formulation import Formulation
from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.tables.resolved import Resolved

_LEAST_SAVING = 3
"""A coarse market must have this many times fewer steps, or it would not pay."""


@dataclass(frozen=True)
class CoarseDay:
    """It has the vertices, arcs and switches of the `fine` one."""

    coarse: Formulation
    fine: Formulation
    step: Indices
    """The coarse step of each of the fine market's steps."""

    @classmethod
    def of(cls, fine: Formulation, steps_a_day: int) -> CoarseDay | None:
        """None if it would save little, or if its network would not be the same."""
        case = fine.network.case.market
        day, steps = case.horizon.day, np.arange(case.horizon.steps)
        part = (steps - np.searchsorted(day, day)) * steps_a_day // np.bincount(day)[day]
        _, first, step = np.unique(day * steps_a_day + part, return_index=True, return_inverse=True)
        if not steps_a_day or _LEAST_SAVING * len(first) > fine.network.steps:
            return None
        network = build_network(_sampled(case, first, step), not fine.network.omits_limits)
        own, theirs = (
            (len(n.passive), len(n.active), n.directions) for n in (network, fine.network)
        )
        if own != theirs or fine.network.directions or fine.periods > 1:
            return None
        return cls(formulate(network, mode_period=np.zeros(len(first), np.intp)), fine, step)

    def refined(self, x: Floats) -> Floats:
        """A start for the fine market, with each coarse step's state in all of its steps."""
        coarse, fine = self.coarse, self.fine
        values, start = coarse.values(x), fine.values(fine.start)
        substep = self.step[fine.network.case.market_step]
        for new, old in (
            (fine.potential, coarse.potential),
            (fine.passive.flow, coarse.passive.flow),
            (fine.active.flow, coarse.active.flow),
            (fine.active.gap, coarse.active.gap),
        ):
            start[new] = values[old][substep]
        for name in TRADERS:
            start[fine.parts[name].accepted] = values[coarse.parts[name].accepted][self.step]
        return start / fine.scales.variable


def _sampled(case: Resolved, first: Indices, step: Indices) -> Resolved:
    """Each long step has the figures of its middle, or of the peak or the trough if it has one."""
    orders, horizon = case["orders"], case.horizon
    wanted = np.where(np.isfinite(orders["max"]), orders["max"], orders["min"])
    demand = (wanted * orders["in_service"] * (orders["side"] == "bid")).sum(axis=1)
    sample = first + np.bincount(step) // 2
    for extreme in (demand.argmin(), demand.argmax()):
        sample[step[extreme]] = extreme
    tables = {
        name: replace(
            table, columns={k: v[sample] if v.ndim > 1 else v for k, v in table.columns.items()}
        )
        for name, table in case.tables.items()
    }
    coarse = replace(
        horizon,
        starts=tuple(horizon.starts[each] for each in first),
        seconds=np.add.reduceat(horizon.seconds, first),
        day=horizon.day[first],
        first_parts=tuple(range(len(first))),
    )
    return replace(
        case, tables=tables, horizon=coarse, substep=np.nan, mode_interval=np.inf, mesh=None
    )
