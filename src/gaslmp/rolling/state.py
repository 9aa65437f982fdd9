"""The gas in a result's pipes and storages, as the initial state of another case."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from gaslmp.api.result import Result, dispatch_of
from gaslmp.case import Case
from gaslmp.result.limit_units import limit_units
from gaslmp.result.measures import Measures
from gaslmp.result.result_tables import ResultTables
from gaslmp.rolling.mixtures import mixture_rows
from gaslmp.support.errors import CaseError, Problem, quoted
from gaslmp.tables.resolved import PRESSURE_FLOOR, Floats, Horizon, PipeProfile, Resolved, Table

# A saved level is rounded, so that of a full storage may be a trace above its capacity.
_ROUNDING = 1e-10
_RAMPED = "orders", "generators"


def start_from(result: Result, case: Case, *, step: str | float | timedelta | None = None) -> Case:
    """An intraday case, with the gas in a result's pipes and storages as its initial state.

    The state is that at the case's first time, or the result's last if it does not cover that
    time. A steady result gives its pressures. Orders and generators that have ramps start from
    their quantity in an intraday result. Elements are matched by id. Give `step` if the case will
    be cleared in steps other than its own.

    Raises:
        CaseError: The result has no audited solution, or does not fit the case.
    """
    if not isinstance(result, Result) or not isinstance(case, Case):
        raise TypeError("start_from takes a Result, such as gaslmp.load(path), and then a Case.")
    results, resolved = dispatch_of(result), case.resolve(step)
    if not results.has_prices:
        message = f"The result to start from is {result.status}, so it holds no state."
        raise CaseError(Problem(message, "Start from one that cleared."))
    if not resolved.horizon.intraday:
        raise CaseError(Problem("A steady market has no initial state.", "Give it a series."))
    steps, warnings = _steps_before(resolved.horizon.starts[0], results.resolved.horizon)
    return with_state(case, resolved, results, steps).overlay(Case.from_sheets([], warnings))


def _steps_before(time: datetime, horizon: Horizon) -> tuple[int, list[str]]:
    if not horizon.intraday:
        return 1, []
    if (time.tzinfo is None) != (horizon.starts[0].tzinfo is None):
        message = "Of the case and the result to start from, only one gives its times a zone."
        raise CaseError(Problem(message, "Give the case's times as the result's are given."))
    edges = [*horizon.starts, horizon.starts[-1] + timedelta(seconds=horizon.seconds[-1])]
    if time in edges:
        return edges.index(time), []
    if edges[0] < time < edges[-1]:
        message = f"The case starts at {time:%Y-%m-%d %H:%M}, inside a step of the result."
        raise CaseError(Problem(message, "Start it where one of the result's steps does."))
    return horizon.steps, [
        f"The case starts at {time:%Y-%m-%d %H:%M}, from the state at {edges[-1]:%Y-%m-%d %H:%M}."
    ]


def with_state(case: Case, resolved: Resolved, results: ResultTables, steps: int) -> Case:
    """The case, starting as the result stands after so many steps."""
    tables = case.with_values("nodes", "p_initial", None).to_dict()
    tables["pipe_states"] = [
        {
            "pipe": pipe,
            "position": position,
            f"pressure [{case.units['pressure']}]": case.units.from_si(pressure, "pressure"),
        }
        for pipe, profile in _profiles(resolved, results, steps)
        for position, pressure in zip(profile.position, profile.pressure, strict=True)
    ]
    if results.resolved.gases is not None:
        tables["pipe_mixtures"] = mixture_rows(
            resolved, results, steps, tables.get("pipe_mixtures", [])
        )
    started = Case.from_dict(tables)
    if not results.intraday:
        return started
    before = {name: _ramped_from(resolved, results, steps, name) for name in _RAMPED}
    before["storages"] = _within_limits(resolved["storages"], storage_levels(results, steps))
    for table, values in before.items():
        by_unit: dict[str, dict[str, float]] = defaultdict(dict)
        for id, value in values.items():
            figure, unit = as_stated(case, resolved, (table, id, "initial"), value)
            by_unit[unit][id] = figure
        for unit, figures in by_unit.items():
            started = started.with_values(table, "initial", figures, unit)
    return started


def as_stated(
    case: Case, resolved: Resolved, cell: tuple[str, str, str], value: float
) -> tuple[float, str]:
    """A figure of a clearing as the case would state it in that cell, and its unit."""
    (unit,), _, (size,) = limit_units(resolved, Measures(case.units, True), [cell])
    return float(value / size), unit


def _ramped_from(case: Resolved, results: ResultTables, steps: int, table: str) -> dict[str, Any]:
    """The last quantity of each row that has ramps, from which it can start if it was out."""
    rows, known = case[table], results.resolved[table]
    ramped = set(rows.ids[np.isfinite(np.minimum(rows["ramp_up"], rows["ramp_down"])).any(axis=0)])
    if not (steps and ramped):
        return {}
    quantity = results.outcome.tables[table]["quantity"][steps - 1].tolist()
    last = zip(known.ids, quantity, known["in_service"][steps - 1], strict=True)
    seconds = case.horizon.seconds[0]
    reach = rows["min"] - rows["ramp_up"] * seconds, rows["max"] + rows["ramp_down"] * seconds
    start = dict(zip(rows.ids, np.clip(0.0, *reach)[0].tolist(), strict=True))
    return {id: each if serves else start[id] for id, each, serves in last if id in ramped}


def storage_levels(results: ResultTables, steps: int) -> dict[str, float]:
    """After so many steps. A storage with no initial level starts as it ends."""
    storages, level = results.resolved["storages"], results.outcome.tables["storages"]["level"]
    initial = storages["initial"][0]
    levels = level[steps - 1] if steps else np.where(np.isnan(initial), level[-1], initial)
    return dict(zip(storages.ids, levels.tolist(), strict=True))


def _within_limits(storages: Table, levels: dict[str, float]) -> dict[str, float]:
    within = {}
    for id, least, most in zip(
        storages.ids, storages["level_min"][0], storages["capacity"][0], strict=True
    ):
        if id in levels:
            clipped = float(np.clip(levels[id], least, most))
            within[id] = clipped if abs(clipped - levels[id]) <= _ROUNDING * most else levels[id]
    return within


def _profiles(
    case: Resolved, results: ResultTables, steps: int
) -> Iterator[tuple[str, PipeProfile]]:
    """A pipe of which the result knows nothing keeps the state that the case gives it."""
    pipes, known = case["pipes"], dict(_known_profiles(results, steps))
    problems = []
    for row in pipes.input_order:
        key = pipes.ids[row], pipes["from"][row], pipes["to"][row]
        if key in known:
            yield key[0], known[key]
        elif case.initial_state is not None:
            yield key[0], case.initial_state[row]
        elif not pipes["in_service"][:, row].any():
            yield key[0], _straight(PRESSURE_FLOOR, PRESSURE_FLOOR)
        else:
            message = f"The result to start from has no pressures for pipe {quoted(key[0])}."
            remedy = "Give the case an initial state: it is used for such pipes."
            problems.append(Problem(message, remedy))
    if problems:
        raise CaseError(problems)


def _known_profiles(
    results: ResultTables, steps: int
) -> Iterator[tuple[tuple[str, str, str], PipeProfile]]:
    """Each pipe's pressures, keyed by its id and its two ends, in both directions."""
    pipes, initial = results.resolved["pipes"], results.resolved.initial_state
    serves = np.asarray(pipes["in_service"].any(axis=0))
    for row, (id, start, end) in enumerate(zip(pipes.ids, pipes["from"], pipes["to"], strict=True)):
        if serves[row] and (steps or initial is None):
            profile = _profile(results, row, steps - 1)
        elif initial is not None and (initial[row].pressure > 1.001 * PRESSURE_FLOOR).any():
            profile = initial[row]  # A pipe that stays shut keeps its gas.
        else:
            continue
        yield (id, start, end), profile
        yield (id, end, start), PipeProfile(1 - profile.position[::-1], profile.pressure[::-1])


def _profile(results: ResultTables, pipe: int, step: int) -> PipeProfile:
    if not results.intraday:
        table = results.outcome.tables["pipes"]
        return _straight(table["pressure_from"][0, pipe], table["pressure_to"][0, pipe])
    points = results.outcome.points
    own = slice(*np.searchsorted(points["pipe"], [pipe, pipe + 1]))
    return PipeProfile(points["position"][own], _at_least_floor(points["pressure"][step, own]))


def _straight(start: float, end: float) -> PipeProfile:
    return PipeProfile(np.array([0.0, 1.0]), _at_least_floor(np.array([start, end])))


def _at_least_floor(pressure: Floats) -> Floats:
    """With a margin, so that converting to the case's unit and back cannot take it below."""
    return np.maximum(pressure, PRESSURE_FLOOR * (1 + _ROUNDING))
