"""Who pays, who is paid, and what the administrator is left with."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.report import accounts, derived, words
from gaslmp.report.commodities import POWER
from gaslmp.report.terminal.layout import (
    MOST_ROWS,
    SUMMARY_ROWS,
    Parts,
    TextColumn,
    TextTable,
    numbers,
    texts,
    title,
)
from gaslmp.report.terminal.prices import at_greatest, measured
from gaslmp.result.result_tables import ResultTable, ResultTables
from gaslmp.tables.resolved import Floats


def traders(results: ResultTables) -> Parts:
    """Every order of a small steady market; otherwise the participants."""
    is_small = 0 < len(results.table("orders")) <= MOST_ROWS and not derived.other_traders(results)
    is_small &= not len(results.table("buses"))
    return _orders(results) if is_small and not results.intraday else _participants(results)


def _orders(results: ResultTables) -> Parts:
    orders, money = results.table("orders"), words.money_digits(results)
    prices, (_, own, slope) = words.price_digits(results), derived.order_prices(results)
    yield title("Orders", f"money in {orders.units['payment']}")
    yield TextTable(
        texts("Order", orders["id"]),
        texts("Side", orders["side"]),
        texts("Node", orders["node"]),
        measured("Quantity", orders, "quantity"),
        numbers("Own price at\nits quantity", map(prices, own) if slope.any() else ()),
        numbers("Node's\nprice", map(prices, orders["price"])),
        numbers("Payment", map(money, orders["payment"])),
        numbers("Surplus", map(money, orders["surplus"])),
        texts("Position", orders["position"]),
    )


def _participants(results: ResultTables) -> Parts:
    table, money = results.table("participants"), words.money_digits(results)
    if not len(table):
        return
    table, detail = _largest(table, np.abs(table["paid"]) + np.abs(table["received"]))
    mass = words.Digits.to_suit(table["bought"] + table["sold"])
    energy = words.Digits.to_suit(table["power_bought"] + table["power_sold"])

    def column(header: str, name: str, digits: words.Digits) -> TextColumn:
        return numbers(header, (digits(cell) if digits.shows(cell) else "" for cell in table[name]))

    yield title("Participants", f"money in {table.units['paid']}{detail}")
    yield TextTable(
        texts("Participant", table["id"]),
        column(f"Bought\n{table.units['bought']}", "bought", mass),
        column(f"Sold\n{table.units['sold']}", "sold", mass),
        column(f"Power bought\n{table.units.get('power_bought')}", "power_bought", energy),
        column(f"Power sold\n{table.units.get('power_sold')}", "power_sold", energy),
        column("Pays", "paid", money),
        column("Receives", "received", money),
        numbers("Surplus", map(money, table["surplus"])),
    )


def _largest(table: ResultTable, size: Floats) -> tuple[ResultTable, str]:
    if len(table) <= MOST_ROWS:
        return table, ""
    rows = np.argsort(-size, kind="stable")[:SUMMARY_ROWS]
    return table.take(rows), f"; the {SUMMARY_ROWS} largest of {len(table):,}"


def generators(results: ResultTables) -> Parts:
    if not len(results.table("generators")):
        return
    table = at_greatest(results, "generators", "quantity")
    prices = words.price_digits(results, POWER)
    table, detail = _largest(table, table["quantity"])
    when = ", each at its greatest output" if results.intraday else ""
    yield title("Generators", f"prices in {results.units[POWER.price]}{when}{detail}")
    yield TextTable(
        texts("Generator", table["id"]),
        texts("Bus", table["bus"]),
        measured("Output", table, "quantity"),
        numbers("Bus's\nprice", map(prices, table["price"])),
        texts("Gas from", table["node"]),
        *([measured("Fuel", table, "fuel")] if table["fuel"].any() else []),
        texts("Position", table["position"]),
    )


def storages(results: ResultTables) -> Parts:
    if not results.intraday or not len(results.table("storages")):
        return
    levels = derived.by_step(results, "storages", "level")
    table = at_greatest(results, "storages", "level")
    table = replace(table, columns={**table.columns, "least": levels.min(axis=0)})
    table, detail = _largest(table, table["level"])
    digits, times = words.Digits.to_suit(table["level"]), words.clock_times(results)
    yield title("Storages", f"levels in {table.units['level']}{detail}")
    yield TextTable(
        texts("Storage", table["id"]),
        numbers("Lowest", map(digits, table["least"])),
        numbers("Highest", map(digits, table["level"])),
        texts("Fullest after", (times[step] for step in table.step)),
    )


def rights(results: ResultTables) -> Parts:
    if not len(results.table("rights")):
        return
    table, money = at_greatest(results, "rights", "quantity"), words.money_digits(results)
    paid = np.nansum(derived.by_step(results, "rights", "payout"), axis=0)
    table, detail = _largest(
        replace(table, columns={**table.columns, "payout": paid}), np.abs(paid)
    )
    yield title("Transport rights", f"money in {table.units['payout']}{detail}")
    yield TextTable(
        texts("Right", table["id"]),
        texts("Holder", table["participant"]),
        measured("Quantity", table, "quantity"),
        numbers("Payout", map(money, table["payout"])),
    )


def settlement(results: ResultTables) -> Parts:
    money = words.money_digits(results)
    for place, (name, rows) in enumerate(accounts.settlements(results).items()):
        yield from [""] * bool(place)
        yield title(name, results.measures.name("money"))
        yield TextTable(texts("", rows), numbers("", map(money, rows.values())))
