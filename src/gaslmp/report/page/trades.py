"""Everything that trades on one network, as offers and bids for its supply and demand curves."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaslmp.report import derived, words
from gaslmp.report.commodities import GAS, POWER, Commodity
from gaslmp.report.page import columns
from gaslmp.report.page.columns import Data
from gaslmp.result.result_tables import ResultTables
from gaslmp.tables.resolved import Floats


class _Orders(NamedTuple):
    """Row for row with a table of the result, in its units."""

    table: str
    side: NDArray[Any] | str
    price: Floats
    most: Floats
    quantity: Floats
    slope: Floats | float = 0.0


def trades(results: ResultTables, network: Commodity) -> Data:
    cells, traders = [], _of_gas(results) if network is GAS else _of_power(results)
    for table, side, price, most, quantity, slope in traders:
        rows, serving = results.table(table), derived.in_case(results, table, "in_service")
        ids = rows["id"] if table == "orders" else [words.element(table, id) for id in rows["id"]]
        most = np.where(serving, most, 0.0)
        own = np.array(ids, dtype=object), side, price, most, quantity, slope
        cells.append(np.broadcast_arrays(rows.step, *own))
    step, *whole = (np.concatenate(column) for column in zip(*cells, strict=True))
    order = np.argsort(step, kind="stable")
    id, side, price, most, quantity, slope = (column[order] for column in whole)
    digits, flow = words.price_digits(results, network), words.Digits.to_suit(quantity)
    last = price + np.where(side == "bid", -slope, slope) * quantity
    made = {
        "id": columns.texts("", id),
        "side": columns.texts("", side.tolist()),
        "own_price": columns.numbers("Price", price, results.units[network.price], digits),
        "last_price": columns.numbers("", last, digits=digits),
        "slope": columns.unlisted(slope.tolist()),
        "most": columns.numbers("", most, digits=flow),
        "quantity": columns.numbers("Quantity", quantity, results.units[network.flow], flow),
    }
    steps = np.arange(results.resolved.horizon.steps + 1)
    return columns.table("", made, np.searchsorted(step[order], steps))


def _from_case(results: ResultTables, table: str, column: str, dimension: str) -> Floats:
    return results.measures.publish(derived.in_case(results, table, column), dimension)


def _bid_prices(results: ResultTables, table: str, own: Floats) -> Floats:
    """A firm bid that has no price of its own is drawn at that of its node or bus."""
    is_unpriced = derived.is_firm(results, table) & (own == 0)
    return np.where(is_unpriced, results.table(table)["price"], own)


def _of_gas(results: ResultTables) -> Iterator[_Orders]:
    orders, (price, _, slope) = results.table("orders"), derived.order_prices(results)
    most = _from_case(results, "orders", "max", "flow")
    price = np.where(orders["side"] == "bid", _bid_prices(results, "orders", price), price)
    yield _Orders("orders", orders["side"], price, most, orders["quantity"], np.abs(slope))

    # A storage trades at the worth of its gas, with its costs.
    given, flow = partial(_from_case, results, "storages"), results.table("storages")["flow"]
    worth, kept = results.table("storages")["gas_value"], 1 - given("loss", "number")
    asked = worth + given("withdrawal_cost", "price")
    yield _Orders("storages", "offer", asked, given("withdrawal_max", "flow"), flow.clip(0))
    bid = worth * kept - given("injection_cost", "price")
    yield _Orders("storages", "bid", bid, given("injection_max", "flow"), (-flow).clip(0))

    # A generator bids for gas what its power would earn.
    if len(generators := results.table("generators")):
        rate = derived.in_case(results, "generators", "heat_rate")
        margin = generators["price"] - derived.generator_costs(results)[0]
        worth = results.measures.restore(margin, POWER.price) / np.where(rate > 0, rate, np.nan)
        most = np.where(rate > 0, derived.in_case(results, "generators", "max"), 0.0) * rate
        price = results.measures.publish(worth, "price")
        most = results.measures.publish(most, "flow")
        yield _Orders("generators", "bid", price, most, generators["fuel"])


def _of_power(results: ResultTables) -> Iterator[_Orders]:
    for table, side in (("generators", "offer"), ("loads", "bid")):
        given = partial(_from_case, results, table)
        price = given("price", POWER.price)
        price += derived.generator_costs(results)[1] if side == "offer" else 0.0
        slope = results.measures.restore(derived.in_case(results, table, "slope"), POWER.flow)
        most, quantity = given("max", POWER.flow), results.table(table)["quantity"]
        price = _bid_prices(results, table, price) if side == "bid" else price
        yield _Orders(
            table, side, price, most, quantity, results.measures.publish(slope, POWER.price)
        )
