"""The mixed-integer relaxation holds every solution, and its bound closes in on the best."""

import time
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

import gaslmp
from benchmarks import cases
from benchmarks.awkward.against_milp import searched
from benchmarks.awkward.markets import market
from benchmarks.meshes import mesh
from gaslmp.clearing.search.circulation import without_circulation
from gaslmp.solver.core import policy
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.linalg.mixed_integer import Found, MixedIntegerProgram
from gaslmp.solver.milp.search import MixedIntegerSearch
from gaslmp.solver.presolve.propagation import Box, Propagator
from gaslmp.solver.presolve.substitution import presolve
from tests.market.test_configuration import valved
from tests.solver.programs import SEEDS, formulated

# With slopes, tariffs, decisions, a real gas and a grid.
AWKWARD = [0, 2, 4, 10, 13, 98, 10_002, 10_005, 20_004, 30_002]


def holds_and_closes(case):
    best = gaslmp.clear(case)
    welfare, bound = searched(case)
    assert best.status == "optimal"
    assert bound >= best.welfare - 1e-9 * abs(best.welfare)
    assert (welfare, bound) == approx((best.welfare, best.welfare), rel=2e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_it_finds_and_bounds_the_optimum_of_a_mesh(seed):
    holds_and_closes(mesh(seed, fittings=bool(seed % 2)))


@pytest.mark.parametrize("seed", AWKWARD)
def test_it_finds_and_bounds_the_optimum_of_an_awkward_market(seed):
    holds_and_closes(market(seed))


def test_its_configurations_lead_out_of_a_local_optimum():
    case = gaslmp.read("example:two-optima")
    assert gaslmp.clear(case, effort="fast").welfare < searched(case)[0]
    holds_and_closes(case)


@pytest.mark.parametrize("answer", [Found(np.inf, []), Found(-np.inf, [])], ids=["false", "none"])
def test_a_bound_that_misses_the_best_solution_is_not_believed(monkeypatch, answer):
    monkeypatch.setattr(MixedIntegerProgram, "search", lambda *_: answer)
    assert searched(mesh(1, fittings=True))[1] == np.inf


@pytest.fixture
def turns_at_once(monkeypatch):
    """The relaxation's turn comes after the tree's first node, and its bounds are listed."""
    bounds, advance = [], MixedIntegerSearch.advance

    def listed(search, *arguments):
        advance(search, *arguments)
        bounds.append(search.bound)

    monkeypatch.setattr(MixedIntegerSearch, "advance", listed)
    monkeypatch.setattr("gaslmp.clearing.search.turns._PAYING_TURN", 0.3)
    with policy.forced(replace(policy.SMALL, first_turn=1.0)):
        yield bounds


@pytest.mark.parametrize(("threads", "limit"), [("1", None), ("2", 600)], ids=["turns", "beside"])
def test_a_proof_uses_it_with_the_tree(data, turns_at_once, monkeypatch, threads, limit):
    monkeypatch.setenv("GASLMP_THREADS", threads)
    result = gaslmp.clear(
        cases.gaslib40("gaslib40-local-trap"), effort="prove", gap=2e-3, time_limit=limit
    )
    assert (result.status, result.welfare) == ("optimal", approx(19_909, rel=2e-3))
    assert turns_at_once


def test_an_interrupt_while_highs_branches_keeps_the_best_solution(
    data, turns_at_once, monkeypatch
):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(time, "sleep", interrupt)
    result = gaslmp.clear(cases.gaslib40("gaslib40-local-trap"), effort="prove", gap=0)
    assert result.status == "local_optimum" and "interrupted" in " ".join(result.notes)


def test_gas_that_could_circle_without_limit_does_not_pass_a_closed_valve():
    twins = [{"id": id, "from": "B", "to": "C"} for id in ("twin", "triplet")]
    case = valved().overlay(gaslmp.Case.from_frames(valves=twins))
    formulation = formulated(case)
    limits = formulation.limits
    program = limits.unconditional(formulation.bare, implied=True)
    reduced = presolve(program, limits.choices(formulation.possible_modes, implied=True))
    propagator = Propagator(reduced.program, reduced.choices, Budget())
    box = propagator.narrowed(Box.around(reduced.program, reduced.choices), sweeps=99)
    flows = reduced.postsolve.source[formulation.active.flow]
    assert np.isinf(box.upper[flows]).any()
    assert np.isfinite(without_circulation(formulation, reduced.postsolve, box).upper[flows]).all()
    holds_and_closes(case)


def test_a_program_that_highs_refuses_gives_no_bound_and_no_point():
    ends, budget = (np.zeros(1), np.ones(1)), Budget()
    matrix = sparse.csr_array([[1e30]])
    program = MixedIntegerProgram(np.ones(1), ends, matrix, ends, np.ones(1, bool))
    found = program.search(np.zeros(1), 0.0, lambda *_: False, budget, lambda: True)
    assert (found.bound, found.points, budget.solver_errors) == (-np.inf, [], 1)
    assert program.relaxed(budget) is None
