"""Which changes from the starting modes gain enough to be made, and what each of them gains."""

from __future__ import annotations

from collections.abc import Iterator
from math import nan
from typing import NamedTuple

import numpy as np

from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.search.local_search import LocalSearch, is_better
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.graphs import components
from gaslmp.solver.core.tolerances import NEAR_BARRIER
from gaslmp.solver.local.options import SolveOptions

_IN_MODE = 1e-9
"""A point this near a mode's box is in that mode already."""


class Switching(NamedTuple):
    """Some switches that change together."""

    switches: Indices
    before: Indices
    after: Indices
    gain: float
    """In money. NaN if the starting modes have no dispatch, so that the change is needed."""


class Switchings:
    """Solutions are compared after a charge for each element that has changed."""

    def __init__(
        self, local: LocalSearch, unchanged: Flags, start: Solution | None, charge: float
    ) -> None:
        """`start` is the best solution in the `unchanged` modes. `charge` is in money."""
        formulation = local.formulation
        self._local, self._unchanged, self._start = local, unchanged, start
        self._every = np.arange(len(unchanged))
        self._first = start.modes if start else (unchanged & formulation.choices.allowed).argmax(1)
        self._charge = charge / formulation.scales.objective

    def worthwhile(self, best: Solution) -> tuple[Solution, list[Switching]]:
        """The solution to publish, and the changes that lead to it. Their gains add up."""
        best, now, made = self._pruned(best), self._start, []
        if now is None:
            return best, [self._switching(self._changed(best), best, nan)]
        changed = self._changed(best)
        singles = (self._every == switch for switch in np.flatnonzero(changed))
        for group in (*singles, *self._regions(changed)):
            rest = changed & ~self._changed(now)
            if not (group & rest).any() or (group >= rest).all():
                continue
            found = self._solved(np.where(group, best.modes, now.modes), best.point.x)
            if found and self._is_better(found, now):
                made.append(self._switching(group & rest, found, self._gain(found, now)))
                now = found
        if not self._is_better(best, now):
            return now, made
        last = self._switching(changed & ~self._changed(now), best, self._gain(best, now))
        return best, [*made, last]

    def _pruned(self, best: Solution) -> Solution:
        """Undo the changes that do nothing, then whole stations' changes, then single ones."""
        x = best.point.x
        distance = self._local.formulation.choices.distances(x, x)[self._every, self._first]
        best = self._undone(best, distance <= _IN_MODE)
        for region in [*self._regions(self._changed(best))]:
            best = self._undone(best, region)
        for region in [*self._regions(self._changed(best))]:
            for switch in np.flatnonzero(region) if region.sum() > 1 else ():
                best = self._undone(best, self._every == switch)
        return best

    def _undone(self, best: Solution, among: Flags) -> Solution:
        undone = among & self._changed(best) & self._local.allowed[self._every, self._first]
        modes = np.where(undone, self._first, best.modes)
        found = self._solved(modes, best.point.x) if undone.any() else None
        return found if found and not self._is_better(best, found) else best

    def _solved(self, modes: Indices, x: Floats) -> Solution | None:
        if self._local.system.budget.exhausted:
            return None
        found = self._local.attempt(modes, SolveOptions(x, NEAR_BARRIER))
        return found if found.point.solved else None

    def _regions(self, switches: Flags) -> Iterator[Flags]:
        """The switches in groups, each of elements that no pipe lies between."""
        formulation = self._local.formulation
        network, arc = formulation.network, formulation.switch_arc
        region = components(network.vertices, network.active.start, network.active.end)
        of_switch = np.where(switches, region[network.active.start[arc]], -1)
        return (of_switch == each for each in np.unique(of_switch[switches]))

    def _changed(self, solution: Solution) -> Flags:
        return np.asarray(~self._unchanged[self._every, solution.modes])

    def _is_better(self, one: Solution, other: Solution) -> bool:
        arc = self._local.formulation.switch_arc
        mine, others = (len(np.unique(arc[self._changed(each)])) for each in (one, other))
        charged = self._charge * (mine - others) if mine != others else 0.0
        return is_better(one.objective + charged, other.objective)

    def _gain(self, new: Solution, old: Solution) -> float:
        return (old.objective - new.objective) * self._local.formulation.scales.objective

    def _switching(self, switches: Flags, to: Solution, gain: float) -> Switching:
        return Switching(np.flatnonzero(switches), self._first[switches], to.modes[switches], gain)
