"""Finds the few laws and variables that hold a gap open, from the best solution's multipliers.

A relaxation's own multipliers are zero wherever it has slipped out of a law. The best solution's
are not, so they show what each of its errors is worth.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.choices import NO_CHOICES, Choices
from gaslmp.solver.core.program import Equations, Program
from gaslmp.solver.core.tolerances import CLOSE_BARRIER
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.interior import InteriorMethod
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.presolve.propagation import Box
from gaslmp.solver.presolve.substitution import Reduced, presolve

_TOLERANCE, _ITERATIONS = 1e-8, 40
"""Of the solve for the best solution's multipliers, which only rank the terms."""


def term_prices(program: Program, choices: Choices, best: Floats, budget: Budget) -> Floats:
    """What a unit of error in each term is worth at a solution."""
    modes = choices.only(choices.distances(best, best).argmin(axis=1))
    held = program.within(*choices.hull(program.lower, program.upper, modes))
    system = NewtonSystem(program.equations, budget)
    point = InteriorMethod(held, system, SolveOptions(best, CLOSE_BARRIER)).run(
        _TOLERANCE, _ITERATIONS
    )
    return np.asarray(np.abs(program.equations.transposed @ np.nan_to_num(point.y))[len(best) :])


def worst_first(program: Program, point: Floats, prices: Floats, own_worth: Floats) -> Indices:
    """The terms' arguments, by their errors at these prices and at the relaxation's own."""
    terms, count = program.equations.terms, len(program.cost)
    error = np.nan_to_num(np.abs(point[count:] - terms.values(point[:count])))
    worth = np.bincount(terms.argument, (error * prices)[terms.owner], count) + own_worth[:count]
    arguments = np.unique(terms.argument)
    return np.asarray(arguments[np.argsort(-worth[arguments], kind="stable")])


def with_rows_only(program: Program, rows: Flags, box: Box, x: Floats) -> Reduced:
    """A presolved relaxation of the program in the box. What it leaves idle stays at `x`."""
    whole, count = program.equations, len(x)
    matrix = whole.matrix[rows]
    terms = np.unique(matrix.indices[matrix.indices >= count]).astype(np.intp)
    columns = np.searchsorted(np.append(np.arange(count), terms), matrix.indices)
    shape = matrix.shape[0], count + len(terms)
    matrix = sparse.csr_array((matrix.data, columns, matrix.indptr), shape)
    equations = Equations(matrix, whole.rhs[rows], whole.terms.subset(terms - count))
    is_used = np.isin(np.arange(count), equations.pattern[1])
    is_used |= (program.cost != 0) | (program.curvature != 0)
    bounds = (np.where(is_used, end[:count], x) for end in (box.lower, box.upper))
    return presolve(replace(program, equations=equations).within(*bounds), NO_CHOICES)


def with_terms_only(program: Program, kept: Flags, box: Box, x: Floats) -> Reduced:
    """The same, with the equations that have no other term."""
    equations = program.equations
    is_dropped = np.append(np.zeros(len(x), dtype=bool), ~kept)[equations.matrix.indices]
    rows = np.bincount(equations.entry_rows[is_dropped], minlength=equations.rows) == 0
    return with_rows_only(program, rows, box, x)
