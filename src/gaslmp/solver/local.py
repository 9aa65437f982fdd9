"""One local solve: the interior method to come close, and Newton's to land exactly."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gaslmp.solver.active_set import refine
from gaslmp.solver.interior import FAR, NEAR, InteriorMethod
from gaslmp.solver.kkt import NewtonSystem
from gaslmp.solver.program import PINNED, Floats, Point, Program, largest

_NEARLY_FEASIBLE = 1e-4


def solve_local(
    program: Program,
    system: NewtonSystem,
    x: Floats,
    barrier: float = FAR,
    watch: Callable[[int], None] | None = None,
) -> Point:
    """A local optimum, or the least violation that was found. Only the first is `solved`."""
    if (program.lower > program.upper + PINNED).any():
        return Point(x, np.zeros(program.equations.rows), np.zeros(len(x), np.int8), True, np.inf)
    method = InteriorMethod(program, system, x, barrier)
    for tolerance in (1e-9, 1e-13):
        near = method.run(tolerance, watch=watch)
        if near.violation > _NEARLY_FEASIBLE:
            return near
        exact = refine(program, system, near)
        stalled = _with_stalled_flows_held(program, exact if exact.solved else near, exact.solved)
        if stalled is not None:
            held = solve_local(stalled, system, near.x, NEAR, watch)
            if held.solved:
                return held
        if exact.solved or not near.converged:
            break
    return replace(exact, iterations=near.iterations + exact.iterations)


def _with_stalled_flows_held(program: Program, near: Point, is_exact: bool) -> Program | None:
    """Bound at zero each x that the equations hold there through x·|x| alone.

    That term has no slope at zero, so its multiplier would have to be infinite. The sign is a
    vanishing x whose term still pushes on it with a finite force.
    """
    equations, squared = program.equations, program.equations.terms.squared
    weights = (equations.transposed @ near.y)[equations.variables :][: len(squared)]
    size, usual = np.abs(near.x[squared]), max(largest(program.cost), 1e-6)
    stalled = (size < (2e-5 if is_exact else 1e-3)) & (size * np.abs(weights) > 1e-5 * usual)
    stalled &= np.abs(weights) > 30 * usual
    lower, upper = program.lower.copy(), program.upper.copy()
    upper[squared[stalled & (weights > 0)]] = 0.0
    lower[squared[stalled & (weights < 0)]] = 0.0
    narrower = (lower > program.lower).any() or (upper < program.upper).any()
    return program.within(lower, upper) if narrower and (lower <= upper).all() else None


def noise(y: Floats) -> float:
    """Reduced costs below this are rounding."""
    return 1e-10 * max(1.0, 1e-2 * largest(y))


def probes(size: int, count: int) -> Floats:
    """Fixed vectors in general position."""
    return np.random.default_rng(0).uniform(-1.0, 1.0, (count, size))
