"""Small sets of limits that cannot all hold, found by interval arithmetic alone.

It needs no solve to converge, so it serves where the least violation of a large market is out of
reach. The sets are narrowed by Junker's QuickXplain (2004).
"""

from __future__ import annotations

import numpy as np

from gaslmp.model.formulation import Formulation
from gaslmp.solver.core.arrays import Flags, Indices
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.presolve.propagation import Box, Propagator

_SWEEPS = 100


def irreducible_conflicts(formulation: Formulation, suspects: Flags, budget: Budget) -> Indices:
    """Entries of the limits, one conflict after another. The others are taken to hold."""
    limits, allowed = formulation.limits, formulation.choices.allowed

    def conflict(entries: Indices) -> bool:
        holding = ~suspects
        holding[entries] = True
        program = limits.imposed(formulation.bare, holding & (limits.switch < 0))
        choices = limits.choices(allowed, True, holding)
        box = Box.around(program, choices)
        return Propagator(program, choices, budget).narrowed(box, sweeps=_SWEEPS) is None

    def needed(held: Indices, has_grown: bool, candidates: Indices) -> Indices:
        if has_grown and conflict(held):
            return candidates[:0]
        if len(candidates) == 1:
            return candidates
        first, second = np.array_split(candidates, 2)
        of_second = needed(np.append(held, first), True, second)
        return np.append(needed(np.append(held, of_second), len(of_second) > 0, first), of_second)

    waiting = np.flatnonzero(suspects)
    found = waiting[:0]
    while len(waiting) and not budget.exhausted and conflict(waiting):
        entries = needed(found[:0], True, waiting)
        if not len(entries):
            break
        found, waiting = np.append(found, entries), np.setdiff1d(waiting, entries)
    return found
