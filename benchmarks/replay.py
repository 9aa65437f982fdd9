"""How far a fine replay of `example:evening-peak` is from its cleared pressures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

import gaslmp
from benchmarks.measure import percent, table
from gaslmp import Case, Result
from gaslmp.api.result import tables_of
from gaslmp.audit.replay import Replay, replay

_CLEARINGS: Mapping[str, tuple[Mapping[str, str], float | None]] = {
    "Hours, segments of 15 mi": ({}, None),
    "Substeps of 10 min, 5 km": ({"substep": "10 min", "segment_length": "5 km"}, None),
    "Substeps of 5 min, 5 km": ({"substep": "5 min", "segment_length": "5 km"}, None),
    "`--accuracy 0.01`": ({}, 0.01),
}


def run(quick: bool) -> Iterator[str]:
    errors = ["Median error", "Errors over 1%", "Worst error"]
    headers = ["Cleared in", *errors, "Limits passed by over 1%", "Welfare"]
    yield table(headers, map(_row, list(_CLEARINGS)[: 1 if quick else None]))


def _row(name: str) -> list[str]:
    settings, accuracy = _CLEARINGS[name]
    case = gaslmp.read("example:evening-peak", Case.from_frames(settings=settings))
    found = replayed(result := gaslmp.clear(case, effort="fast", accuracy=accuracy))
    errors = np.abs(found.pressure_errors)
    shares = (
        percent(float(each)) for each in (np.median(errors), (errors > 0.01).mean(), errors.max())
    )
    return [name, *shares, str(len(found.failures)), f"{result.welfare:,.0f}"]


def replayed(result: Result) -> Replay:
    results = tables_of(result, has_causes=False)
    return replay(results.resolved, results.outcome)


def replay_errors(result: Result) -> pd.DataFrame:
    """Of each node's pressure at the end of each step, as shares."""
    case = result.case.resolve()
    errors = np.abs(replayed(result).pressure_errors)
    return pd.DataFrame(errors, list(case.horizon.starts), case["nodes"].ids)
