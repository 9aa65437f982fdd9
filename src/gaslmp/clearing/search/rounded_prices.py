"""The prices by which modes are searched for: the orders' own, rounded to a few percent.

A search among many modes is chaotic, so a trifling change of one price would lead it to another
local optimum, and move most prices. On rounded prices it nearly always takes the same course.
Rounding costs little, because what it loses is of second order. Every solution is solved again,
compared and priced with the true prices.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.model.formulation import Formulation
from gaslmp.solver.core.arrays import Floats
from gaslmp.solver.core.program import Program

_COARSEST = 1 / 32
"""The step, as a share of a price. A change of 0.1% then alters the search once in thirty times."""
_STEPS_PER_DEVIATION = 4
"""Rounding steps within the prices' median deviation, so that close prices keep their order."""


def with_rounded_prices(formulation: Formulation) -> Program:
    program, orders = formulation.program, formulation.traded(priced=True)
    cost, mass = program.cost.copy(), formulation.mass(orders)
    for sign in (1.0, -1.0):
        side = sign * cost[orders] > 0
        if side.any():
            prices = sign * cost[orders[side]] / mass[side]
            cost[orders[side]] = sign * mass[side] * rounded(prices, _step(prices))
    return replace(program, cost=cost)


def _step(prices: Floats) -> float:
    """Zero if most prices are the same: the few others may differ from them by very little."""
    logarithms = np.log(prices)
    deviation = float(np.median(np.abs(logarithms - np.median(logarithms))))
    step = min(deviation / _STEPS_PER_DEVIATION, _COARSEST)
    return float(2 ** np.floor(np.log2(step))) if step > 0 else 0.0


def rounded(values: Floats | float, step: float) -> Floats:
    """Positive values, each moved to the nearest whole number of steps in its logarithm."""
    return np.asarray(np.exp(step * np.round(np.log(values) / step)) if step else values)
