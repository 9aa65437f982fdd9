"""The optimal face: equally good solutions for which the same multipliers are valid.

Fix every variable that has a nonzero reduced cost or a quadratic cost, and every argument of a term
that has a nonzero weight in the Lagrangian. The Lagrangian is then constant in the rest. So each
feasible point of what remains has the same objective and the same multipliers.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gaslmp.solver.core.arrays import Flags, Floats, largest, probes, sum_at
from gaslmp.solver.core.program import Program
from gaslmp.solver.core.tolerances import PINNED, PROBE_DUAL, PROBE_PRIMAL, dual_tolerance
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.presolve.substitution import Substitution, keep_only

_PROBE_FLOW = 1e-3
"""Zero flows are probed at about this size, so that their laws have a slope to detect."""
_PROJECTIONS = 3
"""A regularised solve only damps what is outside the null space, so it is repeated."""
_REFINEMENTS = 2
"""Rounds of iterative refinement, since the probe's matrix is nearly singular."""
_NO_MOVEMENT = 1e-10
"""What those projections may leave of a component that is not in the null space."""


def optimal_face(
    program: Program, x: Floats, y: Floats, slight: float = 0.0, wide: bool = False
) -> Program:
    """Forces below `slight` hold nothing, so the objective may change by that much.

    A `wide` face holds only the left factor of a product. That keeps the objective too, but the
    multipliers must then be worked out again.
    """
    terms, least = program.equations.terms, max(dual_tolerance(y), slight)
    product, weights = program.equations.transposed_product(y, terms.derivatives(x)[0])
    held = (np.abs(program.gradient(x) + product) > least) | (program.curvature > 0)
    weighed = np.abs(weights[terms.owner]) > least
    weighed[len(terms) :] &= not wide
    held[terms.argument[weighed]] = True
    return program.within(np.where(held, x, program.lower), np.where(held, x, program.upper))


def movable(face: Program, system: NewtonSystem, x: Floats) -> Flags:
    """The variables that the equations leave room to move."""
    free, squared = face.upper - face.lower > PINNED, face.equations.terms.squared
    # At zero, x·|x| has no slope, which would hide what moves with it.
    sloping = x.copy()
    sloping[squared] = np.maximum(
        np.abs(x[squared]), _PROBE_FLOW * (1.5 + probes(len(squared), 1)[0])
    )
    if not free.any() or not system.factorise_linear(free, sloping, PROBE_PRIMAL, PROBE_DUAL):
        return free
    direction, nothing = probes(len(x), 1)[0] * free, np.zeros(face.equations.rows)
    for _ in range(_PROJECTIONS):
        direction = PROBE_PRIMAL * system.solve(direction, nothing, _REFINEMENTS)[0]
        if largest(direction) < _NO_MOVEMENT:
            break
    return np.asarray(np.abs(direction) > _NO_MOVEMENT)


@dataclass(frozen=True)
class ReducedFace:
    """A face in just the variables that can move on it, which are usually few."""

    program: Program
    postsolve: Substitution

    @classmethod
    def of(cls, face: Program, moving: Flags, x: Floats) -> ReducedFace:
        return cls(*keep_only(face, moving, x))

    def within(self, x: Floats) -> Floats:
        return np.clip(self.postsolve.reduce(x), self.program.lower, self.program.upper)

    def minimising(self, cost: Floats, curvature: Floats) -> Program:
        postsolve = self.postsolve
        return replace(
            self.program,
            cost=sum_at(
                postsolve.source,
                postsolve.factor * (cost + curvature * postsolve.shift),
                postsolve.count,
            ),
            curvature=sum_at(postsolve.source, postsolve.factor**2 * curvature, postsolve.count),
        )
