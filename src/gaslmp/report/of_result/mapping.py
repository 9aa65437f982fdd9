"""The map of a result: its prices, pressures and flows, and the limits that bind or conflict."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np

from gaslmp.report import colours, words
from gaslmp.report.commodities import GAS, Commodity, networks
from gaslmp.report.network_map import Marked, NetworkMap, Shading
from gaslmp.report.of_result import derived, firmness
from gaslmp.report.of_result.explanation import of_every_place
from gaslmp.report.of_result.explanation.moment import Explainer, components_of
from gaslmp.result.result_tables import ResultTables
from gaslmp.tables.resolved import Floats

_MOST_ORIGINS = 4


def network_map(results: ResultTables) -> NetworkMap:
    if not results.has_prices:
        rows = results.table("diagnosis").rows()
        conflict = Marked("Limit in conflict", [(None, row["table"], row["id"]) for row in rows])
        return NetworkMap(results.resolved, rings=conflict)
    traded, limits = networks(results), results.table("limits")
    first, most, name = traded[0].places, partial(derived.greatest_flow, results), {GAS: "Flow"}
    binding = zip(limits.step.tolist(), limits["table"], limits["id"], strict=True)
    return NetworkMap(
        results.resolved,
        [each for network in traded for each in _shadings(results, network)],
        {table: results.table(table).columns for each in traded for table in each.arcs},
        {it: (name.get(it, "Power"), most(it), results.units[it.flow]) for it in traded},
        Marked("Binding limit", binding),
        chosen=(first, results.table(first)["id"][derived.peak(results)[1]]),
        explain=partial(of_every_place, Explainer(results)),
    )


def _shadings(results: ResultTables, network: Commodity) -> Iterator[Shading]:
    table, digits = results.table(network.places), words.price_digits(results, network)
    ramp, unit = colours.PRICE if network is GAS else colours.POWER, table.units["price"]

    def shading(title: str, values: Floats, ramp: tuple[str, ...]) -> Shading:
        return Shading(title, network, values, unit, digits, colours.scale(values, ramp, digits))

    moves, is_ranged = firmness.moving(results, network), derived.has_range(table)
    yield shading("Price", table["price"], ramp)._replace(is_ranged=is_ranged, moves=moves)
    if results.outcome.other_welfares:
        width = table["spread_high"] - table["spread_low"]
        yield shading("Width of spread", width, colours.SPREAD)._replace(moves=moves)
    if results.total("step_error"):
        yield shading("Price error", table["price_error"], colours.SPREAD)
    yield shading("Energy", table["energy"], ramp)
    for name in (each for each in components_of(network) if digits.shows(table[each])):
        yield shading(words.heading(name), table[name], colours.SIGNED)
    if network is GAS:
        digits, unit = words.Digits.to_suit(table["pressure"]), table.units["pressure"]
        yield shading("Pressure", table["pressure"], colours.PRESSURE)
        if results.resolved.gases is not None:
            digits, unit = words.Digits.to_suit(table["wobbe"], 4), table.units["wobbe"]
            yield shading("Wobbe index", table["wobbe"], colours.PRESSURE)
            digits, unit = words.Digits(2), "% by moles"
            yield shading("Hydrogen", 100 * table["hydrogen"], colours.SPREAD)
        digits, unit = words.Digits(1), "%"
        for name, shares in _origins(results):
            yield shading(f"Gas from {name}", 100 * shares, colours.SPREAD)


def _origins(results: ResultTables) -> Iterator[tuple[str, Floats]]:
    """The shares of those that reach furthest, unless there is only one."""
    table, nodes = results.table("origins"), results.resolved["nodes"]
    reach: Counter[tuple[str, str]] = Counter()
    for kind, id, share in zip(table["table"], table["id"], table["share"], strict=True):
        reach[kind, id] += share
    del reach["pipes", ""]
    place = np.argsort(nodes.input_order)[nodes.ids.searchsorted(table["node"])]
    cell = table.step * len(nodes) + place
    for (kind, id), _ in reach.most_common(_MOST_ORIGINS) if len(reach) > 1 else ():
        shares = np.full(results.resolved.horizon.steps * len(nodes), np.nan)
        shares[cell] = 0.0
        own = (table["table"] == kind) & (table["id"] == id)
        shares[cell[own]] = table["share"][own]
        yield words.origin(kind, id), shares
