"""The last digits of a solution."""

import numpy as np
from scipy import sparse

from gaslmp.solver.core.program import Equations, Program, Terms
from gaslmp.solver.finish.polish import polished
from gaslmp.solver.linalg.kkt import NewtonSystem

NONE = np.zeros(0, dtype=np.intp)


def _polished(rows, errors):
    """From the optimum (1, 1) of |x|² − 2·Σx, with the equations off by `errors`."""
    x, matrix = np.ones(2), sparse.csr_array(np.array(rows, dtype=float))
    equations = Equations(matrix, matrix @ x + errors, Terms(NONE, NONE, np.zeros(0), NONE, NONE))
    program = Program(equations, -2 * x, 0 * x, 2 * x, 2 * x)
    y, held = np.zeros(len(rows)), np.zeros(2, dtype=bool)
    found, is_precise = polished(program, NewtonSystem(equations), x, y, NONE, held)
    return np.abs(found - x).max(), is_precise


def test_a_small_residual_is_removed_by_a_small_move():
    move, is_precise = _polished([[1, 1], [1, -1]], [1e-9, 0])
    assert is_precise
    assert 0 < move < 1e-9


def test_an_optimum_is_not_spoilt_for_equations_that_cannot_all_be_met():
    rows = [[1, 1], [1, 1 + 1e-6], [1, 1]]
    assert _polished(rows, [0, 1e-9, 1e-10]) == (0, False)
