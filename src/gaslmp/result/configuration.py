"""A result's modes, as the table `configuration` of another case."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from gaslmp.case import Case
from gaslmp.case.auxiliary.configuration import MODES
from gaslmp.result.result_tables import ResultTables
from gaslmp.support.errors import CaseError, Problem
from gaslmp.tables.resolved import Floats, Resolved


def with_configuration(case: Case, results: ResultTables, is_held: bool, step: Any = None) -> Case:
    """The case with the result's modes in place of its own configuration. Ids match elements.

    Raises CaseError if the result has no modes, or has some to hold that the case cannot follow.
    """
    if not results.has_prices:
        message = f"The result to take the modes from is {results.outcome.status}, so it has none."
        raise CaseError(Problem(message, "Take them from one that cleared."))
    stated = list(_rows(results))
    rows = [row for column, row in stated if row[column] in case._ids(f"{column}s")]
    if stated and not rows:
        message = "The case has none of the stations and valves of the result to take modes from."
        raise CaseError(Problem(message, "Give a result of the same network."))
    if is_held and (later := {row["after [h]"] for row in rows} - {None}):
        _check_followed(case.resolve(step), np.array(sorted(later)))
    return case._without("configuration").overlay(
        Case.from_dict({"configuration": [row | {"held": is_held} for row in rows]})
    )


def _rows(results: ResultTables) -> Iterator[tuple[str, dict[str, Any]]]:
    """A row for each element's first mode in service, and one for each change of it."""
    hours = _period_hours(results.resolved)
    for column, names in MODES.items():
        rows, table = results.resolved[f"{column}s"], results.outcome.tables[f"{column}s"]
        if not len(rows):
            continue
        # Format 1 names no direction, and the flow shows it unless there is none.
        flow = table["flow"].sum(axis=0) * (table["mode"] == "active")
        ways = table.get("direction", np.select([flow > 0, flow < 0], ["forward", "backward"], ""))
        for place in rows.input_order:
            before: tuple[str, str | None] | None = None
            id = rows.ids[place]
            for step in np.flatnonzero(rows["in_service"][:, place]):
                mode = str(table["mode"][step, place]), str(ways[step, place]) or None
                if mode != before and mode[0] in names:
                    after = float(hours[step]) if before else 0.0
                    key = f"{column} {id}" + f" after {after:g} h" * (after > 0)
                    cells = {"mode": mode[0], "direction": mode[1], "after [h]": after or None}
                    yield column, {"id": key, column: id, **cells}
                    before = mode


def _period_hours(case: Resolved) -> Floats:
    """For each step, how long after the horizon's start its modes were chosen."""
    elapsed = np.cumsum(case.horizon.seconds) - case.horizon.seconds
    return np.asarray(elapsed[np.searchsorted(case.mode_period, case.mode_period)] / 3600)


def _check_followed(case: Resolved, changes: Floats) -> None:
    within = changes[changes < case.horizon.seconds.sum() / 3600]
    if len(missed := np.setdiff1d(within.round(6), _period_hours(case).round(6))):
        message = f"The modes to hold change after {missed[0]:g} h, when those of the case cannot."
        raise CaseError(Problem(message, "Give the case the result's mode_interval and step."))
