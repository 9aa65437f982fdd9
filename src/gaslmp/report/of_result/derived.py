"""Figures that the reports work out from a result's tables and its case."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.elements import last_premiums
from gaslmp.report import words
from gaslmp.report.commodities import GAS, POWER, Commodity, networks
from gaslmp.result.price_errors import error_shares
from gaslmp.result.price_ranges import is_ranged
from gaslmp.result.result_tables import ResultTable, ResultTables
from gaslmp.result.tabulation import in_input_order, sales_by_table
from gaslmp.tables.resolved import Flags, Floats


def by_step(results: ResultTables, table: str, column: str) -> Floats:
    """A column of elements, with a row for each step."""
    steps, cells = results.resolved.horizon.steps, results.table(table)[column]
    return cells.reshape(steps, len(cells) // steps)


def in_case(results: ResultTables, table: str, column: str) -> NDArray[Any]:
    """A column of the case in SI, row for row with the result's table."""
    rows = results.resolved[table]
    return in_input_order(rows[column], rows.input_order, results.resolved.horizon.steps)


def from_case(results: ResultTables, table: str, column: str, dimension: str) -> Floats:
    """The same as `in_case`, in the result's units."""
    factor = _factor(results, table, dimension)
    return results.measures.publish(in_case(results, table, column) * factor, dimension)


def _factor(results: ResultTables, table: str, dimension: str) -> Floats:
    """With several gases, what turns each row's figures into the mass or volume that is shown."""
    order, steps = results.resolved[table].input_order, results.resolved.horizon.steps
    return in_input_order(np.asarray(results.sizes.factor(table, dimension)), order, steps)


def has_range(places: ResultTable) -> Flags:
    return is_ranged(places["price"], places["price_low"], places["price_high"])


def ranges(places: ResultTable, digits: words.Digits) -> NDArray[Any]:
    """Each price's range in words, or "" if the price is unique."""
    found = np.full(len(places), "", dtype=object)
    for row in np.flatnonzero(has_range(places)):
        found[row] = words.price_range(places["price_low"][row], places["price_high"][row], digits)
    return found


def traders(results: ResultTables, name: str) -> ResultTable:
    """The orders, loads or generators, with their terms.

    `own_price` is that of the first unit, and `last_price` that of the last one traded. Both are
    null for what is firm and states no price. `slope` is the size of its change for each unit.
    """
    table, network = results.table(name), GAS if name == "orders" else POWER
    buys = table["side"] == "bid" if name == "orders" else np.full(len(table), name == "loads")
    least, most = (from_case(results, name, column, network.flow) for column in ("min", "max"))
    is_firm, first = (least == most) & (most > 0), from_case(results, name, "price", network.price)
    first = np.where(is_firm & (first == 0) & (name != "generators"), np.nan, first)
    slope = results.measures.restore(in_case(results, name, "slope"), network.flow)
    slope *= _factor(results, name, network.price) / _factor(results, name, network.flow)
    slope = results.measures.publish(slope, network.price)
    asked = table["quantity"] + table.columns.get("curtailed", 0.0)
    prices = {"own_price": first, "last_price": first + np.where(buys, -slope, slope) * asked}
    if name == "generators":
        prices |= _generator_costs(results)
    prices["redispatch_price"] = _redispatch_price(results, name, network, buys)
    most = np.where(in_case(results, name, "in_service"), most, 0.0)
    table = table.beside(results.measures.name(network.price), **prices)
    table = table.beside(results.measures.name(network.flow), most=most)
    return table.beside(slope=slope, buys=buys, standing=_standings(table, buys, is_firm))


def _redispatch_price(results: ResultTables, name: str, network: Commodity, buys: Flags) -> Floats:
    """What each trader's next unit loses in pay for redispatch. A gain is negative."""
    case, total = results.resolved, np.zeros(len(buys))
    for each in () if results.intraday else results.outcome.aftermaths:
        assert each.outcome is not None
        own, order = each.outcome.tables[name], case[name].input_order
        total -= own.get("redispatch_price", 0 * own["quantity"])[0, order]
        total -= np.where(buys, 1.0, -1.0) * np.nan_to_num(own["price"][0, order])
        if name == "generators":
            gas = np.append(np.nan_to_num(each.outcome.tables["nodes"]["price"]), 0.0)
            total -= (case[name]["heat_rate"][0] * gas[case[name].links["node"]])[order]
    return results.measures.publish(total, network.price)


def _standings(table: ResultTable, buys: Flags, is_firm: Flags) -> NDArray[Any]:
    """Each `position` in plain words, which mean the same for a buyer as for a seller."""
    position, quantity = table["position"], table["quantity"]
    tests = {
        "": position == "",
        "marginal": position == "marginal",
        "firm": is_firm,
        "at its maximum": (position == "supra-marginal") == buys,
        "at its minimum": quantity > 1e-9 * quantity.max(initial=0.0),
    }
    return np.select(list(tests.values()), list(tests), "rejected").astype(object)


def _generator_costs(results: ResultTables) -> dict[str, Floats]:
    """What each generator's last unit costs it apart from gas, and in gas and its carbon."""
    case, tables = results.resolved, results.outcome.tables
    rows, gas = case["generators"], np.pad(tables["nodes"]["price"], ((0, 0), (0, 1)))
    if (gases := case.gases) is not None and results.outcome.mixtures:
        carbon = results.outcome.mixtures["share"][:, : len(case["nodes"])] @ gases.carbon
        gas[:, :-1] += gases.carbon_price * case.in_substeps().step_means(carbon)
    own = rows["price"] + rows["slope"] * tables["generators"]["quantity"]
    own = own + last_premiums(case, tables["generators"]["quantity"])
    costs = {"last_price": own, "gas_cost": rows["heat_rate"] * gas[:, rows.links["node"]]}
    return {
        name: results.measures.publish(
            in_input_order(each, rows.input_order, len(own)), POWER.price
        )
        for name, each in costs.items()
    }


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


def places(results: ResultTables, network: Commodity) -> ResultTable:
    """The nodes or buses, with each price's `range` in words and its `error_share`."""
    table = results.table(network.places)
    share = error_shares(table["price"], table.columns.get("price_error", np.nan * table["price"]))
    return table.beside(
        range=ranges(table, words.price_digits(results, network)), error_share=share
    )
