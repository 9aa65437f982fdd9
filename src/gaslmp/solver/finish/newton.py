"""Takes a nearly optimal point to one that meets the KKT conditions, by Newton's method.

Each variable is free or held at a bound, as in Hintermüller, Ito and Kunisch, *The primal-dual
active set strategy as a semismooth Newton method* (2002). Networks have flat, curved valleys, along
which a plain Newton step leaves the equations. So each step is followed by corrections that return
to them, and is judged only then, as in Rosen, *The gradient projection method for nonlinear
programming, Part II* (1961). Every accepted point is thus feasible to rounding, and the method may
stop as soon as its reduced costs would pass an audit.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.solver.core.arrays import Flags, Floats, Indices, largest
from gaslmp.solver.core.program import Point, Program, Stop
from gaslmp.solver.core.tolerances import (
    AT_BOUND,
    DUAL_REGULARISATION,
    EXACT,
    LARGEST_USUAL_COST,
    PINNED,
    PRIMAL_REGULARISATION,
    ROUNDING,
    TIGHTLY_FEASIBLE,
)
from gaslmp.solver.finish.kkt_point import KKTPoint
from gaslmp.solver.finish.residuals import Residuals, residuals, snapped
from gaslmp.solver.finish.sizes import Sizes
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.zero_flow.stalled import Hydraulics

ACCEPTED_DUAL = 2e-7
"""The dual error that a solution may keep: a fifth of what an audit allows."""
_ROUNDED = 2e-11
"""The primal error that an audit takes for rounding, whatever flow it stands for."""
_EXACT_DUAL = 3e-11
"""The dual error that is aimed for."""
_SPARE_WORK = 3e4
"""The work spent on that aim. With little linepack, a slope of 1e-9 can move a price."""
FACTORISATIONS = 80
"""The limit on factorisations for a guess from the interior method. One or two are usual."""
CONFIRMING = 10
"""The limit on factorisations for a guess that should be a solution already."""
_PATIENCE = 5
"""Steps that may pass without halving an accepted dual error, or without any feasible point."""
_CORRECTIONS = 10
"""Factorisations for one step and its corrections."""
_FAR = 1e-2
"""A step that leaves a larger primal error is too long to be corrected."""
_FAST = 0.2
"""Old factors are used again while each correction cuts the primal error to this share."""
_DAMPING_INCREASE, _DAMPING_DECREASE = 30, 5
"""Factors on the damping after a rejected step, and after an accepted one."""
_STRETCHING = 8
"""Steps grow by this while they leave the dual error much as it was."""
_CORRECTION_DAMPING = 3
"""The damping grows by this for each new factorisation, so that corrections travel ever less."""
_STABILISATION = 1e-2
"""Dual regularisation for each unit of primal error, so that dependent rows move y little."""
_RELEASE = 5e-8
"""How far past zero a dual ratio test takes a reduced cost, relative to its size."""
_TINY_FLOW = 1e-4
"""A smaller flow may be a zero that Newton's method only creeps to, since its square is 1e-8."""
_IDLE_NETWORK = 1e-3
"""If no flow is larger, all may be gas that circles through a compressor, whose cost is cubic."""
_NEAR_BOUND = 1e-8
"""A variable this near a bound may be at it, with no reduced cost to say so."""
_GRID = 2.0**-28
"""A step that is coarser than the differences between solves, and whose square is rounding."""
_RESIDUAL_WORTH = 1e-8
"""The share of the money traded that the residuals may be worth at the multipliers."""
_RENT_ERROR = 8e-7
"""The share of the money traded by which dual errors may put out the sum of the rents."""
_SLIGHT_PRICE = 1e-3
"""The share of the usual price against which an audit judges a place whose price is zero."""
_FIT_GAIN = 10
"""A fit that divides the error by less has only moved the slope of a flat valley about."""
_FIT_DAMPING = 1e-4
"""It keeps fitted multipliers within fifty times the dual error of where they were."""
_REFINEMENTS = 2
"""Rounds of iterative refinement, which make up for factorising without pivoting."""


def finish(
    program: Program,
    system: NewtonSystem,
    guess: Point,
    hydraulics: Hydraulics,
    factorisations: int = FACTORISATIONS,
    is_settled: bool = False,
) -> Point:
    """A `KKTPoint` near `guess`. Otherwise the best point found, with the stop `INEXACT`.

    A guess that `is_settled` was chosen from among equal solutions. It is moved no further than an
    audit requires.
    """
    lower, upper = program.lower, program.upper
    x, bound = np.clip(guess.x, lower, upper), np.where(guess.side > 0, upper, lower)
    bound = np.where((guess.side != 0) & np.isfinite(bound), bound, x)
    sizes = Sizes.at(program, bound, guess.y, hydraulics)
    newton = _Newton(program, system, sizes, hydraulics, is_settled)
    # A bound with a slight multiplier may not be active, and it would be slow to undo many such.
    if (bound != x).any():
        start = newton.at(x, guess.y)
        x = np.where(np.abs(start.reduced_costs) > _RELEASE * start.cost_sizes, bound, x)
    best = newton.descended(newton.at(x, guess.y), factorisations)
    if best is None:
        return replace(guess, stop=Stop.INEXACT)
    if best.dual > ACCEPTED_DUAL and factorisations > CONFIRMING:
        # A step's multipliers carry its damping, which may fall on the variable that costs least.
        best = min(best, newton.fitted(best, best.side == 0, best.cost_sizes), key=_error)
    x, near = best.x, AT_BOUND * np.minimum(sizes.variable, 1.0)
    reached = (x >= upper - near) * 1 - (x <= lower + near)
    side = np.where(best.side != 0, best.side, reached).astype(np.int8)
    figures = best.primal, guess.iterations + newton.factorisations, guess.warm_start
    if best.dual > ACCEPTED_DUAL or not _has_accurate_objective(program, best):
        return Point(x, best.y, side, Stop.INEXACT, *figures)
    kept = {"program": program, "system": system, "sizes": sizes}
    return KKTPoint(x, best.y, side, Stop.SOLVED, *figures, **kept)  # type: ignore[arg-type]


def reproducible(
    program: Program, system: NewtonSystem, point: Point, hydraulics: Hydraulics
) -> Point:
    """The same solution, finished from the nearest point of a grid, so that warm and cold agree."""
    x, y = (np.round(each / _GRID) * _GRID + 0.0 for each in (point.x, point.y))
    if system.work > _SPARE_WORK / CONFIRMING:
        return point
    again = finish(program, system, replace(point, x=x, y=y), hydraulics, 1)
    return again if again.solved and largest(again.x - point.x) < AT_BOUND else point


def with_fitted_multipliers(
    program: Program, system: NewtonSystem, point: Point, hydraulics: Hydraulics, prices: Indices
) -> Point:
    """The point with its multipliers fitted by least squares, if that ends most of their error.

    In the rows of `prices` an error counts against that price, so that one of zero is exact too.
    """
    sizes = Sizes.at(program, point.x, point.y, hydraulics)
    now = (newton := _Newton(program, system, sizes, hydraulics, True)).at(point.x, point.y)
    (row, column, _, _), own = program.equations.pattern, now.cost_sizes.copy()
    is_price, traded = np.zeros(len(now.y), bool), np.zeros(len(own), bool)
    is_price[prices] = True
    traded[column[is_price[row]]] = True
    traded[hydraulics.potentials] = False
    own[traded] -= (1 - _SLIGHT_PRICE) * sizes.reduced_cost[traded]
    own = np.minimum(own, sizes.reduced_cost)
    # A bound whose multiplier is of the error's size gets none.
    free = np.abs(now.reduced_costs) <= _FIT_GAIN * now.dual * now.cost_sizes
    free &= program.lower < program.upper
    if (error := largest(now.reduced_costs * free / own)) < _EXACT_DUAL:
        return point
    fitted = newton.fitted(now, free, own)
    left = largest(fitted.reduced_costs * (free | (fitted.side == 0)) / own)
    return replace(point, y=fitted.y) if _FIT_GAIN * left < error else point


def _error(at: Residuals) -> float:
    """The dual error, or a like share of what is accepted if the primal error is too large."""
    return max(at.dual, ACCEPTED_DUAL * at.primal / _ROUNDED * (at.primal > _ROUNDED))


def _has_accurate_objective(program: Program, at: Residuals) -> bool:
    """Beside a zero flow, a residual that is too small to see can be worth a great deal."""
    allowed = _RESIDUAL_WORTH * _money(program, at.x) + ROUNDING * largest(at.y)
    return bool(abs(at.y @ at.rows) <= allowed)


def _money(program: Program, x: Floats) -> float:
    return 1 + float(np.minimum(np.abs(program.gradient(x)), LARGEST_USUAL_COST) @ np.abs(x))


class _Newton:
    def __init__(
        self,
        program: Program,
        system: NewtonSystem,
        sizes: Sizes,
        hydraulics: Hydraulics,
        is_settled: bool,
    ) -> None:
        self._program, self._system, self.sizes = program, system, sizes
        self._is_settled, self.factorisations = is_settled, 0
        self._spare_until = system.budget.spent + _SPARE_WORK * (not is_settled)
        self._flows = np.append(program.equations.terms.squared, hydraulics.flows)
        system.reset()

    @property
    def aim(self) -> float:
        """The dual error to stop at: rounding level while there is work to spare."""
        return _EXACT_DUAL if self._system.budget.spent < self._spare_until else ACCEPTED_DUAL

    def at(self, x: Floats, y: Floats) -> Residuals:
        program, sizes = self._program, (self.sizes.row, self.sizes.reduced_cost)
        objective, bounds = (program.cost, program.curvature), (program.lower, program.upper)
        at = residuals(
            program.equations.structure,
            objective,
            bounds,
            sizes,
            self._snapped(x, PINNED, PINNED),
            y,
        )
        if not _EXACT_DUAL < at.dual <= ACCEPTED_DUAL:
            return at
        # Slopes that are each too small to see add up in the rents, if they all lean one way.
        rents = abs(at.reduced_costs @ (at.x * (at.side == 0))) / _money(program, at.x)
        return at._replace(dual=max(at.dual, ACCEPTED_DUAL * rents / _RENT_ERROR))

    def fitted(self, now: Residuals, free: Flags, cost_sizes: Floats) -> Residuals:
        """With the multipliers that leave the `free` variables the least squares of error."""
        system, weight = self._system, (cost_sizes / self.sizes.price) ** 2
        if not system.factorise_linear(free, now.x, weight, _FIT_DAMPING):
            return now
        dy = system.solve(-now.reduced_costs * free, np.zeros(len(now.y)), _REFINEMENTS)[1]
        return self.at(now.x, now.y + dy)

    def _snapped(self, x: Floats, flow: float, slack: float) -> Floats:
        bounds = self._program.lower, self._program.upper
        return snapped(x, bounds, self.sizes.variable, self._flows, flow, slack)

    def descended(self, start: Residuals, factorisations: int) -> Residuals | None:
        """The feasible point with the least dual error that damped steps from `start` reach."""
        now, gain, waited, stretch = start, 1.0, 0, 1.0
        reach = np.full(len(start.x), 0.0 if self._is_settled else np.inf)
        best = start if start.primal <= (_ROUNDED if self._is_settled else EXACT) else None
        for _ in range(factorisations):
            if self._system.budget.must_stop():
                break
            is_idle = largest(now.x[self._flows]) < _IDLE_NETWORK
            x = self._snapped(now.x, _IDLE_NETWORK if is_idle else _TINY_FLOW, _NEAR_BOUND)
            snaps = (x != now.x) & (np.abs(x - now.x) < reach)
            if best and snaps.any():
                # Corrections bring back what the laws need. It is tried again once much nearer.
                reach = np.where(snaps, _FAST * np.abs(x - now.x), reach)
                x = np.where(snaps, x, now.x)
                trial = self._stepped(self.at(x, now.y), gain, snapped=snaps)
                # One step finds which bounds hold at the new point, and the next their multipliers.
                for _ in range(2):
                    trial = trial and self._stepped(trial, gain)
                    if trial and _error(trial) <= max(_error(best), ACCEPTED_DUAL):
                        now = best = trial
                        break
            is_tired = waited >= _PATIENCE and (best is None or best.dual <= ACCEPTED_DUAL)
            if (
                is_tired
                or self.factorisations >= factorisations
                or (best and _error(best) <= self.aim)
            ):
                break
            trial, waited = self._stepped(now, gain, stretch), waited + 1
            if trial is None or (best and not self._is_progress(trial, now)):
                gain, stretch = gain * (_DAMPING_INCREASE if stretch == 1 else 1), 1.0
                continue
            is_creeping = best is not None and _error(trial) > _error(best) / 2
            # Along a slight slope even the least damping keeps the steps short.
            is_damped = gain * now.dual > PRIMAL_REGULARISATION
            stretch *= _STRETCHING if is_creeping and not is_damped else 1 / stretch
            waited *= is_creeping
            now, gain = trial, gain / _DAMPING_DECREASE
            best = trial if best is None or _error(trial) < _error(best) else best
        return best

    def _is_progress(self, new: Residuals, old: Residuals) -> bool:
        """Objectives are compared by the Lagrangian, which allows for the residuals' worth."""
        after, before = (self._program.objective(at.x) + new.y @ at.rows for at in (new, old))
        return bool(_error(new) < _error(old) or after <= before + ROUNDING * (1 + abs(before)))

    def _stepped(
        self, now: Residuals, gain: float, stretch: float = 1.0, snapped: Flags | None = None
    ) -> Residuals | None:
        """One Newton step and the corrections after it, or None if they find no feasible point.

        If some variables were `snapped`, there are only corrections, which move those last.
        """
        program, system, sizes = self._program, self._system, self.sizes
        descends = moves_prices = snapped is None and now.dual > self.aim
        if not descends and now.primal <= EXACT:
            return now
        slope = largest(now.reduced_costs * (now.side == 0) * sizes.variable) / sizes.price
        damping = gain * max(slope, now.primal)
        blocked, nearest = np.zeros(len(now.x), bool) if snapped is None else snapped, None
        for _ in range(_CORRECTIONS):
            free = (now.side == 0) & ~blocked
            primal = (PRIMAL_REGULARISATION + damping) * sizes.price / sizes.variable**2
            dual = (DUAL_REGULARISATION + _STABILISATION * now.primal) * sizes.row**2 / sizes.price
            damping, self.factorisations = damping * _CORRECTION_DAMPING, self.factorisations + 1
            is_factorised = system.factorise(
                free, now.derivatives, program.curvature + primal, dual
            )
            while is_factorised:
                slopes = -now.reduced_costs * (free & descends)
                dx, dy = system.solve(slopes, -now.rows, _REFINEMENTS)
                if not (is_factorised := largest(dx) < np.inf):
                    break
                dx *= stretch if descends else 1.0
                # A residual that only a held variable can remove goes into y and stays.
                stays = largest(dual * dy / sizes.row) > now.primal / 2
                is_stuck = stays and not descends and not (self._is_settled and nearest)
                new = self._moved(now, dx, dy * (moves_prices or is_stuck), is_stuck, blocked)
                if new is None or not new.primal < _FAR:
                    return nearest
                if new.primal <= (nearest.primal / 2 if nearest else TIGHTLY_FEASIBLE):
                    nearest = new
                is_slow = not descends and new.primal > _FAST * now.primal
                if new.primal <= EXACT or (
                    is_slow and not is_stuck and nearest is not new and nearest
                ):
                    return nearest
                now, descends = new, False
                if is_slow or (((now.side == 0) & ~blocked) != free).any():
                    break
            if not is_factorised:
                damping = max(damping, PRIMAL_REGULARISATION) * _DAMPING_INCREASE**2
        return nearest

    def _moved(
        self, now: Residuals, dx: Floats, dy: Floats, is_stuck: bool, blocked: Flags
    ) -> Residuals | None:
        """The point after a step and its ratio tests. What a bound stops is marked as `blocked`."""
        program, lower, upper = self._program, self._program.lower, self._program.upper
        new = self.at(np.clip(now.x + dx, lower, upper), now.y + dy)
        room = np.where(dx > 0, upper, lower) - now.x
        if new.primal >= _FAR and (blocks := (room != 0) & (np.abs(dx) > np.abs(room))).any():
            # Along a slight slope a step goes far past a bound, so it stops at the first.
            dx = dx * (1 + EXACT) * (room[blocks] / dx[blocks]).min()
            new = self.at(np.clip(now.x + dx, lower, upper), now.y + dy)
        blocked |= (now.x + dx < lower) | (now.x + dx > upper)
        if not is_stuck and new.dual <= max(now.dual, ACCEPTED_DUAL) * _DAMPING_DECREASE:
            return new
        change = program.equations.transposed_product(dy, now.derivatives.slopes)[0]
        can_move = np.where(change > 0, now.x > lower, now.x < upper)
        is_needed = np.abs(change) > _RELEASE * largest(change)
        if is_stuck and (released := blocked & is_needed & can_move).any():
            blocked &= ~released
            return self.at(new.x, now.y)
        # The multipliers move just as far as sets the first held variable free.
        freed = (now.side * change > ROUNDING * largest(dy)) & (upper - lower > PINNED)
        distance = np.abs(now.reduced_costs[freed]) + _RELEASE * now.cost_sizes[freed]
        share = (distance / np.abs(change[freed])).min(initial=np.inf)
        if share < (np.inf if is_stuck else 1):
            return self.at(new.x, now.y + share * dy)
        return None if is_stuck else new
