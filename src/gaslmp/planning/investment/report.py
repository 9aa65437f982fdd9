"""A plan as a report."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gaslmp.report import colours, words
from gaslmp.report.charts import BarChart
from gaslmp.report.commodities import networks
from gaslmp.report.contents import Conclusion, Report, Tile
from gaslmp.report.listing import Brief, Listing, columns_of, figures, texts
from gaslmp.report.network_map import Marked, NetworkMap, Shading
from gaslmp.report.of_result import overview
from gaslmp.result.result_tables import ResultTable, ResultTables

SUBJECT = "Plan"
_MOST_MAPPED = 6

Pairs = Sequence[tuple[ResultTables, ResultTables]]


def report(
    market: ResultTables,
    pairs: Pairs,
    tables: Mapping[str, ResultTable],
    totals: Mapping[str, Any],
    asked: Mapping[str, Any],
) -> Report:
    """`pairs` has each scenario's clearing without the plan, and with it."""
    projects, unit = tables["projects"], tables["projects"].units["cost"]
    money = words.Digits.to_suit(projects["cost"])
    aim = "at the least cost" if asked["is_least_cost"] else "for the most net benefit"
    scenarios = words.counted(len(asked["days"]), "scenario")
    return Report(
        overview.title(market),
        f"{SUBJECT} {aim}: {words.counted(len(projects), 'project')} over {scenarios}",
        _verdict(projects, totals, money, unit),
        list(_tiles(totals, asked, money, unit)),
        list(_cautions(tables, totals, asked)),
        list(_listings(tables, money, unit)) if totals["cost"] is not None else [],
        exhibits=partial(_exhibits, market, pairs, tables, asked, money),
    )


def _verdict(
    projects: ResultTable, totals: Mapping[str, Any], money: words.Digits, unit: str
) -> Conclusion:
    status = totals["status"]
    if status == "infeasible":
        return Conclusion(
            "No set of these projects", " lets every scenario be served. This is proven.", "bad"
        )
    if status == "failed":
        return Conclusion(
            "No set of projects was found",
            " that serves every scenario, and none is ruled out.",
            "bad",
        )
    built = words.listed(projects["id"][projects["built"]], 6) or "nothing"
    proof = ". No bound is known."
    if totals["gap_value"] is not None:
        start = (
            "This is proven the best, to within"
            if status == "optimal"
            else "Another set or dispatch could be better by up to"
        )
        proof = f". {start} {words.gap_value(totals['gap_value'], unit)}."
    return Conclusion(f"Build {built}", proof, "good" if status == "optimal" else "unsure")


def _tiles(
    totals: Mapping[str, Any], asked: Mapping[str, Any], money: words.Digits, unit: str
) -> Iterator[Tile]:
    bound = "" if totals["bound"] is None else money(totals["bound"])
    if totals["net_benefit"] is not None:
        yield Tile(
            "Net benefit",
            money(totals["net_benefit"]),
            unit,
            bound and f"No plan can exceed {bound}",
        )
    if totals["cost"] is not None:
        least = f"No plan can cost less than {bound}" * bool(bound and asked["is_least_cost"])
        yield Tile("Cost", money(totals["cost"]), unit, least)
    yield Tile("Sets of projects cleared", f"{asked['sets_tried']:,}")


def _cautions(
    tables: Mapping[str, ResultTable], totals: Mapping[str, Any], asked: Mapping[str, Any]
) -> Iterator[str]:
    scenarios = tables["scenarios"]
    if len(unserved := scenarios["scenario"][np.isnan(scenarios["welfare_before"])]):
        yield f"With nothing built, {words.listed(unserved)} has no dispatch, and so no welfare."
    if asked["unweighted"]:
        yield f"Scenarios without a weight are left out: {words.listed(asked['unweighted'])}."
    if abs((days := sum(asked["days"].values())) - 365.5) > 1 and not asked["is_least_cost"]:
        yield f"The scenarios stand for {words.figure(days)} days, but each cost is for a year."
    if totals["status"] == "local_optimum" and totals["net_benefit"] is not None:
        yield (
            "The net benefit is against the best dispatch that was found with nothing built. "
            "A better one would lessen it."
        )


def _listings(
    tables: Mapping[str, ResultTable], money: words.Digits, unit: str
) -> Iterator[Listing]:
    projects, gains = tables["projects"], tables["gains"]
    columns = columns_of(
        projects, {unit: money}, {"id": "Project", "gain_otherwise": "Gain if decided otherwise"}
    )
    columns["built"] = texts("Built", np.where(projects["built"], "yes", "no").tolist())
    columns["gain_otherwise"] = replace(columns["gain_otherwise"], blank="no dispatch")
    columns["rent"] = replace(columns["rent"], blank="")
    columns["cost_recovered"] = replace(
        figures("Cost recovered", 100 * projects["cost_recovered"], "%", words.Digits(0)), blank=""
    )
    columns = {
        k: v
        for k, v in columns.items()
        if k not in ("rent", "cost_recovered") or not np.isnan(v.cells).all()
    }
    note = "Each gain is from deciding that project alone the other way, with what that entails."
    rank = np.where(
        projects["built"], np.inf, np.nan_to_num(projects["gain_otherwise"], nan=-np.inf)
    )
    yield Listing("Projects", columns, note, brief=Brief(rank=rank, which="best"), position="card")
    yield Listing("Scenarios", columns_of(tables["scenarios"], {unit: money}), position="card")
    brief = Brief(rank=np.abs(gains["surplus_change"]), which="largest")
    yield Listing(
        "Who gains",
        columns_of(gains, {unit: money}),
        "Before anyone pays for the projects.",
        brief=brief,
    )


def _exhibits(
    market: ResultTables,
    pairs: Pairs,
    tables: Mapping[str, ResultTable],
    asked: Mapping[str, Any],
    money: words.Digits,
) -> Iterator[NetworkMap | BarChart]:
    projects, gains, shadings = tables["projects"], tables["gains"], []
    for name, (before, after) in list(zip(tables["scenarios"]["scenario"], pairs, strict=True))[
        :_MOST_MAPPED
    ]:
        for network in networks(after) if before.has_prices and not after.intraday else ():
            change = after.table(network.places)["price"] - before.table(network.places)["price"]
            digits, unit = words.price_digits(after, network), after.units[network.price]
            scale = colours.scale(change, colours.SIGNED, digits)
            shadings.append(
                Shading(f"Change in price, {name}", network, change, unit, digits, scale)
            )
    built = [(None, a, b) for it in asked["projects"] if it["built"] for a, b in it["elements"]]
    yield NetworkMap(market.resolved, shadings, rings=Marked("Built", built))
    unit = projects.units["cost"]
    worth = np.where(projects["built"], -1, 1) * projects["gain_otherwise"]
    order = np.argsort(-np.nan_to_num(worth, nan=np.inf), kind="stable")
    title, blanks = (
        "What each project adds, net of its cost",
        np.where(projects["built"], "needed", "no dispatch"),
    )
    yield BarChart(
        "projects",
        title,
        list(projects["id"][order]),
        "Net benefit",
        unit,
        money,
        {title: worth[order]},
        list(blanks[order]),
    )
    if len(gains):
        names, who = np.unique(gains["participant"], return_inverse=True)
        total = np.bincount(who, gains["surplus_change"]).astype(float)
        order = np.argsort(-np.abs(total), kind="stable")
        yield BarChart(
            "gains",
            "Who gains over a year",
            list(names[order]),
            "Surplus",
            unit,
            money,
            {"Surplus": total[order]},
        )
