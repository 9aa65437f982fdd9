"""One local solve: the interior method to come close, and Newton's to land exactly."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.solver.active_set import refine
from gaslmp.solver.interior import Settings, solve_interior
from gaslmp.solver.kkt import NewtonSystem
from gaslmp.solver.program import Floats, Point, Program, largest


def solve_local(
    program: Program,
    system: NewtonSystem,
    x: Floats,
    y: Floats | None = None,
    settings: Settings | None = None,
) -> Point:
    if (program.lower > program.upper + 1e-12).any():
        return Point(x, np.zeros(program.equations.rows), np.zeros(len(x), np.int8), True, np.inf)
    near = solve_interior(program, system, x, y, settings or Settings())
    return finish(program, system, near)


def finish(program: Program, system: NewtonSystem, near: Point) -> Point:
    """Make a nearly optimal point exact, if it is nearly feasible."""
    if near.violation > 1e-4:
        return near
    exact = refine(program, system, near)
    if not exact.solved:
        return near
    return replace(exact, iterations=near.iterations + exact.iterations)


def noise(y: Floats) -> float:
    """Reduced costs below this are rounding."""
    return 1e-10 * max(1.0, 1e-2 * largest(y))


def probes(size: int, count: int) -> Floats:
    """Fixed vectors in general position."""
    return np.random.default_rng(0).uniform(-1.0, 1.0, (count, size))
