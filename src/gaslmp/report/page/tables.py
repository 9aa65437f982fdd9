"""The tables of a result's page. The map and a node's panel read these same columns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import groupby
from operator import itemgetter

import numpy as np

from gaslmp.elements import ELEMENTS
from gaslmp.report import answer, cut_off, derived, explanation, firmness, words
from gaslmp.report.commodities import POWER, Commodity, networks
from gaslmp.report.page import columns
from gaslmp.report.page.columns import Data
from gaslmp.report.sketch import Sketch
from gaslmp.result import layout
from gaslmp.result.result_tables import ResultTable, ResultTables, Row
from gaslmp.result.settlement import COMPONENTS
from gaslmp.tables.column import TEXT
from gaslmp.tables.resolved import Indices

_LEFT_OUT = {
    *("time", "price_low", "price_high", "price_range", "reference"),
    *("discharge_price", "direction"),
    *layout.optional_columns("nodes"),
}
# Shown only where some row has one.
_SELDOM = {*COMPONENTS, "curtailed", "total_price", "fuel", "fuel_cost", "cost", "ramp_price"}
_SELDOM |= {"injection_price", "withdrawal_price", "power_bought", "power_sold"}
_TITLES = {"pressure_from": "From pressure", "pressure_to": "To pressure"}
_MOST_CAUSES = 5
_ORDER = (
    "nodes",
    "hubs",
    "buses",
    "limits",
    "horizon_limits",
    "mode_changes",
    "orders",
    "participants",
    *ELEMENTS,
)


def tables(results: ResultTables, sketch: Sketch) -> dict[str, Data]:
    """Those that have rows, in the order of their tabs."""
    if not results.has_prices:
        return {}
    made = {name: _listed(results, name, sketch) for name in (*ELEMENTS, "participants", "hubs")}
    for network in networks(results):
        own = made[network.places]
        own["columns"] = _with_ranges(results, network, own["columns"])
        own["columns"] = _with_spreads(results, network, own["columns"])
        own["columns"] = _with_errors(results, network, own["columns"])
    hubs, digits = results.table("hubs"), words.price_digits(results)
    if any(
        ranges := [words.price_range(r["price_low"], r["price_high"], digits) for r in hubs.rows()]
    ):
        made["hubs"]["columns"] = _inserted(
            made["hubs"]["columns"], "price", range=columns.texts("Range", ranges)
        )
    made["nodes"]["columns"] = _with_cut_off(results, made["nodes"]["columns"])
    made["orders"]["columns"] = _with_terms(results, made["orders"]["columns"])
    if len(results.table("generators")):
        made["generators"]["columns"] = _with_fuel(results, made["generators"]["columns"], sketch)
    made["limits"] = _limits(results, list(results.table("limits").rows()), sketch)
    made["limits"]["starts"] = _starts(results, results.table("limits")).tolist()
    made["mode_changes"] = _mode_changes(results, sketch)
    if results.intraday:
        made["horizon_limits"] = _limits(results, answer.limits_over_the_horizon(results), sketch)
        made["horizon_limits"]["title"] = "Limits, all steps"
    return {name: made[name] for name in _ORDER if name in made and made[name]["count"]}


def _starts(results: ResultTables, table: ResultTable) -> Indices:
    return np.searchsorted(table.step, np.arange(results.resolved.horizon.steps + 1))


def _listed(results: ResultTables, name: str, sketch: Sketch) -> Data:
    table, title = results.table(name), words.heading(name)
    like, noun = words.digits_by_dimension(results), words.singular(name).capitalize()
    made = {}
    for column, holds in layout.columns(name, results.intraday).items():
        if column in _LEFT_OUT:
            continue
        heading = _TITLES.get(column, words.heading(column))
        if holds == TEXT:
            made[column] = columns.texts(noun if column == "id" else heading, table[column])
            continue
        unit = table.units.get(column, "")
        made[column] = columns.numbers(heading, table[column], unit, like.get(holds))
        if column in _SELDOM and not any(made[column]["cells"]):
            del made[column]
    for column in results.own_columns(name):
        made[f"own {column}"] = columns.texts(column.lstrip("#_ ") or column, table[column])
    if name == "participants":
        return columns.table(title, made, note="All their trades, summed over all time.")
    if "fuel" not in made:
        made.pop("fuel_node", None)
    if name not in ("decisions", "rights", "hubs"):
        made["place"] = columns.unlisted(sketch.spots[name, id].start for id in table["id"])
    return columns.table(title, made, _starts(results, table))


def _inserted(made: Mapping[str, Data], after: str, **more: Data) -> dict[str, Data]:
    items = list(made.items())
    cut = list(made).index(after) + 1
    return dict(items[:cut]) | more | dict(items[cut:])


def _with_ranges(results: ResultTables, network: Commodity, made: Data) -> Data:
    nodes, digits = results.table(network.places), words.price_digits(results, network)
    ends = list(zip(nodes["price_low"].tolist(), nodes["price_high"].tolist(), strict=True))
    ranges = [words.price_range(low, high, digits) for low, high in ends]
    if any(ranges):
        made = _inserted(made, "price", range=columns.texts("Range", ranges))
    in_service = derived.in_case(results, network.places, "in_service")
    meanings = (
        f"It has no price, because {explanation.why_unpriced(is_on, network)}."
        if np.isnan(price)
        else explanation.meaning(*pair, digits, results.units[network.price], network)
        for price, is_on, pair in zip(nodes["price"], in_service, ends, strict=True)
    )
    return made | {
        "meaning": columns.texts("", meanings),
        "reference": columns.texts("", nodes["reference"]),
    }


def _with_spreads(results: ResultTables, network: Commodity, made: Data) -> Data:
    if not results.outcome.other_welfares:
        return made
    nodes, digits = results.table(network.places), words.price_digits(results, network)
    width, rows = nodes["spread_high"] - nodes["spread_low"], list(nodes.rows())
    return _inserted(
        made,
        "range" if "range" in made else "price",
        spread=columns.texts("Spread", (firmness.cell(row, digits) for row in rows)),
        spread_width=columns.numbers("Width of spread", width, nodes.units["price"], digits),
        moves=columns.unlisted(firmness.moving(results, network).astype(int).tolist()),
        firmness=columns.texts("", map(firmness.Remarks(results, network), rows)),
    )


def _with_errors(results: ResultTables, network: Commodity, made: Data) -> Data:
    if not results.total("step_error"):
        return made
    nodes, digits = results.table(network.places), words.price_digits(results, network)
    error = columns.numbers("Price error", nodes["price_error"], nodes.units["price"], digits)
    return _inserted(made, "price", price_error=error)


def _with_cut_off(results: ResultTables, made: Data) -> Data:
    nodes, digits = results.table("nodes"), words.price_digits(results)
    if nodes.is_null("cut_off"):
        return made
    if not nodes.is_null("price_if_opened"):
        unit = results.units["price"]
        price = columns.numbers("Price if opened", nodes["price_if_opened"], unit, digits)
        made = _inserted(made, "price", price_if_opened=price)
    remarks = (cut_off.remark(results, row) for row in nodes.rows())
    return made | {"cut_off": columns.texts("", remarks)}


def _with_terms(results: ResultTables, made: Data) -> Data:
    """What each order asked for, beside what it got."""
    units, digits = results.units, words.price_digits(results)
    own, last, slope = derived.order_prices(results)
    flow = words.Digits(made["quantity"]["decimals"])
    most = results.measures.publish(derived.in_case(results, "orders", "max"), "flow")
    most = np.where(derived.in_case(results, "orders", "in_service"), most, 0.0)
    if slope.any():
        at_quantity = columns.numbers("Own price at its quantity", last, units["price"], digits)
        made = _inserted(made, "quantity", last_price=at_quantity)
    made["price"]["title"] = "Node's price"
    if made["participant"]["texts"] == made["id"]["texts"]:
        del made["participant"]
    return _inserted(
        made,
        "side",
        own_price=columns.numbers("Own price", own, units["price"], digits),
        most=columns.numbers("Maximum", most, units["flow"], flow) | {"blank": "no limit"},
    )


def _with_fuel(results: ResultTables, made: Data, sketch: Sketch) -> Data:
    """What the last unit costs, and where on the map its gas comes from."""
    unit, digits = results.units[POWER.price], words.price_digits(results, POWER)
    own, fuel = derived.generator_costs(results)
    sources = (sketch.spots.get(("nodes", id)) for id in results.table("generators")["node"])
    costs = {"own_cost": columns.numbers("Own cost", own, unit, digits)}
    if not results.table("generators").is_null("node"):
        costs["gas_cost"] = columns.numbers("Cost of gas", fuel, unit, digits)
    made["price"]["title"] = "Bus's price"
    source = columns.unlisted(spot and spot.start for spot in sources)
    return _inserted(made, "quantity", **costs) | {"source": source}


def _limits(results: ResultTables, rows: list[Row], sketch: Sketch) -> Data:
    def cells(column: str) -> list[float]:
        return [row[column] for row in rows]

    money, spots = results.measures.name("money"), [sketch.spots.get(_key(row)) for row in rows]
    made = {
        "name": columns.texts("Limit", map(_name, rows)),
        "value": columns.unlike_numbers("Value", cells("value")),
        "unit": columns.texts("Unit", (row["unit"] for row in rows)),
        "shadow_price": columns.unlike_numbers(
            "Shadow price", cells("shadow_price"), f"{money} per unit"
        ),
        "rent": columns.numbers("Rent", cells("rent"), money, words.money_digits(results)),
        "place": columns.unlisted(spot and spot.start for spot in spots),
        "spot": columns.unlisted(spots),
    }
    if rows and "steps" in rows[0]:
        steps = columns.numbers("Steps", cells("steps"), "", words.Digits(0))
        made = _inserted(made, "unit", steps=steps)
    note = "A shadow price is the welfare gained for each unit by which the limit is relaxed."
    return columns.table("Binding limits", made, note=note) | {"sort": "rent"}


def _mode_changes(results: ResultTables, sketch: Sketch) -> Data:
    table = results.table("mode_changes")
    rows, digits = list(table.rows()), words.money_digits(results)
    names = (f"{words.singular(row['table']).capitalize()} {row['id']}" for row in rows)
    gain = columns.numbers("Gain", table["gain"], results.measures.name("money"), digits)
    made = {
        "name": columns.texts("Element", names),
        "mode_before": columns.texts("Mode before", table["mode_before"]),
        "mode": columns.texts("Mode", table["mode"]),
        "change": columns.numbers("Change", table["change"], "", words.Digits(0)),
        "gain": gain | {"blank": "needed for any dispatch"},
        "place": columns.unlisted(sketch.spots[_key(row)].start for row in rows),
    }
    note = "Elements with the same number changed together, and share that change's gain equally."
    return columns.table("Changes of mode", made, _starts(results, table), note=note)


def _name(row: Row) -> str:
    return words.limit_name(row["table"], row["id"], row["limit"])


def _key(row: Row) -> tuple[str, str]:
    return row["table"], row["id"]


def causes(results: ResultTables, network: Commodity) -> Data:
    """What lies behind each component of each price: the largest causes, then the rest as one."""
    digits = words.price_digits(results, network)
    rows = list(_main_causes(results, network, digits))
    made = {
        "row": columns.unlisted(row[0] for row in rows),
        "component": columns.texts("", (row[1] for row in rows)),
        "name": columns.texts("", (row[2] for row in rows)),
        "amount": columns.numbers("", [row[3] for row in rows], digits=digits),
    }
    return columns.table("Causes", made)


def _main_causes(
    results: ResultTables, network: Commodity, digits: words.Digits
) -> Iterator[tuple[int, str, str, float]]:
    """The row of `nodes`, the component, the cause and its amount."""
    table, nodes = answer.shown_causes(results, network), results.resolved[network.places]
    table = table.take(np.abs(table["amount"]) >= 0.5 * 10.0**-digits.decimals)
    number = {id: place for place, id in enumerate(nodes.ids[nodes.input_order])}
    owner = table.step * len(nodes) + np.array(
        [number[id] for id in table[network.place]], dtype=int
    )
    keyed = zip(zip(owner.tolist(), table["component"], strict=True), table.rows(), strict=True)
    for (node, component), group in groupby(sorted(keyed, key=itemgetter(0)), key=itemgetter(0)):
        rows = [row for _, row in group]
        named = len(rows) if len(rows) <= _MOST_CAUSES + 1 else _MOST_CAUSES
        yield from ((node, component, _name(row), row["amount"]) for row in rows[:named])
        if rest := rows[named:]:
            others = words.counted(len(rest), "smaller cause")
            yield node, component, others, sum(row["amount"] for row in rest)
