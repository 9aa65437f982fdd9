"""Rounds of a mixed-integer relaxation, each of which aims at a fraction of the gap that is left.

A round ends as soon as HiGHS finds a relaxed point beyond that aim, since the bound could not reach
it. That point's configuration is refined until it is no longer so good, or else solved exactly.
The adaptive refinement is that of Geißler, Morsi and Schewe, *A new algorithm for MINLP applied to
gas transport energy cost minimization* (2013).
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import partial

import numpy as np

from gaslmp.solver.bnb.incumbent import Incumbent
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.program import Program
from gaslmp.solver.core.tolerances import LEAST_VIOLATION, NARROW_WIDTH
from gaslmp.solver.milp.division import Division
from gaslmp.solver.milp.pieces import Divider, Piece
from gaslmp.solver.presolve.propagation import Box, Propagator

_LOG = logging.getLogger(__name__)

_AIM = 0.5
"""The most that a round may leave of the gap."""
_FINEST_AIM = 1e-5
"""A smaller share of the market's value is too near HiGHS's tolerances to aim at."""
_SETTLED = 0.1
"""A configuration is refined until it seems better than the best by only this share of the aim."""
_PRECISION = 0.05
"""The share of the aim to which HiGHS closes its own gap."""
_EARLY_AIM, _EARLY_NODES, _EARLY_RESTARTS = 0.25, 50, 3
"""Within so few nodes a restart is cheap, so a point need only pass this share of the aim."""
_LATE_AIM = 1.5
"""Later a restart wastes more, so the search is finished unless a point passes this multiple."""
_FIRST_ROUNDS = 3
"""Rounds of tangents at the linear relaxation's point."""
_SETTLING_ROUNDS = 6
"""The most refinements of one configuration in a round."""
_SETTLING_NODES = 50
"""Nodes for the search within one configuration."""
_SETTLED_POINTS = 2
"""How many of a round's best points are refined."""


class MixedIntegerSearch:
    """`box` holds every solution below `cutoff`, which `bound` therefore never passes."""

    def __init__(
        self,
        program: Program,
        choices: Choices,
        box: Box,
        cutoff: float,
        network: tuple[Flags, Flags],
        incumbent: Incumbent,
        budget: Budget,
    ) -> None:
        """`network` flags the variables that are flows, and those that are potentials."""
        self._program, self._choices, self._cutoff = program, choices, cutoff
        self._incumbent, self._budget, self.bound = incumbent, budget, -np.inf
        # With the best solution in it, a relaxation that HiGHS misjudges shows by its bound.
        best = self._best()
        modes = choices.only(choices.distances(best, best).argmin(axis=1))
        box = Box(np.minimum(box.lower, best), np.maximum(box.upper, best), box.allowed | modes)
        above_best = incumbent.objective + LEAST_VIOLATION * incumbent.size
        divider = Divider(program, choices, Propagator(program, choices, budget), box, above_best)
        self._division, self._allowed = Division(program, divider, *network, best), box.allowed
        self.is_spent = False
        """Whether no round can raise the bound any more."""

    def advance(self, known: float, watch: Callable[[], bool]) -> None:
        """Raise a `known` bound as far as one aim. `watch` is called while HiGHS branches."""
        division, budget, incumbent = self._division, self._budget, self._incumbent
        for _ in range(_FIRST_ROUNDS if self.bound == -np.inf else 0):
            if relaxed := division.hull.program.relaxed(budget):
                least = float(division.hull.program.cost @ relaxed[0])
                known = max(known, least + self._program.constant)
                division.refine(*relaxed, splits=False)
        finest, restarts = _FINEST_AIM * incumbent.size, 0
        aim = max(_AIM * (incumbent.objective - known), finest)
        self._settle(self._configuration(self._best()), aim)
        is_last = False
        while not budget.exhausted:
            hull, best = division.hull, incumbent.objective - self._program.constant
            early = aim * (_EARLY_AIM if restarts < _EARLY_RESTARTS else 1.0)
            beyond = (np.inf, np.inf) if is_last else (early, _LATE_AIM * aim)
            start, gives_up = hull.weights_nearest(self._best()), partial(_is_beyond, best, *beyond)
            found = hull.program.search(start, _PRECISION * aim, gives_up, budget, watch)
            _LOG.info("mixed-integer relaxation: gap %.3g", (best - found.bound) / incumbent.size)
            if found.bound > best:
                break
            self.bound = max(self.bound, min(found.bound + self._program.constant, self._cutoff))
            if not found.points or is_last or not watch():
                break
            is_finer, restarts = self._learn(found.points, aim), restarts + 1
            if found.bound >= best - (_LATE_AIM + _PRECISION) * aim:
                self.is_spent = aim == finest
                return
            if best - hull.program.cost @ found.points[-1] <= early:
                break
            # A point that can be neither cut off nor solved is as far as the bound can go.
            is_last = not is_finer and incumbent.objective - self._program.constant >= best
        self.is_spent = True

    def _learn(self, points: list[Floats], aim: float) -> bool:
        """Refine the relaxation at the best of these points. False if the very best stays in it."""
        hull, points = self._division.hull, points[::-1][:_SETTLED_POINTS]
        configurations = [[each.polytope.piece for each in hull.chosen(at)] for at in points]
        is_finer = self._refine(points[0])
        for configuration in configurations:
            self._settle(configuration, aim)
        return is_finer

    def _best(self) -> Floats:
        x = self._incumbent.point
        assert x is not None
        return np.append(x, self._program.equations.terms.values(x))

    def _configuration(self, point: Floats) -> list[Piece]:
        hull = self._division.hull
        return [copy.polytope.piece for copy in hull.chosen(hull.weights_nearest(point))]

    def _refine(self, values: Floats) -> bool:
        program = self._division.hull.program
        weights = np.flatnonzero(program.is_integer)
        relaxed = program.with_fixed(weights, values[weights].round()).relaxed(self._budget)
        return self._division.refine(*relaxed or (values, np.zeros(len(program.rows[0]))))

    def _settle(self, configuration: list[Piece], aim: float) -> None:
        """Refine within these modes and directions. If they still promise a gain, solve them."""
        incumbent, constant, point = self._incumbent, self._program.constant, None
        for _ in range(_SETTLING_ROUNDS):
            hull = self._division.hull
            within = hull.program.with_fixed(self._outside(configuration), 0.0)
            values = within.nearly_best(_PRECISION * aim, _SETTLING_NODES, self._budget)
            if values is None or within.cost @ values + constant >= incumbent.objective:
                return
            point, gain = hull.point(values), incumbent.objective - within.cost @ values - constant
            if gain < _SETTLED * aim or not self._refine(values) or self._budget.exhausted:
                break
        assert point is not None
        modes = self._allowed.argmax(axis=1)
        for block, piece in zip(self._division.blocks, configuration, strict=True):
            modes[block.switches] = piece.modes
        incumbent.search_near(point[: len(self._program.cost)], modes, self._allowed, 0)

    def _outside(self, configuration: list[Piece]) -> Indices:
        """The weights of the pieces with other modes, or with their flow the other way."""
        weights, division = [], self._division
        for block, own, copies in zip(
            division.blocks, configuration, division.hull.copies, strict=True
        ):
            for copy in copies:
                other, flow = copy.polytope.piece, block.flow
                is_opposed = flow is not None and any(
                    one.upper[flow] < NARROW_WIDTH < two.upper[flow]
                    and one.lower[flow] < -NARROW_WIDTH < two.lower[flow]
                    for one, two in ((own, other), (other, own))
                )
                if is_opposed or (other.modes != own.modes).any():
                    weights.append(copy.columns[-1])
        return np.array(weights, dtype=np.intp)


def _is_beyond(best: float, early: float, late: float, cost: float, nodes: int) -> bool:
    return best - cost > (early if nodes < _EARLY_NODES else late)
