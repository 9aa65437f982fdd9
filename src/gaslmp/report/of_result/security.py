"""What a report says of a result's contingencies."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gaslmp.report import words
from gaslmp.report.charts import BarChart
from gaslmp.report.contents import Tile
from gaslmp.report.listing import Brief, Listing, columns_of, figures, texts
from gaslmp.result.result_tables import ResultTables


def tiles(results: ResultTables) -> Iterator[Tile]:
    table = results.table("contingencies")
    if (cost := results.total("security_cost")) is not None:
        binding = table["contingency"][np.argsort(-np.abs(table["rent"]), kind="stable")]
        binding = binding[: np.count_nonzero(table["limit"] != "")]
        detail = f"Welfare given up to survive {words.listed(binding)}"
        detail = detail if len(binding) else "No contingency sets a price"
        money = words.money_digits(results)
        yield Tile("Cost of security", money(cost), results.measures.name("money"), detail)
    elif len(table) and table.is_null("lasts_hours"):
        yield Tile("Linepack lasts", "To the end", "", "After every contingency")
    elif len(table):
        worst = np.nanargmin(table["lasts_hours"])
        detail = f"At the least, after contingency {table['contingency'][worst]}"
        yield Tile("Linepack lasts", words.figure(table["lasts_hours"][worst]), "h", detail)


def listings(results: ResultTables) -> Iterator[Listing]:
    table, money = results.table("contingencies"), words.money_digits(results)
    columns = {"contingency": texts("Contingency", table["contingency"])}
    if results.intraday:
        starts = [start.isoformat() for start in results.resolved.horizon.starts]
        times = dict(zip(starts, words.clock_times(results), strict=True))
        columns["strikes"] = texts("If it strikes at", map(times.__getitem__, table["strikes"]))
        columns["lasts"] = replace(
            figures("Lasts", table["lasts_hours"], "h", words.Digits(2)), blank="to the end"
        )
        note = "For how long every trader stays within its min and its redispatch_max."
        brief = Brief(rank=-np.nan_to_num(table["lasts_hours"], nan=1e9), which="shortest")
    else:
        columns["rent"] = figures("Rent", table["rent"], results.measures.name("money"), money)
        columns["limit"] = texts("Main limit after it", binding_limits(results).values())
        note = "The dispatch survives each of these. One without a limit sets no price."
        brief = Brief(rank=np.abs(table["rent"]), which="with the most rent")
    yield Listing("Contingencies", columns, note, brief=brief)
    moves = results.table("redispatch")
    note = "What each trader that moves would get after each contingency."
    yield Listing("Redispatch", columns_of(moves), note, None, (moves["table"], moves["id"]), None)


def binding_limits(results: ResultTables) -> dict[str, str]:
    """For each contingency, the name of the limit with the most rent after it, or ""."""
    return {
        row["contingency"]: words.limit_name(row["table"], row["id"], row["limit"])
        if row["limit"]
        else ""
        for row in results.table("contingencies").rows()
    }


def charts(results: ResultTables) -> Iterator[BarChart]:
    table = results.table("contingencies")
    if results.intraday:
        title, quantity, unit = "How long linepack lasts after each contingency", "Lasts", "h"
        values, digits = table["lasts_hours"], words.Digits(1)
    else:
        title, quantity, unit = (
            "The rent of each contingency",
            "Rent",
            results.measures.name("money"),
        )
        values, digits = table["rent"], words.money_digits(results)
    if np.nan_to_num(values).any():
        order = np.argsort(values if results.intraday else -values, kind="stable")
        names, blanks = list(table["contingency"][order]), ["to the end"] * len(order)
        yield BarChart(
            "security", title, names, quantity, unit, digits, {quantity: values[order]}, blanks
        )
