"""Puts together everything that is said about a solution."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gaslmp.clearing.fit import stake
from gaslmp.elements.decision import Decisions
from gaslmp.elements.pipe import Pipes
from gaslmp.model.state import State
from gaslmp.pricing.components import price_components
from gaslmp.pricing.held_modes import held_mode_notes
from gaslmp.pricing.settlement import network_limits, settle
from gaslmp.result.outcome import Outcome
from gaslmp.result.settlement import COMPONENTS
from gaslmp.solver.tolerances import SAME_PRICE
from gaslmp.tables.resolved import Resolved

# Welfare is known to this share of a usual trade's value, because limits are met only so exactly.
_ROUNDING = 1e-7
_FALSE_BOUND = (
    "The search gave a bound below this solution, which meets every equation to rounding. "
    "So the bound is wrong, and was discarded."
)
_FALSE_SOLUTION = (
    "A dispatch was found with more welfare than the bound allows. It meets its equations only "
    "roughly, so it was refused."
)
_DILUTED_GAP = (
    "The gap is small only because very dear orders make the welfare large. "
    "The rest of the market is not proven optimal."
)
_TIES_LEFT = (
    "Other dispatches are as good as this one, and the rules for ties could not all be applied. "
    "Prices and welfare are not affected."
)


def priced_outcome(state: State, welfare: float, notes: Sequence[str]) -> Outcome:
    """A local optimum, with no claim yet about how good it is."""
    if state.formulation.part(Decisions).has_idle_rival(state):
        # It may be as good, and offer gas a better way. Ranges try only one mode at a time.
        width = (state.price_high - state.price_low) / state.formulation.usual_price
        state = replace(state, range_is_exact=state.range_is_exact & ~(width > SAME_PRICE))
    tables = {name: part.results(state) for name, part in state.formulation.parts.items()}
    nodes, pipes, intraday = tables["nodes"], tables["pipes"], state.network.case.horizon.intraday
    components = price_components(state, pipes["flow"], pipes["price_difference"])
    nodes["reference"] = reference = components.reference
    nodes["energy"] = np.where(
        reference >= 0, np.take_along_axis(state.price, reference, 1), np.nan
    )
    for place, name in enumerate(COMPONENTS):
        nodes[name], pipes[name] = components.nodes[:, :, place], components.pipes[:, :, place]
    settlement, step_costs = settle(state, tables)
    return Outcome(
        status="local_optimum",
        welfare=welfare,
        tables=tables,
        points=state.formulation.part(Pipes).points(state) if intraday else {},
        limits=network_limits(state),
        settlement=settlement,
        step_costs=step_costs,
        attribution=components.attribution,
        falling_prices=components.falling_prices,
        notes=(*notes, *held_mode_notes(state), *([] if state.ties_broken else [_TIES_LEFT])),
    )


def with_bound(outcome: Outcome, state: State, lowest: float, gap: float) -> Outcome:
    """Add the bound on welfare that `lowest`, a bound on the objective, gives.

    If the solution is beyond the bound, it is believed only if it meets its equations exactly.
    """
    formulation = state.formulation
    welfare, bound = outcome.welfare, formulation.welfare(lowest)
    if welfare is None or bound == np.inf:
        return outcome
    at_stake = stake(formulation, state.values / formulation.scales.variable)
    rounding = _ROUNDING * min(formulation.scales.objective, at_stake) + 1e-14 * abs(welfare)
    if bound < welfare - max(rounding, _ROUNDING * min(abs(welfare), at_stake)):
        if not state.is_precise:
            return replace(outcome, status="failed", notes=(*outcome.notes, _FALSE_SOLUTION))
        return replace(outcome, notes=(*outcome.notes, _FALSE_BOUND))
    bound = welfare if bound <= welfare + rounding else bound
    size = max(abs(welfare), 1e-6 * _turnover(outcome, formulation.network.case))
    if bound > welfare and not size:
        return outcome
    left = (bound - welfare) / size if bound > welfare else 0.0
    outcome = replace(outcome, bound=bound, gap=left)
    if left > gap:
        return outcome
    if bound - welfare > gap * at_stake:
        return replace(outcome, notes=(*outcome.notes, _DILUTED_GAP))
    return replace(outcome, status="optimal")


def _turnover(outcome: Outcome, case: Resolved) -> float:
    """All trades at their traders' own prices."""
    orders, storages = outcome.tables["orders"], outcome.tables["storages"]
    buys = np.where(case["orders"]["side"] == "bid", 1.0, -1.0)
    stored = (storages["level"][-1] - case["storages"]["initial"][0]) * case["storages"]["value"][
        -1
    ]
    traded = np.abs(orders["surplus"] + buys * orders["payment"]).sum()
    return float(traded + np.nansum(np.abs(stored)))
