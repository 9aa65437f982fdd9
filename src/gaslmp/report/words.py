"""Figures and names as people read them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gaslmp.report.commodities import GAS, POWER, Commodity
from gaslmp.result.result_tables import ResultTables
from gaslmp.support.text import counted as counted
from gaslmp.support.text import element as element
from gaslmp.support.text import listed as listed
from gaslmp.support.text import singular as singular
from gaslmp.tables.resolved import SECONDS_PER_DAY

NULL = "-"
_PERIODS = {"day": (0, 1.5), "week": (6.5, 7.5), "month": (27, 32), "year": (359, 372)}

_LIMITS = {
    "energy_cost": "running cost",
    "fuel_share": "retained fuel",
    "linepack": "holding of gas as linepack",
    "p_min": "minimum pressure",
    "p_max": "maximum pressure",
    "p_fixed": "fixed pressure",
    "p_in_min": "minimum inlet pressure",
    "p_out_max": "maximum outlet pressure",
    "dp_min": "minimum pressure drop",
    "dp_max": "maximum pressure drop",
    "pressure_loss": "fixed pressure loss",
    "ratio_min": "minimum ratio",
    "ratio_max": "maximum ratio",
    "power_max": "power limit",
    "flow_min": "minimum flow",
    "flow_max": "maximum flow",
    "one_way": "one-way flow",
    "no_fuel": "lack of fuel",
    "mode": "held mode",
    "min": "firm quantity",
    "max": "maximum quantity",
    "injection_max_full": "injection limit when full",
    "withdrawal_max_empty": "withdrawal limit when empty",
    "total_min": "minimum total",
    "total_max": "maximum total",
    "in_service": "outage",
    "ramp_up": "limit on ramping up",
    "ramp_down": "limit on ramping down",
    "power_min": "minimum power",
    "angle_min": "minimum angle",
    "angle_max": "maximum angle",
    "injection_max": "injection limit",
    "withdrawal_max": "withdrawal limit",
    "level_min": "minimum level",
    "hydrogen_max": "hydrogen limit",
    "wobbe_min": "minimum Wobbe index",
    "wobbe_max": "maximum Wobbe index",
    "heating_value_min": "minimum heating value",
    "heating_value_max": "maximum heating value",
}


@dataclass(frozen=True)
class Digits:
    """Writes like figures with the same number of decimals, so that they line up."""

    decimals: int
    is_signed: bool = False
    """Whether a rise is written with a plus."""

    @classmethod
    def to_suit(cls, values: ArrayLike, significant: int = 5) -> Digits:
        """Enough decimals for the median of the values, leaving out mere rounding noise."""
        sizes = np.abs(np.asarray(values, dtype=float))
        sizes = sizes[np.isfinite(sizes)]
        sizes = sizes[sizes > 1e-9 * sizes.max(initial=1e-3)]
        if not sizes.size:
            return cls(0)
        return cls(max(0, significant - 1 - math.floor(math.log10(np.median(sizes)))))

    def __call__(self, value: float) -> str:
        text = NULL if math.isnan(value) else f"{value:z,.{self.decimals}f}"
        return f"+{text}" if self.is_signed and value >= self.least else text

    @property
    def least(self) -> float:
        """The smallest size that is written as other than zero."""
        return 0.5 * 10.0**-self.decimals

    def signed(self) -> Digits:
        return Digits(self.decimals, is_signed=True)

    def shows(self, values: ArrayLike) -> bool:
        """Whether any of the values is written as other than zero."""
        return bool((np.abs(values) >= self.least).any())


def price_digits(results: ResultTables, network: Commodity = GAS) -> Digits:
    return Digits(max(2, Digits.to_suit(results.table(network.places)["price"]).decimals))


def digits_by_unit(results: ResultTables, network: Commodity = GAS) -> dict[str, Digits]:
    """For the figures that are written alike wherever they stand in a table of that network."""
    name = results.measures.name
    prices = {name(each.price): price_digits(results, each) for each in (GAS, POWER, network)}
    return prices | {name("money"): money_digits(results)}


def money_digits(results: ResultTables) -> Digits:
    usual = Digits.to_suit(np.abs(results.table("participants")["paid"]).sum(), significant=3)
    return Digits(max(2, usual.decimals))


def figure(value: float, unit: str = "") -> str:
    """A lone figure to six digits, without an exponent unless it is extreme."""
    if not math.isfinite(value) or not (value == 0 or 1e-9 < abs(value) < 1e15):
        return NULL if math.isnan(value) else f"{value:.6g} {unit}".strip()
    text = Digits.to_suit(value, significant=6)(value)
    return f"{text.rstrip('0').rstrip('.') if '.' in text else text} {unit}".strip()


def percent(share: float) -> str:
    """A gap, rounded up so that it claims no more than was proven."""
    return f"{figure(_rounded_up(max(100 * share, 1e-4)))}%"


def gap_value(money: float, unit: str = "") -> str:
    """A gap in money, rounded up to two digits, and to a cent at least."""
    return figure(_rounded_up(max(money, 0.01)), unit)


def _rounded_up(value: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / unit - 1e-4) * unit


def price_range(low: float, high: float, digits: Digits) -> str:
    """Empty when the price is one figure, to the digits shown."""
    if digits(low) == digits(high):
        return ""
    if math.isinf(low):
        return "any" if math.isinf(high) else f"up to {digits(high)}"
    return f"{digits(low)} or more" if math.isinf(high) else f"{digits(low)} to {digits(high)}"


def between(low: float, high: float, digits: Digits) -> str:
    return price_range(low, high, digits) or digits(high)


def is_daily(results: ResultTables) -> bool:
    horizon = results.resolved.horizon
    return horizon.steps > 2 and horizon.whole_step >= SECONDS_PER_DAY


def period(results: ResultTables) -> str:
    """What the horizon is called, as in "through the year"."""
    days = results.resolved.horizon.seconds.sum() / SECONDS_PER_DAY
    return next((name for name, (low, high) in _PERIODS.items() if low < days <= high), "horizon")


def step_name(results: ResultTables, step: int) -> str:
    """Such as "the step from 2026-01-15 18:00", or "the day 2026-01-15"."""
    start = results.resolved.horizon.starts[step]
    if is_daily(results):
        return f"the day {start:%Y-%m-%d}"
    return f"the step from {start.isoformat(sep=' ', timespec='minutes')}"


def clock_times(results: ResultTables) -> list[str]:
    """Each step's start, as briefly as tells it from the others."""
    starts = results.resolved.horizon.starts
    dates = ["%Y-%m-%d"] * is_daily(results)
    for pattern in (*dates, "%H:%M", "%m-%d %H:%M", "%m-%d %H:%M%z"):
        if len(set(times := [start.strftime(pattern) for start in starts])) == len(starts):
            return times
    return [start.isoformat(sep=" ") for start in starts]


def limit_of(table: str, id: str, limit: str) -> str:
    """Such as "the power limit of compressor 2"."""
    if table == "contingencies":
        return f"the need to survive {element(table, id)}"
    if limit == "mixing":
        return f"the change of mixture {'at' if table == 'nodes' else 'in'} {element(table, id)}"
    if is_stalled(table, limit):
        return f"the lack of a pressure drop across {element(table, id)}"
    name = _LIMITS.get(limit, spaced(limit))
    return f"the {name} of {element(table, id)}" if id else f"the {name}"


def is_stalled(table: str, limit: str) -> bool:
    """Pipes and resistors pass gas either way, so only their end pressures can hold it back."""
    return limit == "one_way" and table in ("pipes", "resistors")


def limit_name(table: str, id: str, limit: str) -> str:
    """The same without its article, for a table."""
    return limit_of(table, id, limit).removeprefix("the ")


def origin(table: str, id: str) -> str:
    """Such as "offer north"."""
    if table == "pipes":
        return "the gas in the pipes at the start"
    return element("offers" if table == "orders" else table, id)


def heading(name: str) -> str:
    return spaced(name).capitalize()


def spaced(name: str) -> str:
    return name.replace("_", " ")
