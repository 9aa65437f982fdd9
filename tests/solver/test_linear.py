"""HiGHS is shared with the user's own code, and no failure of it passes as an answer."""

import highspy
import numpy as np
import pytest
from scipy import sparse

import gaslmp
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.linalg.linear import LinearProgram, LpStatus
from tests.cli.running import python

NEIGHBOURS = """
import sys, highspy, gaslmp

def own_solve(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.addVar(1.0, 2.0)
    highs.changeColCost(0, 3.0)
    assert highs.run() == highspy.HighsStatus.kOk
    assert highs.getObjectiveValue() == 3.0

for turn in sys.argv[1:]:
    if turn.isdigit():
        own_solve(int(turn))
    else:
        result = gaslmp.clear(gaslmp.read(f"example:{turn}"))
        print(result.status, result.to_dict()["checksum"])
"""
EXAMPLES = ["two-optima", "price-range", "infeasible"]


@pytest.fixture(scope="module")
def alone():
    done = python("-c", NEIGHBOURS, *EXAMPLES)
    assert done.out.split()[::2] == ["optimal", "optimal", "infeasible"]
    return done.out


@pytest.mark.parametrize(
    "turns",
    [[2, *EXAMPLES, 2], ["two-optima", 2, "price-range", 3, "infeasible", 0]],
    ids=["the user first", "gaslmp first"],
)
def test_neither_disturbs_the_other(turns, alone):
    done = python("-c", NEIGHBOURS, *turns)
    assert (done.status, done.err, done.out) == (0, "", alone)


def loaded(solver, entry=1.0, cost=1.0):
    """Minimise cost·x, with 1 ≤ entry·x ≤ 2."""
    limits = np.zeros(1), np.full(1, 5.0)
    solver.load(
        np.array([cost]), limits, sparse.csr_array([[entry]]), (np.ones(1), np.full(1, 2.0))
    )
    return solver


def test_a_program_that_is_refused_does_not_get_the_last_one_s_answer():
    solver = loaded(LinearProgram(budget := Budget()))
    assert (solver.solve(), budget.solver_errors) == (LpStatus.OPTIMAL, 0)
    assert loaded(solver, entry=1e30).solve() is LpStatus.UNKNOWN
    assert budget.solver_errors == 1
    assert loaded(solver, entry=0.5).solve() is LpStatus.OPTIMAL
    assert solver.solution()[0].tolist() == [2.0]


def test_costs_that_are_refused_give_no_answer():
    solver = loaded(LinearProgram(Budget()))
    solver.set_costs(np.array([7]), np.ones(1))
    assert solver.solve(new_costs=True) is LpStatus.UNKNOWN
    assert loaded(solver, cost=np.nan).solve() is LpStatus.UNKNOWN


def test_a_tolerance_that_is_refused_gives_no_answer():
    assert loaded(LinearProgram(Budget(), tolerance=1e-30)).solve() is LpStatus.UNKNOWN


def test_a_bound_that_errors_have_cost_is_told(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    result = gaslmp.clear(gaslmp.read("example:paper-4node"))
    assert result.status == "local_optimum"
    assert any("HiGHS reported errors" in note for note in result.notes)
