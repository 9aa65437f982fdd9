"""Efforts, and the ways in which a search is stopped."""

from itertools import pairwise

import pytest
from pytest import approx

import gaslmp
from benchmarks import cases, optimality
from benchmarks.meshes import mesh
from gaslmp.clearing.search.search import Search
from tests.market.probing import example, prices

TRAP_OPTIMUM = 19908.84


@pytest.fixture
def trap(data):
    return cases.gaslib40("gaslib40-local-trap")


@pytest.mark.parametrize("seed", range(10))
def test_the_default_effort_proves_the_optimum_that_scip_proves(seed):
    found = optimality.answers(seed)
    best = optimality.best_welfare(found)
    assert found["normal"].proven and found["normal"].reaches(best)
    assert not any(answer.cuts_off(best) for answer in found.values())


@pytest.mark.parametrize("seed", [1, 3, 10])
def test_fast_finds_the_station_that_is_better_bypassed(seed):
    best = gaslmp.clear(mesh(seed))
    assert "bypass" in best.compressors["mode"].tolist()
    assert gaslmp.clear(mesh(seed), effort="fast").welfare == approx(best.welfare)


def test_fast_claims_no_proof():
    result = gaslmp.clear(example("two-optima"), effort="fast")
    assert (result.status, result.bound, result.gap) == ("local_optimum", None, None)


def test_the_first_solution_may_be_finished_just_past_the_time_limit(trap, just_late):
    result = gaslmp.clear(trap, effort="prove", time_limit=0)
    assert result.status == "local_optimum" and result.audit.passed
    assert result.bound is None or result.bound >= TRAP_OPTIMUM
    assert any("time limit" in note for note in result.notes)


def test_a_wide_gap_stops_the_proof_early(trap):
    result = gaslmp.clear(trap, effort="prove", gap=0.05)
    assert result.status == "optimal" and 1e-4 < result.gap <= 0.05
    assert result.gap_value == approx(result.bound - result.welfare)
    assert result.bound >= TRAP_OPTIMUM


def test_progress_closes_in_from_both_sides():
    reports = []
    result = gaslmp.clear(example("two-optima"), effort="prove", progress=reports.append)
    assert (reports[0].stage, reports[-1].stage) == ("solving", "auditing")
    proving = [report for report in reports if report.stage == "proving"]
    assert len(proving) > 1
    for earlier, later in pairwise(proving):
        assert earlier.welfare <= later.welfare <= later.bound <= earlier.bound
    assert proving[-1].welfare == approx(result.welfare)


def _interrupt(report):
    if report.stage == "proving":
        raise KeyboardInterrupt


@pytest.mark.parametrize("effort", ["normal", "prove"])
def test_an_interrupted_proof_keeps_its_best_solution(trap, effort):
    result = gaslmp.clear(trap, effort=effort, progress=_interrupt)
    assert result.status == "local_optimum" and result.audit.passed
    assert result.welfare <= TRAP_OPTIMUM * (1 + 1e-6) <= result.bound
    assert any("interrupted" in note for note in result.notes)


def test_an_interrupt_before_any_solution_ends_the_clearing():
    def interrupt_at_once(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gaslmp.clear(example("two-optima"), progress=interrupt_at_once)


@pytest.mark.parametrize("objective", [0.0, float("inf")], ids=["too low", "infeasible"])
def test_a_bound_below_an_audited_solution_is_discarded(monkeypatch, objective):
    false_bound = property(lambda search: objective if search._proof._searches else -float("inf"))
    monkeypatch.setattr(Search, "bound", false_bound)
    result = gaslmp.clear(example("paper-4node"))
    assert (result.status, result.bound, result.gap) == ("local_optimum", None, None)
    assert result.welfare == approx(3551.80, rel=1e-5)
    assert any("discarded" in note for note in result.notes)


@pytest.mark.parametrize("option", [{"effort": "hard"}, {"gap": -1}, {"time_limit": float("nan")}])
def test_a_bad_option_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        gaslmp.clear(example("paper-4node"), **option)


def test_the_same_case_gives_the_same_file():
    first, second = (gaslmp.clear(mesh(4, fittings=True)).to_json() for _ in range(2))
    assert first == second


@pytest.mark.parametrize("seed", range(6))
def test_a_warm_market_agrees_with_a_cold_one(seed):
    case = mesh(seed, fittings=seed % 2)
    market = gaslmp.Market(case)
    market.clear()
    moved = cases.with_bids_moved(case, seed)
    warm, cold = market.clear(moved), gaslmp.clear(moved)
    assert warm.status == cold.status != "failed"
    assert prices(warm) == approx(prices(cold), nan_ok=True)


def test_an_interrupted_fast_search_keeps_its_first_solution_if_it_has_one(trap):
    def once_solved(progress):
        if progress.welfare is not None:
            raise KeyboardInterrupt

    def at_once(progress):
        raise KeyboardInterrupt

    result = gaslmp.clear(trap, effort="fast", progress=once_solved)
    assert result.audit.passed and any("interrupted" in note for note in result.notes)
    with pytest.raises(KeyboardInterrupt):
        gaslmp.clear(trap, effort="fast", progress=at_once)
