"""Newton's method with each variable either free or held at a bound.

From a near point it gives exact complementarity and residuals at rounding level, which an
interior method only approaches. It corrects a wrong guess of the held variables as it goes.
"""

from __future__ import annotations

import numpy as np

from gaslmp.solver.kkt import NewtonSystem
from gaslmp.solver.program import Floats, Point, Program, largest

_PRIMAL_PROXIMITY = 1e-8
_DUAL_PROXIMITY = 1e-9
_EXACT = 1e-12
TRACE = False


def refine(program: Program, system: NewtonSystem, guess: Point, iterations: int = 25) -> Point:
    equations, lower, upper = program.equations, program.lower, program.upper
    pinned = upper - lower <= 1e-13
    side = np.where(pinned, -1, guess.side).astype(np.int8)
    side[np.isinf(np.where(side > 0, upper, lower))] = 0
    x = np.where(side == 0, np.clip(guess.x, lower, upper), np.where(side > 0, upper, lower))
    y = guess.y.copy()
    primal = np.zeros(len(x)) + program.curvature + _PRIMAL_PROXIMITY
    dual = np.full(len(y), _DUAL_PROXIMITY)
    system.forget()
    last_error = np.inf
    for iteration in range(iterations + 1):
        slopes, bends = equations.terms.derivatives(x)
        pulled, weights = equations.pull(y, slopes)
        push = program.gradient(x) + pulled
        residual = equations.residual(x)
        noise = _EXACT * max(1.0, 1e-2 * largest(y))
        side[(side * push > 100 * noise) & ~pinned] = 0
        free = side == 0
        violation = largest(residual)
        error = max(violation / _EXACT, largest(push * free) / noise)
        if TRACE:
            print("  as", iteration, violation, largest(push * free), free.sum(), largest(y), system.lift)
        if error <= 1 or (error <= 1e3 and error > 0.5 * last_error):
            return Point(x, y, side, True, violation, iteration)
        last_error = error
        if iteration == iterations or not np.isfinite(error):
            break
        if not any(
            system.factorise(free, slopes, bends, weights, primal + extra, dual + extra)
            for extra in (0.0, 1e-7, 1e-5)
        ):
            break
        dx, dy = system.solve(-push * free, -residual, 2)
        share = _share_before_bounds(x, dx, lower, upper)
        reached = free & (np.minimum(x + share * dx - lower, upper - x - share * dx) <= 1e-14)
        x, y = x + share * dx, y + share * dy
        side[reached] = np.where(dx[reached] > 0, 1, -1) * (dx[reached] != 0)
        x = np.where(side == 0, np.clip(x, lower, upper), np.where(side > 0, upper, lower))
    return Point(x, y, side, False, violation, iteration)


def _share_before_bounds(x: Floats, dx: Floats, lower: Floats, upper: Floats) -> float:
    """How much of a step to take. Bounds that it barely passes are met all at once."""
    room = np.where(dx > 0, upper - x, x - lower) + 1e-7
    return 1.0 / max(1.0, largest(dx / room))
