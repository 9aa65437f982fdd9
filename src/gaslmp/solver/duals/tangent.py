"""What a small change costs where flows are stalled: the program on the tangent cone.

A change of size ε moves the stalled flows by ε, and the potentials round their loops by ε². So
the directions d satisfy the linearised equations, and each law on such a loop holds between d·|d|
and a second set of potentials. The program is homogeneous, small, and not convex.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from gaslmp.solver.bnb.tree import Tree
from gaslmp.solver.core.arrays import Flags, Floats, Indices, largest
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.choices import NO_CHOICES
from gaslmp.solver.core.graphs import components
from gaslmp.solver.core.program import Equations, Program, Terms
from gaslmp.solver.core.tolerances import AT_BOUND, ROUGH_BARRIER, ZERO_ENTRY
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.local.solve import solve_local
from gaslmp.solver.presolve.substitution import Reduced, presolve
from gaslmp.solver.zero_flow.leaks import LeakRule
from gaslmp.solver.zero_flow.rigid_loops import square_entries
from gaslmp.solver.zero_flow.stalled import Hydraulics, Stalled

_WORKING_BOX = 1e4
"""A bound on the cone for local solves, far beyond the unit change that is priced."""
_WORK_PER_DIRECTION = 1.5e5
"""The most work for one end of a range, so that a hard one leaves some for the others."""
_GAP = 0.9
"""The tree's gap as a share of the tolerance: below 1, so that a finished tree is a proof."""
_EXACT = 1e-11
"""A direction's relative residual: tiny, since its square root is a flow that has a value."""
_BOX_RENT = 1e-6
"""A direction whose bounds are worth more rests on the working box, not on the cone alone."""


class TangentCone:
    """The variables are the directions, and then the second-order changes."""

    def __init__(
        self, program: Program, x: Floats, stalled: Stalled, rows: Indices, costs: Floats
    ) -> None:
        """`rows` are those whose multipliers are not unique, and `costs` the reduced costs."""
        equations, count = program.equations, len(x)
        jacobian = equations.jacobian(x)
        jacobian.data[np.abs(jacobian.data) < ZERO_ENTRY] = 0.0
        law, square, coefficient = square_entries(equations)
        looped = np.isin(law, stalled.rows)
        places = np.searchsorted(stalled.rows, law[looped]), square[looped]
        shape = len(stalled.rows), len(equations.terms.squared)
        squares = sparse.csr_array((coefficient[looped], places), shape)
        self._matrix = sparse.csr_array(
            sparse.block_array(
                [[jacobian[rows], None, None], [None, jacobian[stalled.rows], squares]]
            )
        )
        self._lower = np.tile(np.where(x <= program.lower + AT_BOUND, 0.0, -np.inf), 2)
        self._upper = np.tile(np.where(x >= program.upper - AT_BOUND, 0.0, np.inf), 2)
        self._lower[count + stalled.free_potentials] = -np.inf
        self._upper[count + stalled.free_potentials] = np.inf
        self._cost = np.append(costs, np.zeros(count))
        self._stands_for = np.append(np.arange(2 * count), equations.terms.squared)
        moves = (self._lower < self._upper)[self._stands_for]
        self._matrix.data *= moves[self._matrix.indices]
        self._matrix.eliminate_zeros()
        self._rows, self._stalled, self._count = rows, stalled, count

    @cached_property
    def _parts(self) -> tuple[Indices, Indices]:
        """The independent part that each row, and each variable, is in."""
        rows, entries = self._matrix.shape[0], sparse.coo_array(self._matrix)
        size = rows + 2 * self._count
        places = entries.coords[0].astype(np.intp), rows + self._stands_for[entries.coords[1]]
        part = components(size, *places)
        return part[:rows], part[rows:]

    def matters(self, rows: Indices) -> Flags:
        """Whether a stalled flow has any part in what these rows' changes cost."""
        of_row, of_variable = self._parts
        place = np.minimum(np.searchsorted(self._rows, rows), len(self._rows) - 1)
        shares_part = np.isin(of_row[place], of_variable[self._stalled.flows])
        return np.asarray((self._rows[place] == rows) & shares_part)

    def cheapest(
        self, row: int, change: float, known: float, tolerance: float, budget: Budget
    ) -> tuple[float, bool]:
        """The least cost found for adding `change` to a row's left side, and whether it is proven.

        `known` is a cost that is known to be enough.
        """
        search = _Search(*self._program(row, change), known, tolerance, budget)
        tree = Tree(search.reduced.program, search.reduced.choices, search, budget, _GAP)
        with budget.at_most(_WORK_PER_DIRECTION):
            for _ in tree.search():
                if tree.bound >= search.objective - tolerance:
                    break
        return search.objective, tree.bound >= search.objective - tolerance

    def _program(self, row: int, change: float) -> tuple[Program, Indices]:
        """The part that holds the row, and its second-order potentials."""
        of_row, of_variable = self._parts
        place = np.searchsorted(self._rows, row)
        rows = np.flatnonzero(of_row == of_row[place])
        columns = np.flatnonzero(of_variable[self._stands_for] == of_row[place])
        matrix = self._matrix[rows][:, columns]
        used = (columns < 2 * self._count) | (abs(matrix).sum(axis=0) > 0)
        matrix, columns = sparse.csr_array(matrix[:, used]), columns[used]
        variables, terms = np.split(columns, [np.searchsorted(columns, 2 * self._count)])
        # The second order has a scale of its own.
        in_terms = matrix.indices >= len(variables)
        matrix.data[in_terms] /= largest(matrix.data[in_terms])
        none = np.zeros(0, dtype=np.intp)
        squared = np.searchsorted(variables, self._stands_for[terms])
        equations = Equations(
            matrix,
            np.where(rows == place, -change, 0.0),
            Terms(squared, none, np.zeros(0), none, none),
        )
        cost, lower, upper = self._cost[variables], self._lower[variables], self._upper[variables]
        # A curved cost adds only ε² to what its reduced cost says.
        program = Program(equations, cost, lower, upper, np.zeros(len(cost)))
        return program, np.flatnonzero(np.isin(variables - self._count, self._stalled.potentials))


@dataclass
class _Search:
    """The best direction so far, which local solves improve where the tree points."""

    program: Program
    potentials: Indices
    objective: float
    size: float
    budget: Budget
    point: Floats | None = None

    @cached_property
    def reduced(self) -> Reduced:
        return presolve(self.program, NO_CHOICES)

    @cached_property
    def leak_rule(self) -> LeakRule:
        origin = np.zeros(len(self.program.cost))
        return LeakRule(self.program, NO_CHOICES, self.potentials, origin, self.reduced.postsolve)

    @cached_property
    def _system(self) -> NewtonSystem:
        return NewtonSystem(self.program.equations, self.budget)

    def search_near(self, x: Floats, modes: Indices, allowed: Flags, broken: int) -> None:
        lower, upper = np.clip(
            [self.program.lower, self.program.upper], -_WORKING_BOX, _WORKING_BOX
        )
        program = replace(self.program, lower=lower, upper=upper)
        options = SolveOptions(
            self.reduced.postsolve.restore(x),
            ROUGH_BARRIER,
            hydraulics=Hydraulics.of_potentials(self.potentials),
        )
        found = solve_local(program, self._system, options)
        cost = program.objective(found.x)
        is_exact = found.solved and found.violation < _EXACT * max(1.0, largest(found.x))
        is_boxed_in = (
            largest(found.x * (found.side != 0) * program.reduced_costs(found.x, found.y))
            > _BOX_RENT
        )
        if is_exact and not is_boxed_in and cost < self.objective:
            self.objective, self.point = cost, self.reduced.reduce(found.x)
