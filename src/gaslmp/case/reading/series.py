"""The table `series`, read a run of cells at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from gaslmp.case.reading.changes import changes_in, repeated, runs_of, without_values
from gaslmp.case.reading.headers import SheetReader
from gaslmp.case.reading.long_tables import CellRun, at_cell, given
from gaslmp.case.reading.numbers import plain_numbers
from gaslmp.case.reading.time_column import TimeColumn
from gaslmp.support.errors import CaseError, Problem
from gaslmp.tables.change import Origin
from gaslmp.tables.input import CaseInput
from gaslmp.tables.resolved import Floats, Indices
from gaslmp.tables.series import NO_SERIES, Series, SeriesTarget, numbered

Part = tuple[SeriesTarget, Indices, Floats]
"""A target, the rows of the sheet that set it, and their values."""


def parse_series(
    reader: SheetReader, others: CaseInput, mends_drift: bool
) -> tuple[Series, timedelta | None]:
    """Its changes, and its length if its periods give another than its times would."""
    labels, runs = runs_of(reader, others)
    times = TimeColumn(
        labels,
        others.setting("gas_day_start"),
        is_set_to_end=others.setting("time_labels") == "end",
        is_headed_as_end=reader.sheet.times_are_ends,
        mends_drift=mends_drift,
    )
    for warning in times.warnings:
        reader.warn(warning)
    _warn_of_empty_ends(reader, without_values(reader, labels, runs, times))
    moments, time = _times(reader, labels, runs, times)
    parts = [part for run in runs for part in _parts(reader, run, time)]
    if not parts:
        return NO_SERIES, None
    targets, target = numbered(each._replace(names=times.names) for each, _, _ in parts)
    target = np.repeat(target, [len(rows) for _, rows, _ in parts])
    row, values = (np.concatenate([part[k] for part in parts]) for k in (1, 2))
    series = Series(moments, targets, reader.origins, time[row], target, row, values)
    series = _without_repeats(reader, series.take(np.argsort(row, kind="stable")))
    return series, None if reader.faults else _length(reader, labels, runs, times)


def _times(
    reader: SheetReader, labels: Sequence[Any], runs: Sequence[CellRun], times: TimeColumn
) -> tuple[list[datetime], Indices]:
    """The distinct times, and each row's place among them: −1 if it has no value or no time."""
    is_filled, time = np.zeros(len(labels), dtype=bool), np.full(len(labels), -1)
    for run in runs:
        is_filled[_places(run)] = True
    places: dict[tuple[datetime, Any], int] = {}
    for row in np.flatnonzero(is_filled).tolist():
        try:
            with at_cell(reader.origins[row], "time"):
                moment = times(given({"time": labels[row]}, "time"))
            time[row] = places.setdefault((moment, moment.utcoffset()), len(places))
        except CaseError as error:
            reader.faults += error.problems
    return [moment for moment, _ in places], time


def _places(run: CellRun) -> Indices:
    rows = run.rows
    return np.arange(len(rows)) if isinstance(rows, range) else np.array(rows, dtype=np.intp)


def _parts(reader: SheetReader, run: CellRun, time: Indices) -> Iterator[Part]:
    """Plain numbers are read together. Any other cell is read alone, and so has its own error."""
    rows = _places(run)
    is_timed, numbers = time[rows] >= 0, plain_numbers(run.values, reader.mark)
    if numbers is not None:
        with suppress(CaseError):
            sample = changes_in(reader, None, {**run.target, "value": 1.0}, Origin(reader.file))
            if not any(isinstance(each.value, bool) for each in sample):
                yield from (
                    (SeriesTarget.of(each), rows[is_timed], numbers[is_timed]) for each in sample
                )
                return
    alike: dict[str, list[int]] = {}
    for place in np.flatnonzero(is_timed).tolist():
        alike.setdefault(repr(run.values[place]), []).append(place)
    for places in alike.values():
        row, origins = {**run.target, "value": run.values[places[0]]}, reader.origins
        try:
            changes = changes_in(reader, None, row, origins[rows[places[0]]])
        except CaseError as error:
            lines = (origins[each].row for each in rows[places].tolist())
            reader.faults += (replace(each, row=line) for line in lines for each in error.problems)
            continue
        for change in changes:
            value = np.nan if change.value is None else change.value
            yield SeriesTarget.of(change), rows[places], np.full(len(places), value, dtype=float)


def _without_repeats(reader: SheetReader, series: Series) -> Series:
    """Each row that sets a cell a second time is a fault."""
    cell = series.cells(lambda each: each[:3])
    _, first, which = np.unique(cell, return_index=True, return_inverse=True)
    for row in np.flatnonzero(first[which] != np.arange(len(cell))).tolist():
        reader.faults.append(repeated(series[row], series[first[which[row]]], "time"))
    return series if len(first) == len(cell) else series.take(np.sort(first))


def _warn_of_empty_ends(reader: SheetReader, empty: Sequence[Origin]) -> None:
    """The first time and the last two set the horizon, but only if their rows have a value."""
    if ends := [each for each in (*reader.origins[:1], *reader.origins[-2:]) if each in empty]:
        message = (
            "This row has a time but no value, so it does not count towards the horizon, which "
            "follows from the rows that have one."
        )
        remedy = "To clear all these times, put a value in the first row and in the last two."
        reader.warn(Problem(message, remedy, row=ends[0].row))


def _length(
    reader: SheetReader, labels: Sequence[Any], runs: Sequence[CellRun], times: TimeColumn
) -> timedelta | None:
    """Also warns of a period after which nothing says what its cell holds."""
    ends: dict[tuple[Any, ...], tuple[datetime, Origin]] = {}
    for row, cell in _cells_by_row(runs):
        origin = reader.origins[row]
        try:
            with at_cell(origin, "time"):
                if (end := times.end(labels[row])) is None:
                    return None
        except CaseError as error:
            reader.faults += error.problems
            return None
        ends[times(labels[row]), *cell] = end, origin
    if not ends:
        return None
    starts, last = sorted({key[0] for key in ends}), max(end for end, _ in ends.values())
    for (_, *cell_name), (end, origin) in ends.items():
        if end != last and (end, *cell_name) not in ends:
            message = f"No row follows this period at {end:%H:%M}, so its value holds on."
            reader.warn(Problem(message, "Add a row for the time after it.", row=origin.row))
            break
    is_implied = len(starts) > 1 and last - starts[-1] == starts[-1] - starts[-2]
    return None if is_implied else last - starts[0]


def _cells_by_row(runs: Sequence[CellRun]) -> list[tuple[int, tuple[str, ...]]]:
    """Each row that has a value, with the cell that it sets. A wide row counts as one cell."""
    if "header" in runs[0].target:
        return [(row, ()) for row in np.unique(np.concatenate(list(map(_places, runs)))).tolist()]
    names = (tuple(str(run.target[key]) for key in ("table", "id", "column")) for run in runs)
    return sorted((row, name) for run, name in zip(runs, names, strict=True) for row in run.rows)
