"""Newton's method with each variable either free or held at a bound.

From a near point it gives exact complementarity and residuals at rounding level, which an
interior method only approaches. It corrects a wrong guess of the held variables as it goes.
Steps are damped in proportion to the errors, which keeps them short where the optimum is flat or
its multipliers are not unique, and costs nothing in the end.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gaslmp.solver.kkt import NewtonSystem
from gaslmp.solver.program import PINNED, Floats, Point, Program, largest

_EXACT = 1e-12
_GOOD_ENOUGH = 1e-9
"""Errors up to this are accepted when they will fall no further."""
_FLAT = 1e-5
"""The slope that may be left along a valley that is not followed to its end."""
_PATIENCE = 8
_TRACE = 1e-4


@dataclass(frozen=True)
class _Trial:
    point: Point
    derivatives: tuple[Floats, Floats, Floats]
    push: Floats
    """The Lagrangian's slope in the free variables."""
    residual: Floats
    slope: float
    """The largest push, relative to its parts."""

    @property
    def error(self) -> float:
        return max(self.point.violation, 0.1 * self.slope)

    @classmethod
    def at(cls, program: Program, x: Floats, y: Floats) -> _Trial:
        equations, lower, upper = program.equations, program.lower, program.upper
        slopes, bends = equations.terms.derivatives(x)
        pulled, weights = equations.pull(y, slopes)
        push = program.gradient(x) + pulled
        size = equations.pull_size(y, slopes) if largest(y) > 30 else 1.0
        tolerated = 10 * _EXACT * size
        side = ((x >= upper) & (push < tolerated)).astype(np.int8)
        side[((x <= lower) & (push > -tolerated)) | (upper - lower <= PINNED)] = -1
        residual = equations.residual(x)
        push[side != 0] = 0.0
        point = Point(x, y, side, False, largest(residual))
        return cls(point, (slopes, bends, weights), push, residual, largest(push / size))

    @classmethod
    def from_guess(cls, program: Program, guess: Point) -> _Trial:
        x = np.where(guess.side > 0, program.upper, program.lower)
        x = np.where((guess.side != 0) & np.isfinite(x), x, guess.x)
        return cls.at(program, np.clip(x, program.lower, program.upper), guess.y)

    def stepped(
        self, program: Program, system: NewtonSystem, damping: Floats | float, give: float
    ) -> _Trial | None:
        point = self.point
        primal = np.zeros(len(point.x)) + program.curvature + damping
        dual, convex = np.full(len(point.y), give), system.is_heavy
        if not system.factorise(point.side == 0, self.derivatives, primal, dual, convex):
            return None
        dx, dy = system.solve(-self.push, -self.residual, 2)
        return _Trial.at(program, np.clip(point.x + dx, program.lower, program.upper), point.y + dy)


def refine(program: Program, system: NewtonSystem, guess: Point, iterations: int = 40) -> Point:
    best = now = _Trial.from_guess(program, guess)
    system.forget()
    caution, done, waited = 1.0, 0, 0
    while best.error > _EXACT and done < iterations and waited < _PATIENCE:
        done, waited = done + 1, waited + 1
        damping, give = caution * largest(now.push), caution * now.point.violation
        trial = now.stepped(program, system, 1e-9 + damping, 1e-10 + give)
        if trial is None or not trial.error <= 3 * max(now.error, min(1e-6, 1e3 * best.error)):
            caution *= 30
            continue
        caution /= 10
        waited *= trial.error > 0.5 * best.error
        now, best = trial, min(best, trial, key=lambda each: each.error)
        if waited and best.error <= _GOOD_ENOUGH and best.point.violation <= 10 * _EXACT:
            break
    return replace(best.point, converged=best.error <= _GOOD_ENOUGH, iterations=done)


def come_to_rest(program: Program, system: NewtonSystem, guess: Point) -> Point:
    """Meet the equations exactly with very short steps, and leave a slight slope where it is.

    The slope is left where the damping is: on the terms' positive arguments. On a network those
    are pressures, so that flows and orders agree with the prices.
    """
    best = now = _Trial.from_guess(program, guess)
    damping, arguments = np.full(len(guess.x), 1e-5), program.equations.terms.argument
    damping[arguments[program.lower[arguments] > 0]] = 1.0

    def unrest(trial: _Trial) -> float:
        undamped = largest(trial.push[damping < 1])
        return max(trial.point.violation / (100 * _EXACT), trial.slope / _FLAT, undamped / 1e-8)

    for _ in range(20):
        if unrest(best) <= 1:
            break
        now = now.stepped(program, system, damping, 1e-11) or now
        best = min(best, now, key=unrest)
    return replace(best.point, converged=unrest(best) <= 30)


def without_traces(program: Program, system: NewtonSystem, point: Point) -> Point:
    """Newton's method only creeps to the root of x·|x|. Put such x at zero, if they fit there."""
    squared = program.equations.terms.squared
    size = np.abs(point.x[squared])
    if system.is_heavy or not ((size > 1e-11) & (size < _TRACE)).any():
        return point
    traces = squared[size < _TRACE]
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[traces] = upper[traces] = np.clip(0.0, lower[traces], upper[traces])
    pinned = refine(program.within(lower, upper), system, point, 6)
    freed = refine(program, system, pinned.moved_to(pinned.x), 0)
    return freed if freed.solved and freed.violation <= max(point.violation, _EXACT) else point
