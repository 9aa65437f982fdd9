"""An intraday market's prices and totals step by step, as charts and as a table."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gaslmp.report import words
from gaslmp.report.charts import Chart, Curve, HeatMap, LineChart
from gaslmp.report.colours import FAINT_SERIES, INK_SERIES
from gaslmp.report.commodities import GAS, POWER, Commodity, networks
from gaslmp.report.listing import Brief, Listing, figures, texts
from gaslmp.report.of_result import derived, overview
from gaslmp.report.steps import hours
from gaslmp.result.result_tables import ResultTables
from gaslmp.tables.resolved import Floats

_MOST_STORAGES, _MOST_STEPS, _HEAT_MAP_ROWS = 3, 25, 60
_AT_THE_END = "Each figure is that at the end of its step."
_IN_BRIEF = ("time", "low", "high", "at", "Delivered", "Linepack", "In storage")


def charts(results: ResultTables) -> Iterator[Chart]:
    for network in networks(results):
        yield from (_prices(results, network), *_totals(results, network))
    yield from (_heat_map(results, network) for network in networks(results))


def listing(results: ResultTables, network: Commodity) -> Listing:
    prices, digits = (
        derived.by_step(results, network.places, "price"),
        words.price_digits(results, network),
    )
    unit, known = results.units[network.price], np.nan_to_num(prices, nan=-np.inf)
    noun, highest = "day" if words.is_daily(results) else "step", known.max(axis=1)
    columns = {
        "time": texts("Day" if noun == "day" else "Time", words.clock_times(results)),
        "low": figures("Lowest price", np.fmin.reduce(prices, axis=1), unit, digits),
        "high": figures("Highest price", np.fmax.reduce(prices, axis=1), unit, digits),
        "at": texts(
            f"At {network.place}", results.table(network.places)["id"][known.argmax(axis=1)]
        ),
    }
    for chart in _totals(results, network):
        columns |= {
            it.name: figures(it.name, it.y, chart.unit, chart.digits) for it in chart.frames[0]
        }
    # Thinning a long horizon evenly would hide its spikes.
    run = -(-len(highest) // _MOST_STEPS)
    rows = np.array([n + highest[n : n + run].argmax() for n in range(0, len(highest), run)])
    brief = Brief(_IN_BRIEF, which=f"the dearest {noun} of every {run}" * (run > 1), rows=rows)
    title = f"Through the {words.period(results)}" + f": {network.name}" * (
        len(networks(results)) > 1
    )
    note = "Linepack and storage are those at the end of the step." * (network is GAS)
    return Listing(title, columns, note, brief=brief, position="card")


def _prices(results: ResultTables, network: Commodity) -> LineChart:
    prices, edges = derived.by_step(results, network.places, "price"), hours(results)
    low, high = np.fmin.reduce(prices, axis=1), np.fmax.reduce(prices, axis=1)
    dearest = derived.peak(results, network)[1]
    name = words.element(network.places, results.table(network.places)["id"][dearest])
    curves = [
        Curve(f"Range of all {network.places}", edges, high, "band", FAINT_SERIES, low),
        Curve(name, edges, prices[:, dearest], "treads", INK_SERIES),
    ]
    key = f"{'power_' * (network is POWER)}prices_by_time"
    title = f"{overview.prices_title(results, network)} through the {words.period(results)}"
    unit, digits = results.units[network.price], words.price_digits(results, network)
    return LineChart(key, title, "", "Price", unit, digits, [curves], follows=network)


def _heat_map(results: ResultTables, network: Commodity) -> HeatMap:
    prices, digits = (
        derived.by_step(results, network.places, "price"),
        words.price_digits(results, network),
    )
    priced = np.flatnonzero(~np.isnan(prices).all(axis=0))
    highest = np.nanmax(prices[:, priced], axis=0).round(digits.decimals)
    order = priced[np.lexsort((-np.nanmean(prices[:, priced], axis=0), -highest))]
    rows = order[
        np.linspace(0, len(order) - 1, min(_HEAT_MAP_ROWS, len(order))).round().astype(int)
    ]
    count = prices.shape[1]
    which = f"{len(rows)} of {count:,}" if len(rows) < count else "All"
    note = f"{which} {network.places}, from the highest peak price to the lowest."
    title = f"{overview.prices_title(results, network)} by {network.place} and time"
    return HeatMap(f"heat_{network.places}", title, network, rows, note)


def _totals(results: ResultTables, network: Commodity) -> Iterator[LineChart]:
    case, edges = results.resolved, hours(results)

    def summed(table: str, column: str, key: str = "", value: str = "") -> Floats:
        counts = derived.by_step(results, table, key) == value if key else True
        return np.asarray(np.nansum(derived.by_step(results, table, column) * counts, axis=1))

    def chart(
        key: str, title: str, quantity: str, dimension: str, curves: list[Curve]
    ) -> LineChart:
        digits, note = (
            words.Digits.to_suit([each.y for each in curves]),
            _AT_THE_END * (dimension == "mass"),
        )
        return LineChart(
            key,
            title,
            "",
            quantity,
            results.units[dimension],
            digits,
            [curves],
            note,
            key != "linepack",
        )

    def rates(series: dict[str, Floats]) -> list[Curve]:
        some = (item for n, item in enumerate(series.items()) if not n or item[1].any())
        return [Curve(name, edges, own, "treads", n) for n, (name, own) in enumerate(some)]

    if network is POWER:
        others = summed("generators", "quantity", "node", "")
        made = {"From gas": summed("generators", "quantity") - others, "From other sources": others}
        series = {"Delivered": summed("loads", "quantity"), **made}
        yield chart("power", "Generation", "Power", POWER.flow, rates(series))
        return
    burnt = summed("generators", "fuel")
    series = {
        "Delivered": summed("orders", "quantity", "side", "bid") + burnt,
        "Sold by offers": summed("orders", "quantity", "side", "offer"),
        "Delivered to generators": burnt,
        "Out of storage": summed("storages", "flow"),
    }
    yield chart("flows", "Supply and delivery", "Flow", GAS.flow, rates(series))
    if len(case["storages"]):
        yield chart("storage", "Gas in storage", "Level", "mass", list(_levels(results, edges[1:])))
    if len(case["pipes"]):
        packed = Curve("Linepack", edges[1:], summed("pipes", "linepack"))
        yield chart("linepack", "Linepack", "Linepack", "mass", [packed])


def _levels(results: ResultTables, ends: Floats) -> Iterator[Curve]:
    """All storages together with their capacity, and each of a few."""
    levels, ids = (derived.by_step(results, "storages", key) for key in ("level", "id"))
    capacity = derived.from_case(results, "storages", "capacity", "mass").reshape(levels.shape)
    yield Curve("In storage", ends, levels.sum(axis=1))
    yield Curve("Capacity", ends, capacity.sum(axis=1), "dashed")
    for n, id in enumerate(ids[0] if 1 < len(ids[0]) <= _MOST_STORAGES else ()):
        yield Curve(words.element("storages", id), ends, levels[:, n], colour=1 + n)
