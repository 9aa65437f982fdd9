"""A comparison on a terminal: the largest changes of each kind."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from gaslmp.report import words
from gaslmp.report.commodities import Commodity
from gaslmp.report.comparison import summary
from gaslmp.report.terminal.layout import (
    MOST_ROWS,
    SUMMARY_ROWS,
    Parts,
    TextColumn,
    TextTable,
    line,
    numbers,
    texts,
    title,
)
from gaslmp.report.terminal.verdict import STYLES
from gaslmp.result.comparison import Differences
from gaslmp.result.result_tables import ResultTable

_BINDS = {"a": "only in A", "b": "only in B", "both": "in both"}

_Columns = Iterator[TextColumn]


def parts(found: Differences) -> Parts:
    opening = summary.opening(found)
    status, detail, tone = opening["verdict"]
    yield title(opening["title"], opening["span"])
    yield line((status, STYLES[tone]), detail)
    for tile in opening["tiles"][:2]:
        yield line(f"{tile.title}: {tile.figure} {tile.unit}", lead="  ")
    if found.has_prices:
        yield from _changes(found)
    yield from [""] * bool(opening["cautions"])
    yield from (line((caution, "yellow"), lead="- ") for caution in opening["cautions"])


def _changes(found: Differences) -> Parts:
    for network in summary.traded(found):
        yield from _prices(found, network)
    yield from _participants(found)
    for network in summary.traded(found):
        yield from _flows(found, network)
    yield from _modes(found)
    yield from _limits(found)


def _section(
    name: str, table: ResultTable, detail: str, columns: Callable[[ResultTable], _Columns]
) -> Parts:
    """A heading and the table's first rows, or nothing if it has no rows."""
    if len(table) > MOST_ROWS:
        detail = "; ".join(filter(None, [detail, f"the first {SUMMARY_ROWS} of {len(table):,}"]))
        table = table.take(np.arange(SUMMARY_ROWS))
    if len(table):
        yield from ("", title(name, detail), TextTable(*columns(table)))


def _changed(table: ResultTable, name: str, *keys: str) -> ResultTable:
    table = summary.largest_changes(table, f"{name}_change", *keys)
    is_unknown = np.isnan(table[f"{name}_a"]) & np.isnan(table[f"{name}_b"])
    return table.take((table[f"{name}_change"] != 0) & ~is_unknown)


def _figures(table: ResultTable, name: str, digits: words.Digits) -> _Columns:
    yield numbers("A", map(digits, table[f"{name}_a"]))
    yield numbers("B", map(digits, table[f"{name}_b"]))
    yield numbers("Change", map(partial(summary.signed, digits), table[f"{name}_change"]), "bold")


def _times(found: Differences, table: ResultTable) -> TextColumn:
    times = words.clock_times(found.a)
    return texts("When", (times[step] if times else "" for step in table.step))


def _elements(table: ResultTable) -> TextColumn:
    return texts("Element", map(words.element, table["table"], table["id"]))


def _prices(found: Differences, network: Commodity) -> Parts:
    def columns(shown: ResultTable) -> _Columns:
        yield texts(network.place.capitalize(), shown["id"])
        yield _times(found, shown)
        yield from _figures(shown, "price", summary.price_digits(found, network))
        if found.held is not None and found.held is not found.b:
            signed = partial(summary.signed, summary.price_digits(found, network))
            yield numbers("Modes held", map(signed, shown["price_change_held"]))
        yield texts("", shown["firmness"])

    table = _changed(found.tables[network.places], "price", "id")
    detail = table.units["price_change"] + ", each at its largest change" * found.a.intraday
    return _section(f"Prices of {network.name}", table, detail, columns)


def _participants(found: Differences) -> Parts:
    def columns(shown: ResultTable) -> _Columns:
        yield texts("Participant", shown["id"])
        yield from _figures(shown, "surplus", words.money_digits(found.a))

    table = _changed(found.tables["participants"], "surplus", "id")
    return _section("Surplus", table, table.units["surplus_change"], columns)


def _flows(found: Differences, network: Commodity) -> Parts:
    """Each network's are ranked and rounded apart, since their units differ."""

    def columns(shown: ResultTable) -> _Columns:
        yield from (_elements(shown), _times(found, shown))
        yield from _figures(shown, "flow", words.Digits.to_suit(shown["flow_change"]))

    flows = found.tables["flows"]
    table = _changed(flows.take(np.isin(flows["table"], network.arcs)), "flow", "table", "id")
    detail = found.b.measures.name(network.flow) + ", each at its largest change" * found.a.intraday
    return _section(f"Flows of {network.name}", table, detail, columns)


def _modes(found: Differences) -> Parts:
    def columns(shown: ResultTable) -> _Columns:
        yield from (_elements(shown), _times(found, shown))
        yield from (texts("A", shown["mode_a"]), texts("B", shown["mode_b"]))

    return _section("Modes", found.tables["modes"], "", columns)


def _limits(found: Differences) -> Parts:
    def columns(shown: ResultTable) -> _Columns:
        yield texts("Limit", map(words.limit_name, shown["table"], shown["id"], shown["limit"]))
        yield texts("Binds", map(_BINDS.__getitem__, shown["binds"]))
        yield from _figures(shown, "rent", words.money_digits(found.a))

    table = summary.largest_changes(found.tables["limits"], "rent_change", "table", "id", "limit")
    has_changed = (table["shadow_price_change"] != 0) | (table["rent_change"] != 0)
    table = table.take((table["binds"] != "both") | has_changed)
    return _section("Binding limits", table, f"rents in {table.units['rent_change']}", columns)
