"""Times of day, as people type them and as spreadsheets hold them."""

from __future__ import annotations

import re
from datetime import date, datetime, time, timedelta
from typing import Any

DAY, HOUR = timedelta(days=1), timedelta(hours=1)
CLOCK = r"(\d\d?):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*([AP]M)?"

# A column of times that is filled down past midnight goes on into the first days of 1900.
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 31)


def clock_time(cell: Any) -> timedelta | None:
    """The time since midnight, to the second. None if the cell holds no time of day."""
    if isinstance(cell, date) and cell.year == 1900:
        clock = cell.time() if isinstance(cell, datetime) else time()
        return clock_time(datetime.combine(cell, clock) - _SPREADSHEET_DAY_ZERO)
    if isinstance(cell, timedelta):
        return timedelta(seconds=round(cell.total_seconds())) if abs(cell) <= 366 * DAY else None
    if isinstance(cell, time) and not cell.tzinfo:
        return clock_time(cell.isoformat())
    if not isinstance(cell, str) or not (found := re.fullmatch(CLOCK, cell, re.IGNORECASE)):
        return None
    hour, half = int(found[1]), (found[4] or "").upper()
    if hour > (12 if half else 24):
        return None
    hour = hour % 12 + 12 * (half == "PM") if half else hour
    seconds = round(float((found[3] or "0").replace(",", ".")))
    return timedelta(hours=hour, minutes=int(found[2]), seconds=seconds)


def clock_text(since_midnight: timedelta) -> str:
    """Such as 06:00, with seconds only if there are any."""
    minutes, seconds = divmod(int(since_midnight.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds)
