"""What each figure of a market of several gases counts: energy, mass or volume.

The tables are first read as if every gas were that of the settings. Here the figures of offers and
storages are converted with their own gases. A bid or a limit keeps its figures, and is given the
`measure` in which they are stated, since its mixture is not known yet.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from gaslmp.case.schema import ARC_TABLES
from gaslmp.tables.gases import Measure
from gaslmp.tables.resolved import Flags, Floats, Indices, Table
from gaslmp.tables.rows import Rows
from gaslmp.tables.units import parse_unit

_AMOUNTS = {"flow": 1, "mass": 1, "ramp": 1, "price": -1, "slope": -2}
"""The power to which each dimension holds an amount of gas."""
_NAMES = ("energy", "mass", "volume")
_AS_USUAL = "so it is converted to energy as if it were the gas of the settings"
_IN_ENERGY = "State it in energy, such as MWh or GJ."


def with_measures(
    rows: Mapping[str, Rows], tables: Mapping[str, Table], heat: Floats, weight: Floats
) -> dict[str, Table]:
    """`heat` and `weight` are each gas's heating value and gravity over those of the settings'.

    Their last entries are 1, for a row that names no gas.
    """
    changed = {}
    for name in ("orders", "storages"):
        gas = tables[name].links["gas"]
        changed[name] = _in_own_gas(rows[name], tables[name], heat[gas], weight[gas])
    bids = rows["orders"]["side"] == "bid"
    changed["orders"] = _measured(changed["orders"], _bought(rows["orders"], bids))
    for name in ARC_TABLES:
        changed[name] = _measured(tables[name], _limited(rows[name], ("flow_min", "flow_max")))
        _warn_unless_energy(rows[name], "tariff")
    per = _limited(rows["nodes"], ("heating_value_min", "heating_value_max"))
    changed["nodes"] = _measured(tables["nodes"], per)
    _warn_unless_energy(rows["rights"], "quantity")
    for setting in ("value_of_lost_load", "linepack_target"):
        _warn_unless_energy(rows["settings"], setting)
    return {**tables, **changed}


def powers(rows: Rows, column: str) -> Indices:
    """For each row, the powers of the gas's density and heating value in the column's unit."""
    found, seen = np.zeros((2, len(rows)), np.intp), np.zeros(len(rows), bool)
    for name, stated in rows.units(column):
        unit = parse_unit(name, rows.declared[column].dimension or "")
        own = np.array([[unit.density], [unit.heating]])
        message = f"{{id}} states its {column} now as energy, now as mass or volume."
        remedy = "With several gases these differ. Keep to one kind of unit."
        rows.error(stated & seen & (found != own).any(axis=0), column, message, remedy)
        found, seen = np.where(stated, own, found), seen | stated
    return found


def _amounts(rows: Rows) -> dict[str, int]:
    return {k: _AMOUNTS[v.dimension] for k, v in rows.declared.items() if v.dimension in _AMOUNTS}


def _in_own_gas(rows: Rows, table: Table, heat: Floats, weight: Floats) -> Table:
    columns = dict(table.columns)
    for name, amount in _amounts(rows).items():
        density, heating = powers(rows, name)
        columns[name] = table[name] * weight**density * heat ** (heating + amount)
    return replace(table, columns=columns)


def _stated_in(rows: Rows, columns: Iterable[str]) -> Flags:
    """For each `Measure` and row, whether one of these columns has a figure in it.

    Zero and infinity are the same in every measure.
    """
    found = np.zeros((len(Measure), len(rows)), bool)
    for name in columns:
        (density, heating), values = powers(rows, name), rows[name]
        matters = rows.given(name) & (np.isfinite(values) & (values != 0)).any(axis=0)
        found |= matters & [heating != 0, (heating == 0) & (density == 0), density != 0]
    return found


def _bought(orders: Rows, bids: Flags) -> Indices:
    found = _stated_in(orders, _amounts(orders))
    found[Measure.ENERGY] |= ~orders.absent("electricity_price").all(axis=0)
    measure = found.argmax(axis=0) * bids
    for first, name in enumerate(_NAMES):
        orders.warn(
            bids & (found.sum(axis=0) > 1) & (measure == first),
            "id",
            f"Bid {{id}} is stated only partly in {name}. It buys {name}, and its other figures "
            "are converted as if they were of the gas of the settings.",
            "State its price and its quantities alike.",
        )
    return np.asarray(measure)


def _limited(rows: Rows, columns: tuple[str, str]) -> Indices:
    found = _stated_in(rows, columns)
    message = f"{{id}} has its {columns[0]} and its {columns[1]} in unlike units."
    remedy = "With several gases, mass, volume and energy differ. Give both in one unit."
    rows.error(found.sum(axis=0) > 1, columns[1], message, remedy)
    return np.asarray(found.argmax(axis=0))


def _warn_unless_energy(rows: Rows, column: str) -> None:
    found = _stated_in(rows, [column])[Measure.MASS :].any(axis=0)
    first = found & (np.cumsum(found) == 1)
    rows.warn(first, column, f"{column} is not stated in energy, {_AS_USUAL}.", _IN_ENERGY)


def _measured(table: Table, measure: Indices) -> Table:
    return replace(table, columns={**table.columns, "measure": measure})
