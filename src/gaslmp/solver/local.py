"""One local solve: the interior method to come close, and Newton's to land exactly."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.solver.active_set import come_to_rest, refine
from gaslmp.solver.interior import NEAR, Course, InteriorMethod
from gaslmp.solver.kkt import NewtonSystem
from gaslmp.solver.program import PINNED, Floats, Point, Program, largest
from gaslmp.solver.roots import Roots


def solve_local(program: Program, system: NewtonSystem, course: Course) -> Point:
    """A local optimum, or the least violation that was found. Only the first is `solved`."""
    if (program.lower > program.upper + PINNED).any():
        nowhere = np.zeros(len(course.x), np.int8)
        return Point(course.x, np.zeros(program.equations.rows), nowhere, True, np.inf)
    if not (program.equations.terms.exponent == 0.5).any():
        return _solve(program, system, course)
    roots = Roots(program.equations)
    course = replace(course, x=roots.of(course.x))
    return roots.undo(_solve(roots.program(program), system.twin(roots.equations), course), program)


def _solve(program: Program, system: NewtonSystem, course: Course) -> Point:
    method = InteriorMethod(program, system, course)
    near = method.run(1e-9)
    if near.abandoned or near.violation > (2e-5 if near.converged else 1e-3):
        return near
    exact = refine(program, system, near, 2 if system.is_heavy else 40)
    stalled = _with_stalled_flows_held(program, exact if exact.solved else near)
    if course.may_hold and stalled is not None:
        held = _solve(stalled, system, replace(course, x=near.x, barrier=NEAR, waypoint=None))
        if held.solved:
            return held
    if not exact.solved:
        near = method.settle(1e-2)
        exact = exact if system.is_heavy else refine(program, system, near)
    if not exact.solved:
        exact = come_to_rest(program, system, near)
    return replace(exact, iterations=near.iterations + exact.iterations, waypoint=near.waypoint)


def _with_stalled_flows_held(program: Program, near: Point) -> Program | None:
    """Bound at zero each x that the equations hold there through x·|x| alone.

    That term has no slope at zero, so its multiplier would have to be infinite. The sign is a
    vanishing x whose term still pushes on it with a finite force.
    """
    equations, squared = program.equations, program.equations.terms.squared
    weights = (equations.transposed @ near.y)[equations.variables :][: len(squared)]
    size, usual = np.abs(near.x[squared]), max(largest(program.cost), 1e-6)
    # In a solution, only a flow that the equations' own error could account for is in doubt.
    vanishing = max(2e-5, 10 * near.violation**0.5) if near.solved else 1e-3
    stalled = (size < vanishing) & (size * np.abs(weights) > 1e-6 * usual)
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
