"""Storages, whose flow is positive into the network.

    level = level a step before + ((1 − loss)·injected − withdrawn)·seconds
    level_min ≤ level ≤ capacity        −injection_max ≤ flow ≤ withdrawal_max
    welfare gains value·(last level − initial), and loses the costs of moving the gas

A rate limit may fall with the level at the step's end: linearly, to `injection_max_full` at the
capacity, and to `withdrawal_max_empty` at zero.
"""

from __future__ import annotations

from collections.abc import Mapping
from math import inf, nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.elements.element import Element, Results, Sales
from gaslmp.elements.redispatch import REDISPATCH_PAYMENT
from gaslmp.model.bounds import LOWER, UPPER, Owners, Rank
from gaslmp.model.builder import ModelBuilder, Trade
from gaslmp.model.network import NetworkBuilder, Traders
from gaslmp.model.state import State
from gaslmp.tables.column import (
    IN_SERVICE,
    PARTICIPANT,
    ResultColumn,
    at_step_end,
    by_name,
    constant,
    gas_link,
    node_link,
    size,
)
from gaslmp.tables.declaration import Linked
from gaslmp.tables.resolved import (
    Flags,
    Floats,
    Indices,
    Resolved,
    Table,
)
from gaslmp.tables.rows import Rows
from gaslmp.tables.settings import Settings

_RATES = (("injection", "full"), ("withdrawal", "empty"))


class Storages(Element):
    """Stores of gas, which buy when it is cheap and sell when it is dear."""

    table, keeps_to_step = "storages", True
    words = "storage sites, storage facilities"
    # fmt: off
    columns = by_name(
        PARTICIPANT,
        node_link("node", "Where it connects", required=True),
        gas_link("What it gives to the network; by default the gas of the settings"),
        at_step_end("capacity", "mass", "Greatest level", nan, required=True,
                    words="working gas, working gas volume, working gas capacity, WGV, max level",
                    doubtful="total capacity, volume"),
        at_step_end("level_min", "mass", "Least level", 0.0, not_above="capacity",
                    doubtful="cushion gas, base gas"),
        constant("initial", "mass", "Level at the start", least=0.0,
                 words="initial level, initial inventory, opening stock"),
        size("injection_max", "flow", "Greatest flow into it", inf,
             words="injection capacity, max injection rate"),
        size("withdrawal_max", "flow", "Greatest flow out of it", inf,
             words="withdrawal capacity, max withdrawal rate, deliverability"),
        size("injection_max_full", "flow", "That into it when full; by default `injection_max`",
             nan, not_above="injection_max"),
        size("withdrawal_max_empty", "flow", "That out when empty; by default `withdrawal_max`",
             nan, not_above="withdrawal_max"),
        size("injection_cost", "price", "Of each unit that it takes from the network", 0.0),
        size("withdrawal_cost", "price", "Of each unit that it gives to the network", 0.0),
        size("loss", None, "The share that is lost on injection", 0.0, most=0.99,
             usual=(0.0, 0.3)),
        constant("value", "price", "Worth of the gas left in it at the end"),
        IN_SERVICE,
    )
    # fmt: on
    result_columns = (
        ResultColumn("flow", "flow", "Positive into the network, when it sells"),
        ResultColumn("level", "mass", "At the end of the step"),
        ResultColumn("price", "price", "Its node's price; while it sells, that of its own gas"),
        ResultColumn("payment", "money", "Positive when it sells"),
        ResultColumn("gas_value", "price", "What one more unit in store would be worth"),
        ResultColumn("cost", "money", "Of injecting and withdrawing", since=3),
        ResultColumn("injection_price", "price", "Of a rate limit that depends on the level", 3),
        ResultColumn("withdrawal_price", "price", "Likewise: its multiplier, for each unit", 3),
        REDISPATCH_PAYMENT,
    )
    memos = (
        ResultColumn("storage_change", "mass", "The gas in store at the end less at the start"),
        ResultColumn("storage_value", "money", "That change, at each storage's own `value`"),
    )

    @staticmethod
    def validate(rows: Rows, settings: Settings, linked: Linked) -> None:
        initial, message = rows["initial"], "{id} starts with {initial}, outside its limits."
        outside = (initial > rows["capacity"][0] * (1 + 1e-12)) | (
            initial < rows["level_min"][0] * (1 - 1e-12)
        )
        # Limits hold at the ends of steps, so the start may lie outside those that a series sets.
        outside &= ~rows.in_series("capacity") & ~rows.in_series("level_min")
        rows.error(outside, "initial", message, "Keep it between level_min and capacity.")
        unanchored = rows.given("value") & rows.absent("initial")
        message = "{id} has a value for its gas, but no initial level."
        rows.error(unanchored, "initial", message, "Give one, or empty its value.")
        for way, end in _RATES:
            message = f"{{id}} has a {way}_max_{end}, but no {way}_max to fall from."
            unbounded = ~np.isnan(rows[f"{way}_max_{end}"]) & np.isinf(rows[f"{way}_max"])
            rows.error(unbounded, f"{way}_max", message, "Give one.")

    @classmethod
    def connect(cls, graph: NetworkBuilder) -> None:
        storages = graph.case["storages"]
        node, value, serving = storages.links["node"], storages["value"], storages["in_service"]
        # A capacity that falls to zero empties the storage into the network.
        held = np.fmax(storages["capacity"], storages["initial"])
        graph.add_sources(node, serving & (storages["withdrawal_max"] > 0) & held.any(axis=0))
        valued = serving & np.isfinite(value + storages["initial"])
        for releases, rate in ((True, "withdrawal_max"), (False, "injection_max")):
            most = np.minimum(storages[rate], held / graph.case.horizon.seconds.sum())
            # A storage trades with others, never with itself.
            price = value + (1e-9 if releases else -1e-9) * np.abs(value)
            graph.traders.append(Traders(node, releases, price, 0.0, np.where(valued, most, 0.0)))

    def __init__(self, model: ModelBuilder) -> None:
        storages, builder = model.case["storages"], model.builder
        if not len(storages):
            self.flow = self.level = self.law = np.zeros(model.shape(0), dtype=np.intp)
            self.rates: dict[str, tuple[Indices, Indices]] = {}
            return
        initial, value = storages["initial"][0], storages["value"][-1]
        anchored = np.isfinite(initial)
        valued = anchored & np.isfinite(value)
        self.flow = _write_flows(model, valued)
        self.level = level = _write_levels(model, anchored & ~valued, np.where(valued, value, 0.0))
        self.law = law = builder.equate((-1.0, level), (-model.seconds, self.flow))
        builder.add(law[1:], (1.0, level[:-1]))
        builder.add(law[:1, ~anchored], (1.0, level[-1:, ~anchored]))
        builder.add_constant(law[0, anchored], initial[anchored])
        builder.constant += float(value[valued] @ initial[valued])
        self.rates = {way: _write_rate(model, way, end, self.flow, level) for way, end in _RATES}
        _write_charges(model, self.flow, law)

    def results(self, state: State) -> Results:
        flow, storages = state.values[self.flow], state.case["storages"]
        price = state.price[:, storages.links["node"]]
        if (blend := state.blend) is not None:
            own = blend.price[:, storages.links["node"], storages.links["gas"]]
            price = np.where(flow > 0, state.network.case.step_means(own), price)
        charge = np.where(flow > 0, storages["withdrawal_cost"], -storages["injection_cost"])
        rates = {f"{way}_price": np.zeros(flow.shape) for way, _ in _RATES}
        for way, (rows, law) in self.rates.items():
            rates[f"{way}_price"][:, rows] = -state.per_second(law)
        return rates | {
            "cost": charge * flow * state.seconds + 0.0,
            "flow": flow,
            "level": state.values[self.level],
            "price": price,
            "payment": np.nan_to_num(price) * flow * state.seconds,
            "gas_value": state.multipliers[self.law],
        }

    def settle(self, state: State, results: Results) -> dict[str, Floats]:
        storages, buys = state.case["storages"], results["flow"] < 0
        stored = np.nan_to_num(results["level"][-1] - storages["initial"][0])
        return {
            "paid_by_offtakers": -results["payment"][buys],
            "paid_to_suppliers": results["payment"][~buys],
            "storage_change": stored,
            "storage_value": stored * np.nan_to_num(storages["value"][-1]),
        }

    @classmethod
    def sales(cls, case: Resolved, results: Mapping[str, NDArray[Any]]) -> Sales:
        mass, price = (
            results["flow"] * case.horizon.seconds[:, None],
            np.nan_to_num(results["price"]),
        )
        stored = -mass * (1 - case["storages"]["loss"] * (mass < 0))
        kept = stored * np.nan_to_num(case["storages"]["value"])
        kept += np.nan_to_num(results.get("redispatch_payment", 0.0))
        return Sales(mass, price, mass * price + kept - results["cost"])


def _falls(storages: Table, way: str, end: str) -> Flags:
    """Where a rate limit depends on the level."""
    is_lower = storages[f"{way}_max_{end}"] < storages[f"{way}_max"]
    return np.asarray(is_lower & storages["in_service"] & (storages["capacity"] > 0))


def _write_rate(
    model: ModelBuilder, way: str, end: str, flow: Indices, level: Indices
) -> tuple[Indices, Indices]:
    """The rows whose limit depends on the level, and the laws that count the level in."""
    storages, falls = model.case["storages"], _falls(model.case["storages"], way, end)
    rows, sign = np.flatnonzero(falls.any(axis=0)), 1.0 if way == "withdrawal" else -1.0
    most, least = storages[f"{way}_max"], storages[f"{way}_max_{end}"]
    fall = np.where(falls, most - least, 0.0)[:, rows]
    slope = np.divide(fall, storages["capacity"][:, rows], out=fall.copy(), where=fall > 0)
    # The flow, plus the part of the limit that the level takes away.
    use = model.builder.variables(fall.shape, model.flow_scale(most[:, rows]))
    law = model.builder.equate((-1.0, use), (sign, flow[:, rows]), (-sign * slope, level[:, rows]))
    model.builder.add_constant(law, fall * (sign > 0))
    owners = Owners("storages", rows, when=falls[:, rows])
    model.limits.add(owners, f"{way}_max", use, UPPER, most[:, rows], rank=Rank.TRADE)
    return rows, law


def _write_charges(model: ModelBuilder, flow: Indices, law: Indices) -> None:
    storages = model.case["storages"]
    costs, loss = (
        np.array([storages["withdrawal_cost"], storages["injection_cost"]]),
        storages["loss"],
    )
    step, row = cells = np.nonzero((costs.any(axis=0) | (loss > 0)) & storages["in_service"])
    if not len(row):
        return
    seconds, loss = model.seconds[step, 0], loss[cells]
    nodes = np.tile(storages.links["node"][row], (2, 1))
    burning, no_tariff = np.where(loss > 0, nodes, -1), np.zeros(len(row))
    split = model.split("storages", (step, row), costs[:, step, row], nodes, burning, no_tariff)
    model.builder.add(split.law, (1.0, flow[cells]))
    model.builder.add(law[cells], (-loss * seconds, split.ways[1]))
    model.room[1, nodes[0, loss > 0]] = inf
    whole = np.fmax(storages["capacity"].max(axis=0), storages["initial"][0])[row] / seconds
    rates = np.array([storages["withdrawal_max"][cells], storages["injection_max"][cells]])
    most = np.minimum(rates, [whole, whole / (1 - loss)])
    model.limits.add(Owners("storages", row), "", split.ways, UPPER, most, rank=Rank.IMPLIED)


def _write_flows(model: ModelBuilder, valued: Flags) -> Indices:
    """Only a storage whose gas is `valued` may end at another level than it began at."""
    storages, seconds = model.case["storages"], model.seconds
    outer = np.where(storages["in_service"], np.inf, 0.0)
    into, out_of = (
        np.minimum(storages[f"{way}_max"], outer) for way in ("injection", "withdrawal")
    )
    scale = model.flow_scale(np.maximum(into, out_of))
    flow = model.builder.variables(outer.shape, scale, -outer, outer)
    if model.mixing is not None:
        model.mixing.carriage.store(flow, scale, np.array([out_of, into]))
    initial, changes = storages["initial"][0], valued & storages["in_service"].any(axis=0)
    spare = np.where(changes, initial - storages["level_min"][-1], 0.0)
    room = np.where(changes, storages["capacity"][-1] - initial, 0.0)
    gives = np.minimum((out_of * seconds).sum(axis=0), spare)
    takes = np.minimum((into * seconds).sum(axis=0), room)
    model.inject(storages.links["node"], (1.0, flow), gives=gives, takes=takes)
    owners = Owners("storages", np.arange(len(storages)), when=storages["in_service"])
    for (way, end), sign, most in zip(_RATES, (-1.0, 1.0), (into, out_of), strict=True):
        plain = ~_falls(storages, way, end)
        model.limits.add(
            owners, f"{way}_max", flow, UPPER, most, when=plain, sign=sign, rank=Rank.TRADE
        )
    model.trades.append(Trade(owners, "capacity", flow, aim=None))
    return flow


def _write_levels(model: ModelBuilder, returns: Flags, value: Floats) -> Indices:
    """A storage that `returns` ends at its initial level. The others' gas is worth `value`."""
    storages, seconds = model.case["storages"], model.case.horizon.seconds
    least, most, initial = storages["level_min"], storages["capacity"], storages["initial"][0]
    used = np.asarray(storages["in_service"].any(axis=0))
    start = np.where(np.isfinite(initial), initial, least[0])
    step_of_gas = model.scaling.flow * seconds.mean()
    lower, upper, cost = np.zeros((3, *most.shape))
    upper[:] = np.inf
    # Equal figures that are stated in different units differ by rounding.
    final = np.clip(start, least[-1], most[-1])
    final = np.where(np.isclose(final, start, rtol=1e-11, atol=0.0), final, start)
    lower[-1, returns & used] = upper[-1, returns & used] = final[returns & used]
    lower[:, ~used] = upper[:, ~used] = start[~used]
    cost[-1] = -value
    level = model.builder.variables(most.shape, step_of_gas, lower, upper, cost, start)
    owners = Owners("storages", np.arange(len(storages)), when=used)
    model.limits.add(owners, "level_min", level, LOWER, least, when=least > 0, rank=Rank.TRADE)
    model.limits.add(owners, "capacity", level, UPPER, most, rank=Rank.TRADE)
    return level
