"""The outcome of a market for which the search found no dispatch."""

from __future__ import annotations

import math

from gaslmp.clearing.diagnosis.held_modes import mode_conflicts
from gaslmp.clearing.diagnosis.least_violation import diagnose
from gaslmp.clearing.diagnosis.outages import outage_conflicts
from gaslmp.clearing.problem.plain_conflicts import BEYOND_ROUNDING, plain_conflicts
from gaslmp.clearing.search.search import Search
from gaslmp.result.outcome import Outcome

_NOT_FOUND = "The search found no dispatch that meets every limit, and could not rule one out."
_PROBABLY_INFEASIBLE = (
    "The diagnosis shows where it came closest. Relax those limits, set value_of_lost_load, or "
    "search further with the effort prove and a time limit."
)
WHAT_TO_TRY = (
    "Try the effort prove with a time limit. It also helps to give every node a real p_min and "
    "p_max, and to state the mode of stations and valves whose mode is known."
)


def without_solution(search: Search) -> Outcome:
    formulation = search.formulation
    is_plain = bool(len(plain_conflicts(formulation, BEYOND_ROUNDING).entries))
    diagnosis = (*(() if is_plain else mode_conflicts(formulation)), *diagnose(formulation))
    outages, notes = outage_conflicts(formulation.network.case.market)
    diagnosis, notes = (*outages, *diagnosis), (*search.notes, *notes)
    if is_plain or search.bound == math.inf:
        return Outcome("infeasible", diagnosis=diagnosis, notes=notes)
    advice = _PROBABLY_INFEASIBLE if diagnosis else WHAT_TO_TRY
    return Outcome("failed", diagnosis=diagnosis, notes=(*notes, _NOT_FOUND, advice))
