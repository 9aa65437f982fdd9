"""Cells of the series that are linear between their times, restated with a value for each step.

A step takes the line's mean. A limit that holds at a step's end takes the line's value then.
"""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import timedelta
from typing import NoReturn

import numpy as np

from gaslmp.case.schema import TABLES
from gaslmp.support.errors import CaseError, Problem, quoted, suggest
from gaslmp.tables.column import EVERY_ROW
from gaslmp.tables.input import CaseInput
from gaslmp.tables.resolved import RESULT_FORMAT, Floats, Horizon, Indices
from gaslmp.tables.rows import MAX_VARYING_CELLS, Findings
from gaslmp.tables.series import Series, SeriesTarget, numbered
from gaslmp.tables.settings import resolve_settings

SETTING = "linear_series"
_ALL, _NONE = ("all", "yes"), ("none", "no")

Cell = tuple[str, str, str]


def with_lines_in_steps(case: CaseInput, stated: CaseInput, step: float | None) -> CaseInput:
    """`case` is `stated` with times that start their steps. Raises CaseError for a bad line."""
    if not (cells := _linear_cells(case)):
        return case
    if not case.setting("horizon"):
        message = "A linear series needs a horizon: its last time may end a step or start one."
        _refuse(case, message, "State the setting horizon.")
    if set(case.series.times) != set(stated.series.times):
        message = "The times of a linear series are instants, but these are read as ends of steps."
        _refuse(case, message, "Set time_labels to start.")
    with np.errstate(all="ignore"):
        settings = resolve_settings(case["settings"], case.series, step, RESULT_FORMAT, Findings())
    if not (horizon := settings.rows.context.timeline.horizon).intraday:
        return case  # Its times are refused when it is resolved.
    if horizon.steps * len(cells) > MAX_VARYING_CELLS:
        _refuse(case, "The linear series would set too many values.", "Shorten the horizon.")
    held = case.series.where(lambda target: target[:3] not in cells)
    lines = _in_steps(case.series.where(lambda target: target[:3] in cells), horizon)
    restated = replace(case, series=held.followed_by(lines))
    return restated.with_table("settings", case["settings"].without(SETTING))


def _linear_cells(case: CaseInput) -> set[Cell]:
    names = [each.strip() for each in re.split("[,;]", case.setting(SETTING) or "")]
    targets, cells = list(filter(_can_be_linear, case.series.targets)), set[Cell]()
    for name in (each for each in names if each and each.lower() not in _NONE):
        table, *ids, column = name.split(".") if "." in name else ("", name)
        own = {
            target[:3]
            for target in targets
            if name.lower() in _ALL
            or (
                (table.lower(), column.lower()) == target[:3:2] and ".".join(ids) in ("", target.id)
            )
        }
        if not own and name.lower() not in _ALL:
            known = sorted({f"{target.table}.{target.column}" for target in targets})
            remedy = suggest(name, known, otherwise="Write all, or a name such as orders.max.")
            _refuse(case, f"The series has no {quoted(name)} that could be linear.", remedy)
        cells |= own
    for table, _, column in cells:
        ids = {target.id for target in targets if target[:3:2] == (table, column)}
        if EVERY_ROW in ids and len(ids) > 1:
            message = f"The series sets {column} both for every row of {table} and by id."
            _refuse(case, message, "A linear column takes one or the other.")
    return cells


def _can_be_linear(target: SeriesTarget) -> bool:
    """An outage is on or off, and a total holds for a whole period."""
    column = TABLES[target.table][target.column]
    return column.kind == "number" and column.over_step != "start"


def _refuse(case: CaseInput, message: str, remedy: str) -> NoReturn:
    file, row = case["settings"].columns[SETTING].origins[0]
    raise CaseError(Problem(message, remedy, file, row, SETTING))


def _in_steps(series: Series, horizon: Horizon) -> Series:
    """Rows at each cell's first and last time, and at the start of each step between those."""
    zero = horizon.starts[0]
    stated = np.array([(time - zero).total_seconds() for time in series.times])[series.time]
    edges = np.append(0.0, np.cumsum(horizon.seconds))
    cell = numbered(target[:3] for target in series.targets)[1][series.target]
    order, parts = np.lexsort((stated, cell)), []
    for rows in np.split(order, np.flatnonzero(np.diff(cell[order])) + 1):
        times, values, target = stated[rows], series.values[rows], _target(series, rows)
        cuts = np.union1d(times[[0, -1]], edges[(edges > times[0]) & (edges < times[-1])])
        is_at_end = TABLES[target.table][target.column].over_step == "end"
        own = np.interp(cuts[1:], times, values) if is_at_end else _means(cuts, times, values)
        source = rows[np.searchsorted(times, cuts, side="right") - 1]
        parts.append((cuts, np.append(own, values[-1]), source))
    cuts, values, source = map(np.concatenate, zip(*parts, strict=True))
    distinct, time = np.unique(cuts.round(3), return_inverse=True)
    known = dict(zip(edges.round(3).tolist(), horizon.starts, strict=False))
    known |= dict(
        zip(stated.round(3).tolist(), (series.times[k] for k in series.time), strict=True)
    )
    starts = [known.get(each, zero + timedelta(seconds=each)) for each in distinct.tolist()]
    return replace(series.take(source), times=starts, time=time, values=values)


def _target(series: Series, rows: Indices) -> SeriesTarget:
    """That of one cell's rows, which must each have a figure, in one unit."""
    target = series.targets[int(series.target[rows[0]])]
    for is_wrong, fault, remedy in (
        (~np.isfinite(series.values[rows]), "has no figure here", "Give it one."),
        (series.target[rows] != series.target[rows[0]], "changes its unit", "Keep to one unit."),
    ):
        if is_wrong.any():
            owner = quoted(target.id or target.table)
            message = f"The {target.column} of {owner} is linear, but {fault}."
            raise CaseError(
                Problem(message, remedy, *series[rows[is_wrong.argmax()]].origin, "value")
            )
    return target


def _means(cuts: Floats, times: Floats, values: Floats) -> Floats:
    """Of the line through these values, between each cut and the next."""
    if len(cuts) < 2:
        return np.zeros(0)
    points = np.union1d(cuts, times)
    line, first = np.interp(points, times, values), np.searchsorted(points, cuts[:-1])
    low, high = np.minimum(line[1:], line[:-1]), np.maximum(line[1:], line[:-1])
    mean = np.add.reduceat((low + high) / 2 * np.diff(points), first) / np.diff(cuts)
    # A level stretch must stay exactly itself, so that a `min` still equals its `max`.
    return np.clip(mean, np.minimum.reduceat(low, first), np.maximum.reduceat(high, first))
