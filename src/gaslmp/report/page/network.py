"""What the map draws: the network, and the scales by which its nodes may be coloured."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial

from gaslmp.report import colours, words
from gaslmp.report.commodities import GAS, Commodity, networks
from gaslmp.report.page.columns import Data
from gaslmp.report.priced_place import components_of
from gaslmp.report.sketch import Sketch
from gaslmp.result.result_tables import ResultTables
from gaslmp.support.text import printable
from gaslmp.tables.resolved import Floats, Resolved


def network(case: Resolved, sketch: Sketch) -> Data:
    def ids(table: str) -> list[str]:
        return list(case[table].ids[case[table].input_order])

    names = {table: ids(table) for table in {arc.table for arc in sketch.arcs}}
    return {
        "nodes": [printable(id) for id in [*ids("nodes"), *ids("buses")]],
        "firstBus": len(case["nodes"]),
        "points": sketch.points.round(6).tolist(),
        "arcs": [
            [table, row, printable(words.element(table, names[table][row])), spot]
            for table, row, spot in sketch.arcs
        ],
        "stations": [sketch.spots["compressors", id] for id in ids("compressors")],
        "storages": [sketch.spots["storages", id].start for id in ids("storages")],
        "links": sketch.links,
        "caption": sketch.caption,
    }


def measure(
    table: str, key: str, values: Floats, ramp: tuple[str, ...], digits: words.Digits
) -> Data:
    """`key` is a column of the page's table `nodes` or `buses`."""
    return {"table": table, "key": key, **asdict(colours.scale(values, ramp, digits))}


def measures(results: ResultTables) -> list[Data]:
    traded = networks(results) if results.has_prices else ()
    return [each for network in traded for each in _measures(results, network)]


def _measures(results: ResultTables, network: Commodity) -> Iterator[Data]:
    nodes, digits = results.table(network.places), words.price_digits(results, network)
    of, ramp = partial(measure, network.places), colours.PRICE if network is GAS else colours.POWER
    yield of("price", nodes["price"], ramp, digits)
    yield of("spread_width", nodes["spread_high"] - nodes["spread_low"], colours.SPREAD, digits)
    if results.total("step_error"):
        yield of("price_error", nodes["price_error"], colours.SPREAD, digits)
    yield of("energy", nodes["energy"], ramp, digits)
    yield from (of(name, nodes[name], colours.SIGNED, digits) for name in components_of(network))
    if network is GAS:
        pressure = nodes["pressure"]
        yield of("pressure", pressure, colours.PRESSURE, words.Digits.to_suit(pressure))
