"""Times in ISO 8601 or as spreadsheets write them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta, timezone
from typing import Any

from gaslmp.case.reading.clock_times import CLOCK, DAY, clock_time
from gaslmp.support.errors import Unreadable, quoted

_ISO = "Write it as 2026-01-31 06:00, with its offset (+01:00) if clocks change."
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WITH_CLOCK = re.compile(
    rf"(?P<date>.+?)(?:(?:,?\s+|T)(?P<clock>{CLOCK})\s*(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE,
)
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_DAY_THEN_NAME = re.compile(r"(?P<day>\d\d?)[-. ]+(?P<name>[a-z]{3,9})[-., ]+(?P<year>\d{4}|\d\d)")
_NAME_THEN_DAY = re.compile(r"(?P<name>[a-z]{3,9})[. ]+(?P<day>\d\d?),? +(?P<year>\d{4})")


def day_comes_first(cells: Iterable[Any]) -> bool | None:
    """Whether a column writes 31/01 and not 01/31; None if its dates do not settle that."""
    orders = set()
    for text in {cell for cell in cells if isinstance(cell, str)}:
        if match := _YEAR_LAST.match(text):
            if int(match[1]) > 12 or (match[2] == "." and int(match[3]) <= 12):
                orders.add(True)
            elif int(match[3]) > 12:
                orders.add(False)
    return orders.pop() if len(orders) == 1 else None


def parse_time(cell: Any, day_first: bool | None = None) -> datetime:
    """To the second, and with a fixed offset if it has a zone."""
    if _SERIAL.fullmatch(str(cell)):
        message = f"{quoted(cell)} is a spreadsheet's count of days, and may have been rounded."
        raise Unreadable(message, "Format the column as a date and time.")
    try:
        moment = _from_text(cell, day_first) if isinstance(cell, str) else _from_object(cell)
        offset = moment.utcoffset()
        # Spreadsheets hold times as fractions of a day, which miss the second by a little.
        clock = datetime.combine(moment.date(), moment.time()) + timedelta(seconds=0.5)
        if not 1900 < clock.year < 3000:
            raise ValueError(cell)
    except Unreadable:
        raise
    except (ValueError, OverflowError):
        raise Unreadable(f"{quoted(cell)} is not a date and time.", _ISO) from None
    return clock.replace(microsecond=0, fold=0, tzinfo=None if offset is None else timezone(offset))


def _from_object(cell: Any) -> datetime:
    if isinstance(cell, datetime):
        return cell
    if isinstance(cell, date):
        return datetime(cell.year, cell.month, cell.day)
    if isinstance(start := getattr(cell, "start_time", None), datetime):  # A pandas Period
        return start
    raise ValueError(cell)


def _from_text(text: str, day_first: bool | None) -> datetime:
    text = " ".join(text[:100].split())
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        match = _WITH_CLOCK.fullmatch(text)
    if not match or (clock := clock_time(match["clock"] or "00:00")) is None or clock > DAY:
        raise ValueError(text)
    zone = (match["zone"] or "").upper()
    offset = "Z" if zone in ("UTC", "GMT") else zone
    return (
        datetime.fromisoformat(f"{_date(match['date'].lower(), day_first)}T00:00{offset}") + clock
    )


def _date(text: str, day_first: bool | None) -> date:
    if match := _YEAR_FIRST.fullmatch(text):
        return date(int(match[1]), int(match[2]), int(match[3]))
    if match := _DAY_THEN_NAME.fullmatch(text) or _NAME_THEN_DAY.fullmatch(text):
        return date(_year(match["year"]), _MONTHS.index(match["name"][:3]) + 1, int(match["day"]))
    if not (match := _YEAR_LAST.fullmatch(text)):
        raise ValueError(text)
    first, second = int(match[1]), int(match[3])
    if day_first is None and first != second:
        message = f"{quoted(text)} is ambiguous: the dates do not show if day or month is first."
        raise Unreadable(message, _ISO)
    day, month = (first, second) if day_first else (second, first)
    return date(_year(match[4]), month, day)


def _year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) == 2 else 0)
