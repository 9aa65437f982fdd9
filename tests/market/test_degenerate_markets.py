"""Synthetic markets with equal set points, one-way loops, huge limits and idle offers."""

import copy
import math
import pickle
from pathlib import Path

import pytest
from pytest import approx

import gaslmp
from tests.intraday.markets import arc, bid, change, cleared, market, node, offer, pipe
from tests.market.probing import (
    DAY,
    assert_ranges_are_marginal_values,
    binding,
    example,
    marginal_value,
    price_range,
    prices,
    proven,
)

CASES = Path(__file__).with_name("cases")


def stored(name):
    return gaslmp.read(CASES / name)


def named(result):
    return set(result.diagnosis[["table", "id", "limit"]].itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("name", "welfare", "known_prices"),
    [
        ("false-optimal-total-max", 434_822.23, {"c": 0.9}),
        ("false-infeasible-total-min", 2_403_456, {}),
        ("failed-unlimited-orders", 2_592_864, {}),
        ("failed-equal-setpoints", 1_036_800, {}),
        ("failed-one-way-loop", -1_726_790_400, {"a": 1000, "d": 1000}),
        ("huge-max", 25_488, {}),
    ],
)
def test_the_optimum_is_found_and_proven(name, welfare, known_prices):
    result = proven(stored(name))
    assert result.welfare == approx(welfare, rel=1e-7)
    assert {id: prices(result)[id] for id in known_prices} == approx(known_prices)


def test_the_best_modes_round_a_one_way_loop_are_found():
    # SCIP gives 386,335, of which 0.6 is gas that leaks within its tolerance.
    assert proven(stored("missed-optimum-one-way-loop")).welfare == approx(386_335, rel=2e-6)


def test_equal_set_points_give_a_range_and_not_one_price():
    case = stored("wrong-price-equal-setpoints")
    result = proven(case)
    assert result.nodes.loc[["b", "c"], "price_high"].tolist() == approx([0.4, 0.3])
    assert set(result.nodes["price_range"]) == {"exact"}
    assert gaslmp.verify(result, resolve=True)


def test_no_gas_flows_between_equal_fixed_pressures():
    result = cleared(stored("impossible-flow-audited"), effort="normal")
    assert result.welfare == approx(518_400)
    assert result.bound >= result.welfare
    assert result.limits["rent"].abs().max() < 10 * result.welfare


def test_an_intraday_market_with_a_range_of_prices_clears():
    result = cleared(stored("failed-intraday-range"), effort="normal")
    assert result.welfare == approx(-509_630_566, rel=1e-7)


def test_short_steps_clear_as_long_ones_do():
    hourly, fine = (
        cleared(stored("failed-intraday-15min"), effort="normal", step=step)
        for step in ("1h", "15min")
    )
    assert fine.welfare == approx(hourly.welfare, rel=0.01)


@pytest.mark.parametrize("most", [1e6, 1e7, 1e8, 1e9])
def test_a_huge_max_is_no_limit(most):
    result = proven(stored("huge-max").with_values("orders", "max", {"s": most}))
    assert result.welfare == approx(25_488)


def test_idle_shedding_offers_do_not_set_the_scale():
    assert cleared(stored("idle-shedding")).welfare == approx(3_489_636.91, rel=1e-7)


def test_idle_shedding_offers_change_no_intraday_price():
    plain = gaslmp.read("example:evening-peak")
    shedding = gaslmp.read("example:evening-peak", [CASES / "idle-shedding-overlay"])
    before, after = cleared(plain), cleared(shedding)
    assert after.welfare == approx(before.welfare, rel=1e-8)
    assert prices(after) == approx(prices(before), rel=1e-5)


@pytest.mark.parametrize("short", [1e-4, 1e-5])
def test_a_slight_shortage_names_both_orders(short):
    case = stored("rounded-imbalance")
    for column in ("max", "min"):
        case = case.with_values("orders", column, {"d": 1000 + short})
    result = gaslmp.clear(case)
    assert result.status == "infeasible"
    assert named(result) == {("orders", "s", "max"), ("orders", "d", "min")}
    assert result.diagnosis["shortfall"].tolist() == approx([short, short], rel=1e-4)


def test_limits_that_cross_on_a_continental_network_are_named(data):
    folder = data / "scigrid"
    result = gaslmp.clear(gaslmp.read(folder / "europe", [folder / "europe-high-p-min"]))
    assert result.status == "infeasible"
    assert {"p_min", "p_max"} <= set(result.diagnosis["limit"])


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_a_market_that_has_cleared_can_be_copied(duplicate):
    original = gaslmp.Market(example("paper-4node"))
    first = original.clear(progress=lambda _: None)
    assert prices(duplicate(original).clear()) == approx(prices(first))


def test_a_conflict_that_held_modes_cause_says_so():
    result = gaslmp.clear(stored("stop-at-night"))
    assert result.status == "infeasible"
    assert "mode" in set(result.diagnosis["limit"])


def test_welfare_that_held_modes_may_cost_gets_a_note():
    assert any("held" in note for note in gaslmp.clear(stored("closed-all-day")).notes)
    assert not gaslmp.clear(example("evening-peak"), effort="fast").notes


@pytest.mark.parametrize("withdrawal", [-1e-2, -1e-4, -1e-6])
def test_a_tiny_firm_order_does_not_hide_a_flow_that_pressures_force(withdrawal):
    case = example("forced-flow")
    result = proven(case)
    value = marginal_value(case, result.welfare, "A", withdrawal)
    assert value == approx(prices(result)["A"], rel=1e-2)


def test_a_bypass_that_is_held_may_carry_gas_both_ways():
    station = arc("k", "a", "b", ratio_max=1.2, reverse="bypass", can_bypass="yes")
    orders = [offer("sa", "a", 1, 10), bid("da", "a", 3, 0), offer("sb", "b", 1, 0)]
    orders.append(bid("db", "b", 3, 10))
    later = [
        change(1, "orders", id, "max", 10 * (id in ("da", "sb"))) for id in ["sa", "da", "sb", "db"]
    ]
    case = market(
        2, nodes=[node("a"), node("b")], compressors=[station], orders=orders, series=later
    )
    result = cleared(case, effort="normal")
    assert (result.status, result.welfare) == ("optimal", approx(2 * 10 * 2 * 3600))
    assert result.compressors["flow"].tolist() == approx([10, -10])


def test_a_withdrawal_that_lets_cheap_gas_round_a_stalled_loop_earns_its_price():
    """The one-way pipe from b holds back all gas from d, until c takes some."""
    case = market(
        nodes=[node("b"), node("c"), node("d", p_fixed=50)],
        pipes=[pipe("bc", "b", "c", flow_min=0), pipe("cd", "c", "d"), pipe("db", "d", "b")],
        orders=[
            *(offer("cheap", "d", 2, 100), bid("near", "d", 9, 10)),
            *(offer("dear", "b", 4, 100), bid("far", "b", 9, 10)),
        ],
    )
    # Equal pipes carry equal flows, so each unit costs 2 and saves 4 − 2.
    assert price_range(proven(case), "c") == approx((0, 0, 0), abs=1e-6)


def test_a_limit_that_is_met_with_nothing_pushing_on_it_ends_a_range():
    case = market(
        nodes=[node("a"), node("b")],
        pipes=[pipe("there", "a", "b", flow_min=0), pipe("back", "b", "a", flow_min=0)],
        valves=[arc("v", "a", "b", flow_max=50)],
        orders=[offer("s", "a", 2, 50), bid("d", "b", 9, 50), bid("more", "b", 5, 200)],
    )
    result = proven(case)
    assert price_range(result, "a")[::2] == approx((2, 9))
    assert_ranges_are_marginal_values(case, result, 1e-2)


def test_an_intraday_pipe_between_equal_set_points_carries_nothing():
    case = market(
        3,
        nodes=[node("a", p_fixed=50), node("b", p_fixed=50)],
        pipes=[pipe("p", "a", "b")],
        orders=[offer("s", "a", 1, 10), offer("local", "b", 2, 10), bid("d", "b", 3, 5)],
    )
    result = cleared(case, effort="normal")
    assert result.welfare == approx(5 * 3 * 3600)
    assert result.nodes.xs("b", level="id")["price"].tolist() == approx([2, 2, 2])
    assert ("pipes", "p", "one_way") in binding(result)


def test_a_station_with_no_fuel_and_no_bypass_passes_gas_uncompressed():
    station = arc("k", "a", "b", ratio_max=2, fuel_rate=6e-8, fuel_node="dry", can_bypass="no")
    case = market(
        nodes=[node("a", p_fixed=40), node("b"), node("c"), node("dry")],
        compressors=[station | {"power_coefficient": 5e5}],
        pipes=[pipe("p", "b", "c")],
        orders=[offer("s", "a", 1, 500), bid("d", "c", 3, 500)],
    )
    result = proven(case)
    assert result.compressors.loc["k", "ratio"] == 1
    assert math.isnan(prices(result)["dry"])
    assert ("compressors", "k", "no_fuel") in binding(result)


def paid_to_waste(**station):
    station |= {"ratio_max": 2, "drive": "electric", "power_coefficient": 5e5}
    return market(
        nodes=[node("a"), node("b")],
        compressors=[arc("k", "a", "b", **station)],
        regulators=[arc("r", "b", "a")],
        orders=[offer("s", "a", 1, 10), bid("d", "b", 3, 10)],
        settings={"electricity_price": -36},
    )


def test_waste_that_is_paid_for_runs_to_its_limit():
    assert proven(paid_to_waste(power_max=1e6)).welfare == approx((20 + 1e6 * 1e-8) * DAY)


def test_waste_that_nothing_limits_is_refused_with_its_remedy():
    with pytest.raises(gaslmp.CaseError, match=r"(?s)unbounded.*compressor .k.*power_max"):
        gaslmp.clear(paid_to_waste())


def test_a_storage_that_is_never_in_service_has_no_limits():
    storage = {"id": "t", "node": "a", "capacity": 100, "initial": 100, "in_service": "no"}
    case = market(
        2,
        nodes=[node("a")],
        storages=[storage],
        orders=[offer("s", "a", 1, 10), bid("d", "a", 3, 10)],
        series=[change(1, "storages", "t", "capacity", 0)],
    )
    assert cleared(case).welfare == approx(20 * 2 * 3600)
