"""A sensitivity as a report."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gaslmp.report import colours, words
from gaslmp.report.charts import BarChart
from gaslmp.report.commodities import networks
from gaslmp.report.contents import Conclusion, Report, Tile
from gaslmp.report.listing import Brief, ListedColumn, Listing, figures, texts
from gaslmp.report.network_map import Marked, NetworkMap, Shading
from gaslmp.report.of_result import ShownResult, derived, overview
from gaslmp.report.steps import step_labels
from gaslmp.result.result_tables import ResultTable, ResultTables

SUBJECT = "Sensitivity"
_MOST_MAPPED = 8


def report(
    market: ResultTables, tables: Mapping[str, ResultTable], asked: Mapping[str, Any]
) -> Report:
    inputs, subject = tables["inputs"], f"{SUBJECT} of a {overview.subject(market).lower()}"
    if not len(inputs):
        whole = ShownResult(market).report()
        none = Conclusion(
            "No derivatives", ": there is no cell to rank, or no exact solution.", "bad"
        )
        return replace(whole, subject=subject, verdict=none if market.has_prices else whole.verdict)
    money, unit = words.money_digits(market), market.measures.name("money")
    first = next(
        inputs.take(np.argsort(-np.abs(np.nan_to_num(inputs["worth"])), kind="stable")).rows()
    )
    verdict = Conclusion(
        f"Derivatives by {words.counted(len(inputs), 'cell')}", ", with the modes held.", "plain"
    )
    if money.shows(np.nan_to_num(first["worth"])):
        gain = f"{'gains' if first['worth'] > 0 else 'loses'} {money(abs(first['worth']))} {unit}"
        verdict = Conclusion(
            f"1% more of {first['input']} {gain}",
            ", to first order and with the modes held.",
            "plain",
        )
    return Report(
        overview.title(market),
        subject,
        verdict,
        [
            Tile(
                "Welfare",
                money(market.total("welfare") or 0.0),
                unit,
                words.heading(market.outcome.status),
            )
        ],
        list(_cautions(market, inputs, asked)),
        [_inputs(market, inputs), _prices(market, tables["prices"])],
        warnings=market.warnings,
        steps=step_labels(market, derived.peak(market)[0]),
        exhibits=partial(_exhibits, market, tables),
    )


def _cautions(market: ResultTables, inputs: ResultTable, asked: Mapping[str, Any]) -> Iterator[str]:
    if market.outcome.status != "optimal":
        yield "These are the derivatives of a local optimum. A better one could have others."
    below, above, names = inputs["slope_below"], inputs["slope_above"], inputs["input"]
    is_kink = np.isnan(inputs["welfare_slope"])
    if (has_both := is_kink & ~np.isnan(below + above)).any():
        yield f"Welfare has a kink, with two slopes, at {words.listed(names[has_both])}."
    if (lacks := is_kink & ~has_both).any():
        yield (
            f"On one side or both, welfare has no derivative by {words.listed(names[lacks])}. The "
            "market has no dispatch there in these modes, or changes abruptly, or time ran out."
        )
    if asked.get("is_unconfirmed"):
        yield (
            "A second clearing, with the cells moved a little, did not bear these slopes out. It "
            "may have found other modes, which would then be about as good."
        )


def _figures(title: str, table: ResultTable, name: str, blank: str = words.NULL) -> ListedColumn:
    return ListedColumn(title, table[name], table.units.get(name, ""), blank=blank)


def _sides(table: ResultTable, slope: str) -> dict[str, ListedColumn]:
    columns = {"slope": _figures("Slope", table, slope)}
    if (
        np.isnan(table[slope]) & ~np.isnan(np.fmax(table["slope_below"], table["slope_above"]))
    ).any():
        columns |= {
            name: _figures(words.heading(name), table, name)
            for name in ("slope_below", "slope_above")
        }
    return columns


def _inputs(market: ResultTables, table: ResultTable) -> Listing:
    ranges = (
        f"{words.figure(row['valid_from']) if np.isfinite(row['valid_from']) else 'any'} to "
        f"{words.figure(row['valid_to']) if np.isfinite(row['valid_to']) else 'any'}"
        if row["detail"] == "full"
        else ""
        for row in table.rows()
    )
    columns = {
        "input": texts("Cell", table["input"]),
        "value": _figures("Value", table, "value"),
        "unit": texts("Unit", table["unit"]),
        **_sides(table, "welfare_slope"),
        "worth": figures(
            "Worth of 1% more", table["worth"], table.units["worth"], words.money_digits(market)
        ),
        "range": texts("Same limits bind from", ranges, are_figures=True),
    }
    note = "A slope is the welfare gained for each unit by which the cell rises."
    brief = Brief(rank=np.abs(np.nan_to_num(table["worth"])), which="that matter most")
    return Listing("Welfare", columns, note, None, _elements(table), brief, "card")


def _elements(inputs: ResultTable) -> tuple[np.ndarray, np.ndarray]:
    cells = [name.rpartition(".")[0].partition(".")[::2] for name in inputs["input"]]
    return np.array([it[0] for it in cells], object), np.array([it[1] for it in cells], object)


def _prices(market: ResultTables, table: ResultTable) -> Listing:
    table = table.take(np.argsort(table.step, kind="stable"))
    places = np.where(table["node"] != "", table["node"], table["bus"])
    kinds = np.where(table["node"] != "", "nodes", "buses")
    names = texts("Price at", map(words.element, kinds, places))
    columns = {"place": names, "input": texts("Cell", table["input"]), **_sides(table, "slope")}
    note = "The change for each unit by which the cell rises. A price with a range has none."
    size = np.fmax(np.abs(table["slope_below"]), np.abs(table["slope_above"]))
    brief = Brief(rank=size, which="steepest", peak="steepest")
    return Listing(
        "Prices", columns, note, table.step if market.intraday else None, (kinds, places), brief
    )


def _exhibits(
    market: ResultTables, tables: Mapping[str, ResultTable]
) -> Iterator[NetworkMap | BarChart]:
    inputs, prices, shadings = tables["inputs"], tables["prices"], []
    inputs = inputs.take(np.argsort(-np.abs(np.nan_to_num(inputs["worth"])), kind="stable"))
    mapped = inputs.take(np.flatnonzero(inputs["detail"] == "full")[:_MOST_MAPPED])
    for row in mapped.rows():
        for network in networks(market):
            own = prices["slope_above"][
                (prices["input"] == row["input"]) & (prices[network.place] != "")
            ]
            unit, digits = (
                market.units[network.price] + f" per {row['unit']}" * bool(row["unit"]),
                words.Digits.to_suit(own, 3),
            )
            scale = colours.scale(own, colours.SIGNED, digits)
            shadings.append(Shading(f"Price by {row['input']}", network, own, unit, digits, scale))
    marked = Marked(
        "Cell that moves", [(None, *each) for each in zip(*_elements(mapped), strict=True)]
    )
    yield NetworkMap(market.resolved, shadings, rings=marked)
    values, money = {"Welfare": inputs["worth"]}, words.money_digits(market)
    title, blanks = "What 1% more of each cell is worth", ["no derivative"] * len(inputs)
    yield BarChart(
        "worth",
        title,
        list(inputs["input"]),
        "Welfare",
        inputs.units["worth"],
        money,
        values,
        blanks,
    )
