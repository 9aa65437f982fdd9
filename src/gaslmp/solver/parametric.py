"""How a solution moves as its program does, and for how far the same bounds bind.

The derivative is that of Fiacco, *Sensitivity analysis for nonlinear programming using penalty
methods* (1976). Networks are degenerate, so the bounds that bind just beside a solution cannot be
read from it. A very short step finds them, and its difference then checks the derivative.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gaslmp.solver.core.arrays import Flags, Floats, Indices, largest
from gaslmp.solver.core.program import Equations, Point, Program
from gaslmp.solver.core.tolerances import (
    AT_BOUND,
    CLOSE_BARRIER,
    NO_FLOW,
    PINNED,
    ZERO_REDUCED_COST,
)
from gaslmp.solver.duals.face import movable, optimal_face
from gaslmp.solver.duals.multiplier_set import loose_rows
from gaslmp.solver.finish.kkt_point import KKTPoint
from gaslmp.solver.local.continuation import followed
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.local.solve import solve_local
from gaslmp.solver.zero_flow.stalled import Hydraulics, find_stalled

_FIRST_MOVES, _LONGEST_FIRST_STEP = (1e-4, 1e-6), 1e-2
"""How far the first step moves the conditions. The shorter is for a limit that is very near."""
_BACK = 1 - 1e-4
"""The share of that step that is taken back, which leaves a flow that starts from rest its sign."""
_AGREEMENT = 0.02
"""The share of its change over the first step by which a figure may miss its derivative."""
_RESOLUTION = 2e-4
"""The end of a range is found to this share of its distance."""
_TRIALS = 30
_GROWTH, _ENDLESS = 8.0, 1e4
"""The factor by which a range with no end in sight is tried further, and when it has none."""


def figures_of(program: Program) -> Floats:
    """All that tells a program from another with the same pattern."""
    equations = program.equations
    of_variables = program.cost, program.curvature, program.lower, program.upper
    return np.concatenate([equations.matrix.data, equations.rhs, *of_variables, [program.constant]])


def with_figures(like: Program, figures: Floats) -> Program:
    equations, matrix = like.equations, like.equations.matrix
    entries, rhs, rest = np.split(figures, np.cumsum([len(matrix.data), equations.rows]))
    if not (np.array_equal(entries, matrix.data) and np.array_equal(rhs, equations.rhs)):
        matrix = sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)
        equations = Equations(matrix, rhs, equations.terms, equations.period)
    cost, curvature, lower, upper = rest[:-1].reshape(4, -1)
    return Program(equations, cost, lower, upper, curvature, float(rest[-1]))


class Tangent(NamedTuple):
    x: Floats
    y: Floats
    reduced_costs: Floats
    objective: float


class Slopes(NamedTuple):
    objective: float
    y: Floats
    """Of the watched rows; NaN where a multiplier jumps."""
    reach: float
    """How far the same bounds bind."""


@dataclass(frozen=True)
class _Regime:
    """A solution, with only the bounds that have multipliers counted as holding."""

    t: float
    point: KKTPoint

    @cached_property
    def costs(self) -> Floats:
        return self.point.program.reduced_costs(self.point.x, self.point.y)

    @cached_property
    def error(self) -> float:
        return largest((self.costs / self.point.sizes.reduced_cost)[self.point.side == 0])

    @cached_property
    def side(self) -> Indices:
        point, program = self.point, self.point.program
        least = max(ZERO_REDUCED_COST, 10 * self.error) * point.sizes.reduced_cost
        is_pinned = program.upper - program.lower <= PINNED
        side = np.where(np.abs(self.costs) > least, point.side, 0)
        return np.where(is_pinned, np.where(self.costs < 0, 1, -1), side)

    @cached_property
    def direction(self) -> Floats:
        """The sign of each x whose x|x| has a multiplier. The curvature jumps as that changes."""
        point, equations = self.point, self.point.program.equations
        squared, signs = equations.terms.squared, np.zeros(len(point.x))
        weights = equations.transposed_product(point.y, equations.terms.derivatives(point.x)[0])[1]
        counts = np.abs(weights[: len(squared)]) > ZERO_REDUCED_COST * point.sizes.price
        signs[squared[counts]] = np.sign(point.x[squared[counts]])
        return np.where(np.abs(point.x) > NO_FLOW, signs, 0.0)

    def tangent(self, rate: Program) -> Tangent:
        return tangent(replace(self.point, side=self.side.astype(np.int8)), rate)

    def binds_as(self, other: _Regime) -> bool:
        program = self.point.program
        has_choice = (program.upper - program.lower > PINNED) | (self.side * other.side == 0)
        turns = self.direction * other.direction < 0
        return bool((self.side == other.side)[has_choice].all() and not turns.any())


def tangent(point: KKTPoint, rate: Program) -> Tangent:
    """`rate` holds the derivative of each of the program's figures."""
    x, y = point.x, point.y
    carried = np.where(point.side > 0, rate.upper, rate.lower) * (point.side != 0)
    own_costs, own_rows = rate.reduced_costs(x, y), rate.equations.residual(x)
    costs, rows = point.linearised(carried, 0 * y)
    dx, dy = point.derivatives(own_costs + costs, -own_rows - rows)
    dx = np.where(point.side == 0, dx, carried)
    objective = rate.objective(x) + y @ own_rows + point.program.reduced_costs(x, y) @ carried
    return Tangent(dx, dy, own_costs + point.linearised(dx, dy)[0], float(objective))


class Parametric:
    """A solution, from which programs that move away from its own are followed."""

    def __init__(
        self,
        point: KKTPoint,
        free: Program,
        hydraulics: Hydraulics,
        watched: Indices,
        is_barred: Callable[[Floats], object],
    ) -> None:
        """`free` is the point's program without the bounds that hold stalled flows at zero.

        A solution that `is_barred` breaks a rule that the program leaves out.
        """
        self._is_barred = is_barred
        self._hydraulics, self._watched, held = hydraulics, watched, point.program
        self._floor = np.where(held.lower > free.lower + AT_BOUND, held.lower, -np.inf)
        self._ceiling = np.where(held.upper < free.upper - AT_BOUND, held.upper, np.inf)
        self._free, self._start = free, _Regime(0.0, point)
        is_hold = np.isfinite(self._floor) | np.isfinite(self._ceiling)
        driven = np.flatnonzero(is_hold & (self._start.side != 0))
        self._stalled = np.intersect1d(driven, find_stalled(free, point.x, hydraulics).flows)
        self._start = self._solved(0.0, figures_of(free), self._start) or self._start

    @cached_property
    def _is_cornered(self) -> bool:
        """Whether only inequalities make some watched multiplier unique. A move may part those."""
        point = self._start.point
        return bool(loose_rows(point.program, point.system, point)[self._watched].any())

    @cached_property
    def _is_flat(self) -> Flags:
        """The variables that can move at no cost, so that their reaching a bound ends no range."""
        point = self._start.point
        return movable(optimal_face(point.program, point.x, point.y), point.system, point.x)

    def slopes(
        self,
        rate: Floats,
        figures_at: Callable[[float], Floats | None],
        end: float,
        has_range: bool = True,
    ) -> Slopes | None:
        """For t from 0 upwards, in which 1 is a large change. None if there is no derivative.

        `figures_at` gives a program's figures, or None if there is none. No range passes `end`.
        """
        start, rates = self._start, with_figures(self._free, rate)
        x, y = start.point.x, start.point.y
        carried = np.where(start.point.side > 0, rates.upper, rates.lower) * (start.point.side != 0)
        moves = rates.reduced_costs(x, y), rates.equations.residual(x)
        effect = largest(np.concatenate([*moves, *start.point.linearised(carried, 0 * y)]))
        found = None
        for move in _FIRST_MOVES:
            t = min(min(1 / (effect or 1.0), _LONGEST_FIRST_STEP / _FIRST_MOVES[0]) * move, end / 2)
            figures = figures_at(t)
            beside = self._solved(t, figures, start) or self._solved_afresh(t, figures)
            if beside and (slopes := self._checked(beside, rates)):
                found = beside, slopes
                if not np.isnan(slopes.y).any():
                    break
        if found is None:
            return None
        near = found[0].point
        if self._is_cornered or (near.side != start.point.side).any():
            is_low, is_high = (
                near.x <= near.program.lower + PINNED,
                near.x >= near.program.upper - PINNED,
            )
            near = replace(near, side=np.where(is_low, -1, is_high).astype(np.int8))
            found[1].y[loose_rows(near.program, near.system, near)[self._watched]] = np.nan
        reach = self._reach(found[0], rate, figures_at, end) if has_range else np.nan
        return found[1]._replace(reach=reach)

    def _checked(self, beside: _Regime, rates: Program) -> Slopes | None:
        """The derivatives at the start, in the bounds that bind just beside it."""
        start, point, t, watched = self._start, beside.point, beside.t, self._watched
        there = beside.tangent(rates)
        x, y = point.x - _BACK * t * there.x, point.y - _BACK * t * there.y
        sides = beside.side.astype(np.int8)
        here = tangent(replace(point, x=x, y=y, side=sides, program=start.point.program), rates)
        objective = here.objective - (there.objective - here.objective) * (1 / _BACK - 1)
        before, after = (
            it.point.program.objective(it.point.x)
            + it.point.y @ it.point.program.equations.residual(it.point.x)
            for it in (start, beside)
        )
        noise = 10 * max(start.error, beside.error, ZERO_REDUCED_COST)
        mean = t * (objective + there.objective) / 2
        if not abs(after - before - mean) <= _AGREEMENT * abs(mean) + noise * t + 1e-13 * (
            1 + abs(before)
        ):
            return None
        change, due = (point.y - start.point.y)[watched], t * (here.y + there.y)[watched] / 2
        allowed = _AGREEMENT * np.abs(due) + noise * np.maximum(
            np.abs(y[watched]), point.sizes.price
        )
        return Slopes(
            objective, np.where(np.abs(change - due) <= allowed, here.y[watched], np.nan), t
        )

    def _reach(
        self, first: _Regime, rate: Floats, figures_at: Callable[[float], Floats | None], end: float
    ) -> float:
        """Newton's method on the distance to the next change, within a bracket that has one."""
        known, beyond, ahead = first, np.inf, self._ahead(first, rate)
        for _ in range(_TRIALS):
            t = min(known.t + ahead, end)
            if t - known.t <= 2 * _RESOLUTION * known.t:
                return t if t == end or ahead > 0 else known.t
            if known.t >= _ENDLESS or self._start.point.system.budget.out_of_time:
                return np.inf if known.t >= _ENDLESS else known.t
            t = min(t * (1 - _RESOLUTION), max(_GROWTH * known.t, 1.0))
            if t >= beyond * (1 - _RESOLUTION):
                t = (known.t + beyond) / 2
            found = self._solved(t, figures := figures_at(t), known)
            if figures is None or found is None or not found.binds_as(first):
                beyond = t
                if beyond - known.t <= _RESOLUTION * known.t:
                    break
                continue
            moved = figures_of(found.point.program) - figures_of(known.point.program)
            rate, known = np.nan_to_num(moved / (t - known.t), posinf=0.0, neginf=0.0), found
            ahead = self._ahead(known, rate)
        return known.t

    def _ahead(self, at: _Regime, rate: Floats) -> float:
        """How much further, to first order, until a bound is reached or loses its multiplier."""
        rates, point, program = with_figures(self._free, rate), at.point, at.point.program
        moving, has_room = at.tangent(rates), program.upper - program.lower > PINNED
        is_free = (point.side == 0) & ~self._is_flat
        rooms = (
            (point.x - program.lower, moving.x - rates.lower, is_free),
            (program.upper - point.x, rates.upper - moving.x, is_free),
            (-at.side * at.costs, -at.side * moving.reduced_costs, (at.side != 0) & has_room),
            (at.direction * point.x, at.direction * moving.x, at.direction != 0),
            (program.upper - program.lower, rates.upper - rates.lower, has_room),
        )
        shrinking = ((room, growth, where & (growth < -PINNED)) for room, growth, where in rooms)
        times = (room[where] / -growth[where] for room, growth, where in shrinking)
        return min(float(each.min(initial=np.inf)) for each in times)

    def _program(self, figures: Floats) -> tuple[Program, Program]:
        free = with_figures(self._free, figures)
        return free, free.within(
            np.maximum(free.lower, self._floor), np.minimum(free.upper, self._ceiling)
        )

    def _solved(self, t: float, figures: Floats | None, near: _Regime) -> _Regime | None:
        if figures is None:
            return None
        free, program = self._program(figures)
        if (program.lower > program.upper + PINNED).any():
            return None
        return self._kept(
            t, free, program, followed(program, near.point.system, near.point, near.costs)
        )

    def _solved_afresh(self, t: float, figures: Floats | None) -> _Regime | None:
        """By the interior method, for a step that changes more bounds than can be followed."""
        if figures is None:
            return None
        (free, program), start = self._program(figures), self._start.point
        point = solve_local(
            program, start.system, SolveOptions(start.x, CLOSE_BARRIER, hydraulics=self._hydraulics)
        )
        return self._kept(t, free, program.held_as(point), point) if point.solved else None

    def _kept(
        self, t: float, free: Program, program: Program, point: Point | None
    ) -> _Regime | None:
        """None once a stalled flow is set free, since that grows as the root of the change."""
        if point is None or self._is_barred(point.x):
            return None
        if len(self._stalled):
            stalled = find_stalled(free, point.x, self._hydraulics).flows
            if not np.isin(self._stalled, stalled).all():
                return None
        return _Regime(
            t, replace(self._start.point, x=point.x, y=point.y, side=point.side, program=program)
        )
