"""The states of the network that were metered, as one case, and where each reading is in it."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from gaslmp.case import Case
from gaslmp.case.contingencies import OF_THE_MARKET
from gaslmp.case.reading.arguments import parse_step
from gaslmp.case.restating import rows_of, side_by_side, with_cells, with_tables, without
from gaslmp.case.unpriced import unpriced
from gaslmp.case.validation.planning_names import unmatched_names
from gaslmp.case.validation.quality import refuse_gases
from gaslmp.result.outcome import Outcome
from gaslmp.support.errors import CaseError, Problem, quoted
from gaslmp.tables.resolved import SECONDS_PER_DAY, Flags, Floats, Horizon, Indices, Resolved, Table
from gaslmp.tables.states import have_same_settings

_SHORTEST_DAY = timedelta(hours=23)
_ROOM = 1.5
"""A real network may pass its limits, so they are widened by this factor. A set point is not."""
_KEPT_LEAST = 1e3
"""No lower limit is taken below this: so a pressure stays above 0, and a ratio stays as it is."""
_OF_STATIONS = ("p_in_min", ""), ("", "p_out_max")
_WIDENED = {
    "nodes": (("p_min", "p_max"),),
    "pipes": (("p_min", "p_max"),),
    "compressors": (*_OF_STATIONS, ("ratio_min", "ratio_max"), ("", "power_max")),
    "regulators": _OF_STATIONS,
}


class Metered(NamedTuple):
    """The arrays have an entry for each reading, in the order of the resolved `measurements`."""

    case: Resolved
    readings: Table
    step: Indices
    row: Indices
    states: Mapping[str, Resolved]
    """The steady states that stand side by side in the case, by the ending of their ids."""
    state: Indices

    def apart(self) -> Iterator[tuple[Flags, Metered]]:
        """Each steady state alone, and which of the readings are its own."""
        for number, (ending, case) in enumerate(self.states.items()):
            own = self.state == number
            yield own, _together({ending: case}, rows_of(self.readings, own), 0 * self.state[own])

    def modelled(self, outcome: Outcome) -> Floats:
        """What each meter would read in this dispatch."""
        columns = {"nodes": "pressure", "orders": "quantity"}
        places = zip(self.readings["table"], self.step, self.row, strict=True)
        return np.array(
            [outcome.tables[it][columns.get(it, "flow")][step, row] for it, step, row in places]
        )


def step_of(case: Case, step: Any) -> float | None:
    """In seconds. Unless one is asked for, a series of daily nominations has steps of a day."""
    if step is not None:
        return parse_step(step)
    times = sorted(set(case._input.series.times))
    is_daily = times and all(late - early >= _SHORTEST_DAY for early, late in pairwise(times))
    return SECONDS_PER_DAY if is_daily else None


def metered(case: Case, step: Any) -> Metered:
    """Each scenario and each time is a steady state, unless a series has steps of under a day."""
    if problems := [each for each in unmatched_names(case._input) if each.column == "scenario"]:
        raise CaseError(problems)
    refuse_gases(resolved := unpriced(case).resolve(step), "Calibration")
    readings, horizon = resolved["measurements"], resolved.horizon
    if not len(readings):
        remedy = "Add the table measurements, with table, id, column, time, value, unit and sigma."
        raise CaseError(Problem("The case has no measurements.", remedy))
    steps = np.fromiter(_steps(case, resolved), np.intp, len(readings))
    if horizon.intraday and horizon.whole_step < SECONDS_PER_DAY:
        for row in np.flatnonzero(readings["scenario"] != "")[:1]:
            message = "An intraday case is fitted to one run of its series, and not to scenarios."
            raise CaseError(_problem(case, readings, row, message, "Empty the cell.", "scenario"))
        whole = replace(resolved, substep=nan)
        return _as_operated(Metered(whole, readings, steps, readings.links["id"], {}, 0 * steps))
    moments = steps.tolist() if horizon.intraday else readings["time"].tolist()
    keys = list(zip(readings["scenario"], moments, strict=True))
    number = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    scenarios = {
        name: unpriced(case._variant("scenarios", name)).resolve(step) for name, _ in number
    }
    for name in (
        name for name, each in scenarios.items() if not have_same_settings(each, resolved)
    ):
        message = f"Scenario {quoted(name)} changes a setting, and one fit has one gas."
        raise CaseError(Problem(message, "Fit its measurements apart from the others."))
    states = {
        f" in {place + 1}": _steady(scenarios[name], moment if horizon.intraday else 0)
        for (name, moment), place in number.items()
    }
    return _together(states, readings, np.array([number[key] for key in keys]))


def _together(states: Mapping[str, Resolved], readings: Table, state: Indices) -> Metered:
    first = next(iter(states.values()))
    rows = readings.links["id"] + state * np.array([len(first[it]) for it in readings["table"]])
    return _as_operated(Metered(side_by_side(states), readings, 0 * state, rows, states, state))


def _problem(
    case: Case, readings: Table, row: int, message: str, remedy: str, column: str
) -> Problem:
    return Problem(message, remedy, *case._origin("measurements", readings.ids[row]), column)


def _steps(case: Case, resolved: Resolved) -> Iterator[int]:
    """The step that each reading's time lies in, or with `time_labels` at `end`, ends."""
    readings, starts = resolved["measurements"], resolved.horizon.starts
    edges = [
        *starts,
        *(each + timedelta(seconds=resolved.horizon.seconds[-1]) for each in starts[-1:]),
    ]
    find = bisect_left if case._input.setting("time_labels") == "end" else bisect_right
    for row, text in enumerate(readings["time"]):
        if not starts:
            yield 0
            continue
        time = datetime.fromisoformat(text) if text else None
        is_alike = time is not None and (time.tzinfo is None) == (starts[0].tzinfo is None)
        step = find(edges, time) - 1 if time and is_alike else -1
        if not 0 <= step < len(starts):
            message = (
                "The reading has no time."
                if time is None
                else f"{quoted(text)} is not among the times of the series."
            )
            first, last = (edges[end].isoformat(" ", "minutes") for end in (0, -1))
            remedy = f"Give one from {first} to {last}."
            raise CaseError(_problem(case, readings, row, message, remedy, "time"))
        yield step


def _steady(case: Resolved, step: int) -> Resolved:
    tables = {
        name: replace(
            rows, columns={k: v[[step]] if v.ndim > 1 else v for k, v in rows.columns.items()}
        )
        for name, rows in without(case, *OF_THE_MARKET).tables.items()
    }
    day = Horizon((), np.array([SECONDS_PER_DAY]), np.zeros(1, np.intp), np.ones(1))
    steady = replace(case, tables=tables, horizon=day, initial_state=None)
    if not case.horizon.intraday:
        return steady
    # One day says nothing of a total, and leaves a storage free to give or take.
    steady = with_cells(steady, "orders", total_min=0.0, total_max=inf)
    middle = (steady["storages"]["level_min"] + steady["storages"]["capacity"]) / 2
    steady = with_cells(steady, "storages", initial=middle, value=0.0)
    return with_tables(
        steady,
        configuration=rows_of(steady["configuration"], steady["configuration"]["after"][0] == 0),
    )


def _as_operated(found: Metered) -> Metered:
    """Limits say how the network should be run, and where there is a meter, it says how it was."""
    case, is_order = found.case, found.readings["table"] == "orders"
    for table, ranges in _WIDENED.items():
        for least, most in ranges:
            rows = case[table]
            is_range = rows[least] != rows[most] if least and most else True
            wider = {most: rows[most] * _ROOM} if most else {}
            if least:
                wider[least] = np.maximum(rows[least] / _ROOM, rows[least].clip(max=_KEPT_LEAST))
            cells = {name: np.where(is_range, own, rows[name]) for name, own in wider.items()}
            case = with_cells(case, table, **cells)
    (is_read := np.zeros(case["orders"]["min"].shape, bool))[
        found.step[is_order], found.row[is_order]
    ] = True
    case = with_cells(with_cells(case, "orders", p_min=0.0), "orders", is_read, min=0.0, max=inf)
    return found._replace(case=without(case, *OF_THE_MARKET))
