"""Clearing a day again and again as it goes on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise

from gaslmp.api.market import INTERRUPTED, clear
from gaslmp.case import Case
from gaslmp.case.reading.arguments import parse_step
from gaslmp.clearing.problem.options import Effort, Progress
from gaslmp.rolling.remainder import Remainder
from gaslmp.rolling.rolled import Rolled
from gaslmp.rolling.schedule import Run
from gaslmp.support.errors import CaseError, Problem, quoted
from gaslmp.tables.resolved import Horizon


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
        rest = Remainder(known, known.resolve(step), tuple(runs)).case() if runs else known
        report = None if progress is None else partial(_report, progress, time)
        result = clear(rest, effort=effort, units=units, step=step, progress=report)
        if INTERRUPTED in result.notes:
            raise KeyboardInterrupt
        cleared = result.welfare is not None
        runs.append(Run(result, first, end - first if cleared else 0))
        if not cleared:
            break
    return Rolled(runs)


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
