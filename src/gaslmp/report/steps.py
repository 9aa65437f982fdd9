"""The steps of an intraday market, as a report names them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gaslmp.report import words
from gaslmp.result.result_tables import ResultTables
from gaslmp.tables.resolved import Floats


class StepLabels(NamedTuple):
    names: list[str]
    hours: Floats
    """From the start of the horizon to that of each step, and to its end."""
    ticks: list[int]
    """The steps that an axis may label: the first of each month, if there are several."""
    noun: str
    """Either "step" or "day"."""
    chosen: int
    """The step that a page opens at."""


def hours(results: ResultTables) -> Floats:
    return np.append(0.0, np.cumsum(results.resolved.horizon.seconds / 3600))


def step_labels(results: ResultTables, chosen: int = 0) -> StepLabels | None:
    """None in a steady market."""
    if not results.intraday:
        return None
    months = [(start.year, start.month) for start in results.resolved.horizon.starts]
    firsts = [months.index(month) for month in dict.fromkeys(months)]
    return StepLabels(
        words.clock_times(results),
        hours(results),
        firsts if len(firsts) > 3 else list(range(len(months))),
        "day" if words.is_daily(results) else "step",
        chosen,
    )
