"""A state of the network in a saved file: each column in SI, step by step and in order of id."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.result.measures import rounded
from gaslmp.result.outcome import Limit, Outcome
from gaslmp.tables.resolved import Resolved

_OF_EVERY_STEP = ("pipe", "position")


def flat(values: NDArray[Any]) -> NDArray[Any]:
    return values.ravel() if values.dtype == object else rounded(values.astype(float).ravel())


def saved_state(outcome: Outcome) -> dict[str, Any]:
    return {
        "steps": len(outcome.tables["nodes"]["price"]),
        "tables": {
            name: {key: flat(table[key]) for key in sorted(table)}
            for name, table in outcome.tables.items()
        },
        "segments": {key: flat(cells) for key, cells in outcome.points.items()},
        "limits": [asdict(limit) for limit in outcome.limits],
    }


def restored_state(saved: Any, case: Resolved) -> Outcome:
    """Raises LookupError, TypeError, ValueError or AttributeError if it does not fit the case."""
    steps = int(saved["steps"])
    tables = {
        name: {
            key: _array(key, cells).reshape(steps, len(case[name])) for key, cells in table.items()
        }
        for name, table in saved["tables"].items()
    }
    points = {key: _array(key, cells) for key, cells in saved["segments"].items()}
    points = {k: v if k in _OF_EVERY_STEP else v.reshape(steps, -1) for k, v in points.items()}
    points |= {"pipe": points["pipe"].astype(np.intp)} if points else {}
    limits = tuple(Limit(**each) for each in saved["limits"])
    return Outcome("local_optimum", 0.0, tables=tables, points=points, limits=limits)


def _array(column: str, cells: Any) -> NDArray[Any]:
    if column in ("mode", "direction", "position", "taken") and not _are_figures(cells):
        return np.array([cell or "" for cell in cells], dtype=object)
    return np.array(cells, dtype=float)


def _are_figures(cells: Any) -> bool:
    return any(isinstance(cell, int | float) for cell in cells[:1])
