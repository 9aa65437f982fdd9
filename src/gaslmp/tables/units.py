"""Units: how each is spelt, and how it converts to SI."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from math import isnan, nan, pi
from typing import TypeVar

from gaslmp.support.errors import Unreadable, quoted
from gaslmp.tables.resolved import Floats
from gaslmp.tables.unit_spelling import unit_key

Amount = TypeVar("Amount", float, Floats)

ATMOSPHERE = 101_325.0
NORMAL_TEMPERATURE = 273.15
STANDARD_TEMPERATURE = NORMAL_TEMPERATURE + (60 - 32) / 1.8
_SM3_TEMPERATURE = 288.15
_PSI = 6894.757293168362
_FOOT = 0.3048
_BTU = 1055.05585262
_POUND = 0.45359237
_HORSEPOWER = 550 * _FOOT * _POUND * 9.80665

# Each dimension with its SI unit, in which ¤ stands for the case's currency.
DIMENSIONS: Mapping[str, str] = {
    "pressure": "Pa",
    "pressure_difference": "Pa",
    "length": "m",
    "speed": "m/s",
    "temperature": "K",
    "duration": "s",
    "power": "W",
    "density": "kg/m3",
    "mass": "kg",
    "flow": "kg/s",
    "heating_value": "J/kg",
    "power_coefficient": "J/kg",
    "fuel_rate": "kg/J",
    "heat_rate": "kg/J",
    "price": "¤/kg",
    "electricity_price": "¤/J",
    "slope": "¤/kg per kg/s",
    "ramp": "kg/s per s",
    "electric_power": "W",
    "energy": "J",
    "power_slope": "¤/J per W",
    "power_ramp": "W per s",
    "running_cost": "¤/s",
    "angle": "rad",
    "yearly_cost": "¤/s",
    "wobbe": "J/Sm3",
    "carbon": "kg/J",
    "carbon_price": "¤/kg",
}
QUOTIENTS: Mapping[str, tuple[str, str]] = {
    "slope": ("price", "flow"),
    "ramp": ("flow", "duration"),
    "power_slope": ("electricity_price", "electric_power"),
    "power_ramp": ("electric_power", "duration"),
}
_USUAL = {
    "pressure": "bar, barg, psia, psig, Pa, kPa or MPa",
    "pressure_difference": "bar, psi, Pa, kPa or MPa",
    "length": "m, km, mm, µm, in, ft or mi",
    "speed": "m/s or ft/s",
    "temperature": "K, °C or °F",
    "duration": "s, min, h or d",
    "power": "W, kW, MW or hp",
    "density": "kg/m3",
    "mass": "kg, mmscf, 1000Nm3, mcm, Dth, MMBtu, GJ, MWh or GWh",
    "flow": "kg/s, mmscfd, 1000Nm3/h, mcm/d, Dth/d, MMBtu/d, GJ/d, TJ/d, MWh/h or GWh/d",
    "heating_value": "MJ/kg, MJ/Nm3 or Btu/scf",
    "power_coefficient": "J/kg or hp/mmscfd",
    "fuel_rate": "Btu/hp-hr, MJ/kWh, kg/J or mmscfd/hp",
    "heat_rate": "Btu/kWh, MMBtu/MWh or GJ/MWh",
    "price": "a currency per kg, mmscf, Mcf, Dth, MMBtu, GJ, MWh or therm, such as $/MMBtu",
    "electricity_price": "a currency per MWh or kWh, such as $/MWh",
    "slope": "a price per a flow, such as $/MMBtu per MMBtu/d",
    "ramp": "a flow per a time, such as kg/s per h or Dth/d per h",
    "electric_power": "MW, kW or GW",
    "energy": "MWh, kWh or GWh",
    "power_slope": "a price per a power, such as $/MWh per MW",
    "power_ramp": "MW per h or MW per min",
    "running_cost": "a currency per time, such as $/h",
    "angle": "deg or rad",
    "yearly_cost": "a currency per year, such as $/yr",
    "wobbe": "MJ/Sm3, MJ/Nm3, kWh/Nm3 or Btu/scf",
    "carbon": "kg/GJ, kg/MWh, t/MWh or lb/MMBtu",
    "carbon_price": "a currency per t, such as $/t",
}
_AMBIGUOUS = {
    r"(?<![ns])m3": ("nm3", "Write Nm3 for gas at 0 °C or Sm3 for gas at 15 °C."),
    r"(?<!m)mbtu": ("mmbtu", "Write kBtu for a thousand Btu or MMBtu for a million."),
    r"mscm": ("msm3", "Write 1000Sm3 for a thousand cubic metres or MSm3 for a million."),
    r"tons?": ("t", "Write t for 1,000 kg, or use lb."),
}


@dataclass(frozen=True)
class Basis:
    """What turns a volume or an energy of gas into a mass; NaN where the case does not say."""

    standard_density: float = nan
    heating_value: float = nan


@dataclass(frozen=True)
class Unit:
    """SI = value · factor · standard_density^density · heating_value^heating + offset."""

    name: str
    factor: float
    offset: float = 0.0
    density: int = 0
    heating: int = 0
    currency: str = ""

    def __truediv__(self, other: Unit) -> Unit:
        below = f"({other.name})" if "/" in other.name else other.name
        density, heating = self.density - other.density, self.heating - other.heating
        factor = self.factor / other.factor
        return Unit(f"{self.name}/{below}", factor, 0.0, density, heating, self.currency)

    def to_si(self, values: Amount, basis: Basis) -> Amount:
        return values * self._scale(basis) + self.offset

    def from_si(self, values: Amount, basis: Basis) -> Amount:
        return (values - self.offset) / self._scale(basis)

    def _scale(self, basis: Basis) -> float:
        if self.heating and isnan(basis.heating_value):
            remedy = "Add the setting heating_value, in MJ/kg, MJ/Nm3 or Btu/scf."
            raise Unreadable(f"Converting {self.name} needs the gas's heating value.", remedy)
        if self.density and isnan(basis.standard_density):
            remedy = "Add the setting standard_density (kg/m3) or specific_gravity."
            raise Unreadable(f"Converting {self.name} needs the gas's density.", remedy)
        return (
            self.factor * basis.standard_density**self.density * basis.heating_value**self.heating
        )


def usual_units(dimension: str) -> str:
    return _USUAL[dimension]


@lru_cache(maxsize=1024)
def parse_unit(text: str, dimension: str) -> Unit:
    """The unit that `text` spells, whatever its letter case and spacing."""
    if dimension in QUOTIENTS:
        return _quotient(text, dimension)
    key, known = unit_key(text), _known(dimension)
    is_price = "¤" in DIMENSIONS[dimension]
    currency = re.split(r"/| per ", text, flags=re.IGNORECASE)[0].strip() if is_price else ""
    if is_price:
        key = key.partition("/")[2]
    if key in known and not is_price:
        return known[key]
    if key in known and is_currency(currency):
        spelt = currency.upper() if len(currency) == 3 and currency.islower() else currency
        return Unit(spelt, 1.0, currency=spelt) / known[key]
    if key == "psi" and dimension == "pressure":
        remedy = "Write psia for absolute pressure or psig for gauge."
        raise Unreadable("The unit 'psi' is ambiguous: it may be absolute or gauge.", remedy)
    for vague, (exact, remedy) in _AMBIGUOUS.items():
        if (clearer := re.sub(vague, exact, key)) != key and unit_key(clearer) in known:
            raise Unreadable(f"The unit {quoted(text)} is ambiguous.", remedy)
    # Units that look alike differ by powers of ten, so the nearest spelling is never suggested.
    message = f"{quoted(text)} is not a unit of {dimension.replace('_', ' ')}."
    raise Unreadable(message, f"Use {_USUAL[dimension]}.")


def _quotient(text: str, dimension: str) -> Unit:
    for divide in re.finditer(r"/|\sper\s", text, flags=re.IGNORECASE):
        above, below = text[: divide.start()].strip("( )"), text[divide.end() :]
        with suppress(Unreadable):
            top, bottom = map(parse_unit, (above, below), QUOTIENTS[dimension])
            return replace(top / bottom, name=f"{top.name} per {bottom.name}")
    message = f"{quoted(text)} is not a unit of {dimension.replace('_', ' ')}."
    raise Unreadable(message, f"Use {_USUAL[dimension]}.")


def same_currency(currency: str) -> str:
    """One spelling for a currency's sign and its code."""
    return {"$": "USD", "US$": "USD", "€": "EUR", "£": "GBP"}.get(currency, currency)


def is_currency(text: str) -> bool:
    letters = all(sign.isalpha() or unicodedata.category(sign) == "Sc" for sign in text)
    measures = any(unit_key(text) in _known(name) for name in ("mass", "power", "flow"))
    return 0 < len(text) <= 12 and letters and not measures


def _units(factors: Mapping[str, float], density: int = 0, heating: int = 0) -> list[Unit]:
    return [Unit(name, factor, 0.0, density, heating) for name, factor in factors.items()]


def _ratios(above: list[Unit], below: list[Unit]) -> list[Unit]:
    return [top / bottom for top in above for bottom in below]


def _gas_by_volume_or_mass() -> list[Unit]:
    scf, normal = _FOOT**3, STANDARD_TEMPERATURE / NORMAL_TEMPERATURE
    volumes = {"scf": scf, "Mcf": 1e3 * scf, "Mscf": 1e3 * scf, "mmscf": 1e6 * scf}
    volumes |= {"Ccf": 1e2 * scf, "Bcf": 1e9 * scf, "Tcf": 1e12 * scf}
    for name, size in (("Nm3", normal), ("Sm3", STANDARD_TEMPERATURE / _SM3_TEMPERATURE)):
        volumes |= {name: size, f"1000{name}": 1e3 * size, f"M{name}": 1e6 * size}
    volumes |= {"mcm": 1e6 * normal, "bcm": 1e9 * normal}
    return _units({"kg": 1.0, "t": 1e3, "kt": 1e6, "lb": _POUND}) + _units(volumes, density=1)


def _energies() -> dict[str, float]:
    joules = {"J": 1.0, "kJ": 1e3, "MJ": 1e6, "GJ": 1e9, "TJ": 1e12, "PJ": 1e15}
    watt_hours = {"Wh": 3.6e3, "kWh": 3.6e6, "MWh": 3.6e9, "GWh": 3.6e12, "TWh": 3.6e15}
    british = {"Btu": _BTU, "therm": 1e5 * _BTU, "Dth": 1e6 * _BTU, "MMBtu": 1e6 * _BTU}
    # In these, as in Mcf, M is the Roman thousand.
    british |= {"kBtu": 1e3 * _BTU, "MDth": 1e9 * _BTU, "MMDth": 1e12 * _BTU, "BBtu": 1e9 * _BTU}
    return joules | watt_hours | british


def _pressures() -> dict[str, list[Unit]]:
    absolute = _units({"Pa": 1.0, "kPa": 1e3, "MPa": 1e6, "bar": 1e5, "bara": 1e5, "psia": _PSI})
    absolute += _units({"mbar": 1e2, "hPa": 1e2, "atm": ATMOSPHERE})
    gauge = _units({"barg": 1e5, "mbarg": 1e2, "psig": _PSI, "kPag": 1e3, "MPag": 1e6})
    return {
        "pressure": absolute + [replace(unit, offset=ATMOSPHERE) for unit in gauge],
        "pressure_difference": absolute + gauge + _units({"psi": _PSI}),
    }


@cache
def _known(dimension: str) -> dict[str, Unit]:
    catalogue = _catalogue()
    pairs = _RATIOS.get(dimension, ())
    units = [unit for top, bottom in pairs for unit in _ratios(catalogue[top], catalogue[bottom])]
    # Part by part, since there are thousands of names but few parts.
    return {
        "/".join(map(_part_key, unit.name.split("/"))): unit
        for unit in units or catalogue[dimension]
    }


_part_key = cache(unit_key)
_FUEL = ("mass", "work"), ("flow", "power")
# These have so many units that they are listed only when one is met.
_RATIOS = {
    "heating_value": (("energy", "plain"),),
    "power_coefficient": (("energy", "plain"), ("power", "flow")),
    "fuel_rate": _FUEL,
    "heat_rate": _FUEL,
    "wobbe": (("energy", "volume"),),
    "carbon": (("carbon_price", "energy"),),
}


@cache
def _catalogue() -> dict[str, list[Unit]]:
    """Each dimension's units. A price lists only what follows its currency."""
    plain, energy = _gas_by_volume_or_mass(), _units(_energies())
    gas = plain + _units(_energies(), heating=-1)
    times = _units({"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86_400.0})
    times += _units({"wk": 7 * 86_400.0, "y": 365 * 86_400.0})
    watts = {"W": 1.0, "kW": 1e3, "MW": 1e6, "GW": 1e9}
    power = _units(watts | {"hp": _HORSEPOWER})
    flow = [
        replace(unit, name=unit.name.replace("mmscf/d", "mmscfd")) for unit in _ratios(gas, times)
    ]
    flow += _units(watts, heating=-1)
    lengths = {"m": 1.0, "km": 1e3, "cm": 0.01, "mm": 1e-3, "µm": 1e-6, "in": 0.0254, "ft": _FOOT}
    fahrenheit = Unit("°F", 1 / 1.8, NORMAL_TEMPERATURE - 32 / 1.8)
    densities = {"kg/m3": 1.0, "kg/Nm3": NORMAL_TEMPERATURE / STANDARD_TEMPERATURE}
    densities["kg/Sm3"] = _SM3_TEMPERATURE / STANDARD_TEMPERATURE
    sm3 = STANDARD_TEMPERATURE / _SM3_TEMPERATURE
    return _pressures() | {
        "length": _units(lengths | {"mi": 1609.344}),
        "speed": _units({"m/s": 1.0, "ft/s": _FOOT}),
        "temperature": [Unit("K", 1.0), Unit("°C", 1.0, NORMAL_TEMPERATURE), fahrenheit],
        "duration": times,
        "power": power,
        "density": _units(densities | {"lb/scf": _POUND / _FOOT**3}),
        "mass": gas,
        "flow": flow,
        "plain": plain,
        "work": [*energy, Unit("hp-hr", 3600 * _HORSEPOWER)],
        "price": gas,
        "electricity_price": energy,
        # A DC flow has no reactive power, so a rating in MVA is one in MW.
        "electric_power": power + _units({"MVA": 1e6}),
        "energy": energy,
        "running_cost": times,
        "yearly_cost": times,
        "volume": [Unit(unit.name, unit.factor / sm3) for unit in plain if unit.density],
        "carbon_price": [Unit("g", 1e-3), *(unit for unit in plain if not unit.density)],
        "angle": _units({"deg": pi / 180, "rad": 1.0}),
    }
