"""Converting a result's figures from SI to the user's units, and saved ones back to SI."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from gaslmp.case.unit_system import UnitSystem
from gaslmp.tables.column import NUMBER, PER_ROW_UNIT
from gaslmp.tables.resolved import Floats

# Far finer than any tolerance, yet coarse enough that 600 psia comes back from SI as 600.
DIGITS = 12


def rounded(values: Floats) -> Floats:
    with np.errstate(all="ignore"):
        places = DIGITS - 1 - np.floor(np.log10(np.abs(values)))
        up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
        result = np.round(values * up / down) * down / up
    return np.where(np.isfinite(result), result, values) + 0.0  # Adding zero turns −0 into 0.


def rounded_towards(value: float, towards: float, digits: int) -> float:
    """To so many significant digits: up if `towards` is positive, and otherwise down."""
    context = Context(digits, ROUND_CEILING if towards > 0 else ROUND_FLOOR)
    # The last digits are a solve's error, which must not turn 4 into 4.001.
    return float(context.create_decimal(f"{value:.10g}"))


@dataclass(frozen=True)
class Measures:
    system: UnitSystem
    intraday: bool

    def name(self, dimension: str) -> str:
        if dimension == "money" and not self.intraday:
            return f"{self.system.currency}/day"
        return self.system.names.get(dimension, "")

    def of_column(self, holds: str) -> str:
        """The unit in a column's header. A shadow price is per the unit that its row names."""
        return f"{self.name('money')} per unit" if holds == PER_ROW_UNIT else self.name(holds)

    def publish(self, values: Floats, dimension: str) -> Floats:
        return rounded(values if dimension == NUMBER else self.system.from_si(values, dimension))

    def publish_one(self, value: float, dimension: str) -> float:
        return float(self.publish(np.asarray(value, dtype=float), dimension))

    def restore(self, values: Floats, dimension: str) -> Floats:
        return values if dimension == NUMBER else self.system.to_si(values, dimension)
