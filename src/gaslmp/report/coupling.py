"""Following a price from one network to the other, through the generators that join them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from gaslmp.report import derived, words
from gaslmp.report.commodities import GAS, POWER
from gaslmp.report.priced_place import MOST_LISTED, PricedPlace, wrapped
from gaslmp.result.result_tables import ResultTable, Row

_MOST_FOLLOWED = 2
_INDENT = 4


def sections(place: PricedPlace) -> Iterator[tuple[str, Iterable[str]]]:
    """Each with its title. A marginal generator ties the price of its power to that of its gas."""
    noun, generators = place.network.place, place.now("generators")
    is_marginal = generators["position"] == "marginal"
    here = generators.take((generators[noun] == place.id) & ~is_marginal)
    yield f"Generators at this {noun} that are at a limit", _at_limits(place, here, "generators")
    if place.network is POWER:
        yield "Loads at this bus", _at_limits(place, place.now("loads", bus=place.id), "loads")
    marginal = _nearest(place, generators.take(is_marginal))
    yield "Marginal generators, which set prices", _followed(place, marginal)
    if place.network is POWER:
        loads = _nearest(place, place.now("loads", position="marginal"))
        loads = loads.take(loads["bus"] != place.id)
        yield "Marginal loads elsewhere, which set prices", _at_limits(place, loads, "loads")


def _nearest(place: PricedPlace, traders: ResultTable) -> ResultTable:
    """Those in the same part of the network: here first, and then the nearest in price."""
    part = place.now(place.network.places, reference=place.row["reference"])
    prices, at = dict(zip(part["id"], part["price"], strict=True)), traders[place.network.place]
    distance = np.abs(np.array([prices.get(id, np.nan) for id in at]) - place.row["price"])
    order = np.lexsort((distance, at != place.id))
    return traders.take(order[~np.isnan(distance[order])])


def _trade(place: PricedPlace, row: Row, table: str) -> str:
    power = words.figure(round(row["quantity"], 6), place.results.units[POWER.flow])
    where = "" if (place.network, place.id) == (POWER, row["bus"]) else f" at bus {row['bus']}"
    verb = "makes" if table == "generators" else "takes"
    return f"{words.singular(table).capitalize()} {row['id']}{where} {verb} {power}"


def _at_limits(place: PricedPlace, traders: ResultTable, table: str) -> Iterator[str]:
    rows = [row for row in traders.rows() if row["position"]]
    for row in rows[:MOST_LISTED]:
        ending = ", and is marginal."
        if row["position"] != "marginal":
            ending = place.at_limit(table, row, buys=table == "loads")
        yield from wrapped(_trade(place, row, table) + ending, "  - ")
    if len(rows) > MOST_LISTED:
        yield f"  - and {len(rows) - MOST_LISTED:,} more"


def _followed(place: PricedPlace, generators: ResultTable) -> Iterator[str]:
    followed: set[str] = set()
    for row in list(generators.rows())[:MOST_LISTED]:
        yield from wrapped(f"{_trade(place, row, 'generators')}. {_costs(place, row)}", "  - ")
        other = GAS if place.network is POWER else POWER
        if (id := row[other.place]) and id not in followed and len(followed) < _MOST_FOLLOWED:
            followed.add(id)
            yield from _beyond(PricedPlace(place.results, other, id, place.step))
    if len(generators) > MOST_LISTED:
        yield f"  - and {len(generators) - MOST_LISTED:,} more"


def _costs(place: PricedPlace, row: Row) -> str:
    results, digits = place.results, words.price_digits(place.results, POWER)
    at = place.index("generators", row["id"])
    own, fuel = (costs[at] for costs in derived.generator_costs(results))
    parts = [f"{digits(fuel)} for gas at node {row['node']}"] * bool(row["node"])
    parts += [f"{digits(own)} of its own"]
    parts += [f"{digits(row['ramp_price'])} for its ramp"] * digits.shows(row["ramp_price"])
    unit = results.units[POWER.price]
    detail = f": {words.listed(parts)}" if len(parts) > 1 else ""
    return f"Its last unit costs {digits(row['price'])} {unit}{detail}."


def _beyond(place: PricedPlace) -> Iterator[str]:
    lead, name = " " * _INDENT, f"{place.network.name.capitalize()} at {place.network.place}"
    yield from wrapped(f"{name} {place.id} is priced at {place.price}:", lead)
    yield from place.components(_INDENT)
    if needs := list(place.causes("", _INDENT)):
        yield from (f"{lead}The scarce pressure is needed for:", *needs)
