"""The prices and the money of a secure market, from the multipliers of all its states.

A price is the sum over the states. A trader pays it for what it clears, and gets back each state's
part of it for what it would give up in that state.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from gaslmp.case.contingencies import REDISPATCHED
from gaslmp.case.schema import ARC_TABLES
from gaslmp.clearing.security.joint import Coupling
from gaslmp.elements.right import Rights
from gaslmp.model.builder import POWER
from gaslmp.model.state import State
from gaslmp.pricing.attribution import with_causes
from gaslmp.pricing.components import NEGLIGIBLE
from gaslmp.pricing.outcome import Pricing, range_columns
from gaslmp.pricing.settlement import with_balances
from gaslmp.result.outcome import Aftermath, Attribution, Cause, Columns, Limit, Outcome
from gaslmp.result.state_prices import state_prices
from gaslmp.solver.core.graphs import reachable
from gaslmp.tables.resolved import Flags, Floats, Resolved

_PLACES = {"nodes": "attribution", "buses": "bus_attribution"}
_PAID = ("orders", "storages", "generators", "loads")
_DUST = 1e-11
"""A smaller share of the going price is rounding."""


def secure_outcome(
    state: State, objective: float, case: Resolved, states: Mapping[str, Resolved]
) -> Outcome:
    """The explained outcome of the intact `case`, from a solution of the joint program."""
    own, formulation = _with_own_prices(state), state.formulation
    pricing, count = Pricing(own), len(states) + 1
    joint = pricing.outcome(formulation.welfare(objective), ())
    held = {name: {"redispatch_price": each} for name, each in own.redispatch_price.items()}
    aftermaths = tuple(
        Aftermath(name, after, _part(joint.with_columns(held), state.case, after, number, count))
        for number, (name, after) in enumerate(states.items(), 1)
    )
    joint = with_causes(pricing.explained(joint), state.case, [0])
    ranges = range_columns(state, joint)
    ranges = {k: {c: v[c] for c in v if c.startswith("price_")} for k, v in ranges.items()}
    intact = _part(joint.with_columns(ranges), state.case, case, 0, count)
    pipes = set(case["pipes"].ids)
    outcome = replace(
        joint,
        tables=intact.tables,
        limits=intact.limits,
        trace=None,
        falling_prices=tuple(each for each in joint.falling_prices if each.pipe in pipes),
        aftermaths=aftermaths,
    )
    usual = formulation.going_prices[[0, -1]]
    for table, going in zip(_PLACES, usual, strict=True):
        outcome = _with_summed_prices(outcome, table, NEGLIGIBLE * going)
    return _settled(_with_payments(outcome, case), case)


def with_aftermaths(outcome: Outcome, aftermaths: Sequence[Aftermath]) -> Outcome:
    """With the states of all contingencies, of which those that are new have no multipliers.

    No firm unit can be traded at a place that one of them cuts off, which its range must say.
    """
    outcome, states = replace(outcome, aftermaths=tuple(aftermaths)), _states(aftermaths)
    added: dict[str, Columns] = {
        name: {"redispatch_payment": np.zeros(outcome.tables[name]["payment"].shape)}
        for name in _PAID
        if "redispatch_payment" not in outcome.tables[name]
    }
    for name in _PLACES:
        table = outcome.tables[name]
        is_cut = np.any([np.isnan(each[name]["price"]) for each in states], axis=0)
        is_full = np.any([~_has_outlet(each.case, name) for each in aftermaths], axis=0)
        is_cut, is_full = (each & ~np.isnan(table["price"]) for each in (is_cut, is_full))
        added[name] = {
            "price_low": np.where(is_full, -np.inf, table["price_low"]),
            "price_high": np.where(is_cut, np.inf, table["price_high"]),
            "price_range": np.where(is_cut | is_full, "wider", table["price_range"]),
        }
    return outcome.with_columns(added)


def _has_outlet(state: Resolved, places: str) -> Flags:
    """Whether some way leads from each place to one where gas, or power, could be taken."""
    is_gas, takes = places == "nodes", np.zeros(len(state[places]) + 1, bool)
    for rows in (state[name] for name in (("orders", "generators") if is_gas else ("loads",))):
        buys = rows["in_service"][0] & (rows["max"][0] > 0)
        buys &= rows.columns.get("side", "bid") == "bid"
        takes[rows.links["node" if is_gas else "bus"][buys]] = True
    ways, free = [], np.full((1, 1), np.inf)
    for rows in (state[name] for name in (ARC_TABLES if is_gas else ("lines",))):
        ends, cells = np.array([rows.links["from"], rows.links["to"]]), rows.columns
        is_open = rows["in_service"][0] & (ends[0] >= 0) & (cells.get("mode", "") != "closed")
        turns = (cells.get("flow_min", -free)[0] < 0) & (cells.get("reverse", "") != "blocked")
        ways += [
            ends[:, is_open & (cells.get("flow_max", free)[0] > 0)],
            ends[::-1, is_open & turns],
        ]
    tail, head = np.hstack(ways)
    return reachable(takes[:-1], head, tail)


def _states(aftermaths: Sequence[Aftermath]) -> list[Mapping[str, Columns]]:
    return [each.outcome.tables for each in aftermaths if each.outcome]


def _with_own_prices(state: State) -> State:
    """With each state's own multipliers in place of the sums."""
    formulation = state.formulation
    coupling: Coupling = formulation.extension
    power = state.per_second(formulation.balances[POWER])
    power[np.abs(power) < _DUST * formulation.going_prices[-1:]] = 0.0
    held = {}
    for name in REDISPATCHED:
        worth = state.multipliers[coupling.laws[name]] / state.seconds[0]
        held[name] = np.append(worth.sum(axis=0), -worth)[None]
    return replace(
        state,
        nodal=state.nodal._replace(price=state.price[:, : state.nodal.price.shape[1]]),
        power=state.power._replace(price=power + 0 * state.power.price),
        redispatch_price=held,
    )


def _part(joint: Outcome, both: Resolved, case: Resolved, number: int, count: int) -> Outcome:
    """The tables and the limits of one state, under its own ids."""
    tables, ids = {}, {}
    for name, columns in joint.tables.items():
        size = len(both[name]) // count
        rows = slice(number * size, (number + 1) * size)
        tables[name] = {key: cells[:, rows] for key, cells in columns.items()}
        ids[name] = dict(zip(both[name].ids[rows], case[name].ids, strict=False))
    limits: list[Limit] = [
        replace(each, id=ids[each.table][each.id])
        for each in joint.limits
        if each.id in ids[each.table]
    ]
    return Outcome(joint.status, 0.0, tables=tables, limits=tuple(limits))


def _premiums(outcome: Outcome, table: str) -> Floats:
    """Each state's part in each place's price, with a row for each state."""
    return np.vstack([state_prices(each, table) for each in outcome.aftermaths])


def _with_summed_prices(outcome: Outcome, table: str, negligible: float) -> Outcome:
    places, premiums = outcome.tables[table], _premiums(outcome, table)
    price, reference = places["price"] + premiums.sum(axis=0), places["reference"][0]
    rises = (premiums - premiums[:, reference]) * (reference >= 0)
    columns = {
        "price": price,
        "energy": places["energy"] + premiums.sum(axis=0)[reference],
        "security": rises.sum(axis=0) + 0 * price,
        # The sum of the states' multipliers and that of the summed row differ by rounding.
        "price_low": np.where(
            places["price_low"] < places["price_high"], places["price_low"], price
        ),
        "price_high": np.where(
            places["price_low"] < places["price_high"], places["price_high"], price
        ),
    }
    known: Attribution = getattr(outcome, _PLACES[table])
    if not known.amounts:
        return outcome.with_columns({table: columns})
    state, place = np.nonzero(np.abs(rises) > negligible)
    more = {"step": 0 * place, "node": place, "cause": len(known.causes) + state}
    more["amount"] = rises[state, place]
    is_intact = known.amounts["node"] < len(reference)
    amounts = {key: np.append(known.amounts[key][is_intact], more[key]) for key in more}
    causes = (Cause("contingencies", it.name, "security", "security") for it in outcome.aftermaths)
    attribution = {_PLACES[table]: Attribution((*known.causes, *causes), amounts)}
    return replace(outcome.with_columns({table: columns}), **attribution)  # type: ignore[arg-type]


def _with_payments(outcome: Outcome, case: Resolved) -> Outcome:
    """The columns that follow from the prices, with the summed ones."""
    tables, states = outcome.tables, _states(outcome.aftermaths)
    gas, power = (np.append(_premiums(outcome, name).sum(axis=0), 0.0) for name in _PLACES)
    added: dict[str, dict[str, Floats]] = {}
    for name, premium in (("pipes", gas), ("lines", power)):
        rise = premium[case[name].links["to"]] - premium[case[name].links["from"]]
        added[name] = {"price_difference": tables[name]["price_difference"] + rise}
    added["pipes"]["security"] = (
        added["pipes"]["price_difference"] - tables["pipes"]["price_difference"]
    )
    outlet = np.maximum(case["compressors"].links["to"], case["compressors"].links["node"])
    added["compressors"] = {
        "discharge_price": tables["compressors"]["discharge_price"] + gas[outlet]
    }
    seconds = case.horizon.seconds[0]
    for name in _PAID:
        table, links = tables[name], case[name].links
        premium = power[links["bus"]] if "bus" in links else gas[links["node"]]
        more = premium * table["flow" if name == "storages" else "quantity"] * seconds
        in_states = sum(each[name]["payment"] for each in states)
        sells = case[name]["side"] == "offer" if name == "orders" else np.array(name != "loads")
        sign = np.where(sells, 1.0, -1.0)
        added[name] = {"price": table["price"] + premium, "payment": table["payment"] + more}
        added[name]["redispatch_payment"], gain = sign * (in_states - more), sign * in_states
        if name == "generators":
            more = gas[links["node"]] * table["fuel"] * seconds
            in_states = sum(each[name]["fuel_cost"] for each in states)
            added[name]["fuel_cost"], gain = table["fuel_cost"] + more, gain - in_states
            added[name]["redispatch_payment"] += more - in_states
        if "surplus" in table:
            added[name]["surplus"] = table["surplus"] + gain
    outcome = outcome.with_columns(added)
    return outcome.with_columns({"rights": Rights.payouts(case, outcome.tables)})


def _settled(outcome: Outcome, case: Resolved) -> Outcome:
    """The joint settlement has what all states pay, so what traders get back is the difference."""
    tables, joint = outcome.tables, vars(outcome.settlement)
    orders, storages, generators = (tables[name] for name in _PAID[:3])
    bids, stored = case["orders"]["side"] == "bid", storages["level"] - case["storages"]["initial"]
    lines = {
        "paid_by_offtakers": orders["payment"][:, bids].sum()
        - storages["payment"][storages["flow"] < 0].sum()
        + generators["fuel_cost"].sum(),
        "paid_to_suppliers": orders["payment"][:, ~bids].sum()
        + storages["payment"][storages["flow"] >= 0].sum(),
        "paid_by_loads": tables["loads"]["payment"].sum(),
        "paid_to_generators": generators["payment"].sum(),
        "storage_change": np.nansum(stored),
        "storage_value": np.nansum(stored * case["storages"]["value"]),
        "rights_payout": np.nansum(tables["rights"]["payout"]),
    }
    more = {name: float(amount) - joint[name] for name, amount in lines.items()}
    lines["redispatch_payments"] = more["paid_by_offtakers"] - more["paid_to_suppliers"]
    lines["power_redispatch_payments"] = more["paid_by_loads"] - more["paid_to_generators"]
    figures = {k: float(v) for k, v in (joint | lines).items() if not isinstance(v, bool | None)}
    return replace(outcome, settlement=with_balances(figures, case))
