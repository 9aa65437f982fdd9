from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from pytest import approx

from gaslmp.support.errors import CaseError
from tests.case.building import change, market, problems


def demand(values):
    return [change(time, "orders", "buy", "max", value, "kg/s") for time, value in values.items()]


def at(clock):
    return f"2026-01-15 {clock}"


def maxima(resolved):
    return resolved["orders"]["max"][:, 0].tolist()


def test_a_value_holds_until_the_next_and_the_horizon_runs_one_interval_more():
    resolved = market(series=demand({at("08:00"): 20, at("06:00"): 10})).resolve()
    assert maxima(resolved) == [10, 10, 20, 20]
    assert resolved.horizon.starts[-1] == datetime(2026, 1, 15, 9)
    assert resolved["nodes"]["p_min"].shape == (4, 2)
    assert resolved.horizon.day_share == approx([4 / 24])


def test_a_long_step_takes_the_mean_by_time():
    case = market(series=demand({at("06:00"): 10, at("06:15"): 30}), settings={"horizon": "90min"})
    assert maxima(case.resolve()) == [25, 30]
    assert case.resolve().horizon.seconds.tolist() == [3600, 1800]
    for step in ("30min", 1800, timedelta(minutes=30)):
        assert maxima(case.resolve(step)) == [20, 30, 30]


def test_the_table_gives_the_value_before_the_first_change():
    price = change(at("06:00"), "orders", "*", "price", 0.2, "€/kg")
    restored = change(at("08:00"), "orders", "buy", "max", "default")
    resolved = market(series=[price, *demand({at("07:00"): 5}), restored]).resolve()
    assert maxima(resolved) == [60, 5, float("inf")]
    assert resolved["orders"]["price"].tolist() == [[0.2, 0.2]] * 3


def test_an_outage_for_part_of_a_step_takes_the_whole_step():
    states = {"06:00": "yes", "07:00": "no", "07:30": "yes"}
    series = [change(at(time), "nodes", "B", "in_service", on) for time, on in states.items()]
    case = market(series=series, settings={"horizon": "3h"})
    assert case.resolve()["pipes"]["in_service"][:, 0].tolist() == [True, False, True]
    assert "part of a step" in case.warnings[0]


def test_the_general_electricity_price_may_vary():
    prices = {"06:00": 36, "07:00": 72}
    series = [
        change(at(t), "settings", None, "electricity_price", p, "€/MWh") for t, p in prices.items()
    ]
    nodes = market(series=series).resolve()["nodes"]
    assert nodes["electricity_price"][:, 1] == approx([1e-8, 2e-8], rel=1e-12, abs=0)


@pytest.mark.parametrize(("day", "hours"), [((2026, 3, 28), 23), ((2026, 10, 24), 25)])
def test_a_gas_day_follows_the_clocks(day, hours):
    start, zone = datetime(*day, 6, tzinfo=ZoneInfo("Europe/Berlin")), ZoneInfo("Europe/Berlin")
    times = [
        (start.astimezone(UTC) + timedelta(hours=h)).astimezone(zone) for h in range(hours + 24)
    ]
    horizon = market(series=demand({time.isoformat(): 1 for time in times})).resolve().horizon
    assert horizon.day.tolist() == [0] * hours + [1] * 24
    assert horizon.day_share.tolist() == [1, 1]
    assert [time.isoformat() for time in horizon.starts] == [time.isoformat() for time in times]


def test_a_horizon_may_start_within_a_gas_day():
    settings = {"gas_day_start": "6:00", "horizon": "12h"}
    horizon = market(series=demand({at("03:00"): 1}), settings=settings).resolve().horizon
    assert horizon.day.tolist() == [0] * 3 + [1] * 9
    assert horizon.day_share == approx([3 / 24, 9 / 24])


@pytest.mark.parametrize(
    "typed",
    [
        "2026-01-15T18:00:00",
        "2026/1/15 18:00",
        "15/01/2026 18:00",
        "1/15/26 6:00 PM",
        "15.01.2026 18:00:00",
        "15-Jan-2026 18:00",
        "Jan 15, 2026 6:00 pm",
        datetime(2026, 1, 15, 17, 59, 59, 999_000),
    ],
)
def test_times_as_spreadsheets_write_them(typed):
    assert market(series=demand({typed: 1})).resolve().horizon.starts == (
        datetime(2026, 1, 15, 18),
    )


def test_one_clear_date_settles_the_others():
    starts = market(series=demand({"12/01/2026": 1, "13/01/2026": 2})).resolve().horizon.starts
    assert (starts[0], len(starts)) == (datetime(2026, 1, 12), 48)


@pytest.mark.parametrize(
    ("series", "told"),
    [
        (demand({"01/02/2026 06:00": 1}), "is ambiguous"),
        (demand({"morning": 1}), "not a date and time"),
        (demand({46037.25: 1}), "count of days"),
        (demand({at("06:00"): 1, at("07:00Z"): 1}), "Some times have a zone"),
        (demand({at("02:00"): 1}) * 2, "If clocks go back"),
        (demand({at("06:00"): None}), "The value is empty"),
        (demand({at("06:00"): -1}), "must be at least 0"),
        (demand({at("06:00"): 1, "2062-01-15": 1}), "10,000 steps"),
        ([change(at("06:00"), "pipes", "AB", "length", 1, "km")], "cannot vary in time"),
        ([change(at("06:00"), "orders", "buyy", "min", 1, "kg/s")], "Did you mean 'buy'"),
        ([change(at("06:00"), "orders", "buy", "min", 1)], "min needs a unit"),
    ],
)
def test_a_bad_series_is_one_clear_problem(series, told):
    (problem,) = problems(series=series)
    assert told in str(problem)
    assert problem.file == "series"


def test_a_conflict_in_one_step_names_the_time_and_the_row_of_the_series():
    floor = change(at("07:00"), "orders", "buy", "min", 8, "kg/s")
    (problem,) = problems(series=[*demand({at("06:00"): 5}), floor])
    assert (problem.file, problem.row) == ("series", 2)
    assert problem.message.startswith("At 2026-01-15 07:00: 'buy' has its min (8 kg/s) above")


@pytest.mark.parametrize("step", ["soon", "0h", "60", -1])
def test_a_bad_step_is_refused(step):
    with pytest.raises(CaseError, match=r"^step: "):
        market().resolve(step)


@pytest.mark.parametrize("id", ["buy", "*"])
def test_a_changed_cell_holds_over_its_series(id):
    series = [change(at(time), "orders", id, "max", 5, "kg/s") for time in ("06:00", "07:00")]
    resolved = market(series=series).with_values("orders", "max", {"buy": 9}).resolve()
    assert resolved["orders"]["max"].tolist() == [[9, 5 if id == "*" else 100]] * 2


def test_an_initial_state_joins_node_pressures_and_points_in_the_pipe():
    start = {"series": demand({at("06:00"): 1}), "nodes": [{"id": "A", "p_initial [bar]": 60}]}
    points = [{"pipe": "AB", "position": x, "pressure [bar]": p} for x, p in ((1, 50), (0.5, 56))]
    (profile,) = market(**start, pipe_states=points).resolve().initial_state
    assert profile.position.tolist() == [0, 0.5, 1]
    assert profile.pressure.tolist() == [60e5, 56e5, 50e5]
    assert "lacks the pressure at an end of pipe 'AB'" in problems(**start)[0].message
    assert market(series=start["series"]).resolve().initial_state is None
