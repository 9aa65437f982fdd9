"""A long proof, in which the tree and the mixed-integer relaxation take turns.

The tree is better where the gap lies in a few stations, and the relaxation where it lies in many
valves and directions. So each goes on for as long as it closes the gap quickly. Against a time
limit no answer can be repeated exactly anyway, and there each gets a core if there are two.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator

import numpy as np

from gaslmp.clearing.search.primal_heuristic import PrimalHeuristic
from gaslmp.solver.bnb.tree import Tree
from gaslmp.solver.core.cores import thread_count
from gaslmp.solver.milp.search import MixedIntegerSearch

_PAYING_TURN = 0.8
"""A method keeps its turn while doubling its work leaves less than this share of the gap."""
_PAUSE = 0.05
"""Seconds between looks at HiGHS while it branches."""


class Turns:
    """`steps` advance the tree. `goes_on` reports progress, and says whether more is wanted."""

    def __init__(
        self,
        tree: Tree,
        steps: Iterator[bool],
        heuristic: PrimalHeuristic,
        goes_on: Callable[[], bool],
    ) -> None:
        self._tree, self._steps, self._heuristic, self._goes_on = tree, steps, heuristic, goes_on
        self._budget = heuristic.local.system.budget
        self._is_beside = thread_count() > 1 and self._budget.deadline < np.inf
        self._mixed: MixedIntegerSearch | None = None

    @property
    def bound(self) -> float:
        return max(self._tree.bound, self._mixed.bound if self._mixed else -np.inf)

    def run(self) -> None:
        """Until no more is wanted, or the relaxation can gain nothing."""
        tree, budget, turn = self._tree, self._budget, self._budget.policy.first_turn
        while not (self._mixed and self._mixed.is_spent) and self._goes_on():
            gap, end = self._gap, budget.spent + turn
            while budget.spent < end:
                if not next(self._steps, False):
                    return
                if not tree.nodes:  # A turn is judged by its branching, and not by the root.
                    gap, end = np.inf, budget.spent + turn
            turn *= 2
            keeps_turn = not self._is_beside and self._gap < _PAYING_TURN * gap
            if not keeps_turn and tree.box is not None and self._heuristic.point is not None:
                mixed = self._mixed or self._heuristic.mixed_integer_search(tree.box, tree.cutoff)
                self._mixed = mixed
                self._relax(mixed)

    @property
    def _gap(self) -> float:
        return self._heuristic.objective - self.bound

    def _relax(self, mixed: MixedIntegerSearch) -> None:
        gap = np.inf
        while (self._is_beside or self._gap < _PAYING_TURN * gap) and not mixed.is_spent:
            if not self._goes_on():
                return
            gap = self._gap
            mixed.advance(self.bound, self._meanwhile)

    def _meanwhile(self) -> bool:
        if not (self._is_beside and next(self._steps, False)):
            time.sleep(_PAUSE)
        return self._goes_on()
