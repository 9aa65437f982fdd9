"""A series whose times end their steps, restated with the times at which those steps start."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from gaslmp.case.reading.clock_times import DAY, HOUR, clock_time
from gaslmp.case.reading.time_column import interval
from gaslmp.support.errors import Problem
from gaslmp.tables.input import CaseInput
from gaslmp.tables.series import NO_SERIES, numbered
from gaslmp.tables.units import Basis, parse_unit


def with_start_times(stated: CaseInput) -> CaseInput:
    """The case with times that all start their steps. One that has such times is returned."""
    setting = stated.setting("time_labels")
    series = stated.series
    if not series or (setting != "end" and not any(each.names for each in series.targets)):
        return stated
    ends = {"end": ("", "likely end"), "start": (), None: ("likely end",)}[setting]
    files, file = numbered(origin.file for origin in series.origins)
    file, step = file[series.origin], duration(stated, "step") or HOUR
    lead = [interval(series.take(np.flatnonzero(file == k)).times, step) for k in range(len(files))]
    label, restated = numbered(each.names for each in series.targets)[1][series.target], NO_SERIES
    for run in np.split(np.arange(len(series)), np.flatnonzero(np.diff(label)) + 1):
        rows = series.take(run)
        if rows.targets[0].names in ends:
            pairs, time = np.unique(rows.time * len(files) + file[run], return_inverse=True)
            times = [rows.times[k // len(files)] - lead[k % len(files)] for k in pairs.tolist()]
            rows = replace(rows, times=times, time=time)
        restated = restated.under(rows.retargeted(lambda each: each._replace(names="")))
    if setting == "end":
        stated = stated.with_table("settings", stated["settings"].without("time_labels"))
    return replace(stated, series=restated.without_repeats())


def duration(stated: CaseInput, setting: str) -> timedelta | None:
    """A setting that is a length of time. None if it is empty, or is to be refused."""
    with suppress(OverflowError):
        if (value := stated.setting(setting) or 0.0) > 0:
            unit = parse_unit(stated["settings"].columns[setting].units[0], "duration")
            return timedelta(seconds=unit.to_si(float(value), Basis()))
    return None


def doubts_about_labels(stated: CaseInput) -> list[Problem]:
    """A warning where the times suggest that they end their steps, and no setting says."""
    if stated.setting("time_labels") or not stated.series:
        return []
    if likely := stated.series.where(lambda target: target.names == "likely end"):
        message = "Its times run up to 24:00, so each is taken as the end of its step."
        remedy = "Set time_labels to end, or to start if they are the steps' starts."
        return [Problem(message, remedy, likely[0].origin.file)]
    rows = stated.series.where(lambda target: not target.names)
    dawns = {timedelta(), clock_time(stated.setting("gas_day_start")) or timedelta()}
    times = sorted({time.replace(tzinfo=None) for time in rows.times})
    if not any(_end_whole_days(times, dawn) for dawn in dawns):
        return []
    message = (
        f"Its times run from {times[0]:%H:%M} to {times[-1]:%H:%M}, as hours ending do, but each "
        "is taken as the start of its step."
    )
    remedy = "Set time_labels to end if they end their steps, or else to start."
    return [Problem(message, remedy, rows[0].origin.file)]


def _end_whole_days(times: Sequence[datetime], dawn: timedelta) -> bool:
    if len(times) < 3 or (step := times[1] - times[0]) > 3 * HOUR:
        return False
    midnight = datetime.combine(times[0], datetime.min.time())
    return not any((edge - midnight - dawn) % DAY for edge in (times[0] - step, times[-1]))
