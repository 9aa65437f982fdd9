"""The drives of a `.cs` file: the power that each gives, and the gas that it burns to do so."""

from __future__ import annotations

from dataclasses import dataclass

from gaslmp.formats.gaslib.curves import Quadratic, biquadratic, quadratic, states
from gaslmp.formats.gaslib.document import XmlElement

# The temperature at which ISO 3977 rates gas turbines, in °C.
AMBIENT = 15.0
_BURNING = ("gasTurbine", "gasDrivenMotor", "steamTurbine")


@dataclass(frozen=True)
class Drive:
    kilowatts: float
    fuel_kilowatts: float | None
    """Of gas, at full power. None if it burns none, or if the file does not say how much."""
    is_electric: bool


def read_drive(drive: XmlElement, speeds: tuple[float, float]) -> Drive:
    """At the best of the speeds that its compressor allows."""
    power = drive.measure("powerMax", "kW")
    if power is None:
        power = _power_by_speed(drive).peak(*speeds)
    if not power > 0:
        raise drive.error("The drive gives no power at any speed.", "Check its coefficients.")
    return Drive(power, _fuel(drive, power), drive.tag == "electricMotor")


def _power_by_speed(drive: XmlElement) -> Quadratic:
    """A motor's power is quadratic in speed. A turbine's is so in ambient temperature too."""
    if any(drive.find(f"power_fun_coeff_{k}") for k in range(4, 10)):
        return biquadratic(drive, "power_fun").at_x(AMBIENT)
    return quadratic(drive, "power_fun")


def _fuel(drive: XmlElement, power: float) -> float | None:
    if drive.tag not in _BURNING or not states(drive, "energy_rate_fun"):
        return None
    curve = quadratic(drive, "energy_rate_fun")
    if drive.flag("explicit", default=True):
        fuel = curve.at(power)
    else:  # A steam turbine's curve may give its power from its fuel instead.
        fuel = min((x for x in curve.crossings(Quadratic(power, 0, 0)) if x > 0), default=0.0)
    # No engine gives more than it burns. GasLib writes a constant 0.01 kW where it has no curve.
    return fuel if fuel >= power else None
