"""A series whose times end their steps, restated with the times at which those steps start."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import reduce
from itertools import groupby

from gaslmp.case.overlay import merged_changes
from gaslmp.case.reading.clock_times import DAY, HOUR, clock_time
from gaslmp.case.reading.time_column import interval
from gaslmp.support.errors import Problem
from gaslmp.tables.input import CaseInput, Change
from gaslmp.tables.units import Basis, parse_unit


def with_start_times(stated: CaseInput) -> CaseInput:
    """The case with times that all start their steps. One that has such times is returned."""
    setting = stated.setting("time_labels")
    if not stated.series or (setting != "end" and not any(row.names for row in stated.series)):
        return stated
    ends = {"end": ("", "likely end"), "start": (), None: ("likely end",)}[setting]
    by_file: dict[str, list[datetime]] = {}
    for row in stated.series:
        by_file.setdefault(row.origin.file, []).append(row.key)
    step = duration(stated, "step") or HOUR
    lead = {file: interval(times, step) for file, times in by_file.items()}
    runs = (
        [
            row._replace(key=row.key - lead[row.origin.file] * (names in ends), names="")
            for row in rows
        ]
        for names, rows in groupby(stated.series, key=lambda row: row.names)
    )
    series = reduce(merged_changes, runs, tuple[Change, ...]())
    if setting == "end":
        stated = stated.with_table("settings", stated["settings"].without("time_labels"))
    return replace(stated, series=series)


def duration(stated: CaseInput, setting: str) -> timedelta | None:
    """A setting that is a length of time. None if it is empty, or is to be refused."""
    with suppress(OverflowError):
        if (value := stated.setting(setting) or 0.0) > 0:
            unit = parse_unit(stated["settings"].columns[setting].units[0], "duration")
            return timedelta(seconds=unit.to_si(float(value), Basis()))
    return None


def doubts_about_labels(stated: CaseInput) -> list[Problem]:
    """A warning where the times suggest that they end their steps, and no setting says."""
    if stated.setting("time_labels"):
        return []
    if likely := next((row for row in stated.series if row.names == "likely end"), None):
        message = "Its times run up to 24:00, so each is taken as the end of its step."
        remedy = "Set time_labels to end, or to start if they are the steps' starts."
        return [Problem(message, remedy, likely.origin.file)]
    rows = [row for row in stated.series if not row.names]
    dawns = {timedelta(), clock_time(stated.setting("gas_day_start")) or timedelta()}
    times = sorted({row.key.replace(tzinfo=None) for row in rows})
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
