"""The gases that GasLib states at its sources, and their mean for the whole network."""

from __future__ import annotations

from statistics import fmean

from gaslmp.formats.builder import CaseBuilder
from gaslmp.formats.gaslib.document import XmlElement
from gaslmp.physics.compressibility import papay_z

_AIR_MOLAR_MASS = 28.9626
_UNITS = {
    "gasTemperature": "K",
    "normDensity": "kg/Nm3",
    "calorificValue": "MJ/Nm3",
    "molarMass": "kg_per_kmol",
    "pseudocriticalPressure": "bar",
    "pseudocriticalTemperature": "K",
}


def add_gas(builder: CaseBuilder, sources: list[XmlElement], pressure: float | None) -> None:
    """State the mean of the sources' gases, with its compressibility at `pressure` in bar."""
    stated: dict[str, list[float]] = {tag: [] for tag in _UNITS}
    for source in sources:
        for tag, values in stated.items():
            with builder.checking():
                values += _property(source, tag)
    gas = {tag: fmean(values) for tag, values in stated.items() if values}
    builder.setting("temperature", gas.get("gasTemperature"), "K")
    builder.setting("heating_value", gas.get("calorificValue"), "MJ/Nm3")
    if "molarMass" in gas:
        builder.setting("specific_gravity", gas["molarMass"] / _AIR_MOLAR_MASS)
    builder.setting("standard_density", gas.get("normDensity"), "kg/Nm3")
    mixed = any(len(set(values)) > 1 for values in stated.values())
    which = "The sources' gases are averaged and held" if mixed else "The gas is held"
    state = _add_compressibility(builder, gas, pressure)
    remedy = "An overlay's sound_speed replaces this."
    if _add_sources(builder, sources, stated, gas):
        remedy += " With the setting source_gases, each source has its own gas."
    builder.warn(f"{which} at one temperature, {state}.", remedy)


def _add_sources(
    builder: CaseBuilder,
    sources: list[XmlElement],
    stated: dict[str, list[float]],
    mean: dict[str, float],
) -> bool:
    """If they differ, list each one's gas, with a gravity in proportion to its density."""
    heats, densities = stated["calorificValue"], stated["normDensity"]
    is_complete = len(heats) == len(densities) == len(sources) and "molarMass" in mean
    if not is_complete or len(set(zip(heats, densities, strict=True))) < 2:
        return False
    gravity = mean["molarMass"] / _AIR_MOLAR_MASS / mean["normDensity"]
    for source, heat, density in zip(sources, heats, densities, strict=True):
        own = {"heating_value [MJ/Nm3]": heat, "specific_gravity": gravity * density}
        builder.add("gases", {"id": source["id"], "node": source["id"]} | own, source.line)
    return True


def _property(source: XmlElement, tag: str) -> list[float]:
    child = source.find(tag)
    if child is None:
        return []
    value = child.value(_UNITS[tag])
    if not 1e-3 < value < 1e4:
        raise child.error(f"No gas has this <{tag}>.", "Check its value and its unit.")
    return [value]


def _add_compressibility(
    builder: CaseBuilder, gas: dict[str, float], pressure: float | None
) -> str:
    """Add Z by Papay's formula, as GasLib's authors use it, and say what was done."""
    needed = {"gasTemperature", "pseudocriticalPressure", "pseudocriticalTemperature"}
    if pressure is None or not needed <= set(gas):
        return "as an ideal gas"
    reduced_pressure = pressure / gas["pseudocriticalPressure"]
    z = papay_z(reduced_pressure, gas["gasTemperature"] / gas["pseudocriticalTemperature"])
    builder.setting("compressibility", z)
    return f"with the compressibility {z:.3f} that it has at {pressure:.0f} bar"
