"""The elements that, at the published prices, would do better in another mode in some step."""

from __future__ import annotations

import numpy as np

from gaslmp.model.bounds import LOWER
from gaslmp.model.network import Mode
from gaslmp.model.state import State
from gaslmp.solver.core.arrays import Flags

_MOST_NAMED = 5
_NOTICEABLE = 1e-4
"""As a share of the going price, or of a usual trade's value."""
_WHILE_WORKING = ("ratio_min", "dp_min", "p_in_min", "p_out_max")


def held_mode_notes(state: State) -> tuple[str, ...]:
    network, active = state.network, state.network.active
    periods = state.formulation.periods
    if periods > network.case.market_step[-1] or not (active.allowed.sum(axis=0) > 1).any():
        return ()
    others = active.allowed[:, None] & (np.arange(len(Mode))[:, None, None] != state.modes)
    hindered = (
        _blocks_gas(state, others) | _forces_pressure(state, others) | _is_forced(state, others)
    )
    names = [
        f"{table[:-1]} {network.case[table].ids[row]}"
        for (table, row), is_hindered in zip(active.elements(), hindered, strict=True)
        if is_hindered
    ]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED:,} more"]
    span, remedy = (
        ("each mode_interval", "shorten") if periods > 1 else ("the whole horizon", "set")
    )
    note = (
        f"Each mode is held for {span}, and that may have cost welfare. In some steps the prices "
        f"favour another mode for: {', '.join(names)}. To let modes change, {remedy} mode_interval."
    )
    return (note,) if names else ()


def _blocks_gas(state: State, others: Flags) -> Flags:
    """Gas is worth more on a side that another mode would let it reach."""
    active, every = state.network.active, np.arange(len(state.network.active))
    # Where no gas can reach, any might be wanted.
    worth = np.where(np.isnan(state.price), np.inf, state.price)
    rise = (worth[:, active.end] - worth[:, active.start]) / state.formulation.usual_price
    blocked = np.zeros(len(active), dtype=bool)
    for passes, sign in zip(active.directions(), (1.0, -1.0), strict=True):
        wanted = active.in_service & (sign * rise > _NOTICEABLE) & ~passes[state.modes, every]
        blocked |= (wanted & (passes[:, None] & others).any(axis=0)).any(axis=0)
    return blocked


def _forces_pressure(state: State, others: Flags) -> Flags:
    """Equal pressures cost something, and another mode would let them differ."""
    formulation, active = state.formulation, state.network.active
    gap, scales = formulation.active.gap, formulation.scales
    reduced_cost = state.reduced_costs[gap] * scales.variable[gap] / scales.objective
    # A positive reduced cost asks for a pressure that rises from `start` to `end`.
    raises = np.where(active.compresses, others[Mode.FORWARD], others[Mode.BACKWARD])
    lowers = np.where(active.compresses, others[Mode.BACKWARD], others[Mode.FORWARD])
    wanted = ((reduced_cost > _NOTICEABLE) & raises) | ((reduced_cost < -_NOTICEABLE) & lowers)
    return np.asarray(
        (wanted | ((np.abs(reduced_cost) > _NOTICEABLE) & others[Mode.CLOSED])).any(axis=0)
    )


def _is_forced(state: State, others: Flags) -> Flags:
    """A limit binds that only this mode imposes, such as a least flow."""
    active = state.network.active
    number, forced = (
        {each: k for k, each in enumerate(active.elements())},
        np.zeros(len(active), bool),
    )
    for bound in (binding.bound for binding in state.bindings):
        if (arc := number.get((bound.table, bound.row))) is None:
            continue
        if bound.name in ("flow_min", "flow_max"):
            away_from_zero = bound.value > 0 if bound.side == LOWER else bound.value < 0
            forced[arc] |= away_from_zero and others[Mode.CLOSED, bound.step, arc]
        elif bound.name in _WHILE_WORKING or not active.compresses[arc]:
            forced[arc] |= others[:, bound.step, arc].any() and bound.name != "one_way"
    return forced
