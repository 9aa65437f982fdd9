"""Branch and bound from the local search's best solution, with as much work as the effort has."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial

import numpy as np

from gaslmp.clearing.problem.options import Options
from gaslmp.clearing.search.exploration import Exploration
from gaslmp.clearing.search.local_search import LocalSearch
from gaslmp.clearing.search.primal_heuristic import PrimalHeuristic
from gaslmp.clearing.search.turns import Turns
from gaslmp.solver.bnb.core_tree import core_tree
from gaslmp.solver.bnb.duality import dual_bound
from gaslmp.solver.bnb.infeasibility import is_infeasible
from gaslmp.solver.bnb.tightening import PAYING_ROUND
from gaslmp.solver.bnb.tree import Tree
from gaslmp.solver.presolve.propagation import Box, Propagator

_LOG = logging.getLogger(__name__)

_LEAST_NODES = 10
"""A tree of interior solves stops at its root unless its work would pay for so many."""
_PRESOLVE_REDUCTION = 3
"""Presolve is not expected to divide the terms by more, so a larger program is not presolved."""
_FINE_GAP = 1e-6
"""Optima closer than the user's gap may still differ in price, so the tree tells them apart."""
_FINE_GAP_WORK_FACTOR = 1.5
"""Once the user's gap is closed, the work may grow by only this, as the rest is optional."""
_FINE_GAP_WORK = 1e5
"""Work added for the fine gap, so that a search that closed the user's at once gets some."""
_WITHIN_GAP = 0.9
"""The share of the user's gap for a tree that finds no solutions, and so needs no finer one."""
_SWEEPS = 300
"""Sweeps of propagation, to bound the variables that have no limits of their own."""
_LOG_SPACING = 1.1
"""The tree grows by this between lines of the log, so that a long proof prints few."""


class Proof:
    """`report` is told the stage and the nodes. The search ends once it `is_needless`."""

    def __init__(
        self,
        local: LocalSearch,
        options: Options,
        report: Callable[[str, int], None],
        is_needless: Callable[[], bool],
    ) -> None:
        self._local, self._options, self._budget = local, options, local.system.budget
        self._report, self._is_needless = report, is_needless
        self._searches: list[Tree | Turns] = []
        self._most_work = self._budget.limit
        self.known_bound = -np.inf
        """A bound that no search of this proof gave."""

    @property
    def bound(self) -> float:
        return max([self.known_bound, *(each.bound for each in self._searches)])

    @property
    def is_complete(self) -> bool:
        return self._local.objective - self.bound <= self._options.gap * self._local.size < np.inf

    def by_duality(self) -> bool:
        """Whether the program is convex, and the best solution's own multipliers prove it."""
        local, formulation = self._local, self._local.formulation
        if len(formulation.bare.equations.terms) or len(local.allowed) or not local.solutions:
            return False
        program = formulation.limits.unconditional(formulation.bare, implied=True)
        box, y = Box.around(program, formulation.choices), local.solutions[0].point.y
        if (bound := dual_bound(program, box, y)) == -np.inf:
            propagator = Propagator(program, formulation.choices, self._budget)
            bound = dual_bound(program, propagator.narrowed(box, sweeps=_SWEEPS) or box, y)
        self.known_bound = bound
        return self.is_complete

    def run(self, explores: bool = True) -> None:
        local, budget, is_endless = self._local, self._budget, self._options.effort == "prove"
        formulation, limits, policy = local.formulation, local.formulation.limits, budget.policy
        program = limits.unconditional(formulation.bare, implied=True)
        if (
            not is_endless
            and len(program.equations.terms) > _PRESOLVE_REDUCTION * policy.relaxed_terms
        ):
            return
        heuristic = PrimalHeuristic(local, program, limits.choices(local.allowed, implied=True))
        program, choices = heuristic.reduced.program, heuristic.reduced.choices
        tree = Tree(program, choices, heuristic, budget, min(self._options.gap, _FINE_GAP))
        intraday, terms = formulation.network.case.horizon.intraday, len(program.equations.terms)
        if not local.solutions and tree.first_box and terms > policy.proven_terms:
            start = heuristic.reduced.reduce(formulation.start)
            with budget.at_most(policy.infeasibility_work):
                if is_infeasible(program, choices, tree.first_box, start, heuristic, budget):
                    self.known_bound = np.inf
            if self.bound == np.inf or self._is_needless():
                return
        needs_simplex = tree.first_box is not None and not tree.is_interior
        most = policy.simplex_terms[intraday] if needs_simplex else policy.relaxed_terms
        if not is_endless and terms > most:
            return

        steps, before, self._most_work = self._steps(tree), budget.spent, budget.limit
        goes_on = next(steps, False)
        seeks_proof = terms <= policy.proven_terms
        work = policy.proof_work if seeks_proof else policy.bound_work
        stays_at_root = tree.is_interior and _LEAST_NODES * (budget.spent - before) > work
        core, is_held = None, not (local.undecided or intraday)
        if goes_on and tree.is_interior and not local.undecided:
            core = core_tree(tree, _WITHIN_GAP * self._options.gap)
        if is_held and (core or not tree.is_interior):
            work = max(work, policy.held_work)
        normal_end = budget.spent + work
        budget.limit = budget.limit if is_endless else min(budget.limit, normal_end)
        # Over time the modes are the steady market's, which has been explored.
        has_modes = local.undecided > policy.tree_only_switches and not intraday and explores
        if goes_on and has_modes and local.solutions and not self.is_complete:
            self._explore_beside(
                iter(()) if stays_at_root else steps, normal_end, 1 + stays_at_root
            )
        if core:
            with budget.at_most(work) if is_endless else nullcontext():
                for _ in self._steps(core):
                    pass
        if is_endless and not intraday:
            turns = Turns(tree, steps, heuristic, partial(self._goes_on, tree))
            self._searches.append(turns)
            turns.run()
        if is_endless or not stays_at_root or not local.solutions:
            for _ in steps:
                pass

    def _steps(self, tree: Tree) -> Iterator[bool]:
        """Advance the tree for as long as that is of use."""
        local, budget, logged = self._local, self._budget, 0
        self._searches.append(tree)
        gap, spent = np.inf, budget.spent
        for _ in tree.search():
            before, gap = gap, tree.cutoff - tree.bound
            pays = not tree.nodes and gap < PAYING_ROUND * before < np.inf
            if pays and not local.undecided and not self.is_complete:
                # With the modes held, such rounds soon prove the prices, so they are not counted.
                budget.limit = min(budget.limit + budget.spent - spent, self._most_work)
            spent = budget.spent
            self._report("proving", tree.nodes)
            if tree.nodes >= logged * _LOG_SPACING:
                logged, ends = tree.nodes, (local.objective, tree.bound)
                welfare, bound = map(local.formulation.welfare, ends)
                _LOG.info("proving: %d nodes, welfare %.10g, bound %.10g", logged, welfare, bound)
            if self._is_needless() or (self.is_complete and self._options.effort == "prove"):
                break
            if self.is_complete:
                most = _FINE_GAP_WORK_FACTOR * budget.spent + _FINE_GAP_WORK
                budget.limit = min(budget.limit, most)
            yield True

    def _goes_on(self, tree: Tree) -> bool:
        self._report("proving", tree.nodes)
        return not (self.is_complete or self._is_needless() or self._budget.exhausted)

    def _explore_beside(self, steps: Iterator[bool], until: float, walks: int) -> None:
        """Search among the modes on other cores while the tree takes these steps."""
        exploration = Exploration(self._local, self._local.objective - self.bound, walks)
        try:
            while self._budget.spent < until and not self.is_complete:
                if not next(steps, False):
                    break
            if not self.is_complete:
                exploration.finish(partial(self._report, "exploring"))
        finally:
            exploration.cancel()
