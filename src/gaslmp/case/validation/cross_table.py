"""Checks that span tables: is there a market, is it bounded, and where does it start."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from math import nan

import numpy as np

from gaslmp.case.schema import ARC_TABLES
from gaslmp.case.validation.elevation_loops import check_heights
from gaslmp.elements import ELEMENTS
from gaslmp.elements.arc import Arc
from gaslmp.elements.order import Orders
from gaslmp.support.errors import Problem, quoted
from gaslmp.tables.resolved import Flags, PipeProfile, Table
from gaslmp.tables.rows import Findings, Rows
from gaslmp.tables.units import same_currency

_NO_NODES = Problem(
    "The case has no nodes.",
    "Add the table nodes, with an id for each. If this is an overlay, give it with --with.",
)
_NO_ORDERS = """\
Add the table orders, or keep it apart as orders.csv and give it with --with:
    id,node,side,price [$/kg],max [kg/s]
    supply,{first},offer,0.15,100
    demand,{last},bid,0.40,80"""


def check_across_tables(
    rows: Mapping[str, Rows], tables: Mapping[str, Table], findings: Findings
) -> None:
    nodes, buses = rows["nodes"], rows["buses"]
    if not len(nodes) + len(buses):
        findings.errors.append(_NO_NODES)
        return
    if len(buses) and not len(rows["generators"]) + len(rows["loads"]):
        remedy = "Add the tables generators and loads, each row with its bus."
        findings.errors.append(Problem("The grid has no generators and no loads.", remedy))
    if len(nodes) and not len(rows["orders"]) + len(rows["generators"]):
        remedy = _NO_ORDERS.format(first=nodes.keys.ids[0], last=nodes.keys.ids[-1])
        findings.errors.append(Problem("The case has no orders, so no market to clear.", remedy))
    _check_currency(findings)
    _check_connected(nodes.reporting_to(findings), [tables[name] for name in ARC_TABLES], "node")
    _check_connected(buses.reporting_to(findings), [tables["lines"]], "bus")
    if not findings.errors:
        if not len(rows["gases"]):  # A limit on quality may bound what nothing else does.
            _check_bounded(rows["orders"].reporting_to(findings), tables)
        check_heights(rows, tables, findings)


def _check_currency(findings: Findings) -> None:
    if not findings.currencies:
        return
    first, (start, _) = next(iter(findings.currencies.items()))
    for currency, (origin, column) in findings.currencies.items():
        if same_currency(currency) != same_currency(first):
            message = f"This price is in {currency}, but {start.file} has prices in {first}."
            findings.errors.append(Problem(message, "Use one currency.", *origin, column))


def _check_connected(places: Rows, arcs: list[Table], noun: str) -> None:
    joined = np.zeros(len(places) + 1, dtype=bool)
    for table in arcs:
        joined[table.links["from"]] = joined[table.links["to"]] = True
    if len(places) > 1:
        message = f"No element joins {{id}} to another {noun}."
        places.warn(~joined[:-1], "id", message, "Check the spelling of its id.")


def check_held_pressures(nodes: Rows, tables: Mapping[str, Table]) -> None:
    """With substeps, a pipe's end cannot hold both its pressure and its flow at no cost."""

    def at(table: str, link: str, rows: Flags | slice = np.s_[:]) -> Flags:
        return np.isin(np.arange(len(nodes)), tables[table].links[link][rows])

    is_held = (np.isfinite(nodes["p_fixed"]) | (nodes["p_min"] == nodes["p_max"])).any(axis=0)
    trades = at("orders", "node") | at("storages", "node") | at("generators", "node")
    gives_way = at("orders", "node", ~tables["orders"]["ratable"])
    for table in (name for name in ARC_TABLES if name != "pipes"):
        gives_way |= at(table, "from") | at(table, "to")
    nodes.warn(
        is_held & trades & (at("pipes", "from") | at("pipes", "to")) & ~gives_way,
        "id",
        "{id} holds its pressure, and all that trades there is even through each step. That "
        "keeps the flow in its pipes from changing freely, which can distort prices.",
        "Set ratable to no for an order there, or give the pressure some room.",
    )


def _check_bounded(orders: Rows, tables: Mapping[str, Table]) -> None:
    """Welfare is infinite if an unlimited offer reaches a dearer unlimited bid unresisted."""
    table = tables["orders"]
    unlimited = Orders.unlimited(table)
    if not unlimited.any():
        return
    bids, node = table["side"] == "bid", table.links["node"]
    on_both_sides = (unlimited & bids).any(axis=1) & (unlimited & ~bids).any(axis=1)
    for step in np.flatnonzero(on_both_sides).tolist():
        price, offers = table["price"][step], np.flatnonzero(unlimited[step] & ~bids)
        by_price = offers[np.argsort(price[offers], kind="stable")].tolist()
        cheapest = _first_to_reach({offer: int(node[offer]) for offer in by_price}, tables, step)
        for bid in np.flatnonzero(unlimited[step] & bids):
            offer = cheapest.get(node[bid])
            if offer is not None and price[offer] < price[bid]:
                other = quoted(table.ids[offer]).replace("{", "{{").replace("}", "}}")
                message = (
                    f"The market is unbounded: bid {{id}} and the cheaper offer {other} have no "
                    "max, and no pipe lies between them."
                )
                orders.error(np.arange(len(table)) == bid, "max", message, "Give one a max.")
                return


def _first_to_reach(
    starts: dict[int, int], tables: Mapping[str, Table], step: int
) -> dict[int, int]:
    """For each node, the first of `starts` (order: node) from which any amount can flow there."""
    onward = defaultdict(list)
    for start, end in _unresisted(tables, step):
        onward[start].append(end)
    reached: dict[int, int] = {}
    for order, start in starts.items():
        frontier = [start]
        while frontier:
            if (node := frontier.pop()) not in reached:
                reached[node] = order
                frontier += onward[node]
    return reached


def _unresisted(tables: Mapping[str, Table], step: int) -> Iterator[tuple[int, int]]:
    for name, element in ELEMENTS.items():
        if not issubclass(element, Arc) or not len(tables[name]):
            continue
        start, end = tables[name].links["from"], tables[name].links["to"]
        forwards, backwards = element.unresisted(tables[name])[:, step] & (start >= 0)
        yield from zip(start[forwards].tolist(), end[forwards].tolist(), strict=True)
        yield from zip(end[backwards].tolist(), start[backwards].tolist(), strict=True)


def initial_state(rows: Mapping[str, Rows], findings: Findings) -> tuple[PipeProfile, ...] | None:
    """From `pipe_states`, with `p_initial` at each end that they leave out."""
    nodes, states = rows["nodes"], rows["pipe_states"]
    if not len(states) and not nodes.given("p_initial").any():
        return None
    if not nodes.context.timeline.horizon.intraday:
        findings.warnings.append(Problem("The initial state is not used in a steady market."))
        return None
    pipes = rows["pipes"].reporting_to(findings)
    at_nodes = np.append(nodes["p_initial"][0], nan)
    ends = zip(at_nodes[pipes.links["from"]], at_nodes[pipes.links["to"]], strict=True)
    points = [{0.0: start, 1.0: end} for start, end in ends]
    stated = zip(states.links["pipe"], states["position"][0], states["pressure"][0], strict=True)
    for pipe, position, pressure in stated:
        if pipe >= 0:
            points[pipe][position] = pressure
    profiles = tuple(PipeProfile(*np.array(sorted(each.items())).T) for each in points)
    pipes.error(
        np.array([np.isnan(profile.pressure[[0, -1]]).any() for profile in profiles], dtype=bool),
        "id",
        "The initial state lacks the pressure at an end of pipe {id}.",
        "Give p_initial for both its nodes, or rows of pipe_states at positions 0 and 1.",
    )
    return profiles
