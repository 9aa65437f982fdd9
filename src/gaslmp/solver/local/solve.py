"""One local solve: the interior-point method, and then `finish`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from gaslmp.solver.core.arrays import largest
from gaslmp.solver.core.program import Point, Program, Stop
from gaslmp.solver.core.tolerances import CLOSE_BARRIER, INTERIOR_TOLERANCE, NEAR_BARRIER, PINNED
from gaslmp.solver.finish.leaks import without_leaks
from gaslmp.solver.finish.newton import CONFIRMING, FACTORISATIONS, finish
from gaslmp.solver.finish.sizes import Sizes
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local import ipopt
from gaslmp.solver.local.interior import InteriorMethod
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.local.roots import Roots
from gaslmp.solver.zero_flow.rigid_loops import find_leaks

_RESCALINGS = 4
"""The most repeats of a solve on new scales. Each may show a potential to be smaller still."""
_FAR_FROM_FEASIBLE = 1e-3
"""A solve that ends with a larger residual is not worth finishing or repeating."""
_BADLY_SCALED = 1e-3
"""A row that is smaller than this, on the scales of a solve, was not resolved by that solve."""


def solve_local(
    program: Program, system: NewtonSystem, options: SolveOptions, near: Point | None = None
) -> Point:
    """A local optimum, or else the point where the solve stopped, with the reason.

    A solve that ends nearly feasible but unfinished is repeated on the scales of that point.
    `near` is where an `InteriorSolve` ended, if one has been run already.
    """
    if (program.lower > program.upper + PINNED).any():
        nowhere = np.zeros(len(options.x), np.int8)
        return Point(options.x, np.zeros(program.equations.rows), nowhere, Stop.INFEASIBLE, np.inf)
    first = found = _solve(program, None, system, options, near)
    row_sizes = np.ones(program.equations.rows)
    for rescalings in range(0 if options.is_optional else _RESCALINGS):
        if found.solved or _is_given_up(found):
            break
        sizes = Sizes.at(program, found.x, found.y, options.hydraulics)
        was_resolved = largest(row_sizes / sizes.row) * _BADLY_SCALED < 1
        if was_resolved and (rescalings or found.stop is Stop.INFEASIBLE):
            break
        again = replace(options, x=found.x, barrier=CLOSE_BARRIER, warm_start=None)
        found, row_sizes = _solve(program, sizes, system, again), sizes.row
    return found if found.solved or found.stop is Stop.CUT_OFF else first


def _is_given_up(point: Point) -> bool:
    is_stopped = point.stop in (Stop.CUT_OFF, Stop.OUT_OF_TIME)
    return is_stopped or not point.violation < _FAR_FROM_FEASIBLE


def _solve(
    program: Program,
    sizes: Sizes | None,
    system: NewtonSystem,
    options: SolveOptions,
    near: Point | None = None,
) -> Point:
    """A flow that turns out to be stalled is held at zero, and the program is solved again."""
    found = near = near or _near_optimum(program, sizes, system, options)
    if _is_given_up(near):
        return near
    if near.stop is not Stop.INFEASIBLE:
        found = finish(
            program,
            system,
            near,
            options.hydraulics,
            CONFIRMING if options.is_optional else FACTORISATIONS,
        )
    if not len(options.hydraulics.potentials):
        return found
    found, leaks = without_leaks(program, system, found, options.hydraulics)
    if not found.solved:
        leaks = find_leaks(program, near, options.hydraulics.potentials)
    if leaks and (narrower := leaks.held(program)):
        again = replace(options, x=near.x, barrier=NEAR_BARRIER, warm_start=None)
        held = _solve(narrower, sizes, system, again)
        return held if held.solved or held.stop is Stop.CUT_OFF else found
    return found


def _near_optimum(
    program: Program, sizes: Sizes | None, system: NewtonSystem, options: SolveOptions
) -> Point:
    if sizes is not None:
        scaled, options = sizes.scaled(program), replace(options, x=options.x / sizes.variable)
        own = NewtonSystem(scaled.equations, system.budget)
        return sizes.unscaled(_near_optimum(scaled, None, own, options))
    if options.by_ipopt:
        return ipopt.solve_ipopt(program, options.x, system.budget)
    return InteriorSolve(program, system, options).to_active_set()


class InteriorSolve:
    """The interior method in the variables that suit it best. Each run goes on from the last."""

    def __init__(self, program: Program, system: NewtonSystem, options: SolveOptions) -> None:
        self._undo: Callable[[Point], Point] = lambda point: point
        if (program.equations.terms.exponent == 0.5).any():
            roots = Roots(program.equations)
            self._undo = partial(roots.undo, program=program)
            options, system = replace(options, x=roots.of(options.x)), system.twin(roots.equations)
            program = roots.program(program)
        self._method = InteriorMethod(program, system, options)

    def to_barrier(self, tolerance: float) -> Point:
        return self._undo(self._method.run(tolerance))

    def to_active_set(self, tolerance: float = INTERIOR_TOLERANCE) -> Point:
        return self._undo(self._method.run_to_active_set(tolerance))
