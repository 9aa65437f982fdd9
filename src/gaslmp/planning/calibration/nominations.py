"""The states of the network that were metered, as one case, and where each reading is in it."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from gaslmp.case import Case
from gaslmp.case.contingencies import OF_THE_MARKET
from gaslmp.case.restating import rows_of, side_by_side, with_cells, with_tables, without
from gaslmp.case.unpriced import unpriced
from gaslmp.case.validation.planning_names import unmatched_names
from gaslmp.result.outcome import Outcome
from gaslmp.support.errors import CaseError, Problem, quoted
from gaslmp.tables.resolved import SECONDS_PER_DAY, Floats, Horizon, Indices, Resolved, Table
from gaslmp.tables.states import have_same_settings

_ROOM = 1.5
"""A real network may pass its limits on pressure, so they are widened by this factor."""


class Metered(NamedTuple):
    """The arrays have an entry for each reading, in the order of the resolved `measurements`."""

    case: Resolved
    readings: Table
    step: Indices
    row: Indices
    states: int
    """How many steady states stand side by side in the case; 1 if it is intraday."""

    def modelled(self, outcome: Outcome) -> Floats:
        """What each meter would read in this dispatch."""
        columns = {"nodes": "pressure", "orders": "quantity"}
        places = zip(self.readings["table"], self.step, self.row, strict=True)
        return np.array(
            [outcome.tables[it][columns.get(it, "flow")][step, row] for it, step, row in places]
        )


def metered(case: Case, step: Any) -> Metered:
    """Each scenario and each time is a steady state, unless a series has steps of under a day."""
    if problems := [each for each in unmatched_names(case._input) if each.column == "scenario"]:
        raise CaseError(problems)
    resolved = unpriced(case).resolve(step)
    readings, horizon = resolved["measurements"], resolved.horizon
    if not len(readings):
        remedy = "Add the table measurements, with table, id, column, time, value, unit and sigma."
        raise CaseError(Problem("The case has no measurements.", remedy))
    steps = np.fromiter(_steps(case, resolved), np.intp, len(readings))
    if horizon.intraday and horizon.whole_step < SECONDS_PER_DAY:
        for row in np.flatnonzero(readings["scenario"] != "")[:1]:
            message = "An intraday case is fitted to one run of its series, and not to scenarios."
            raise CaseError(_problem(case, readings, row, message, "Empty the cell.", "scenario"))
        found = Metered(replace(resolved, substep=nan), readings, steps, readings.links["id"], 1)
        return _as_operated(found)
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
    sizes = np.array([len(resolved[table]) for table in readings["table"]])
    rows = readings.links["id"] + sizes * np.array([number[key] for key in keys])
    joint = side_by_side({k: without(v, *OF_THE_MARKET) for k, v in states.items()})
    return _as_operated(Metered(joint, readings, 0 * steps, rows, len(states)))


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
    for table in ("nodes", "pipes"):
        case = with_cells(
            case,
            table,
            p_min=np.maximum(case[table]["p_min"] / _ROOM, case[table]["p_min"].clip(max=1e3)),
            p_max=case[table]["p_max"] * _ROOM,
        )
    (is_read := np.zeros(case["orders"]["min"].shape, bool))[
        found.step[is_order], found.row[is_order]
    ] = True
    case = with_cells(with_cells(case, "orders", p_min=0.0), "orders", is_read, min=0.0, max=inf)
    return found._replace(case=without(case, *OF_THE_MARKET))
