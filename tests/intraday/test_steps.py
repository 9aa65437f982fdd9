"""Limits mean what they say at any step."""

from collections import Counter
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import gaslmp
from gaslmp.formats import write
from tests.case.building import change, market

STORED = Path(__file__).parents[1] / "result" / "format-1"
BERLIN = ZoneInfo("Europe/Berlin")
HOUR = 3600


def stored_case(name):
    """The market of a stored result of format 1."""
    return gaslmp.load(STORED / f"{name}.json").case


def at(clock):
    return f"2026-01-15 {clock}"


def prices(*times):
    return [change(str(time), "orders", "sell", "price", 0.1, "€/kg") for time in times]


def hours(case, step=None):
    return (case.resolve(step).horizon.seconds / HOUR).tolist()


def saved(case, folder):
    write(case, folder / "case")
    return folder / "case"


def test_a_level_holds_at_its_time():
    result = gaslmp.clear(stored_case("limit-averaged"), step="3h")
    assert result.storages["level"].tolist() == approx([90])
    assert result.welfare == approx(990_000)
    (warning,) = result.warnings
    assert "row 3" in warning and "changes its level_min within a step" in warning
    assert gaslmp.clear(stored_case("limit-averaged")).warnings == ()


def test_a_pressure_holds_at_its_time():
    floors = {"06:00": 30, "08:00": 60}
    series = [change(at(clock), "nodes", "B", "p_min", p, "bar") for clock, p in floors.items()]
    case = market(series=series, settings={"horizon": "3h"}, pipes=[{"id": "AB", "friction": 3}])
    result = gaslmp.clear(case, step="3h")
    assert result.nodes["pressure"].tolist() == approx([60, 80])


STATION = {"id": "x", "from": "A", "to": "B"}


@pytest.mark.parametrize(
    ("table", "id", "column", "first", "last", "unit"),
    [
        ("nodes", "A", "p_max", 80e5, 50e5, "Pa"),
        ("nodes", "A", "p_fixed", "default", 50e5, "Pa"),
        ("pipes", "AB", "p_max", "default", 50e5, "Pa"),
        ("compressors", "x", "p_in_min", 40e5, 10e5, "Pa"),
        ("compressors", "x", "p_out_max", 80e5, 50e5, "Pa"),
        ("compressors", "x", "ratio_min", 1, 1.2, None),
        ("compressors", "x", "ratio_max", 2, 1.2, None),
        ("regulators", "x", "dp_min", 0, 2e5, "Pa"),
        ("regulators", "x", "dp_max", 9e5, 2e5, "Pa"),
        ("regulators", "x", "ratio_min", 0.1, 0.5, None),
        ("regulators", "x", "ratio_max", 0.9, 0.5, None),
        ("valves", "x", "dp_max", 9e5, 2e5, "Pa"),
        ("storages", "x", "capacity", 900, 200, "kg"),
    ],
)
def test_no_limit_on_a_state_is_averaged(table, id, column, first, last, unit):
    values = {"06:00": first, "07:00": last}
    series = [change(at(clock), table, id, column, v, unit) for clock, v in values.items()]
    row = {"id": id, "node": "A"} if table == "storages" else STATION | {"id": id}
    case = market(series=series, **({table: [row]} if id == "x" else {}))
    resolved = case.resolve("2h")[table]
    assert resolved[column][:, resolved.ids == id].tolist() == [[last]]
    assert any(f"its {column} within a step" in text for text in case.warnings_at("2h"))
    assert not any("within a step" in text for text in case.warnings)


def test_a_daily_total_is_not_averaged_with_a_later_one():
    totals = {"06:00": 100, "07:00": 900}
    series = [change(at(t), "orders", "buy", "total_max", kg, "kg") for t, kg in totals.items()]
    assert market(series=series).resolve("2h")["orders"]["total_max"][0, 0] == 100
    assert "only the value at its start" in market(series=series).warnings_at("2h")[0]


def contract_by_gas_day(result, case, zone):
    """In tonnes, with each step spread over its hours, which are placed by the true clock."""
    flows = result.orders.xs("contract", level="id")["quantity"]
    starts = [start.to_pydatetime() for start in flows.index]
    starts = [start if start.tzinfo else start.replace(tzinfo=zone) for start in starts]
    ends = [*starts[1:], starts[0] + timedelta(hours=sum(hours(case)))]
    days = Counter()
    for start, end, flow in zip(starts, ends, flows, strict=True):
        for hour in range((end - start) // timedelta(hours=1)):
            wall = (start + timedelta(hours=hour)).astimezone(zone).replace(tzinfo=None)
            days[(wall - timedelta(hours=6)).date()] += flow * HOUR / 1e3
    return list(days.values())


@pytest.mark.parametrize("step", ["1h", "4h", "5h", "1d", "2d"])
@pytest.mark.parametrize(
    ("name", "zone", "tonnes"),
    [("gas-day-straddle", UTC, [60, 240]), ("clock-change", BERLIN, [240] * 4)],
)
def test_a_gas_day_keeps_to_its_total(name, zone, tonnes, step):
    case = stored_case(name)
    result = gaslmp.clear(case, step=step)
    assert contract_by_gas_day(result, case, zone) == approx(tonnes)
    assert gaslmp.verify(result)


def test_a_step_is_cut_where_a_gas_day_starts():
    assert hours(stored_case("gas-day-straddle"), "4h") == [4, 2, 2, 4, 4, 4, 4, 4, 2]
    assert hours(stored_case("clock-change"), "1d") == [24, 25, 24, 24]
    assert "none is longer than a gas day" in stored_case("clock-change").warnings_at("2d")[0]


def test_a_step_that_divides_the_day_but_for_rounding_leaves_no_sliver():
    case = market(series=prices(at("06:00")), settings={"horizon": "50h"})
    assert hours(case, 24 * HOUR / 7)[:14] == approx([24 / 7] * 14, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "step", "every", "runs"),
    [
        ("gas-day-straddle", "4h", "4h", 8),
        ("gas-day-straddle", "7h", "14h", 3),
        ("clock-change", "1d", "1d", 4),
        ("clock-change", "4h", "12h", 9),
    ],
)
def test_a_rolled_market_has_the_same_steps_and_totals(name, step, every, runs):
    case = stored_case(name)
    once, day = gaslmp.clear(case, step=step), gaslmp.roll(case, every, step=step)
    assert len(day.runs) == runs
    assert day.orders.index.equals(once.orders.index)
    assert day.welfare == approx(once.welfare, rel=1e-9)


def test_a_market_that_starts_between_minutes_rolls():
    case = market(series=prices(at("06:00:30")), settings={"horizon": "30h", "step": "6h"})
    assert len(gaslmp.roll(case, "12h", effort="fast").nodes) == 5 * 2


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(
    zone=st.sampled_from([BERLIN, ZoneInfo("America/Chicago"), ZoneInfo("Europe/London")]),
    first=st.sampled_from([(3, 6), (3, 27), (10, 23), (10, 30)]),
    hour=st.sampled_from([0, 5, 6, 12, 23]),
    opening=st.sampled_from([0, 5, 6, 9, 22]),
    interval=st.sampled_from([1, 6, 24]),
    minutes=st.sampled_from([45, 60, 100, 240, 420, 1440, 2880]),
)
def test_gas_days_follow_the_true_clock(zone, first, hour, opening, interval, minutes):
    start = datetime(2026, *first, hour, tzinfo=zone)
    times = [start + timedelta(hours=h) for h in range(0, 121, interval)]
    times = sorted({time.astimezone(UTC) for time in times})
    clock = {"horizon": "96h", "gas_day_start": f"{opening}:00"}
    case = market(series=prices(*(time.astimezone(zone) for time in times)), settings=clock)
    horizon = case.resolve(60 * minutes).horizon

    def gas_day(moment):
        return (moment.astimezone(zone).replace(tzinfo=None) - timedelta(hours=opening)).toordinal()

    for begins, seconds, day in zip(horizon.starts, horizon.seconds, horizon.day, strict=True):
        ends = begins + timedelta(seconds=seconds - 1)
        assert gas_day(begins) == gas_day(ends) == gas_day(start) + day
    assert horizon.seconds.sum() == 96 * HOUR
    assert horizon.day_share[1:-1].tolist() == [1] * (horizon.day[-1] - 1)


def test_a_gas_day_that_starts_in_the_skipped_hour_starts_when_the_clocks_change():
    winter = datetime(2026, 3, 29, tzinfo=timezone(timedelta(hours=1)))
    times = [(winter + timedelta(hours=h)).astimezone(BERLIN) for h in range(4)]
    horizon = market(series=prices(*times), settings={"gas_day_start": "02:30"}).resolve().horizon
    assert horizon.day.tolist() == [0, 0, 1, 1]


def test_an_old_result_with_other_steps_is_not_cleared_again():
    (failure,) = gaslmp.verify(STORED / "gas-day-straddle.json", resolve=True).failures
    assert "clear its case again" in str(failure)
