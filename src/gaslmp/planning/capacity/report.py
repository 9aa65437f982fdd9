"""Capacities as a report."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from gaslmp.report import colours, words
from gaslmp.report.charts import BarChart
from gaslmp.report.commodities import GAS
from gaslmp.report.contents import Conclusion, Report
from gaslmp.report.listing import Brief, Listing, columns_of, texts
from gaslmp.report.network_map import Marked, NetworkMap, Shading
from gaslmp.report.of_result import overview
from gaslmp.result.result_tables import ResultTable, ResultTables, Row

SUBJECT = "Capacity"


def report(
    market: ResultTables, tables: Mapping[str, ResultTable], status: str, is_entry: bool
) -> Report:
    capacity, states = tables["capacity"], tables["states"]
    digits = {capacity.units["firm"]: words.Digits.to_suit(states["capacity"])}
    notes = {
        "capacity": "Each node is taken alone. What is firm can flow after any one contingency.",
        "states": "A contingency that does not set firm may have had only a quick search.",
        "limits": "A gain is the capacity added for each unit by which the limit is relaxed.",
    }
    titles = {"capacity": "Capacity", "states": "By contingency", "limits": "Binding limits"}
    listings = []
    for name, table in tables.items():
        names = texts("Limit", (_limit(row, is_entry) for row in table.rows()))
        columns = columns_of(table.without("table", "id", "limit"), digits) | {"limit": names}
        columns = {k: v for k, v in columns.items() if k in ("node", "firm") or not v.is_blank()}
        listing = Listing(titles[name], columns, notes[name], None, ("nodes", table["node"]), None)
        brief = Brief(("node", "intact", "firm", "contingency", "limit"))
        listings.append(
            replace(listing, brief=brief, position="card") if name == "capacity" else listing
        )
    return Report(
        overview.title(market),
        f"{SUBJECT} for {'entry' if is_entry else 'exit'}, with prices ignored",
        _verdict(capacity, status, is_entry),
        cautions=list(_cautions(capacity, states)),
        listings=listings,
        exhibits=partial(_exhibits, market, capacity),
    )


def _limit(row: Row, is_entry: bool) -> str:
    if (row["table"], row["id"]) == ("orders", ""):
        return f"what the {'bids take' if is_entry else 'offers supply'} at most"
    if row["limit"] == "cut_off":
        return "no gas can reach it"
    return words.limit_name(row["table"], row["id"], row["limit"]) if row["limit"] else ""


def _verdict(capacity: ResultTable, status: str, is_entry: bool) -> Conclusion:
    if status in ("infeasible", "failed"):
        which = "has no dispatch" if status == "infeasible" else "has no audited dispatch"
        return Conclusion("Not all capacity is firm", f": some state {which}.", "bad")
    firm, unit = capacity["firm"][np.isfinite(capacity["firm"])], capacity.units["firm"]
    span = (
        words.between(firm.min(), firm.max(), words.Digits.to_suit(firm))
        if len(firm)
        else "no limit in"
    )
    where = (
        f"node {capacity['node'][0]}" if len(capacity) == 1 else f"each of {len(capacity):,} nodes"
    )
    said = f"{span} {unit} can firmly be {'injected' if is_entry else 'taken'}"
    proof = "This is proven the most." if status == "optimal" else "More may be possible."
    return Conclusion(said, f" at {where}. {proof}", "good" if status == "optimal" else "unsure")


def _cautions(capacity: ResultTable, states: ResultTable) -> Iterator[str]:
    for status, said in (("infeasible", "No dispatch"), ("failed", "No dispatch was found that")):
        names = states["contingency"][states["status"] == status]
        if "" in names:
            yield f"{said} serves the case's own firm orders, even intact. gaslmp clear says why."
        elif len(names):
            which = words.listed(names, 8)
            yield f"{said} survives {which} with the case's own firm orders served."
    if len(
        unlimited := states["node"][
            (states["status"] == "unlimited") & (states["contingency"] == "")
        ]
    ):
        yield f"Nothing limits the intact capacity at {words.listed(unlimited)}."
    with np.errstate(all="ignore"):
        short = capacity["firm_bound"] / capacity["firm"] - 1
    if np.nan_to_num(short, posinf=0.0).max() > 1e-4:
        worst = np.nan_to_num(short, posinf=0.0).argmax()
        yield (
            f"Each figure has an audited dispatch. The true firm capacity may be up to "
            f"{words.percent(short[worst])} more, at node {capacity['node'][worst]}."
        )


def _exhibits(market: ResultTables, capacity: ResultTable) -> Iterator[NetworkMap | BarChart]:
    nodes, unit = market.resolved["nodes"], capacity.units["firm"]
    digits, place = (
        words.Digits.to_suit(capacity["intact"]),
        nodes.ids.searchsorted(capacity["node"]),
    )
    shadings, steps = [], market.resolved.horizon.steps
    for name in ("firm", "intact"):
        (values := np.full(len(nodes), np.nan))[place] = np.where(
            np.isinf(capacity[name]), np.nan, capacity[name]
        )
        values, scale = (
            np.tile(values[nodes.input_order], steps),
            colours.scale(values, colours.PRESSURE, digits),
        )
        shadings.append(Shading(f"{name.capitalize()} capacity", GAS, values, unit, digits, scale))
    binding = [(None, row["table"], row["id"]) for row in capacity.rows() if row["id"]]
    chosen = "nodes", capacity["node"][0]
    yield NetworkMap(
        market.resolved, shadings, rings=Marked("Binding limit", binding), chosen=chosen
    )
    ranked = capacity.take(np.argsort(-capacity["firm"], kind="stable"))
    for name in ("firm", "intact")[
        : 1 + (not np.array_equal(ranked["firm"], ranked["intact"], True))
    ]:
        title, values = (
            f"{name.capitalize()} capacity",
            np.where(np.isinf(ranked[name]), np.nan, ranked[name]),
        )
        blanks = ["no limit" if each == np.inf else "no dispatch" for each in ranked[name]]
        yield BarChart(
            name, title, list(ranked["node"]), "Flow", unit, digits, {title: values}, blanks
        )
