"""A day cleared in several runs, and a case started from a result."""

import pandas as pd
import pytest
from pytest import approx

import gaslmp
from gaslmp import Case, CaseError
from tests.intraday.markets import (
    BAR,
    HOUR,
    at,
    bid,
    change,
    cleared,
    headed,
    holding,
    hourly,
    offer,
    outage,
    over_time,
    pipe,
    worst_imbalance,
)
from tests.intraday.networks import at_one_node, busy_day, every_element, tank

DAY = 24 * HOUR
TRADERS = [offer("supply", "a", 0.1, 200), bid("demand", "b", 0.5, 60)]


def rolled(case, every, **options):
    found = gaslmp.roll(case, every, effort="fast", units="si", **options)
    assert found.status in ("optimal", "local_optimum"), found
    return found


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"storage": {"initial": 4e4}},
        {"storage": {"initial": 4e4, "value": 0.3}, "settings": {"gas_day_start": "10:00"}},
        {"series": outage("pipes", "tie", 2, 99), "settings": {"linepack_target": 1e6}},
    ],
)
def test_unchanged_data_give_the_one_shot_schedule(more):
    case = busy_day(initial=55, **more)
    once, day = cleared(case), rolled(case, "3h")
    assert [len(run.nodes.index.unique("time")) for run in day.runs] == [8, 5, 2]
    assert day.nodes.index.equals(once.nodes.index)
    assert over_time(day.nodes, "hub", "run") == [0, 0, 0, 1, 1, 1, 2, 2]
    assert day.welfare == approx(once.welfare, rel=1e-9)
    price = once.nodes["price"]
    assert (price >= day.nodes["price_low"] - 1e-6).all()
    assert (price <= day.nodes["price_high"] + 1e-6).all()
    assert all(gaslmp.verify(run) and not run.warnings for run in day.runs)


def dearer_from(case, hour):
    news = Case.from_frames(series=[change(hour, "orders", "producer", "price", 0.35)])
    return lambda time: case if time < at(hour) else case.overlay(news)


@pytest.mark.parametrize("series", [[], outage("pipes", "tie", 3, 99)])
def test_mass_is_conserved_across_the_joins_when_forecasts_change(series):
    case = busy_day(7.5, series=series)
    day = rolled(case, "1h", forecast=dearer_from(case, 4))
    linepack = day.runs[0].pipes["linepack"].unstack().iloc[-1]
    levels = day.runs[0].storages["level"].unstack().iloc[-1]
    assert worst_imbalance(day, case, [HOUR] * 7 + [HOUR / 2], linepack, levels) < 1e-8
    assert day.pipes.loc[at(7), "linepack"].sum() == approx(linepack.sum(), rel=1e-9)
    assert day.storages["level"].iloc[-1] == approx(levels["cavern"], abs=1e-4)
    assert day.nodes.loc[(at(4), "field"), "price"] > 2 * day.nodes.loc[(at(0), "field"), "price"]


def test_news_that_comes_late_cannot_be_packed_for():
    case = tank(3, TRADERS, initial=50, series=hourly("orders", "supply", "price", [0.1, 0.2, 0.1]))
    news = Case.from_frames(series=[change(2, "orders", "supply", "price", 0.4)])
    asked = []

    def forecast(time):
        asked.append(time)
        return case.overlay(news) if time == at(2) else case

    day = rolled(case, "1h", forecast=forecast)
    assert asked == [at(0), at(1), at(2)]
    assert over_time(day.nodes, "a", "pressure") == approx([70 * BAR, 30 * BAR, 50 * BAR])
    assert over_time(day.nodes, "a", "price") == approx([0.1, 0.2, 0.4])
    packing = holding() * (-20 * 0.1 + 40 * 0.2 - 20 * 0.4)
    assert day.welfare == approx(60 * HOUR * (0.4 + 0.3 + 0.1) + packing)


@pytest.mark.parametrize("every", ["6h", "18h"])
def test_each_run_has_what_is_left_of_the_days_totals(every):
    prices = [0.3, 0.1, 0.2, 0.1, 0.1, 0.15, 0.4, 0.1]
    case = at_one_node(
        48,
        [
            offer("supply", "hub", 0.1, 100),
            offer("contract", "hub", 0.05, 100, total_max=6 * DAY),
            bid("demand", "hub", 0.9, 20),
        ],
        series=[change(6 * n, "orders", "supply", "price", each) for n, each in enumerate(prices)],
    )
    day = rolled(case, every, step="6h")
    assert over_time(day.orders, "contract", "quantity") == approx([20, 0, 4, 0, 0, 4, 20, 0])


def test_a_day_of_25_hours_rolls_with_one_total():
    orders = [offer("supply", "hub", 0.3, 99), bid("mill", "hub", 0.2, 20, total_min=5 * DAY)]
    series = [change("2026-10-25 02:00+01:00", "orders", "supply", "price", 0.4)]
    day = rolled(at_one_node(25, orders, series=series, start="2026-10-24 06:00+02:00"), "11h")
    times = day.nodes.index.unique("time")
    assert times.equals(pd.date_range("2026-10-24 04:00Z", periods=25, freq="h"))
    assert sum(over_time(day.orders, "mill", "quantity")) == approx(5 * 24)


def test_rows_for_every_id_stay_in_force_in_later_runs():
    orders = [offer("supply", "hub", 0.1, 99), *(bid(id, "hub", 0.5, 9) for id in "xy")]
    series = [
        change(0, "orders", "x", "max", 1),
        change(1, "orders", "*", "max", 30),
        change(1, "orders", "y", "max", 2),
        change(1, "orders", "supply", "max", "default"),
    ]
    day = rolled(at_one_node(3, orders, series=series), "1h")
    assert over_time(day.orders, "supply", "quantity") == approx([10, 32, 32])


def test_a_run_that_is_infeasible_stops_the_day_and_keeps_the_steps_before():
    case = tank(3, TRADERS, initial=50)
    cold = case.with_values("orders", "max", {"demand": 400})
    cold = cold.with_values("orders", "min", {"demand": 400}, "kg/s")
    day = gaslmp.roll(case, "1h", forecast=lambda time: cold if time > at(0) else case)
    assert (day.status, day.welfare, len(day.runs)) == ("infeasible", None, 2)
    assert list(day.nodes.index.unique("time")) == [at(0)]
    assert day.runs[-1].diagnosis["id"].iloc[0] == "demand"


@pytest.mark.parametrize(
    ("case", "options", "words"),
    [
        (tank(None, TRADERS), {"every": "1h"}, "steady market has no horizon"),
        (tank(3, TRADERS), {"every": "90min"}, "every: It is not a whole number of steps"),
        (tank(3, TRADERS), {"every": "soon"}, "every: .*soon"),
        (tank(3, TRADERS), {"every": "1h", "forecast": lambda _: tank(2, TRADERS)}, "other steps"),
    ],
)
def test_what_cannot_be_rolled_is_refused(case, options, words):
    with pytest.raises(CaseError, match=words):
        gaslmp.roll(case, **options)


@pytest.fixture(scope="module")
def yesterday():
    """The pipe holds 70 bar after one hour and 40 after two. The storage fills by 5 kg/s."""
    storage = {"id": "cavern", "node": "b", "capacity": 10 * HOUR, "initial": 0, "value": 0.4}
    case = tank(
        2,
        TRADERS,
        initial=50,
        storages=[storage | {"injection_max": 5}],
        series=hourly("orders", "supply", "price", [0.1, 0.3]),
        settings={"linepack_target": 40 * holding()},
    )
    return cleared(case, units=None)


def starting_at(hour, **more):
    storages = [{"id": "cavern", "node": "b", "capacity": 10 * HOUR}]
    return tank(2, TRADERS, start=at(hour), storages=storages, **more)


@pytest.mark.parametrize(
    ("hour", "bar", "level"), [(0, 50, 0), (1, 70, 5), (2, 40, 10), (9, 40, 10)]
)
def test_a_case_starts_from_the_state_at_its_first_time(yesterday, tmp_path, hour, bar, level):
    yesterday.write(tmp_path / "saved.json")
    case = gaslmp.start_from(gaslmp.load(tmp_path / "saved.json"), starting_at(hour, initial=60))
    assert case.pipe_states["pressure [bar]"].tolist() == approx([bar] * len(case.pipe_states))
    assert case.storages["initial [kg]"].tolist() == approx([level * HOUR])
    assert ["from the state at" in each for each in case.warnings] == [True] * (hour == 9)
    target = cleared(case).limits.set_index("limit").loc["linepack_target", "value"]
    assert target == approx(bar * holding())


def test_a_day_started_from_its_steady_market_stays_there():
    steady, day = cleared(every_element()), every_element(2, settings={"segment_length": 99})
    turned = day.with_values("pipes", "from", {"trunk": "suction"})
    turned = turned.with_values("pipes", "to", {"trunk": "field"})
    trunk = gaslmp.start_from(steady, turned).pipe_states.query("pipe == 'trunk'")
    ends = steady.nodes.loc[["suction", "field"], "pressure"] / BAR
    assert trunk["pressure [bar]"].tolist() == approx(ends.tolist())
    assert cleared(gaslmp.start_from(steady, day)).welfare >= steady.welfare / 12 * (1 - 1e-9)


def test_a_state_that_does_not_fit_is_refused(yesterday):
    new_pipe = Case.from_frames(pipes=[headed(pipe("loop", "a", "b"))])
    for result, case, words in (
        (yesterday, starting_at(0.5), "inside a step"),
        (yesterday, starting_at(2).overlay(new_pipe), "no pressures for pipe 'loop'"),
        (yesterday, tank(None, TRADERS), "steady market has no initial state"),
        (yesterday, tank(2, TRADERS, start="2026-01-15 08:00Z"), "zone"),
        (gaslmp.clear(gaslmp.read("example:infeasible")), starting_at(2), "holds no state"),
    ):
        with pytest.raises(CaseError, match=words):
            gaslmp.start_from(result, case)
