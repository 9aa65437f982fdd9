"""The tables of a result and their columns: those of the elements, and those derived from them.

Saved results depend on every name.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gaslmp.case import schema
from gaslmp.elements import ELEMENTS
from gaslmp.elements.element import EACH_COMPONENT
from gaslmp.result.settlement import COMPONENT_COLUMNS, LINES, oldest_first
from gaslmp.tables.column import (
    FLAG,
    IN_ROW_UNIT,
    NUMBER,
    PER_ROW_UNIT,
    TEXT,
    ResultColumn,
    since,
)
from gaslmp.tables.resolved import RESULT_FORMAT, Resolved

Layout = Mapping[str, str]

_ID = ResultColumn("id", TEXT, "As in the case")
_LIMIT = (
    ResultColumn("table", TEXT, "The table of the element"),
    _ID,
    ResultColumn("limit", TEXT, "The column that sets the limit or the cost"),
)
_VALUE = ResultColumn("value", IN_ROW_UNIT, "The limit, in `unit`")
_UNIT = ResultColumn("unit", TEXT, "The unit of this row's limit")
_COMPONENT = ResultColumn("component", TEXT, "The price component that it counts under, if any")


def _expanded(columns: tuple[ResultColumn, ...]) -> tuple[ResultColumn, ...]:
    parts = (COMPONENT_COLUMNS if each is EACH_COMPONENT else [each] for each in columns)
    return _ID, *oldest_first(*(column for part in parts for column in part))


TABLES: Mapping[str, tuple[ResultColumn, ...]] = {
    **{name: _expanded(element.result_columns) for name, element in ELEMENTS.items()},
    "participants": (
        _ID,
        ResultColumn("bought", "mass", "Gas, by its orders, storages and generators"),
        ResultColumn("sold", "mass", "Gas, by its orders and storages"),
        ResultColumn("paid", "money", "For what it bought"),
        ResultColumn("received", "money", "For what it sold"),
        ResultColumn("surplus", "money", "What it gains over its own prices"),
        ResultColumn("power_bought", "energy", "By its loads", since=3),
        ResultColumn("power_sold", "energy", "By its generators", since=3),
    ),
    "hubs": (
        _ID,
        *since(
            4,
            ResultColumn("price", "price", "The weighted mean of its nodes' prices"),
            ResultColumn("price_low", "price", "Likewise, of the low ends of their ranges"),
            ResultColumn("price_high", "price", "Likewise, of the high ends"),
            ResultColumn("energy", "price", "Likewise, of their first component"),
            *COMPONENT_COLUMNS,
            ResultColumn("volume", "flow", "What is bought at its nodes, plus what is sold"),
        ),
    ),
    "mixtures": since(
        4,
        ResultColumn("node", TEXT, "A node that gas passes"),
        ResultColumn("gas", TEXT, "One of `gases`, or `(settings)` for the gas of the settings"),
        ResultColumn("share", NUMBER, "Its share of the mass there, at the end of the step"),
        ResultColumn("price", "price", "What a further unit of this gas alone is worth there"),
        ResultColumn("price_low", "price", "The least price of it that supports the dispatch"),
        ResultColumn("price_high", "price", "The greatest; unbounded where the gas is absent"),
    ),
    "origins": since(
        4,
        ResultColumn("node", TEXT, "A node that gas passes"),
        ResultColumn("table", TEXT, "`orders`, `storages`, or `pipes` for their gas at the start"),
        ResultColumn("id", TEXT, "The offer or the storage; empty for the pipes"),
        ResultColumn("share", NUMBER, "Its share of the energy of the node's gas"),
    ),
    "limits": (
        *_LIMIT,
        ResultColumn("side", TEXT, "`upper` or `lower`"),
        _VALUE,
        _UNIT,
        ResultColumn("shadow_price", PER_ROW_UNIT, "Welfare gained per `unit` of relaxation"),
        ResultColumn("rent", "money", "Its share of the administrator's balance"),
    ),
    "causes": (
        ResultColumn("node", TEXT, "The node whose price is split"),
        *_LIMIT,
        _COMPONENT,
        ResultColumn("amount", "price", "This cause's part of the component"),
    ),
    "bus_causes": since(
        3,
        ResultColumn("bus", TEXT, "The bus whose price is split"),
        *_LIMIT,
        ResultColumn("amount", "electricity_price", "This cause's part of it"),
        replace(_COMPONENT, since=4),
    ),
    "falling_prices": (
        ResultColumn("pipe", TEXT, "The pipe along which the price falls"),
        *_LIMIT,
        _COMPONENT,
    ),
    "segments": (
        ResultColumn("pipe", TEXT, "The pipe that the point is in"),
        ResultColumn("position", NUMBER, "From 0 at its `from` end to 1 at its `to` end"),
        ResultColumn("pressure", "pressure", "At the end of the step"),
        ResultColumn("price", "price", "Of gas at the point"),
        ResultColumn("flow", "flow", "In the segment that starts at the point"),
    ),
    "substeps": (
        *since(
            3,
            ResultColumn("start", TEXT, "When the substep starts. `time` is its step's start"),
            ResultColumn("table", TEXT, "`nodes`, `orders`, or the table of an arc"),
            _ID,
            ResultColumn("pressure", "pressure", "Of a node, at the end of the substep"),
            ResultColumn("flow", "flow", "Of an arc, or of an order that is not `ratable`"),
            ResultColumn("ratio", NUMBER, "Of a compressor"),
            ResultColumn("power", "power", "Of a compressor"),
            ResultColumn("fuel", "flow", "Of a compressor or a pipe"),
        ),
        ResultColumn("price", "price", "Of a node", since=4),
    ),
    "diagnosis": (
        *_LIMIT,
        _VALUE,
        ResultColumn("shortfall", IN_ROW_UNIT, "How far it alone must move to end its conflict"),
        _UNIT,
        ResultColumn(
            "conflict", NUMBER, "Numbers the separate conflicts, from 1", 4, optional=True
        ),
        ResultColumn(
            "remedy",
            IN_ROW_UNIT,
            "The value to give its cell; null if it may stay",
            4,
            optional=True,
        ),
    ),
    "other_dispatches": (
        ResultColumn("welfare", "money", "That of another audited dispatch", since=3),
        ResultColumn("welfare_loss", "money", "How far that is below the result's", since=3),
    ),
    "mode_changes": since(
        4,
        *_LIMIT[:2],
        ResultColumn("mode_before", TEXT, "The mode that it started from"),
        ResultColumn("mode", TEXT, "The mode that it has"),
        ResultColumn("change", NUMBER, "Elements with the same number changed together"),
        ResultColumn("gain", "money", "Its equal share of what they gained; null if they had to"),
    ),
    "contingencies": since(
        4,
        ResultColumn("contingency", TEXT, "Its name"),
        ResultColumn("rent", "money", "What the limits that bind after it add to the balances"),
        ResultColumn("table", TEXT, "The table of the element whose limit has the most rent"),
        ResultColumn("id", TEXT, "That element"),
        ResultColumn("limit", TEXT, "That limit"),
        ResultColumn("strikes", TEXT, "When it is taken to happen", intraday_only=True),
        ResultColumn(
            "lasts_hours",
            NUMBER,
            "How long every trader can then be served; null if to the end",
            intraday_only=True,
        ),
    ),
    "redispatch": since(
        4,
        ResultColumn("contingency", TEXT, "Its name"),
        ResultColumn("table", TEXT, "`orders`, `generators` or `loads`"),
        _ID,
        ResultColumn("quantity", IN_ROW_UNIT, "What that trader gets after it, in `unit`"),
        ResultColumn("change", IN_ROW_UNIT, "That, less its cleared quantity"),
        ResultColumn("unit", TEXT, "The unit of this row's quantities"),
    ),
}
TRACED = ("causes", "falling_prices")
"""The tables that are worked out from a result's trace."""
UNSAVED = ("origins",)
"""The tables that no file holds, since they are large and follow from the flows."""
_TIMELESS = ("participants", "other_dispatches", "contingencies", "redispatch")

GAS: Layout = {
    "sound_speed": "speed",
    "standard_density": "density",
    "heating_value": "heating_value",
    "compression_exponent": NUMBER,
}

UNITS = (
    *("money", "price", "flow", "mass", "pressure", "pressure_difference", "power"),
    *("speed", "density", "heating_value"),
)
GRID_UNITS = ("electric_power", "electricity_price", "energy", "angle")
"""A result has these too if its case has a grid."""

# The dimensions of limits that are no column of the case.
_IMPLIED_LIMITS = {"one_way": "flow", "no_fuel": "power"}


def saved_tables(version: int) -> list[str]:
    """An element that came after that format has no columns in it but `id`."""
    return [
        name for name in TABLES if name not in UNSAVED and len(columns(name, False, version)) > 1
    ]


def units(case: Resolved) -> tuple[str, ...]:
    ramps = (
        dimension
        for table, dimension in (("orders", "ramp"), ("generators", "power_ramp"))
        if np.isfinite([case[table]["ramp_up"], case[table]["ramp_down"]]).any()
    )
    wobbe = ["wobbe"] if case.gases is not None else []
    return (*UNITS, *(GRID_UNITS if len(case["buses"]) else ()), *ramps, *wobbe)


def columns(table: str, intraday: bool, version: int = RESULT_FORMAT) -> Layout:
    """What each column holds, of those that a result of that format saves."""
    saved = [each for each in TABLES[table] if each.since <= version]
    timed = {"time": TEXT} if intraday and table not in _TIMELESS else {}
    return timed | {each.name: each.holds for each in saved if intraday or not each.intraday_only}


def optional_columns(table: str) -> list[str]:
    return [each.name for each in TABLES[table] if each.optional]


def settlement(version: int = RESULT_FORMAT) -> Layout:
    """The figures of the settlement that a result of that format saves."""
    return {each.name: each.holds for each in LINES if each.since <= version and each.holds != FLAG}


def limit_dimension(table: str, limit: str) -> str:
    if limit in _IMPLIED_LIMITS:
        return _IMPLIED_LIMITS[limit]
    column = schema.TABLES.get(table, {}).get(limit)
    return (column.dimension if column else None) or NUMBER
