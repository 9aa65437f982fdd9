"""Finding the step of a result that holds a time which the user gave."""

from __future__ import annotations

from datetime import datetime, time, timedelta

from gaslmp.case.reading.times import parse_time
from gaslmp.report import words
from gaslmp.result.result_tables import ResultTables
from gaslmp.support.errors import CaseError, Problem, Unreadable, quoted


def step_at(results: ResultTables, when: str | datetime) -> int:
    horizon = results.resolved.horizon
    if not horizon.intraday:
        raise CaseError(Problem("A steady market has no times.", "Leave the time out."))
    is_daily = words.is_daily(results)
    elapsed = [_on_clock_of(start, when, is_daily) - start for start in horizon.starts]
    steps = [
        step
        for step, seconds in enumerate(horizon.seconds)
        if timedelta() <= elapsed[step] < timedelta(seconds=seconds)
    ]
    if len(steps) == 1:
        return steps[0]
    first, last = (horizon.starts[step].isoformat() for step in (0, -1))
    fault = "falls in more than one step" if steps else "is outside the horizon"
    remedy = f"Give a full time: the steps start from {first} to {last}."
    raise CaseError(Problem(f"The time {quoted(when)} {fault}.", remedy))


def _on_clock_of(start: datetime, when: str | datetime, is_daily: bool) -> datetime:
    """A time that has no date or no zone takes the step's."""
    try:
        moment = datetime.combine(start.date(), time.fromisoformat(str(when).zfill(5)))
    except ValueError:
        try:
            moment = parse_time(when)
            if is_daily and isinstance(when, str) and ":" not in when:  # A gas day, by its date
                moment = datetime.combine(moment.date(), start.time())
        except Unreadable as error:
            raise CaseError(error.at()) from None
    if moment.tzinfo and not start.tzinfo:
        raise CaseError(Problem("The result's times have no zone.", "Leave the zone out."))
    return moment if moment.tzinfo else moment.replace(tzinfo=start.tzinfo)
