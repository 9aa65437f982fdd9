"""The compressors of a `.cs` file: how efficient each is, and how far it can raise the pressure."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gaslmp.formats.gaslib.curves import Quadratic, biquadratic, quadratic, states
from gaslmp.formats.gaslib.document import XmlElement
from gaslmp.formats.gaslib.drives import Drive, read_drive
from gaslmp.tables.settings import Settings

_MAP = ("n_isoline", "surgeline", "chokeline")
# Head is nearly always greatest at full speed, which is among these, so few are needed.
_SPEEDS_TRIED = 65


@dataclass(frozen=True)
class Machine:
    """A compressor with its drive."""

    drive: Drive
    efficiency: float
    ratio: float
    """The greatest; infinite if it is not known."""


def read_machine(compressor: XmlElement, drive: XmlElement, settings: Settings) -> Machine:
    speeds = compressor.require("speedMin", "per_min"), compressor.require("speedMax", "per_min")
    rated = read_drive(drive, speeds)
    efficiency = compressor.measure("adiabaticEfficiency")
    if efficiency is None:
        efficiency = _best_efficiency(compressor, speed=sum(speeds) / 2)
    if not 0 < efficiency <= 1:
        raise compressor.error("Its efficiency is not from 0 to 1.", "Check its coefficients.")
    if any(states(compressor, curve) for curve in _MAP):
        return Machine(rated, efficiency, _ratio_at(greatest_head(compressor, speeds), settings))
    return Machine(rated, efficiency, _piston_ratio(compressor))


def _best_efficiency(compressor: XmlElement, speed: float) -> float:
    """Efficiency is quadratic in volume flow, with coefficients that are quadratic in speed."""
    curve = biquadratic(compressor, "eta_ad_isoline").at_y(speed)
    return curve.at(max(0.0, -curve.b / (2 * curve.c))) if curve.c < 0 else curve.a


def _piston_ratio(compressor: XmlElement) -> float:
    """A 0 stands for no limit, as it does for the torque of GasLib-582's piston."""
    stated = compressor.find("maximalCompressionRatio")
    if stated is None or not (ratio := stated.value()):
        return math.inf
    if ratio < 1:
        remedy = "Give the greatest outlet pressure over inlet pressure."
        raise stated.error(f"The greatest ratio is {ratio:g}, which is below 1.", remedy)
    return ratio


def greatest_head(turbo: XmlElement, speeds: tuple[float, float]) -> float:
    """The top of its characteristic diagram, in kJ/kg."""
    isolines = biquadratic(turbo, "n_isoline")
    surge, choke = quadratic(turbo, "surgeline"), quadratic(turbo, "chokeline")
    tried = np.linspace(*speeds, _SPEEDS_TRIED).tolist()
    head = max(_top_of_isoline(isolines.at_y(speed), surge, choke) for speed in tried)
    if not head > 0:
        message = "At no speed does it give a head between its surge line and its choke line."
        raise turbo.error(message, "Check its speeds and its coefficients.")
    return head


def _top_of_isoline(head: Quadratic, surge: Quadratic, choke: Quadratic) -> float:
    """Each is a head by volume flow. A machine runs below its surge line and above its choke."""
    edges = sorted(flow for flow in (*head.crossings(surge), *head.crossings(choke)) if flow > 0)
    for low, high in pairwise([0.0, *edges]):
        middle = (low + high) / 2
        # Only the first stretch was measured: further out, the fits may cross again.
        if max(0.0, choke.at(middle)) < head.at(middle) < surge.at(middle):
            return head.peak(low, high)
    return 0.0


def _ratio_at(head: float, settings: Settings) -> float:
    """By the case's own law of compression: head = isentropic work × (ratio^x − 1)."""
    with np.errstate(all="ignore"):
        relative_head = np.float64(1e3 * head) / settings.isentropic_work
        ratio = (1 + relative_head) ** (1 / np.float64(settings.gas.compression_exponent))
    return math.inf if np.isnan(ratio) else float(ratio)
