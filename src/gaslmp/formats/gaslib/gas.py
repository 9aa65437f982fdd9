"""One gas for the whole network, from the gases that GasLib states at its sources."""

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
    builder.warn(f"{which} at one temperature, {state}.", "An overlay's sound_speed replaces this.")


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
