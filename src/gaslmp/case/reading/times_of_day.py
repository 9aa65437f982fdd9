"""A series without dates: clock times such as 06:00, or the hours of a day by number."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

NO_DATE = datetime(2000, 1, 1)
"""The day on which such a series starts."""

_DAY, _HOUR = timedelta(days=1), timedelta(hours=1)
# A column of times that is filled down past midnight goes on into the first days of 1900.
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 31)
_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?\s*([AP]M)?", re.IGNORECASE)
_NUMBERED = re.compile(r"(?:HE?|hour)?\s*(\d{1,4})(?:\.0)?", re.IGNORECASE)


class Dated(NamedTuple):
    moments: Mapping[Any, datetime]
    """By cell."""
    reading: str
    """How the times were read, as a sentence for a warning."""


def dated(column: Sequence[Any], gas_day_start: str | None) -> Dated | None:
    """None unless every cell is a clock time, or every cell is an hour's number.

    Words without a digit, such as `Average`, do not count, and get no moment.
    """
    if not all(isinstance(cell, Hashable) for cell in column):
        return None
    distinct = [cell for cell in dict.fromkeys(column) if cell is not None and not _is_word(cell)]
    day_start = _clock_time(gas_day_start)
    hours = {cell: int(found[1]) for cell in distinct if (found := _NUMBERED.fullmatch(str(cell)))}
    clock = {cell: since for cell in distinct if (since := _clock_time(cell)) is not None}
    if hours and len(hours) == len(distinct):
        if min(hours.values()) == 1 == hours[distinct[0]]:
            first = NO_DATE + (day_start or timedelta())
            moments = {cell: first + (hour - 1) * _HOUR for cell, hour in hours.items()}
            return Dated(moments, f"Hour 1 is taken to start at {first:%H:%M on %Y-%m-%d}.")
        is_clock = hours[distinct[0]] == 0 or max(hours.values()) <= 24
        clock = {cell: hour * _HOUR for cell, hour in hours.items() if is_clock}
    if not clock or len(clock) < len(distinct):
        return None
    start = next((since for since in clock.values() if since == day_start), clock[distinct[0]])
    # Times before the start are those after midnight, unless the hours are counted on past 24.
    start = start if max(clock.values()) <= _DAY else min(clock.values())
    moments = {cell: NO_DATE + since + _DAY * (since < start) for cell, since in clock.items()}
    first = min(moments.values())
    return Dated(moments, f"The series has no dates, so it starts at {first:%H:%M on %Y-%m-%d}.")


def _is_word(cell: Any) -> bool:
    return isinstance(cell, str) and not any(map(str.isdigit, cell))


def _clock_time(cell: Any) -> timedelta | None:
    """The time since midnight."""
    if isinstance(cell, date) and cell.year == 1900:
        clock = cell.time() if isinstance(cell, datetime) else time()
        return _clock_time(datetime.combine(cell, clock) - _SPREADSHEET_DAY_ZERO)
    if isinstance(cell, timedelta):
        return timedelta(seconds=round(cell.total_seconds())) if abs(cell) <= 366 * _DAY else None
    if isinstance(cell, time) and not cell.tzinfo:
        return _clock_time(datetime.combine(NO_DATE, cell) - NO_DATE)
    if not isinstance(cell, str) or not (found := _CLOCK.fullmatch(cell)):
        return None
    hour, half = int(found[1]), (found[4] or "").upper()
    if hour > (12 if half else 24):
        return None
    hour = hour % 12 + 12 * (half == "PM") if half else hour
    return timedelta(hours=hour, minutes=int(found[2]), seconds=int(found[3] or 0))
