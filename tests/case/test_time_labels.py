"""Times as markets write them."""

from datetime import datetime

import pytest

import gaslmp
from gaslmp import Case, CaseError
from tests.case.building import market
from tests.formats.foreign_samples import warned

MAX = "orders.buy.max [kg/s]"
SIX = [datetime(2026, 1, 15, hour) for hour in (6, 7, 8)]


def day(labels, header="time", **settings):
    series = [{header: label, MAX: 10 + place} for place, label in enumerate(labels)]
    return market(series=series, settings=settings)


def steps(case):
    resolved = case.resolve()
    return list(resolved.horizon.starts), resolved["orders"]["max"][:, 0].tolist()


@pytest.mark.parametrize(
    "form",
    [
        "2026-01-15 {0:02}:00-{1:02}:00",
        "2026-01-15 {0:02}:00 – {1:02}:00",
        "15.01.2026 {0:02}:00 - 15.01.2026 {1:02}:00",
        "15/01/2026 {0}:00 to {1}:00",
    ],
)
@pytest.mark.parametrize("setting", [None, "start", "end"])
def test_a_period_says_for_itself_where_it_starts(form, setting):
    case = day([form.format(hour, hour + 1) for hour in (6, 7, 8)], time_labels=setting)
    assert steps(case) == (SIX, [10, 11, 12])


def test_a_period_without_a_date_or_minutes():
    starts, values = steps(day(["22-23", "23-24", "0-1"]))
    assert ([each.hour for each in starts], values) == ([22, 23, 0], [10, 11, 12])


def test_an_offset_west_of_greenwich_is_no_period():
    starts, _ = steps(day([f"2026-01-15 {hour:02}:00-05:00" for hour in (4, 5, 6)]))
    assert [each.isoformat()[11:] for each in starts] == [f"0{h}:00:00-05:00" for h in (4, 5, 6)]


def test_a_lone_time_that_could_be_either_says_how_it_was_read():
    assert warned(day(["2026-01-15 06:00-07:00"]), "offset from UTC", "spaces around the dash")


@pytest.mark.parametrize("way", [{"time_labels": "end"}, {"header": "Hour ending"}])
def test_times_that_end_their_steps(way, tmp_path):
    case = day([f"2026-01-15 {hour:02}:00" for hour in (7, 8, 9)], **way)
    assert steps(case) == (SIX, [10, 11, 12])
    assert steps(Case.from_dict(case.to_dict())) == steps(case)
    assert steps(gaslmp.read(case.write(tmp_path / "a.xlsx") or tmp_path / "a.xlsx")) == steps(case)


def test_quarter_hours_that_end_their_steps():
    labels = [f"2026-01-15 06:{minute}" for minute in (15, 30, 45)]
    case = day(labels, time_labels="end", **{"step [min]": 15})
    assert [each.minute for each in steps(case)[0]] == [0, 15, 30]


def test_hours_ending_as_american_markets_name_them():
    starts, values = steps(day([f"HE{hour:02}" for hour in range(1, 25)]))
    assert (starts[0].hour, len(starts), values[-1]) == (0, 24, 33)


def test_a_day_from_one_to_midnight_is_asked_about_until_the_setting_answers():
    labels = [f"2026-01-15 {hour:02}:00" for hour in range(1, 24)] + ["2026-01-16 00:00"]
    assert warned(day(labels), "as hours ending do", "time_labels")
    assert steps(day(labels))[0][0].hour == 1
    for setting, first in (("start", 1), ("end", 0)):
        case = day(labels, time_labels=setting)
        assert (case.warnings, steps(case)[0][0].hour) == ((), first)


@pytest.mark.parametrize("hours", [(7, 8, 9), ("06:00", "07:00", "08:00")])
def test_a_date_and_an_hour_in_two_columns(hours):
    series = [
        {"Delivery date": "15/01/2026", "Hour": hour, MAX: 10 + place}
        for place, hour in enumerate(hours)
    ]
    assert steps(market(series=series)) == (SIX, [10, 11, 12])


def test_a_gas_days_date_with_hours_past_midnight_is_refused():
    series = [{"Gas day": "2026-01-15", "Hour": hour, MAX: 10} for hour in ("23:00", "00:00")]
    with pytest.raises(CaseError, match="start again within one date"):
        market(series=series)


def test_seconds_that_are_meant_are_kept():
    case = day(["2026-01-15 06:00:00", "2026-01-15 06:00:30"], **{"step [s]": 30})
    assert [each.second for each in steps(case)[0]] == [0, 30]
