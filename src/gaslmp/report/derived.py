"""Figures that the reports work out from a result's tables and its case."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.elements import last_premiums
from gaslmp.report import words
from gaslmp.report.commodities import GAS, POWER, Commodity, networks
from gaslmp.result.result_tables import ResultTables
from gaslmp.result.tabulation import in_input_order, sales_by_table
from gaslmp.tables.resolved import Flags, Floats, Indices


def by_step(results: ResultTables, table: str, column: str) -> Floats:
    """A column of elements, with a row for each step."""
    steps, cells = results.resolved.horizon.steps, results.table(table)[column]
    return cells.reshape(steps, len(cells) // steps)


def in_case(results: ResultTables, table: str, column: str) -> NDArray[Any]:
    """A column of the case in SI, row for row with the result's table."""
    rows = results.resolved[table]
    return in_input_order(rows[column], rows.input_order, results.resolved.horizon.steps)


def is_firm(results: ResultTables, table: str) -> Flags:
    """For each row of orders, loads or generators, whether it must trade one set quantity."""
    least, most = in_case(results, table, "min"), in_case(results, table, "max")
    return np.asarray((least == most) & (most > 0))


def order_prices(results: ResultTables) -> tuple[Floats, Floats, Floats]:
    """Each order's own price at zero and at its quantity, and its change for each unit of flow."""
    orders, measures = results.table("orders"), results.measures
    start = measures.publish(in_case(results, "orders", "price"), "price")
    slope = measures.restore(in_case(results, "orders", "slope"), "flow")
    slope = measures.publish(slope, "price") * np.where(orders["side"] == "bid", -1, 1)
    return start, start + slope * (orders["quantity"] + orders["curtailed"]), slope


def generator_costs(results: ResultTables) -> tuple[Floats, Floats]:
    """What each generator's last unit costs it apart from gas, and in gas."""
    case, tables = results.resolved, results.outcome.tables
    rows, gas = case["generators"], np.pad(tables["nodes"]["price"], ((0, 0), (0, 1)))
    own = rows["price"] + rows["slope"] * tables["generators"]["quantity"]
    own = own + last_premiums(case, tables["generators"]["quantity"])
    fuel = rows["heat_rate"] * gas[:, rows.links["node"]]
    own, fuel = (in_input_order(each, rows.input_order, case.horizon.steps) for each in (own, fuel))
    return results.measures.publish(own, POWER.price), results.measures.publish(fuel, POWER.price)


def other_traders(results: ResultTables) -> list[str]:
    """The tables besides `orders` that trade at a node. Their `flow` is positive as they sell."""
    traders = sales_by_table(results.resolved, results.outcome)
    return [name for name in traders if "flow" in results.outcome.tables[name]]


def peak(results: ResultTables, network: Commodity | None = None) -> tuple[int, int]:
    """The step and the place of the highest price: by default, that of the first network."""
    places = (network or networks(results)[0]).places
    prices = np.nan_to_num(by_step(results, places, "price"), nan=-np.inf)
    return divmod(int(prices.argmax()), len(prices[0]))


def greatest_flow(results: ResultTables, network: Commodity = GAS) -> float:
    """Of the pipes, if there are any, since gas may circle without loss through fittings."""
    names = ["pipes"] if network is GAS and len(results.table("pipes")) else network.arcs
    return max(float(np.nanmax(np.abs(results.table(name)["flow"]), initial=0)) for name in names)


def linepack(results: ResultTables) -> Floats:
    total: Floats = np.nansum(by_step(results, "pipes", "linepack"), axis=1)
    return total


def traded(results: ResultTables, side: str) -> Floats:
    """The flow that the bids take, or the offers bring, in each step."""
    orders, steps = results.table("orders"), results.resolved.horizon.steps
    flow = np.bincount(orders.step, orders["quantity"] * (orders["side"] == side), steps)
    return flow.astype(float)


def hours(results: ResultTables) -> Floats:
    """From the start of the horizon to that of each step, and to its end."""
    return np.append(0.0, np.cumsum(results.resolved.horizon.seconds / 3600))


def dearest_to_cheapest(results: ResultTables, network: Commodity, most: int) -> Indices:
    """Priced nodes in order of their highest price: all, or `most` evenly spaced in that order."""
    prices, digits = by_step(results, network.places, "price"), words.price_digits(results, network)
    priced = np.flatnonzero(~np.isnan(prices).all(axis=0))
    highest = np.nanmax(prices[:, priced], axis=0).round(digits.decimals)
    order = priced[np.lexsort((-np.nanmean(prices[:, priced], axis=0), -highest))]
    return order[np.linspace(0, len(order) - 1, min(most, len(order))).round().astype(np.intp)]
