"""The prices: through the day, and node by node with their components."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gaslmp.report import answer, cut_off, derived, firmness, overview, words
from gaslmp.report.commodities import GAS, POWER, Commodity, networks
from gaslmp.report.terminal.layout import (
    MOST_ROWS,
    SUMMARY_ROWS,
    Parts,
    TextColumn,
    TextTable,
    line,
    numbers,
    texts,
    title,
)
from gaslmp.result.result_tables import ResultTable, ResultTables
from gaslmp.result.settlement import COMPONENTS
from gaslmp.tables.resolved import Floats, Indices

MOST_STEPS = 25


def components(table: ResultTable, digits: words.Digits) -> Iterator[TextColumn]:
    """Those that are not zero throughout."""
    for name in (*COMPONENTS, "congestion"):
        if digits.shows(table.columns.get(name, 0.0)):
            yield numbers(words.heading(name).replace(" ", "\n"), map(digits, table[name]))


def measured(header: str, table: ResultTable, column: str) -> TextColumn:
    unit = table.units.get(column, "")
    return numbers(f"{header}\n{unit}", map(words.Digits.to_suit(table[column]), table[column]))


def by_step(results: ResultTables) -> Parts:
    for place, network in enumerate(networks(results) if results.intraday else ()):
        yield from [""] * bool(place)
        yield from _by_step(results, network)


def _by_step(results: ResultTables, network: Commodity) -> Parts:
    nodes, digits = results.table(network.places), words.price_digits(results, network)
    steps = results.resolved.horizon.steps
    prices = nodes["price"].reshape(steps, -1)
    dearest = np.nan_to_num(prices, nan=-np.inf).argmax(axis=1)
    highest = prices[np.arange(steps), dearest]
    shown, noun = _dearest_of_each_run(highest), "day" if words.is_daily(results) else "step"
    detail = "" if len(shown) == steps else f", in the dearest {noun} of every {_run(steps)}"
    name = overview.prices_title(results, network).lower()
    yield title(f"Through the {words.period(results)}", f"{name} in {nodes.units['price']}{detail}")
    times = words.clock_times(results)
    yield TextTable(
        texts("Day" if words.is_daily(results) else "Time", (times[step] for step in shown)),
        numbers("Lowest", map(digits, np.fmin.reduce(prices, axis=1)[shown])),
        numbers("Highest", map(digits, highest[shown]), "bold"),
        texts(f"At {network.place}", nodes["id"][dearest[shown]]),
        *(
            numbers(header, map(words.Digits.to_suit(totals), totals[shown]))
            for header, totals in _totals(results, network)
        ),
    )


def _totals(results: ResultTables, network: Commodity) -> Iterator[tuple[str, Floats]]:
    units = results.units
    if network is POWER:
        taken = derived.by_step(results, "loads", "quantity").sum(axis=1)
        yield f"Delivered\n{units['electric_power']}", taken
        return
    burnt = derived.by_step(results, "generators", "fuel").sum(axis=1)
    yield f"Delivered\n{units['flow']}", derived.traded(results, "bid") + burnt
    yield f"Linepack\n{units['mass']}", derived.linepack(results)
    if (stored := derived.by_step(results, "storages", "level")).size:
        yield f"In storage\n{units['mass']}", stored.sum(axis=1)


def _run(steps: int) -> int:
    return -(-steps // MOST_STEPS)


def _dearest_of_each_run(highest: Floats) -> Indices:
    """Thinning a long horizon evenly would hide its spikes."""
    run, highest = _run(len(highest)), np.nan_to_num(highest, nan=-np.inf)
    firsts = range(0, len(highest), run)
    return np.array([first + highest[first : first + run].argmax() for first in firsts])


def by_node(results: ResultTables) -> Parts:
    for place, network in enumerate(networks(results)):
        yield from [""] * bool(place)
        yield from _by_place(results, network)


def _by_place(results: ResultTables, network: Commodity) -> Parts:
    nodes = at_greatest(results, network.places, "price")
    digits = words.price_digits(results, network)
    shown, detail = _extremes(nodes, network)
    when = f", each {network.place} at its highest" if results.intraday else ""
    yield title(overview.prices_title(results, network), f"{nodes.units['price']}{when}{detail}")
    times = words.clock_times(results)
    ranges = [words.price_range(r["price_low"], r["price_high"], digits) for r in shown.rows()]
    yield TextTable(
        texts(network.place.capitalize(), shown["id"]),
        texts(
            "Day" if words.is_daily(results) else "Time",
            (times[step] if times else "" for step in shown.step),
        ),
        numbers("Price", map(digits, shown["price"]), "bold"),
        numbers("Range", ranges, "yellow"),
        numbers("Spread", (firmness.cell(row, digits) for row in shown.rows())),
        numbers("Energy", map(digits, shown["energy"])),
        *components(shown, digits),
        *([measured("Pressure", shown, "pressure")] if network is GAS else []),
    )
    yield from (line(text, lead="  ") for text in answer.price_exceptions(results, network))
    yield from (line(text, lead="  ") for text in cut_off.summary(results) if network is GAS)


def by_hub(results: ResultTables) -> Parts:
    if not len(results.table("hubs")):
        return
    hubs, digits = at_greatest(results, "hubs", "price"), words.price_digits(results)
    shown, times = hubs.take(np.arange(min(len(hubs), MOST_ROWS))), words.clock_times(results)
    detail = ", each at its highest" * results.intraday
    detail += f", the first {MOST_ROWS} of {len(hubs):,}" * (len(hubs) > MOST_ROWS)
    yield title("Hubs", hubs.units["price"] + detail)
    ranges = [words.price_range(r["price_low"], r["price_high"], digits) for r in shown.rows()]
    yield TextTable(
        texts("Hub", shown["id"]),
        texts("Time", (times[step] if times else "" for step in shown.step)),
        numbers("Price", map(digits, shown["price"]), "bold"),
        numbers("Range", ranges, "yellow"),
        numbers("Energy", map(digits, shown["energy"])),
        *components(shown, digits),
        measured("Volume", shown, "volume"),
    )


def at_greatest(results: ResultTables, name: str, column: str) -> ResultTable:
    """Each element in the step in which that column is greatest. A flow counts either way."""
    values = derived.by_step(results, name, column)
    step = np.nan_to_num(np.abs(values) if column == "flow" else values, nan=-np.inf).argmax(axis=0)
    return results.table(name).take(step * len(step) + np.arange(len(step)))


def _extremes(nodes: ResultTable, network: Commodity) -> tuple[ResultTable, str]:
    priced = int((~np.isnan(nodes["price"])).sum())
    if len(nodes) <= MOST_ROWS or not priced:
        return nodes.take(np.arange(min(len(nodes), MOST_ROWS))), ""
    order = np.argsort(-nodes["price"], kind="stable")[:priced]
    if priced <= MOST_ROWS:
        return nodes.take(order), ""
    few = SUMMARY_ROWS - 2
    detail = f", the {few} highest and {few} lowest of {len(nodes):,} {network.places}"
    return nodes.take(np.r_[order[:few], order[-few:]]), detail
