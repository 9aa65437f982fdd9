"""Stops the leaks that no price drives, without putting a bound on them.

A bound would stay in the program, where it would allow a difference in price that nothing causes.
"""

from __future__ import annotations

import numpy as np

from gaslmp.solver.core.arrays import largest
from gaslmp.solver.core.program import Point, Program
from gaslmp.solver.finish.newton import CONFIRMING, finish
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.zero_flow.rigid_loops import NO_LEAKS, Leaks, find_leaks
from gaslmp.solver.zero_flow.stalled import Hydraulics

_ROUNDING_FLOW = 5e-7
"""No law can tell a smaller flow from none, and an audit allows twice as much round a loop."""
_ROUNDS = 4
"""Stopping one leak may move it to the next loop."""


def finished(
    program: Program, system: NewtonSystem, near: Point, hydraulics: Hydraulics
) -> Point | None:
    """The solution that a point is very near to, if there is one and it does not leak."""
    point = finish(program, system, near, hydraulics, CONFIRMING)
    point, leaks = without_leaks(program, system, point, hydraulics)
    return point if point.solved and not leaks else None


def without_leaks(
    program: Program, system: NewtonSystem, point: Point, hydraulics: Hydraulics
) -> tuple[Point, Leaks]:
    """A solution of the same program, and the leaks that are left in it."""
    if not point.solved:
        return point, NO_LEAKS
    pinned, leaks = program, find_leaks(program, point, hydraulics.potentials)
    for _ in range(_ROUNDS):
        if not leaks or leaks.is_driven.any():
            break
        pinned = pinned.with_zeros(leaks.flows)
        still = finish(pinned, system, point, hydraulics, CONFIRMING, is_settled=True)
        free = still.moved_to(still.x)
        free = finish(program, system, free, hydraulics, CONFIRMING, is_settled=True)
        if not (still.solved and free.solved):
            break
        point, leaks = free, find_leaks(program, free, hydraulics.potentials)
    is_rounding = not leaks.is_driven.any() and largest(point.x[leaks.flows]) < _ROUNDING_FLOW
    return point, NO_LEAKS if is_rounding else leaks


def with_stalls_of(point: Point, program: Program) -> Program:
    """The program with the bounds by which the solve that found `point` held flows at zero."""
    flows, lower, upper = (
        program.equations.terms.squared,
        program.lower.copy(),
        program.upper.copy(),
    )
    side = point.side[flows] * ((point.x[flows] == 0) & (lower[flows] <= 0) & (upper[flows] >= 0))
    lower[flows[side < 0]] = upper[flows[side > 0]] = 0.0
    return program.within(lower, upper)


def has_stalls(point: Point, program: Program) -> bool:
    """Whether the solve that found `point` held a flow at zero by a bound that `program` lacks."""
    flows = program.equations.terms.squared
    side, bound = point.side[flows], np.where(point.side > 0, program.upper, program.lower)[flows]
    return bool(((side != 0) & (point.x[flows] == 0) & (bound != 0)).any())
