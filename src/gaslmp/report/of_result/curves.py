"""Each network's supply and demand curves: all that was offered and bid, and what cleared."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from gaslmp.report import words
from gaslmp.report.charts import Curve, LineChart
from gaslmp.report.colours import FAINT_SERIES
from gaslmp.report.commodities import GAS, POWER, networks
from gaslmp.report.of_result import derived
from gaslmp.result.result_tables import ResultTable, ResultTables
from gaslmp.tables.resolved import Flags, Floats

# The chart runs this far past the quantity that cleared, if the orders do.
_BEYOND = 1.6
_NOTE = (
    "Every offer and bid, in order of its own price. Each trades at the price of its own place, so "
    "the market need not clear where the curves cross."
)


def charts(results: ResultTables) -> Iterator[LineChart]:
    for network in networks(results):
        trades = np.hstack(list(_of_gas(results) if network is GAS else _of_power(results)))
        prices = derived.by_step(results, network.places, "price")
        frames = [
            list(_curves(trades[1:, trades[0] == step], own)) for step, own in enumerate(prices)
        ]
        title = f"Supply and demand{f' of {network.name}' * (len(networks(results)) > 1)}"
        across, unit = f"Quantity, {results.units[network.flow]}", results.units[network.price]
        digits = words.price_digits(results, network)
        yield LineChart(
            f"curves_{network.places}", title, across, "Price", unit, digits, frames, _NOTE, True
        )


def _curves(trades: Floats, nodal: Floats) -> Iterator[Curve]:
    buys, price, slope, most, quantity = trades
    sides = [(buys == side) & ~np.isnan(price) for side in (0, 1)]
    traded, asked = (max(sizes[side].sum() for side in sides) for sizes in (quantity, most))
    end = min(asked, _BEYOND * traded) or most[np.isfinite(most)].max(initial=0.0) or 1.0
    low, high = (extreme.reduce(nodal)[None] for extreme in (np.fmin, np.fmax))
    yield Curve(
        "Range of prices on the network", np.array([0, end]), high, "band", FAINT_SERIES, low
    )
    for colour, (sense, names) in enumerate([(1, ("Sold", "Offered")), (-1, ("Bought", "Bid"))]):
        for name, sizes in zip(names, (quantity, most), strict=True):
            own = sides[colour] & (sizes > 0)
            x, y = corners(sense * price[own], slope[own], sizes[own].clip(max=end), end)
            yield Curve(name, x, sense * y, "line" if sizes is quantity else "dashed", colour)


def corners(start: Floats, slope: Floats, size: Floats, end: float) -> tuple[Floats, Floats]:
    """The quantities and prices of a rising curve, up to the quantity `end`.

    A flat order is a tread, and sloped orders whose prices overlap fill together.
    """
    if not len(start):
        return start, start
    levels, at = np.unique(np.append(start, start + slope * size), return_inverse=True)
    (first, last), count = at.reshape(2, -1), len(levels)
    rate = size / np.where(first == last, np.inf, levels[last] - levels[first])
    rates = np.cumsum(np.bincount(first, rate, count) - np.bincount(last, rate, count))
    rises = np.append(0.0, rates[:-1] * np.diff(levels)).clip(min=0)
    treads = np.bincount(first, size * (first == last), count)
    x, y = np.column_stack([rises, treads]).cumsum(), np.repeat(levels, 2)
    if (cut := int(np.searchsorted(x, end))) < len(x):
        x, y = (
            np.append(x[:cut], end),
            np.append(y[:cut], np.interp(end, x[cut - 1 : cut + 1], y[cut - 1 : cut + 1])),
        )
    return x, y


def _trades(
    table: ResultTable, buys: Flags | bool, price: Floats, most: Floats, quantity: Floats
) -> Floats:
    slope = table.columns.get("slope", 0.0)
    return np.array(
        np.broadcast_arrays(table.step, buys, price, slope, most, quantity), dtype=float
    )


def _stated(table: ResultTable) -> Floats:
    """What is firm and has no price of its own is drawn at that of its node or bus."""
    own = np.where(np.isnan(table["own_price"]), table["price"], table["own_price"])
    price = own + table.columns.get("gas_cost", 0.0)
    return _trades(table, table["buys"], price, table["most"], table["quantity"])


def _of_power(results: ResultTables) -> Iterator[Floats]:
    return (_stated(derived.traders(results, name)) for name in ("generators", "loads"))


def _of_gas(results: ResultTables) -> Iterator[Floats]:
    yield _stated(derived.traders(results, "orders"))

    # A storage trades at the worth of its gas, with its costs.
    given, table = partial(derived.from_case, results, "storages"), results.table("storages")
    serves, worth = derived.in_case(results, "storages", "in_service"), table["gas_value"]
    asked = worth + given("withdrawal_cost", "price")
    bid = worth * (1 - given("loss", "number")) - given("injection_cost", "price")
    for buys, price, limit in ((False, asked, "withdrawal_max"), (True, bid, "injection_max")):
        flow = (-table["flow"] if buys else table["flow"]).clip(0)
        yield _trades(table, buys, price, np.where(serves, given(limit, "flow"), 0.0), flow)

    # A generator bids for gas what its power would earn.
    if len(table := results.table("generators")):
        terms, measures = derived.traders(results, "generators"), results.measures
        rate = derived.in_case(results, "generators", "heat_rate")
        rate = np.where(rate > 0, rate, np.nan)
        worth = measures.restore(table["price"] - terms["last_price"], POWER.price) / rate
        most = measures.publish(measures.restore(terms["most"], POWER.flow) * rate, "flow")
        yield _trades(table, True, measures.publish(worth, "price"), most, table["fuel"])
