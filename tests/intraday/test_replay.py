"""A cleared schedule in the fine simulation of `verify --replay`."""

import numpy as np
import pytest
from pytest import approx

import gaslmp
from benchmarks.accuracy.order import on_even_mesh
from benchmarks.cases import MARKETS
from benchmarks.replay import replayed
from tests.cli.running import run
from tests.intraday.markets import arc, bid, change, cleared, hourly, market, node, offer, pipe
from tests.intraday.networks import busy_day, every_element
from tests.intraday.test_refinement import REAL_GAS, eventful_day


def test_it_names_each_limit_that_is_passed_with_its_time_and_its_size():
    result = cleared(gaslmp.read(MARKETS / "coarse-step"), units=None)
    source, town = gaslmp.verify(result, replay=True).failures
    assert (source.name, source.residual) == ("replay", approx(0.042, abs=0.002))
    assert (
        "17:20: 72.9" in source.where and "maximum pressure of node source, 70 bar" in source.where
    )
    assert "18:00: 43.5" in town.where and "minimum pressure of node town, 45 bar" in town.where


def test_a_refined_schedule_can_be_delivered():
    result = cleared(gaslmp.read(MARKETS / "coarse-step"), accuracy=0.01)
    assert gaslmp.verify(result, replay=True)
    hourly = cleared(gaslmp.read(MARKETS / "coarse-step"))
    fine, coarse = (np.abs(replayed(each).pressure_errors).max() for each in (result, hourly))
    assert fine < min(0.01, coarse / 20)


@pytest.mark.parametrize("settings", [{}, REAL_GAS])
def test_a_steady_state_of_every_element_stays_as_it_is(settings):
    result = cleared(every_element(2, settings=settings | {"segment_length": 2}))
    assert np.abs(replayed(result).pressure_errors).max() < 3e-4
    assert gaslmp.verify(result, replay=True).checks[-1].residual < 1e-3


@pytest.mark.parametrize("case", [eventful_day(), eventful_day(**REAL_GAS), busy_day(initial=55)])
def test_the_clearing_converges_to_the_replay(case):
    coarse, fine = (
        np.abs(replayed(result).pressure_errors).max()
        for result in (cleared(case), on_even_mesh(case, 6, 4))
    )
    assert fine < coarse / 5


def test_the_limits_of_stations_pipes_and_orders_are_looked_at():
    case = market(
        4,
        series=hourly("orders", "plant", "max", [0, 0, 60, 0]),
        nodes=[node("a", p_fixed=50), node("b"), node("c"), node("d", p_min=20)],
        pipes=[
            pipe("feed", "a", "b", length=40),
            pipe("line", "c", "d", length=80, diameter=0.45, p_max=62),
        ],
        compressors=[arc("station", "b", "c", power_max=1.5e6, mode="active")],
        orders=[offer("supply", "a", 0.1, 500), bid("plant", "d", 1, 0, p_min=40)],
    )
    passed = {(each.table, each.limit) for each in replayed(cleared(case)).breaches}
    assert {("nodes", "p_fixed"), ("orders", "p_min"), ("pipes", "p_max")} <= passed


def test_a_pipe_that_runs_empty_is_a_breach_and_no_error():
    case = market(
        2,
        series=[change(1, "orders", "plant", "max", 900)],
        nodes=[node("a"), node("b", p_min=1)],
        pipes=[pipe("line", "a", "b", length=200, diameter=0.6)],
        orders=[offer("supply", "a", 0.1, 900), bid("plant", "b", 1, 0)],
        settings={"segment_length": 200},
    )
    worst = next(each for each in replayed(cleared(case)).failures if each.id == "b")
    assert worst.reached < 100


def test_a_steady_result_has_nothing_to_replay():
    with pytest.raises(gaslmp.CaseError, match="Only an intraday market"):
        gaslmp.verify(cleared(every_element()), replay=True)


def test_the_commands_refine_and_replay(tmp_path):
    coarse, fine = tmp_path / "coarse.json", tmp_path / "fine.json"
    assert "--accuracy 0.01" in run("clear", MARKETS / "coarse-step", "--out", coarse).words
    done = run("verify", coarse, "--replay")
    assert done.status == 4 and "minimum pressure of node town" in done.words
    done = run("clear", MARKETS / "coarse-step", "--accuracy", 0.01, "--out", fine)
    assert done.status == 0 and "--accuracy" not in done.words
    assert run("verify", fine, "--replay").status == 0
    assert "--accuracy is not used" in run("clear", "example:paper-4node", "--accuracy", 0.01).err
