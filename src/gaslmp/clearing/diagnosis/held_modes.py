"""Whether an intraday market is infeasible only because each mode is held for too long."""

from __future__ import annotations

from collections.abc import Iterator
from math import nan

import numpy as np

from gaslmp.clearing.problem.formulate import formulate
from gaslmp.clearing.problem.options import Options
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.search.search import Search
from gaslmp.model.formulation import Formulation
from gaslmp.result.outcome import Conflict
from gaslmp.solver.core.arrays import Flags
from gaslmp.solver.core.tolerances import NEAR_BARRIER
from gaslmp.solver.local.options import SolveOptions

_WORK = 4e6


def mode_conflicts(held: Formulation) -> tuple[Conflict, ...]:
    """The elements that change mode in a solution with a choice in every step, and need to."""
    network, active = held.network, held.network.active
    step = network.case.market_step
    if held.periods > step[-1] or not (active.allowed.sum(axis=0) > 1).any():
        return ()
    free = formulate(network, held.scaling, step)
    workspace = Workspace(free)
    workspace.system.budget.limit = _WORK
    search = Search(free, workspace, Options("fast"))
    search.run()
    if not search.local.solutions or free.splits.two_way(search.local.solutions[0].point.x):
        return ()
    best, budget = search.local.solutions[0], workspace.system.budget
    budget.limit = budget.spent + _WORK
    for span in _spans(held):
        switches, used = (
            free.switch[span],
            np.unique(best.modes[free.switch[span & active.in_service]]),
        )
        for mode in used if len(used) > 1 and not budget.exhausted else ():
            modes = best.modes.copy()
            modes[switches] = mode
            if (
                found := search.local.attempt(modes, SolveOptions(best.point.x, NEAR_BARRIER))
            ).point.solved:
                best = found
                break
    modes, changes = best.modes[free.switch], np.zeros(free.switch.shape, dtype=bool)
    for serving in (span & active.in_service for span in _spans(held)):
        changes[serving] = modes[serving] != modes[serving][:1]
    return tuple(
        Conflict(table, network.case[table].ids[row], "mode", int(step[own.argmax()]), nan, nan)
        for (table, row), own in zip(active.elements(), changes.T, strict=True)
        if own.any()
    )


def _spans(held: Formulation) -> Iterator[Flags]:
    """For each choice of a mode, the steps and the arc that it holds for."""
    return (held.switch == switch for switch in range(held.switch.max() + 1))
