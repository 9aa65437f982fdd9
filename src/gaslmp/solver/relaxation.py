"""The linear relaxation of a program on a box, and bound tightening with it.

The LP solver's objective is not trusted. The bound is worked out again from the row multipliers and
the box, which makes it valid whatever those multipliers are: see Neumaier and Shcherbina, *Safe
bounds in linear and mixed-integer linear programming* (2004). Quadratic costs enter that bound
exactly, and their tangents only lead the LP to good multipliers.

Bound tightening skips the bounds that an LP solution already attains, as in Gleixner, Berthold,
Müller and Weltge, *Three enhancements for optimization-based bound tightening* (2017).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gaslmp.solver.arrays import Floats, Indices, largest
from gaslmp.solver.barrier_lp import BarrierProgram
from gaslmp.solver.budget import Budget
from gaslmp.solver.choices import Choices
from gaslmp.solver.duality import DUAL_ROUNDING, SAFETY
from gaslmp.solver.envelopes import Curves, mccormick
from gaslmp.solver.linear import Basis, LinearProgram, LpStatus
from gaslmp.solver.parabolas import Parabolas, lowest
from gaslmp.solver.program import Program
from gaslmp.solver.propagation import Box
from gaslmp.solver.tolerances import MARGIN, NARROW_WIDTH, REMOTE

_CUT_MARGIN = 0.1 * MARGIN
"""Cuts are loosened by this too, for those whose right side is near zero."""
_TINY_ENTRY = 1e-7
"""A cut's coefficient below this is too near the LP's tolerance to be handled reliably."""
_PARABOLA_ROUNDS = 50
"""Extra solves for the quadratic costs' tangents. Each halves a step, so this is a safeguard."""
_LEAST_VIOLATION = 1e-7
"""A cut, or a mode's bound, that gains less is too near the LP's tolerance to be of use."""
_LEAST_DISTANCE = 1e-12
"""From a tangent to the point. It only prevents division by zero."""
_ACTIVE_CUT_COST = 1e9
"""So large that a tangent with a multiplier is replaced only if all the others have one."""
_LEAST_GAIN_SHARE = 0.005
"""Another round of tangents must promise at least this share of the gap."""
_MANY_TERMS = 600
"""With more, a simplex solve from a near basis is no quicker than an interior one from nothing."""
_BARRIER_TANGENTS = 3
"""On each side of a curve then, since every row costs in every iteration."""
_BARRIER_ROUNDS = 2
"""And of cuts: a third gains a thousandth of the gap."""
_FILTER_SHARE = 0.01
"""A bound that an LP solution comes within this share of the width of has no more to gain."""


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


def suits_barrier(program: Program, box: Box) -> bool:
    """An interior solve leaves a trace of slope on each column, which needs a bound to be safe."""
    return len(program.equations.terms) > _MANY_TERMS and bool((box.width < REMOTE).all())


class Relaxation:
    """Its rows keep their places from box to box, so that a basis carries over."""

    def __init__(
        self, program: Program, choices: Choices, root: Box, tangents: int, budget: Budget
    ) -> None:
        self.program, self.choices, self._budget = program, choices, budget
        equations = program.equations
        self._terms, self._count = equations.terms, equations.variables
        self._lifted = equations.matrix.shape[1]
        self.is_large = suits_barrier(program, root)
        self._solver = BarrierProgram(budget) if self.is_large else LinearProgram(budget)
        self._plan_curves(root, min(tangents, _BARRIER_TANGENTS) if self.is_large else tangents)
        self._plan_modes(root)
        self._parabolas = Parabolas(program)
        # Columns: variables, terms, the modes' weights, and the parabolas' heights.
        added = len(self._mode_of) + len(self._parabolas)
        self._heights = self._lifted + np.arange(len(self._mode_of), added)
        self._cost = np.zeros(self._lifted + added)
        self._cost[: self._count], self._cost[self._heights] = program.cost, 1.0
        self._priced = np.flatnonzero(self._cost)
        entries = np.append(abs(equations.matrix).sum(axis=0), np.ones(added))
        self._column_size = np.where(entries > 0, np.minimum(entries, 1.0), 1.0)
        self._plan_matrix()

    def _plan_curves(self, root: Box, tangents: int) -> None:
        curves = np.arange(self._terms.curves)
        self._sides = Curves(self._terms, np.tile(curves, 2), np.repeat([1.0, -1.0], len(curves)))
        first, last = self._sides.touching_range(root.lower, root.upper)
        slots = np.where((first < last) | np.isinf(first), tangents, 1)
        self._first_slot, self._slots = np.cumsum(slots) - slots, slots
        self._side = np.repeat(np.arange(len(slots)), slots)
        self._place = np.arange(len(self._side)) - self._first_slot[self._side]
        self._cuts = Curves(
            self._terms, self._sides.term[self._side], self._sides.sense[self._side]
        )

    def _plan_modes(self, root: Box) -> None:
        """A weight for each mode of each undecided switch, and the bounds that the weights mix."""
        choices = self.choices
        self._undecided = np.flatnonzero(root.allowed.sum(axis=1) > 1)
        is_live = np.zeros(root.allowed.shape, dtype=bool)
        is_live[self._undecided] = root.allowed[self._undecided]
        self._switch_of, self._mode_of = np.nonzero(is_live)
        self._weight = np.full(is_live.shape, -1)
        self._weight[is_live] = self._lifted + np.arange(len(self._mode_of))
        live = is_live[choices.switch]
        below = (
            live & (choices.lower > root.lower[choices.variable, None] + _LEAST_VIOLATION)
        ).any(axis=1)
        above = (
            live & (choices.upper < root.upper[choices.variable, None] - _LEAST_VIOLATION)
        ).any(axis=1)
        self._entry = np.concatenate([np.flatnonzero(below), np.flatnonzero(above)])
        self._entry_sense = np.repeat([1.0, -1.0], [below.sum(), above.sum()])[:, None]
        self._entry_bound = np.concatenate([choices.lower[below], choices.upper[above]])

    def _plan_matrix(self) -> None:
        """Rows: equations, sums of weights, the objective; then curves, products, modes, costs."""
        equations, terms, count = self.program.equations, self._terms, self._count
        products = count + np.arange(terms.curves, len(terms))
        bounded = self.choices.variable[self._entry, None]
        mixed = np.hstack([bounded, self._weight[self.choices.switch[self._entry]]])
        self._mixes = mixed >= 0
        curved = np.column_stack([self._parabolas.variables, self._heights])
        curved = np.repeat(curved, Parabolas.slots, axis=0)
        columns = [
            equations.matrix.indices,
            self._weight[self._switch_of, self._mode_of],
            self._priced,
            np.column_stack([self._cuts.argument, count + self._cuts.term]).ravel(),
            np.tile(np.column_stack([terms.left, terms.right, products]).ravel(), 4),
            mixed[self._mixes],
            curved.ravel(),
        ]
        lengths = [
            np.diff(equations.matrix.indptr),
            np.count_nonzero(self._weight[self._undecided] >= 0, axis=1),
            [len(self._priced)],
            np.full(len(self._side), 2),
            np.full(4 * len(products), 3),
            self._mixes.sum(axis=1),
            np.full(len(curved), 2),
        ]
        pointers = np.append(0, np.cumsum(np.concatenate(lengths))).astype(np.int32)
        indices = np.concatenate(columns).astype(np.int32)
        constant = [equations.matrix.data, np.ones(len(self._mode_of)), self._cost[self._priced]]
        self._constant_entries = np.concatenate(constant)
        self._matrix = sparse.csr_array(
            (np.zeros(len(indices)), indices, pointers), shape=(len(pointers) - 1, len(self._cost))
        )
        self._transposed = self._matrix.T
        self._objective_row = equations.rows + len(self._undecided)
        self._cost_rows = slice(len(pointers) - 1 - len(curved), None)
        self._floor, self._ceiling = np.full((2, len(pointers) - 1), [[-np.inf], [np.inf]])
        for side in (self._floor, self._ceiling):
            side[: self._objective_row] = np.append(equations.rhs, np.ones(len(self._undecided)))

    def spread_anchors(self, box: Box, favourite: Floats | None = None) -> RelaxationStart:
        """Tangents spread evenly over the box, with one of them at a favourite point."""
        first, last = self._anchor_range(box)
        share = self._place / np.maximum(self._slots[self._side] - 1, 1)
        anchors = first + np.maximum(last - first, 0.0) * share
        # Where a range has no end, the tangents begin beside the end that it has.
        anchors = np.where(last == REMOTE, first + self._place, anchors)
        anchors = np.where(first == -REMOTE, last - self._place, anchors)
        if favourite is not None:
            wanted = favourite[self._cuts.argument]
            slot = self._cheapest_slots(np.abs(anchors - wanted), np.arange(len(self._slots)))
            anchors[slot] = wanted[slot]
        return RelaxationStart(anchors, self._parabolas.spread(box.lower, box.upper, favourite))

    def _anchor_range(self, box: Box) -> tuple[Floats, Floats]:
        first, last = np.clip(self._cuts.touching_range(box.lower, box.upper), -REMOTE, REMOTE)
        return first, last

    def _cheapest_slots(self, expense: Floats, sides: Indices) -> Indices:
        """For each of these sides of a curve, the slot with the least expense."""
        return np.asarray(np.lexsort((expense, self._side))[self._first_slot[sides]])

    def _load(self, box: Box, start: RelaxationStart, cost: Floats, cutoff: float = np.inf) -> None:
        box = box.without_remote_bounds()
        lower, upper, sense = box.lower, box.upper, self._cuts.sense
        slope, intercept = self._cuts.lines(lower, upper, start.anchors)
        variable = self.choices.variable[self._entry, None]
        mixed = np.clip(self._entry_bound, lower[variable], upper[variable])
        mixing = self._entry_sense * np.hstack([np.ones(variable.shape), -mixed])
        unbounded = np.isinf(mixing) & self._mixes
        mixing[unbounded | ~self._mixes] = 0.0
        blocks = [
            (np.column_stack([-sense * slope, sense]), sense * intercept),
            mccormick(self._terms, lower, upper),
            (mixing, np.where(unbounded.any(axis=1), -np.inf, 0.0)),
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
                entries[2][self._mixes],
                *(block.ravel() for block in entries[3:]),
            ]
        )
        self._transposed.data = self._matrix.data
        floors = np.concatenate([floor for _, floor in blocks]) / np.concatenate(sizes)
        self._floor[self._objective_row + 1 :] = floors - SAFETY * np.abs(floors) - _CUT_MARGIN
        self._ceiling[self._objective_row] = cutoff - self.program.constant
        weights = box.allowed[self._switch_of, self._mode_of]
        self._lower: Floats = np.append(lower, np.zeros(len(self._cost) - self._lifted))
        self._upper: Floats = np.concatenate([upper, weights, np.full(len(self._heights), np.inf)])
        self._drop_slight_entries()
        self._solver.load(
            cost,
            (self._lower * start.magnification, self._upper * start.magnification),
            self._matrix,
            (self._floor * start.magnification, self._ceiling * start.magnification),
            start.basis,
        )

    def _drop_slight_entries(self) -> None:
        """They make the LP ill-conditioned. A cut stays valid if its floor is lowered to match."""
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
        rounds = min(rounds, _BARRIER_ROUNDS) if self.is_large else rounds
        for round_ in range(1, rounds + _PARABOLA_ROUNDS):
            self._load(box, start, self._cost)
            lp_status = self._solver.solve()
            if lp_status is not LpStatus.OPTIMAL and start.basis is not None:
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
            if lp_status is not LpStatus.OPTIMAL:
                empty = lp_status is LpStatus.INFEASIBLE and self._is_proven_empty()
                return Relaxed(np.inf, start) if empty else replace(best, attainable_bound=-np.inf)

            values, y = self._solver.solution()
            bound, reduced = self._safe_bound(self._cost, y)
            point, rows = values[: self._lifted] / start.magnification, self.program.equations.rows
            prices = np.abs(self.program.equations.transposed @ y[:rows])[self._count :]
            anchors, gain = self._moved_anchors(box, start.anchors, point, y, prices)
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
            if is_done or best.bound >= cutoff or self._budget.exhausted:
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
        is_coarse = 0.5 * curvature * (x - wanted) ** 2 > _LEAST_VIOLATION / start.magnification
        if not is_coarse.any():
            return anchors, 0.0
        anchors = np.where(is_coarse[:, None], parabolas.closer(anchors, wanted, x), anchors)
        return anchors, float((slope + 0.5 * curvature * x) @ x - least.sum())

    def _moved_anchors(
        self, box: Box, anchors: Floats, point: Floats, y: Floats, prices: Floats
    ) -> tuple[Floats, float]:
        """Move an idle tangent to each curve that the point violates, and guess the gain."""
        sides = self._sides
        x = point[sides.argument]
        slope, intercept = sides.lines(box.lower, box.upper, x)
        error = sides.sense * (slope * x + intercept - point[self._count + sides.term])
        violated = np.flatnonzero((error > _LEAST_VIOLATION) & (self._slots > 1))
        if not len(violated):
            return anchors, 0.0
        first, last = self._anchor_range(box)
        anchors = np.minimum(np.maximum(anchors, first), np.maximum(first, last))
        order = np.lexsort((anchors, self._side))
        step = np.where(np.diff(self._side) == 0, np.diff(anchors[order]), np.inf)
        # The tangent to replace is inactive, close to its neighbours, and far from the point.
        crowding = np.empty(len(anchors))
        crowding[order] = np.minimum(np.append(step, np.inf), np.append(np.inf, step))
        away = np.abs(anchors - x[self._side]) + _LEAST_DISTANCE
        busy = y[self._objective_row + 1 :][: len(anchors)] != 0
        anchors[self._cheapest_slots(crowding / away + _ACTIVE_CUT_COST * busy, violated)] = x[
            violated
        ]
        return anchors, float(error[violated] @ prices[sides.term[violated]])

    def tightened(
        self, box: Box, start: RelaxationStart, cutoff: float, variables: Indices, stop: float
    ) -> Box | None:
        """Minimise and maximise each variable among points no worse than `cutoff`, if any."""
        cost, solver = np.zeros(len(self._cost)), self._solver
        assert isinstance(solver, LinearProgram)
        self._load(box, start, cost, cutoff)
        width = box.width[variables]
        waiting = np.array([width > NARROW_WIDTH, width > NARROW_WIDTH])
        for side, sign in enumerate((1.0, -1.0)):
            for place in np.flatnonzero(waiting[side]):
                if (
                    not waiting[side, place]
                    or self._budget.spent > stop
                    or self._budget.out_of_time
                ):
                    continue
                column = variables[place : place + 1]
                cost[column] = sign
                solver.set_costs(column, cost[column])
                lp_status = solver.solve(new_costs=True)
                if lp_status is LpStatus.INFEASIBLE and self._is_proven_empty():
                    return None
                if lp_status is LpStatus.OPTIMAL:
                    values, y = solver.solution()
                    bound = self._safe_bound(cost, y)[0] - MARGIN
                    edge = (self._lower, self._upper)[side]
                    edge[column] = sign * np.maximum(bound, sign * edge[column])
                    # A bound that some solution already reaches cannot be moved.
                    waiting[0] &= values[variables] - self._lower[variables] > _FILTER_SHARE * width
                    waiting[1] &= self._upper[variables] - values[variables] > _FILTER_SHARE * width
                cost[column] = 0.0
                solver.set_costs(column, cost[column])
        lower, upper = self._lower[: self._lifted], self._upper[: self._lifted]
        return Box(np.maximum(lower, box.lower), np.minimum(upper, box.upper), box.allowed)
