"""Which node or bus a result's price components are counted from, and when that moves."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

from gaslmp.report import words
from gaslmp.report.commodities import GAS, Commodity, networks
from gaslmp.report.of_result import derived
from gaslmp.result.result_tables import ResultTables


def by_step(results: ResultTables, network: Commodity) -> list[str]:
    """The reference of the part of the network that has the most priced places, or ""."""
    if not (results.has_prices and len(results.resolved[network.places])):
        return []
    steps = derived.by_step(results, network.places, "reference")
    counts = (Counter(filter(None, own)) for own in steps)
    return [max(sorted(each), key=each.__getitem__, default="") for each in counts]


def named(network: Commodity, ids: Iterable[str]) -> str:
    return words.listed(words.element(network.places, id) for id in ids if id)


def how_to_hold(network: Commodity) -> str:
    return f"To hold it, set reference_{network.place}."


def remarks(results: ResultTables) -> Iterator[str]:
    """For each network whose reference the clearing chose from among several places."""
    case = results.resolved
    for network in networks(results):
        if network is GAS:
            stated, orders = case.reference_node, case["orders"]
            seller, sites = "offer", orders.links["node"][orders["side"] == "offer"]
        else:
            stated, seller, sites = case.reference_bus, "generator", case["generators"].links["bus"]
        chosen = list(dict.fromkeys(filter(None, by_step(results, network))))
        table, digits = results.table(network.places), words.price_digits(results, network)
        if not (chosen and digits.shows(table["price"] - table["energy"])):
            continue
        opening = f"The energy component is the price at {named(network, chosen)}"
        opening += ", in different steps" * (len(chosen) > 1)
        if stated < 0 and len(set(sites)) > 1:
            rule = f"That reference follows the cheapest {seller}, so it can move."
            yield f"{opening}. {rule} {how_to_hold(network)}"
        elif stated >= 0 and chosen != [id := case[network.places].ids[stated]]:
            apart = "in some steps " * (id in chosen) + "cut off from most of the network"
            yield f"{opening}. The stated reference, {named(network, [id])}, is {apart}."
