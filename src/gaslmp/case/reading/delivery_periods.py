"""Times written as periods, such as 2026-01-15 06:00-07:00."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from datetime import timedelta
from itertools import pairwise
from typing import Any, NamedTuple

from gaslmp.case.reading.clock_times import CLOCK, HOUR, clock_time

_PERIOD = re.compile(
    rf"(?P<start>(?P<date>.+[\sT])?(?P<clock>{CLOCK}))(?P<dash>\s*(?:[-–—]|to)\s*)"
    rf"(?P<end>(?:.+[\sT])?{CLOCK})",
    re.IGNORECASE,
)
_HOURS = re.compile(r"(\d\d?)\s*[-–—]\s*(\d\d?)")
_LONGEST, _GREATEST_OFFSET = 100, 12 * HOUR


class Period(NamedTuple):
    start: str
    end: str
    """A time of day, or a date and time."""


def delivery_periods(distinct: Sequence[Any]) -> Mapping[Any, Period]:
    """By cell. None is a period if what follows the dashes is an offset from UTC throughout."""
    texts = {cell: _HOURS.fullmatch(cell) for cell in distinct if isinstance(cell, str)}
    spelt = {
        cell: hours.expand(r"\1:00 - \2:00") if hours else cell for cell, hours in texts.items()
    }
    found = {
        cell: match for cell, text in spelt.items() if (match := _PERIOD.fullmatch(text[:_LONGEST]))
    }
    if _are_offsets(list(found.values())):
        return {}
    return {cell: Period(match["start"].strip(), match["end"]) for cell, match in found.items()}


def _are_offsets(matches: Sequence[re.Match[str]]) -> bool:
    """An offset stays the same, or moves by an hour, while a period ends as the next one starts."""
    ends = [clock_time(each["end"]) or timedelta.max for each in matches]
    if not all(each["date"] and each["dash"].strip() == "-" for each in matches):
        return False
    if any(each["dash"].endswith(" ") for each in matches) or not ends:
        return False
    is_chain = all(
        one["end"] == other["clock"].strip().zfill(5) for one, other in pairwise(matches)
    )
    spread = max(ends) - min(ends)
    return max(ends) <= _GREATEST_OFFSET and (not spread or (spread == HOUR and not is_chain))


def may_be_period(cell: Any) -> bool:
    """Whether a lone time with an offset could as well be a period within its day."""
    match = (
        _PERIOD.fullmatch(cell[:_LONGEST]) if isinstance(cell, str) and "T" not in cell else None
    )
    return bool(match and len(match["clock"]) == 5 and match["clock"] < match["end"])
