"""Orders that follow a profile, restated as rows of the series.

Such an order's `min` and `max` are means over the day. Each is multiplied by the profile's factor,
after the profile has been scaled to a mean of 1.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from math import isinf
from typing import NamedTuple

import numpy as np

from gaslmp.case.changing import changed, stated_cell
from gaslmp.case.reading.clock_times import DAY, HOUR, clock_time
from gaslmp.case.reading.time_column import TimeColumn, interval
from gaslmp.case.reading.times_of_day import NO_DATE
from gaslmp.case.schema import TABLES
from gaslmp.case.time_labels import duration
from gaslmp.support.errors import CaseError, Problem, Unreadable, quoted, suggest
from gaslmp.tables.change import Change
from gaslmp.tables.horizon.clock import Clock
from gaslmp.tables.input import CaseInput, InputTable
from gaslmp.tables.merging import expanded
from gaslmp.tables.series import Series

PROFILED = tuple(name for name, columns in TABLES.items() if {"profile", "max"} <= columns.keys())
_MOST_CHANGES = 2_000_000


class Shape(NamedTuple):
    starts: list[timedelta]
    """Rising, each counted from midnight."""
    factors: list[float]
    first: timedelta
    """The start that the user listed first."""

    def at(self, time: datetime) -> float:
        clock = timedelta(hours=time.hour, minutes=time.minute, seconds=time.second)
        return self.factors[bisect_right(self.starts, clock) - 1]


def with_profiles_applied(case: CaseInput, stated: CaseInput) -> CaseInput:
    """`case` is `stated` with times that start their steps. Raises CaseError for a bad profile."""
    tables = {name: expanded(TABLES[name], case[name]) for name in PROFILED}
    tables = {name: rows for name, rows in tables.items() if _named_profiles(rows)}
    if not tables:
        return case
    shapes = _shapes(stated)
    _check_names(tables, shapes)
    used = {
        name: shapes[name] for rows in tables.values() for name in _named_profiles(rows).values()
    }
    clock, length = _horizon(case, next(iter(used.values())))
    count = sum(
        len(used[name].starts)
        for rows in tables.values()
        for name in _named_profiles(rows).values()
    )
    if 2 * count * (length / DAY) > _MOST_CHANGES:
        message = f"The profiles would set more than {_MOST_CHANGES:,} values."
        raise CaseError(
            Problem(message, "Shorten the horizon.", case["profiles"].keys.origins[0].file)
        )
    edges = {name: _edges(shape, clock, length) for name, shape in used.items()}
    for table, rows in tables.items():
        case = case.with_table(table, rows.without("profile"))
    series = [
        change
        for table, rows in tables.items()
        for id, name in _named_profiles(rows).items()
        for change in _spread(case, (table, id), used[name], edges[name])
    ]
    origin = case["profiles"].keys.origins[0]
    case = changed(case, [Change(None, "settings", "", "horizon", length / HOUR, "h", origin)])
    return replace(case, series=case.series.under(Series.of(series).without_repeats()))


def _named_profiles(rows: InputTable) -> dict[str, str]:
    """By id, for the rows that name one."""
    if (cells := rows.columns.get("profile")) is None:
        return {}
    return dict(zip(rows.keys.ids[cells.filled], cells.values[cells.filled], strict=True))


def _check_names(tables: Mapping[str, InputTable], shapes: Mapping[str, Shape]) -> None:
    problems = [
        Problem(
            f"There is no profile {quoted(name)}.",
            suggest(name, shapes, "Add it to the table profiles."),
            **rows.columns["profile"].origins[rows.keys.index[id]]._asdict(),
            column="profile",
        )
        for rows in tables.values()
        for id, name in _named_profiles(rows).items()
        if name not in shapes
    ]
    if problems:
        raise CaseError(problems)


def _shapes(stated: CaseInput) -> dict[str, Shape]:
    table = stated["profiles"]
    if not len(table):
        return {}
    cells = table.columns.get("factor")
    is_sound = np.zeros(len(table), bool) if cells is None else np.isfinite(cells.values)
    is_sound &= table.columns["profile"].filled & table.columns["time"].filled
    for origin in table.keys.origins[~is_sound]:
        raise CaseError(
            Problem("The row lacks a profile, a time or a factor.", "Fill it.", *origin)
        )
    names = table.columns["profile"].values
    return {
        name: _shape(name, table.take(np.flatnonzero(names == name)), stated)
        for name in dict.fromkeys(names)
    }


def _shape(name: str, rows: InputTable, stated: CaseInput) -> Shape:
    labels, file = rows.columns["time"].values.tolist(), rows.keys.origins[0].file
    column = TimeColumn(labels, stated.setting("gas_day_start"))
    if not column.names and stated.setting("time_labels") == "end":
        message = f"time_labels is end, so it is not clear what the times of {quoted(name)} name."
        raise CaseError(Problem(message, "Write each as a period, such as 06:00-07:00.", file))
    times = []
    for label, origin in zip(labels, rows.keys.origins, strict=True):
        try:
            times.append(column(label).replace(tzinfo=None))
        except Unreadable:
            message = f"{quoted(label)} is not a time of day."
            problem = Problem(message, "Write it as 06:00.", origin.file, origin.row, "time")
            raise CaseError(problem) from None
    lead = interval(times, HOUR) * (column.names == "likely end")
    starts = [(time - lead - NO_DATE) % DAY for time in times]
    if max(times) - min(times) >= DAY or len(set(starts)) < len(starts):
        remedy = "Give each time of day once. Put what changes from day to day in the series."
        raise CaseError(Problem(f"Profile {quoted(name)} is longer than a day.", remedy, file))
    order = np.argsort(np.array(starts))
    rising, factors = [starts[at] for at in order], rows.columns["factor"].values[order]
    mean = float(factors @ np.diff([each / DAY for each in (*rising, rising[0] + DAY)]))
    if not 0 < mean < np.inf:
        raise CaseError(Problem(f"Profile {quoted(name)} has no flow.", "Raise a factor.", file))
    return Shape(rising, (factors / mean).tolist(), starts[0])


def _horizon(case: CaseInput, shape: Shape) -> tuple[Clock, timedelta]:
    """That of the series. Without one it is a day, from the start of the gas day or the profile."""
    if len({time.tzinfo is None for time in case.series.times}) > 1:
        remedy = "Give every time its offset, or none."
        raise CaseError(
            Problem("Some times have a zone and some do not.", remedy, case.series[0].origin.file)
        )
    dawn = clock_time(case.setting("gas_day_start"))
    times = sorted(set(case.series.times)) or [NO_DATE + (shape.first if dawn is None else dawn)]
    implied = times[-1] - times[0] + (times[-1] - times[-2]) if len(times) > 1 else DAY
    return Clock(times), duration(case, "horizon") or implied


def _edges(shape: Shape, clock: Clock, length: timedelta) -> Sequence[datetime]:
    """The horizon's start, and each later time at which the factor changes."""
    seconds = length.total_seconds()
    moments = np.concatenate([clock.daily((NO_DATE + at).time(), seconds) for at in shape.starts])
    return clock.times(np.union1d(0.0, moments[(moments > 0) & (moments < seconds)]))


def _spread(
    case: CaseInput, row: tuple[str, str], shape: Shape, edges: Sequence[datetime]
) -> Iterator[Change]:
    for column in ("min", "max"):
        mean, own_times = stated_cell(case, *row, column)
        if column == "min" and not own_times and mean(None).value is None:
            continue
        for time in sorted({*edges, *own_times}):
            change = mean(time)
            is_finite = change.value is not None and not isinf(change.value)
            yield change._replace(value=change.value * shape.at(time)) if is_finite else change
