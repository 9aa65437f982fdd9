"""The gases in a result's pipes, as rows of `pipe_mixtures` for another case."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from gaslmp.result.result_tables import ResultTables
from gaslmp.support.errors import CaseError, Problem, quoted
from gaslmp.tables.gases import OF_SETTINGS
from gaslmp.tables.resolved import Floats, Resolved

Row = dict[str, Any]


def mixture_rows(case: Resolved, results: ResultTables, steps: int, stated: list[Row]) -> list[Row]:
    """After so many steps. A pipe of which the result knows nothing keeps its `stated` rows."""
    gases, pipes = results.resolved.gases, case["pipes"]
    assert gases is not None
    keys, rows = set(zip(pipes.ids, pipes["from"], pipes["to"], strict=True)), list[Row]()
    for (id, start, end), positions, shares in _held(results, steps):
        if (id, start, end) in keys or (id, end, start) in keys:
            positions = positions if (id, start, end) in keys else 1 - positions
            # A scheme of higher order may take a share a little below zero.
            by_mass = gases.by_mass(np.maximum(shares, 0.0))
            rows += [
                {"pipe": id, "position": position, "gas": gas, "share": min(share, 1.0)}
                for position, own in zip(positions.tolist(), by_mass.tolist(), strict=True)
                for gas, share in zip(gases.ids, own, strict=True)
                if gas != OF_SETTINGS
            ]
    if unknown := sorted({row["gas"] for row in rows if row["share"]} - set(case["gases"].ids)):
        message = f"The pipes of the result to start from hold the gas {quoted(unknown[0])}."
        raise CaseError(Problem(message, "Add it to the case's table gases."))
    known, named = {row["pipe"] for row in rows}, set(case["gases"].ids)
    kept = [row for row in stated if row["pipe"] not in known]
    return kept + [row for row in rows if row["gas"] in named]


def _held(
    results: ResultTables, steps: int
) -> Iterator[tuple[tuple[str, str, str], Floats, Floats]]:
    """For each pipe: its id and its ends, some positions, and the shares of energy there."""
    case, outcome = results.resolved, results.outcome
    pipes, fine, shares = case["pipes"], case.in_substeps(), outcome.mixtures["share"]
    shares = shares[(fine.first_substep + fine.substep_counts)[steps - 1] - 1]
    for row in np.flatnonzero(pipes["in_service"].any(axis=0)):
        key = pipes.ids[row], pipes["from"][row], pipes["to"][row]
        if not results.intraday:
            sender = "to" if outcome.tables["pipes"]["flow"][0, row] < 0 else "from"
            yield key, np.zeros(1), shares[pipes.links[sender][[row]]]
        elif steps or case.initial_state is None:
            own = outcome.points["pipe"] == row
            yield key, outcome.points["position"][own], shares[-len(own) :][own]
        else:
            profile = case.initial_state[row]
            assert profile.mixture is not None and case.gases is not None
            yield key, profile.mixture[0], profile.shares(profile.mixture[0], case.gases)
