"""Ordinary changes to markets of real size get an answer, and side questions never cost one."""

from pathlib import Path

import pytest
from pytest import approx

import gaslmp
from gaslmp import Case
from gaslmp.api import market, publishing, rights_trial
from gaslmp.solver.core.program import Stop
from gaslmp.solver.local import solve
from tests.market.probing import example

CASES = Path(__file__).with_name("cases")


@pytest.mark.parametrize(
    ("column", "gwh"),
    [*(("initial", n) for n in (0, 1000, 5000)), *(("capacity", n) for n in (6000, 8000, 10000))],
)
def test_a_year_clears_whatever_its_cavern_holds(column, gwh):
    year = example("storage-year")
    changed = year.with_values("storages", column, {year.storages.index[0]: gwh}, unit="GWh")
    result = gaslmp.clear(changed, effort="fast")
    assert result.status == "local_optimum" and 6.588e9 < result.welfare <= 6_590_127_553


def test_a_pipe_in_fine_substeps_and_segments_gets_the_prices_that_they_tend_to():
    finer = Case.from_frames(settings={"substep [min]": 2, "segment_length [km]": 2})
    result = gaslmp.clear(gaslmp.read(CASES / "coarse-step").overlay(finer), effort="fast")
    town = result.nodes.xs("town", level="id")["price"]
    assert [town[town.index.hour == hour].item() for hour in (16, 17)] == approx(
        [0.16, 0.72], abs=0.01
    )


def test_a_right_leaves_the_result_as_it_is_without_one():
    result = gaslmp.clear(gaslmp.read(CASES / "one-right"), effort="fast")
    assert result.welfare == approx(3_932_586.65)
    assert not any("An error" in note for note in result.notes)


def test_the_trial_of_rights_follows_the_effort_and_shares_the_time_limit(monkeypatch):
    runs, run = [], rights_trial.Searches
    monkeypatch.setattr(
        rights_trial, "Searches", lambda *a, **k: runs.append((a, k)) or run(*a, **k)
    )
    right = Case.from_frames(rights=[{"id": "r", "from": 1, "to": 2, "quantity [mmscfd]": 10}])
    for effort in ("fast", "normal"):
        result = gaslmp.clear(example("paper-4node").overlay(right), effort=effort, time_limit=500)
        assert result.settlement.rights_feasible
    (fast, less), (normal, more) = runs
    assert less["work"] < more["work"] and max(fast[1].time_limit, normal[1].time_limit) < 500


@pytest.mark.parametrize(
    ("module", "name"),
    [
        (market, "with_rights_tried"),
        (publishing, "with_spread"),
        (publishing, "with_cut_off_nodes"),
    ],
)
@pytest.mark.parametrize(("error", "word"), [(ValueError, "report"), (KeyboardInterrupt, "interr")])
def test_a_side_question_that_breaks_off_costs_no_price(monkeypatch, module, name, error, word):
    def broken(*_, **__):
        raise error

    monkeypatch.setattr(module, name, broken)
    right = Case.from_frames(rights=[{"id": "r", "from": 1, "to": 2, "quantity [mmscfd]": 10}])
    result = gaslmp.clear(example("paper-4node").overlay(right))
    assert (result.status, result.welfare) == ("optimal", approx(3551.80, rel=1e-5))
    assert sum(word in note for note in result.notes) == 1


def test_a_market_that_gets_no_answer_says_why_its_solves_stopped(monkeypatch, just_late):
    finish = solve.finish
    monkeypatch.setattr(solve, "finish", lambda *given: finish(*given[:4], factorisations=0))
    result = gaslmp.clear(example("paper-4node"), time_limit=0)
    assert result.status == "failed"
    assert f"The last local solve {Stop.INEXACT.value}." in result.notes


def test_ranges_that_need_too_much_work_are_marked_wider():
    result = gaslmp.clear(gaslmp.read(CASES / "slow-ranges"), effort="fast")
    assert result.audit.passed and (result.nodes["price_range"] == "wider").any()
