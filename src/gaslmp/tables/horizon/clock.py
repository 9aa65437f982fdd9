"""The wall clock, as far as the offsets of a series show it."""

from __future__ import annotations

from datetime import datetime, time, timedelta
from itertools import pairwise

import numpy as np

from gaslmp.tables.resolved import SECONDS_PER_DAY, Floats

# When clocks change in most zones, in standard time.
_CHANGE_OVER = time(2)
EARLIER_DAYS = 2
"""`Clock.daily` begins so many days before the first time's date."""


class Clock:
    """Moments are in seconds from the first time of the series."""

    def __init__(self, times: list[datetime]) -> None:
        """`times` are sorted and distinct."""
        self.first = times[0]
        changes = [
            _change(*pair) for pair in pairwise(times) if _offset(pair[0]) != _offset(pair[1])
        ]
        self._spells = [self.first, *changes]
        self._since = np.array([(start - self.first).total_seconds() for start in self._spells])
        self._ahead = np.array([_offset(start) - _offset(self.first) for start in self._spells])

    def times(self, moments: Floats) -> tuple[datetime, ...]:
        """Each with the offset in force then."""
        spells = np.searchsorted(self._since, moments, side="right") - 1
        return tuple(
            self._spells[spell] + timedelta(seconds=float(moment - self._since[spell]))
            for spell, moment in zip(spells, moments, strict=True)
        )

    def daily(self, clock_time: time, until: float) -> Floats:
        """When the clock first reaches that time on each day, from before 0 to past `until`."""
        lead = datetime.combine(self.first.date(), clock_time, self.first.tzinfo) - self.first
        days = np.arange(-EARLIER_DAYS, until // SECONDS_PER_DAY + 4)
        shown = lead.total_seconds() + days * SECONDS_PER_DAY
        # A clock that is put back shows some times twice, and one put forward skips some.
        last_shown = np.maximum.accumulate(self._since[1:] + self._ahead[:-1])
        spell = np.searchsorted(last_shown, shown, side="right")
        earliest = np.where(spell, self._since[spell], -np.inf)
        return np.asarray(np.maximum(shown - self._ahead[spell], earliest))


def _offset(moment: datetime) -> float:
    return (moment.utcoffset() or timedelta()).total_seconds()


def _change(before: datetime, after: datetime) -> datetime:
    """When the clocks changed between two rows, in the new offset: in the last night, if any."""
    standard = after.astimezone(min(before, after, key=_offset).tzinfo)
    night = datetime.combine(standard.date(), _CHANGE_OVER, standard.tzinfo)
    night -= timedelta(days=night > after)
    return night.astimezone(after.tzinfo) if night > before else after
