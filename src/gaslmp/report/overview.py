"""What every report of a result opens with: its verdict, its leading figures and its cautions."""

from __future__ import annotations

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from gaslmp.report import answer, cut_off, diagnosis, firmness, words
from gaslmp.report.commodities import GAS, POWER, Commodity, market_name, networks
from gaslmp.result.result_tables import ResultTables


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
        "conflicts": diagnosis.rows(results),
        "advice": diagnosis.advice(results),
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
    prices, unit = nodes["price"], results.units[network.price]
    name = prices_title(results, network)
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
    rents: dict[tuple[str, str, str], float] = defaultdict(float)
    for row in results.table("limits").rows():
        rents[row["table"], row["id"], row["limit"]] += row["rent"]
    if not rents:
        return Tile("Binding limits", "None", "", "No limit of the network binds")
    name = words.limit_name(*max(rents, key=lambda limit: abs(rents[limit])))
    return Tile("Binding limits", f"{len(rents):,}", "", f"Largest rent: {name}")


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
