"""What is published when prices or dispatches are not unique."""

import math

import pytest
from pytest import approx

from tests.intraday.markets import (
    BAR,
    EXPONENT,
    arc,
    bid,
    market,
    node,
    offer,
    pipe,
    resistance,
)
from tests.market.probing import (
    assert_ranges_are_marginal_values,
    price_range,
    prices,
    proven,
    quantities,
)


def _pair(*orders, nodes=None, pipes=None, **tables):
    pipes = [pipe("AB", "A", "B")] if pipes is None else pipes
    return market(nodes=nodes or [node("A"), node("B")], pipes=pipes, orders=orders, **tables)


@pytest.mark.parametrize(
    ("orders", "expected"),
    [
        ([offer("s", "A", 1, 10), bid("d", "B", 4, 10)], (1, 2.5, 4)),
        ([offer("s", "A", 1, 10), offer("t", "A", 2, 10), bid("d", "B", 4, 10)], (1, 1.5, 2)),
        ([offer("s", "A", 5, 10), bid("d", "B", 4, 10)], (4, 4.5, 5)),
        ([offer("s", "A", 1, 10), bid("d", "B", 4, 10, min=10)], (1, 1, math.inf)),
        ([offer("s", "A", 1, 10, min=10), bid("d", "B", 4, 10)], (-math.inf, 4, 4)),
    ],
)
def test_the_price_is_the_middle_of_its_range_or_its_finite_end(orders, expected):
    case = _pair(*orders)
    result = proven(case)
    assert price_range(result, "A") == price_range(result, "B") == approx(expected)
    assert_ranges_are_marginal_values(case, result)


def test_a_limit_that_is_just_reached_gives_a_range_only_behind_it():
    orders = offer("s", "A", 1, 99), bid("d", "B", 4, 10)
    result = proven(_pair(*orders, pipes=[pipe("AB", "A", "B", flow_max=10)]))
    assert price_range(result, "A") == approx((1, 1, 1))
    assert price_range(result, "B") == approx((1, 2.5, 4))


def test_tied_orders_share_what_lies_between_their_min_and_max():
    bids = bid("x", "A", 4, 30, min=10), bid("y", "B", 4, 60), bid("z", "B", 4, 25, min=5)
    result = proven(_pair(offer("s", "A", 1, 40), *bids))
    assert quantities(result) == approx({"s": 40, "x": 15, "y": 15, "z": 10})
    result = proven(_pair(offer("s", "A", 1, 90), offer("t", "B", 1, 30), bid("d", "B", 4, 40)))
    assert quantities(result) == approx({"s": 30, "t": 10, "d": 40})


def test_in_a_tie_an_order_without_a_max_is_as_large_as_all_the_others():
    result = proven(_pair(offer("s", "A", 1, None), offer("t", "A", 1, 10), bid("d", "B", 4, 20)))
    assert quantities(result) == approx({"s": 15, "t": 5, "d": 20})


def test_a_range_with_no_finite_end_publishes_the_orders_median_price():
    orders = offer("s", "A", 1, 9, min=9), bid("d", "B", 2, 4, min=4), bid("e", "B", 9, 5, min=5)
    assert price_range(proven(_pair(*orders)), "B") == approx((-math.inf, 2, math.inf))


def test_tied_orders_share_as_far_as_the_pipe_allows():
    orders = offer("s", "A", 1, 300), bid("near", "A", 4, 400), bid("far", "B", 4, 400)
    most = math.sqrt((70**2 - 30**2) / resistance(length=90))
    result = proven(_pair(*orders, pipes=[pipe("AB", "A", "B", length=90)]))
    assert most < 150 and quantities(result) == approx({"s": 300, "near": 300 - most, "far": most})
    assert prices(result) == approx({"A": 4, "B": 4}) and result.limits.empty


def test_a_bid_and_an_offer_at_one_price_trade():
    result = proven(_pair(offer("s", "A", 2, 30), bid("d", "B", 2, 20)))
    assert quantities(result) == approx({"s": 20, "d": 20}) and result.welfare == approx(
        0, abs=1e-6
    )


@pytest.mark.parametrize("demand", [20, 60])
def test_free_compression_is_the_least_that_serves(demand):
    case = _pair(
        offer("s", "A", 1, 99),
        bid("d", "B", 4, demand),
        nodes=[node("A", p_max=50), node("B", p_min=45)],
        compressors=[{"id": "C", "node": "A", "pipe": "AB"}],
    )
    needed = math.sqrt(45**2 + resistance() * demand**2)
    assert (needed > 50) == (demand == 60)
    assert proven(case).compressors.loc["C", "ratio"] == approx(max(needed / 50, 1))


@pytest.mark.parametrize("end", ["B", "spur"])
def test_a_valve_that_need_not_be_closed_is_open(end):
    case = _pair(
        offer("s", "A", 1, 99),
        bid("d", "B", 4, 20),
        nodes=[node("A"), node("B"), node("spur")],
        valves=[arc("V", "A", end)],
    )
    result = proven(case)
    assert result.valves.loc["V", "mode"] == "open" and prices(result)[end] == approx(1)


@pytest.mark.parametrize("can_close", ["no", "yes"])
@pytest.mark.parametrize(("floor", "least_ratio"), [(30, 1), (60, 1.2)])
def test_an_idle_paid_compressor_prices_the_node_behind_it_at_its_least_ratio(
    floor, least_ratio, can_close
):
    station = arc("C", "A", "B", power_coefficient=4e5, fuel_rate=1e-7, can_close=can_close)
    case = _pair(
        offer("s", "A", 1, 99),
        bid("d", "A", 4, 20),
        nodes=[node("A", p_max=50), node("B", p_min=floor)],
        pipes=[],
        compressors=[station],
    )
    result = proven(case)
    cost = 1 + 4e5 * 1e-7 * (least_ratio**EXPONENT - 1)
    assert result.nodes.loc["B", ["price", "price_high"]].tolist() == approx([cost, cost])
    assert_ranges_are_marginal_values(case, result)


STALLED = {
    "beside a full short pipe": ({"short_pipes": [arc("S", "A", "B", flow_max=10)]}, 10),
    "between equal fixed pressures": ({"nodes": [node(id, p_fixed=50) for id in "AB"]}, 0),
    "between limits that meet": ({"nodes": [node("A", p_max=50), node("B", p_min=50)]}, 0),
}


@pytest.mark.parametrize("ends", ["AB", "BA"])
@pytest.mark.parametrize("local_offer", [[], [offer("t", "B", 5, 30)], [offer("t", "B", 3, 99)]])
@pytest.mark.parametrize("name", STALLED)
def test_a_pipe_whose_pressures_cannot_differ_carries_nothing(name, local_offer, ends):
    tables, passed = STALLED[name]
    orders = offer("s", "A", 1, 99), bid("a", "A", 2, 5), bid("d", "B", 4, 30), *local_offer
    case = _pair(*orders, pipes=[pipe("P", *ends)], **tables)
    result = proven(case)
    assert result.pipes.loc["P", "flow"] == approx(0, abs=1e-6)
    assert result.pipes.loc["P", "pressure_from"] == approx(result.pipes.loc["P", "pressure_to"])
    assert quantities(result)["s"] == approx(5 + passed) and prices(result)["A"] == approx(1)
    assert result.nodes.loc["A", "pressure"] >= 50 * BAR
    assert_ranges_are_marginal_values(case, result)
