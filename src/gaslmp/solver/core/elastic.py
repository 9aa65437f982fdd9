"""Elastic bounds, which may be violated at a penalty."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from gaslmp.solver.core.arrays import Indices
from gaslmp.solver.core.program import Equations, Program


def with_copies(program: Program, variables: Indices) -> Program:
    """The program with one new variable and one new row, variable − copy = 0, for each of these.

    A bound on the copy is then elastic: the interior method penalises the new row's violation.
    """
    equations, added = program.equations, len(variables)
    count, old = equations.variables, equations.matrix
    columns = np.where(old.indices >= count, old.indices + added, old.indices)
    matrix = sparse.csr_array(
        (
            np.append(old.data, np.tile([1.0, -1.0], added)),
            np.append(columns, np.column_stack([variables, count + np.arange(added)])),
            np.append(old.indptr, old.nnz + 2 * np.arange(1, added + 1)),
        ),
        shape=(equations.rows + added, old.shape[1] + added),
    )
    none, anywhere = np.zeros(added), np.full(added, np.inf)
    return Program(
        Equations(matrix, np.append(equations.rhs, none), equations.terms),
        np.append(program.cost, none),
        np.append(program.lower, -anywhere),
        np.append(program.upper, anywhere),
        np.append(program.curvature, none),
        program.constant,
    )
