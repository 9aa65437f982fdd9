"""The states that follow a case's contingencies, each as a market in which nothing has a price."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from math import inf, nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.case import Case
from gaslmp.case.restating import with_cells, without
from gaslmp.case.unpriced import unpriced
from gaslmp.support.errors import CaseError, Problem
from gaslmp.tables.resolved import Horizon, Indices, PipeProfile, Resolved

REDISPATCHED = ("orders", "generators", "loads")
"""The tables that have the column `redispatch_max`."""
OF_THE_MARKET = ("rights", "hubs", "projects", "scenario_weights", "measurements")
"""The tables that have no part in a state of the network."""


def contingency_states(case: Case, step: Any = None) -> dict[str, Resolved]:
    """By name. Their modes are free of any `configuration`. Raises CaseError with all problems."""
    states, problems = {}, list[Problem]()
    for name, changes in case._variants("contingencies").items():
        for change in (each for each in changes if each.table == "settings"):
            message, remedy = "A contingency cannot change a setting.", "Use a scenario for that."
            problems.append(Problem(message, remedy, *change.origin, "table"))
        try:
            case._resolved_variant("contingencies", name, step)
        except CaseError as error:
            problems += error.problems
            continue
        state = unpriced(case._variant("contingencies", name)).resolve(step)
        state = replace(state, inverse_z=case.resolve(step).inverse_z)
        states[name] = without(state, "configuration", *OF_THE_MARKET)
    if problems:
        raise CaseError(dict.fromkeys(problems))
    return states


def steps_from(case: Resolved, start: int) -> Indices:
    """The steps of an intraday market that follow a start: once round, if it is periodic."""
    steps = case.horizon.steps
    return np.arange(start, steps + start * case.is_periodic) % steps


def struck(
    state: Resolved, steps: Indices, points: Mapping[str, NDArray[Any]], level: NDArray[Any]
) -> Resolved:
    """An intraday state in these steps, from the gas that a schedule holds just before them.

    `points` are those of the schedule's pipes, and `level` that of its storages. No order is firm,
    since the question is how long each can be served.
    """
    seconds, before = state.horizon.seconds[steps], steps[0] - 1
    elapsed = (np.cumsum(seconds) - seconds).tolist()
    starts = tuple(state.horizon.starts[steps[0]] + timedelta(seconds=each) for each in elapsed)
    profiles = state.initial_state if before < 0 else None
    if profiles is None and points:
        pressure = np.nan_to_num(points["pressure"][before], nan=np.nanmean(points["pressure"]))
        own = (points["pipe"] == pipe for pipe in range(len(state["pipes"])))
        profiles = tuple(PipeProfile(points["position"][at], pressure[at]) for at in own)
    tables = {
        name: replace(
            rows, columns={k: v[steps] if v.ndim > 1 else v for k, v in rows.columns.items()}
        )
        for name, rows in state.tables.items()
    }
    horizon = Horizon(starts, seconds, np.zeros(len(steps), np.intp), np.ones(1))
    state = replace(state, tables=tables, horizon=horizon, initial_state=profiles or (), mesh=None)
    state = replace(state, linepack_target=0.0, mode_interval=inf, substep=nan)
    is_given = (before < 0) & np.isfinite(state["storages"]["initial"])
    state = with_cells(state, "storages", ~is_given, initial=level[before])
    state = with_cells(state, "storages", value=0.0)
    state = with_cells(state, "orders", total_min=0.0, total_max=inf, ramp_up=inf, ramp_down=inf)
    state = with_cells(state, "generators", ramp_up=inf, ramp_down=inf)
    for name in REDISPATCHED:
        state = with_cells(state, name, state[name]["min"] > 0, min=0.0)
    return state
