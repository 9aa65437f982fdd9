"""A daily quantity times a named profile."""

import pytest
from pytest import approx

import gaslmp
from gaslmp import Case, CaseError
from tests.case.building import change, market, problems

SHAPE = [
    {"profile": "homes", "time": time, "factor": factor}
    for time, factor in (("06:00", 3), ("12:00", 1), ("00:00", 3))
]
ORDER = {"id": "buy", "profile": "homes", "max [kg/s]": 40}
DAY = [60] * 6 + [20] * 12 + [60] * 6


def most(case):
    return case.resolve()["orders"]["max"][:, 0].tolist()


def test_a_profile_spreads_the_days_quantity_over_its_hours(tmp_path):
    daily = {"id": "buy", "profile": "homes", "max [kg/s]": None, "max [t/d]": 40 * 86.4}
    case = market(profiles=SHAPE, orders=[daily])
    assert case.resolve().horizon.starts[0].hour == 6
    assert most(case) == approx(DAY)
    result = gaslmp.clear(case, units="si", effort="fast")
    assert result.orders.xs("buy", level="id")["quantity"].tolist() == approx(DAY)
    result.write(tmp_path / "r.json")
    assert gaslmp.verify(tmp_path / "r.json").passed


def test_profiles_may_be_columns_beside_the_hours():
    wide = [{"Hour": row["time"], "homes": row["factor"], "flat": 7} for row in SHAPE]
    case = market(profiles=wide, orders=[ORDER, {"id": "sell", "profile": "flat"}])
    assert most(case) == approx(DAY)
    assert case.resolve()["orders"]["max"][:, 1] == approx(100)
    assert most(Case.from_dict(case.to_dict())) == approx(DAY)


def test_a_series_gives_each_day_its_quantity():
    days = [
        change(f"2026-01-{15 + k} 06:00", "orders", "buy", "max", 40 * (k + 1), "kg/s")
        for k in (0, 1)
    ]
    case = market(profiles=SHAPE, orders=[ORDER], series=days)
    assert most(case) == approx(DAY + [2 * each for each in DAY])


def test_a_change_of_the_days_quantity_keeps_the_shape():
    case = market(profiles=SHAPE, orders=[ORDER]).with_values("orders", "max", {"buy": "+50%"})
    assert most(case) == approx([1.5 * each for each in DAY])


def test_a_rolling_horizon_follows_the_profile():
    case = market(profiles=SHAPE, orders=[ORDER], settings={"step [h]": 3})
    rolled = gaslmp.roll(case, every="12h", units="si", effort="fast")
    assert rolled.orders.xs("buy", level="id")["quantity"].tolist() == approx(DAY[::3])


def test_the_remedy_for_a_profiled_order_clears():
    case = market(profiles=SHAPE, orders=[ORDER | {"min [kg/s]": 200, "max [kg/s]": 200}])
    result = gaslmp.clear(case.with_values("settings", "step", "6 h"))
    assert result.status == "infeasible"
    assert gaslmp.clear(result.remedied_case()).welfare is not None


@pytest.mark.parametrize(
    ("profiles", "told"),
    [
        ([row | {"profile": "home"} for row in SHAPE], "Did you mean 'home'"),
        ([row | {"factor": 0} for row in SHAPE], "has no flow"),
        ([*SHAPE, SHAPE[0] | {"time": "teatime"}], "not a time of day"),
        ([*SHAPE, {"profile": "homes", "time": "18:00"}], "factor"),
        ([SHAPE[0] | {"time": f"2026-01-{day} 06:00"} for day in (15, 16)], "longer than a day"),
    ],
)
def test_a_profile_that_is_unclear(profiles, told):
    assert told in str(problems(profiles=profiles, orders=[ORDER])[0])


def test_a_horizon_too_long_for_its_profiles_is_refused():
    minutes = [SHAPE[0] | {"time": f"{k // 60}:{k % 60:02}"} for k in range(1440)]
    with pytest.raises(CaseError, match="more than 2,000,000 values"):
        market(profiles=minutes, orders=[ORDER], settings={"horizon [d]": 3000}).resolve()
