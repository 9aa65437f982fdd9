"""The unit in which a result shows a limit. With several gases, it counts what the limit does."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache

import numpy as np

from gaslmp.result import layout
from gaslmp.result.gas_sizes import POWERS, measure_of
from gaslmp.result.measures import Measures
from gaslmp.tables.gases import Measure
from gaslmp.tables.resolved import Floats, Resolved
from gaslmp.tables.units import parse_unit

_IN_EACH_MEASURE = {
    "flow": ("MW", "kg/s", "Sm3/s"),
    "mass": ("MWh", "kg", "Sm3"),
    "ramp": ("MW per h", "kg/s per h", "Sm3/s per h"),
    "price": ("¤/MWh", "¤/kg", "¤/Sm3"),
    "heating_value": ("MJ/kg", "MJ/kg", "MJ/Sm3"),
}


def limit_units(
    case: Resolved, measures: Measures, limits: Iterable[tuple[str, str, str]]
) -> tuple[list[str], Floats, Floats]:
    """For each table, id and limit: the name of its unit, its zero in SI, and its size."""

    @cache
    def usual(dimension: str) -> tuple[str, float, float]:
        origin, one = measures.restore(np.array([0.0, 1.0]), dimension)
        return measures.name(dimension), origin, one - origin

    def unit(table: str, id: str, limit: str) -> tuple[str, float, float]:
        dimension = layout.limit_dimension(table, limit)
        name, origin, size = usual(dimension)
        if case.gases is None or dimension not in POWERS:
            return name, origin, size
        shown, counted = measure_of(measures.system, dimension), Measure.ENERGY
        if (rows := case.tables.get(table)) is not None and id in rows.ids:
            row = rows.ids.searchsorted(id)
            if table == "storages" or (table == "orders" and rows["side"][row] == "offer"):
                own = case.gases.measures[shown, rows.links["gas"][row]]
                return name, origin, size / own ** POWERS[dimension]
            counted = rows["measure"][row] if "measure" in rows.columns else counted
        if counted != shown:
            name = _IN_EACH_MEASURE[dimension][counted].replace("¤", measures.system.currency)
            size = parse_unit(name, dimension).to_si(1.0, measures.system.basis)
        return name, origin, size

    found = [unit(*each) for each in limits]
    origin, size = np.reshape([each[1:] for each in found], (-1, 2)).T
    return [each[0] for each in found], origin, size
