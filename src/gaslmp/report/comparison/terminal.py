"""A comparison on a terminal: the largest changes of each kind."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from gaslmp.report import words
from gaslmp.report.comparison import summary
from gaslmp.report.terminal.layout import (
    MOST_ROWS,
    SUMMARY_ROWS,
    Grid,
    Parts,
    TextColumn,
    line,
    numbers,
    texts,
    title,
)
from gaslmp.report.terminal.verdict import STYLES
from gaslmp.result.comparison import Differences
from gaslmp.result.result_tables import ResultTable

_BINDS = {"a": "only in A", "b": "only in B", "both": "in both"}


def parts(found: Differences) -> Parts:
    opening = summary.opening(found)
    status, detail, tone = opening["verdict"]
    yield title(opening["title"], opening["span"])
    yield line((status, STYLES[tone]), detail)
    for tile in opening["tiles"][:2]:
        yield line(f"{tile.title}: {tile.figure} {tile.unit}", lead="  ")
    if found.has_prices:
        for section in (_prices, _participants, _flows, _modes, _limits):
            yield from section(found)
    yield from [""] * bool(opening["cautions"])
    yield from (line((caution, "yellow"), lead="- ") for caution in opening["cautions"])


def _some(name: str, table: ResultTable, detail: str) -> Iterator[tuple[Parts, ResultTable]]:
    """Its heading and its first rows, unless it has none."""
    if len(table) > MOST_ROWS:
        detail = "; ".join(filter(None, [detail, f"the first {SUMMARY_ROWS} of {len(table):,}"]))
        table = table.take(np.arange(SUMMARY_ROWS))
    if len(table):
        yield iter(("", title(name, detail))), table


def _changed(table: ResultTable, name: str, *keys: str) -> ResultTable:
    table = summary.largest_changes(table, f"{name}_change", *keys)
    is_unknown = np.isnan(table[f"{name}_a"]) & np.isnan(table[f"{name}_b"])
    return table.take((table[f"{name}_change"] != 0) & ~is_unknown)


def _figures(table: ResultTable, name: str, digits: words.Digits) -> Iterator[TextColumn]:
    yield numbers("A", map(digits, table[f"{name}_a"]))
    yield numbers("B", map(digits, table[f"{name}_b"]))
    yield numbers("Change", map(partial(summary.signed, digits), table[f"{name}_change"]), "bold")


def _times(found: Differences, table: ResultTable) -> TextColumn:
    times = words.clock_times(found.a)
    return texts("When", (times[step] if times else "" for step in table.step))


def _elements(table: ResultTable) -> TextColumn:
    return texts("Element", map(words.element, table["table"], table["id"]))


def _prices(found: Differences) -> Parts:
    for network in summary.traded(found):
        table, digits = (
            _changed(found.tables[network.places], "price", "id"),
            summary.price_digits(found, network),
        )
        detail = table.units["price_change"] + ", each at its largest change" * found.a.intraday
        for heading, shown in _some(f"Prices of {network.name}", table, detail):
            yield from heading
            yield Grid(
                texts(network.place.capitalize(), shown["id"]),
                _times(found, shown),
                *_figures(shown, "price", digits),
                texts("", shown["firmness"]),
            )


def _participants(found: Differences) -> Parts:
    table = _changed(found.tables["participants"], "surplus", "id")
    for heading, shown in _some("Surplus", table, table.units["surplus_change"]):
        yield from heading
        digits = words.money_digits(found.a)
        yield Grid(texts("Participant", shown["id"]), *_figures(shown, "surplus", digits))


def _flows(found: Differences) -> Parts:
    table = _changed(found.tables["flows"], "flow", "table", "id")
    for heading, shown in _some("Flows", table, "each at its largest change" * found.a.intraday):
        yield from heading
        figures = _figures(shown, "flow", words.Digits.to_suit(shown["flow_change"]))
        yield Grid(_elements(shown), _times(found, shown), *figures, texts("Unit", shown["unit"]))


def _modes(found: Differences) -> Parts:
    for heading, shown in _some("Modes", found.tables["modes"], ""):
        yield from heading
        modes = texts("A", shown["mode_a"]), texts("B", shown["mode_b"])
        yield Grid(_elements(shown), _times(found, shown), *modes)


def _limits(found: Differences) -> Parts:
    table = summary.largest_changes(found.tables["limits"], "rent_change", "table", "id", "limit")
    table = table.take((table["binds"] != "both") | (table["shadow_price_change"] != 0))
    for heading, shown in _some("Binding limits", table, f"rents in {table.units['rent_change']}"):
        yield from heading
        yield Grid(
            texts("Limit", map(words.limit_name, shown["table"], shown["id"], shown["limit"])),
            texts("Binds", map(_BINDS.__getitem__, shown["binds"])),
            *_figures(shown, "rent", words.money_digits(found.a)),
        )
