"""Orders: offers to sell gas and bids to buy it.

    welfare = Σ bids price·q − Σ offers price·q − Σ slope·q²/2 − value_of_lost_load·curtailed
    min ≤ q ≤ max        total_min ≤ Σ q·seconds over a period ≤ total_max

A bid's q counts what is curtailed, which is at most its `min`, and is not delivered.
An order that is not `ratable` has a q in each substep. Its totals and ramps count their mean.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.elements.carbon import CARBON_COST, CARBON_PAID
from gaslmp.elements.delivery_pressure import DeliveryPressures
from gaslmp.elements.element import Element, Results, Sales, node_ids
from gaslmp.elements.heat_rate import HEAT_RATE, fill_from_efficiency
from gaslmp.elements.order_flows import OrderFlows, varies_in_step
from gaslmp.elements.position import POSITION, TIE, positions
from gaslmp.elements.ramps import Ramps, ramp_columns, ramp_price
from gaslmp.elements.redispatch import REDISPATCH_PAYMENT, SECURITY, redispatch_max
from gaslmp.elements.totals import check_totals, steady_limits, write_totals
from gaslmp.model.bounds import LOWER, UPPER, Rank
from gaslmp.model.builder import ModelBuilder
from gaslmp.model.mixing.blend import Blend
from gaslmp.model.network import NetworkBuilder, Traders
from gaslmp.model.state import State
from gaslmp.tables.column import (
    IN_SERVICE,
    PARTICIPANT,
    TEXT,
    Column,
    ResultColumn,
    at_step_end,
    by_name,
    choice,
    flag,
    gas_link,
    node_link,
    number,
    since,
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
from gaslmp.tables.rules import exclude, require_either
from gaslmp.tables.settings import Settings

_UNSIGNED = "Quantities are positive: side says whether an order sells or buys."
_SOME_QUANTITY = "quantity, volume, flow, demand, nomination"


class Orders(Element):
    """Offers and bids, each at one node."""

    table, keeps_to_step = "orders", True
    words = "bids and offers"
    # fmt: off
    columns = by_name(
        PARTICIPANT,
        node_link("node", "Where the gas is delivered or taken", required=True,
                  words="location, delivery point"),
        choice("side", "offer bid", "`offer` sells and `bid` buys", default="", required=True,
               synonyms=(("sell", "offer"), ("supply", "offer"), ("ask", "offer"),
                         ("buy", "bid"), ("demand", "bid")),
               words="buy/sell, bid/offer"),
        gas_link("What an offer injects; by default the gas of the settings"),
        number("price", "price", "The least an offer takes, or the most a bid pays",
               replaces=("electricity_price", "heat_rate", "efficiency")),
        size("slope", "slope", "How far an offer's price rises, or a bid's falls, per unit", 0.0),
        size("min", "flow", "Quantity that must clear", 0.0, not_above="max", advice=_UNSIGNED,
             words="min quantity, min flow, min volume", doubtful=_SOME_QUANTITY),
        size("max", "flow", "Greatest quantity", inf, advice=_UNSIGNED,
             words="max quantity, max flow, max volume, MDQ", doubtful=_SOME_QUANTITY),
        Column("profile", "text", "One of `profiles`, which spreads `min` and `max` over the day",
               words="load profile, shape"),
        at_step_end("p_min", "pressure", "Least pressure at a bid's node while it takes gas", 0.0,
                    words="min pressure, min delivery pressure"),
        size("total_min", "mass", "Least total in each period", 0.0, over_step="start",
             not_above="total_max"),
        size("total_max", "mass", "Greatest total in each period", inf, over_step="start"),
        choice("total_period", "gas_day month horizon", "The period of its totals"),
        *ramp_columns("ramp", "flow"),
        flag("ratable", True, "Whether its flow is the same in every substep of a step; by default "
             "`yes`, but `no` for an offer at a node with `p_fixed`"),
        number("electricity_price", "electricity_price", "A generator's, in place of price",
               replaces=("price",), words="power price"),
        *HEAT_RATE,
        redispatch_max("flow"),
        IN_SERVICE,
    )
    # fmt: on
    result_columns = (
        ResultColumn("participant", TEXT, "Who is settled for it"),
        ResultColumn("node", TEXT, "Where it trades"),
        ResultColumn("side", TEXT, "`offer` or `bid`"),
        ResultColumn("quantity", "flow", "What is delivered"),
        ResultColumn("price", "price", "Its node's price, weighted over substeps by its flow"),
        ResultColumn(
            "payment", "money", "Price × quantity: a bid pays it and an offer receives it"
        ),
        ResultColumn("surplus", "money", "What it gains over its own price"),
        POSITION,
        ResultColumn("curtailed", "flow", "The part of a bid's `min` that is not delivered"),
        ResultColumn("total_price", "price", "The multiplier of its total over the period"),
        ramp_price("price"),
        REDISPATCH_PAYMENT,
        CARBON_COST,
    )
    components = (SECURITY,)
    memos = since(
        4,
        ResultColumn("redispatch_payments", "money", "For gas, out of what is paid in"),
        ResultColumn("power_redispatch_payments", "money", "For power, likewise"),
        CARBON_PAID,
    )

    @staticmethod
    def validate(rows: Rows, settings: Settings, linked: Linked) -> None:
        check_totals(rows)
        fill_from_efficiency(rows, settings)
        _fill_ratable(rows, linked["nodes"])
        message = "{id} is an offer, and only a bid can ask for a p_min."
        rows.error(
            (rows["side"] == "offer") & (rows["p_min"] > 0),
            "p_min",
            message,
            "Give it to its node.",
        )
        message = "{id} is a bid, which takes the mixture at its node and cannot choose a gas."
        remedy = "Empty the cell. To keep a gas away, give the node a limit such as hydrogen_max."
        rows.error((rows["side"] == "bid") & (rows["gas"] != ""), "gas", message, remedy)
        # What must clear in full has no use for a price.
        is_firm = (rows["min"] == rows["max"]).all(axis=0) & rows.absent("electricity_price")
        is_unpriced = is_firm & rows.absent("price")
        if is_unpriced.any():
            rows["price"] = np.where(is_unpriced, 0.0, rows["price"])
        remedy = (
            "Give one, or a generator's electricity_price and heat_rate. For a network in another "
            "format, add prices with --with and an orders.csv that has the columns id, "
            "price [$/MMBtu]."
        )
        require_either(rows, "price", "electricity_price", remedy)
        generates = ~np.isnan(rows["electricity_price"])
        if not generates.any():
            return
        exclude(rows, "price", "electricity_price")
        message = "{id} has an electricity_price but no heat_rate."
        rows.error(
            generates & rows.absent("heat_rate"),
            "heat_rate",
            message,
            "Give one, or an efficiency.",
        )
        message = "{id} is an offer, but is priced as a generator that buys gas."
        rows.error(generates & (rows["side"] == "offer"), "side", message, "Make it a bid.")
        implied = rows["electricity_price"] / rows["heat_rate"]
        rows["price"] = np.where(generates, implied, rows["price"])

    @staticmethod
    def unlimited(table: Table) -> Flags:
        """Where an order would trade any amount at its price."""
        is_open = (table["max"] == inf) & (table["total_max"] == inf)
        return np.asarray(is_open & (table["slope"] == 0) & table["in_service"])

    @classmethod
    def connect(cls, graph: NetworkBuilder) -> None:
        orders, lost_load = graph.case["orders"], graph.case.value_of_lost_load
        node, sells, serving = orders.links["node"], orders["side"] == "offer", orders["in_service"]
        least, most = (np.where(serving, limit, 0.0) for limit in steady_limits(graph.case))
        graph.traders += Traders(node, sells, orders["price"], least, most).as_flat_steps(
            orders["slope"]
        )
        graph.add_sources(node, serving & sells & (orders["max"] > 0))
        graph.directions |= DeliveryPressures.choices(graph.case)
        if np.isfinite(lost_load):
            firm = np.where(serving & ~sells, orders["min"], 0.0)
            graph.traders.append(Traders(node, True, lost_load, 0.0, firm))
            graph.add_sources(node, firm > 0)

    @staticmethod
    def terms(case: Resolved) -> Floats:
        """The cost of a unit of each order's flow over a step, its least flow and its greatest."""
        orders = case["orders"]
        price = np.where(orders["side"] == "offer", orders["price"], -orders["price"])
        cost = price * case.horizon.seconds[:, None]
        return np.where(orders["in_service"], [cost, orders["min"], orders["max"]], 0.0)

    def __init__(self, model: ModelBuilder) -> None:
        orders, lost_load = model.case["orders"], model.case.value_of_lost_load
        cost, least, most = self.terms(model.case)
        inflow, scale = np.where(orders["side"] == "offer", 1.0, -1.0), model.flow_scale(most)
        outer = np.where(orders["in_service"], np.inf, 0.0)
        rise = orders["slope"] * model.seconds
        self.flows = OrderFlows(model, np.arange(len(orders)), inflow, scale, outer, cost, rise)
        """What is delivered and what is curtailed, together."""
        owners = self.flows.owners
        add = partial(model.limits.add, owners, rank=Rank.TRADE)
        floor = least[:, owners.row]
        add("min", self.flows.variables, LOWER, floor, when=floor > 0)
        add("max", self.flows.variables, UPPER, most[:, owners.row])

        self.curtailable = np.flatnonzero((inflow < 0) & least.any(axis=0) & np.isfinite(lost_load))
        cost = np.broadcast_to(lost_load * model.seconds, least.shape)
        self.curtailment = OrderFlows(
            model, self.curtailable, -inflow, model.flow_scale(least), least, cost, 0 * rise
        )
        model.trades += [self.flows.trade("max", aim=2.0), self.curtailment.trade("min", aim=-1.0)]
        self.accepted, self.curtailed = self.flows.mean, self.curtailment.mean
        self.pressures = DeliveryPressures(model, self.flows, self.curtailment)
        self.totals = list(write_totals(model, self.accepted))
        self.ramps = Ramps(model, self.table, self.accepted, scale)
        self.ramps.count(self.curtailable, -1.0, self.curtailed)

    def in_substeps(self, state: State) -> Results:
        """What each order delivers, what is curtailed, and the price at which it trades."""
        fine = state.in_substeps or state
        orders, varies = fine.case["orders"], varies_in_step(fine.case)
        accepted = state.values[self.flows.in_substeps]
        curtailed, node = np.zeros(accepted.shape), orders.links["node"]
        curtailed[:, self.curtailable] = state.values[self.curtailment.in_substeps]
        price = state.nodal.price[:, node][fine.case.market_step]
        price[:, varies] = fine.price[:, node[varies]]
        carbon = np.zeros(price.shape)
        if fine.blend is not None:
            price, carbon = _of_own_gas(fine, fine.blend, varies)
        quantity = np.where(np.isnan(price) | ~orders["in_service"], 0.0, accepted - curtailed)
        return {"quantity": quantity, "curtailed": curtailed, "price": price, "carbon": carbon}

    def results(self, state: State) -> Results:
        case, parts = state.network.case, self.in_substeps(state)
        orders, step, first = case["orders"], case.market_step, case.first_substep
        quantity, curtailed, price = parts["quantity"], parts["curtailed"], parts["price"]
        ramping, total_price = self.ramps.price(state), np.zeros(self.accepted.shape)
        for totals in self.totals:
            total_price[:, totals.rows] = state.multipliers[totals.law]

        buys, accepted = np.where(orders["side"] == "bid", 1.0, -1.0), quantity + curtailed
        paid, rise = np.nan_to_num(price) * quantity, orders["slope"] * accepted
        lost = curtailed * np.nan_to_num(case.value_of_lost_load)
        carbon = parts["carbon"] * quantity
        worth = (buys * np.nan_to_num(orders["price"]) - rise / 2) * accepted - lost - carbon
        held = ramping + state.redispatch_price.get(self.table, 0.0)
        above = (
            orders["price"] - buys * ((total_price + held)[step] + rise) - price - parts["carbon"]
        )
        above /= np.maximum(np.abs(price), state.formulation.usual_price)
        is_flat = ~np.any([total_price[step], held[step], lost, rise], axis=0)
        surplus = np.where((np.abs(above) <= TIE) & is_flat, 0.0, worth - buys * paid)
        has_room = np.where(buys * above > 0, accepted < orders["max"], accepted > orders["min"])
        has_room = np.logical_or.reduceat(has_room, first)
        # An order is marginal in a step unless it is on one side of the price in every substep.
        above = np.clip(0.0, np.minimum.reduceat(above, first), np.maximum.reduceat(above, first))
        idle = (np.isnan(price) | ~orders["in_service"])[first]

        mean = case.step_means
        shown, varies = state.price[:, orders.links["node"]], varies_in_step(case)
        shown = shown if state.blend is None else mean(price)
        weight = np.maximum(quantity[:, varies], 0.0)
        weighted = mean(weight * np.nan_to_num(price[:, varies])) / mean(weight)
        shown[:, varies] = np.where(np.isnan(weighted), shown[:, varies], weighted)
        return {
            "quantity": mean(quantity),
            "curtailed": mean(curtailed),
            "price": shown,
            "payment": mean(paid) * state.seconds,
            "surplus": mean(surplus) * state.seconds,
            "position": positions(above, has_room, idle),
            "ramp_price": ramping,
            "total_price": total_price,
            "carbon_cost": mean(carbon) * state.seconds,
        }

    def settle(self, state: State, results: Results) -> dict[str, Floats]:
        bids, payment = state.case["orders"]["side"] == "bid", results["payment"]
        paid = {"paid_by_offtakers": payment[:, bids], "paid_to_suppliers": payment[:, ~bids]}
        return paid | {"carbon_cost": results["carbon_cost"]}

    @classmethod
    def labels(cls, case: Resolved, results: Mapping[str, NDArray[Any]]) -> Results:
        orders = case["orders"]
        node = node_ids(case, orders.links["node"])
        return {"node": node, "participant": orders["participant"], "side": orders["side"]}

    @classmethod
    def sales(cls, case: Resolved, results: Mapping[str, NDArray[Any]]) -> Sales:
        sells = np.where(case["orders"]["side"] == "offer", 1.0, -1.0)
        mass = sells * results["quantity"] * case.horizon.seconds[:, None]
        return Sales(mass, np.nan_to_num(results["price"]), results["surplus"])


def _of_own_gas(state: State, blend: Blend, varies: Indices) -> Floats:
    """In each substep, the price of a unit of each order and what its carbon costs.

    An offer has its own gas's price, and a bid that of a unit of its measure.
    """
    orders, case = state.case["orders"], state.case
    node, sells = orders.links["node"], orders["side"] == "offer"
    assert state.network.zones is not None
    own = np.where(
        state.network.zones.barred_offers, np.nan, blend.price[:, node, orders.links["gas"]]
    )
    taken = np.array([state.price[:, node], blend.carbon_cost(node)]) / blend.size(
        orders["measure"], node
    )
    found = np.where(sells, [own, np.zeros(own.shape)], taken)
    even = np.array([case.step_means(each)[case.market_step] for each in found])
    even[:, :, varies] = found[:, :, varies]
    return even


def _fill_ratable(rows: Rows, nodes: Rows) -> None:
    """A node's pressure is held by varying what enters it, so by default its offers may vary."""
    # Up to result format 3, every order was ratable.
    if rows.context.format_version >= 4:
        is_held = np.append(np.isfinite(nodes["p_fixed"]).any(axis=0), False)[rows.links["node"]]
        holds_it = is_held & (rows["side"] == "offer")
        rows["ratable"] = np.where(rows.given("ratable"), rows["ratable"], ~holds_it)
