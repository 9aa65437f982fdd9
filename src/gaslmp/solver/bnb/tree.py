"""Spatial branch and bound over the modes and the terms' arguments.

The search is best-first. Boxes are narrowed by propagation and by reduced costs, after Ryoo and
Sahinidis, *A branch-and-reduce approach to global optimization* (1996).
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gaslmp.solver.bnb.branching import Brancher, Errors, split_at, split_modes
from gaslmp.solver.bnb.incumbent import Incumbent
from gaslmp.solver.bnb.relaxation import Relaxation, Relaxed
from gaslmp.solver.bnb.tightening import Rounds, shrinkage, tightened
from gaslmp.solver.core.arrays import Floats
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.program import Program
from gaslmp.solver.core.tolerances import BEYOND_MARGIN, MARGIN, REMOTE
from gaslmp.solver.presolve.propagation import Box, Propagator

_TANGENTS = 5
"""Tangents on each side of a curve: few, since they are moved to where they are needed."""
_MAGNIFICATION = 1e4
"""The factor on a relaxation whose point relies on the LP's tolerance, to make that finer."""
_LEAK = 0.03
"""A flow that is confined to less than this may be no more than the tolerances allow."""
_LEAST_GAP = 1e-8
"""An absolute gap, for objectives near zero: the LP's tolerance resolves no less."""
_ROOT_SWEEPS = 300
"""Sweeps of propagation at the root: many, since bounds must cross the whole network."""
_TIGHTENING_SWEEPS = 30
"""Sweeps of propagation after a round of bound tightening, which moves many bounds."""
_NODE_SWEEPS = 8
"""Sweeps of propagation after a split, which moves only one bound."""
_NARROWER = 0.99
"""A box must shrink to this share to be solved again, or the search could loop."""
_ROOT_PRECISION = 10
"""The root's cuts go on to gains this much smaller, since every node inherits its bound."""
_ROOT_ROUNDS = 10
"""Rounds of cuts at the root, whose bound every node inherits."""
_NODE_ROUNDS = 2
"""Rounds of cuts at a node: few, since it starts from its parent's tangents."""
_LEAST_GAIN_SHARE = 0.05
"""A round of cuts must promise this share of the gap, or branching is the better use of LPs."""
_LEAST_GAIN = 1e-5
"""The gain that a round of cuts must promise while there is no gap to compare it with."""
_EXACT_HEURISTIC_SHARE = 0.5
"""The primal heuristic's share of the work at a node whose LP point is feasible."""
_HEURISTIC_ALLOWANCE = 1e5
"""Extra work for the heuristic at feasible LP points, so that they are tried early too."""
_PROMISING_HEURISTIC_SHARE = 0.3
"""The heuristic's share of the work at a node whose mended point might beat the cutoff."""
_HEURISTIC_SHARE = 0.15
"""The heuristic's share of the work at a node where a better solution is unlikely."""
_REPAIR_FACTOR = 2
"""The safety factor on the estimated cost of mending a point, which is a first-order guess."""
_HEURISTIC_SPACING = 1.2
"""The tree grows by this between runs of the heuristic, so that they become rarer."""
_MOST_GAIN_SHARE = 0.1
"""A child's gain is capped near this share of the bound, so that an empty one scores finitely."""
_SCORE_FLOOR = 1e-3
"""The share of the gap added to each gain, so that one zero does not erase their product."""


@dataclass(frozen=True)
class _Node:
    box: Box
    relaxed: Relaxed


class Tree:
    """`bound` is valid at every moment, so the search may be stopped at any."""

    def __init__(
        self, program: Program, choices: Choices, incumbent: Incumbent, budget: Budget, gap: float
    ) -> None:
        self.program, self.choices = program, choices
        self.incumbent, self.budget, self._gap = incumbent, budget, gap
        self._propagator = Propagator(program, choices, budget)
        self._arguments = np.unique(program.equations.terms.argument)
        self._queue: list[tuple[float, int, _Node]] = []
        self._order = itertools.count()
        self._unsplittable = np.inf
        self._searched, self._search_work = 0, 0.0
        self.bound, self.nodes = -np.inf, 0
        self.first_prices: Floats | None = None
        """The terms' multipliers in the first relaxation."""
        self.box: Box | None = None
        """Once the root is tightened, a box that holds every solution below the cutoff."""

    @property
    def cutoff(self) -> float:
        """Only points below this are looked for."""
        best = self.incumbent.objective
        return (
            best - max(self._gap * self.incumbent.size, _LEAST_GAP) if np.isfinite(best) else np.inf
        )

    @cached_property
    def _is_bounded(self) -> bool:
        """An interior solve leaves a trace of slope on each column, so each needs a bound."""
        return self.first_box is not None and bool((self.first_box.width < REMOTE).all())

    @property
    def is_interior(self) -> bool:
        """Whether the interior method solves every relaxation, and not just the first."""
        terms = len(self.program.equations.terms)
        return self._is_bounded and terms > self.budget.policy.simplex_tree_terms

    @cached_property
    def first_box(self) -> Box | None:
        box = Box.around(self.program, self.choices)
        return self._propagator.narrowed(box, sweeps=_ROOT_SWEEPS)

    def search(self) -> Iterator[None]:
        """Work until the tree or the budget is exhausted, pausing whenever the bound may move."""
        if (box := self.first_box) is None:
            self.bound = np.inf
            return
        by_interior = self._is_bounded and self.budget.policy.interior_root
        node = self._root(box, by_interior)
        self.first_prices = node.relaxed.term_prices if node else None
        yield
        if node is not None and by_interior != self.is_interior:
            node = self._root(box, self.is_interior)
        if node is not None and node.relaxed.point is not None:
            self._run_heuristic(node, self._brancher.errors(node.box, node.relaxed))
            yield
        # By the interior method each bound would cost a whole solve, which never pays.
        if node is not None and not self.is_interior:
            node = yield from self._tightening(node)
        self._enqueue([] if node is None else [node])
        self.box = node.box if node else None
        while self._queue and not self.budget.exhausted:
            self._branch()
            yield

    def _tightening(self, node: _Node) -> Generator[None, None, _Node | None]:
        rounds = Rounds(self.program, self.choices, self.incumbent.point, self.budget)
        while (point := node.relaxed.point) is not None and rounds.go_on:
            box, relaxed, gap = node.box, node.relaxed, self.cutoff - self.bound
            chosen = rounds.variables(point, self._brancher.errors(box, relaxed).size)
            tight = tightened(
                self._relaxation, box, relaxed.start, self.cutoff, chosen, rounds.stop
            )
            tight = tight and self._narrowed(tight, _TIGHTENING_SWEEPS)
            if tight is None or (narrower := self._root(tight, by_interior=False)) is None:
                return None
            node = narrower
            yield
            rounds.judge(self.cutoff - self.bound, gap, shrinkage(tight, box, chosen))
        return node

    def _root(self, box: Box, by_interior: bool) -> _Node | None:
        self._relaxation = Relaxation(
            self.program, self.choices, box, _TANGENTS, self.budget, by_interior
        )
        self._brancher = Brancher(self.program, self.choices, box)
        start = self._relaxation.spread_anchors(box, self.incumbent.point)
        relaxed = self._relaxation.solve(
            box, start, self._enough(self.bound) / _ROOT_PRECISION, _ROOT_ROUNDS, self.cutoff
        )
        # The first bound is not capped at the cutoff, so a wrong one shows against a solution.
        is_whole = self.bound == -np.inf
        self.bound = max(self.bound, relaxed.bound if is_whole else min(relaxed.bound, self.cutoff))
        return self._node(box, relaxed, self.bound)

    def _narrowed(self, wide: Box, sweeps: int) -> Box | None:
        box, rule = self._propagator.narrowed(wide, self.cutoff, sweeps), self.incumbent.leak_rule
        if box is None or rule is None or (tight := rule.narrowed(box)) is box:
            return box
        return (
            None if tight is None else self._propagator.narrowed(tight, self.cutoff, _NODE_SWEEPS)
        )

    def _enough(self, bound: float) -> float:
        """A gain too small to be worth another round of tangents."""
        room = self.cutoff - bound
        return _LEAST_GAIN_SHARE * room if np.isfinite(room) else _LEAST_GAIN

    def _node(self, box: Box, relaxed: Relaxed, known: float) -> _Node | None:
        cutoff = self.cutoff
        if relaxed.bound >= cutoff:
            return None
        if relaxed.reduced_costs is not None and np.isfinite(cutoff - relaxed.bound):
            box = _tightened_by_reduced_costs(box, relaxed.reduced_costs, cutoff - relaxed.bound)
        return _Node(box, replace(relaxed, bound=max(relaxed.bound, known)))

    def _enqueue(self, nodes: list[_Node]) -> None:
        for node in nodes:
            heapq.heappush(self._queue, (node.relaxed.bound, -next(self._order), node))
        if self._queue and self._queue[0][0] >= self.cutoff:
            self._queue.clear()
        lowest = self._queue[0][0] if self._queue else np.inf
        self.bound = max(self.bound, min(lowest, self.cutoff, self._unsplittable))

    def _branch(self) -> None:
        """Split the box with the lowest bound."""
        node = heapq.heappop(self._queue)[2]
        self.nodes += 1
        if node.relaxed.point is not None:
            errors = self._brancher.errors(node.box, node.relaxed)
            if self._is_worth_heuristic(node, errors):
                self._run_heuristic(node, errors)
            if not errors.is_exact:
                self._enqueue(self._best_split(node, errors))
                return
        if node.relaxed.bound >= self.cutoff:
            self._enqueue([])
        elif (parts := self._fallback_split(node)) is None:
            self._set_aside(node)
        else:
            self._enqueue([child for box, parent in parts if (child := self._child(parent, box))])

    def _fallback_split(self, node: _Node) -> list[tuple[Box, _Node]] | None:
        """Parts of a box whose relaxation shows no error to branch on, and yet gave no solution.

        The relaxation is unbounded or unsolved, its tangents to the curved costs were set for an
        earlier cutoff, or its point is feasible only within the LP's tolerance.
        """
        box, relaxed = node.box, node.relaxed
        if relaxed.attainable_bound >= self.cutoff:
            return [(box, node)]
        narrower = self._narrowed(box, 1) if self.incumbent.leak_rule else box
        if narrower is None or shrinkage(narrower, box, self._arguments) < _NARROWER:
            return [] if narrower is None else [(narrower, node)]
        if relaxed.start.magnification == 1 and relaxed.point is not None:
            start = replace(relaxed.start, magnification=_MAGNIFICATION)
            return [(box, _Node(box, replace(relaxed, start=start)))]
        # Nothing relaxes x·|x| on the whole line, and the rule on leaks needs signs.
        size, squared = np.maximum(-box.lower, box.upper), self.program.equations.terms.squared
        open_sign = (box.lower < -BEYOND_MARGIN) & (box.upper > BEYOND_MARGIN)
        open_sign = (open_sign & ((size < _LEAK) | (size >= REMOTE)))[squared]
        if open_sign.any():
            return [(part, node) for part in split_at(box, squared[open_sign.argmax()], 0.0)]
        undecided = box.allowed.sum(axis=1) > 1
        if undecided.any():
            return [(part, node) for part in split_modes(box, int(undecided.argmax()))]
        return None

    def _set_aside(self, node: _Node) -> None:
        """A box that cannot be split leaves the queue, but its bound still counts."""
        self._unsplittable = min(self._unsplittable, node.relaxed.bound)
        self._enqueue([])

    def _is_worth_heuristic(self, node: _Node, errors: Errors) -> bool:
        if errors.is_exact:
            return (
                self._search_work
                < _EXACT_HEURISTIC_SHARE * self.budget.spent + _HEURISTIC_ALLOWANCE
            )
        is_promising = (
            not errors.broken_switches
            and node.relaxed.bound + _REPAIR_FACTOR * errors.worth < self.cutoff
        )
        return (
            self._search_work
            < (_PROMISING_HEURISTIC_SHARE if is_promising else _HEURISTIC_SHARE) * self.budget.spent
            and self.nodes >= self._searched * _HEURISTIC_SPACING
        )

    def _run_heuristic(self, node: _Node, errors: Errors) -> None:
        point, before = node.relaxed.point, self.budget.spent
        assert point is not None
        modes = self._brancher.mode_distances(node.box, point).argmin(axis=1)
        x = point[: len(self.program.cost)]
        self.incumbent.search_near(x, modes, node.box.allowed, errors.broken_switches)
        self._search_work += self.budget.spent - before
        self._searched = self.nodes

    def _best_split(self, node: _Node, errors: Errors) -> list[_Node]:
        assert node.relaxed.point is not None
        bound = node.relaxed.bound
        room = min(self.cutoff - bound, _MOST_GAIN_SHARE * abs(bound) + 1.0)
        if room <= 0:
            return []
        best: tuple[float, list[_Node]] = (-1.0, [])
        for candidate in self._brancher.shortlist(errors).tolist():
            boxes = self._brancher.split(node.box, node.relaxed.point, candidate)
            children = [child for box in boxes if (child := self._child(node, box))]
            gains = [min(child.relaxed.bound - bound, room) for child in children]
            gains += [room] * (len(boxes) - len(children))
            gain = float(np.exp(np.log(np.add(gains, _SCORE_FLOOR * room)).mean()))
            self._brancher.learn(candidate, errors, gain)
            if len(children) < 2:
                return children
            best = max(best, (gain, children), key=lambda option: option[0])
            if self.budget.exhausted:
                break
        return best[1]

    def _child(self, parent: _Node, part: Box) -> _Node | None:
        box = self._narrowed(part, _NODE_SWEEPS)
        if box is None:
            return None
        start, known = parent.relaxed.start, parent.relaxed.bound
        relaxed = self._relaxation.solve(box, start, self._enough(known), _NODE_ROUNDS, self.cutoff)
        return self._node(box, relaxed, known)


def _tightened_by_reduced_costs(box: Box, reduced_costs: Floats, room: float) -> Box:
    """A variable can move from its bound by at most `room` over its reduced cost."""
    slope = reduced_costs[: len(box.lower)]
    max_step = room / np.maximum(np.abs(slope), 1e-100) + MARGIN
    upper = np.where(slope > 0, np.minimum(box.upper, box.lower + max_step), box.upper)
    lower = np.where(slope < 0, np.maximum(box.lower, box.upper - max_step), box.lower)
    return Box(lower, upper, box.allowed)
