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
_GOOD_ENOUGH = 1e3
"""Errors up to this multiple of _EXACT are accepted when they will fall no further."""
_TRACE = 1e-4
TRACE = False
P = dict(k0=1.0, kup=30.0, kdown=0.1, slack=3.0, dreg=1e-10, ypow=0.0)


@dataclass(frozen=True)
class _Trial:
    point: Point
    slopes: Floats
    bends: Floats
    weights: Floats
    push: Floats
    """The Lagrangian's slope in the free variables."""
    residual: Floats
    error: float

    @classmethod
    def at(cls, program: Program, x: Floats, y: Floats) -> _Trial:
        equations, lower, upper = program.equations, program.lower, program.upper
        slopes, bends = equations.terms.derivatives(x)
        pulled, weights = equations.pull(y, slopes)
        push = program.gradient(x) + pulled
        size = max(1.0, 1e-2 * largest(y))
        tolerated = 10 * _EXACT * size
        side = ((x >= upper) & (push < tolerated)).astype(np.int8)
        side[((x <= lower) & (push > -tolerated)) | (upper - lower <= PINNED)] = -1
        residual = equations.residual(x)
        push[side != 0] = 0.0
        point = Point(x, y, side, False, largest(residual))
        error = max(point.violation, 0.1 * largest(push) / size)
        return cls(point, slopes, bends, weights, push, residual, error)


def refine(program: Program, system: NewtonSystem, guess: Point, iterations: int = 40) -> Point:
    lower, upper = program.lower, np.maximum(program.lower, program.upper)
    x = np.where(guess.side == 0, guess.x, np.where(guess.side > 0, upper, lower))
    x = np.clip(np.where(np.isfinite(x), x, guess.x), lower, upper)
    best = now = _Trial.at(program, x, guess.y)
    system.forget()
    caution, done = P["k0"], 0
    while best.error > _EXACT and done < iterations:
        done += 1
        trial = _step(program, system, now, caution)
        if TRACE and trial:
            print(f"  as {done} h {trial.point.violation:.1e} g {largest(trial.push):.1e} free {(trial.point.side==0).sum()} y {largest(trial.point.y):.1e} lift {system.lift:.0e} k {caution:.0e} dx {largest(trial.point.x-now.point.x):.1e}")
        if trial is None or not trial.error <= P["slack"] * max(now.error, min(1e-6, 1e3 * best.error)):
            caution *= P["kup"]
            continue
        caution *= P["kdown"]
        stalled = trial.error > 0.5 * best.error
        now, best = trial, min(best, trial, key=lambda each: each.error)
        if stalled and best.error <= _GOOD_ENOUGH * _EXACT and best.point.violation <= 10 * _EXACT:
            break
    end = best.point
    return Point(end.x, end.y, end.side, best.error <= _GOOD_ENOUGH * _EXACT, end.violation, done)


def without_traces(program: Program, system: NewtonSystem, point: Point) -> Point:
    """Newton's method only creeps towards zero in x·|x|. Put such x at zero, if they belong there."""
    squared = program.equations.terms.squared
    size = np.abs(point.x[squared])
    if not ((size > 1e-11) & (size < _TRACE)).any():
        return point
    traces = squared[size < _TRACE]
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[traces] = upper[traces] = np.clip(0.0, lower[traces], upper[traces])
    pinned = refine(program.within(lower, upper), system, point, 6)
    freed = refine(program, system, replace(pinned, side=np.zeros_like(pinned.side)), 0)
    return freed if freed.solved and freed.violation <= max(point.violation, _EXACT) else point


def _step(program: Program, system: NewtonSystem, now: _Trial, caution: float) -> _Trial | None:
    point = now.point
    primal = np.zeros(len(point.x)) + program.curvature + (1e-9 + caution * largest(now.push))
    dual = np.full(len(point.y), P["dreg"] + caution * point.violation)
    if not system.factorise(point.side == 0, now.slopes, now.bends, now.weights, primal, dual):
        return None
    dx, dy = system.solve(-now.push, -now.residual, 2)
    return _Trial.at(program, np.clip(point.x + dx, program.lower, program.upper), point.y + dy)
