"""Who pays and who is paid, and the rent of each limit."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from gaslmp.elements.element import Results
from gaslmp.model.bounds import UPPER
from gaslmp.model.state import State
from gaslmp.result.outcome import Limit
from gaslmp.result.settlement import ACCOUNTS, COSTS, Settlement
from gaslmp.tables.gases import QUALITY_LIMITS
from gaslmp.tables.resolved import Floats, Resolved

_NO_RENT = ("ratio_min", "ratio_max", "ramp_up", "ramp_down", *QUALITY_LIMITS)
"""A ratio has no unit, and a ramp's rent is a part of its trader's surplus. What a limit on quality
takes from the gases that it holds back, it pays to those that dilute them."""
_SAME_MONEY = 1e-8


def network_limits(state: State) -> tuple[Limit, ...]:
    """The binding limits of the network, each with its shadow price and rent."""
    case, meaningless = state.network.case, _unpriced_flows(state)
    found: dict[tuple[str, int, str, int, int], list[float]] = {}
    for binding in state.bindings:
        bound = binding.bound
        if binding.variable in meaningless:
            continue
        if bound.table == "lines" and _is_unpowered(state, bound.step, bound.row):
            continue
        key = bound.table, bound.row, bound.name, bound.step, bound.side
        sums = found.setdefault(key, [bound.value, 0.0, 0.0])
        sums[1] += binding.multiplier * bound.slope
        sums[2] += binding.multiplier * bound.slope * bound.at_to_end
    return tuple(
        Limit(
            table=table,
            id=name if table == "settings" else case[table].ids[row],
            limit=name,
            step=step,
            side="upper" if side == UPPER else "lower",
            value=value,
            shadow_price=shadow_price,
            rent=0.0 if name in _NO_RENT else side * shadow_price * value + 0.0,
            at_to_end=at_to_end,
        )
        for (table, row, name, step, side), (value, shadow_price, at_to_end) in found.items()
    )


def _is_unpowered(state: State, step: int, line: int) -> bool:
    ends = [state.case["lines"].links[side][line] for side in ("from", "to")]
    return bool(np.isnan(state.power.price[step, ends]).any())


def _unpriced_flows(state: State) -> set[int]:
    """A bound on a flow to or from a vertex without a price has no meaningful multiplier."""
    unpriced = np.isnan(state.price)
    if not unpriced.any():
        return set()
    network, formulation = state.network, state.formulation
    pairs = (
        (network.passive, formulation.passive.driving),
        (network.active, formulation.active.flow),
    )
    flows = [flow[unpriced[:, arcs.start] | unpriced[:, arcs.end]] for arcs, flow in pairs]
    return set(np.concatenate(flows).tolist())


def settle(state: State, tables: Mapping[str, Results]) -> tuple[Settlement, tuple[float, ...]]:
    """Each network's balance (49), and in each step the costs that leave the market."""
    lines: dict[str, float] = defaultdict(float)
    costs, states = np.zeros(state.network.steps), (state, state.in_market_steps())
    for name, part in state.formulation.parts.items():
        for line, amounts in part.settle(states[part.keeps_to_step], tables[name]).items():
            lines[line] += float(amounts.sum())
            costs += amounts.sum(axis=1) if line in COSTS else 0.0
            costs -= amounts.sum(axis=1) if line == "paid_by_drives" else 0.0
    return with_balances(lines, state.case), tuple(
        np.bincount(state.case.market_step, costs).tolist()
    )


def with_balances(others: Mapping[str, float], case: Resolved) -> Settlement:
    """The settlement, given its other lines."""
    lines = defaultdict(float, others)
    costs = sum(lines[name] for name in (*COSTS, "redispatch_payments"))
    lines["balance"] = float(_left(lines["paid_by_offtakers"], lines["paid_to_suppliers"], costs))
    for_power = lines["paid_by_loads"] + lines["paid_by_drives"]
    spent = lines["paid_to_generators"], lines["power_redispatch_payments"]
    lines["power_balance"] = float(_left(for_power, *spent))
    # Rights that match the flows take the whole balance, to the precision of the prices.
    short = (
        lines["rights_payout"] - lines["balance"] - _SAME_MONEY * abs(lines["paid_by_offtakers"])
    )
    flags: dict[str, bool | None] = {"revenue_adequate": lines["balance"] >= 0}
    if len(case["rights"]):
        flags["rights_funded"] = short <= 0
    return Settlement(**lines, **flags)


def settle_states(state: State, tables: Mapping[str, Results]) -> dict[str, Floats]:
    """The ACCOUNTS of each state."""
    horizon = state.case.horizon
    lines = {name: np.zeros(horizon.states) for name in ACCOUNTS}
    for name, part in state.formulation.parts.items():
        for line, amounts in part.settle(state, tables[name]).items():
            if line in lines:
                lines[line] += horizon.by_state(amounts)
    spent = lines["paid_to_suppliers"], sum(lines[name] for name in COSTS)
    return lines | {"balance": _left(lines["paid_by_offtakers"], *spent)}


def _left(paid_in: Floats | float, paid_out: Floats | float, costs: Floats | float = 0.0) -> Floats:
    balance = paid_in - paid_out - costs
    is_rounding = np.abs(balance) <= 1e-11 * np.maximum(np.abs(paid_in), np.abs(paid_out))
    return np.where(is_rounding, 0.0, balance)
