"""The KKT system of a Newton step, analysed once and factorised many times.

The inertia correction follows Wächter and Biegler, *On the implementation of an interior-point
filter line-search algorithm for large-scale nonlinear programming* (2006), but is added only to the
variables that have negative curvature.
"""

from __future__ import annotations

from functools import cached_property
from typing import cast

import numpy as np

from gaslmp.solver.core.arrays import Flags, Floats
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.compiled import kernel
from gaslmp.solver.core.evaluation import Derivatives, Structure, fill_jacobian, peak
from gaslmp.solver.core.program import Equations
from gaslmp.solver.linalg.ldl.factorisation import Factorisation
from gaslmp.solver.linalg.ldl.numeric import Factors, Scratch, solve

_RETRY_EVERY = 3
"""Iterations between tries without inertia correction, each of which may waste a factorisation."""
_FIRST_CORRECTION = 1e-4
"""The first inertia correction, as a share of one that is sure to work."""
_LEAST_CORRECTION = 1e-9
"""The least inertia correction, as a share of one that is sure to work."""
_CORRECTION_DECREASE = 4
"""The last correction is divided by this for a first try, since the need changes slowly."""
_CORRECTION_INCREASE = 12
"""The factor on a correction that left the inertia wrong. One retry is usually enough."""
_WORK_PER_FACTORISATION = 220
"""The fixed work of an iteration round a factorisation, in the units of a `Budget`."""
_WORK_PER_ENTRY = 0.08
"""The work of a factorisation for each entry of its factor."""


class NewtonSystem:
    """[H + D, Jᵀ; J, −E] with positive diagonals D and E.

    The diagonals make the matrix factorisable in any order, however dependent the equations
    are. That is what zero flows and loops without resistance need. A variable that is held
    keeps its place with a unit diagonal, so one pattern serves every choice of modes.
    """

    def __init__(self, equations: Equations, budget: Budget | None = None) -> None:
        self.equations, self.budget = equations, budget or Budget()
        count, terms = equations.variables, equations.terms
        size = count + equations.rows
        row, column, _, _ = equations.pattern
        diagonal = np.arange(size)
        one = np.concatenate([diagonal, terms.left, column])
        other = np.concatenate([diagonal, terms.right, row + count])
        self._entries, self._twin = (size, one, other), cast("NewtonSystem | None", None)
        self._fill = 0
        self.reset()

    @cached_property
    def _factorisation(self) -> Factorisation:
        return Factorisation(*self._entries, self.equations.period)

    @property
    def factors(self) -> Factors:
        return self._factorisation.factors

    @property
    def scratch(self) -> Scratch:
        return self._factorisation.scratch

    def adopt(self, equations: Equations) -> bool:
        """Adopt `equations` if they have this system's pattern."""
        mine, theirs = self.equations, equations
        same = mine is theirs or (
            mine.matrix.shape == theirs.matrix.shape
            and np.array_equal(mine.matrix.indptr, theirs.matrix.indptr)
            and np.array_equal(mine.matrix.indices, theirs.matrix.indices)
            and mine.terms.curves == theirs.terms.curves
            and np.array_equal(mine.terms.argument, theirs.terms.argument)
        )
        if same:
            self.equations = equations
        return same

    def twin(self, equations: Equations) -> NewtonSystem:
        """A system for the same equations in other variables. It is kept, and shares the budget.

        If its matrix has the same entries, it shares their analysis and their factors too.
        """
        if self._twin is None or not self._twin.adopt(equations):
            self._twin = twin = NewtonSystem(equations)
            if all(map(np.array_equal, twin._entries[1:], self._entries[1:])):
                twin._factorisation = self._factorisation
        self._twin.budget = self.budget
        return self._twin

    def reset(self) -> None:
        """Start a new solve, so that its result does not depend on the last one."""
        self.inertia_correction = 0.0
        """The most that was last added to a diagonal to make up for negative curvature."""
        self._tries = 0

    @property
    def work(self) -> float:
        """The work of the last factorisation, in the units of a `Budget`."""
        own = _WORK_PER_FACTORISATION + _WORK_PER_ENTRY * self._fill
        return own if self._twin is None else max(own, self._twin.work)

    def factorise(
        self,
        free: Flags,
        derivatives: Derivatives,
        primal: Floats,
        dual: Floats,
        convex: bool = False,
    ) -> bool:
        """Factorise with as much of the true curvature as leaves a descent direction.

        `convex` drops all negative curvature at once, which saves the trials. Otherwise the
        inertia correction grows until the inertia is right.
        """
        matrix, structure = self.factors.matrix, self.equations.structure
        hessian, missing = assemble(structure, free, derivatives, primal, dual, convex, matrix)
        if convex:
            return self._has_right_inertia(hessian + missing)
        # After a failure the true curvature is tried again only now and then.
        self._tries += 1
        if (
            not self.inertia_correction or self._tries % _RETRY_EVERY == 0
        ) and self._has_right_inertia(hessian):
            self.inertia_correction = 0.0
            return True
        most = peak(missing)
        self.inertia_correction = (
            max(self.inertia_correction / _CORRECTION_DECREASE, _LEAST_CORRECTION * most)
            if self.inertia_correction
            else _FIRST_CORRECTION * most
        )
        while not self._has_right_inertia(hessian + np.minimum(missing, self.inertia_correction)):
            if not self.inertia_correction < most:
                return False
            self.inertia_correction *= _CORRECTION_INCREASE
        return True

    def factorise_linear(self, free: Flags, x: Floats, primal: Floats | float, dual: float) -> bool:
        """Factorise [primal·I, Jᵀ; J, −dual·I], which probes the null spaces of J."""
        terms, rows = self.equations.terms, self.equations.rows
        flat = Derivatives(terms.derivatives(x)[0], np.zeros(terms.curves), np.zeros(len(terms)))
        return self.factorise(free, flat, np.full(len(x), primal), np.full(rows, dual), convex=True)

    def exact_factors(
        self,
        equations: Equations,
        free: Flags,
        derivatives: Derivatives,
        primal: Floats,
        dual: Floats,
    ) -> Factors:
        """A copy of the factors with no correction of inertia, which later solves leave alone."""
        factors, structure = self.factors, equations.structure
        hessian, _ = assemble(structure, free, derivatives, primal, dual, False, factors.matrix)
        # A bound without a multiplier may be all that makes the point a minimum, and is left free.
        self._has_right_inertia(hessian)
        return Factors._make(each.copy() for each in factors)

    def _has_right_inertia(self, diagonal: Floats) -> bool:
        factorisation = self._factorisation
        factorisation.factors.matrix[: len(diagonal)], self._fill = diagonal, factorisation.fill
        self.budget.spent += self.work
        return factorisation.positive_pivots() == len(diagonal)

    def solve(self, primal: Floats, dual: Floats, refinements: int = 1) -> tuple[Floats, Floats]:
        step = solve(self.factors, np.concatenate([primal, dual]), refinements)
        return step[: len(primal)], step[len(primal) :]


@kernel
def assemble(
    structure: Structure,
    free: Flags,
    derivatives: Derivatives,
    primal: Floats,
    dual: Floats,
    convex: bool | np.bool_,
    matrix: Floats,
) -> tuple[Floats, Floats]:
    """Fill in all but the first block's diagonal. Return that, and what would make it dominant."""
    argument, _, _, curves, count = structure.terms
    slopes, second, weights = derivatives
    variables, products = structure.variables, count - curves
    hessian, missing, seen = primal.copy(), np.zeros(variables), slopes.copy()
    for row in range(len(dual)):
        matrix[variables + row] = -dual[row]
    first = variables + len(dual)
    for k in range(curves):
        curvature = weights[k] * second[k] if weights[k] else 0.0
        hessian[argument[k]] += curvature
        missing[argument[k]] += max(-curvature, 0.0) * (1 if convex else 2)
    for k in range(curves, count):
        left, right = argument[k], argument[k + products]
        matrix[first + k - curves] = cross = weights[k] if free[left] and free[right] else 0.0
        missing[left] += abs(cross)
        missing[right] += abs(cross)
    for k in range(len(argument)):
        if not free[argument[k]]:
            seen[k] = 0.0
    jacobian = matrix[first + products :]
    fill_jacobian(structure, seen, jacobian)
    for k, column in enumerate(structure.columns):
        if column < variables and not free[column]:
            jacobian[k] = 0.0
    for j in range(variables):
        if not free[j]:
            hessian[j], missing[j] = 1.0, 0.0
    return hessian, missing
