"""Clearing a day again and again as it goes on."""

from __future__ import annotations

import logging
import traceback
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise

from gaslmp.api.market import clear
from gaslmp.api.result import Result
from gaslmp.audit import audit
from gaslmp.case import Case
from gaslmp.case.reading.arguments import parse_step
from gaslmp.clearing.problem.options import Effort, Progress
from gaslmp.clearing.run import INTERRUPTED
from gaslmp.result.outcome import Outcome
from gaslmp.rolling.remainder import Remainder
from gaslmp.rolling.rolled import Rolled
from gaslmp.rolling.schedule import Run
from gaslmp.support.errors import OUT_OF_MEMORY, CaseError, Problem, quoted, unforeseen
from gaslmp.tables.resolved import Horizon

_LOG = logging.getLogger(__name__)


def roll(
    case: Case,
    every: str | float | timedelta,
    *,
    forecast: Callable[[datetime], Case] | None = None,
    effort: Effort = "normal",
    units: str | None = None,
    step: str | float | timedelta | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Rolled:
    """Clear an intraday market, commit its first steps, and clear the rest from there, and so on.

    Args:
        case: An intraday market. The other keywords are those of `gaslmp.clear`.
        every: The time between runs, such as `"4h"`: a whole number of steps.
        forecast: Given a run's first time, returns the whole case as it is known by then.

    Returns:
        Each run's result, and the committed steps joined. It stops at a run that does not clear.
        An unforeseen error, or a lack of memory, in a later run makes that run `failed`.

    Raises:
        CaseError: The case or a forecast has problems.
    """
    if not isinstance(case, Case):
        raise TypeError("Rolling needs a Case. Get one from gaslmp.read(path).")
    horizon = case.resolve(step).horizon
    firsts = horizon.first_parts[:: _steps_in(every, horizon)]
    runs: list[Run] = []
    for first, end in pairwise((*firsts, horizon.steps)):
        time = horizon.starts[first]
        known = case if forecast is None else _checked(forecast(time), horizon, step)
        report = None if progress is None else partial(_report, progress, time)
        resolved = known.resolve(step)
        try:
            plain = known._plain(None if step is None else parse_step(step))
            rest = Remainder(plain, resolved, tuple(runs)).case() if runs else known
            result = clear(rest, effort=effort, units=units, step=step, progress=report)
        except Exception as error:
            if not runs or _is_the_callers(error):
                raise
            _LOG.info("the run from %s:", time, exc_info=True)
            problem = OUT_OF_MEMORY if isinstance(error, MemoryError) else unforeseen(error)
            outcome = Outcome("failed", notes=(str(problem),))
            result = Result(known, resolved, outcome, audit(resolved, outcome), units, step)
        if INTERRUPTED in result.notes:
            raise KeyboardInterrupt
        cleared = result.welfare is not None
        runs.append(Run(result, first, end - first if cleared else 0))
        if not cleared:
            break
    return Rolled(runs)


def _is_the_callers(error: Exception) -> bool:
    """Whether it tells of bad input, or was raised by the caller's own `progress`."""
    frames = traceback.walk_tb(error.__traceback__)
    in_progress = any(frame.f_code is _report.__code__ for frame, _ in frames)
    return in_progress or (isinstance(error, CaseError) and not isinstance(error, MemoryError))


def _steps_in(every: str | float | timedelta, horizon: Horizon) -> int:
    if not horizon.intraday:
        raise CaseError(Problem("A steady market has no horizon to roll.", "Give it a series."))
    try:
        steps = parse_step(every) / horizon.whole_step
    except CaseError:
        message = f"{quoted(every)} is not a length of time."
        raise CaseError(Problem(message, "Write it as 4h or 30min.", "every")) from None
    if round(steps) < 1 or abs(steps - round(steps)) > 1e-6:
        message = f"It is not a whole number of steps of {horizon.whole_step / 60:g} min."
        raise CaseError(Problem(message, "Change it, or the step.", "every"))
    return round(steps)


def _checked(forecast: object, horizon: Horizon, step: str | float | timedelta | None) -> Case:
    if not isinstance(forecast, Case):
        raise TypeError("forecast must return a Case, such as case.overlay(news).")
    own = forecast.resolve(step).horizon
    if own.starts != horizon.starts or own.seconds[-1] != horizon.seconds[-1]:
        message = "A forecast has other steps than the case."
        remedy = "Return the whole case, with the same first time, and state the setting horizon."
        raise CaseError(Problem(message, remedy))
    return forecast


def _report(progress: Callable[[Progress], None], time: datetime, state: Progress) -> None:
    progress(replace(state, stage=f"run from {time:%H:%M}: {state.stage}"))
