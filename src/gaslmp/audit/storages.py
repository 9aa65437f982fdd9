"""Storages: each trades what it would choose to, given its node's price and its gas's worth."""

from __future__ import annotations

import numpy as np

from gaslmp.audit.blend import SeveralGases
from gaslmp.audit.checks import MASS_TOLERANCE
from gaslmp.audit.kkt import GROUND, KKTResiduals, ever_in_service, known
from gaslmp.audit.limits import ShadowPrices
from gaslmp.audit.stalled import is_idle
from gaslmp.audit.traders import check_choice, check_money, check_payment, room_within
from gaslmp.tables.resolved import Floats


def check_storages(kkt: KKTResiduals, limits: ShadowPrices) -> None:
    storages, results = kkt.case["storages"], kkt.outcome.tables["storages"]
    place, present, node = kkt.place("storages"), storages["in_service"], storages.links["node"]
    flow, gas_value, price = results["flow"], results["gas_value"], kkt.price[:, node]
    kkt.inject(node, flow)
    has_gas = np.fmax(storages["capacity"].max(axis=0), storages["initial"][0]) > 0
    premium: Floats = np.zeros(flow.shape)
    if isinstance(blend := kkt.blend, SeveralGases):
        gas, fine = storages.links["gas"], blend.case
        pure = np.eye(len(blend.gases))[gas]
        blend.enter(node, np.maximum(flow, 0.0)[fine.market_step], pure)
        premium = fine.step_means(
            np.where(blend.refuses(node, gas), -np.inf, blend.worth(pure, node))
        )
    kkt.source(node, present, (storages["withdrawal_max"] > 0) & has_gas)
    kkt.findings.residual("storages", flow / kkt.flow_scale, place, ~present)
    (into, falling), (out_of, rising) = (
        _rate(kkt, "injection", "full"),
        _rate(kkt, "withdrawal", "empty"),
    )
    room = room_within(flow, -into, out_of, kkt.flow_scale)
    kkt.exchange(GROUND, node, *(present & (each > MASS_TOLERANCE) for each in room[::-1]))

    wanted = price - results["withdrawal_price"] + results["injection_price"]
    selling = gas_value + storages["withdrawal_cost"] - premium
    buying = (1 - storages["loss"]) * gas_value - storages["injection_cost"]
    # Where it pays to lose gas, the direction is a mode, and either's condition will do.
    between = np.clip(wanted, np.minimum(buying, selling), np.maximum(buying, selling))
    at_rest = np.where(gas_value + storages["withdrawal_cost"] < buying, wanted, between)
    cost = np.where(is_idle(kkt, flow), at_rest, np.where(flow > 0, selling, buying))
    # A limit that depends on the level has its own multiplier, which is counted already.
    free = np.where(falling > 0, np.inf, room[0]), np.where(rising > 0, np.inf, room[1])
    check_choice(kkt, "storages", kkt.price_gap(wanted - cost, price), free, place, present)
    for way, slope, slack in (("injection", falling, room[0]), ("withdrawal", rising, room[1])):
        gain, unbounded = kkt.price_gap(results[f"{way}_price"], price), np.full(flow.shape, np.inf)
        own = unbounded, np.where(slope > 0, slack, np.inf)
        check_choice(kkt, "storages", gain, own, place, np.full(flow.shape, True))

    unvalued = present & np.isnan(gas_value) & ~np.isnan(price)
    kkt.findings.forbid("figures", unvalued, place, "gas_value")
    by_rates = rising * results["withdrawal_price"] - falling * results["injection_price"]
    change = _check_levels(kkt, by_rates * kkt.seconds)
    worth = known(storages["value"][-1]) * change
    kkt.accounts.storage_change = float(change.sum())
    kkt.accounts.storage_value = float(worth.sum())
    check_payment(kkt, "storages", price := np.where(flow > 0, price + premium, price), flow)
    moved = np.abs(flow) * kkt.seconds
    spent = moved * np.where(flow > 0, storages["withdrawal_cost"], storages["injection_cost"])
    check_money(kkt, "storages", "cost", spent)
    kkt.trade(np.append(worth, -spent), known(price) * moved, flow < 0)


def _rate(kkt: KKTResiduals, way: str, end: str) -> tuple[Floats, Floats]:
    """The limit at each step's last level, and by how much a unit of gas in store moves it."""
    storages, level = kkt.case["storages"], kkt.outcome.tables["storages"]["level"]
    most, capacity = storages[f"{way}_max"], storages["capacity"]
    slope = known((most - storages[f"{way}_max_{end}"]) / capacity)
    slope = np.where((capacity > 0) & storages["in_service"], slope, 0.0)
    return most - slope * (level if end == "full" else capacity - level), slope


def _check_levels(kkt: KKTResiduals, extra_worth: Floats) -> Floats:
    """Check the gas in store from step to step, and return its change over the horizon."""
    storages, results = kkt.case["storages"], kkt.outcome.tables["storages"]
    place, used = kkt.place("storages"), ever_in_service(storages)
    level, gas_value = results["level"], results["gas_value"]
    initial, value = storages["initial"][0], storages["value"][-1]
    opening = np.where(np.isnan(initial), level[-1], initial)
    scale = np.maximum(kkt.flow_scale * kkt.seconds, 1e-2 * np.abs(level))
    gained = np.diff(level, axis=0, prepend=opening[None])
    taken = results["flow"] * (1 - storages["loss"] * (results["flow"] < 0))
    imbalance = (gained + taken * kkt.seconds) / scale
    kkt.findings.residual("mass balance", imbalance, place, used, tolerance=MASS_TOLERANCE)
    change = np.where(used, level[-1] - opening, 0.0)
    kkt.findings.residual("storages", change / scale[-1], place, np.isnan(value), "final level")

    next_value = np.roll(gas_value, -1, axis=0)
    # A level that must end at `initial` is no choice, so it gets a null and is skipped.
    next_value[-1] = np.where(np.isnan(initial), gas_value[0], value)
    room = room_within(level, storages["level_min"], storages["capacity"], scale)
    gain = kkt.price_gap(next_value - gas_value + extra_worth, gas_value)
    check_choice(kkt, "storages", gain, room, place, used)
    return change
