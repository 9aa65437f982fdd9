"""The headers that a series' times may have, in one column or as a date and an hour."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any

from gaslmp.case.reading import cells
from gaslmp.case.reading.clock_times import clock_text, clock_time
from gaslmp.case.reading.headers import header_name
from gaslmp.case.reading.sheet import Sheet
from gaslmp.case.reading.time_column import TimeColumn
from gaslmp.case.reading.times_of_day import NUMBERED
from gaslmp.support.errors import Problem, Unreadable

_DATES = ("date", "day", "delivery_date", "delivery_day", "gas_day")
_ENDS = ("hour_ending", "he", "interval_ending", "period_ending", "end_time")
TIME_HEADERS = (
    *("time", "hour", "datetime", "timestamp", "period", "delivery_period", "interval", "mtu"),
    *("hour_beginning", "hour_starting", "start_time", *_ENDS, *_DATES),
)
_ONE_COLUMN = "Write each date and time in one cell, as 2026-01-31 06:00."


def with_one_time_column(sheet: Sheet, faults: list[Problem]) -> Sheet:
    """The series with its times under the header `time`."""
    names = [header_name(header, TIME_HEADERS) for header in sheet.headers]
    places = sorted(
        (at for at, name in enumerate(names) if name), key=lambda at: names[at] in _DATES
    )
    if not places:
        return sheet
    first, headers = places[0], list(sheet.headers)
    headers[first] = "time"
    sheet = replace(sheet, headers=headers, times_are_ends=names[first] in _ENDS)
    if len(places) != 2 or names[first] in _DATES or names[places[1]] not in _DATES:
        return sheet
    rows = [[*row, *[None] * (len(headers) - len(row))] for row in sheet.rows]
    days, hours = ([cells.cleaned(row[at]) for row in rows] for at in places[::-1])
    times = [
        _joined(day, hour, _counts_from_1(hours)) for day, hour in zip(days, hours, strict=True)
    ]
    if _wrap_within_a_date(days, times):
        message = "Its hours start again within one date, so it is not clear which day each is on."
        faults.append(Problem(message, _ONE_COLUMN, sheet.file or sheet.table))
    for row, time in zip(rows, times, strict=True):
        row[first] = time
        del row[places[1]]
    del headers[places[1]]
    return replace(sheet, headers=headers, rows=rows)


def _counts_from_1(hours: Sequence[Any]) -> bool:
    return not any(str(hour) in ("0", "0.0", "00") for hour in hours[:100])


def _joined(day: Any, hour: Any, counts_from_1: bool) -> Any:
    if day is None or hour is None:
        return None if day is hour else f"{day or ''} {hour or ''} ?".strip()
    day = f"{day:%Y-%m-%d}" if isinstance(day, date) else day
    if numbered := NUMBERED.fullmatch(str(hour)):
        start = int(numbered[1]) - counts_from_1
        return f"{day} {start:02}:00 - {start + 1:02}:00"
    clock = clock_time(hour)
    return f"{day} {hour if clock is None else clock_text(clock)}"


def _wrap_within_a_date(days: Sequence[Any], times: Sequence[Any]) -> bool:
    """The date of a gas day stays the same past midnight, and a calendar's does not."""
    column = TimeColumn(times)
    firsts: dict[str, Any] = {}
    for day, time in zip(days, times, strict=True):
        with suppress(Unreadable):
            if (moment := column(time).replace(tzinfo=None)) < firsts.setdefault(str(day), moment):
                return True
    return False
