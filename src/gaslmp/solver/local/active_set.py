"""A primal-dual active-set method: Newton's, with each variable free or held at a bound.

From a near point it solves the KKT conditions to rounding level, with exact complementarity, which
an interior method only approaches. The active set is updated at each step, as in Hintermüller, Ito
and Kunisch, *The primal-dual active set strategy as a semismooth Newton method* (2002).

The primal and dual regularisation are proportional to the KKT residuals. That keeps steps short
where the optimum is flat or its multipliers are not unique, and vanishes at a solution.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gaslmp.solver.core.arrays import Floats, largest
from gaslmp.solver.core.compiled import kernel
from gaslmp.solver.core.evaluation import (
    Derivatives,
    Structure,
    peak,
    residual,
    term_derivatives,
    transposed_product,
)
from gaslmp.solver.core.program import Point, Program
from gaslmp.solver.core.tolerances import (
    CANCELLATION_SHARE,
    EXACT,
    LARGEST_USUAL_COST,
    NEARLY_EXACT,
    NEWTON_ITERATIONS,
    PINNED,
    PRIMAL_REGULARISATION,
)
from gaslmp.solver.linalg.kkt import NewtonSystem

_GOOD_ENOUGH = 1e-9
"""Errors up to this are accepted when they will fall no further."""
_PROGRESS = 0.5
"""A step makes progress if it cuts an error to this share, which Newton's does with ease."""
_PATIENCE = 8
"""Steps allowed without progress: enough for a few changes of the active set."""
_DUAL_WEIGHT = 0.1
"""Of the dual infeasibility in the error: it matters less than meeting the equations."""
_RESIDUAL_ROUNDING = 1e-15
"""What rounding alone leaves of a residual: a few machine epsilons."""
_OBJECTIVE_ERROR = 1e-8
"""The share of the money traded that residuals may be worth: far below any optimality gap."""
_LARGE_MULTIPLIER = 30
"""Above this, rounding in Jᵀy matters, and the dual infeasibility is measured relatively."""
_REFINEMENTS = 2
"""Rounds of iterative refinement, which make up for factorising without pivoting."""
_DUAL_REGULARISATION = 1e-10
"""Enough to factorise dependent equations, and too little to leave a residual that matters."""
_ERROR_GROWTH = 3
"""A step may multiply the error by this, since a change of active set raises it at first."""
_HARMLESS_ERROR = 1e-6
"""Steps are judged as if the error were at least this, so that a tiny one blocks none."""
_HARMLESS_GROWTH = 1e3
"""But as no more than this times the best error, so that progress is not thrown away."""
_DAMPING_INCREASE = 30
"""After a rejected step. It exceeds the decrease, so that the two cannot cycle."""
_DAMPING_DECREASE = 10
"""After an accepted step: fast, to regain Newton's rate of convergence."""
_STIFFENING = 10.0
"""The dual regularisation is divided by this while a residual stays, to move the multipliers."""
_MOST_STIFFENING = _STIFFENING**4
"""The limit of that, since dependent equations need some regularisation."""
_FLAT = 1e-5
"""The dual infeasibility that may be left along a flat valley, where it gains next to nothing."""
_LIGHT_DAMPING = 1e-5
"""In feasibility restoration, on variables whose reduced costs must vanish: far below 1."""
_HEAVY_DAMPING = 1.0
"""On the other variables, which then move no further than their small reduced costs."""
RESTORED_PRIMAL = 100 * EXACT
"""The residual that restoration aims for: looser than exact, as its steps are damped."""
_RESTORED_DUAL = 1e-8
"""The reduced cost that it aims for on lightly damped variables, which set the prices."""
_RESTORATION_REGULARISATION = 1e-11
"""Its dual regularisation: below the residual that it aims for, until the factors fail."""
_RESTORATION_STEPS = 20
"""Its steps converge linearly, so it gets more than an undamped method would need."""
_RESTORATION_SLACK = 30
"""A point within this factor of those aims is accepted: it is still well within `FEASIBLE`."""


@dataclass(frozen=True)
class Trial:
    point: Point
    derivatives: Derivatives
    reduced_cost: Floats
    """Of the free variables, and zero for the held ones."""
    residual: Floats
    slope: float
    """The dual infeasibility: the largest of those, relative to its parts where y is large."""

    @property
    def error(self) -> float:
        return max(self.point.violation, _DUAL_WEIGHT * self.slope)

    def has_accurate_objective(self, program: Program) -> bool:
        """Beside a zero flow, a residual too small to see can be worth a great deal."""
        point = self.point
        money = np.minimum(np.abs(program.gradient(point.x)), LARGEST_USUAL_COST) @ np.abs(point.x)
        rounding = _RESIDUAL_ROUNDING * np.abs(point.y).sum()
        return bool(abs(point.y @ self.residual) <= _OBJECTIVE_ERROR * (1 + money) + rounding)

    @classmethod
    def at(cls, program: Program, x: Floats, y: Floats) -> Trial:
        box = program.cost, program.curvature, program.lower, program.upper
        side, violation, rest = _examine(program.equations.structure, *box, x, y)
        return cls(Point(x, y, side, False, violation), *rest)

    @classmethod
    def from_guess(cls, program: Program, guess: Point) -> Trial:
        x = np.where(guess.side > 0, program.upper, program.lower)
        x = np.where((guess.side != 0) & np.isfinite(x), x, guess.x)
        return cls.at(program, np.clip(x, program.lower, program.upper), guess.y)

    def stepped(
        self,
        program: Program,
        system: NewtonSystem,
        damping: Floats | float = PRIMAL_REGULARISATION,
        dual_regularisation: float = _DUAL_REGULARISATION,
        may_convexify: bool = True,
    ) -> Trial | None:
        step = self.newton_step(program, system, damping, dual_regularisation, may_convexify)
        return None if step is None else self.moved(program, *step)

    def newton_step(
        self,
        program: Program,
        system: NewtonSystem,
        damping: Floats | float,
        dual_regularisation: float = _DUAL_REGULARISATION,
        may_convexify: bool = True,
    ) -> tuple[Floats, Floats] | None:
        point, primal = self.point, program.curvature + damping
        dual, convex = np.full(len(point.y), dual_regularisation), may_convexify and system.is_heavy
        if not system.factorise(point.side == 0, self.derivatives, primal, dual, convex):
            return None
        return system.solve(-self.reduced_cost, -self.residual, _REFINEMENTS)

    def longest_step(self, program: Program, dx: Floats) -> float:
        """The multiple of `dx` that just reaches the first bound that it is not at already."""
        room = np.where(dx > 0, program.upper, program.lower) - self.point.x
        blocks = (dx != 0) & (room != 0)
        return float((1 + EXACT) * (room[blocks] / dx[blocks]).min(initial=np.inf))

    def moved(self, program: Program, dx: Floats, dy: Floats) -> Trial:
        x = np.clip(self.point.x + dx, program.lower, program.upper)
        return Trial.at(program, x, self.point.y + dy)

    def after_dual_ratio_test(self, program: Program, beyond: Trial) -> Trial:
        """The dual ratio test: the multipliers move only until the first variable is set free."""
        here, there = self.point, beyond.point
        released = (here.side != 0) & (there.side == 0) & (there.x == here.x)
        if not released.any():
            return beyond
        before, after = (
            program.reduced_costs(here.x, here.y)[released],
            beyond.reduced_cost[released],
        )
        share = min(float(((np.abs(before) + _GOOD_ENOUGH) / np.abs(before - after)).min()), 1.0)
        return Trial.at(program, there.x, here.y + share * (there.y - here.y))


@kernel
def _examine(
    structure: Structure,
    cost: Floats,
    curvature: Floats,
    lower: Floats,
    upper: Floats,
    x: Floats,
    y: Floats,
) -> tuple[NDArray[np.int8], float, tuple[Derivatives, Floats, Floats, float]]:
    """A variable is held if it is at a bound and its reduced cost has the sign for that bound."""
    slopes, second = term_derivatives(structure.terms, x, 0.0)
    reduced, parts, weights = transposed_product(structure, y, slopes)
    # With large multipliers, an error is judged against the parts that cancel in it.
    is_relative = peak(y) > _LARGE_MULTIPLIER
    side, relative = np.zeros(len(x), np.int8), np.zeros(len(x))
    for j in range(len(x)):
        size = max(CANCELLATION_SHARE * parts[j], 1.0) if is_relative else 1.0
        reduced[j] += cost[j] + curvature[j] * x[j]
        if upper[j] - lower[j] <= PINNED:
            side[j] = 1 if reduced[j] < 0 else -1
        elif x[j] <= lower[j] and reduced[j] > -NEARLY_EXACT * size:
            side[j] = -1
        elif x[j] >= upper[j] and reduced[j] < NEARLY_EXACT * size:
            side[j] = 1
        if side[j]:
            reduced[j] = 0.0
        relative[j] = reduced[j] / size
    left = residual(structure, x, 0.0)
    return side, peak(left), (Derivatives(slopes, second, weights), reduced, left, peak(relative))


def refine(
    program: Program, system: NewtonSystem, guess: Point, iterations: int = NEWTON_ITERATIONS
) -> Point:
    best = now = Trial.from_guess(program, guess)
    system.reset()
    damping_factor, stiffening, done, waited = 1.0, 1.0, 0, 0
    while best.error > EXACT and done < iterations and waited < _PATIENCE:
        done, waited = done + 1, waited + 1
        damping, dual_regularisation = (
            damping_factor * largest(now.reduced_cost),
            damping_factor * now.point.violation,
        )
        step = now.newton_step(
            program,
            system,
            PRIMAL_REGULARISATION + damping,
            (_DUAL_REGULARISATION + dual_regularisation) / stiffening,
        )
        trial = step and now.moved(program, *step)
        allowed = _ERROR_GROWTH * max(
            now.error, min(_HARMLESS_ERROR, _HARMLESS_GROWTH * best.error)
        )
        if step and trial and trial.point.violation > allowed:
            # The primal ratio test: along a slight slope, a step goes far past a bound.
            length = now.longest_step(program, step[0])
            trial = now.moved(program, length * step[0], step[1]) if length < 1 else trial
        if trial is not None and trial.point.violation <= allowed < trial.error:
            trial = now.after_dual_ratio_test(program, trial)
            waited *= not trial.error <= allowed
        if trial is None or not trial.error <= allowed:
            damping_factor *= _DAMPING_INCREASE
            continue
        damping_factor /= _DAMPING_DECREASE
        # If only a held variable can remove a residual, larger dual steps release it sooner.
        is_stuck = trial.point.violation > max(_PROGRESS * now.point.violation, NEARLY_EXACT)
        stiffening = min(_STIFFENING * stiffening, _MOST_STIFFENING) if is_stuck else 1.0
        waited *= trial.error > _PROGRESS * best.error
        now, best = trial, min(best, trial, key=lambda each: each.error)
        if waited and best.error <= _GOOD_ENOUGH and best.point.violation <= NEARLY_EXACT:
            break
    converged = best.error <= _GOOD_ENOUGH and best.has_accurate_objective(program)
    return replace(best.point, converged=converged, iterations=done)


def restore_feasibility(
    program: Program, system: NewtonSystem, guess: Point, flat: float = _FLAT
) -> Point:
    """Meet the equations exactly with heavily damped steps, and allow a slight dual infeasibility.

    That is left on the most damped variables, the terms' positive arguments. On a network those
    are pressures, so that flows and orders agree with the prices.
    """
    best = now = Trial.from_guess(program, guess)
    damping, arguments = np.full(len(guess.x), _LIGHT_DAMPING), program.equations.terms.argument
    damping[arguments[program.lower[arguments] > 0]] = _HEAVY_DAMPING

    def shortfall(trial: Trial) -> float:
        return max(trial.point.violation / RESTORED_PRIMAL, dual_shortfall(trial))

    def dual_shortfall(trial: Trial) -> float:
        return max(
            trial.slope / flat,
            largest(trial.reduced_cost[damping < _HEAVY_DAMPING]) / _RESTORED_DUAL,
        )

    regularisation = _RESTORATION_REGULARISATION
    for _ in range(_RESTORATION_STEPS):
        if shortfall(best) <= 1:
            break
        # Once the reduced costs are small, a step along them would only add residuals.
        stays = dual_shortfall(now) <= 1
        before = replace(now, reduced_cost=np.zeros(len(damping))) if stays else now
        if (trial := before.stepped(program, system, damping, regularisation, False)) is None:
            regularisation *= _DAMPING_INCREASE
        now = trial or now
        best = min(best, now, key=shortfall)
    return replace(
        best.point,
        converged=shortfall(best) <= _RESTORATION_SLACK and best.has_accurate_objective(program),
    )
