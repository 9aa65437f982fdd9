"""The arithmetic of one iteration of the interior-point method, compiled.

The inequalities are the bounds, then each equation's excess, then its deficit. Each has a slack and
a multiplier z. They are eliminated from the Newton system, which leaves its two diagonals.

The step is that of Mehrotra, *On the implementation of a primal-dual interior point method* (1992),
with the correctors of Gondzio, *Multiple centrality corrections in a primal-dual method for linear
programming* (1996).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.compiled import kernel, vector_kernel
from gaslmp.solver.core.evaluation import (
    Derivatives,
    Structure,
    peak,
    residual,
    term_derivatives,
    transposed_product,
)
from gaslmp.solver.linalg.ldl.numeric import Factors, solve

_LARGE_MULTIPLIER = 100
"""The multiplier above which rounding in Jᵀy matters, so the dual error is taken relatively."""
_CANCELLATION_SHARE = 0.1
"""A relative dual error is measured against this share of the terms that cancel in it."""
_MOST_RESIDUAL_WEIGHT = 100.0
"""A residual is weighed by its multiplier up to this, lest a penalty dominate the error."""
_LEAST_INVERSE_STEP = 1e-12
"""The least inverse of the maximum step, which keeps it finite where nothing blocks it."""
_CENTRING_EXPONENT = 3
"""Mehrotra's exponent: the better the predictor does, the less centring is needed."""
_LEAST_CENTRING = 1e-3
"""The barrier aims no lower than this share of itself, so that the iterate stays central."""
_KEPT_LENGTH = 0.5
"""A corrected step must keep this share of the length, or it loses more than it gains."""
_FALLBACK_CENTRING = 0.3
"""The share of the barrier that a plain step aims at, if the corrector shortened the step."""
_LONG_STEP = 0.8
"""A step this long has too little to gain from a centrality corrector."""
_TRIAL_FACTOR = 1.5
"""A corrector aims at a step this many times as long: near enough to be attainable."""
_TRIAL_INCREMENT = 0.2
"""The length added to a corrector's trial step, so that a very short step can grow too."""
_LEAST_PRODUCT = 0.1
"""Complementarity products below this multiple of the target are raised, as in Gondzio."""
_MOST_PRODUCT = 10
"""Complementarity products above this multiple of the target are lowered, as in Gondzio."""
_LEAST_LENGTHENING = 1.02
"""A corrector that lengthens the steps by less has stopped paying for its solve."""
_SHORTEST_STEP = 1e-4
"""Backtracking ends at this share of the maximum step, so that the iterate always moves."""
_LEAST_DUAL_STEP = 0.1
"""The dual step is cut with the primal one, but only to this, so that multipliers still adapt."""


class Iterate(NamedTuple):
    """The kernels change it in place."""

    x: Floats
    y: Floats
    slack: Floats
    z: Floats
    bounded: Indices
    """The variable of each bound."""
    inward: Floats
    """1 for a lower bound, and −1 for an upper one."""
    gradient: Floats
    """The gradient of the Lagrangian, without the bounds."""
    residual: Floats
    """The residual of the smoothed equations, without their excess and deficit."""


class Step(NamedTuple):
    x: Floats
    y: Floats
    slack: Floats
    z: Floats
    primal_max: float
    dual_max: float
    """The lengths at which the first slack, and the first multiplier, reach zero."""


@vector_kernel
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for k in range(len(one)):
        total += one[k] * other[k]
    return total


@vector_kernel
def _mean_product(at: Iterate, step: Step, primal: float, dual: float) -> float:
    """The barrier parameter after a step of these lengths."""
    slack, z, ds, dz, total = at.slack, at.z, step.slack, step.z, 0.0
    for k in range(len(z)):
        total += (slack[k] + primal * ds[k]) * (z[k] + dual * dz[k])
    return total / max(len(z), 1)


@kernel
def linearise(
    structure: Structure,
    cost: Floats,
    curvature: Floats,
    free: Flags,
    at: Iterate,
    smoothing: float,
) -> tuple[tuple[Derivatives, Floats, Floats], float, float, float]:
    """Return the derivatives, the two diagonals, the primal and the dual infeasibility, and what
    the primal one costs at the multipliers.
    """
    x, y, slack, z, bounded, inward, gradient, kept = at
    bounds, rows = len(bounded), len(y)
    slopes, second = term_derivatives(structure.terms, x, smoothing)
    errors, parts, weights = transposed_product(structure, y, slopes)
    primal = curvature.copy()
    for j in range(len(x)):
        errors[j] = errors[j] + cost[j] + curvature[j] * x[j] if free[j] else 0.0
        gradient[j] = errors[j]
    for k in range(bounds):
        errors[np.uintp(bounded[k])] -= inward[k] * z[k]
        primal[np.uintp(bounded[k])] += z[k] / slack[k]
    if peak(y) > _LARGE_MULTIPLIER:
        for j in range(len(x)):
            errors[j] /= max(_CANCELLATION_SHARE * parts[j], 1.0)
    left, dual, worst = residual(structure, x, smoothing), np.empty(rows), 0.0
    for i in range(rows):
        excess, deficit = np.uintp(bounds + i), np.uintp(bounds + rows + i)
        kept[i], left[i] = left[i], left[i] - slack[excess] + slack[deficit]
        dual[i] = slack[excess] / z[excess] + slack[deficit] / z[deficit]
        worst = max(worst, abs(left[i]) * min(abs(y[i]), _MOST_RESIDUAL_WEIGHT))
    derivatives = Derivatives(slopes, second, weights)
    return (derivatives, primal, dual), peak(left), max(peak(errors), worst), _dot(y, left)


@kernel
def newton_step(
    factors: Factors, at: Iterate, target: Floats, left: Floats, refinements: int
) -> Step:
    """The step towards slack·z = `target`, with `left` as the equations' residual."""
    x, y, slack, z, bounded, inward, gradient, _ = at
    bounds, variables, rows = len(bounded), len(x), len(y)
    rhs, ds, dz = np.empty(variables + rows), np.empty(len(z)), np.empty(len(z))
    for j in range(variables):
        rhs[j] = -gradient[j]
    # Divisions have loops of their own, on slices from zero, which run on the vector units.
    for k in range(bounds):
        dz[k] = inward[k] * target[k] / slack[k]
    for k in range(bounds):
        rhs[np.uintp(bounded[k])] += dz[k]
    elastic, elastic_z, elastic_target = ds[bounds:], z[bounds:], target[bounds:]
    for k in range(2 * rows):
        elastic[k] = elastic_target[k] / elastic_z[k]
    of_rows, deficit = rhs[variables:], elastic[rows:]
    for i in range(rows):
        of_rows[i] = elastic[i] - deficit[i] - left[i]
    step = solve(factors, rhs, refinements)
    for k in range(bounds):
        ds[k] = inward[k] * step[np.uintp(bounded[k])]
    for k in range(bounds):
        dz[k] = (target[k] - z[k] * ds[k]) / slack[k] - z[k]
    dy, elastic_dz, deficit_dz = step[variables:], dz[bounds:], dz[bounds + rows :]
    for i in range(rows):
        elastic_dz[i], deficit_dz[i] = -dy[i], dy[i]
    elastic_slack = slack[bounds:]
    for k in range(2 * rows):
        elastic[k] -= elastic_slack[k] * (1 + elastic_dz[k] / elastic_z[k])
    primal = dual = _LEAST_INVERSE_STEP
    for k in range(len(z)):
        if -ds[k] > primal * slack[k]:
            primal = -ds[k] / slack[k]
        if -dz[k] > dual * z[k]:
            dual = -dz[k] / z[k]
    return Step(step[:variables], dy, ds, dz, 1 / primal, 1 / dual)


@kernel
def corrected_step(
    factors: Factors, at: Iterate, barrier: float, least: float, refinements: int, correctors: int
) -> tuple[Step, Floats]:
    """Mehrotra's predictor and corrector (1992), then up to so many of Gondzio's (1996), which
    lengthen a step by moving the pairs that block it. Return the step and its target.

    `least` keeps the barrier parameter from collapsing while the iterate is far from optimal.
    """
    slack, z, target = at.slack, at.z, np.zeros(len(at.z))
    affine = newton_step(factors, at, target, at.residual, max(refinements - 1, 0))
    primal, dual = min(affine.primal_max, 1.0), min(affine.dual_max, 1.0)
    reached = _mean_product(at, affine, primal, dual)
    centre = barrier * min(
        max((reached / barrier) ** _CENTRING_EXPONENT, least / barrier, _LEAST_CENTRING), 1.0
    )
    for k in range(len(z)):
        # After unequal step lengths the second-order term can be huge, and would wreck centrality.
        most = _MOST_PRODUCT * max(barrier, slack[k] * z[k])
        target[k] = centre + min(-primal * dual * affine.slack[k] * affine.z[k], most)
    step = newton_step(factors, at, target, at.residual, refinements)
    if min(step.primal_max, step.dual_max) < _KEPT_LENGTH * min(primal, dual):
        for k in range(len(z)):
            target[k] = max(centre, _FALLBACK_CENTRING * barrier)
        step = newton_step(factors, at, target, at.residual, refinements)

    for _ in range(correctors):
        primal, dual = min(step.primal_max, 1.0), min(step.dual_max, 1.0)
        if min(primal, dual) > _LONG_STEP:
            break
        before, moved = primal + dual, np.empty(len(z))
        primal, dual = (
            min(_TRIAL_FACTOR * primal + _TRIAL_INCREMENT, 1.0),
            min(_TRIAL_FACTOR * dual + _TRIAL_INCREMENT, 1.0),
        )
        aim = max(centre, barrier * (1 - min(primal, dual)))
        for k in range(len(z)):
            pair = (slack[k] + primal * step.slack[k]) * (z[k] + dual * step.z[k])
            moved[k] = target[k] + max(
                min(max(pair, _LEAST_PRODUCT * aim), _MOST_PRODUCT * aim) - pair,
                -_MOST_PRODUCT * aim,
            )
        longer = newton_step(factors, at, moved, at.residual, refinements)
        if min(longer.primal_max, 1.0) + min(longer.dual_max, 1.0) < _LEAST_LENGTHENING * before:
            break
        step, target = longer, moved
    return step, target


@kernel
def _infeasibility(
    structure: Structure, at: Iterate, step: Step, length: float, smoothing: float
) -> Floats:
    x, bounds, rows = at.x.copy(), len(at.bounded), len(at.y)
    for j in range(len(x)):
        x[j] += length * step.x[j]
    left = residual(structure, x, smoothing)
    for i in range(rows):
        excess, deficit = np.uintp(bounds + i), np.uintp(bounds + rows + i)
        left[i] -= (
            at.slack[excess]
            - at.slack[deficit]
            + length * (step.slack[excess] - step.slack[deficit])
        )
    return left


@kernel
def take_step(
    structure: Structure,
    factors: Factors,
    at: Iterate,
    step: Step,
    target: Floats,
    to_boundary: float,
    allowed: float,
    smoothing: float,
    refinements: int,
) -> tuple[Floats, float, bool, float]:
    """Go as far as keeps the primal infeasibility within what is `allowed`.

    Return the direction, its length, whether the equations' curvature cut it short, and the new
    barrier parameter.
    """
    length = longest = min(1.0, to_boundary * step.primal_max)
    left = _infeasibility(structure, at, step, length, smoothing)
    worst = peak(left)
    if worst > allowed:
        # A second-order correction allows for the equations' curvature.
        now = _infeasibility(structure, at, step, 0.0, smoothing)
        for i in range(len(left)):
            left[i] = at.residual[i] + (left[i] - (1 - length) * now[i]) / length
        corrected = newton_step(factors, at, target, left, refinements)
        its_length = min(length, to_boundary * corrected.primal_max)
        its_worst = peak(_infeasibility(structure, at, corrected, its_length, smoothing))
        if its_length >= _KEPT_LENGTH * length and its_worst <= allowed:
            step, length, longest, worst = corrected, its_length, its_length, its_worst
    while worst > allowed and length > _SHORTEST_STEP * longest:
        length *= 0.5
        worst = peak(_infeasibility(structure, at, step, length, smoothing))

    dual = min(
        1.0, to_boundary * step.dual_max, max(length, _LEAST_DUAL_STEP) if length < longest else 1.0
    )
    for values, change, share in (
        (at.x, step.x, length),
        (at.slack, step.slack, length),
        (at.y, step.y, dual),
        (at.z, step.z, dual),
    ):
        for k in range(len(values)):
            values[k] += share * change[k]
    return step.x, length, length < longest, _dot(at.slack, at.z) / max(len(at.z), 1)
