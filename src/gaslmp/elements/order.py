"""Orders: offers to sell gas and bids to buy it.

    welfare = Σ bids price·q − Σ offers price·q − Σ slope·q²/2 − value_of_lost_load·curtailed
    min ≤ q ≤ max        total_min ≤ Σ q·seconds over a gas day ≤ total_max

A bid's q counts what is curtailed, which is at most its `min`, and is not delivered.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.elements.element import Element, Linked, Results, Sales, node_ids
from gaslmp.model.bounds import LOWER, UPPER, Owners, Rank
from gaslmp.model.builder import ModelBuilder, Trade
from gaslmp.model.network import NetworkBuilder, Traders
from gaslmp.model.state import State
from gaslmp.tables.column import (
    IN_SERVICE,
    PARTICIPANT,
    TEXT,
    ResultColumn,
    by_name,
    choice,
    node_link,
    number,
    size,
)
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

_TIE = 1e-9
# An order that is filled in part sets its price, even where the solve met it less exactly.
_TIE_IN_PART = 1e-6
_POSITIONS = np.array(["infra-marginal", "supra-marginal", "marginal", ""], dtype=object)


class Orders(Element):
    """Offers and bids, each at one node."""

    table = "orders"
    # fmt: off
    columns = by_name(
        PARTICIPANT,
        node_link("node", "Where the gas is delivered or taken", required=True),
        choice("side", "offer bid", "`offer` sells and `bid` buys", default="", required=True),
        number("price", "price", "The least an offer takes, or the most a bid pays",
               replaces=("electricity_price", "heat_rate")),
        size("slope", "slope", "How far an offer's price rises, or a bid's falls, per unit", 0.0),
        size("min", "flow", "Quantity that must clear", 0.0, not_above="max"),
        size("max", "flow", "Greatest quantity", inf),
        size("total_min", "mass", "Least total over a gas day", 0.0, over_step="start",
             not_above="total_max"),
        size("total_max", "mass", "Greatest total over a gas day", inf, over_step="start"),
        number("electricity_price", "electricity_price", "A generator's, in place of price",
               replaces=("price",)),
        number("heat_rate", "heat_rate", "Gas that the generator burns for each unit it makes",
               positive=True),
        IN_SERVICE,
    )
    # fmt: on
    result_columns = (
        ResultColumn("participant", TEXT, "Who is settled for it"),
        ResultColumn("node", TEXT, "Where it trades"),
        ResultColumn("side", TEXT, "`offer` or `bid`"),
        ResultColumn("quantity", "flow", "What is delivered"),
        ResultColumn("price", "price", "Its node's price"),
        ResultColumn(
            "payment", "money", "Price × quantity: a bid pays it and an offer receives it"
        ),
        ResultColumn("surplus", "money", "What it gains over its own price"),
        ResultColumn("position", TEXT, "`marginal`, or `infra-marginal` or `supra-marginal`"),
        ResultColumn("curtailed", "flow", "The part of a bid's `min` that is not delivered"),
        ResultColumn("total_price", "price", "The multiplier of its total over the gas day"),
    )

    @staticmethod
    def validate(rows: Rows, settings: Settings, linked: Linked) -> None:
        _check_totals(rows)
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
        rows.error(generates & rows.absent("heat_rate"), "heat_rate", message, "Give one.")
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
        orders, horizon, lost_load = (
            graph.case["orders"],
            graph.case.horizon,
            graph.case.value_of_lost_load,
        )
        node, sells, serving = orders.links["node"], orders["side"] == "offer", orders["in_service"]
        daily = (horizon.day_share / np.bincount(horizon.day, horizon.seconds))[horizon.day, None]
        least = np.where(serving, np.maximum(orders["min"], orders["total_min"] * daily), 0.0)
        most = np.where(serving, np.minimum(orders["max"], orders["total_max"] * daily), 0.0)
        graph.traders += _as_flat_steps(
            Traders(node, sells, orders["price"], least, most), orders["slope"]
        )
        graph.add_sources(node, serving & sells & (orders["max"] > 0))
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
        orders, builder, lost_load = (
            model.case["orders"],
            model.builder,
            model.case.value_of_lost_load,
        )
        serving, node = orders["in_service"], orders.links["node"]
        cost, least, most = self.terms(model.case)
        inflow = np.where(orders["side"] == "offer", 1.0, -1.0)
        outer = np.where(serving, np.inf, 0.0)
        self.accepted = builder.variables(
            most.shape,
            model.flow_scale(most),
            0.0,
            outer,
            cost,
            curvature=orders["slope"] * model.seconds,
        )
        """What is delivered and what is curtailed, together."""
        owners = Owners("orders", np.arange(len(orders)), when=serving)
        model.limits.add(
            owners, "min", self.accepted, LOWER, least, when=least > 0, rank=Rank.TRADE
        )
        model.limits.add(owners, "max", self.accepted, UPPER, most, rank=Rank.TRADE)

        self.curtailable = np.flatnonzero((inflow < 0) & least.any(axis=0) & np.isfinite(lost_load))
        firm, cost = least[:, self.curtailable], lost_load * model.seconds
        self.curtailed = builder.variables(firm.shape, model.flow_scale(firm), 0.0, firm, cost)
        model.inject(node, (inflow, self.accepted), gives=0.0, takes=0.0)
        model.inject(node[self.curtailable], (1.0, self.curtailed), gives=0.0, takes=0.0)
        model.trades.append(Trade(owners, "max", self.accepted, aim=2.0))
        model.trades.append(Trade(owners.subset(self.curtailable), "min", self.curtailed, aim=-1.0))
        self.totalled, self.total, self.total_law = _write_totals(model, self.accepted)

    def results(self, state: State) -> Results:
        case, orders = state.network.case, state.network.case["orders"]
        accepted = state.values[self.accepted]
        curtailed, total_price = np.zeros((2, *accepted.shape))
        curtailed[:, self.curtailable] = state.values[self.curtailed]
        total_price[:, self.totalled] = state.multipliers[self.total_law[case.horizon.day]]
        price = state.price[:, orders.links["node"]]
        idle = np.isnan(price) | ~orders["in_service"]
        quantity = np.where(idle, 0.0, accepted - curtailed)

        buys = np.where(orders["side"] == "bid", 1.0, -1.0)
        payment = np.nan_to_num(price) * quantity * state.seconds
        rise = orders["slope"] * (quantity + curtailed)
        lost = curtailed * np.nan_to_num(case.value_of_lost_load)
        worth = (
            (buys * np.nan_to_num(orders["price"]) - rise / 2) * (quantity + curtailed) - lost
        ) * state.seconds
        above = orders["price"] - buys * (total_price + rise) - price
        apart = np.abs(above) / np.maximum(np.abs(price), state.formulation.usual_price)
        tied, in_part = apart <= _TIE, (accepted > orders["min"]) & (accepted < orders["max"])
        marginal = tied | (in_part & (apart <= _TIE_IN_PART))
        breaks_even = tied & (total_price == 0) & (lost == 0) & (rise == 0)
        return {
            "quantity": quantity,
            "curtailed": curtailed,
            "price": price,
            "payment": payment,
            "surplus": np.where(breaks_even, 0.0, worth - buys * payment),
            "position": _POSITIONS[np.where(idle, 3, np.where(marginal, 2, above > 0))],
            "total_price": total_price,
        }

    def settle(self, state: State, results: Results) -> dict[str, Floats]:
        bids, payment = state.network.case["orders"]["side"] == "bid", results["payment"]
        return {"paid_by_offtakers": payment[:, bids], "paid_to_suppliers": payment[:, ~bids]}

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


@np.errstate(divide="ignore", invalid="ignore")
def _as_flat_steps(orders: Traders, slope: Floats) -> list[Traders]:
    """For the merit order: each sloped order as steps that grow fourfold, about a usual price."""
    if not slope.any():
        return [orders]
    sizes, sense = np.abs(orders.price), np.where(orders.sells, 1.0, -1.0)
    usual = np.median(sizes[sizes > 0]) if np.any(sizes > 0) else 1.0
    ends = [np.clip(usual * 4.0**k / slope, orders.least, orders.most) for k in range(-5, 6)]
    steps = [replace(orders, most=ends[0])]
    for low, high in pairwise(ends):
        rise, size = np.where(slope > 0, [slope * (low + high) / 2, high - low], 0.0)
        steps.append(replace(orders, price=orders.price + sense * rise, least=0.0, most=size))
    return steps


def _write_totals(model: ModelBuilder, accepted: Indices) -> tuple[Indices, Indices, Indices]:
    """The rows that have totals; their sums and the laws of those, for each gas day."""
    orders, horizon = model.case["orders"], model.case.horizon
    first_step = np.searchsorted(horizon.day, np.arange(len(horizon.day_share)))
    least, most = (
        orders[name][first_step] * horizon.day_share[:, None] for name in ("total_min", "total_max")
    )
    limited = ((least > 0) | np.isfinite(most)).any(axis=0)
    rows = np.flatnonzero(limited & orders["in_service"].any(axis=0))
    # An order that is out of service for a whole gas day owes nothing on it.
    trades = np.logical_or.reduceat(orders["in_service"], first_step)
    least, most = (least * trades)[:, rows], most[:, rows]
    total = model.builder.variables(least.shape, model.scaling.flow * horizon.seconds.mean())
    law = model.builder.equate((1.0, total))
    model.builder.add(law[horizon.day], (-model.seconds, accepted[:, rows]))
    for day, step in enumerate(first_step.tolist() if len(rows) else []):
        owners, today = Owners("orders", rows), total[day : day + 1]
        add = partial(model.limits.add, owners, rank=Rank.TRADE, first_step=step)
        add("total_min", today, LOWER, least[day], when=least[day] > 0)
        add("total_max", today, UPPER, most[day])
    return rows, total, law


def _check_totals(rows: Rows) -> None:
    day = rows.context.timeline.horizon.day
    for name in ("total_min", "total_max"):
        if len(rows[name]) > 1:
            message = f"{{id}} changes its {name} within a gas day, so only the first value counts."
            changed = rows[name] != rows[name][np.searchsorted(day, day)]
            rows.warn(changed, name, message, "Change it when a gas day starts.")
