"""Stops the leaks that no price drives, without putting a bound on them.

A bound would stay in the program, where it would allow a difference in price that nothing causes.
"""

from __future__ import annotations

from gaslmp.solver.core.program import Point, Program
from gaslmp.solver.finish.newton import CONFIRMING, finish
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.zero_flow.rigid_loops import NO_LEAKS, Leaks, find_leaks
from gaslmp.solver.zero_flow.stalled import Hydraulics

_ROUNDS = 4
"""Stopping one leak may move it to the next loop."""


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
    return point, leaks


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
