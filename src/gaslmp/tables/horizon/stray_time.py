"""The row of a series whose date is probably mistyped."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime

import numpy as np

from gaslmp.support.errors import Problem
from gaslmp.tables.change import Change
from gaslmp.tables.resolved import SECONDS_PER_DAY

# The least gap, in days, that a wrong month or a wrong year leaves.
WRONG_MONTH, WRONG_YEAR = 27, 300


def stray_time(series: Iterable[Change], times: list[datetime], days: int) -> Problem | None:
    """The time beyond a gap of so many days that dwarfs the others, on the side with fewer."""
    gaps = np.diff([(moment - times[0]).total_seconds() for moment in times]) / SECONDS_PER_DAY
    if gaps.max(initial=0.0) < days:
        return None
    widest = int(gaps.argmax())
    if len(gaps) > 1 and gaps[widest] < 10 * np.median(np.delete(gaps, widest)):
        return None
    is_early = 2 * (widest + 1) < len(times)
    stray, nearest = times[widest + (not is_early)], times[widest + is_early]
    message = (
        f"{stray:%Y-%m-%d %H:%M} is {gaps[widest]:,.0f} days "
        f"{'before the next' if is_early else 'after the previous'} time, {nearest:%Y-%m-%d %H:%M}."
    )
    remedy = f"Check its {'year' if gaps[widest] >= WRONG_YEAR else 'month'}."
    origin = next(row.origin for row in series if row.key == stray)
    return Problem(message, remedy, *origin, "time")
