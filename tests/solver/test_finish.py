"""From a nearly optimal point to an exact one, and the factors that are kept with it."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

from gaslmp.model.network import Mode
from gaslmp.solver.core.program import Equations, Point, Program, Stop, Terms
from gaslmp.solver.finish.kkt_point import KKTPoint
from gaslmp.solver.finish.newton import finish
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.local.solve import solve_local
from gaslmp.solver.zero_flow.stalled import NO_NETWORK, Hydraulics
from tests.market.probing import example
from tests.solver.programs import formulated

NONE = np.zeros(0, dtype=np.intp)
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def _program(rows, rhs, cost, lower, upper, curvature=0.0, squared=()):
    terms = Terms(np.array(squared, dtype=np.intp), NONE, np.zeros(0), NONE, NONE)
    equations = Equations(sparse.csr_array(np.array(rows, float)), np.array(rhs, float), terms)
    vectors = (np.full(len(cost), each, float) for each in (cost, lower, upper, curvature))
    return Program(equations, *vectors)


def _finished(program, x, y=0.0, side=0, hydraulics=NO_NETWORK, **options):
    y, side = np.full(program.equations.rows, y, float), np.full(len(x), side, np.int8)
    guess = Point(np.array(x, float), y, side, Stop.SOLVED, 0.0)
    return finish(program, NewtonSystem(program.equations), guess, hydraulics, **options)


def test_a_small_residual_is_removed_by_a_small_move():
    found = _finished(_program([[1, 1], [1, -1]], [2 + 1e-9, 0], [-2, -2], 0, 2, 2), [1, 1])
    assert found.solved and found.violation < 1e-12
    assert 0 < np.abs(found.x - 1).max() < 1e-9


def test_equations_that_cannot_all_be_met_give_no_solution():
    found = _finished(_program([[1, 1], [1, 1]], [2, 2 + 1e-6], [-2, -2], 0, 2, 2), [1, 1])
    assert found.stop is Stop.INEXACT and not isinstance(found, KKTPoint)


def test_a_law_near_a_vacuum_is_met_to_its_own_size():
    program = _program([[1, -2]], [0], [0, 0], 1e-9, 1)
    found = _finished(
        program, [2.00001e-8, 1e-8], hydraulics=Hydraulics.of_potentials(np.arange(2))
    )
    assert found.solved and found.x[0] == approx(2 * found.x[1], rel=1e-11, abs=0)


def test_a_flow_that_nothing_drives_ends_at_exactly_zero():
    loop = _program([[1, -1, 0, 0], [0, 0, 1, 1]], [0, 0], [0, 0], -1, 1, squared=[0, 1])
    assert _finished(loop, [3e-5, 3e-5]).x.tolist() == [0, 0]


def test_a_tiny_flow_that_a_balance_needs_is_kept():
    found = _finished(
        _program([[1, 0, 0], [0, 1, -1]], [3e-6, 0], [0, 0], -1, 1, 0, [0]), [3e-6, 0]
    )
    assert found.solved and found.x[0] == approx(3e-6, rel=1e-9)


def test_of_two_variables_that_are_wrongly_held_the_cheaper_is_set_free():
    found = _finished(_program([[1, 1]], [1e-6], [5, 3], 0, 1), [0, 0], side=-1)
    assert found.solved and found.x == approx([0, 1e-6], abs=1e-13) and found.y == approx([-3])


def test_a_slight_slope_is_followed_to_its_bound_unless_the_point_is_settled():
    program = _program([[1, 1]], [1], [1, 1 + 1e-9], 0, 1)
    assert _finished(program, [0.5, 0.5], -1).x.tolist() == approx([1, 0], abs=1e-12)
    assert _finished(program, [0.5, 0.5], -1, is_settled=True).x.tolist() == [0.5, 0.5]


@pytest.fixture
def paper():
    formulation = formulated(example("paper-4node", "paid-compression"))
    program = formulation.fixed(np.full(len(formulation.choices.allowed), Mode.FORWARD))
    system, options = NewtonSystem(program.equations), SolveOptions(formulation.start)
    return program, lambda each: solve_local(each, system, options)


def test_the_kept_factors_give_the_derivatives_that_finite_differences_do(paper):
    program, solved = paper
    point, random, step = solved(program), np.random.default_rng(0), 1e-5
    cost, rhs = random.normal(size=len(point.x)), random.normal(size=len(point.y))

    def moved(by):
        equations = replace(program.equations, rhs=program.equations.rhs + by * rhs)
        changed = replace(program, equations=equations, cost=program.cost + by * cost)
        return solve_local(changed, NewtonSystem(equations), SolveOptions(point.x, 1e-6))

    dx, dy = point.derivatives(cost, rhs)
    below, above = moved(-step), moved(step)
    assert dx == approx((above.x - below.x) / (2 * step), rel=1e-4, abs=1e-5)
    assert dy == approx((above.y - below.y) / (2 * step), rel=1e-4, abs=1e-5)


def test_a_later_solve_leaves_the_kept_factors_alone(paper):
    program, solved = paper
    point, changes = solved(program), (np.ones(len(program.cost)), np.zeros(program.equations.rows))
    before = point.derivatives(*changes)[1]
    solved(replace(program, cost=2 * program.cost))
    assert point.derivatives(*changes)[1].tolist() == before.tolist()


def test_a_point_that_is_no_minimum_has_derivatives_too():
    """With x₀ = x₁², the cost −x₀ + c·x₁ is stationary at x₁ = c / 2."""
    saddle = _program([[1, 0, -1]], [0], [-1, 2], -5, 5, squared=[1])
    point = _finished(saddle, [1, 1], y=1)
    assert point.derivatives(np.array([0.0, 1.0]), np.zeros(1))[0] == approx([1.0, 0.5])
