"""Moving among equally good solutions without making their multipliers invalid.

Hold every variable that a bound's multiplier pushes on, and every argument of a term that the
multipliers weigh. The Lagrangian is then linear in the rest, with no slope. So each feasible
point of what remains has the same objective and the same multipliers.
"""

from __future__ import annotations

import numpy as np

from gaslmp.solver.kkt import NewtonSystem
from gaslmp.solver.local import noise, probes
from gaslmp.solver.program import PINNED, Floats, Program, largest

_PRIMAL, _DUAL = 1e-5, 1e-9


def optimal_face(program: Program, x: Floats, y: Floats) -> Program:
    terms = program.equations.terms
    pulled, weights = program.equations.pull(y, terms.derivatives(x)[0])
    held = np.abs(program.gradient(x) + pulled) > noise(y)
    held[terms.argument[np.abs(weights[terms.owner]) > noise(y)]] = True
    held |= np.asarray(program.curvature) > 0
    return program.within(np.where(held, x, program.lower), np.where(held, x, program.upper))


def can_move(face: Program, system: NewtonSystem, x: Floats) -> Floats:
    """A direction in general position along which the equations still hold, or zeros."""
    free = face.upper - face.lower > PINNED
    if not system.factorise_linear(free, x, _PRIMAL, _DUAL):
        return free * 1.0
    direction, nothing = probes(len(x), 1)[0] * free, np.zeros(face.equations.rows)
    for _ in range(3):
        direction = _PRIMAL * system.solve(direction, nothing, 2)[0]
        if largest(direction) < 1e-9:
            break
    return np.where(np.abs(direction) > 1e-7, direction, 0.0)
