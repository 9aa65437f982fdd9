"""A result boiled down: its leading figures, and an intraday market step by step."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaslmp.report import answer, cut_off, firmness, words
from gaslmp.report.commodities import GAS, POWER, Commodity, market_name, networks
from gaslmp.result.result_tables import ResultTables
from gaslmp.result.tabulation import in_input_order, sales_by_table
from gaslmp.tables.resolved import Floats, Indices


class Tile(NamedTuple):
    title: str
    figure: str
    unit: str
    detail: str


def opening(results: ResultTables) -> dict[str, Any]:
    """What a page, a workbook or a notebook shows first."""
    traded = networks(results)
    tiles = []
    if results.has_prices:
        prices = (_prices(results, network) for network in traded)
        tiles = [_welfare(results), *prices, _limits(results), _balance(results)]
    exceptions = (text for each in traded for text in answer.price_exceptions(results, each))
    spread, moves = filter(None, [firmness.summary(results)]), firmness.any_moves(results)
    return {
        "title": title(results),
        "verdict": answer.verdict(results),
        "span": answer.span(results),
        "tiles": tiles,
        "cautions": [*(spread if moves else ()), *answer.shortfalls(results), *exceptions],
        "remarks": [
            *(() if moves else spread),
            *cut_off.summary(results),
            *answer.falling_prices(results),
            *answer.notes(results),
        ],
        "conflicts": answer.conflicts(results),
        "failures": [str(check) for check in results.failed_checks],
    }


def title(results: ResultTables) -> str:
    return results.case.name or market_name(results).capitalize()


def _welfare(results: ResultTables) -> Tile:
    money, bound = words.money_digits(results), results.total("bound")
    detail = "No bound is known" if bound is None else f"No dispatch can exceed {money(bound)}"
    welfare = money(results.total("welfare") or 0.0)
    return Tile("Welfare", welfare, results.measures.name("money"), detail)


def _prices(results: ResultTables, network: Commodity) -> Tile:
    nodes, digits = results.table(network.places), words.price_digits(results, network)
    prices, unit, name = (
        nodes["price"],
        results.units[network.price],
        prices_title(results, network),
    )
    if np.isnan(prices).all():
        return Tile(name, "None", "", f"No {network.name} can reach any {network.place}")
    low, high = np.nanargmin(prices), np.nanargmax(prices)
    spread = words.price_range(prices[low], prices[high], digits)
    if not spread:
        is_loose = words.price_range(nodes["price_low"][high], nodes["price_high"][high], digits)
        same = f"The same wherever {network.name} reaches"
        detail = f"Chosen from a range: {is_loose}" if is_loose else same
        return Tile(name, digits(prices[high]), unit, detail)
    when = ""
    if results.intraday:
        word = "on" if words.is_daily(results) else "from"
        when = f", {word} {words.clock_times(results)[nodes.step[high]]}"
    dearest = words.element(network.places, nodes["id"][high])
    return Tile(name, spread, unit, f"Highest at {dearest}{when}")


def prices_title(results: ResultTables, network: Commodity) -> str:
    return f"Prices of {network.name}" if len(networks(results)) > 1 else "Prices"


def _limits(results: ResultTables) -> Tile:
    rows = answer.limits_over_the_horizon(results)
    if not rows:
        return Tile("Binding limits", "None", "", "No limit of the network binds")
    top = max(rows, key=lambda row: abs(row["rent"]))
    name = words.limit_name(top["table"], top["id"], top["limit"])
    count = len({(row["table"], row["id"], row["limit"]) for row in rows})
    return Tile("Binding limits", f"{count:,}", "", f"Largest rent: {name}")


def _balance(results: ResultTables) -> Tile:
    settlement = results.settlement
    assert settlement is not None
    detail = "Revenue is adequate" if settlement.revenue_adequate else "A deficit"
    money, unit = words.money_digits(results), results.measures.name("money")
    if GAS not in networks(results):
        rent = "The rent of the lines' limits"
        return Tile("Grid operator's balance", money(settlement.power_balance), unit, rent)
    if POWER in networks(results):
        detail += f". The grid's is {money(settlement.power_balance)}"
    return Tile("Administrator's balance", money(settlement.balance), unit, detail)


def by_step(results: ResultTables, table: str, column: str) -> Floats:
    """A column of elements, with a row for each step."""
    steps, cells = results.resolved.horizon.steps, results.table(table)[column]
    return cells.reshape(steps, len(cells) // steps)


def in_case(results: ResultTables, table: str, column: str) -> NDArray[Any]:
    """A column of the case in SI, row for row with the result's table."""
    rows = results.resolved[table]
    return in_input_order(rows[column], rows.input_order, results.resolved.horizon.steps)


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
