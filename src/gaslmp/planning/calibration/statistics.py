"""How well a fit's values are known, and how far each meter is from agreeing with the rest.

A score is a residual over its own standard deviation, as in a power grid's state estimator: see
Abur and Gómez Expósito, *Power System State Estimation* (2004), chapter 5.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gaslmp.model.network import Mode
from gaslmp.planning.calibration.fit import Fit
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.tolerances import PINNED

VAGUE_PRIOR = 5.0
"""The standard deviation of a factor's logarithm, if no reading says anything of it."""
_FREE_STATE, _EXACT_LAW = 1e-6, 1e-6
"""The weight on what nothing determines; a law's variance, as a share of the best reading's."""
_UNCHECKED = 1e-3
"""A residual with less of its reading's variance than this shows nothing of that reading."""
_COLUMNS_AT_ONCE = 200


class Statistics(NamedTuple):
    errors: Floats
    """The standard error of each factor, as a share of it."""
    scores: Floats
    """Of each reading. NaN where the fit follows it whatever it is, or where it is not used."""
    meter_scores: Floats
    """Of each meter, for an error that is the same in all of its readings."""
    freedom: float
    """How many more readings there are than figures that they determine."""
    unexplained: float
    """The sum of squares that would be left with no limits. Sound meters give about `freedom`."""
    is_doubtful: Flags | None = None
    """Of each meter: whether it could be the wrong one, in place of one that is left out."""


def statistics(fit: Fit, is_used: Flags, meter: Indices) -> Statistics:
    """Only the modes and what is firm count as known. A limit that is reached does not."""
    formulation, solution = fit.formulation, fit.solution
    assert solution is not None
    program, x, scale = (
        formulation.fixed(solution.modes),
        solution.point.x,
        formulation.scales.variable,
    )
    is_free = program.upper - program.lower > PINNED
    # A station that may work could be doing so at a ratio just above 1.
    may_work = formulation.possible_modes[formulation.switch, : Mode.OPEN].any(axis=2)
    is_free[formulation.active.gap[may_work & formulation.network.active.in_service]] = True
    changes, residuals = fit.written.changes[0], fit.written.residuals[0]
    weights = np.full(len(x), _FREE_STATE)
    weights[changes], weights[residuals[is_used]] = VAGUE_PRIOR**-2, scale[residuals[is_used]] ** 2
    jacobian = program.equations.jacobian(x)[:, is_free]
    laws = -_EXACT_LAW / weights.max() * sparse.eye_array(jacobian.shape[0])
    blocks: Any = [[sparse.diags_array(weights[is_free]), jacobian.T], [jacobian, laws]]
    factors, place = splu(sparse.block_array(blocks, format="csc")), np.cumsum(is_free) - 1

    def variances(variables: Indices, coefficients: Floats, group: Indices) -> Floats:
        """Of each group's sum of coefficient × variable."""
        shape = factors.shape[0], group.max() + 1
        sums = sparse.csc_array((coefficients * scale[variables], (place[variables], group)), shape)
        parts = (
            sums[:, at : at + _COLUMNS_AT_ONCE].toarray()
            for at in range(0, shape[1], _COLUMNS_AT_ONCE)
        )
        return np.concatenate([(each * factors.solve(each)).sum(axis=0) for each in parts])

    # The part of each residual that only a limit or a mode keeps there is no fault of its meter.
    pull = np.zeros(factors.shape[0])
    pull[place[residuals]] = is_used * x[residuals] * scale[residuals] ** 2
    unexplained = (x[residuals] - factors.solve(pull)[place[residuals]]) * scale[residuals]

    def scores(coefficients: Floats, group: Indices) -> tuple[Floats, Floats]:
        whole = np.bincount(group, coefficients**2)
        left = whole - variances(residuals, coefficients, group)
        total = np.bincount(group, coefficients * unexplained)
        return np.where(left > _UNCHECKED * whole, -total / np.sqrt(left), np.nan), left

    own, left = scores(is_used.astype(float), np.arange(len(residuals)))
    of_meters = scores(is_used / fit.metered.readings["sigma"][0], meter)[0]
    errors = np.sqrt(variances(changes, np.ones(len(changes)), np.arange(len(changes))))
    squares = float(unexplained[is_used] @ unexplained[is_used])
    return Statistics(errors, own, of_meters, float(left.clip(min=0.0).sum()), squares)
