"""The map of a result: its prices, pressures and flows, and the limits that bind or conflict."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from gaslmp.report import colours, words
from gaslmp.report.commodities import GAS, Commodity, networks
from gaslmp.report.network_map import Marked, NetworkMap, Shading
from gaslmp.report.of_result import derived, firmness
from gaslmp.report.of_result.explanation import of_every_place
from gaslmp.report.of_result.explanation.moment import Explainer, components_of
from gaslmp.result.result_tables import ResultTables
from gaslmp.tables.resolved import Floats


def network_map(results: ResultTables) -> NetworkMap:
    if not results.has_prices:
        rows = results.table("diagnosis").rows()
        conflict = Marked("Limit in conflict", [(None, row["table"], row["id"]) for row in rows])
        return NetworkMap(results.resolved, rings=conflict)
    traded, limits = networks(results), results.table("limits")
    arcs = [name for each in traded for name in each.arcs]
    first, name = results.table(traded[0].places), {GAS: "Flow"}
    return NetworkMap(
        results.resolved,
        [each for network in traded for each in _shadings(results, network)],
        {it: derived.by_step(results, it, "flow") for it in arcs},
        {
            it: (name.get(it, "Power"), derived.greatest_flow(results, it), results.units[it.flow])
            for it in traded
        },
        {
            it: derived.by_step(results, it, "mode")
            for it in arcs
            if "mode" in results.table(it).columns
        },
        Marked(
            "Binding limit", zip(limits.step.tolist(), limits["table"], limits["id"], strict=True)
        ),
        chosen=(traded[0].places, first["id"][derived.peak(results)[1]]),
        explain=partial(of_every_place, Explainer(results)),
    )


def _shadings(results: ResultTables, network: Commodity) -> Iterator[Shading]:
    table, digits = results.table(network.places), words.price_digits(results, network)
    shape, ramp = (
        (results.resolved.horizon.steps, -1),
        colours.PRICE if network is GAS else colours.POWER,
    )

    def shading(title: str, values: Floats, ramp: tuple[str, ...]) -> Shading:
        scale = colours.scale(values, ramp, digits)
        return Shading(title, network, values.reshape(shape), table.units["price"], digits, scale)

    moves, is_ranged = (
        each.reshape(shape)
        for each in (firmness.moving(results, network), derived.has_range(table))
    )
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
        digits = words.Digits.to_suit(table["pressure"])
        yield shading("Pressure", table["pressure"], colours.PRESSURE)._replace(
            unit=table.units["pressure"]
        )
