"""Whether the network survives a contingency, with its traders near their cleared quantities."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gaslmp.case.contingencies import REDISPATCHED
from gaslmp.clearing.problem.carried import Known, guess_from
from gaslmp.clearing.problem.formulate import build_network, formulate
from gaslmp.clearing.problem.options import Options
from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.run import Searches
from gaslmp.clearing.search.search import Search
from gaslmp.model.builder import GAS, POWER, ModelBuilder
from gaslmp.model.scaling import Scaling
from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.tables.resolved import Resolved

_COST_OF_MOVING = 1e-3
"""Beside the penalty on moving too far, so that no trader moves for nothing."""
_EARLIEST_PENALTY = 100.0
"""Over time the penalty falls by this factor, so that a shortfall comes as late as it can."""
_NO_EXCESS = 1e-9
"""A smaller share of the usual flow is rounding."""
_WORK = 5e6


@dataclass(frozen=True)
class Window:
    """For each step and row of one table: the cleared quantity, and the ends of its range."""

    cleared: Floats
    low: Floats
    high: Floats


def windows(state: Resolved, cleared: Mapping[str, Floats]) -> dict[str, Window]:
    """Where each trader may be after the contingency, given what the intact market cleared."""
    found = {}
    for name in REDISPATCHED:
        rows, quantity = state[name], cleared[name]
        most = np.where(rows["in_service"], rows["redispatch_max"], np.inf)
        # A steady state holds its traders to their `min` itself.
        least = np.where(rows["in_service"] & state.horizon.intraday, rows["min"], -np.inf)
        found[name] = Window(quantity, np.maximum(quantity - most, least), quantity + most)
    return found


@dataclass(frozen=True)
class Survival:
    """The state in which the traders leave their windows least."""

    search: Search

    @property
    def solution(self) -> Solution | None:
        return next(iter(self.search.local.solutions), None)

    @property
    def excess(self) -> Floats:
        """For each step, how far they leave them in all, as a share of the usual flow."""
        assert self.solution is not None
        beyond = self.solution.point.x[self.search.formulation.extension]
        return np.asarray(np.where(beyond > _NO_EXCESS, beyond, 0.0).sum(axis=1))


def survival(
    state: Resolved, within: Mapping[str, Window], start: Known, scaling: Scaling, options: Options
) -> Survival:
    network = replace(build_network(state, True), extension=partial(_write_windows, within=within))
    formulation = formulate(network, scaling)
    guess = None if state.horizon.intraday else guess_from(start, formulation)
    quick = replace(options, effort="fast", progress=None, time_limit=None)
    work = np.inf if options.effort == "prove" or state.horizon.intraday else _WORK
    *_, search = Searches(formulation, quick, work=work, start=guess)
    return Survival(search)


def _write_windows(model: ModelBuilder, within: Mapping[str, Window]) -> Indices:
    """Returns the variables by which traders leave their windows, with a row for each step."""
    builder, steps, excesses = model.builder, model.network.steps, []
    urgency = np.geomspace(_EARLIEST_PENALTY if steps > 1 else 1.0, 1.0, steps)[:, None]
    for name, window in within.items():
        commodity, quantity = GAS if name == "orders" else POWER, model.parts[name].accepted
        penalty = model.scaling.going_price * model.seconds * urgency
        penalty = penalty * (1.0 if commodity == GAS else model.scaling.power.gas_equivalent)
        centre = np.maximum(window.cleared, window.low)
        law, scale = builder.equate((-1.0, quantity)), model.flow_scale(0 * centre, commodity)
        builder.add_constant(law, centre)
        for way, room in ((1.0, window.high - centre), (-1.0, centre - window.low)):
            cost = _COST_OF_MOVING * penalty / urgency
            move = builder.variables(centre.shape, scale, 0.0, np.maximum(room, 0.0), cost)
            outer = np.where(np.isfinite(room), np.inf, 0.0)
            excesses.append(builder.variables(centre.shape, scale, 0.0, outer, penalty))
            builder.add(law, (way, move), (way, excesses[-1]))
    return np.hstack(excesses)
