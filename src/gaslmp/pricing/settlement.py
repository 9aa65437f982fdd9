"""Who pays and who is paid, and the rent of each limit."""

from __future__ import annotations

import numpy as np

from gaslmp.clearing.limits import UPPER
from gaslmp.outcome import Limit, Settlement
from gaslmp.pricing.elements import Columns, opening_mass, point_mass
from gaslmp.pricing.state import State

_TIE = 1e-9
# An order that is filled in part sets its price, even where the solve met it less exactly.
_TIE_IN_PART = 1e-6
_NO_RENT = ("ratio_min", "ratio_max")


def order_table(state: State) -> Columns:
    case, variables = state.network.case, state.formulation.orders
    orders = case["orders"]
    accepted = state.values[variables.accepted]
    curtailed, total_price = np.zeros(accepted.shape), np.zeros(accepted.shape)
    curtailed[:, variables.curtailable] = state.values[variables.curtailed]
    total_price[:, variables.totalled] = state.multipliers[variables.total_law[case.horizon.day]]
    price = state.price[:, orders.links["node"]]
    idle = np.isnan(price) | ~orders["in_service"]
    quantity = np.where(idle, 0.0, accepted - curtailed)

    buys = np.where(orders["side"] == "bid", 1.0, -1.0)
    payment = np.nan_to_num(price) * quantity * state.seconds
    lost = curtailed * np.nan_to_num(case.value_of_lost_load)
    worth = (buys * np.nan_to_num(orders["price"]) * (quantity + curtailed) - lost) * state.seconds
    above = orders["price"] - buys * total_price - price
    apart = np.abs(above) / np.maximum(np.abs(price), state.formulation.usual_price)
    tied, in_part = apart <= _TIE, (accepted > orders["min"]) & (accepted < orders["max"])
    marginal = tied | (in_part & (apart <= _TIE_IN_PART))
    names = np.array(["infra-marginal", "supra-marginal", "marginal", ""], dtype=object)
    return {
        "quantity": quantity,
        "curtailed": curtailed,
        "price": price,
        "payment": payment,
        "surplus": np.where(tied & (total_price == 0) & (lost == 0), 0.0, worth - buys * payment),
        "position": names[np.where(idle, 3, np.where(marginal, 2, above > 0))],
        "total_price": total_price,
    }


def storage_table(state: State) -> Columns:
    storages, variables = state.network.case["storages"], state.formulation.storages
    flow, price = state.values[variables.flow], state.price[:, storages.links["node"]]
    return {
        "flow": flow,
        "level": state.values[variables.level],
        "price": price,
        "payment": np.nan_to_num(price) * flow * state.seconds,
        "gas_value": state.multipliers[variables.law],
    }


def network_limits(state: State) -> tuple[Limit, ...]:
    """The binding limits of the network, each with its shadow price and rent."""
    case, meaningless = state.network.case, _unpriced_flows(state)
    found: dict[tuple[str, int, str, int, int], list[float]] = {}
    for binding in state.bindings:
        bound = binding.bound
        if binding.variable in meaningless:
            continue
        key = bound.table, bound.row, bound.name, bound.step, bound.side
        sums = found.setdefault(key, [bound.value, 0.0, 0.0])
        sums[1] += binding.push * bound.slope
        sums[2] += binding.push * bound.slope * bound.at_to_end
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


def _unpriced_flows(state: State) -> set[int]:
    """A bound on a flow to or from a vertex without a price has no meaningful multiplier."""
    unpriced = np.isnan(state.price)
    if not unpriced.any():
        return set()
    network, formulation = state.network, state.formulation
    pairs = (
        (network.conduits, formulation.conduits.flow),
        (network.devices, formulation.devices.flow),
    )
    flows = [flow[unpriced[:, arcs.start] | unpriced[:, arcs.end]] for arcs, flow in pairs]
    return set(np.concatenate(flows).tolist())


def settle(state: State, orders: Columns, storages: Columns) -> Settlement:
    """The administrator's balance (49). A storage trades like any other participant."""
    case = state.network.case
    bids, stores = case["orders"]["side"] == "bid", storages["flow"] < 0
    paid_in = float(orders["payment"][:, bids].sum() - storages["payment"][stores].sum())
    paid_out = float(orders["payment"][:, ~bids].sum() + storages["payment"][~stores].sum())
    electricity = float((state.compression.tariff * state.compression.power * state.seconds).sum())
    balance = paid_in - paid_out - electricity
    if abs(balance) <= 1e-11 * max(abs(paid_in), abs(paid_out)):
        balance = 0.0

    packed = np.zeros(len(state.network.layout.vertex))
    if case.horizon.intraday:
        packed = point_mass(state)[-1] - opening_mass(state)
    stored = np.nan_to_num(storages["level"][-1] - case["storages"]["initial"][0])
    return Settlement(
        paid_by_offtakers=paid_in,
        paid_to_suppliers=paid_out,
        electricity_cost=electricity,
        balance=balance,
        revenue_adequate=balance >= 0,
        linepack_change=float(packed.sum()),
        linepack_value=float(packed @ np.nan_to_num(state.price[-1, state.network.layout.vertex])),
        storage_change=float(stored.sum()),
        storage_value=float(stored @ np.nan_to_num(case["storages"]["value"][-1])),
    )
