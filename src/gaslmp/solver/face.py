"""Moving among equally good solutions without making their multipliers invalid.

Hold every variable that a bound's multiplier pushes on, and every argument of a term that the
multipliers weigh. The Lagrangian is then linear in the rest, with no slope. So each feasible
point of what remains has the same objective and the same multipliers.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gaslmp.solver.kkt import NewtonSystem
from gaslmp.solver.local import noise, probes
from gaslmp.solver.presolve import keep_only
from gaslmp.solver.program import PINNED, Flags, Floats, Indices, Program, largest

_PRIMAL, _DUAL = 1e-5, 1e-9


def optimal_face(program: Program, x: Floats, y: Floats, slight: float = 0.0) -> Program:
    """Forces below `slight` hold nothing, so the objective may change by that much."""
    terms, least = program.equations.terms, max(noise(y), slight)
    pulled, weights = program.equations.pull(y, terms.derivatives(x)[0])
    held = np.abs(program.gradient(x) + pulled) > least
    held[terms.argument[np.abs(weights[terms.owner]) > least]] = True
    held |= np.asarray(program.curvature) > 0
    return program.within(np.where(held, x, program.lower), np.where(held, x, program.upper))


def movable(face: Program, system: NewtonSystem, x: Floats) -> Flags:
    """The variables that the equations leave room to move."""
    free, squared = face.upper - face.lower > PINNED, face.equations.terms.squared
    # At zero, x·|x| has no slope, which would hide what moves with it.
    sloping = x.copy()
    sloping[squared] = np.maximum(np.abs(x[squared]), 1e-3 * (1.5 + probes(len(squared), 1)[0]))
    if not free.any() or not system.factorise_linear(free, sloping, _PRIMAL, _DUAL):
        return free
    direction, nothing = probes(len(x), 1)[0] * free, np.zeros(face.equations.rows)
    for _ in range(3):
        direction = _PRIMAL * system.solve(direction, nothing, 2)[0]
        if largest(direction) < 1e-10:
            break
    return np.asarray(np.abs(direction) > 1e-10)


@dataclass(frozen=True)
class Part:
    """A face in just the variables that can move on it, which are usually few."""

    program: Program
    variables: Indices
    whole: Floats

    @classmethod
    def of(cls, face: Program, moving: Flags, x: Floats) -> Part:
        return cls(keep_only(face, moving, x), np.flatnonzero(moving), x)

    def within(self, values: Floats) -> Floats:
        return np.append(values[self.variables], 0.0)

    def minimising(self, cost: Floats, curvature: Floats) -> Program:
        return replace(self.program, cost=self.within(cost), curvature=self.within(curvature))

    def placed(self, x: Floats) -> Floats:
        whole = self.whole.copy()
        whole[self.variables] = x[: len(self.variables)]
        return whole
