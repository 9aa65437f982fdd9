"""The linear relaxation of a program on a box.

The LP solver's objective is not trusted. The bound is worked out again from the row multipliers and
the box, which makes it valid whatever those multipliers are: see Neumaier and Shcherbina, *Safe
bounds in linear and mixed-integer linear programming* (2004). Quadratic costs enter that bound
exactly, and their tangents only lead the LP to good multipliers.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gaslmp.solver.bnb.barrier_lp import BarrierProgram
from gaslmp.solver.bnb.curve_cuts import CurveCuts
from gaslmp.solver.bnb.duality import DUAL_ROUNDING, SAFETY
from gaslmp.solver.bnb.envelopes import mccormick
from gaslmp.solver.bnb.mode_weights import ModeWeights
from gaslmp.solver.core.arrays import Floats, largest
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.parabolas import Parabolas, lowest
from gaslmp.solver.core.program import Program
from gaslmp.solver.core.tolerances import LEAST_VIOLATION, MARGIN, REMOTE
from gaslmp.solver.linalg.linear import Basis, LinearProgram, LpStatus
from gaslmp.solver.presolve.propagation import Box

_CUT_MARGIN = 0.1 * MARGIN
"""Cuts are loosened by this too, for those whose right side is near zero."""
_TINY_ENTRY = 1e-7
"""A cut's coefficient below this is too near the LP's tolerance to be handled reliably."""
_PARABOLA_ROUNDS = 50
"""Extra solves for the quadratic costs' tangents. Each halves a step, so this is a safeguard."""
_LEAST_GAIN_SHARE = 0.005
"""Another round of tangents must promise at least this share of the gap."""
_BARRIER_TANGENTS = 3
"""Tangents on each side of a curve for the interior method, where every row costs."""
_BARRIER_ROUNDS = 2
"""Rounds of cuts for the interior method. A third gains a thousandth of the gap."""


@dataclass(frozen=True)
class RelaxationStart:
    """What one solve hands to the next: where the tangents touch, and the basis."""

    anchors: Floats
    cost_anchors: Floats
    basis: Basis | None = None
    magnification: float = 1.0
    """The linear solver is given every figure times this, which makes its tolerance finer."""


@dataclass(frozen=True)
class Relaxed:
    bound: float
    """Infinite if the box is proven empty."""
    start: RelaxationStart
    point: Floats | None = None
    """Variables, then terms; None if the linear program was not solved."""
    reduced_costs: Floats | None = None
    term_prices: Floats | None = None
    """What a unit of error in each term is worth."""
    attainable_bound: float = -np.inf
    """The most that the bound could become, if the curved costs can get better tangents."""


class Relaxation:
    """A linear relaxation whose rows keep their places from box to box, so a basis carries over."""

    def __init__(
        self,
        program: Program,
        choices: Choices,
        root: Box,
        tangents: int,
        budget: Budget,
        is_interior: bool = False,
    ) -> None:
        self.program, self.choices, self.budget = program, choices, budget
        equations = program.equations
        self._terms, self._count = equations.terms, equations.variables
        self._has_squares = bool((self._terms.left == self._terms.right).any())
        self._lifted = equations.matrix.shape[1]
        self.is_interior = is_interior
        self._solver = BarrierProgram(budget) if self.is_interior else LinearProgram(budget)
        tangents = min(tangents, _BARRIER_TANGENTS) if self.is_interior else tangents
        self._cuts = CurveCuts(self._terms, self._count, root, tangents)
        self._modes = ModeWeights(choices, root, self._lifted)
        self._parabolas = Parabolas(program)
        # Columns: variables, terms, the modes' weights, and the parabolas' heights.
        added = len(self._modes) + len(self._parabolas)
        self._heights = self._lifted + np.arange(len(self._modes), added)
        self._cost = np.zeros(self._lifted + added)
        self._cost[: self._count], self._cost[self._heights] = program.cost, 1.0
        self._priced = np.flatnonzero(self._cost)
        entries = np.append(abs(equations.matrix).sum(axis=0), np.ones(added))
        self._column_size = np.where(entries > 0, np.minimum(entries, 1.0), 1.0)
        self._plan_matrix()

    def _plan_matrix(self) -> None:
        """Rows: equations, sums of weights, the objective; then curves, products, modes, costs."""
        equations, terms, count = self.program.equations, self._terms, self._count
        products = count + np.arange(terms.curves, len(terms))
        curved = np.column_stack([self._parabolas.variables, self._heights])
        curved = np.repeat(curved, Parabolas.slots, axis=0)
        columns = [
            equations.matrix.indices,
            self._modes.columns,
            self._priced,
            self._cuts.columns.ravel(),
            np.tile(np.column_stack([terms.left, terms.right, products]).ravel(), 4),
            self._modes.mixed[self._modes.mixes],
            curved.ravel(),
        ]
        lengths = [
            np.diff(equations.matrix.indptr),
            self._modes.per_switch,
            [len(self._priced)],
            np.full(len(self._cuts), 2),
            np.full(4 * len(products), 3),
            self._modes.mixes.sum(axis=1),
            np.full(len(curved), 2),
        ]
        pointers = np.append(0, np.cumsum(np.concatenate(lengths))).astype(np.int32)
        indices = np.concatenate(columns).astype(np.int32)
        constant = [equations.matrix.data, np.ones(len(self._modes)), self._cost[self._priced]]
        self._constant_entries = np.concatenate(constant)
        self._matrix = sparse.csr_array(
            (np.zeros(len(indices)), indices, pointers), shape=(len(pointers) - 1, len(self._cost))
        )
        self._transposed = self._matrix.T
        self._objective_row = equations.rows + len(self._modes.per_switch)
        self._cost_rows = slice(len(pointers) - 1 - len(curved), None)
        self._floor, self._ceiling = np.full((2, len(pointers) - 1), [[-np.inf], [np.inf]])
        for side in (self._floor, self._ceiling):
            side[: self._objective_row] = np.append(
                equations.rhs, np.ones(len(self._modes.per_switch))
            )

    def spread_anchors(self, box: Box, favourite: Floats | None = None) -> RelaxationStart:
        """Tangents spread evenly over the box, with one of them at a favourite point."""
        costs = self._parabolas.spread(box.lower, box.upper, favourite)
        return RelaxationStart(self._cuts.spread(box, favourite), costs)

    def _load(self, box: Box, start: RelaxationStart, cost: Floats, cutoff: float = np.inf) -> None:
        box = box.without_remote_bounds()
        lower, upper = box.lower, box.upper
        blocks = [
            self._cuts.rows(box, start.anchors),
            mccormick(self._terms, lower, upper),
            self._modes.rows(box),
        ]
        if self._parabolas:
            blocks.append(self._parabolas.tangents(start.cost_anchors))
        sizes = [np.abs(entries).max(axis=1, initial=1.0) for entries, _ in blocks]
        entries = [block[0] / size[:, None] for block, size in zip(blocks, sizes, strict=True)]
        self._matrix.data[:] = np.concatenate(
            [
                self._constant_entries,
                entries[0].ravel(),
                entries[1].ravel(),
                entries[2][self._modes.mixes],
                *(block.ravel() for block in entries[3:]),
            ]
        )
        self._transposed.data = self._matrix.data
        floors = np.concatenate([floor for _, floor in blocks]) / np.concatenate(sizes)
        self._floor[self._objective_row + 1 :] = floors - SAFETY * np.abs(floors) - _CUT_MARGIN
        self._ceiling[self._objective_row] = cutoff - self.program.constant
        weights = self._modes.most(box)
        self._lower: Floats = np.append(lower, np.zeros(len(self._cost) - self._lifted))
        self._upper: Floats = np.concatenate([upper, weights, np.full(len(self._heights), np.inf)])
        self._drop_slight_entries()
        matrix = self._matrix
        if self._has_squares:
            # Presolve has made a square of a product, and HiGHS refuses a column twice in a row.
            (matrix := matrix.copy()).sum_duplicates()
        self._solver.load(
            cost,
            (self._lower * start.magnification, self._upper * start.magnification),
            matrix,
            (self._floor * start.magnification, self._ceiling * start.magnification),
            start.basis,
        )

    def _drop_slight_entries(self) -> None:
        """Drop the cuts' tiny entries, which spoil the LP, and lower their floors to match."""
        data, first = self._matrix.data, len(self._constant_entries)
        slight = first + np.flatnonzero((np.abs(data[first:]) < _TINY_ENTRY) & (data[first:] != 0))
        column = self._matrix.indices[slight]
        most = np.maximum(data[slight] * self._lower[column], data[slight] * self._upper[column])
        slight, most = slight[most < _TINY_ENTRY], most[most < _TINY_ENTRY]
        np.subtract.at(self._floor, np.searchsorted(self._matrix.indptr, slight, "right") - 1, most)
        data[slight] = 0.0

    def _safe_bound(self, cost: Floats, y: Floats) -> tuple[float, Floats]:
        """The least of cost·x − y·(rows − their bounds) over the box, and its slopes."""
        side = np.where(y > 0, self._floor, self._ceiling)
        y = np.where(np.isfinite(side), y, 0.0)
        y[self._cost_rows] = 0.0
        reduced = cost - self._transposed @ y
        end = np.where(reduced > 0, self._lower, self._upper)
        # A column without a bound must have no slope, and rounding leaves it a trace of one.
        trace = DUAL_ROUNDING * largest(y) * self._column_size
        reduced[np.isinf(end) & (np.abs(reduced) <= trace)] = 0.0
        least = reduced * np.where(reduced, end, 0.0)
        if self._parabolas:
            # With each height on its parabola, the height's slope weighs the curvature.
            curvature = reduced[self._heights] * self._parabolas.curvature
            curved, curvature = self._parabolas.variables[curvature > 0], curvature[curvature > 0]
            _, least[curved], reduced[curved] = lowest(
                reduced[curved], curvature, self._lower[curved], self._upper[curved]
            )
        parts = np.append(y * np.where(y != 0, side, 0.0), least)
        return float(parts.sum() - SAFETY * np.abs(parts).sum()), reduced

    def _is_proven_empty(self) -> bool:
        ray, nothing = self._solver.ray(), np.zeros(len(self._cost))
        if ray is None:
            return False
        least = DUAL_ROUNDING * largest(ray)
        return any(self._safe_bound(nothing, sign * ray)[0] > least for sign in (1.0, -1.0))

    def solve(
        self, box: Box, start: RelaxationStart, enough: float, rounds: int, cutoff: float
    ) -> Relaxed:
        """Tangents are moved to the solution for up to `rounds` solves, while that is worth it.

        Those of the curved costs get more rounds, because no split stands in for them.
        """
        best, parabolas, is_rough = Relaxed(-np.inf, start), self._parabolas, False
        rounds = min(rounds, _BARRIER_ROUNDS) if self.is_interior else rounds
        for round_ in range(1, rounds + _PARABOLA_ROUNDS):
            self._load(box, start, self._cost)
            lp_status = self._solver.solve()
            if not lp_status.has_solution and start.basis is not None:
                if lp_status is LpStatus.INFEASIBLE and self._is_proven_empty():
                    return Relaxed(np.inf, start)
                start = replace(start, basis=None)
                self._load(box, start, self._cost)
                lp_status = self._solver.solve()
            if lp_status is LpStatus.UNBOUNDED:
                steeper = parabolas.steeper(start.cost_anchors, self._lower, self._upper, REMOTE)
                if (steeper != start.cost_anchors).any():
                    start = replace(start, cost_anchors=steeper, basis=None)
                    continue
            if not lp_status.has_solution:
                empty = lp_status is LpStatus.INFEASIBLE and self._is_proven_empty()
                return Relaxed(np.inf, start) if empty else replace(best, attainable_bound=-np.inf)

            values, y = self._solver.solution()
            bound, reduced = self._safe_bound(self._cost, y)
            point, rows = values[: self._lifted] / start.magnification, self.program.equations.rows
            prices = np.abs(self.program.equations.transposed @ y[:rows])[self._count :]
            is_active = y[self._objective_row + 1 :][: len(self._cuts)] != 0
            anchors, gain = self._cuts.moved(box, start.anchors, point, is_active, prices)
            cost_anchors, shortfall = self._moved_cost_anchors(start, point, y)
            start = RelaxationStart(
                anchors, cost_anchors, self._solver.basis(), start.magnification
            )
            bound += self.program.constant
            if bound > best.bound or best.point is None or is_rough:
                attainable_bound = bound + shortfall if shortfall > 0 else -np.inf
                best = Relaxed(bound, start, point, reduced, prices, attainable_bound)
                is_rough = attainable_bound > min(bound + enough, (bound + cutoff) / 2)
            is_slight = gain <= enough or gain <= _LEAST_GAIN_SHARE * (cutoff - bound) < np.inf
            is_done = (is_slight or round_ >= rounds) and not is_rough
            if is_done or best.bound >= cutoff or self.budget.exhausted:
                return best
        return replace(best, attainable_bound=-np.inf)

    def _moved_cost_anchors(
        self, start: RelaxationStart, point: Floats, y: Floats
    ) -> tuple[Floats, float]:
        """Finer tangents where the point and the multipliers disagree, and the most they gain."""
        parabolas, anchors = self._parabolas, start.cost_anchors
        if not parabolas:
            return anchors, 0.0
        curved, curvature = parabolas.variables, parabolas.curvature
        others = y.copy()
        others[self._cost_rows] = 0.0
        slope = (self._cost - self._transposed @ others)[curved]
        wanted, least, _ = lowest(slope, curvature, self._lower[curved], self._upper[curved])
        x = point[curved]
        is_coarse = 0.5 * curvature * (x - wanted) ** 2 > LEAST_VIOLATION / start.magnification
        if not is_coarse.any():
            return anchors, 0.0
        anchors = np.where(is_coarse[:, None], parabolas.closer(anchors, wanted, x), anchors)
        return anchors, float((slope + 0.5 * curvature * x) @ x - least.sum())

    def confine(self, box: Box, start: RelaxationStart, cutoff: float) -> None:
        """Load the points of the box that are no worse than `cutoff`, for calls of `least`."""
        self._load(box, start, np.zeros(len(self._cost)), cutoff)

    def least(self, variable: int, sign: float) -> tuple[float, Floats | None]:
        """A lower bound on sign·variable, infinite if no point is left, and the LP's solution."""
        cost, column, solver = np.zeros(len(self._cost)), np.array([variable]), self._solver
        assert isinstance(solver, LinearProgram)
        cost[column] = sign
        solver.set_costs(column, cost[column])
        lp_status, bound, values = solver.solve(new_costs=True), -np.inf, None
        if lp_status is LpStatus.INFEASIBLE and self._is_proven_empty():
            return np.inf, None
        if lp_status.has_solution:
            values, y = solver.solution()
            edge = self._lower if sign > 0 else self._upper
            bound = max(self._safe_bound(cost, y)[0] - MARGIN, sign * edge[variable])
            edge[variable] = sign * bound
        solver.set_costs(column, np.zeros(1))
        return bound, values
