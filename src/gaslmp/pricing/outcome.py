"""Puts together everything that is said about a solution."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gaslmp.clearing.problem.gap import TRADERS, traded_value
from gaslmp.elements.decision import Decisions
from gaslmp.elements.element import Results
from gaslmp.elements.pipe import Pipes
from gaslmp.model.state import State
from gaslmp.pricing.components import price_components
from gaslmp.pricing.congestion import explain_congestion
from gaslmp.pricing.held_modes import held_mode_notes
from gaslmp.pricing.idle_branches import with_other_joins
from gaslmp.pricing.mixtures import gas_ranges, mixture_columns
from gaslmp.pricing.settlement import network_limits, settle, settle_states
from gaslmp.pricing.substeps import in_steps, over_steps
from gaslmp.pricing.tracing import traced
from gaslmp.result.outcome import Columns, Outcome
from gaslmp.result.settlement import COMPONENTS
from gaslmp.solver.core.tolerances import SAME_PRICE

# Welfare is known to this share of a usual trade's value, because limits are met only so exactly.
_ROUNDING = 1e-7
_RANGES = np.array(["wider", "exact", ""], dtype=object)
_FALSE_BOUND = (
    "The search gave a bound below this solution, which meets every equation to rounding. "
    "So the bound is wrong, and was discarded."
)
_FALSE_SOLUTION = (
    "A dispatch was found with more welfare than the bound allows. It meets its equations only "
    "roughly, so it was refused."
)
_TIES_LEFT = (
    "Other dispatches are as good as this one, and the rules for ties could not all be applied. "
    "Prices and welfare are not affected."
)
_WITHOUT_ROWS: dict[object, Results] = {}


class Pricing:
    """A solution's dispatch and prices, and what explains them when that is asked for."""

    def __init__(self, state: State) -> None:
        self._state, self._states = state, (state, state.in_market_steps())
        self._tables = {name: self._results(name) for name in state.formulation.parts}
        self._limits = network_limits(state)

    def _results(self, table: str) -> Results:
        """A table without rows has the same columns in every solution, so those are made once."""
        part, case = self._state.formulation.parts[table], self._state.case
        if len(case[table]):
            return dict(part.results(self._states[part.keeps_to_step]))
        key = type(part), case.horizon.steps, case.market.horizon.steps, case.horizon.intraday
        if key not in _WITHOUT_ROWS:
            _WITHOUT_ROWS[key] = part.results(self._states[part.keeps_to_step])
        return _WITHOUT_ROWS[key]

    def outcome(self, welfare: float, notes: Sequence[str]) -> Outcome:
        """A local optimum, with no claim yet about how good it is."""
        state, is_intraday = self._state, self._state.case.horizon.intraday
        outcome = Outcome(
            status="local_optimum",
            welfare=welfare,
            tables=self._tables,
            points=state.formulation.part(Pipes).points(state) if is_intraday else {},
            limits=self._limits,
            mixtures=mixture_columns(state),
            notes=(*notes, *held_mode_notes(state), *([] if state.ties_broken else [_TIES_LEFT])),
        )
        if state.case.in_steps is not None:
            outcome = over_steps(outcome, state)
        prices = {"nodes": {"price": state.nodal.price}, "buses": {"price": state.power.price}}
        return outcome.with_columns(prices)

    def explained(self, outcome: Outcome) -> Outcome:
        """With the prices' components, ranges and trace, and with the settlement."""
        state, tables, trace = self._state, self._tables, None
        nodes, pipes = tables["nodes"], tables["pipes"]
        none = dict.fromkeys(COMPONENTS, np.zeros(nodes["price"].shape))
        of_nodes: Columns = none | {"reference": np.zeros(nodes["price"].shape, np.intp)}
        of_pipes: Columns = none
        if state.network.vertices:
            trace = traced(state, pipes["flow"], pipes["price_difference"])
            of_nodes, of_pipes = price_components(trace, nodes["price"], pipes["price_difference"])
        if state.case.in_steps is not None:
            of_nodes, of_pipes = in_steps(of_nodes, state.case), in_steps(of_pipes, state.case)
        reference, congestion = explain_congestion(self._states[1], self._limits)
        added = {"nodes": of_nodes, "pipes": of_pipes, "buses": {"reference": reference}}
        outcome = outcome.with_columns(added)
        settlement, step_costs = settle(state, tables)
        if outcome.states:
            outcome = replace(outcome, states={**outcome.states, **settle_states(state, tables)})
        return replace(
            outcome.with_columns(range_columns(state, outcome)),
            settlement=settlement,
            step_costs=step_costs,
            bus_attribution=congestion,
            trace=trace,
            mixtures={**outcome.mixtures, **gas_ranges(state)},
        )


def range_columns(state: State, outcome: Outcome) -> dict[str, Columns]:
    """The nodes' and the buses' ranges, and the components that follow from the prices alone."""
    formulation, tables = state.formulation, {}
    has_rival = formulation.part(Decisions).has_idle_rival(state)
    for name, prices, unit in (
        ("nodes", with_other_joins(state), 1.0),
        ("buses", state.power, formulation.scaling.power.gas_equivalent),
    ):
        (price, low, high, is_exact), reference = prices, outcome.tables[name]["reference"]
        # An idle rival may be as good, and offer gas a better way. Ranges try one mode at a time.
        is_exact = is_exact & ~(
            has_rival & (high - low > SAME_PRICE * unit * formulation.usual_price)
        )
        energy = np.where(reference >= 0, np.take_along_axis(price, reference, 1), np.nan)
        columns = {"price_low": low, "price_high": high, "energy": energy}
        columns["price_range"] = _RANGES[np.where(np.isnan(price), 2, is_exact)]
        tables[name] = columns
    buses = tables["buses"]
    rest = state.power.price - buses["energy"]
    buses["congestion"] = np.where(np.abs(rest) < 1e-11 * np.abs(buses["energy"]), 0.0, rest)
    buses["security"] = 0.0 * rest
    return dict(tables)


def with_bounds(
    outcome: Outcome, state: State, lowest: float, lowest_held: float, gap: float
) -> Outcome:
    """Add the bounds on welfare, with modes free and held, from those on the objective."""
    free, held = (_with_bound(outcome, state, each, gap) for each in (lowest, lowest_held))
    if free.status == "failed" or held.status == "failed":
        return free if free.status == "failed" else held
    if held.bound is None:
        held = replace(free, notes=held.notes)
    notes = tuple(dict.fromkeys((*free.notes, *held.notes)))
    return replace(free, bound_held=held.bound, gap_held=held.gap, notes=notes)


def _with_bound(outcome: Outcome, state: State, lowest: float, gap: float) -> Outcome:
    """A solution beyond the bound is believed only if it meets its equations exactly."""
    formulation = state.formulation
    welfare, bound = outcome.welfare, formulation.welfare(lowest)
    if welfare is None or bound == np.inf:
        return outcome
    accepted = {name: outcome.tables[name]["quantity"] for name in TRADERS}
    curtailed, case = outcome.tables["orders"]["curtailed"], state.case.market
    traded = traded_value(
        case, accepted | {"orders": accepted["orders"] + curtailed}, curtailed, welfare
    )
    seconds = float(case.horizon.seconds.mean())
    usual_trade = formulation.usual_price * formulation.scaling.usual_trade * seconds
    rounding = _ROUNDING * min(formulation.scales.objective, max(traded, usual_trade))
    rounding += 1e-14 * abs(welfare)
    if bound < welfare - max(rounding, _ROUNDING * traded):
        if not state.is_precise:
            return replace(outcome, status="failed", notes=(*outcome.notes, _FALSE_SOLUTION))
        return replace(outcome, notes=(*outcome.notes, _FALSE_BOUND))
    if bound <= welfare + rounding:
        return replace(outcome, status="optimal", bound=welfare, gap=0.0)
    if traded <= rounding:
        return outcome
    left = (bound - welfare) / traded
    return replace(
        outcome, status="optimal" if left <= gap else outcome.status, bound=bound, gap=left
    )
