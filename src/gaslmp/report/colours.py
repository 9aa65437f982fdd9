"""Colours for figures. Each ramp runs from light to dark, so it reads without hue, and in grey."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaslmp.report.words import Digits
from gaslmp.tables.resolved import Floats

INK, MUTED, FAINT, BLUE, ORANGE = "#1b2430", "#5b6675", "#b4bcc7", "#1f66b0", "#c2540f"

TEAL = "#15868a"
SERIES = (BLUE, ORANGE, TEAL, INK, "#a63079", FAINT)
INK_SERIES, FAINT_SERIES = SERIES.index(INK), SERIES.index(FAINT)

PRICE = ("#f4d35e", "#f5a545", "#ec7442", "#d44856", "#a63079", "#6f227e", "#35155d")
PRESSURE = ("#b9e0b5", "#7fcdbb", "#41b0c4", "#1d85bd", "#22559f", "#162a6e")
POWER = ("#c9ecd9", "#86d0b4", "#3fae9b", "#15868a", "#125f78", "#123a5c")
SPREAD = ("#cdd1d6", "#f3b48c", "#e8794f", "#c93c32", "#8c1228", "#4d0618")
# From below zero to above it.
SIGNED = ("#17508f", "#64a0cf", "#cdd1d6", "#eba062", "#a63c0a")

# With this many values or more, a few that lie far out do not take the whole ramp.
_MANY, _TAIL_PERCENT, _FAR_OUT = 100, 2, 3
_STOPS = 129


@dataclass(frozen=True)
class Scale:
    """Colours evenly spaced from `low` to `high`."""

    colours: tuple[str, ...]
    low: float
    high: float
    has_lower: bool = False
    has_higher: bool = False
    """Whether values lie beyond that end, and share its colour."""


def scale(values: Floats, ramp: tuple[str, ...], digits: Digits) -> Scale:
    """Values that differ only beyond their digits get one colour."""
    values = values[np.isfinite(values)].round(digits.decimals)
    if not values.size:
        return Scale((FAINT, FAINT), 0.0, 0.0)
    least, most = float(values.min()), float(values.max())
    low, high = _without_outliers(values) if values.size >= _MANY else (least, most)
    stops, shares = np.linspace(low, high, _STOPS), np.linspace(0, 1, _STOPS)
    if ramp is SIGNED:
        shares = 0.5 + stops / (2 * max(-low, high) or 1.0)
    elif low == high:
        shares = np.full(_STOPS, 0.4)
    elif values.size >= _MANY:
        # Where most values lie far below a spike, the colour changes faster among them.
        usual = np.clip((np.median(values) - low) / (high - low), 0.1, 0.2)
        shares **= np.log(0.2) / np.log(usual)
    return Scale(_sampled(ramp, shares), low, high, least < low, most > high)


def _without_outliers(values: Floats) -> tuple[float, float]:
    tails = [_TAIL_PERCENT, 100 - _TAIL_PERCENT]
    low, high = np.percentile(values, tails, method="nearest").tolist()
    least, most, reach = float(values.min()), float(values.max()), _FAR_OUT * (high - low)
    if not reach:
        return least, most
    return low if low - least > reach else least, high if most - high > reach else most


def _sampled(ramp: tuple[str, ...], shares: Floats) -> tuple[str, ...]:
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp]).T
    mixed = [np.interp(shares, np.linspace(0, 1, len(ramp)), channel) for channel in channels]
    return tuple(f"#{bytes(rgb).hex()}" for rgb in np.rint(mixed).astype(int).T.tolist())
