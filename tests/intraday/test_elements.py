"""Each element between a cheap node and a dear one, hour by hour, worked out by hand."""

import math

import pytest
from pytest import approx

from tests.intraday.markets import (
    BAR,
    EXPONENT,
    HOUR,
    SOUND_SPEED,
    arc,
    bid,
    change,
    cleared,
    holding,
    hourly,
    market,
    node,
    offer,
    outage,
    over_time,
    pipe,
)

COEFFICIENT = 4e5
ORDERS = [offer("supply", "a", 0.1, 500), bid("demand", "b", 0.9, 40), offer("local", "b", 0.4, 99)]


def between(table, figures, series, a=None, b=None, **more):
    nodes = [node("a", **a or {}), node("b", **b or {})]
    links = {table: [arc("link", "a", "b", **figures)]}
    return cleared(market(3, nodes=nodes, orders=ORDERS, series=series, **links, **more))


def work(ratio):
    return COEFFICIENT * (ratio**EXPONENT - 1)


KINDS = pytest.mark.parametrize(
    ("table", "figures"),
    [
        ("short_pipes", {}),
        ("valves", {}),
        ("regulators", {"dp_min": 3, "can_bypass": False}),
        ("resistors", {"drag": 20, "diameter": 0.4}),
        ("resistors", {"pressure_loss": 2}),
        ("compressors", {"ratio_max": 1.3}),
    ],
)


@KINDS
def test_an_outage_parts_the_prices_for_its_hours(table, figures):
    result = between(table, figures, outage(table, "link", 1, 2))
    links = getattr(result, table)
    assert over_time(links, "link", "flow") == approx([40, 0, 40])
    assert over_time(result.nodes, "b", "price") == approx([0.1, 0.4, 0.1])
    assert result.welfare == approx(40 * HOUR * (0.8 + 0.5 + 0.8))
    if "mode" in links:
        before, during, after = over_time(links, "link", "mode")
        assert before == after != during == "closed"


@KINDS
def test_a_flow_limit_earns_rent_only_while_it_binds(table, figures):
    result = between(table, figures, hourly(table, "link", "flow_max", [50, 25, 10]))
    assert over_time(getattr(result, table), "link", "flow") == approx([40, 25, 10])
    assert over_time(result.nodes, "b", "flow_congestion") == approx([0, 0.3, 0.3])
    assert result.limits["rent"].tolist() == approx([0.3 * 25 * HOUR, 0.3 * 10 * HOUR])


def test_a_drag_passes_what_each_hours_pressures_drive():
    series = hourly("nodes", "b", "p_min", [30, 68, 69.5])
    result = between("resistors", {"drag": 500, "diameter": 0.4}, series)
    area = math.pi * 0.2**2
    most = [BAR * area / SOUND_SPEED * math.sqrt((70**2 - p**2) / 500) for p in (68, 69.5)]
    assert over_time(result.resistors, "link", "flow") == approx([40, *most])
    assert over_time(result.nodes, "b", "pressure_congestion") == approx([0, 0.3, 0.3])


def test_an_electric_drive_passes_on_each_hours_tariff():
    figures = {"drive": "electric", "power_coefficient": COEFFICIENT}
    tariffs = [36, 360, 72]
    series = hourly("nodes", "a", "electricity_price", tariffs)
    result = between("compressors", figures, series, a={"p_max": 40}, b={"p_min": 60})
    cost = [tariff / 3.6e9 * work(1.5) for tariff in tariffs]
    assert over_time(result.nodes, "b", "compression") == approx(cost)
    assert over_time(result.nodes, "b", "price") == approx([0.1 + each for each in cost])
    assert result.settlement.electricity_cost == approx(40 * HOUR * sum(cost))


def test_a_gas_drive_burns_gas_at_each_hours_price():
    figures = {"fuel_rate": 1e-6, "power_coefficient": COEFFICIENT}
    prices = [0.1, 0.2, 0.15]
    series = hourly("orders", "supply", "price", prices)
    result = between("compressors", figures, series, a={"p_max": 40}, b={"p_min": 60})
    share = 1e-6 * work(1.5)
    assert over_time(result.compressors, "link", "fuel") == approx([40 * share] * 3)
    assert over_time(result.nodes, "b", "price") == approx([p * (1 + share) for p in prices])


def test_a_derated_station_is_congested_for_those_hours():
    series = hourly("compressors", "link", "power_max", [5e6, 1e6, 5e6])
    figures = {"power_coefficient": COEFFICIENT}
    result = between("compressors", figures, series, a={"p_max": 40}, b={"p_min": 60})
    assert over_time(result.compressors, "link", "flow") == approx([40, 1e6 / work(1.5), 40])
    assert over_time(result.nodes, "b", "power_congestion") == approx([0, 0.3, 0])


@pytest.mark.parametrize("ends", [("a", "b"), ("b", "a")])
def test_a_compressor_on_a_pipes_end_packs_it_above_the_suction(ends):
    """It lifts 40 bar by at most 1.5. Out of service, it leaves the pipe to run down to 30."""
    case = market(
        2,
        nodes=[node("a", p_fixed=40), node("b")],
        pipes=[pipe("line", *ends, friction=0)],
        compressors=[{"id": "boost", "node": "a", "pipe": "line", "ratio_max": 1.5}],
        orders=[offer("supply", "a", 0.1, 500), bid("demand", "b", 0.9, 80)],
        series=outage("compressors", "boost", 1, 2),
    )
    result, released = cleared(case), 30 * holding() / HOUR
    assert over_time(result.nodes, "b", "pressure") == approx([60 * BAR, 30 * BAR])
    assert over_time(result.compressors, "boost", "flow") == approx([80 + released, 0])
    assert over_time(result.compressors, "boost", "mode") == ["active", "closed"]
    assert over_time(result.nodes, "b", "price") == approx([0.1, 0.9])


def test_a_mode_is_held_over_the_horizon():
    """The flow wants to turn round, but a station cannot both compress and let gas back."""
    case = market(
        2,
        nodes=[node("a"), node("b")],
        compressors=[arc("link", "a", "b")],
        orders=[*ORDERS, bid("back", "a", 0.9, 10)],
        series=[
            change(0, "nodes", "a", "p_max", 40),
            change(0, "nodes", "b", "p_min", 60),
            change(1, "nodes", "b", "p_min", 30),
            change(1, "orders", "supply", "price", 0.6),
        ],
    )
    result = cleared(case)
    assert over_time(result.compressors, "link", "mode") == ["active", "active"]
    assert over_time(result.compressors, "link", "flow") == approx([40, 0])
    assert over_time(result.nodes, "a", "price") == approx([0.1, 0.6])
