"""What changed between two results, as ranked tables and on a map."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from gaslmp.report import colours, words
from gaslmp.report.commodities import Commodity
from gaslmp.report.listing import Brief, Listing, columns_of, texts, without_zeros
from gaslmp.report.network_map import Marked, NetworkMap, Shading
from gaslmp.report.of_comparison.summary import is_within_error, price_digits, traded
from gaslmp.result.comparison import Differences
from gaslmp.result.result_tables import ResultTable
from gaslmp.tables.resolved import Floats

_ENDINGS = {
    "_a": "in A",
    "_b": "in B",
    "_change": "change",
    "_change_held": "change, modes held",
    "_change_modes": "change by modes",
}
_BINDS = {"a": "only in A", "b": "only in B", "both": "in both"}


def _heading(column: str) -> str:
    ending = next((each for each in _ENDINGS if column.endswith(each)), "")
    return f"{words.heading(column.removesuffix(ending))} {_ENDINGS.get(ending, '')}".strip()


def _sizes(table: ResultTable, name: str) -> Floats:
    """To rank the changes by, and NaN where there is none.

    A figure that one side lacks ranks above any change, and one within the prices' errors below.
    """
    is_lost = np.isnan(table[f"{name}_a"]) != np.isnan(table[f"{name}_b"])
    size = np.abs(np.where(table[f"{name}_change"] == 0, np.nan, table[f"{name}_change"]))
    return np.where(is_lost, np.inf, np.where(is_within_error(table), -1 / size, size))


def largest(found: Differences) -> tuple[int, tuple[str, str]]:
    """The step and the place of the largest change in price."""
    table = found.tables[places := traded(found)[0].places]
    row = np.nan_to_num(_sizes(table, "price"), nan=-np.inf).argmax()
    return int(table.step[row]), (places, table["id"][row])


def listings(found: Differences) -> Iterator[Listing]:
    tables, money = found.tables, words.digits_by_unit(found.a)
    for each in traded(found):
        digits = {tables[each.places].units["price_a"]: price_digits(found, each)}
        yield _ranked(
            found, f"Prices of {each.name}", each.places, tables[each.places], "price", digits
        )
    yield _ranked(found, "Participants", "participants", tables["participants"], "surplus", money)
    for each in traded(found):
        # Each network's are ranked and rounded apart, since their units differ.
        flows = tables["flows"].take(np.isin(tables["flows"]["table"], each.arcs))
        figures = {key: cells for key, cells in flows.columns.items() if key.startswith("flow")}
        flows = flows.beside(unit := found.b.measures.name(each.flow), **figures).without("unit")
        digits = {unit: words.Digits.to_suit(flows["flow_change"])}
        yield _ranked(found, f"Flows of {each.name}", "", flows, "flow", digits)
    yield replace(
        _listed(found, "Modes", "", tables["modes"], {}), brief=Brief(peak="first difference")
    )
    yield _ranked(found, "Binding limits", "", tables["limits"], "rent", money)


def _ranked(
    found: Differences,
    title: str,
    name: str,
    table: ResultTable,
    figure: str,
    digits: Mapping[str, words.Digits],
) -> Listing:
    sizes = _sizes(table, figure)
    if figure == "rent":
        has_changed = (table["binds"] != "both") | (table["shadow_price_change"] != 0)
        sizes = np.where(has_changed, np.nan_to_num(sizes), sizes)
    order = np.lexsort((-sizes, table.step))
    shown = (f"{figure}{ending}" for ending in ("_a", "_b", "_change", "_change_held"))
    brief = Brief(("id", "binds", *shown, "firmness"), sizes[order], "largest", "largest change")
    return replace(_listed(found, title, name, table.take(order), digits), brief=brief)


def _listed(
    found: Differences,
    title: str,
    name: str,
    table: ResultTable,
    digits: Mapping[str, words.Digits],
) -> Listing:
    """`name` is the table of its rows, unless each row gives its own."""
    columns = columns_of(table, digits, {each: _heading(each) for each in table.columns})
    if "limit" in columns:
        columns["id"] = texts(
            "Limit", map(words.limit_name, table["table"], table["id"], table["limit"])
        )
        columns["binds"] = texts("Binds", map(_BINDS.__getitem__, table["binds"]))
    elif not name:
        columns["id"] = texts("Element", map(words.element, table["table"], table["id"]))
    else:
        columns["id"] = texts(words.singular(name).capitalize(), table["id"])
    is_split = found.held is not None and found.held is not found.b
    for key, column in list(columns.items()):
        is_traded = key.removeprefix("power_").startswith(("bought", "sold"))
        is_idle = (is_traded or key == "firmness") and column.is_blank()
        if (
            key in ("table", "limit")
            or is_idle
            or (key.endswith(("_held", "_modes")) and not is_split)
        ):
            del columns[key]
            continue
        if "_change" in key and column.digits:
            column = replace(column, digits=column.digits.signed())
        columns[key] = without_zeros(column) if is_traded else column
    step = table.step if "time" in table.columns else None
    return Listing(title, columns, step=step, elements=(name or table["table"], table["id"]))


def _outages(found: Differences) -> Iterator[tuple[str, int, str, str]]:
    """For each element of both cases and each step, the one case that has it out of service."""
    for name, second in found.b.resolved.tables.items():
        first = found.a.resolved[name]
        if "in_service" in second.columns:
            ids, in_a, in_b = np.intersect1d(first.ids, second.ids, return_indices=True)
            serves = second["in_service"][:, in_b]
            for step, row in np.argwhere(first["in_service"][:, in_a] != serves).tolist():
                yield "A" if serves[step, row] else "B", step, name, ids[row]


def outages_in_words(found: Differences) -> Iterator[str]:
    outages = list(_outages(found))
    for side in "BA":
        if names := words.listed((words.element(*row[2:]) for row in outages if row[0] == side), 8):
            when = ", in some or all steps" * found.a.intraday
            yield f"Out of service only in {side}{when}: {names}."


def network_map(found: Differences) -> Iterator[NetworkMap]:
    """Of B's network."""
    case, others = found.b.resolved, [found.a.resolved]
    crosses = Marked("In service in only one of the two", [row[1:] for row in _outages(found)])
    if not found.has_prices:
        yield NetworkMap(case, crosses=crosses, also_found=others)
        return
    flows, limits = found.tables["flows"], found.tables["limits"]
    drawn = [each for each in traded(found) if len(case[each.places])]
    new = [(None, row["table"], row["id"]) for row in limits.rows() if row["binds"] == "b"]

    def change(name: str) -> Floats:
        return _as_drawn(found, name, flows.take(flows["table"] == name), "flow_change")

    def widest(network: Commodity) -> float:
        return float(
            np.abs(flows["flow_change"][np.isin(flows["table"], network.arcs)]).max(initial=0)
        )

    yield NetworkMap(
        case,
        [shading for each in drawn for shading in _shadings(found, each)],
        {name: {"flow": change(name)} for each in drawn for name in each.arcs},
        {it: ("Change of flow", widest(it), found.b.measures.name(it.flow)) for it in drawn},
        rings=Marked("Binds only in B", new),
        crosses=crosses,
        chosen=largest(found)[1],
        also_found=others,
    )


def _shadings(found: Differences, network: Commodity) -> Iterator[Shading]:
    table, digits = found.tables[network.places], price_digits(found, network)
    # A and B share one scale, so that a colour means the same price on both maps.
    both = colours.scale(np.append(table["price_a"], table["price_b"]), colours.PRICE, digits)
    change = colours.scale(table["price_change"], colours.SIGNED, digits), digits.signed()
    for key in ("price_change", "price_a", "price_b"):
        scale, own = change if key == "price_change" else (both, digits)
        values = _as_drawn(found, network.places, table, key)
        yield Shading(_heading(key), network, values, table.units[key], own, scale)


def _as_drawn(found: Differences, name: str, table: ResultTable, column: str) -> Floats:
    """A column by step, in the order in which B's case lists the rows of the table `name`."""
    keys, case = zip(table.step.tolist(), table["id"], strict=True), found.b.resolved
    values, ids = (
        dict(zip(keys, table[column], strict=True)),
        case[name].ids[case[name].input_order],
    )
    return np.array(
        [[values.get((step, id), np.nan) for id in ids] for step in range(case.horizon.steps)]
    )
