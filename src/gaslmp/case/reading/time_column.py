"""A column of times, read as a whole: only its cells together show how each one is meant."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from gaslmp.case.reading.clock_times import DAY, HOUR, clock_time
from gaslmp.case.reading.delivery_periods import delivery_periods, may_be_period
from gaslmp.case.reading.times import day_comes_first, parse_time
from gaslmp.case.reading.times_of_day import dated
from gaslmp.support.errors import Problem, Unreadable, quoted
from gaslmp.tables.change import TimeLabel

_MOST_DRIFT = timedelta(seconds=2)
_MINUTE = timedelta(minutes=1)


class TimeColumn:
    """Call it with a cell for its time. `names` says which end of a step that is, if known."""

    def __init__(
        self,
        cells: Sequence[Any],
        gas_day_start: str | None = None,
        *,
        is_set_to_end: bool = False,
        is_headed_as_end: bool = False,
        mends_drift: bool = True,
    ) -> None:
        self.names: TimeLabel = ""
        self.warnings: list[Problem] = []
        self.is_dated = True
        distinct = list(
            dict.fromkeys(c for c in cells if c is not None and isinstance(c, Hashable))
        )
        self._periods = delivery_periods(distinct)
        labels = {
            cell: self._periods[cell].start if cell in self._periods else cell for cell in distinct
        }
        self._day_first = day_comes_first(
            [*labels.values(), *(p.end for p in self._periods.values())]
        )
        are_ends = not self._periods and (is_headed_as_end or _say_hour_ending(distinct))
        # Hours ending are those of the clock, wherever the gas day starts.
        day_start = None if is_headed_as_end else clock_time(gas_day_start)
        undated = dated(list(dict.fromkeys(labels.values())), day_start, are_ends or is_set_to_end)
        self._times = self._parsed(labels, undated.moments if undated else {})
        if mends_drift:
            self._mend_drift()
        if self._periods or (undated and undated.counts_hours):
            self.names = "start"
        elif are_ends:
            lead = interval(list(self._times.values()), HOUR)
            self._times, self.names = {cell: at - lead for cell, at in self._times.items()}, "start"
        elif self._runs_to_24():
            self.names = "likely end"
        if undated:
            self._tell_of_date(undated.counts_hours)
        if len(distinct) == 1 and not self._periods and may_be_period(distinct[0]):
            message = f"The end of {quoted(distinct[0])} is read as an offset from UTC."
            self.warnings.append(Problem(message, "For a period, put spaces around the dash."))

    def __call__(self, cell: Any) -> datetime:
        if isinstance(cell, Hashable) and cell in self._times:
            return self._times[cell]
        period = self._periods.get(cell) if isinstance(cell, str) else None
        return parse_time(period.start if period else cell, self._day_first)

    def end(self, cell: Any) -> datetime | None:
        """When the period that the cell names is over; None if it names none."""
        if not isinstance(cell, str) or (period := self._periods.get(cell)) is None:
            return None
        start, clock = self(cell), clock_time(period.end)
        if clock is None:
            return parse_time(period.end, self._day_first).replace(tzinfo=start.tzinfo)
        return start + ((clock - _since_midnight(start)) % DAY or DAY)

    def _parsed(
        self, labels: Mapping[Any, Any], undated: Mapping[Any, datetime]
    ) -> dict[Any, datetime]:
        times = {}
        for cell, label in labels.items():
            with suppress(Unreadable):  # It is raised again where the cell's row is known.
                times[cell] = undated.get(label) or parse_time(label, self._day_first)
        return times

    def _mend_drift(self) -> None:
        """A spreadsheet that fills a column down can lose a second."""
        whole = {cell: (at + _MINUTE / 2).replace(second=0) for cell, at in self._times.items()}
        drifts = [abs(whole[cell] - at) for cell, at in self._times.items()]
        if any(drifts) and max(drifts) <= _MOST_DRIFT:
            cell = next(cell for cell, at in self._times.items() if at != whole[cell])
            message = f"Times such as {quoted(cell)} are taken to the nearest minute."
            self.warnings.append(Problem(message))
            self._times = whole

    def _runs_to_24(self) -> bool:
        """Only times that end their steps run from one interval after midnight up to 24:00."""
        if len(self._times) < 2 or len({at.tzinfo is None for at in self._times.values()}) > 1:
            return False
        times = sorted(set(self._times.values()))
        says_24 = any(" 24:00" in f" {cell}".replace("T", " ") for cell in self._times)
        return says_24 and len(times) > 1 and _since_midnight(times[0]) == times[1] - times[0]

    def _tell_of_date(self, counts_hours: bool) -> None:
        self.is_dated, first = False, min(self._times.values())
        message = f"The series has no dates, so its first time is {first:%H:%M on %Y-%m-%d}."
        if counts_hours:
            message = f"Hour 1 is taken to start at {first:%H:%M on %Y-%m-%d}."
        self.warnings.append(
            Problem(message, "To choose the day, write times as 2026-01-31 06:00.")
        )


def interval(times: Sequence[datetime], otherwise: timedelta) -> timedelta:
    """How long each of these times lasts. If they are uneven, at most `otherwise`."""
    if len({at.tzinfo is None for at in times}) > 1:
        return otherwise
    gaps = {later - earlier for earlier, later in pairwise(sorted(set(times)))}
    # Clocks that change make a day an hour longer or shorter.
    if gaps and gaps <= {DAY - HOUR, DAY, DAY + HOUR}:
        return DAY
    return gaps.pop() if len(gaps) == 1 else min([otherwise, *gaps])


def _say_hour_ending(distinct: Sequence[Any]) -> bool:
    return bool(distinct) and all(str(cell).upper().startswith("HE") for cell in distinct)


def _since_midnight(moment: datetime) -> timedelta:
    return moment - moment.replace(hour=0, minute=0, second=0)
