"""A horizon cut into steps, none of which spans two gas days."""

from __future__ import annotations

from datetime import datetime, time, timedelta
from math import ceil

import numpy as np

from gaslmp.tables.horizon.clock import EARLIER_DAYS, Clock
from gaslmp.tables.resolved import SECONDS_PER_DAY, Floats, Horizon

# In seconds. A step that divides the day but for rounding must leave no sliver.
SHORTEST_STEP = 1.0


def cut_steps(
    times: list[datetime], step: float, length: float, day_start: str
) -> tuple[Floats, Horizon]:
    """Each step's start in seconds from the first time, and the horizon of those steps."""
    clock = Clock(times)
    dawns = clock.daily(time.fromisoformat(day_start) if day_start else times[0].time(), length)
    whole = _whole_steps(clock, step, length)
    next_dawn = dawns[np.searchsorted(dawns, whole - SHORTEST_STEP, side="right")]
    whole = np.where((next_dawn - whole < SHORTEST_STEP) & (whole > 0), next_dawn, whole)
    whole = whole[whole < length]
    starts = np.union1d(whole, dawns[(dawns > 0) & (dawns <= length - SHORTEST_STEP)])
    seconds = np.diff(starts, append=length)
    days, day = np.unique(np.searchsorted(dawns, starts, side="right") - 1, return_inverse=True)
    share = np.bincount(day, weights=seconds) / np.diff(dawns)[days]
    first_parts = tuple(np.searchsorted(starts, whole).tolist())
    first_day = times[0].date() + timedelta(days=int(days[0]) - EARLIER_DAYS)
    steps = min(step, length), first_parts, first_day
    return starts, Horizon(clock.times(starts), seconds, day, share, *steps)


def _whole_steps(clock: Clock, step: float, length: float) -> Floats:
    """Steps of whole days keep to the wall clock, as gas days do."""
    if step % SECONDS_PER_DAY:
        return np.arange(ceil(length / step - 1e-9), dtype=np.float64) * step
    days = clock.daily(clock.first.time(), length)
    return np.append(0.0, days[(days > 0) & (days < length)])[:: round(step / SECONDS_PER_DAY)]
