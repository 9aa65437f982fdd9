"""The tables of a study's folder and their columns, declared once. Users' scripts need them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

from gaslmp.result import layout as of_result
from gaslmp.result.layout import Layout
from gaslmp.result.settlement import ACCOUNTS, COSTS, LINES
from gaslmp.tables.column import IN_ROW_UNIT, NUMBER, PER_ROW_UNIT, TEXT, ResultColumn, by_name

FORMAT_VERSION = 1
MANIFEST = "study.json"
Format = Literal["csv", "parquet"]

COUNT = "count"

_SCENARIO = ResultColumn("scenario", TEXT, "Its name")
_TIME = ResultColumn("time", TEXT, "Intraday: the start of the step", intraday_only=True)
_NODE = ResultColumn("node", TEXT, "The node's id")
_OF_NODES = [each for each in of_result.TABLES["nodes"] if each.holds != TEXT]
_OF_LIMITS, _LINES = by_name(*of_result.TABLES["limits"]), by_name(*LINES)
_MEAN = "Over all cleared scenarios, with 0 where it does not bind"
_GREATEST = "Over the scenarios in which it binds"
_REFERENCE = "whose price is `energy`. Several are listed if it changes between steps"
NODE_FIGURES = tuple(each.name for each in _OF_NODES)
BUS_FIGURES = ("price", "price_low", "price_high", "energy", "congestion")


def _alike(names: str, holds: str, help: str) -> list[ResultColumn]:
    return [ResultColumn(name, holds, help) for name in names.split()]


# A column's `since` is a result format, which the manifest records.
TABLES: Mapping[str, tuple[ResultColumn, ...]] = {
    "summary": (
        _SCENARIO,
        ResultColumn("status", TEXT, "A result's, or `invalid`"),
        *_alike("welfare bound", "money", "As in its result"),
        ResultColumn("gap", NUMBER, "As in its result"),
        *(_LINES[name] for name in ACCOUNTS if name not in COSTS),
        *_alike("price_min price_max", "price", "Over all nodes and steps"),
        *_alike("money_unit price_unit", TEXT, "The same in every row"),
        ResultColumn("message", TEXT, "Why it has no prices, its notes and its own warnings"),
        *(replace(line, since=max(line.since, 2)) for line in LINES if line.name in COSTS),
        _LINES["power_balance"],
        ResultColumn("gap_value", "money", "As in its result", since=4),
        ResultColumn("gap_held", NUMBER, "As in its result", since=4, optional=True),
        ResultColumn("reference_node", TEXT, f"The node {_REFERENCE}", since=4, optional=True),
        ResultColumn("reference_bus", TEXT, f"The bus {_REFERENCE}", since=4, optional=True),
        ResultColumn(
            "step_error", NUMBER, "As in its result", 4, intraday_only=True, optional=True
        ),
    ),
    "prices": (_SCENARIO, _TIME, _NODE, *_OF_NODES),
    "spread": (
        _NODE,
        ResultColumn("scenarios", COUNT, "Those in which it has a price"),
        ResultColumn("not_unique", COUNT, "Those in which its price is one of a range"),
        *_alike("min p5 median p95 max mean std", "price", "Over those scenarios and their steps"),
        *_alike("min_scenario max_scenario", TEXT, "The scenario that has that price"),
    ),
    "limits": (_SCENARIO, _TIME, *of_result.TABLES["limits"]),
    "binding": (
        *(_OF_LIMITS[name] for name in ("table", "id", "limit", "side")),
        ResultColumn("scenarios", COUNT, "Those in which it binds"),
        ResultColumn("share", NUMBER, "Their share of the cleared scenarios"),
        ResultColumn("rent_mean", "money", _MEAN),
        ResultColumn("rent_max", "money", _GREATEST),
        _OF_LIMITS["unit"],
        ResultColumn("shadow_price_mean", PER_ROW_UNIT, _MEAN),
        ResultColumn("shadow_price_max", PER_ROW_UNIT, _GREATEST),
    ),
    "diagnosis": (_SCENARIO, _TIME, *of_result.TABLES["diagnosis"]),
    "participants": (_SCENARIO, *of_result.TABLES["participants"]),
    "flows": (
        _SCENARIO,
        _TIME,
        *(_OF_LIMITS[name] for name in ("table", "id")),
        ResultColumn("flow", IN_ROW_UNIT, "Through an arc or a line, in `unit`"),
        ResultColumn("unit", TEXT, "Of this row's flow"),
        ResultColumn("mode", TEXT, "If it has one"),
    ),
    "bus_prices": (
        _SCENARIO,
        _TIME,
        ResultColumn("bus", TEXT, "The bus's id"),
        *(each for each in of_result.TABLES["buses"] if each.name in BUS_FIGURES),
    ),
    "sweep": (
        _SCENARIO,
        ResultColumn("cell", TEXT, "As TABLE.ID.COLUMN"),
        ResultColumn("value", IN_ROW_UNIT, "The cell's value, if it is a number"),
        ResultColumn("unit", TEXT, "Its unit: `%` or `×` for a relative change"),
    ),
}
KEPT = ("participants", "flows", "bus_prices")
"""The tables that a scenario's answer keeps column by column."""
LATER = (*KEPT, "sweep")
"""A folder from before result format 3 lacks these."""


def columns(table: str, intraday: bool = True) -> Layout:
    return {each.name: each.holds for each in TABLES[table] if intraday or not each.intraday_only}


def column_units(table: str, units: Mapping[str, str]) -> dict[str, str]:
    """The unit of each column that has one, given that of each dimension."""
    known = {**units, PER_ROW_UNIT: f"{units['money']} per unit"}
    return {name: known[holds] for name, holds in columns(table).items() if holds in known}


def headers(table: str, intraday: bool, units: Mapping[str, str]) -> dict[str, str]:
    """By column. The summary's are bare, so that `welfare` has one name in every study."""
    known = {} if table == "summary" else column_units(table, units)
    return {
        name: f"{name} [{known[name]}]" if name in known else name
        for name in columns(table, intraday)
    }


def file_name(table: str, format: str) -> str:
    return "summary.csv" if table == "summary" else f"{table}.{format}"
