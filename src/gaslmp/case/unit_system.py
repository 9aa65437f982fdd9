"""One unit for each dimension: those that a case used, or a named system."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from gaslmp.case.schema import TABLES
from gaslmp.support.errors import CaseError, Problem, Unreadable, quoted, suggest
from gaslmp.tables.input import CaseInput
from gaslmp.tables.units import DIMENSIONS, QUOTIENTS, Amount, Basis, parse_unit

_QUALITY = {"carbon": "kg/GJ", "carbon_price": "¤/t"}
_GRID = {"electric_power": "MW", "energy": "MWh", "running_cost": "¤/h", "angle": "deg"}
# fmt: off
SYSTEMS: Mapping[str, Mapping[str, str]] = {
    "si": DIMENSIONS,
    "us": {
        **DIMENSIONS, "pressure": "psia", "pressure_difference": "psi", "length": "mi",
        "speed": "ft/s", "temperature": "°F", "duration": "h", "power": "hp", "mass": "mmscf",
        "flow": "mmscfd", "heating_value": "Btu/scf", "power_coefficient": "hp/mmscfd",
        "fuel_rate": "mmscfd/hp", "heat_rate": "Btu/kWh", "price": "¤/mmscf",
        "electricity_price": "¤/MWh", **_GRID, **_QUALITY, "wobbe": "Btu/scf",
    },
    "eu": {
        **DIMENSIONS, "pressure": "bar", "pressure_difference": "bar", "length": "km",
        "temperature": "°C", "duration": "h", "power": "MW", "mass": "MWh", "flow": "MWh/h",
        "heating_value": "MJ/Nm3", "power_coefficient": "kJ/kg", "fuel_rate": "kg/MWh",
        "heat_rate": "GJ/MWh", "price": "¤/MWh", "electricity_price": "¤/MWh", **_GRID,
        **_QUALITY, "wobbe": "MJ/Sm3",
    },
}
# fmt: on
_EU_BY_VOLUME = {"mass": "1000Nm3", "flow": "1000Nm3/h", "price": "¤/1000Nm3"}
_SHORT_LENGTHS = ("diameter", "roughness", "elevation")
_DIFFERENCES = {"psia": "psi", "psig": "psi", "barg": "bar", "bara": "bar"}


@dataclass(frozen=True)
class UnitSystem:
    """`units["flow"]` is a unit's name, and `units["money"]` the currency."""

    names: Mapping[str, str]
    basis: Basis

    @property
    def currency(self) -> str:
        return self.names["money"]

    def __getitem__(self, dimension: str) -> str:
        return self.names[dimension]

    def to_si(self, values: Amount, dimension: str | None) -> Amount:
        if dimension is None or dimension == "money":
            return values
        return parse_unit(self[dimension], dimension).to_si(values, self.basis)

    def from_si(self, values: Amount, dimension: str | None) -> Amount:
        if dimension is None or dimension == "money":
            return values
        return parse_unit(self[dimension], dimension).from_si(values, self.basis)

    def switched(self, system: str | None) -> UnitSystem:
        """The system `si`, `us` or `eu` for the same gas and currency; for None, this one."""
        if system is None:
            return self
        if system not in SYSTEMS:
            message = f"There is no system of units {quoted(system)}."
            raise CaseError(Problem(message, suggest(str(system), SYSTEMS)))
        names = _named(system, self.currency, self.basis)
        try:
            parse_unit(names["flow"], "flow").to_si(1.0, self.basis)
        except Unreadable as error:
            raise CaseError(error.at("settings")) from None
        return UnitSystem(_convertible(names, self.basis, {}), self.basis)


def as_stated(case_input: CaseInput, basis: Basis) -> UnitSystem:
    """The units of a case. A dimension that it does not use follows those that it does."""
    stated: dict[str, str] = {}
    for counts in _unit_counts(case_input):
        for (dimension, unit), _ in sorted(counts.items(), key=lambda item: (-item[1], item[0])):
            stated.setdefault(dimension, unit)
    priced = [name for name in DIMENSIONS if "¤" in DIMENSIONS[name] and name in stated]
    currency = parse_unit(stated[priced[0]], priced[0]).currency if priced else "$"
    pressure = stated.get("pressure", "Pa")
    family = {"psi": "us", "bar": "eu"}.get(pressure.removeprefix("m")[:3], "si")
    names = _named(family, currency, basis)
    if len(case_input["buses"]):
        usual = _named("eu", currency, basis)
        names |= {name: usual[name] for name in (*_GRID, "electricity_price")}
        names["energy"] = stated.get("electricity_price", "/MWh").partition("/")[2]
    names["pressure_difference"] = _DIFFERENCES.get(pressure, pressure.removesuffix("g"))
    if "flow" in stated:
        amount = stated["flow"].replace("mmscfd", "mmscf").partition("/")[0]
        names["mass"] = f"{amount}h" if amount.endswith("W") else amount
        names["price"] = f"{currency}/{names['mass']}"
    elif "price" in stated:
        names["mass"] = stated["price"].partition("/")[2]
        names["flow"] = "kg/s" if names["mass"] == "kg" else f"{names['mass']}/d"
        names["flow"] = parse_unit(names["flow"], "flow").name
    quotients = {name: stated[name] for name in QUOTIENTS if name in stated}
    return UnitSystem(_convertible(names | stated, basis, quotients), basis)


def _unit_counts(case_input: CaseInput) -> Iterator[Counter[tuple[str, str]]]:
    """Table by table, the market's first: its author may not have chosen the network's units."""
    series, in_series = case_input.series, Counter[tuple[str, str, str]]()
    for target, count in zip(series.targets, np.bincount(series.target).tolist(), strict=True):
        if target.unit:
            in_series[target.table, target.column, target.unit] += count
    for name in dict.fromkeys(("orders", "nodes", "pipes", *TABLES)):
        counts: Counter[tuple[str, str]] = Counter()
        for column, cells in case_input[name].columns.items():
            is_typical = column in TABLES[name] and column not in _SHORT_LENGTHS
            if is_typical and (dimension := TABLES[name][column].dimension):
                counts.update({(dimension, unit): len(at) for unit, at in cells.by_unit.items()})
        for (table, column, unit), count in in_series.items():
            if table == name:
                counts[TABLES[name][column].dimension or "", unit] += count
        yield counts


def _named(system: str, currency: str, basis: Basis) -> dict[str, str]:
    names = {**SYSTEMS[system], "yearly_cost": "¤/y"}
    if system == "eu" and not basis.heating_value > 0:
        names |= _EU_BY_VOLUME
    return {"money": currency} | {key: name.replace("¤", currency) for key, name in names.items()}


def _convertible(names: dict[str, str], basis: Basis, quotients: dict[str, str]) -> dict[str, str]:
    """SI in place of each unit that needs a property of the gas that the case lacks.

    The units of slopes and ramps follow from the others, unless `quotients` states them.
    """
    usable = _named("si", names["money"], basis)
    spans = names | {"duration": "s" if names["duration"] == "s" else "h"}
    names = names | {
        name: quotients.get(name) or " per ".join(map(spans.__getitem__, pair))
        for name, pair in QUOTIENTS.items()
    }
    for dimension in DIMENSIONS:
        unit = parse_unit(names[dimension], dimension)
        lacks_density = unit.density and not basis.standard_density > 0
        if not lacks_density and not (unit.heating and not basis.heating_value > 0):
            usable[dimension] = names[dimension]
    return usable
