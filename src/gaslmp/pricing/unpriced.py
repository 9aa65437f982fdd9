"""A dispatch alone, as the outcome of a market in which nothing has a price."""

from __future__ import annotations

import numpy as np

from gaslmp.clearing.problem.solution import Solution
from gaslmp.model.formulation import Formulation
from gaslmp.model.grid import powered
from gaslmp.model.state import Prices, State
from gaslmp.pricing.outcome import Pricing
from gaslmp.result.outcome import Outcome


def dispatch_only(formulation: Formulation, solution: Solution) -> Outcome:
    """Any feasible dispatch is optimal there, with all multipliers zero, and so can be audited."""
    case, point, program = formulation.network.case, solution.point, solution.program
    price = np.where(formulation.reached(solution.modes), 0.0, np.nan)
    gas = price[case.first_substep, : len(case["nodes"])]
    power = np.where(powered(case.market, gas == 0), 0.0, np.nan)
    nodal, at_buses = (Prices(each, each, each, each == 0) for each in (gas, power))
    state = State(
        formulation=formulation,
        case=case,
        modes=solution.modes[formulation.switch],
        held=program.upper <= program.lower,
        values=formulation.values(np.where(np.abs(point.x) < 1e-13, 0.0, point.x)),
        multipliers=np.zeros(len(point.y)),
        reduced_costs=np.zeros(len(point.x)),
        bindings=[],
        price=price,
        nodal=nodal,
        power=at_buses,
        ties_broken=True,
        is_precise=True,
        point=point,
    )
    return Pricing(state).outcome(0.0, ())
