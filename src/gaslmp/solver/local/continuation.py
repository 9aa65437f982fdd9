"""Follows a solution as its program's costs and bounds change, one bound at a time.

Each step is Newton's on the active set. It ends where a free variable reaches a bound, or a bound's
multiplier reaches zero, and that variable then changes sides. This is the parametric active-set
method of Best, *An algorithm for the solution of the parametric quadratic programming problem*
(1996). The diagonals that regularise the system stand in for its pivots: a step along which
nothing curves is very long, and so is ended by the first bound in its way.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gaslmp.solver.core.arrays import Floats
from gaslmp.solver.core.compiled import kernel
from gaslmp.solver.core.evaluation import (
    Derivatives,
    Structure,
    peak,
    residual,
    term_derivatives,
    transposed_product,
)
from gaslmp.solver.core.program import Point, Program
from gaslmp.solver.core.tolerances import (
    EXACT,
    NEARLY_EXACT,
    PINNED,
    TIGHTLY_FEASIBLE,
)
from gaslmp.solver.linalg.kkt import NewtonSystem, assemble
from gaslmp.solver.linalg.ldl.numeric import Factors, Scratch, factorise_panels, solve

_LONGEST_STEP = 0.3
"""Further than this, on variables of size 1, the linearised laws say little."""
_LEAST_DAMPING, _DAMPING_PER_ERROR = 1e-7, 1e-3
"""The primal diagonal. It is small beside the error, so that a flat step is still a long one."""
_DUAL_SHARE = 0.1
"""The dual diagonal as a share of that. Their product must be well above rounding."""
_SLOW = 0.1
"""A full step that leaves this share of a small error is creeping, which `finish` does better."""


def followed(program: Program, system: NewtonSystem, known: Point, costs: Floats) -> Point | None:
    """A point very near the solution, or None if that was not reached within the policy's steps.

    `known` solves a like program, in which it has the reduced `costs`.
    """
    x, y, side = known.x.copy(), known.y.copy(), known.side.copy()
    steps, is_reached = _follow(
        program.equations.structure,
        (system.factors, system.scratch),
        (program.cost, program.curvature, program.lower, program.upper),
        (x, y, costs * (side != 0)),
        side,
        system.budget.policy.continuation_steps,
    )
    system.budget.spent += steps * system.work
    return replace(known, x=x, y=y, side=side, iterations=steps) if is_reached else None


@kernel
def _follow(
    structure: Structure,
    work: tuple[Factors, Scratch],
    program: tuple[Floats, Floats, Floats, Floats],
    point: tuple[Floats, Floats, Floats],
    side: NDArray[np.int8],
    most_steps: int,
) -> tuple[int, bool]:
    """Change the point and the sides in place. `z` holds the bounds' multipliers along the way."""
    (cost, curvature, lower, upper), (x, y, z), factors = program, point, work[0]
    count, before = len(x), np.inf
    _put_within_bounds(x, z, side, lower, upper)
    free, rhs = np.empty(count, np.bool_), np.empty(count + len(y))
    for steps in range(most_steps):
        slopes, second = term_derivatives(structure.terms, x, 0.0)
        reduced, _, weights = transposed_product(structure, y, slopes)
        error = 0.0
        for j in range(count):
            reduced[j] += cost[j] + curvature[j] * x[j]
            free[j] = side[j] == 0
            rhs[j] = -reduced[j] * free[j]
            if upper[j] - lower[j] > PINNED:
                error = max(error, side[j] * reduced[j] - NEARLY_EXACT)
        for i, left in enumerate(residual(structure, x, 0.0)):
            rhs[count + i] = -left
        error = max(peak(rhs), error)
        if error < EXACT or _SLOW * before < error < TIGHTLY_FEASIBLE:
            return steps, True
        derivatives = Derivatives(slopes, second, weights)
        if not (
            error < np.inf and _factorise(structure, work, free, derivatives, curvature, error)
        ):
            break
        step = solve(factors, rhs, np.intp(1))
        dx, dy = step[:count], step[count:]
        wanted = _reduced_costs_after(structure, reduced, derivatives, dx, dy)
        length, blocking = _first_blocking(x, dx, z, wanted, side, lower, upper)
        for j in range(count):
            x[j] = min(max(x[j] + length * dx[j] * free[j], lower[j]), upper[j])
            z[j] += length * (wanted[j] - z[j]) * (not free[j])
        for i in range(len(y)):
            y[i] += length * dy[i]
        before = error if length == 1 else np.inf
        if blocking >= 0:
            side[blocking], z[blocking] = np.sign(dx[blocking]) * free[blocking], 0.0
            if side[blocking]:
                x[blocking] = upper[blocking] if side[blocking] > 0 else lower[blocking]
    return most_steps, False


@kernel
def _put_within_bounds(
    x: Floats, z: Floats, side: NDArray[np.int8], lower: Floats, upper: Floats
) -> None:
    """A held variable goes with its bound, unless that has moved far off. Any other is clipped."""
    for j in range(len(x)):
        bound = upper[j] if side[j] > 0 else lower[j]
        if side[j] and abs(bound - x[j]) <= _LONGEST_STEP + abs(x[j]):
            x[j], z[j] = bound, z[j] * (side[j] * z[j] < 0)
        else:
            side[j], z[j] = (x[j] >= upper[j]) * 1 or (x[j] <= lower[j]) * -1, 0.0
            x[j] = min(max(x[j], lower[j]), upper[j])


@kernel
def _factorise(
    structure: Structure,
    work: tuple[Factors, Scratch],
    free: NDArray[np.bool_],
    derivatives: Derivatives,
    curvature: Floats,
    error: float,
) -> bool:
    """With the true curvature if that leaves a minimum, and otherwise without what is negative."""
    factors, scratch = work
    damping = _LEAST_DAMPING + _DAMPING_PER_ERROR * min(error, 1.0)
    dual = np.full(len(structure.rhs), _DUAL_SHARE * damping)
    convex, matrix = np.bool_(True), factors.matrix
    hessian, missing = assemble(structure, free, derivatives, curvature, dual, convex, matrix)
    for share in (0.0, 1.0):
        for j in range(len(hessian)):
            matrix[j] = hessian[j] + damping + share * missing[j]
        if factorise_panels(factors, scratch, np.intp(0), len(factors.panels) - 1) == len(hessian):
            return True
    return False


@kernel
def _reduced_costs_after(
    structure: Structure, reduced: Floats, derivatives: Derivatives, dx: Floats, dy: Floats
) -> Floats:
    """Those of the held variables after a whole step, to first order."""
    after = transposed_product(structure, dy, derivatives.slopes)[0]
    argument, _, _, curves, count = structure.terms
    for k in range(curves, count):
        left, right = argument[k], argument[k + count - curves]
        after[left] += derivatives.weights[k] * dx[right]
        after[right] += derivatives.weights[k] * dx[left]
    for j in range(len(after)):
        after[j] += reduced[j]
    return after


@kernel
def _first_blocking(
    x: Floats,
    dx: Floats,
    z: Floats,
    wanted: Floats,
    side: NDArray[np.int8],
    lower: Floats,
    upper: Floats,
) -> tuple[float, int]:
    """The step's length, and the variable that must change sides there, or −1."""
    length, blocking = 1.0, -1
    for j in range(len(x)):
        if not side[j] and abs(dx[j]) * length > _LONGEST_STEP * max(abs(x[j]), 1.0):
            length = _LONGEST_STEP * max(abs(x[j]), 1.0) / abs(dx[j])
    for j in range(len(x)):
        own = np.inf
        if not side[j] and abs(dx[j]) > EXACT:
            own = ((upper[j] if dx[j] > 0 else lower[j]) - x[j]) / dx[j]
        elif side[j] * wanted[j] > NEARLY_EXACT and upper[j] - lower[j] > PINNED:
            own = abs(z[j]) / (abs(z[j]) + abs(wanted[j]))
        if own < length:
            length, blocking = own, j
    return length, blocking
