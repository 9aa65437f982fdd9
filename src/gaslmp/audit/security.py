"""A secure market: every state is audited as a market of its own, and then what joins them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from copy import copy
from dataclasses import replace

import numpy as np

from gaslmp.audit.checks import CheckLog, whole
from gaslmp.audit.grid import in_power_scales
from gaslmp.audit.kkt import KKTResiduals, known
from gaslmp.audit.traders import check_choice, check_money, room_within
from gaslmp.case.contingencies import REDISPATCHED, steps_from, struck
from gaslmp.result.outcome import Aftermath, Columns, Outcome
from gaslmp.result.state_prices import state_prices
from gaslmp.tables.resolved import Floats, Resolved

CHECK = "redispatch"
_PAID = ("orders", "storages", "generators", "loads")

Network = Callable[[Resolved, Outcome, CheckLog, KKTResiduals | None], KKTResiduals | None]
"""Audits a dispatch and its multipliers, perhaps in another's scales. None if a figure is null."""


def check_secure(
    case: Resolved, outcome: Outcome, findings: CheckLog, network: Network
) -> KKTResiduals | None:
    """The sums of the intact state, with the accounts of the whole market."""
    if case.horizon.intraday:
        check_insecure(outcome, findings)
        kkt = network(case, outcome, findings, None)
        for each in outcome.aftermaths if kkt else ():
            _check_lasting(each, outcome, findings.after(each.name), network, kkt)
        return kkt
    cost = outcome.security_cost
    findings.forbid("figures", cost is None or not cost >= 0, whole("security_cost"))
    if (kkt := network(case, _intact(case, outcome), findings, None)) is None:
        return None
    states = []
    for each in outcome.aftermaths:
        assert each.outcome is not None
        if (state := network(each.case, each.outcome, findings.after(each.name), kkt)) is None:
            return None
        states.append(state)
        for table in REDISPATCHED:
            _check_moves(state, table, outcome.tables[table]["quantity"])
    kkt = copy(kkt)
    kkt.outcome, kkt.price = outcome, outcome.tables["nodes"]["price"]
    _add_accounts(kkt, states)
    return kkt


def check_insecure(outcome: Outcome, findings: CheckLog) -> None:
    """A market that no contingency constrains claims nothing for security."""
    paid = (each.get("redispatch_payment", np.zeros(0)) for each in outcome.tables.values())
    is_claimed = outcome.security_cost is not None or any(known(each).any() for each in paid)
    findings.forbid("figures", is_claimed, whole("security"), "it has no secure states")


def _premium(outcome: Outcome, table: str) -> Floats:
    """What the states add to each price, and then a zero for the row −1."""
    return np.append(sum(state_prices(each, table) for each in outcome.aftermaths), 0.0)


def _tables(outcome: Outcome) -> Iterator[Mapping[str, Columns]]:
    return (each.outcome.tables for each in outcome.aftermaths if each.outcome)


def _sells(case: Resolved, table: str) -> Floats:
    """1 for a trader whose `payment` is received, and −1 for one whose is made."""
    is_paid = case[table]["side"] == "offer" if table == "orders" else np.array(table != "loads")
    return np.where(is_paid, 1.0, -1.0)


def _received(case: Resolved, tables: Mapping[str, Columns], table: str) -> Floats:
    rows = tables[table]
    return np.asarray(_sells(case, table) * rows["payment"] - rows.get("fuel_cost", 0.0))


def _intact(case: Resolved, outcome: Outcome) -> Outcome:
    """The outcome at the intact state's own multipliers: the prices, less those of the others."""
    gas, power, tables = _premium(outcome, "nodes"), _premium(outcome, "buses"), outcome.tables
    seconds, lines, stations = (
        case.horizon.seconds[0],
        case["lines"].links,
        case["compressors"].links,
    )
    less: dict[str, dict[str, Floats]] = {
        "nodes": {"price": gas[:-1]},
        "buses": {"price": power[:-1]},
        "lines": {"price_difference": power[lines["to"]] - power[lines["from"]]},
        "compressors": {"discharge_price": gas[np.maximum(stations["to"], stations["node"])]},
    }
    for name in _PAID:
        links, traded = case[name].links, tables[name]["flow" if name == "storages" else "quantity"]
        premium = power[links["bus"]] if "bus" in links else gas[links["node"]]
        less[name] = {"price": premium, "payment": premium * traded * seconds}
        if name != "storages":
            less[name]["surplus"] = np.sum(
                [_received(case, it, name) for it in _tables(outcome)], 0
            )
    fuel = tables["generators"]["fuel"]
    less["generators"]["fuel_cost"] = gas[case["generators"].links["node"]] * fuel * seconds
    own = {name: {k: tables[name][k] - v for k, v in each.items()} for name, each in less.items()}
    for name in REDISPATCHED:
        held = (each[name].get("redispatch_price", 0.0) for each in _tables(outcome))
        own[name]["redispatch_price"] = 0 * tables[name]["quantity"] - sum(held)
    return outcome.with_columns(own)


def _check_moves(state: KKTResiduals, table: str, cleared: Floats) -> None:
    """No trader moves further than it may, and only a limit that binds has a multiplier."""
    rows, results = state.case[table], state.outcome.tables[table]
    if not len(rows):
        return
    kkt = state if table == "orders" else in_power_scales(state)
    most = np.where(rows["in_service"], rows["redispatch_max"], np.inf)
    room = room_within(results["quantity"] - cleared, -most, most, kkt.flow_scale)
    gain = kkt.price_gap(results.get("redispatch_price", 0 * cleared))
    kkt.findings.forbid("figures", np.isnan(gain), kkt.place(table), "redispatch_price")
    check_choice(kkt, CHECK, gain, room, kkt.place(table), np.full(cleared.shape, True))


def _add_accounts(kkt: KKTResiduals, states: list[KKTResiduals]) -> None:
    """Traders pay the summed prices, and get back what they would not pay in each state."""
    case, tables, accounts = kkt.case, kkt.outcome.tables, kkt.accounts
    intact = _intact(case, kkt.outcome).tables
    for name in (each for each in _PAID if len(case[each])):
        net = sum(_received(case, it, name) for it in (intact, *_tables(kkt.outcome)))
        gross = _received(case, tables, name)
        check_money(kkt, name, "redispatch_payment", net - gross, 1e-3 * np.abs(gross))
    everyone = [replace(accounts), *(each.accounts for each in states)]
    orders, storages, generators = (tables[name] for name in _PAID[:3])
    bids, fills = case["orders"]["side"] == "bid", storages["flow"] < 0
    accounts.paid_in = float(
        orders["payment"][:, bids].sum()
        - storages["payment"][fills].sum()
        + generators["fuel_cost"].sum()
    )
    accounts.paid_out = float(orders["payment"][:, ~bids].sum() + storages["payment"][~fills].sum())
    accounts.loads = float(tables["loads"]["payment"].sum())
    accounts.generators = float(generators["payment"].sum())
    net_gas = float(np.sum([each.paid_in - each.paid_out for each in everyone]))
    accounts.redispatch = accounts.paid_in - accounts.paid_out - net_gas
    net_power = sum(each.loads - each.generators for each in everyone)
    accounts.power_redispatch = accounts.loads - accounts.generators - net_power
    for name in ("electricity", "drives", "compressibility_rent", "shift_rent"):
        setattr(accounts, name, sum(getattr(each, name) for each in everyone))
    limits = [limit for each in states for limit in each.outcome.limits]
    accounts.contingency_rent = sum(each.rent for each in limits if each.table != "lines")
    accounts.power_contingency_rent = sum(each.rent for each in limits if each.table == "lines")


def _check_lasting(
    after: Aftermath,
    schedule: Outcome,
    findings: CheckLog,
    network: Network,
    like: KKTResiduals | None,
) -> None:
    """The state follows from the schedule's gas, and serves every trader for as long as is said."""
    steps = len(after.outcome.tables["nodes"]["price"]) if after.outcome else 0
    findings.forbid(CHECK, not 0 <= after.lasts <= steps, whole("how long it lasts"))
    if after.outcome is None:
        return
    followed = steps_from(after.case, after.start)[:steps]
    case = struck(after.case, followed, schedule.points, schedule.tables["storages"]["level"])
    if (state := network(case, after.outcome, findings, like)) is None:
        return
    is_served = (np.arange(steps) < after.lasts)[:, None]
    for name in (each for each in REDISPATCHED if len(case[each])):
        rows, kkt = after.case[name], state if name == "orders" else in_power_scales(state)
        cleared, got = schedule.tables[name]["quantity"][followed], state.outcome.tables[name]
        least, most = rows["min"][followed], rows["redispatch_max"][followed]
        short = np.maximum(least, cleared - most) - got["quantity"]
        beyond = np.maximum(short, got["quantity"] - np.maximum(cleared + most, least))
        where = is_served & rows["in_service"][followed]
        kkt.findings.excess(CHECK, beyond / kkt.flow_scale, kkt.place(name), where)
