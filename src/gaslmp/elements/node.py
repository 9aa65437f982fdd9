"""Nodes: places that have one pressure and one price.

    gas in − gas out = 0        p_min ≤ p ≤ p_max,  or  p = p_fixed

The price is the multiplier of that balance.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.elements.element import EACH_COMPONENT, Element, Results, node_ids
from gaslmp.model.bounds import LOWER, QUALITY, UPPER, Owners, Rank
from gaslmp.model.builder import ModelBuilder
from gaslmp.model.state import State
from gaslmp.tables.column import (
    IN_SERVICE,
    NUMBER,
    TEXT,
    ResultColumn,
    at_step_end,
    by_name,
    constant,
    number,
    pressure_cap,
)
from gaslmp.tables.declaration import Linked
from gaslmp.tables.resolved import (
    PRESSURE_CEILING,
    PRESSURE_FLOOR,
    Resolved,
)
from gaslmp.tables.rows import Rows
from gaslmp.tables.rules import in_order
from gaslmp.tables.settings import Settings
from gaslmp.tables.units import ATMOSPHERE

_optional = partial(ResultColumn, since=3, optional=True)
_of_mixture = partial(ResultColumn, since=4, optional=True)
POSITIONS = (
    constant("x", None, "Position on a drawing, rightwards", words="easting"),
    constant("y", None, "Position on a drawing, upwards", words="northing"),
    constant(
        "lon", None, "Longitude in degrees", least=-360.0, most=360.0, words="longitude, long, lng"
    ),
    constant("lat", None, "Latitude in degrees", least=-90.0, most=90.0, words="latitude"),
)


def spread_columns(price: str) -> tuple[ResultColumn, ...]:
    return (
        _optional("spread_low", price, "Its least price in this and the `other_dispatches`"),
        _optional("spread_high", price, "Its greatest price in them"),
        _optional("spread_unpriced", NUMBER, "How many of the others give it no price"),
    )


def price_error(price: str) -> ResultColumn:
    help = "About how far the price would move in ever finer substeps and segments"
    return ResultColumn("price_error", price, help, since=4, intraday_only=True, optional=True)


class Nodes(Element):
    """Places on the network, each with a pressure and a price."""

    table, words = "nodes", "junctions"
    # fmt: off
    columns = by_name(
        at_step_end("p_min", "pressure", "Least pressure", PRESSURE_FLOOR,
                    words="min pressure, min operating pressure", doubtful="pressure"),
        pressure_cap("p_max", "pressure", "Greatest pressure", PRESSURE_CEILING, no_limit=inf,
                     words="max pressure, max operating pressure, MAOP, MOP", doubtful="pressure"),
        number("p_fixed", "pressure", "A pressure to hold", least=PRESSURE_FLOOR, over_step="end",
               words="fixed pressure, pressure set point, pressure setpoint", doubtful="pressure"),
        constant("p_initial", "pressure", "Pressure at the start of an intraday market",
                 least=PRESSURE_FLOOR, words="initial pressure"),
        constant("elevation", "length", "Height above any one datum", default=0.0,
                 usual=(0.0, 6e3), words="height, altitude"),
        number("electricity_price", "electricity_price", "Paid by electric drives that draw here",
               words="power price"),
        at_step_end("hydrogen_max", None, "Greatest share of hydrogen, by moles", inf, most=1.0,
                    words="max hydrogen, max H2, H2 max, hydrogen limit"),
        at_step_end("wobbe_min", "wobbe", "Least Wobbe index", 0.0, not_above="wobbe_max",
                    words="min Wobbe, min Wobbe index"),
        at_step_end("wobbe_max", "wobbe", "Greatest Wobbe index", inf,
                    words="max Wobbe, max Wobbe index"),
        at_step_end("heating_value_min", "heating_value", "Least heating value", 0.0,
                    words="min heating value, min calorific value, min GCV"),
        at_step_end("heating_value_max", "heating_value", "Greatest heating value", inf,
                    words="max heating value, max calorific value, max GCV"),
        *POSITIONS,
        IN_SERVICE,
    )
    # fmt: on
    result_columns = (
        ResultColumn("price", "price", "The cost of one more unit here; null if no gas can reach"),
        ResultColumn("price_low", "price", "What one unit less would save"),
        ResultColumn("price_high", "price", "What one unit more would cost"),
        ResultColumn("pressure", "pressure", "At the end of the step"),
        ResultColumn("energy", "price", "The price at `reference`: the first component"),
        EACH_COMPONENT,
        ResultColumn("reference", TEXT, "The node from which the components are counted"),
        ResultColumn("price_range", TEXT, "`exact`, or `wider` than the true range may be", 2),
        *spread_columns("price"),
        _optional("price_if_opened", "price", "If it is cut off, the price that would serve it"),
        _optional("loss_if_opened", "money", "The welfare that the opening would lose in all"),
        _optional("cut_off", TEXT, "What would have to open, or why it cannot be served"),
        price_error("price"),
        _of_mixture("hydrogen", NUMBER, "Its share of the moles; like those below, null if dry"),
        _of_mixture("wobbe", "wobbe", "The Wobbe index"),
        _of_mixture("heating_value", "heating_value", "Of the mixture"),
        _of_mixture("specific_gravity", NUMBER, "Of the mixture"),
    )
    components = (QUALITY,)

    @staticmethod
    def validate(rows: Rows, settings: Settings, linked: Linked) -> None:
        for name in ("p_max", "p_fixed"):
            message = f"{{id}} has a {name} of {{{name}}}, which is no more than the atmosphere's."
            remedy = "If it is a gauge pressure, write its unit as barg or psig."
            rows.warn(rows[name] <= ATMOSPHERE, name, message, remedy)
        rows["p_min"] = np.maximum(rows["p_min"], PRESSURE_FLOOR)
        rows["p_max"] = np.where(rows["p_max"] == inf, PRESSURE_CEILING, rows["p_max"])
        in_order(rows, "p_min", "p_max")
        in_order(rows, "p_fixed", "p_max")
        in_order(rows, "p_min", "p_fixed")
        own = rows["electricity_price"]
        rows["electricity_price"] = np.where(np.isnan(own), settings.rows["electricity_price"], own)

    def __init__(self, model: ModelBuilder) -> None:
        nodes = model.case["nodes"]
        owners, potential = Owners("nodes", np.arange(len(nodes))), model.potential[:, : len(nodes)]
        add = partial(model.limits.add, owners, rank=Rank.OWN, as_potential=True)
        free = np.isnan(nodes["p_fixed"])
        for name, side in (("p_min", LOWER), ("p_max", UPPER)):
            add(name, potential, side, nodes[name], when=free)
            add("p_fixed", potential, side, nodes["p_fixed"])

    def results(self, state: State) -> Results:
        """Ranges keep to the market's steps, so pricing adds them."""
        nodes = state.case["nodes"]
        own = np.s_[:, : len(nodes)]
        pressure = np.where(nodes["in_service"], state.pressure[own], np.nan)
        columns = {"price": state.price[own], "pressure": pressure}
        if (blend := state.blend) is not None:
            qualities = blend.gases.qualities(blend.shares[own]).items()
            columns |= {name: np.where(blend.is_wet[own], each, np.nan) for name, each in qualities}
        return columns

    @classmethod
    def labels(cls, case: Resolved, results: Mapping[str, NDArray[Any]]) -> Results:
        return {"reference": node_ids(case, results["reference"])}
