"""Networks and markets at the edges of what a solver expects."""

import math

import numpy as np
import pytest
from pytest import approx

import gaslmp
from benchmarks import cases
from gaslmp import Case
from tests.intraday.markets import (
    EXPONENT,
    arc,
    bid,
    cleared,
    market,
    node,
    offer,
    pipe,
    resistance,
)
from tests.market.probing import DAY, assert_invariants, price_range, prices, proven, quantities

CAPACITY = math.sqrt((70**2 - 30**2) / resistance())
TRADE = [offer("s", "A", 1, 500), bid("d", "B", 4, 20)]


def _cleared(names="AB", *, orders=TRADE, **tables):
    tables = {"nodes": [node(id) for id in names], "pipes": [pipe("AB", "A", "B")]} | tables
    return proven(market(orders=orders, **tables))


def test_islands_have_their_own_prices_and_references():
    orders = [*TRADE, offer("t", "C", 2, 10), bid("e", "D", 7, 30), bid("lost", "E", 9, 5)]
    result = _cleared("ABCDE", pipes=[pipe("AB", "A", "B"), pipe("CD", "C", "D")], orders=orders)
    assert prices(result) == approx({"A": 1, "B": 1, "C": 7, "D": 7, "E": math.nan}, nan_ok=True)
    assert result.nodes["reference"].tolist() == ["A", "A", "C", "C", ""]
    assert result.welfare == approx((20 * 3 + 10 * 5) * DAY)


def test_what_stands_on_a_node_out_of_service_is_out_too():
    result = _cleared(
        nodes=[node("A"), node("B"), node("off", in_service="no")],
        pipes=[pipe("AB", "A", "B"), pipe("spur", "off", "B")],
        compressors=[arc("C", "A", "off")],
        orders=[*TRADE, offer("cheap", "off", 0.1, 99, min=50)],
    )
    assert quantities(result) == approx({"s": 20, "d": 20, "cheap": 0})
    assert prices(result) == approx({"A": 1, "B": 1, "off": math.nan}, nan_ok=True)
    assert result.pipes.loc["spur", "flow"] == result.compressors.loc["C", "flow"] == 0


def test_a_pipe_of_no_length_takes_all_the_flow():
    result = _cleared(pipes=[pipe("long", "A", "B"), pipe("none", "A", "B", length=0)])
    assert result.pipes["flow"].tolist() == approx([0, 20], abs=1e-6)
    assert prices(result) == approx({"A": 1, "B": 1})


def test_a_bridge_and_a_dead_end_with_no_flow_are_priced():
    ends = ["AC", "AD", "CB", "DB", "CD", "CE"]
    orders = [offer("s", "A", 1, 999), bid("d", "B", 4, 999)]
    result = _cleared("ABCDE", pipes=[pipe(id, *id) for id in ends], orders=orders)
    assert result.pipes.loc[["CD", "CE"], "flow"].tolist() == approx([0, 0], abs=1e-6)
    assert quantities(result)["d"] == approx(math.sqrt(2) * CAPACITY)
    assert prices(result) == approx({"A": 1, "B": 4, "C": 2.5, "D": 2.5, "E": 2.5})


def test_a_single_node():
    orders = [offer("s", "A", 1, 10), offer("t", "A", 2, 10), bid("d", "A", 4, 15)]
    result = _cleared("A", pipes=[], orders=orders)
    assert price_range(result, "A") == approx((2, 2, 2)) and result.welfare == approx(40 * DAY)


def test_only_bids():
    result = _cleared(orders=[bid("d", "B", 4, 20)])
    assert result.welfare == 0 and result.nodes["price"].isna().all()


def test_only_offers():
    result = _cleared(orders=[offer("s", "A", 1, 20), offer("t", "B", 2, 20)])
    assert result.welfare == 0 and price_range(result, "B") == approx((-math.inf, 1, 1))


def test_parallel_compressors_load_the_cheaper_first():
    lift = 1.5**EXPONENT - 1
    stations = [
        arc(id, "A", "B", power_coefficient=4e5, fuel_rate=rate, power_max=15 * 4e5 * lift)
        for id, rate in (("dear", 2e-7), ("cheap", 1e-7))
    ]
    nodes = [node("A", p_max=40), node("B", p_min=60)]
    result = _cleared(nodes=nodes, pipes=[], compressors=stations)
    assert result.compressors["flow"].tolist() == approx([5, 15])
    assert prices(result)["B"] == approx(1 + 2e-7 * 4e5 * lift)


@pytest.mark.parametrize("table", ["short_pipes", "valves", "compressors", "regulators"])
def test_like_elements_in_parallel_share_the_flow(table):
    result = _cleared(pipes=[], **{table: [arc("one", "A", "B"), arc("two", "A", "B")]})
    assert getattr(result, table)["flow"].tolist() == approx([10, 10])
    assert prices(result) == approx({"A": 1, "B": 1})


def test_no_gas_circles_in_a_ring_of_short_pipes():
    result = _cleared("ABC", pipes=[], short_pipes=[arc(id, *id) for id in ("AB", "BC", "CA")])
    assert result.short_pipes["flow"].tolist() == approx([40 / 3, -20 / 3, -20 / 3])


@pytest.mark.parametrize(("demand", "price"), [(20, 1), (2000, 4)])
def test_pressures_with_no_stated_limit_run_from_1_kpa_to_300_bar(demand, price):
    orders = [offer("s", "A", 1, 5000), bid("d", "B", 4, demand)]
    result = _cleared(nodes=[{"id": "A"}, {"id": "B"}], orders=orders)
    assert quantities(result)["d"] == approx(min(demand, 300 / math.sqrt(resistance())))
    assert prices(result) == approx({"A": 1, "B": price})


@pytest.mark.parametrize(
    ("supply", "demand", "traded", "expected"),
    [(None, None, CAPACITY, [1, 4]), (None, 20, 20, [1, 1]), (20, None, 20, [4, 4])],
)
def test_orders_without_a_max(supply, demand, traded, expected):
    result = _cleared(orders=[offer("s", "A", 1, supply), bid("d", "B", 4, demand)])
    assert result.orders["quantity"].tolist() == approx([traded, traded])
    assert result.nodes["price"].tolist() == approx(expected)


@pytest.mark.parametrize("end", ["A", "B"])
def test_a_trade_that_nothing_limits_is_refused(end):
    orders = [offer("s", "A", 1, None), bid("d", end, 4, None)]
    case = market(nodes=[node("A"), node("B")], short_pipes=[arc("S", "A", "B")], orders=orders)
    with pytest.raises(gaslmp.CaseError, match="unbounded"):
        gaslmp.clear(case)


@pytest.mark.parametrize(("cost", "worth"), [(-3, 2), (-3, -1), (0, 1), (-1, 0), (1e-3, 1e3)])
@pytest.mark.parametrize("demand", [20, 999])
def test_prices_of_any_sign_and_size(cost, worth, demand):
    result = _cleared(orders=[offer("s", "A", cost, 500), bid("d", "B", worth, demand)])
    assert prices(result) == approx({"A": cost, "B": worth if demand > CAPACITY else cost})
    assert result.welfare == approx((worth - cost) * min(demand, CAPACITY) * DAY)


def test_a_huge_bid_does_not_blur_two_close_offers():
    orders = [offer("s", "A", 1, 15), offer("t", "A", 1.001, 15), bid("d", "B", 1e6, 20)]
    result = _cleared(orders=orders)
    assert quantities(result) == approx({"s": 15, "t": 5, "d": 20})
    assert prices(result) == approx({"A": 1.001, "B": 1.001})


def test_a_flow_a_millionth_of_another_sets_its_own_price():
    trunk, thread = pipe("AB", "A", "B"), pipe("AC", "A", "C", diameter=0.002)
    orders = [offer("s", "A", 1, 500), bid("d", "B", 4, 500), bid("tiny", "C", 9, 1e-3)]
    result = _cleared("ABC", pipes=[trunk, thread], orders=orders)
    assert result.pipes["flow"].tolist() == approx([CAPACITY, CAPACITY * 0.004**2.5], rel=1e-5)
    assert prices(result) == approx({"A": 1, "B": 4, "C": 9})


def test_an_order_a_millionth_of_another_can_be_marginal():
    orders = [offer("s", "A", 1, 100), bid("d", "B", 4, 100 - 5e-5), bid("tiny", "B", 2, 1e-4)]
    result = _cleared(orders=orders)
    assert quantities(result)["tiny"] == approx(5e-5, rel=1e-5)
    assert price_range(result, "B") == approx((2, 2, 2))


@pytest.mark.parametrize("name", ["11", "Integration"])
@pytest.mark.parametrize("seed", range(3))
def test_small_gaslib_networks_with_synthetic_prices(data, name, seed):
    network = data / f"gaslib/GasLib-{name}.zip"
    case, random = gaslmp.read(network, [network]), np.random.default_rng(seed)
    orders = [
        {"id": id, "price [€/kg]": random.uniform(0.1, 0.3) + 0.3 * (side == "bid")}
        | {"min [kg/s]": 0.0}
        for id, side in case.orders["side"].items()
    ]
    case = case.overlay(Case.from_frames(orders=orders))
    fast, best = cleared(case), proven(case)
    assert_invariants(fast)
    assert 0 < fast.welfare <= best.welfare * (1 + 1e-6)


@pytest.mark.usefixtures("data")
def test_gaslib_582_with_a_synthetic_market():
    result = cleared(cases.national(582))
    assert_invariants(result)
    assert result.welfare > 0 and len(result.limits)
    assert result.orders.query("quantity > 1e-6")["price"].notna().all()


@pytest.mark.parametrize("flow", [1e-3, 1e-4, 1e-5])
def test_a_trickle_is_compressed_no_more_than_it_must_be(flow):
    result = _cleared(
        nodes=[node("A", p_max=50), node("B", p_min=60)],
        pipes=[],
        compressors=[arc("C", "A", "B", power_coefficient=4e5, fuel_rate=1e-7)],
        orders=[offer("s", "A", 1, 99), bid("d", "A", 4, 20), bid("trickle", "B", 4, flow)],
    )
    assert prices(result)["B"] == approx(1 + 4e5 * 1e-7 * (1.2**EXPONENT - 1))


@pytest.mark.parametrize(
    ("figures", "column", "value"),
    [
        ({"flow_min": 900}, "flow", 900),
        # Any flow from 954 kg/s up burns that power, at a ratio to match.
        ({"drive": "electric", "power_max": 9e7}, "power", 9e7),
    ],
    ids=["least flow", "paid to run"],
)
def test_a_station_may_recycle_far_more_than_is_traded(figures, column, value):
    result = _cleared(
        settings={"electricity_price": -50},
        pipes=[],
        compressors=[arc("C", "A", "B", power_coefficient=4e5, **figures)],
        regulators=[arc("recycle", "B", "A")],
        orders=[offer("s", "A", 1, 9), bid("d", "B", 4, 2)],
    )
    assert result.compressors.loc["C", column] == approx(value)


def test_a_station_that_no_fuel_can_reach_does_not_compress():
    station = {"id": "C", "node": "A", "pipe": "AB", "fuel_rate": 6e-8, "fuel_node": "dry"}
    result = _cleared(
        nodes=[node("A", p_max=50), node("B"), node("dry")],
        compressors=[station],
        orders=[offer("s", "A", 1, 500), bid("d", "B", 4, 500)],
    )
    assert quantities(result)["d"] == approx(math.sqrt((50**2 - 30**2) / resistance()))
    assert prices(result) == approx({"A": 1, "B": 4, "dry": math.nan}, nan_ok=True)


def test_a_one_way_pipe_holds_back_the_pipe_beside_it():
    result = _cleared(
        pipes=[pipe("AB", "A", "B"), pipe("BA", "B", "A", flow_min=0)],
        orders=[*TRADE, bid("a", "A", 2, 5), offer("t", "B", 3, 99)],
    )
    assert result.pipes["flow"].tolist() == approx([0, 0], abs=1e-6)
    assert prices(result) == approx({"A": 1, "B": 3})
