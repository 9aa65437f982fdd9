"""Figures that are valid, but unlike anything real. Most are a slip of the unit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import inf, isinf, isnan, pi

import numpy as np

from gaslmp.support.errors import Problem
from gaslmp.support.text import counted
from gaslmp.tables.column import Column
from gaslmp.tables.input import Cells
from gaslmp.tables.resolved import Floats
from gaslmp.tables.units import Basis, parse_unit

NO_LIMIT = 999_999_999
"""People write this or more for "no limit", in any unit. A smaller figure may be a slip."""

# In SI. Prices have none, since a currency may be of any size.
_BY_DIMENSION: Mapping[str | None, tuple[float, float]] = {
    "pressure": (0.0, 350e5),
    "pressure_difference": (0.0, 350e5),
    "speed": (200.0, 1500.0),
    "temperature": (200.0, 400.0),
    "density": (0.05, 2.5),
    "heating_value": (10e6, 150e6),
    "wobbe": (20e6, 70e6),
    "carbon": (0.0, 200e-9),
    "power": (100.0, 1e9),
    "power_coefficient": (5e3, 2e7),
    "flow": (0.0, 1e5),
    "ramp": (0.0, 1e5),
    "mass": (0.0, 1e12),
    "electric_power": (0.0, 2e12),
    "power_ramp": (0.0, 2e12),
    "angle": (0.0, 2 * pi + 1e-9),
}
# Units of the gas's energy for each unit of work, since a mass of hydrogen holds far more.
_BY_ENERGY: Mapping[str | None, tuple[float, float]] = {
    "heat_rate": (1.1, 10.0),
    "fuel_rate": (1.0, 20.0),
}
_HEATING_VALUES = 35e6, 142e6


def usual_range(column: Column, basis: Basis) -> tuple[float, float]:
    """The least and the greatest absolute value that the column has in practice, other than 0."""
    if column.dimension in _BY_ENERGY:
        lean, rich = _HEATING_VALUES if isnan(basis.heating_value) else (basis.heating_value,) * 2
        least, most = _BY_ENERGY[column.dimension]
        return least / rich, most / lean
    return column.usual or _BY_DIMENSION.get(column.dimension, (0.0, inf))


def implausible(column: Column, cells: Cells, values: Floats, basis: Basis) -> Iterator[Problem]:
    """At most one warning for each unit. `values` are the cells in SI, and NaN where refused."""
    least, most = usual_range(column, basis)
    size = np.where(np.isfinite(values) & (values != 0), np.abs(values), np.nan)
    is_limit = isinf(column.default) or column.name.endswith(("max", "capacity"))
    odd = (size < least) | ((size > most) & ~(is_limit & (np.abs(cells.values) >= NO_LIMIT)))
    odd &= values != column.default
    for unit, rows in cells.by_unit.items():
        if column.dimension == "price" and unit.endswith("/mcm"):
            yield _per_mcm(column, unit, *cells.origins[rows[0]])
        if not len(rows := rows[odd[rows]]):
            continue
        ends = np.array([least, most])
        if column.dimension:
            ends = parse_unit(unit, column.dimension).from_si(ends, basis)
        low, high = (f"{float(f'{end:.3g}'):,.12g}" for end in ends)
        span = f"{low} to {high}" if least else f"up to {high}"
        span = f"at least {low}" if isinf(most) else span
        stated, span = (f"{it} {unit}".strip() for it in (f"{cells.values[rows[0]]:.12g}", span))
        more = f" The same goes for {counted(len(rows) - 1, 'more cell')}." * (len(rows) > 1)
        message = f"{column.name} is {stated}, but real ones are {span}.{more}"
        remedy = "Check its unit." if unit else "Check it."
        file, line = cells.origins[rows[0]]
        yield Problem(message, remedy, file, line, column.name)


def _per_mcm(column: Column, unit: str, file: str, row: int | None) -> Problem:
    currency = unit.partition("/")[0]
    message = f"{unit} is read as a price for a million cubic metres, and not for a thousand."
    remedy = f"Write {currency}/1000Nm3 for a thousand, or {currency}/MNm3 for a million."
    return Problem(message, remedy, file, row, column.name)
