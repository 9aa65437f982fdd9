"""The result of a market for which the search found no dispatch."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gaslmp.api.outages import outage_conflicts
from gaslmp.api.result import Result, dispatch_of, result_of
from gaslmp.case import Case
from gaslmp.clearing.diagnosis.trials import mode_conflicts
from gaslmp.clearing.problem.plain_conflicts import BEYOND_ROUNDING, plain_conflicts
from gaslmp.clearing.search.search import Search
from gaslmp.model.formulation import Formulation
from gaslmp.result.outcome import Outcome
from gaslmp.solver.core import clock
from gaslmp.solver.core.cores import serial_blas

_NOT_FOUND = "The search found no dispatch that meets every limit, and could not rule one out."
_PROBABLY_INFEASIBLE = (
    "The diagnosis shows where it came closest. Relax those limits, set value_of_lost_load, or "
    "search further with the effort prove and a time limit."
)
_NO_REMEDY = "No remedy is offered, because none that was tried let the market clear."
_NO_TIME = "There was no time left to look for the cause. Give a longer time limit."
WHAT_TO_TRY = (
    "Try the effort prove with a time limit. It also helps to give every node a real p_min and "
    "p_max, and to state the mode of stations and valves whose mode is known."
)


def without_solution(search: Search) -> Outcome:
    """The status and the notes. The diagnosis is left to `diagnosed`, since it takes long."""
    if search.bound == math.inf or _is_plainly_infeasible(search.formulation):
        return Outcome("infeasible", notes=tuple(search.notes))
    return Outcome("failed", notes=(*search.notes, _NOT_FOUND))


def diagnosed(result: Result, formulation: Formulation, status_of: Callable[[Case], str]) -> Result:
    """The result with its conflicts and their remedy, if the search found no dispatch.

    `formulation` is the one that was searched. `status_of` clears a changed case.
    """
    results = dispatch_of(result)
    outcome, is_unproven = results.outcome, _NOT_FOUND in results.outcome.notes
    if outcome.diagnosis or (outcome.status != "infeasible" and not is_unproven):
        return result
    if clock.running().has_ended:
        return result_of(
            replace(results, outcome=replace(outcome, notes=(*outcome.notes, _NO_TIME)))
        )
    from gaslmp.api.remedy import with_checked_remedy  # Its imports would slow every start.

    with np.errstate(all="ignore"), serial_blas():
        outages, notes = outage_conflicts(results)
        is_plain = _is_plainly_infeasible(formulation) and formulation.network.permitted is None
        modes = [] if is_plain else mode_conflicts(formulation)
        limits = with_checked_remedy(results, formulation, status_of)
    rows = (*outages, *modes, *limits)
    has_remedy = not all(math.isnan(row.remedy) for row in rows)
    if clock.running().has_ended and not has_remedy:
        # A solve that was cut short would name limits that are not at fault.
        rows, notes = tuple(outages), [*notes, _NO_TIME]
    elif rows and not has_remedy:
        notes.append(_NO_REMEDY)
    if is_unproven:
        notes.append(_PROBABLY_INFEASIBLE if rows else WHAT_TO_TRY)
    outcome = replace(outcome, diagnosis=rows, notes=(*outcome.notes, *notes))
    return result_of(replace(results, outcome=outcome))


def _is_plainly_infeasible(formulation: Formulation) -> bool:
    return bool(len(plain_conflicts(formulation, BEYOND_ROUNDING).entries))
