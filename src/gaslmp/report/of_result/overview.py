"""What every report of a result opens with: its verdict, its leading figures and its cautions."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from gaslmp.report import words
from gaslmp.report.commodities import GAS, POWER, Commodity, networks
from gaslmp.report.contents import Tile
from gaslmp.report.of_result import cut_off, derived, firmness, remarks, security
from gaslmp.result.result_tables import ResultTables


def title(results: ResultTables) -> str:
    return results.case.name or _market(results).capitalize()


def subject(results: ResultTables) -> str:
    if not results.intraday:
        return f"Steady {_market(results)}"
    market = f"{'intraday ' * (words.period(results) == 'day')}{_market(results)}"
    return f"{market.capitalize()} {remarks.span(results)}"


def _market(results: ResultTables) -> str:
    return f"{' and '.join(each.name for each in networks(results))} market"


def tiles(results: ResultTables) -> list[Tile]:
    prices = (_prices(results, network) for network in networks(results))
    return [
        _welfare(results),
        *prices,
        _limits(results),
        _balance(results),
        *security.tiles(results),
    ]


def cautions(results: ResultTables) -> list[str]:
    spread = [firmness.summary(results)] * firmness.any_moves(results)
    odd = (text for each in networks(results) for text in remarks.price_exceptions(results, each))
    return [*spread, *remarks.shortfalls(results), *odd]


def other_remarks(results: ResultTables) -> list[str]:
    spread = "" if firmness.any_moves(results) else firmness.summary(results)
    others = *cut_off.summary(results), *remarks.falling_prices(results), *remarks.notes(results)
    return [*filter(None, [spread]), *others]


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
        is_loose = derived.ranges(nodes, digits)[high]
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
    lead = "Largest rent" if any(rents.values()) else "Without rent"
    return Tile("Binding limits", f"{len(rents):,}", "", f"{lead}: {name}")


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
