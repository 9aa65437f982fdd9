"""The one form of program that every method here works on.

minimise    cost·x + ½ curvature·x²
subject to  matrix · [x, terms(x)] = rhs,   lower ≤ x ≤ upper
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gaslmp.solver.core import evaluation
from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.evaluation import Structure, TermArrays
from gaslmp.solver.core.tolerances import AT_BOUND


@dataclass(frozen=True)
class Terms:
    """The nonlinear terms, in this order: x·|x|, x^exponent, and left·right."""

    squared: Indices
    base: Indices
    exponent: Floats
    left: Indices
    right: Indices

    def __len__(self) -> int:
        return len(self.squared) + len(self.base) + len(self.left)

    @cached_property
    def curves(self) -> int:
        """How many terms have one argument. They come first."""
        return len(self.squared) + len(self.base)

    @cached_property
    def argument(self) -> Indices:
        """The variable of each slope: every term's first argument, then the products' second."""
        return np.concatenate([self.squared, self.base, self.left, self.right], dtype=np.intp)

    @cached_property
    def owner(self) -> Indices:
        """The term of each slope."""
        return np.concatenate([np.arange(len(self)), np.arange(self.curves, len(self))])

    @cached_property
    def arrays(self) -> TermArrays:
        exponent = np.array(self.exponent, dtype=float)
        return TermArrays(self.argument, exponent, len(self.squared), self.curves, len(self))

    def subset(self, chosen: Indices) -> Terms:
        """These terms, which are given in order."""
        squares, curves = len(self.squared), self.curves
        square, power, product = np.split(chosen, np.searchsorted(chosen, [squares, curves]))
        power, product = power - squares, product - curves
        parts = self.base[power], self.exponent[power], self.left[product], self.right[product]
        return Terms(self.squared[square], *parts)

    def renumbered(self, number: Callable[[Indices], Indices]) -> Terms:
        """The same terms, of variables that have other numbers."""
        bases = number(self.base), self.exponent
        return Terms(number(self.squared), *bases, number(self.left), number(self.right))

    def values(self, x: Floats, smoothing: float = 0.0) -> Floats:
        return evaluation.term_values(self.arrays, x, smoothing)

    def derivatives(self, x: Floats, smoothing: float = 0.0) -> tuple[Floats, Floats]:
        """The slopes, and the second derivatives of the curves."""
        return evaluation.term_derivatives(self.arrays, x, smoothing)


@dataclass(frozen=True)
class Equations:
    """The equality constraints, which stay the same while costs and bounds change."""

    matrix: sparse.csr_array
    rhs: Floats
    terms: Terms
    period: Indices | None = None
    """The time step of each variable and then each row, or −1. None in a steady program."""

    @classmethod
    def of(cls, structure: Structure) -> Equations:
        pointers, columns, values, rhs, (argument, exponent, squares, curves, count), variables = (
            structure
        )
        matrix = sparse.csr_array((values, columns, pointers), (len(rhs), variables + count))
        parts = (
            argument[:squares],
            argument[squares:curves],
            exponent,
            argument[curves:count],
            argument[count:],
        )
        return cls(matrix, rhs, Terms(*parts))

    @cached_property
    def structure(self) -> Structure:
        matrix = self.matrix
        pointers, columns = matrix.indptr.astype(np.intp), matrix.indices.astype(np.intp)
        return Structure(
            pointers, columns, matrix.data, self.rhs, self.terms.arrays, self.variables
        )

    @property
    def rows(self) -> int:
        return len(self.rhs)

    @cached_property
    def variables(self) -> int:
        return self.matrix.shape[1] - len(self.terms)

    @cached_property
    def transposed(self) -> sparse.csc_array:
        return self.matrix.T

    @cached_property
    def entry_rows(self) -> Indices:
        return np.repeat(np.arange(self.rows), np.diff(self.matrix.indptr))

    @cached_property
    def pattern(self) -> tuple[Indices, Indices, Indices, Indices]:
        """For each Jacobian entry: its row, its column, its matrix entry and its slope.

        Slopes are counted after one unit slope for each variable.
        """
        terms, count = self.terms, self.variables
        column = self.matrix.indices.astype(np.intp)
        second = np.flatnonzero(column >= count + terms.curves)
        entry = np.concatenate([np.arange(len(column)), second])
        slope = np.concatenate([column, column[second] + len(terms.left)])
        variable = np.concatenate([np.arange(count), terms.argument])[slope]
        return self.entry_rows[entry], variable, entry, slope

    @cached_property
    def first_twin(self) -> Indices:
        """For each Jacobian entry, the first one in the same row and column."""
        row, column, _, _ = self.pattern
        _, first, place = np.unique(row * self.variables + column, True, True)
        return np.asarray(first[place])

    def residual(self, x: Floats, smoothing: float = 0.0) -> Floats:
        return evaluation.residual(self.structure, x, smoothing)

    def jacobian_entries(self, slopes: Floats) -> Floats:
        evaluation.fill_jacobian(self.structure, slopes, entries := np.empty(len(self.pattern[0])))
        return entries

    def transposed_product(self, y: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        """Jᵀy, and the weight that y puts on each term."""
        return evaluation.transposed_product(self.structure, y, slopes)[::2]

    def jacobian(self, x: Floats) -> sparse.csr_array:
        row, column, _, _ = self.pattern
        entries = self.jacobian_entries(self.terms.derivatives(x)[0])
        return sparse.csr_array((entries, (row, column)), shape=(self.rows, self.variables))


@dataclass(frozen=True)
class Program:
    equations: Equations
    cost: Floats
    lower: Floats
    upper: Floats
    curvature: Floats
    """Never negative."""
    constant: float = 0.0

    def within(self, lower: Floats, upper: Floats) -> Program:
        return replace(self, lower=lower, upper=upper)

    def with_zeros(self, variables: Indices) -> Program:
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[variables] = upper[variables] = 0.0
        return self.within(lower, upper)

    def through(self, x: Floats) -> Program:
        """The program with its right sides moved so that `x` meets the equations exactly."""
        equations = self.equations
        return replace(
            self, equations=replace(equations, rhs=equations.rhs + equations.residual(x))
        )

    def with_linear_cost(self, cost: Floats) -> Program:
        return replace(self, cost=cost, curvature=np.zeros(len(cost)), constant=0.0)

    def held_as(self, point: Point) -> Program:
        """The program with a bound wherever the solve held a variable, even one that it added."""
        # One that is within rounding of its own bound is held by that, which keeps its multiplier.
        lower = np.where((point.side < 0) & (point.x > self.lower + AT_BOUND), point.x, self.lower)
        upper = np.where((point.side > 0) & (point.x < self.upper - AT_BOUND), point.x, self.upper)
        return self.within(lower, upper)

    def objective(self, x: Floats) -> float:
        return float((self.cost + 0.5 * self.curvature * x) @ x) + self.constant

    def gradient(self, x: Floats) -> Floats:
        return self.cost + self.curvature * x

    def reduced_costs(self, x: Floats, y: Floats) -> Floats:
        """The bounds' multipliers: positive at a lower bound, negative at an upper one."""
        slopes, _ = self.equations.terms.derivatives(x)
        return self.gradient(x) + self.equations.transposed_product(y, slopes)[0]


@dataclass(frozen=True)
class WarmStart:
    """An iterate well inside the bounds but near the optimum: a good start for a like program."""

    x: Floats
    y: Floats
    bound_multipliers: Floats
    """The multipliers of the lower bounds and of the upper ones, with shape (2, variables)."""
    barrier: float


class Stop(Enum):
    """Why a local solve ended. Each value completes a sentence that begins "The solve"."""

    SOLVED = "converged"
    INFEASIBLE = "converged to a point that breaks some limits"
    CUT_OFF = "was given up, since it could not beat a known solution"
    NO_PROGRESS = "stopped making progress"
    ITERATION_LIMIT = "reached its limit on iterations"
    SINGULAR = "met equations that it could not factorise"
    OUT_OF_TIME = "was ended by the time limit"
    INEXACT = "could not be made as exact as the audit requires"


@dataclass(frozen=True)
class Point:
    """Where a local method stopped. The Lagrangian is objective + y·residual."""

    x: Floats
    y: Floats
    side: NDArray[np.int8]
    """−1 for a variable held at its lower bound, 1 at its upper bound, otherwise 0."""
    stop: Stop
    violation: float
    """The largest residual of an equation."""
    iterations: int = 0
    warm_start: WarmStart | None = None

    def moved_to(self, x: Floats) -> Point:
        """A guess with the same multipliers, in which only `x` says what is at a bound."""
        return replace(self, x=x, side=np.zeros_like(self.side))

    @property
    def solved(self) -> bool:
        return self.stop is Stop.SOLVED
