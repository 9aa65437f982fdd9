"""The gas of a matgas file, and the units of its numbers: SI, US customary or per-unit."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from gaslmp.formats.builder import CaseBuilder
from gaslmp.formats.matgas.tables import MatgasRow

# GasModels' constants and defaults.
_AIR_MOLAR_MASS = 0.02896
_DEFAULTS = {
    "gas_specific_gravity": 0.6,
    "specific_heat_capacity_ratio": 1.4,
    "temperature": 288.706,
    "compressibility_factor": 1.0,
    "R": 8.314,
}
# Writers of matgas files put such a figure where there is no limit.
_NO_LIMIT = 1e20

SI = {
    "pressure": "Pa",
    "pressure_difference": "Pa",
    "length": "m",
    "diameter": "m",
    "flow": "kg/s",
    "power": "W",
    "mass": "kg",
    "price": "$/kg",
}
US = {
    "pressure": "psia",
    "pressure_difference": "psi",
    "length": "mi",
    "diameter": "in",
    "flow": "mmscfd",
    "power": "hp",
    "mass": "mmscf",
    "price": "$/mmscf",
}


@dataclass(frozen=True)
class PerUnitBases:
    units: Mapping[str, str]
    bases: Mapping[str, float]
    """What a per-unit figure is multiplied by."""

    def cell(self, column: str, kind: str, value: float | None) -> dict[str, float]:
        """The cell under its header, or nothing if the file leaves it open."""
        outwards = -1 if column.endswith("_min") else column.endswith(("max", "capacity"))
        if value is None or outwards * value >= _NO_LIMIT:
            return {}
        return {f"{column} [{self.units[kind]}]": value * self.bases.get(kind, 1.0)}


@dataclass(frozen=True)
class MatgasGas:
    gravity: float
    heat_ratio: float
    temperature: float
    sound_speed: float
    density: float
    """At one atmosphere and the network's temperature, which is GasModels' standard."""


def read_gas(builder: CaseBuilder, parameters: MatgasRow) -> MatgasGas:
    stated = {name: positive(parameters, name, default) for name, default in _DEFAULTS.items()}
    if missing := [name for name in list(_DEFAULTS)[:3] if name not in parameters.cells]:
        assumed = ", ".join(f"{name} = {_DEFAULTS[name]}" for name in missing)
        builder.warn(f"GasModels' defaults apply: {assumed}.")
    gravity, heat_ratio, temperature, compressibility, gas_constant = stated.values()
    if heat_ratio <= 1:
        raise parameters.error("specific_heat_capacity_ratio", "It must exceed 1.", "Try 1.3.")
    molar_mass = positive(parameters, "gas_molar_mass", _AIR_MOLAR_MASS * gravity)
    speed = math.sqrt(compressibility * gas_constant * temperature / molar_mass)
    if compressibility != 1 and parameters.get("sound_speed") is None:
        builder.warn(
            f"The speed of sound, {speed:.1f} m/s, includes the compressibility_factor. "
            f"GasModels leaves that out and takes {speed / math.sqrt(compressibility):.1f} m/s, so "
            "flows differ.",
            "To agree with it, state mgc.sound_speed.",
        )
    density = 101_325 * _AIR_MOLAR_MASS * gravity / (gas_constant * temperature)
    return MatgasGas(
        gravity, heat_ratio, temperature, positive(parameters, "sound_speed", speed), density
    )


def read_scales(parameters: MatgasRow, gas: MatgasGas) -> PerUnitBases:
    system = parameters.text("units").lower()
    if system not in ("si", "usc"):
        message = f"'{system}' is not a system of units." if system else "It states no units."
        raise parameters.error("units", message, "Write mgc.units = 'si'; or mgc.units = 'usc';")
    if not parameters.flag("is_per_unit", parameters.flag("per_unit", False)):
        return PerUnitBases(SI if system == "si" else US, {})
    if system == "usc":
        message = "GasModels' manual and its code disagree on the base values of a 'usc' file."
        raise parameters.error("units", message, "State the base values in SI, with units 'si'.")
    pressure, length = positive(parameters, "base_pressure"), positive(parameters, "base_length")
    flow = positive(parameters, "base_flow", pressure / gas.sound_speed)
    bases = {"pressure": pressure, "pressure_difference": pressure, "length": length, "flow": flow}
    return PerUnitBases(
        SI, bases | {"power": flow, "mass": flow * length / gas.sound_speed, "price": 1 / flow}
    )


def positive(parameters: MatgasRow, name: str, default: float | None = None) -> float:
    if default is not None and parameters.get(name) is None:
        return default
    if not 1e-9 < (value := parameters[name]) < 1e12:
        raise parameters.error(name, f"{name} cannot be {value:g}.", "Give a positive number.")
    return value
