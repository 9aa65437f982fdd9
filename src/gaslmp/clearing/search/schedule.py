"""Modes that change through the horizon: a start from held ones, and no change for nothing."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.search.local_search import LocalSearch
from gaslmp.model.formulation import Formulation
from gaslmp.model.reach import reached
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.tolerances import CLOSE_BARRIER
from gaslmp.solver.local.options import SolveOptions

_IN_MODE = 1e-9
"""A solution this near a mode's box is in it."""


def adopt_held(local: LocalSearch, held: Formulation, found: Solution) -> None:
    """Keep a solution of the same market whose modes are held for the whole horizon."""
    free, arcs = local.formulation, len(held.network.active)
    modes = np.append(np.tile(found.modes[:arcs], free.periods), found.modes[arcs:])
    if not free.decision_weights and free.mixing is None:
        local.keep(Solution(modes, free.fixed(modes).held_as(found.point), found.point))
        return
    start = free.start.copy()
    start[_apart_from_decisions(free)] = found.point.x[_apart_from_decisions(held)]
    local.attempt(modes, SolveOptions(start, CLOSE_BARRIER))


def _apart_from_decisions(formulation: Formulation) -> Flags:
    """The variables that do not depend on how often the modes may change."""
    kept = np.ones(len(formulation.start), dtype=bool)
    for block in (*formulation.decision_weights, *formulation.decision_shares):
        kept[block] = False
    return kept


def mode_changes(formulation: Formulation, modes: Indices) -> Flags:
    """For each period and active arc, whether its mode differs from the one before."""
    schedule = formulation.schedule(modes)
    changes = schedule != np.roll(schedule, 1, axis=0)
    changes[0] &= formulation.network.case.is_periodic
    return np.asarray(changes)


def steadier_schedules(local: LocalSearch, solution: Solution) -> Iterator[tuple[Indices, Floats]]:
    """Modes that change less often through the horizon, and leave as many nodes with a price."""
    if mode_changes(local.formulation, solution.modes).any():
        for modes in _steadier(local, solution):
            if _is_steadier(local.formulation, modes, solution.modes):
                yield modes, solution.point.x


def _is_steadier(formulation: Formulation, new: Indices, old: Indices) -> bool:
    changes = [mode_changes(formulation, each).sum() for each in (new, old)]
    priced = [reached(formulation.network, each[formulation.switch]).sum() for each in (new, old)]
    return bool(changes[0] < changes[1] and priced[0] >= priced[1])


def _steadier(local: LocalSearch, solution: Solution) -> Iterator[Indices]:
    """Modes with fewer changes: first those that the dispatch is in already, then the boldest."""
    formulation, modes, x = local.formulation, solution.modes, solution.point.x
    schedule, switches = formulation.schedule(modes), formulation.schedule(np.arange(len(modes)))
    fits = local.allowed & (formulation.choices.distances(x, x) <= _IN_MODE)
    fits |= formulation.choices.only(modes)

    def with_modes(where: Indices, taken: Indices | int) -> Indices:
        (changed := modes.copy())[where] = taken
        return changed if local.allowed[where, taken].all() else modes

    steadiest = _steadiest(fits[switches], schedule, formulation.network.case.is_periodic)
    yield with_modes(switches, steadiest)
    changes = mode_changes(formulation, modes)
    changing = np.flatnonzero(changes.any(axis=0))
    for arc in changing:
        yield with_modes(switches[:, arc], steadiest[:, arc])
        for mode in np.argsort(-np.bincount(schedule[:, arc]), kind="stable"):
            if mode in schedule[:, arc]:
                yield with_modes(switches[:, arc], mode)
    for arc in changing:
        # A spell that runs over the end of a periodic horizon is one spell.
        spell = np.cumsum(changes[:, arc].astype(np.intp))
        spell %= spell[-1] + (not formulation.network.case.is_periodic)
        for steps in sorted((spell == each for each in np.unique(spell)), key=np.count_nonzero):
            beside = np.roll(steps, 1) | np.roll(steps, -1)
            for mode in np.unique(schedule[beside & ~steps, arc]):
                yield with_modes(switches[steps, arc], mode)


def _steadiest(fits: Flags, present: Indices, is_periodic: bool) -> Indices:
    """For each arc, the path through the modes that fit with the fewest changes (Viterbi's)."""
    periods, arcs, count = fits.shape
    change, every = 1.0 - np.eye(count), np.arange(arcs)
    own: Floats = np.where(fits, 0.5 / periods * change[present], np.inf)
    # By arc, first mode and latest mode.
    cost, before = own[0][:, None] + np.where(change, np.inf, 0.0), []
    for period in range(1, periods):
        paths = cost[:, :, :, None] + change
        before.append(paths.argmin(axis=2))
        cost = paths.min(axis=2) + own[period][:, None]
    first, last = np.divmod((cost + is_periodic * change).reshape(arcs, -1).argmin(axis=1), count)
    path = [last]
    for choices in reversed(before):
        path.append(choices[every, first, path[-1]])
    return np.array(path[::-1])
