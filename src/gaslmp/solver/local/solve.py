"""One local solve: the interior-point method, and then a crossover to the active-set method."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.solver.core.arrays import Indices
from gaslmp.solver.core.program import Point, Program
from gaslmp.solver.core.tolerances import (
    CLOSE_BARRIER,
    INTERIOR_TOLERANCE,
    NEAR_BARRIER,
    NEWTON_ITERATIONS,
    PINNED,
    TIGHTLY_FEASIBLE,
)
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.active_set import refine, restore_feasibility
from gaslmp.solver.local.interior import InteriorMethod
from gaslmp.solver.local.ipopt import IpoptMethod
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.local.rescaled import Rescaled, has_vacuum
from gaslmp.solver.local.roots import Roots
from gaslmp.solver.zero_flow.rigid_loops import with_stalled_flows_held

_RESCALINGS = 4
"""Each may show a potential to be smaller still, but each costs a whole solve."""
_INFEASIBLE = 1e-3
"""A solve that ends with a larger residual is too far off for Newton's method to mend."""
_CONFIRMING_ITERATIONS = 4
"""Newton steps from a point that should be a solution: if it is, so few are enough."""
_NEARLY_FEASIBLE = 2e-5
"""Twice what the interior method may leave. A converged solve with more is infeasible."""
_FINISH_DAMPING = 1e-2
"""The proximal weight of the finish: far above a flat valley's slope, so that travel stops."""


def solve_local(program: Program, system: NewtonSystem, options: SolveOptions) -> Point:
    """A local optimum, or the least violation that was found. Only the first is `solved`."""
    if (program.lower > program.upper + PINNED).any():
        nowhere = np.zeros(len(options.x), np.int8)
        return Point(options.x, np.zeros(program.equations.rows), nowhere, True, np.inf)
    found = best = _solve_in_roots(program, system, options)
    for rescalings in range(_RESCALINGS):
        if (
            found.abandoned
            or found.violation > _INFEASIBLE
            or not has_vacuum(found.x, options.potentials)
        ):
            break
        assert options.potentials is not None
        if (
            found.solved
            and (
                exact := _accepted_if_feasible(
                    refine_rescaled(program, system, found, options.potentials), options
                )
            ).solved
        ):
            return exact
        rescaled = Rescaled(program, found.x, options.potentials)
        again = replace(options, x=rescaled.of(found).x, barrier=CLOSE_BARRIER, warm_start=None)
        twin = NewtonSystem(rescaled.program.equations, system.budget)
        found = rescaled.undo(_solve_in_roots(rescaled.program, twin, again))
        # Only a solve on the new scales shows whether the point was a solution.
        best = found if found.solved or not rescalings else best
        if not found.solved and (found.converged or rescalings):
            break
    return best


def refine_rescaled(
    program: Program, system: NewtonSystem, near: Point, potentials: Indices
) -> Point:
    """Newton's method from a point that may well be exact, with each law judged at its own size."""
    if not has_vacuum(near.x, potentials):
        return refine(program, system, near, _CONFIRMING_ITERATIONS)
    rescaled, original = Rescaled(program.held_as(near), near.x, potentials), system.equations
    system.adopt(rescaled.program.equations)
    try:
        program, near = rescaled.program, rescaled.of(near)
        exact = refine(program, system, near, 0 if system.is_heavy else NEWTON_ITERATIONS)
        return rescaled.undo(exact if exact.solved else restore_feasibility(program, system, near))
    finally:
        system.adopt(original)


def _solve_in_roots(program: Program, system: NewtonSystem, options: SolveOptions) -> Point:
    if (program.equations.terms.exponent == 0.5).any():
        roots = Roots(program.equations)
        options, twin = replace(options, x=roots.of(options.x)), system.twin(roots.equations)
        return roots.undo(_solve(program, roots, twin, options), program)
    return _solve(program, None, system, options)


def _solve(
    original: Program, roots: Roots | None, system: NewtonSystem, options: SolveOptions
) -> Point:
    program = original if roots is None else roots.program(original)
    method = (IpoptMethod if options.by_ipopt else InteriorMethod)(program, system, options)
    near = method.run(INTERIOR_TOLERANCE)
    if near.abandoned or near.violation > _INFEASIBLE:
        return near
    is_close = near.violation <= _NEARLY_FEASIBLE or not near.converged
    exact = _crossover(program, system, method, near) if is_close else near
    exact = _accepted_if_feasible(exact, options)
    if options.potentials is not None:
        doubtful = exact if exact.solved else near
        doubtful = doubtful if roots is None else roots.undo(doubtful, original)
        narrower = with_stalled_flows_held(original, doubtful, options.potentials)
        if narrower is not None:
            again = replace(options, x=near.x, barrier=NEAR_BARRIER, warm_start=None)
            held = _solve(narrower, roots, system, again)
            if held.solved or held.abandoned:
                return held
    return exact


def _accepted_if_feasible(point: Point, options: SolveOptions) -> Point:
    is_done = not options.needs_multipliers and point.violation <= TIGHTLY_FEASIBLE
    return replace(point, converged=True) if is_done else point


def _crossover(
    program: Program, system: NewtonSystem, method: InteriorMethod | IpoptMethod, near: Point
) -> Point:
    """Newton's method, or only feasibility restoration where the optimum is too flat for it."""
    exact = refine(program, system, near, 1 if system.is_heavy else NEWTON_ITERATIONS)
    if not exact.solved:
        near = method.finish(_FINISH_DAMPING)
        exact = exact if system.is_heavy else refine(program, system, near)
    if not exact.solved:
        exact = restore_feasibility(program, system, near)
    return replace(exact, iterations=near.iterations + exact.iterations, warm_start=near.warm_start)
