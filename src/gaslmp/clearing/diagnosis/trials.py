"""Short searches for any dispatch of a market that has been changed in one respect."""

from __future__ import annotations

from math import nan

import numpy as np

from gaslmp.clearing.problem.configured import restricted
from gaslmp.clearing.problem.formulate import formulate
from gaslmp.clearing.problem.options import Options
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.search.local_search import LocalSearch
from gaslmp.clearing.search.search import Search
from gaslmp.clearing.search.switching import Switchings
from gaslmp.model.formulation import Formulation
from gaslmp.result.outcome import Conflict
from gaslmp.solver.core.tolerances import NEAR_BARRIER
from gaslmp.solver.local.options import SolveOptions

_WORK = 3e6
"""For each search, in the units of a `Budget`."""


def found_dispatch(formulation: Formulation) -> LocalSearch | None:
    """The search, if it found a dispatch in which no gas flows both ways at once."""
    workspace = Workspace(formulation)
    workspace.system.budget.limit = _WORK
    (search := Search(formulation, workspace, Options("fast"))).run()
    found = search.local.solutions
    return search.local if found and not formulation.splits.two_way(found[0].point.x) else None


def _modes_to_free(held: Formulation) -> list[Conflict]:
    """A few of the configuration's modes without which there is a dispatch, if there is one."""
    free, arcs, case = restricted(held, None), held.network.active, held.network.case
    if (search := found_dispatch(free)) is None:
        return []
    budget = search.system.budget
    budget.limit = budget.spent + budget.policy.switching_work
    best = Switchings(search, held.choices.allowed, None, np.inf).worthwhile(search.solutions[0])[0]
    is_changed = ~held.choices.allowed[held.switch, best.modes[held.switch]]
    return [
        Conflict(
            table, case[table].ids[row], "mode", int(case.market_step[at.argmax()]), nan, nan, 1
        )
        for (table, row), at in zip(arcs.elements(), is_changed.T, strict=True)
        if at.any()
    ]


def mode_conflicts(held: Formulation) -> list[Conflict]:
    """The elements that must change mode, if the market has a dispatch once they may."""
    network, active, step = held.network, held.network.active, held.network.case.market_step
    if network.permitted is not None and (to_free := _modes_to_free(held)):
        return to_free
    if held.periods > step[-1] or not (active.allowed.sum(axis=0) > 1).any():
        return []
    if (search := found_dispatch(free := formulate(network, held.scaling, step))) is None:
        return []
    best, budget, rows = search.solutions[0], search.system.budget, dict[object, Conflict]()
    budget.limit = budget.spent + _WORK
    for span in (held.switch == switch for switch in range(held.switch.max() + 1)):
        steps, arcs = np.nonzero(span & active.in_service)
        used = best.modes[free.switch[steps, arcs]]
        if not (changes := used != used[:1]).any():
            continue
        for mode in () if budget.exhausted else np.unique(used):
            (modes := best.modes.copy())[free.switch[span]] = mode
            found = search.attempt(modes, SolveOptions(best.point.x, NEAR_BARRIER))
            if found.point.solved:
                best = found
                break
        else:
            table, first = str(active.table[arcs[0]]), int(step[steps[changes.argmax()]])
            id = network.case[table].ids[active.row[arcs[0]]]
            rows.setdefault((table, id), Conflict(table, id, "mode", first, nan, nan, 1))
    return list(rows.values())
