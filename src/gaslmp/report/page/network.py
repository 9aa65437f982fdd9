"""What the map draws: the network, and the scales by which its nodes may be coloured."""

from __future__ import annotations

from dataclasses import asdict

from gaslmp.report import colours, words
from gaslmp.report.page.columns import Data
from gaslmp.report.sketch import Sketch
from gaslmp.result.result_tables import ResultTables
from gaslmp.result.settlement import COMPONENTS
from gaslmp.support.text import printable
from gaslmp.tables.resolved import Floats, Resolved


def network(case: Resolved, sketch: Sketch) -> Data:
    def ids(table: str) -> list[str]:
        return list(case[table].ids[case[table].input_order])

    names = {table: ids(table) for table in {arc.table for arc in sketch.arcs}}
    return {
        "nodes": [printable(id) for id in ids("nodes")],
        "points": sketch.points.round(6).tolist(),
        "arcs": [
            [table, row, printable(words.element(table, names[table][row])), spot]
            for table, row, spot in sketch.arcs
        ],
        "stations": [sketch.spots["compressors", id] for id in ids("compressors")],
        "caption": sketch.caption,
    }


def measure(key: str, values: Floats, ramp: tuple[str, ...], digits: words.Digits) -> Data:
    """`key` is a column of the page's table `nodes`."""
    return {"key": key, **asdict(colours.scale(values, ramp, digits))}


def measures(results: ResultTables) -> list[Data]:
    if not results.has_prices:
        return []
    nodes, digits = results.table("nodes"), words.price_digits(results)
    pressure = nodes["pressure"]
    return [
        measure("price", nodes["price"], colours.PRICE, digits),
        measure("spread_width", nodes["spread_high"] - nodes["spread_low"], colours.SPREAD, digits),
        measure("energy", nodes["energy"], colours.PRICE, digits),
        *(measure(name, nodes[name], colours.SIGNED, digits) for name in COMPONENTS),
        measure("pressure", pressure, colours.PRESSURE, words.Digits.to_suit(pressure)),
    ]
