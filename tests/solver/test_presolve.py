"""A presolved program has the solutions of the original, and no others."""

import numpy as np
import pytest
from pytest import approx

from gaslmp.solver.core.arrays import largest
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.local.ipopt import solve_ipopt
from gaslmp.solver.presolve.substitution import presolve
from tests.intraday.markets import arc, bid, market, node, offer, pipe
from tests.solver.programs import SEEDS, formulated, solved_mesh


def _in_modes(problem, modes):
    program, choices = problem.program, problem.choices
    return program.within(*choices.hull(program.lower, program.upper, choices.only(modes)))


def _assert_solves(program, x):
    assert largest(program.equations.residual(x)) < 1e-7
    assert (program.lower - 1e-7 <= x).all() and (x <= program.upper + 1e-7).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_solution_survives_the_way_there_and_back(seed):
    solved = solved_mesh(seed)
    reduced = presolve(solved.program, solved.choices)
    x = reduced.postsolve.reduce(solved.x)
    assert len(x) < len(solved.x)
    _assert_solves(_in_modes(reduced, solved.modes), x)
    assert reduced.program.objective(x) == approx(solved.program.objective(solved.x))
    assert reduced.postsolve.restore(x) == approx(solved.x, abs=1e-7)


def _assert_restores(original, reduced, smaller, start):
    found = solve_ipopt(smaller, reduced.reduce(start), Budget())
    assert found.solved
    x = reduced.postsolve.restore(found.x)
    _assert_solves(original, x)
    assert original.objective(x) == approx(smaller.objective(found.x))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_solution_of_the_smaller_program_solves_the_original(seed):
    solved = solved_mesh(seed)
    reduced = presolve(solved.program, solved.choices)
    original = _in_modes(solved, solved.modes)
    smaller = _in_modes(reduced, solved.modes)
    _assert_restores(original, reduced, smaller, solved.x + 0.02)


def test_pipes_in_series_in_parallel_and_to_nowhere_leave_one_flow():
    pipes = [pipe("one", "A", "B"), pipe("two", "B", "A", diameter=0.3), pipe("on", "C", "D")]
    formulation = formulated(
        market(
            nodes=[node(id) for id in "ABCDE"],
            pipes=[*pipes, pipe("spur", "C", "E")],
            short_pipes=[arc("S", "B", "C")],
            orders=[offer("s", "A", 1, 999), bid("d", "D", 4, 999)],
        )
    )
    reduced = presolve(formulation.program, formulation.choices)
    assert len(reduced.program.equations.terms) == 1
    original = formulation.fixed(np.argmax(formulation.choices.allowed, axis=1))
    _assert_restores(original, reduced, reduced.program, formulation.start)
