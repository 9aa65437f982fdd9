"""The scheme against the steady market, finite differences, itself and another integration."""

import math

import numpy as np
import pytest
from pytest import approx

import gaslmp
from benchmarks.replay import replay_errors
from gaslmp import Case
from tests.intraday.markets import (
    HOUR,
    at,
    bid,
    change,
    cleared,
    hourly,
    market,
    node,
    offer,
    outage,
    pipe,
    with_extra_offtake,
    worst_imbalance,
)
from tests.intraday.networks import busy_day, every_element


@pytest.mark.parametrize("step", ["1h", "30min"])
@pytest.mark.parametrize("name", ["every element", "example:paper-4node", "example:falling-price"])
def test_a_constant_series_gives_the_steady_prices(name, step):
    steady = every_element() if name == "every element" else gaslmp.read(name)
    same = change(0, "nodes", "*", "in_service", "yes")
    day = Case.from_frames(settings={"horizon [h]": 4}, series=[same])
    one, many = cleared(steady), cleared(steady.overlay(day), step=step)
    assert one.nodes["price"].nunique() > 2
    for _, nodes in many.nodes.groupby("time"):
        assert nodes["price"].tolist() == approx(one.nodes["price"].tolist(), rel=1e-6)
    assert many.welfare == approx(one.welfare * 4 / 24, rel=1e-8)


@pytest.mark.parametrize("initial", [None, 55])
def test_prices_match_finite_differences(initial):
    case, amount = busy_day(initial=initial), 1e-3
    result = cleared(case)
    for place, hour in (("plant", 3), ("town", 4), ("hub", 0), ("suction", 2), ("plant", 7)):
        more, less = (
            cleared(with_extra_offtake(case, place, hour, each)).welfare
            for each in (amount, -amount)
        )
        price = result.nodes.loc[(at(hour), place), "price"]
        assert (less - more) / (2 * amount * HOUR) == approx(price, rel=1e-5)


def test_a_half_hour_is_priced_per_unit_of_gas():
    case, amount = busy_day(settings={"step": 0.5}), 1e-3
    more, less = (
        cleared(with_extra_offtake(case, "town", 3.5, each, 0.5)).welfare
        for each in (amount, -amount)
    )
    price = cleared(case).nodes.loc[(at(3.5), "town"), "price"]
    assert (less - more) / (amount * HOUR) == approx(price, rel=1e-5)


def test_mass_is_conserved_through_every_element_and_outage():
    series = [
        change(2, "orders", "producer", "price", 0.3),
        *outage("pipes", "north", 1, 2),
        *outage("valves", "crossover", 2, 3),
    ]
    storages = [{"id": "cavern", "node": "hub", "capacity": 5e4}]
    case = every_element(4.5, series=series, storages=storages)
    result = cleared(case)
    linepack, levels = result.pipes["linepack"].unstack(), result.storages["level"].unstack()
    assert (linepack.max() > 1.1 * linepack.min()).any() and levels["cavern"].max() > 0
    seconds = [HOUR] * 4 + [HOUR / 2]
    assert worst_imbalance(result, case, seconds, linepack.iloc[-1], levels.iloc[-1]) < 1e-8


def draw_down(step, segment_length):
    """A firm offtake starts on a hillside pipe. Returns its pressure and welfare after 2 h."""
    case = market(
        2,
        settings={"step": step, "segment_length": segment_length, "linepack_target": 0},
        nodes=[node("a", p_fixed=60, p_initial=60), node("b", p_initial=60, elevation=-300)],
        pipes=[pipe("line", "a", "b", length=80)],
        orders=[offer("supply", "a", 0.1, 500), bid("demand", "b", 0.5, 50, min=50)],
    )
    result = cleared(case)
    return result.nodes["pressure"].iloc[-1], result.welfare


def orders_of(results):
    changes = np.diff(results, axis=0)
    return np.log2(changes[:-1] / changes[1:])


def test_halving_the_step_converges_at_first_order():
    results = [draw_down(step, 20) for step in (1 / 4, 1 / 8, 1 / 16, 1 / 32)]
    assert orders_of(results) == approx(1, abs=0.1)


def test_halving_the_segments_converges_at_second_order():
    results = [draw_down(0.5, length) for length in (10, 5, 2.5, 1.25)]
    assert orders_of(results) == approx(2, abs=0.1)


def swinging_day():
    """Firm demand that swings by 40% either way over 24 hours."""
    demand = [30 * (1 + 0.4 * math.sin(hour * math.pi / 12)) for hour in range(24)]
    series = [row for limit in ("min", "max") for row in hourly("orders", "plant", limit, demand)]
    return busy_day(24, settings={"segment_length": 10}).overlay(Case.from_frames(series=series))


def test_a_swinging_day_replays_within_one_percent():
    result = cleared(swinging_day())
    pressure = result.nodes["pressure"].unstack()["plant"]
    assert pressure.max() > 1.1 * pressure.min()
    assert replay_errors(result).to_numpy().max() < 0.01


def test_an_abrupt_ramp_replays_within_the_errors_that_the_guide_states():
    usual = replay_errors(cleared(busy_day(settings={"segment_length": 10})))
    assert usual.to_numpy().max() == approx(0.029, abs=0.001)
    assert usual.stack().idxmax() == (at(3), "plant")
    fine = replay_errors(cleared(busy_day(settings={"step": 0.25, "segment_length": 5})))
    assert fine.stack().median() < 0.6 * usual.stack().median() < 0.6 * 0.004


def test_substeps_follow_the_ramp_that_whole_steps_miss():
    usual = busy_day(settings={"segment_length": 5})
    finer = usual.with_values("settings", "substep", 5, "min")
    assert replay_errors(cleared(finer)).to_numpy().max() < 0.01
    assert replay_errors(cleared(usual)).to_numpy().max() > 0.02
