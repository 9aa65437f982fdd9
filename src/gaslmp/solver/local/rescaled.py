"""A program scaled anew about a point at which some potentials are close to zero.

Near a vacuum, p² is a hundred-millionth of its usual size. The tolerances would let such a law be
wrong by its whole value, and a solve would make use of that.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.program import Point, Program
from gaslmp.solver.core.tolerances import LEAST_ROW_SIZE
from gaslmp.solver.zero_flow.rigid_loops import square_entries

_TINY = 1e-3
"""A potential below this is near a vacuum: absolute tolerances leave its law too few digits."""
_HEADROOM = 3.0
"""A potential's new scale is this times its value, so that it can grow and stay below 1."""
_LEAST_SCALE = 1e-9
"""Of a potential, which may be zero."""


def has_vacuum(x: Floats, potentials: Indices | None) -> bool:
    return potentials is not None and bool((np.abs(x[potentials]) < _TINY).any())


class Rescaled:
    def __init__(self, program: Program, x: Floats, potentials: Indices) -> None:
        equations = program.equations
        matrix, terms, rows = equations.matrix, equations.terms, equations.entry_rows
        self._size = size = np.maximum(np.abs(x), 1.0)
        size[potentials] = np.clip(_HEADROOM * x[potentials], _LEAST_SCALE, size[potentials])

        def entries() -> Floats:
            return np.asarray(matrix.data * np.append(size, terms.values(size))[matrix.indices])

        def largest_in_rows(values: Floats) -> Floats:
            most = np.zeros(equations.rows)
            np.maximum.at(most, rows, np.abs(values))
            return most

        # What else stands in a law of tiny potentials shrinks with them: a slack, or a flow.
        row, column, entry, _ = equations.pattern
        of_potential = np.isin(np.arange(matrix.nnz), entry[np.isin(column, potentials)])
        law_size = largest_in_rows(entries() * of_potential)
        law_size[law_size == 0] = 1.0
        is_slack = np.bincount(column, minlength=len(x))[column] == 1
        is_costless = (program.cost == 0) & (program.curvature == 0)
        is_slack &= ~of_potential[entry] & (is_costless & (np.abs(x) < _TINY))[column]
        size[column[is_slack]] = np.minimum(law_size[row[is_slack]], 1.0)
        law, square, coefficient = square_entries(equations)
        flow, most = terms.squared[square], np.sqrt(law_size[law] / np.abs(coefficient))
        size[flow] = np.minimum(size[flow], np.maximum(most, np.abs(x[flow])))

        self._row = np.maximum(largest_in_rows(entries()), LEAST_ROW_SIZE)
        scaled = sparse.csr_array(
            (entries() / self._row[rows], matrix.indices, matrix.indptr), matrix.shape
        )
        self.program = Program(
            replace(equations, matrix=scaled, rhs=equations.rhs / self._row),
            program.cost * size,
            program.lower / size,
            program.upper / size,
            program.curvature * size**2,
            program.constant,
        )
        self._original = program

    def of(self, point: Point) -> Point:
        return replace(point, x=point.x / self._size, y=point.y * self._row)

    def undo(self, point: Point) -> Point:
        """Its violation stays the relative one."""
        x, original, scaled = point.x * self._size, self._original, self.program
        x = np.where(point.x == scaled.lower, original.lower, x)
        x = np.where(point.x == scaled.upper, original.upper, x)
        return replace(point, x=x, y=point.y / self._row, warm_start=None)
