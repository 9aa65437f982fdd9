"""Newton's method with each variable either free or held at a bound.

From a near point it gives exact complementarity and residuals at rounding level, which an
interior method only approaches. It corrects a wrong guess of the held variables as it goes.
Steps are damped in proportion to the errors, which keeps them short where the optimum is flat or
its multipliers are not unique, and costs nothing in the end.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaslmp.solver.kkt import NewtonSystem
from gaslmp.solver.program import PINNED, Floats, Indices, Point, Program, largest

_EXACT = 1e-12
_GOOD_ENOUGH = 1e3
"""Errors up to this multiple of _EXACT are accepted when they will fall no further."""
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


def refine(program: Program, system: NewtonSystem, guess: Point, iterations: int = 30) -> Point:
    lower, upper = program.lower, np.maximum(program.lower, program.upper)
    x = np.where(guess.side == 0, guess.x, np.where(guess.side > 0, upper, lower))
    x = np.clip(np.where(np.isfinite(x), x, guess.x), lower, upper)
    best = now = _Trial.at(program, x, guess.y)
    system.forget()
    squared = program.equations.terms.squared
    caution, done, may_leap = P["k0"], 0, False
    while done < iterations and (best.error > _EXACT or (done < 4 and _has_traces(now, squared))):
        done += 1
        step = _step(program, system, now, caution)
        trial = None
        if step is not None:
            halving = _halves(now.point.x[squared], step[0][squared])
            length = 2.0 if halving and may_leap else 1.0
            may_leap = length == 1.0
            x = np.clip(now.point.x + length * step[0], lower, upper)
            trial = _Trial.at(program, x, now.point.y + step[1])
        if TRACE and trial:
            print(f"  as {done} h {trial.point.violation:.1e} g {largest(trial.push):.1e} free {(trial.point.side==0).sum()} y {largest(trial.point.y):.1e} lift {system.lift:.0e} k {caution:.0e} dx {largest(trial.point.x-now.point.x):.1e} {length}")
        if trial is None or not trial.error <= P["slack"] * max(now.error, min(1e-6, 1e3 * best.error)):
            caution *= P["kup"] if may_leap else 1.0
            continue
        caution *= P["kdown"]
        stalled = trial.error > 0.5 * best.error and may_leap
        now, best = trial, trial if trial.error <= max(best.error, _EXACT) else best
        if stalled and best.error <= _GOOD_ENOUGH * _EXACT and best.point.violation <= 10 * _EXACT:
            break
    end = best.point
    return Point(end.x, end.y, end.side, best.error <= _GOOD_ENOUGH * _EXACT, end.violation, done)


def _halves(flow: Floats, change: Floats) -> bool:
    """Towards the double root of x·|x|, Newton's step goes only half way."""
    small = (np.abs(flow) > 1e-9) & (np.abs(flow) < 1e-2)
    return bool((np.abs(change[small] / flow[small] + 0.5) < 0.02).any())


def _has_traces(now: _Trial, squared: Indices) -> bool:
    size = np.abs(now.point.x[squared])
    return bool(((size > 1e-9) & (size < 1e-5)).any())


def _step(
    program: Program, system: NewtonSystem, now: _Trial, caution: float
) -> tuple[Floats, Floats] | None:
    point = now.point
    primal = np.zeros(len(point.x)) + program.curvature + (1e-9 + caution * largest(now.push))
    dual = np.full(len(point.y), P["dreg"] + caution * point.violation)
    if not system.factorise(point.side == 0, now.slopes, now.bends, now.weights, primal, dual):
        return None
    return system.solve(-now.push, -now.residual, 2)
