"""The prices: through the day, and node by node with their components."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gaslmp.report import answer, cut_off, firmness, overview, words
from gaslmp.report.terminal.layout import (
    MOST_ROWS,
    SUMMARY_ROWS,
    Grid,
    Parts,
    TextColumn,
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
    for name in COMPONENTS:
        if digits.shows(table[name]):
            yield numbers(words.heading(name).replace(" ", "\n"), map(digits, table[name]))


def measured(header: str, table: ResultTable, column: str) -> TextColumn:
    unit = table.units.get(column, "")
    return numbers(f"{header}\n{unit}", map(words.Digits.to_suit(table[column]), table[column]))


def by_step(results: ResultTables) -> Parts:
    if not results.intraday:
        return
    nodes, digits = results.table("nodes"), words.price_digits(results)
    steps = results.resolved.horizon.steps
    prices = nodes["price"].reshape(steps, -1)
    dearest = np.nan_to_num(prices, nan=-np.inf).argmax(axis=1)
    highest = prices[np.arange(steps), dearest]
    shown = _dearest_of_each_run(highest)
    detail = "" if len(shown) == steps else f", in the dearest step of every {_run(steps)}"
    yield title("Through the day", f"prices in {nodes.units['price']}{detail}")
    times = words.clock_times(results)
    taken, linepack = overview.traded(results, "bid"), overview.linepack(results)
    yield Grid(
        texts("Time", (times[step] for step in shown)),
        numbers("Lowest", map(digits, np.fmin.reduce(prices, axis=1)[shown])),
        numbers("Highest", map(digits, highest[shown]), "bold"),
        texts("At node", nodes["id"][dearest[shown]]),
        numbers(
            f"Delivered\n{results.units['flow']}", map(words.Digits.to_suit(taken), taken[shown])
        ),
        numbers(
            f"Linepack\n{results.units['mass']}",
            map(words.Digits.to_suit(linepack), linepack[shown]),
        ),
    )


def _run(steps: int) -> int:
    return -(-steps // MOST_STEPS)


def _dearest_of_each_run(highest: Floats) -> Indices:
    """Thinning a long horizon evenly would hide its spikes."""
    run, highest = _run(len(highest)), np.nan_to_num(highest, nan=-np.inf)
    firsts = range(0, len(highest), run)
    return np.array([first + highest[first : first + run].argmax() for first in firsts])


def by_node(results: ResultTables) -> Parts:
    everywhere, digits = results.table("nodes"), words.price_digits(results)
    nodes = _at_their_dearest(results) if results.intraday else everywhere
    shown, detail = _extremes(nodes)
    when = ", each node at its highest" if results.intraday else ""
    yield title("Prices", f"{nodes.units['price']}{when}{detail}")
    times = words.clock_times(results)
    ranges = [words.price_range(r["price_low"], r["price_high"], digits) for r in shown.rows()]
    yield Grid(
        texts("Node", shown["id"]),
        texts("Time", (times[step] if times else "" for step in shown.step)),
        numbers("Price", map(digits, shown["price"]), "bold"),
        numbers("Range", ranges, "yellow"),
        numbers("Spread", (firmness.cell(row, digits) for row in shown.rows())),
        numbers("Energy", map(digits, shown["energy"])),
        *components(shown, digits),
        measured("Pressure", shown, "pressure"),
    )
    yield from (line(text, lead="  ") for text in answer.price_exceptions(everywhere, digits))
    yield from (line(text, lead="  ") for text in cut_off.summary(results))


def _at_their_dearest(results: ResultTables) -> ResultTable:
    nodes, count = results.table("nodes"), len(results.resolved["nodes"])
    step = np.nan_to_num(nodes["price"], nan=-np.inf).reshape(-1, count).argmax(axis=0)
    return nodes.take(step * count + np.arange(count))


def _extremes(nodes: ResultTable) -> tuple[ResultTable, str]:
    priced = int((~np.isnan(nodes["price"])).sum())
    if len(nodes) <= MOST_ROWS or not priced:
        return nodes.take(np.arange(min(len(nodes), MOST_ROWS))), ""
    order = np.argsort(-nodes["price"], kind="stable")[:priced]
    if priced <= MOST_ROWS:
        return nodes.take(order), ""
    few = SUMMARY_ROWS - 2
    detail = f", the {few} highest and {few} lowest of {len(nodes):,} nodes"
    return nodes.take(np.r_[order[:few], order[-few:]]), detail
