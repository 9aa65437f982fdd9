"""Solves many states in one program, all in the modes of a like market."""

from __future__ import annotations

import numpy as np

from gaslmp.clearing.finish.price_ranges import with_ranges_in_modes
from gaslmp.clearing.problem.fit import better_scaling
from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.problem.steady_start import carried_over
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.search.idle_modes import named_truly, with_least_idle_ratios
from gaslmp.clearing.search.local_search import LocalSearch
from gaslmp.clearing.search.search import FAST_FAILURES
from gaslmp.model.formulation import Formulation
from gaslmp.model.network import Mode
from gaslmp.solver.core.arrays import Flags
from gaslmp.solver.core.tolerances import NEAR_BARRIER
from gaslmp.solver.local.options import SolveOptions

_SAME_WELFARE = 1e-9
"""A smaller share of welfare is a solve's error, and no gain."""


def solved_states(
    workspace: Workspace, like: Formulation, known: Solution
) -> tuple[Solution, Flags] | None:
    """The solution with its ranges, and the states in which a search would change no mode.

    None if some state has no solution in those modes, or needs a program of another form.
    """
    formulation = workspace.formulation
    local = LocalSearch(formulation, workspace)
    modes, start = carried_over(like, known, formulation, local.allowed)
    found = local.attempt(modes, SolveOptions(start, NEAR_BARRIER))
    x = found.point.x
    if not found.point.solved or formulation.splits.two_way(x) or better_scaling(formulation, x):
        return None
    may_gain = _may_gain(local, found)
    found, may_narrow = with_ranges_in_modes(local, with_least_idle_ratios(local, found))
    doubtful = may_narrow | (named_truly(local, modes, x) != modes)
    is_settled = ~doubtful[formulation.switch].any(axis=1) & formulation.reached(modes).all(axis=1)
    return found, is_settled & ~may_gain


def _may_gain(local: LocalSearch, found: Solution) -> Flags:
    """Each state tries the changes of mode that promise it most, as a quick search would."""
    formulation, point, switch = local.formulation, found.point, local.formulation.switch
    promise = local.prospects(point).promise * ~formulation.choices.only(found.modes)
    promise, states = promise[switch].reshape(len(switch), -1), np.arange(len(switch))
    welfare, may_gain = formulation.welfare_by_state(point.x), np.zeros(len(switch), bool)
    for best in np.argsort(-promise, axis=1, kind="stable").T[:FAST_FAILURES]:
        if not (tries := (promise[states, best] > 0) & ~may_gain).any():
            break
        arc, mode = np.divmod(best[tries], len(Mode))
        (modes := found.modes.copy())[switch[tries, arc]] = mode
        trial = local.attempt(modes, SolveOptions(point.x, NEAR_BARRIER)).point
        gain = formulation.welfare_by_state(trial.x) - welfare
        may_gain |= tries & ((gain > _SAME_WELFARE * np.abs(welfare)) | (not trial.solved))
    return may_gain
