"""Ramps at the ends of the horizon, and beside an outage."""

from pathlib import Path

import pytest
from pytest import approx

import gaslmp
from tests.intraday.markets import bid, cleared, market, node, offer, outage, over_time

CASES = Path(__file__).parents[1] / "market" / "cases"


def output(result):
    return over_time(result.generators, "base", "quantity")


@pytest.mark.parametrize(
    ("overlays", "gas_welfare"), [([], 0), ([CASES / "unrelated-pipe"], 2.5)], ids=["alone", "pipe"]
)
def test_a_day_is_periodic_with_or_without_a_pipe(overlays, gas_welfare):
    result = gaslmp.clear(gaslmp.read(CASES / "ramps-without-a-pipe", overlays))
    assert output(result) == approx([20, 40, 60, 60, 40])
    assert result.welfare == approx(gas_welfare - 10_200)


def test_an_initial_quantity_frees_the_last_step():
    case = gaslmp.read(CASES / "ramps-without-a-pipe")
    result = gaslmp.clear(case.with_values("generators", "initial", {"base": 0}, "MW"))
    assert output(result) == approx([20, 40, 60, 80, 100])


@pytest.mark.parametrize(
    ("limits", "after"),
    [({}, [20, 40]), ({"min": 50}, [50, 70]), ({"min": 10}, [20, 40])],
    ids=["from zero", "to its min", "past its min"],
)
def test_a_generator_trips_at_once_and_ramps_back_whether_or_not_the_day_rolls(limits, after):
    case = gaslmp.read(CASES / "ramp-after-outage")
    for column, value in limits.items():
        case = case.with_values("generators", column, {"base": value})
    result = gaslmp.clear(case)
    assert output(result) == approx([100, 100, 0, 0, *after])
    assert result.welfare == approx(90 * (200 + sum(after)) - 60_000)
    assert output(gaslmp.roll(case, "2h")) == approx(output(result))


def test_a_unit_that_must_draw_power_starts_at_the_least_that_it_may_draw():
    case = gaslmp.read(CASES / "ramp-after-outage")
    for column, value in {"min": -100, "max": -50, "initial": -100, "price": 200}.items():
        case = case.with_values("generators", column, {"base": value})
    assert output(gaslmp.clear(case)) == approx([-100, -100, 0, 0, -50, -70])


@pytest.mark.parametrize("id", ["s", "d"])
@pytest.mark.parametrize(
    ("hours", "flows"),
    [((1, 2), [30, 0, 10, 20]), ((3, 4), [10, 20, 30, 0])],
    ids=["within the day", "over its end"],
)
def test_an_order_ramps_back_from_an_outage(id, hours, flows):
    ramps = {"ramp_up": 10, "ramp_down": 10}
    orders = [offer("s", "a", 0.1, 50), bid("d", "a", 0.5, 50)]
    case = market(
        4,
        nodes=[node("a")],
        orders=[order | ramps if order["id"] == id else order for order in orders],
        series=[row for row in outage("orders", id, *hours) if row["time"].hour < 10],
    )
    assert over_time(cleared(case).orders, id, "quantity") == approx(flows)
