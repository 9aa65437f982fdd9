"""Pipes over time, with answers worked out by hand."""

import math

import pytest
from pytest import approx

import gaslmp
from tests.intraday.markets import (
    BAR,
    HOUR,
    at,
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
    resistance,
)
from tests.intraday.networks import busy_day, tank

CHEAP_THEN_DEAR = hourly("orders", "supply", "price", [0.1, 0.3])
TRADERS = [offer("supply", "a", 0.1, 200), bid("demand", "b", 0.5, 60)]


def test_a_pipe_packs_cheap_gas_up_to_its_pressure_limits():
    result = cleared(tank(2, TRADERS, series=CHEAP_THEN_DEAR))
    swing = 40 * holding()
    assert over_time(result.pipes, "tank", "linepack") == approx([70 * holding(), 30 * holding()])
    assert over_time(result.pipes, "tank", "flow_from") == approx(
        [60 + swing / HOUR, 60 - swing / HOUR]
    )
    assert over_time(result.pipes, "tank", "flow_to") == approx([60, 60])
    assert over_time(result.nodes, "b", "price") == approx([0.1, 0.3])
    assert result.welfare == approx(60 * HOUR * (0.4 + 0.2) + 0.2 * swing)
    assert result.settlement.balance == approx(0.2 * swing)
    assert result.settlement.linepack_change == 0
    worth_of_a_bar = result.limits.groupby("limit")["shadow_price"].sum() * BAR
    assert worth_of_a_bar.to_dict() == approx(dict.fromkeys(["p_max", "p_min"], 0.2 * holding()))


def test_linepack_with_room_to_spare_levels_the_price():
    orders = [offer("supply", "a", 0.1, 200), bid("demand", "b", 0.5, 20)]
    result = cleared(tank(2, orders, series=CHEAP_THEN_DEAR))
    assert over_time(result.nodes, "b", "price") == approx([0.1, 0.1])
    assert over_time(result.orders, "supply", "quantity") == approx([40, 0])


def test_a_short_last_step_is_priced_per_unit_of_gas():
    orders = [offer("supply", "a", 0.1, 300), bid("demand", "b", 0.5, 150)]
    result = cleared(tank(1.5, orders, series=CHEAP_THEN_DEAR))
    swing = 40 * holding()
    assert over_time(result.nodes, "b", "price") == approx([0.1, 0.3])
    bought = [150 + swing / HOUR, 150 - swing / (HOUR / 2)]
    assert over_time(result.orders, "supply", "quantity") == approx(bought)
    assert over_time(result.orders, "demand", "payment") == approx([15 * HOUR, 45 * HOUR / 2])


@pytest.mark.parametrize(("target", "final"), [(None, 50), (40, 40), (62, 62), (0, 30)])
def test_the_day_ends_at_its_linepack_target(target, final):
    settings = {} if target is None else {"linepack_target": target * holding()}
    result = cleared(tank(2, TRADERS, initial=50, series=CHEAP_THEN_DEAR, settings=settings))
    assert over_time(result.nodes, "a", "pressure") == approx([70 * BAR, final * BAR])
    assert result.settlement.linepack_change == approx((final - 50) * holding(), abs=1e-3)
    assert result.settlement.linepack_value == approx(0.3 * (final - 50) * holding(), abs=1e-3)
    binding = result.limits.query("limit == 'linepack_target'")["shadow_price"]
    assert binding.tolist() == approx([] if target == 0 else [0.3])
    # The administrator buys 20 bar at 0.1, and sells down to the final pressure at 0.3.
    assert result.settlement.balance == approx((0.3 * (70 - final) - 0.1 * 20) * holding())
    opening_worth = 0.1 * 50 * holding()
    assert result.limits["rent"].sum() + opening_worth == approx(result.settlement.balance)


def test_pipe_states_give_the_gas_along_a_pipe():
    states = [
        {"pipe": "tank", "position": position, "pressure": pressure}
        for position, pressure in ((1 / 3, 66), (1, 40))
    ]
    orders = [bid("demand", "b", 0.5, 200)]
    case = tank(1, orders, initial=50, pipe_states=states, settings={"linepack_target": 0})
    at_points = 50, 66, math.sqrt((66**2 + 40**2) / 2), 40
    mean = (at_points[0] / 2 + at_points[1] + at_points[2] + at_points[3] / 2) / 3
    result = cleared(case)
    assert over_time(result.orders, "demand", "quantity") == approx(
        [(mean - 30) * holding() / HOUR]
    )
    assert over_time(result.nodes, "b", "price") == approx([0.5])


def test_one_segment_follows_backward_euler():
    """With both ends held, the segment's flow is Weymouth's and each end adds its half's gain."""
    case = market(
        2,
        settings={"segment_length": 30},
        nodes=[node("a", p_fixed=60), node("b", p_fixed=50)],
        pipes=[pipe("line", "a", "b")],
        orders=[offer("supply", "a", 0.1, 500), bid("demand", "b", 0.5, 500)],
        series=[change(1, "nodes", "a", "p_fixed", 66), change(1, "nodes", "b", "p_fixed", 46)],
    )
    pipes = cleared(case).pipes
    first, second = (math.sqrt((a**2 - b**2) / resistance()) for a, b in ((60, 50), (66, 46)))
    half = holding() / 2 / HOUR
    assert over_time(pipes, "line", "flow") == approx([first, second])
    assert over_time(pipes, "line", "flow_from") == approx([first - 6 * half, second + 6 * half])
    assert over_time(pipes, "line", "flow_to") == approx([first - 4 * half, second + 4 * half])


def test_a_flow_limit_far_above_any_one_order_still_holds():
    offers = [offer(f"s{number}", "a", 0.1, 10) for number in range(8)]
    bids = [bid(f"d{number}", "b", 0.5, 10) for number in range(8)]
    result = cleared(tank(2, [*offers, *bids], limits={"flow_max": 45}))
    assert over_time(result.pipes, "tank", "flow_to") == approx([45, 45])
    assert over_time(result.nodes, "b", "price") == approx([0.5, 0.5])


def test_a_flow_limit_holds_at_both_ends_and_may_vary():
    series = [*CHEAP_THEN_DEAR, change(1, "pipes", "tank", "flow_max", 45)]
    result = cleared(tank(2, TRADERS, limits={"flow_max": 80}, series=series))
    assert over_time(result.pipes, "tank", "flow_from") == approx([80, 25])
    assert over_time(result.pipes, "tank", "flow_to") == approx([60, 45])
    assert over_time(result.nodes, "a", "price") == approx([0.1, 0.3])
    assert over_time(result.nodes, "b", "price") == approx([0.3, 0.5])
    assert over_time(result.nodes, "b", "flow_congestion") == approx([0.2, 0.2])
    assert result.limits["rent"].tolist() == approx([0.2 * 80 * HOUR, 0.2 * 45 * HOUR])


def test_a_pipe_that_is_out_keeps_its_gas():
    orders = [*TRADERS, offer("standby", "b", 0.4, 100)]
    series = [*hourly("orders", "supply", "price", [0.1, 0.2, 0.3]), *outage("pipes", "tank", 1, 2)]
    result = cleared(tank(3, orders, series=series))
    assert over_time(result.pipes, "tank", "linepack") == approx(
        [70 * holding(), 70 * holding(), 30 * holding()]
    )
    assert result.pipes.loc[(at(1), "tank"), ["flow_from", "flow_to"]].tolist() == [0, 0]
    assert over_time(result.nodes, "b", "price") == approx([0.1, 0.4, 0.3])


def test_a_node_that_is_out_has_no_price_and_shuts_its_pipe():
    result = cleared(tank(3, TRADERS, series=outage("nodes", "b", 1, 2)))
    assert over_time(result.nodes, "b", "price") == approx([0.1, math.nan, 0.1], nan_ok=True)
    assert over_time(result.orders, "demand", "quantity") == approx([60, 0, 60])
    assert result.welfare == approx(2 * 60 * HOUR * 0.4)


def test_linepack_serves_demand_while_the_supply_is_out():
    result = cleared(tank(2, TRADERS, series=outage("orders", "supply", 1, 2)))
    assert over_time(result.orders, "demand", "quantity") == approx([60, 40 * holding() / HOUR])
    assert over_time(result.nodes, "a", "price") == approx([0.1, 0.5])


def test_firm_demand_beyond_the_linepack_is_curtailed_at_the_value_of_lost_load():
    orders = [offer("supply", "a", 0.1, 200), bid("demand", "b", 0.5, 60, min=60)]
    series = outage("orders", "supply", 1, 2)
    result = cleared(tank(2, orders, series=series, settings={"value_of_lost_load": 4}))
    short = 60 - 40 * holding() / HOUR
    assert over_time(result.orders, "demand", "curtailed") == approx([0, short])
    assert over_time(result.nodes, "b", "price") == approx([0.1, 4])
    assert result.welfare == approx(HOUR * (120 * 0.5 - (120 - short) * 0.1 - short * 4))


def test_without_that_value_it_is_infeasible_and_the_hour_is_named():
    orders = [offer("supply", "a", 0.1, 200), bid("demand", "b", 0.5, 60, min=60)]
    result = gaslmp.clear(tank(2, orders, series=outage("orders", "supply", 1, 2)))
    assert result.status == "infeasible"
    assert result.nodes.empty
    assert result.diagnosis[["time", "id", "limit"]][:2].to_numpy().tolist() == [
        [at(1), "supply", "in_service"],
        [at(1), "demand", "min"],
    ]
    assert result.diagnosis["shortfall"][1] == approx(60 - 40 * holding() / HOUR)


def test_a_target_beyond_the_pressure_limits_is_infeasible():
    case = tank(2, TRADERS, initial=50, settings={"linepack_target": 75 * holding()})
    result = gaslmp.clear(case)
    assert result.status == "infeasible"
    shortfall = result.diagnosis.set_index("limit").loc["linepack_target", "shortfall"]
    assert shortfall == approx(5 * holding())


@pytest.mark.parametrize("initial", [None, 55])
def test_pipes_drawn_the_other_way_give_the_same_prices(initial):
    case = busy_day(initial=initial, series=outage("pipes", "tie", 3, 5))
    case = case.with_values("nodes", "elevation", {"town": 200}, "m")
    ends = case.pipes
    turned = case.with_values("pipes", "from", ends["to"]).with_values("pipes", "to", ends["from"])
    one = cleared(case.with_values("pipes", "flow_max", {"south": 45}, "kg/s"))
    other = cleared(turned.with_values("pipes", "flow_min", {"south": -45}, "kg/s"))
    assert "flow_max" in one.limits["limit"].tolist()
    results = ["price", "energy", "compression", "pressure_congestion", "flow_congestion"]
    assert other.nodes[results].to_numpy() == approx(one.nodes[results].to_numpy(), abs=1e-7)
    assert other.pipes["flow_to"].tolist() == approx((-one.pipes["flow_from"]).tolist(), abs=1e-5)
