"""Chooses many modes at once, by a penalty method that alternates two steps.

Every mode's bounds are elastic. One step follows the central path for a few iterations. The other
weighs each mode by the inverse of its distance from the iterate, and raises the penalty of each
switch that is in none of its modes. So the nearest mode gradually takes over.

The alternation is that of Geißler, Morsi, Schewe and Schmidt, *Penalty alternating direction
methods for mixed-integer optimization* (2017). The weights are those of Candès, Wakin and Boyd,
*Enhancing sparsity by reweighted ℓ1 minimization* (2008).
"""

from __future__ import annotations

import logging
from collections.abc import Iterator

import numpy as np

from gaslmp.solver.core.arrays import Flags, Floats, Indices, sum_at
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.elastic import with_copies
from gaslmp.solver.core.program import Program
from gaslmp.solver.core.tolerances import MARGIN, NEAR_BARRIER
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.interior import InteriorMethod
from gaslmp.solver.local.options import SolveOptions

_LOG = logging.getLogger(__name__)

_GROWTH = 1.5
"""The factor on a switch's penalty in each round: small, so that a few iterations keep up."""
_MOST_PENALTY = 1e6
"""A penalty beyond any price. A switch that is still in no mode cannot be brought into one."""
_LEAST_PENALTY = 1e-6
"""The penalty on the bounds of a mode that has lost, so that its slacks stay finite."""
_ITERATIONS = 3
"""Interior iterations in a round."""
_SETTLING = 10
"""The most batches of iterations for reaching the central path in one round."""
_MOST_ROUNDS = 150
"""A safeguard against cycling: by then a penalty could have reached its limit several times."""
_ROUGHLY_FEASIBLE = 1e-2
"""The residual below which the iterate counts as on the path."""
_CENTRAL = 3
"""An iterate on the path has a barrier parameter within this factor of the aim."""
_STAGES = (NEAR_BARRIER, 1e-5, 1e-7)
"""The barrier parameter, which is also the distance that counts as in a mode: cheap first."""
_LEAST_DISTANCE = 0.1
"""The share of the barrier added to each distance, so that a reached mode's weight is finite."""


class Alternation:
    """A box is the bounds that some modes put on one variable. Each has an elastic copy of it."""

    def __init__(self, program: Program, choices: Choices, budget: Budget) -> None:
        floor, ceiling = (end[choices.variable, None] for end in (program.lower, program.upper))
        lower = np.where(choices.lower > floor + MARGIN, choices.lower, -np.inf)
        upper = np.where(choices.upper < ceiling - MARGIN, choices.upper, np.inf)
        self._allowed = choices.possible(program.lower, program.upper, choices.allowed, MARGIN)
        entry, mode = np.nonzero(self._allowed[choices.switch] & np.isfinite([lower, upper]).any(0))
        boxes = np.column_stack([entry, lower[entry, mode], upper[entry, mode]])
        boxes, box = np.unique(boxes, axis=0, return_inverse=True)
        self._box, self._mode = box.ravel(), choices.switch[entry] * lower.shape[1] + mode
        entry, self._ends = boxes[:, 0].astype(np.intp), boxes[:, 1:].T
        self._variable, self._switch = choices.variable[entry], choices.switch[entry]
        self._elastic = with_copies(program, self._variable).within(
            np.append(program.lower, self._ends[0]), np.append(program.upper, self._ends[1])
        )
        self._system = NewtonSystem(self._elastic.equations, budget)

    def proposals(
        self,
        start: SolveOptions,
        penalty: Floats,
        favoured: Flags,
        allowed: Flags | bool = True,
        units: np.random.Generator | None = None,
        growth: float = _GROWTH,
    ) -> Iterator[tuple[Floats, Indices]]:
        """A point and modes that suit it. Each later pair is more exact, and costs more.

        Each switch's `penalty` starts on its `favoured` modes. With `units`, each distance is
        measured in a random one, which leads to other modes.
        """
        allowed, count, boxes = allowed & self._allowed, len(start.x), len(self._variable)
        unit = np.ones(boxes) if units is None else units.lognormal(size=boxes)
        penalty, weights = penalty.copy(), favoured.astype(np.float64)
        hard = np.full(self._elastic.equations.rows - boxes, np.inf)
        x = np.append(start.x, start.x[self._variable])
        first = self._on_boxes(weights, penalty, unit)
        options = SolveOptions(x, start.barrier, penalty=np.append(hard, first))
        method = InteriorMethod(self._elastic, self._system, options)
        for barrier in _STAGES:
            for _ in range(round(_MOST_ROUNDS * np.log(_GROWTH) / np.log(growth))):
                x, residual = _on_path(method, barrier)
                distances = np.where(allowed, self._distances(x, unit), np.inf)
                is_outside = distances.min(axis=1) > barrier
                is_done = not is_outside.any() and residual < _ROUGHLY_FEASIBLE
                is_stuck = self._system.budget.out_of_time or not np.isfinite(residual)
                is_stuck = is_stuck or (not is_done and bool((penalty > _MOST_PENALTY).any()))
                if is_done or is_stuck:
                    break
                _LOG.debug(
                    "choosing modes: %d switches in none, penalty %.1e, residual %.1e",
                    is_outside.sum(),
                    penalty.max(),
                    residual,
                )
                penalty[is_outside] *= growth
                weights = 1 / (distances + _LEAST_DISTANCE * barrier)
                method.reprice_last_rows(self._on_boxes(weights, penalty, unit))
            yield x[:count].copy(), distances.argmin(axis=1)
            if is_stuck:
                return

    def _distances(self, x: Floats, unit: Floats) -> Floats:
        values, (lower, upper) = x[self._variable], self._ends
        outside = np.maximum(np.maximum(lower - values, values - upper), 0.0) * unit
        return sum_at(self._mode, outside[self._box], self._allowed.size).reshape(
            self._allowed.shape
        )

    def _on_boxes(self, weights: Floats, penalty: Floats, unit: Floats) -> Floats:
        shares = weights / weights.sum(axis=1, keepdims=True)
        shares = sum_at(self._box, shares.ravel()[self._mode], len(unit))
        return np.fmax(shares * penalty[self._switch] * unit, _LEAST_PENALTY)


def _on_path(method: InteriorMethod, barrier: float) -> tuple[Floats, float]:
    """A point near the central path, and its residual."""
    for _ in range(_SETTLING):
        x, reached, residual = method.follow(barrier, _ITERATIONS)
        if reached < _CENTRAL * barrier and residual < _ROUGHLY_FEASIBLE:
            break
    return x, residual
