"""A series without dates: clock times such as 06:00, or the hours of a day by number."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from gaslmp.case.reading.clock_times import DAY, HOUR, clock_time

NO_DATE = datetime(2000, 1, 1)
"""The day on which such a series starts."""

NUMBERED = re.compile(r"(?:HE?|hour)?\s*(\d{1,4})(?:\.0)?", re.IGNORECASE)


class Dated(NamedTuple):
    moments: Mapping[Any, datetime]
    """By cell."""
    counts_hours: bool = False
    """Whether the cells number the hours from 1. Their moments are then the hours' starts."""


def dated(distinct: Sequence[Any], day_start: timedelta | None, are_ends: bool) -> Dated | None:
    """None unless every cell is a clock time, or every cell is an hour's number.

    Words without a digit, such as `Average`, do not count, and get no moment.
    """
    distinct = [cell for cell in distinct if not _is_word(cell)]
    hours = {cell: int(found[1]) for cell in distinct if (found := NUMBERED.fullmatch(str(cell)))}
    clock = {cell: since for cell in distinct if (since := clock_time(cell)) is not None}
    if hours and len(hours) == len(distinct):
        if min(hours.values()) == 1 == hours[distinct[0]]:
            first = NO_DATE + (day_start or timedelta())
            return Dated({cell: first + (hour - 1) * HOUR for cell, hour in hours.items()}, True)
        is_clock = hours[distinct[0]] == 0 or max(hours.values()) <= 24
        clock = {cell: hour * HOUR for cell, hour in hours.items() if is_clock}
    if not clock or len(clock) < len(distinct):
        return None
    starts_day = day_start is not None and day_start in clock.values() and not are_ends
    start = day_start if day_start is not None and starts_day else clock[distinct[0]]
    # Times before the start are those after midnight, unless the hours are counted on past 24.
    start = start if max(clock.values()) <= DAY else min(clock.values())
    return Dated({cell: NO_DATE + since + DAY * (since < start) for cell, since in clock.items()})


def _is_word(cell: Any) -> bool:
    return isinstance(cell, str) and not any(map(str.isdigit, cell))
