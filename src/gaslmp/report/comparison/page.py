"""A comparison as one web page, with a map of the changes in price."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.report import colours, words
from gaslmp.report.commodities import Commodity
from gaslmp.report.comparison import summary
from gaslmp.report.page import columns, document, network
from gaslmp.report.page.columns import Data
from gaslmp.report.sketch import Sketch, sketch
from gaslmp.result.comparison import Differences
from gaslmp.result.result_tables import ResultTable
from gaslmp.support.files import write_file

_SIDES = {"a": "in A", "b": "in B", "change": "change"}


def write(found: Differences, path: Path) -> None:
    drawn = sketch(found.b.resolved)
    data: Data = {"network": network.network(found.b.resolved, drawn), "node": None}
    data |= {"measures": [], "tables": {}, "listed": [], "conflicts": [], "sides": {}}
    if found.has_prices:
        data |= _of_the_map(found, drawn) | {"listed": _listed(found, drawn)}
    page = document.assemble(
        "comparison", data, **summary.opening(found), intraday=found.a.intraday
    )
    write_file(path, page)


def _as_drawn(found: Differences, name: str, table: ResultTable, column: str) -> NDArray[Any]:
    """A column's values, in the order in which B's case lists the rows of the table `name`."""
    rows, values = found.b.resolved[name], dict(zip(table["id"], table[column], strict=True))
    return np.array([values.get(id, np.nan) for id in rows.ids[rows.input_order]], dtype=float)


def _of_the_map(found: Differences, drawn: Sketch) -> Data:
    flows = summary.largest_changes(found.tables["flows"], "flow_change", "table", "id")
    data: Data = {"measures": [], "tables": {}, "sides": {}}
    for each in summary.traded(found):
        if len(found.b.resolved[each.places]):
            _add_prices(found, each, data)
        for name in each.arcs:
            change = _as_drawn(found, name, flows.take(flows["table"] == name), "flow_change")
            data["tables"][name] = columns.table("", {"flow": columns.unlike_numbers("", change)})
        own = np.isin(flows["table"], each.arcs)
        widest = float(np.abs(flows["flow_change"][own]).max(initial=0.0))
        data["sides"][each.places] = {
            "widest": {"flow": widest, "unit": found.b.measures.name(each.flow)}
        }
    limits = found.tables["limits"]
    new = limits.take(limits["binds"] == "b")
    rings = [drawn.spots.get(key) for key in zip(new["table"], new["id"], strict=True)]
    names = {"flowName": "Change of flow", "ringName": "Binds only in B"}
    return data | names | {"conflicts": rings}


def _add_prices(found: Differences, each: Commodity, data: Data) -> None:
    table = summary.largest_changes(found.tables[each.places], "price_change", "id")
    digits, made = summary.price_digits(found, each), {}
    # A and B share one scale, so that a colour means the same price on both maps.
    both = np.append(table["price_a"], table["price_b"])
    for key in ("price_change", "price_a", "price_b"):
        values = _as_drawn(found, each.places, table, key)
        made[key] = columns.numbers(_heading(key), values, table.units[key], digits)
        scaled, ramp = (values, colours.SIGNED) if key == "price_change" else (both, colours.PRICE)
        data["measures"].append(network.measure(each.places, key, scaled, ramp, digits))
    data["tables"][each.places] = columns.table("", made)


def _heading(column: str) -> str:
    name, _, side = column.rpartition("_")
    return f"{words.heading(name)} {_SIDES[side]}" if side in _SIDES else words.heading(column)


def _listed(found: Differences, drawn: Sketch) -> list[Data]:
    tables, times, listed = found.tables, words.clock_times(found.a), []
    for name, ranked in (
        ("nodes", summary.largest_changes(tables["nodes"], "price_change", "id")),
        ("buses", summary.largest_changes(tables["buses"], "price_change", "id")),
        ("participants", summary.largest_changes(tables["participants"], "surplus_change", "id")),
        ("flows", summary.largest_changes(tables["flows"], "flow_change", "table", "id")),
        ("modes", tables["modes"]),
        (
            "limits",
            summary.largest_changes(tables["limits"], "rent_change", "table", "id", "limit"),
        ),
    ):
        if not len(ranked):
            continue
        owners = ranked.columns.get("table", [name] * len(ranked))
        keys = list(zip(owners, ranked["id"], strict=True))
        names = [words.element(*key) if "table" in ranked.columns else key[1] for key in keys]
        made = {"id": columns.texts("Element" if "table" in ranked.columns else "Id", names)}
        for column, cells in ranked.columns.items():
            if column == "time":
                made[column] = columns.texts("When", (times[step] for step in ranked.step))
            elif cells.dtype != object:
                is_in_row_unit = column.startswith(("flow", "shadow_price"))
                write = columns.unlike_numbers if is_in_row_unit else columns.numbers
                made[column] = write(_heading(column), cells, ranked.units.get(column, ""))
            elif column not in ("table", "id") and any(cells):
                made[column] = columns.texts(_heading(column), cells)
        made["place"] = columns.unlisted(spot and spot.start for spot in map(drawn.spots.get, keys))
        listed.append(columns.table(words.heading(name), made))
    return listed
