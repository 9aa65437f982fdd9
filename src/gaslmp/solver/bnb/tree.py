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
from typing import Protocol

import numpy as np

from gaslmp.solver.bnb.branching import Brancher, Errors, split_at, split_modes
from gaslmp.solver.bnb.focus import term_prices, with_terms_only, worst_first
from gaslmp.solver.bnb.relaxation import Relaxation, Relaxed
from gaslmp.solver.bnb.tightening import tightened
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.program import Program
from gaslmp.solver.core.tolerances import BEYOND_MARGIN, MARGIN, NARROW_WIDTH, REMOTE
from gaslmp.solver.presolve.propagation import Box, Propagator
from gaslmp.solver.zero_flow.leaks import LeakRule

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
_TIGHTENING_SHARE = 0.3
"""The share of the budget for bound tightening at the root. The rest is for branching."""
_TIGHTENING_WORK = 1e5
"""The fixed part of the limit on bound tightening's work, in the units of a `Budget`."""
_TIGHTENING_WORK_PER_VARIABLE = 2e4
"""The work of bound tightening allowed for each variable, which takes two LPs in a round."""
_TIGHTENING_STALLED = 0.93
"""A round that leaves this share of the widths does not pay for another."""
PAYING_ROUND = 0.75
"""A round that leaves less than this share of the gap gains faster than branching would."""
_FIRST_TIGHTENED = 30
"""Variables in the first rounds. Fewer would leave each one's neighbours too loose to narrow it."""
_WIDENING = 4
"""The factor on a round's variables, once fewer have stalled."""
_UNPRICED = 1e-3
"""A term whose whole range is worth less than this share of the gap is not in a tree's core."""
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


class Incumbent(Protocol):
    """Keeps the best solution, and looks for better ones where the tree points."""

    @property
    def objective(self) -> float: ...

    @property
    def size(self) -> float:
        """What a gap is a share of."""

    @property
    def point(self) -> Floats | None: ...

    @property
    def leak_rule(self) -> LeakRule | None:
        """The rule that fixes stalled flows at zero, if the best solution has any."""

    def search_near(self, x: Floats, modes: Indices, allowed: Flags, broken: int) -> None: ...


@dataclass
class Anchor:
    """An incumbent that only shows a tree where to put its tangents, and what cost is too much."""

    point: Floats
    objective: float
    size: float = 0.0
    leak_rule: None = None

    def search_near(self, x: Floats, modes: Indices, allowed: Flags, broken: int) -> None:
        pass


@dataclass(frozen=True)
class _Node:
    box: Box
    relaxed: Relaxed


class Tree:
    """`bound` is valid at every moment, so the search may be stopped at any."""

    def __init__(
        self, program: Program, choices: Choices, incumbent: Incumbent, budget: Budget, gap: float
    ) -> None:
        self._program, self._choices = program, choices
        self._incumbent, self._budget, self._gap = incumbent, budget, gap
        self._propagator = Propagator(program, choices, budget)
        self._arguments = np.unique(program.equations.terms.argument)
        self._queue: list[tuple[float, int, _Node]] = []
        self._order = itertools.count()
        self._unsplittable = np.inf
        self._searched, self._search_work = 0, 0.0
        self.bound, self.nodes = -np.inf, 0
        self._first_prices: Floats | None = None
        self.box: Box | None = None
        """Once the root is tightened, a box that holds every solution below the cutoff."""

    @property
    def cutoff(self) -> float:
        """Only points below this are looked for."""
        best = self._incumbent.objective
        return (
            best - max(self._gap * self._incumbent.size, _LEAST_GAP)
            if np.isfinite(best)
            else np.inf
        )

    @cached_property
    def _is_bounded(self) -> bool:
        """An interior solve leaves a trace of slope on each column, so each needs a bound."""
        return self.first_box is not None and bool((self.first_box.width < REMOTE).all())

    @property
    def is_interior(self) -> bool:
        """Whether the interior method solves every relaxation, and not just the first."""
        terms = len(self._program.equations.terms)
        return self._is_bounded and terms > self._budget.policy.simplex_tree_terms

    @cached_property
    def first_box(self) -> Box | None:
        box = Box.around(self._program, self._choices)
        return self._propagator.narrowed(box, sweeps=_ROOT_SWEEPS)

    def search(self) -> Iterator[None]:
        """Work until the tree or the budget is exhausted, pausing whenever the bound may move."""
        if (box := self.first_box) is None:
            self.bound = np.inf
            return
        by_interior = self._is_bounded and self._budget.policy.interior_root
        node = self._root(box, by_interior)
        self._first_prices = node.relaxed.term_prices if node else None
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
        while self._queue and not self._budget.exhausted:
            self._branch()
            yield

    def _tightening(self, node: _Node) -> Generator[None, None, _Node | None]:
        """Rounds that narrow the root's box, on more variables whenever fewer have stalled."""
        budget, count, prices = self._budget, _FIRST_TIGHTENED, np.zeros(1)
        if count < len(self._arguments) and (best := self._incumbent.point) is not None:
            prices = term_prices(self._program, self._choices, best, budget)
        most = _TIGHTENING_WORK + _TIGHTENING_WORK_PER_VARIABLE * len(self._arguments)
        stop = budget.spent + min(_TIGHTENING_SHARE * budget.left, most)
        while node.relaxed.point is not None and budget.spent < stop and not budget.out_of_time:
            box, relaxed, gap = node.box, node.relaxed, self.cutoff - self.bound
            worth = self._brancher.errors(box, relaxed).size
            chosen = worst_first(self._program, node.relaxed.point, prices, worth)[:count]
            tight = tightened(self._relaxation, box, relaxed.start, self.cutoff, chosen, stop)
            tight = tight and self._narrowed(tight, _TIGHTENING_SWEEPS)
            if tight is None or (narrower := self._root(tight, by_interior=False)) is None:
                return None
            node = narrower
            yield
            if self.cutoff - self.bound < PAYING_ROUND * gap:
                stop = max(stop, budget.spent + min(_TIGHTENING_SHARE * budget.left, most))
            elif _shrinkage(tight, box, chosen) > _TIGHTENING_STALLED:
                if count >= len(self._arguments):
                    break
                count *= _WIDENING
        return node

    def core(self, gap: float) -> Tree | None:
        """A tree on just the laws that have a price, if the simplex method can solve so many.

        Its program is a relaxation, so its bound holds here too.
        """
        incumbent, program, box, budget = (
            self._incumbent,
            self._program,
            self.first_box,
            self._budget,
        )
        if box is None or self._first_prices is None or (best := incumbent.point) is None:
            return None
        least = _UNPRICED * (self.cutoff - self.bound) / box.width[len(best) :]
        if (kept := self._first_prices > least).sum() <= budget.policy.simplex_tree_terms:
            kept |= term_prices(program, self._choices, best, budget) > least
        if kept.sum() > budget.policy.simplex_tree_terms:
            return None
        reduced = with_terms_only(program, kept, box, best)
        anchor = Anchor(reduced.reduce(best), incumbent.objective, incumbent.size)
        return Tree(reduced.program, reduced.choices, anchor, budget, gap)

    def _root(self, box: Box, by_interior: bool) -> _Node | None:
        self._relaxation = Relaxation(
            self._program, self._choices, box, _TANGENTS, self._budget, by_interior
        )
        self._brancher = Brancher(self._program, self._choices, box)
        start = self._relaxation.spread_anchors(box, self._incumbent.point)
        relaxed = self._relaxation.solve(
            box, start, self._enough(self.bound) / _ROOT_PRECISION, _ROOT_ROUNDS, self.cutoff
        )
        # The first bound is not capped at the cutoff, so a wrong one shows against a solution.
        is_whole = self.bound == -np.inf
        self.bound = max(self.bound, relaxed.bound if is_whole else min(relaxed.bound, self.cutoff))
        return self._node(box, relaxed, self.bound)

    def _narrowed(self, wide: Box, sweeps: int) -> Box | None:
        box, rule = self._propagator.narrowed(wide, self.cutoff, sweeps), self._incumbent.leak_rule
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
        narrower = self._narrowed(box, 1) if self._incumbent.leak_rule else box
        if narrower is None or _shrinkage(narrower, box, self._arguments) < _NARROWER:
            return [] if narrower is None else [(narrower, node)]
        if relaxed.start.magnification == 1 and relaxed.point is not None:
            start = replace(relaxed.start, magnification=_MAGNIFICATION)
            return [(box, _Node(box, replace(relaxed, start=start)))]
        # Nothing relaxes x·|x| on the whole line, and the rule on leaks needs signs.
        size, squared = np.maximum(-box.lower, box.upper), self._program.equations.terms.squared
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
                < _EXACT_HEURISTIC_SHARE * self._budget.spent + _HEURISTIC_ALLOWANCE
            )
        is_promising = (
            not errors.broken_switches
            and node.relaxed.bound + _REPAIR_FACTOR * errors.worth < self.cutoff
        )
        return (
            self._search_work
            < (_PROMISING_HEURISTIC_SHARE if is_promising else _HEURISTIC_SHARE)
            * self._budget.spent
            and self.nodes >= self._searched * _HEURISTIC_SPACING
        )

    def _run_heuristic(self, node: _Node, errors: Errors) -> None:
        point, before = node.relaxed.point, self._budget.spent
        assert point is not None
        modes = self._brancher.mode_distances(node.box, point).argmin(axis=1)
        x = point[: len(self._program.cost)]
        self._incumbent.search_near(x, modes, node.box.allowed, errors.broken_switches)
        self._search_work += self._budget.spent - before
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
            if self._budget.exhausted:
                break
        return best[1]

    def _child(self, parent: _Node, part: Box) -> _Node | None:
        box = self._narrowed(part, _NODE_SWEEPS)
        if box is None:
            return None
        start, known = parent.relaxed.start, parent.relaxed.bound
        relaxed = self._relaxation.solve(box, start, self._enough(known), _NODE_ROUNDS, self.cutoff)
        return self._node(box, relaxed, known)


def _shrinkage(after: Box, before: Box, variables: Indices) -> float:
    widths = [box.width[variables] + NARROW_WIDTH for box in (after, before)]
    return float(np.mean(widths[0] / widths[1])) if len(variables) else 1.0


def _tightened_by_reduced_costs(box: Box, reduced_costs: Floats, room: float) -> Box:
    """A variable can move from its bound by at most `room` over its reduced cost."""
    slope = reduced_costs[: len(box.lower)]
    max_step = room / np.maximum(np.abs(slope), 1e-100) + MARGIN
    upper = np.where(slope > 0, np.minimum(box.upper, box.lower + max_step), box.upper)
    lower = np.where(slope < 0, np.maximum(box.lower, box.upper - max_step), box.lower)
    return Box(lower, upper, box.allowed)
