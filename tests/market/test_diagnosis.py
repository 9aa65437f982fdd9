"""Markets that cannot be cleared, and firm demand that may be curtailed."""

import math

import pytest
from pytest import approx

import gaslmp
from tests.intraday.markets import BAR, arc, bid, cleared, market, node, offer, pipe, resistance
from tests.market.probing import DAY, example, prices, proven, quantities, relaxed

CAPACITY = math.sqrt((70**2 - 30**2) / resistance())


def _diagnosis(case, **options):
    result = gaslmp.clear(case, **options)
    assert result.status == "infeasible" and result.welfare is None and result.nodes.empty
    return result.diagnosis


def _shortfalls(case):
    return _diagnosis(case, units="si").set_index(["table", "id", "limit"])["shortfall"].to_dict()


def _firm(id, place, amount):
    return bid(id, place, 4, amount, min=amount)


@pytest.mark.parametrize("effort", ["fast", "normal", "prove"])
def test_the_example_names_the_order_and_the_pressures(effort):
    conflicts = _diagnosis(example("infeasible"), effort=effort).set_index("id")
    assert conflicts["limit"].to_dict() == {"b": "min", "A": "p_max", "B": "p_min"}
    assert conflicts.loc["b", ["shortfall", "unit"]].tolist() == [approx(119.6, abs=0.05), "mmscfd"]
    assert math.isnan(conflicts.loc["B", "shortfall"]), "not even a vacuum at B is enough"


@pytest.mark.parametrize(("demand", "count"), [(700, 2), (590, 3)])
def test_a_shortfall_is_just_enough(demand, count):
    case = example("infeasible").with_values("orders", "min", {"b": demand})
    conflicts = _diagnosis(case).dropna(subset="shortfall")
    assert len(conflicts) == count
    for conflict in conflicts.itertuples():
        proven(relaxed(case, conflict, conflict.shortfall))
        _diagnosis(relaxed(case, conflict, 0.99 * conflict.shortfall))


def test_two_separate_conflicts_are_both_named():
    case = market(
        nodes=[node(id) for id in "ABCD"],
        pipes=[pipe("AB", "A", "B"), pipe("AC", "A", "C", flow_max=10), pipe("AD", "A", "D")],
        orders=[
            offer("s", "A", 1, 999),
            _firm("b", "B", 250),
            _firm("c", "C", 14),
            _firm("d", "D", 5),
        ],
    )
    found = _shortfalls(case)
    assert found["orders", "b", "min"] == approx(250 - CAPACITY)
    assert found["orders", "c", "min"] == found["pipes", "AC", "flow_max"] == approx(4)
    assert not {id for _, id, _ in found} & {"d", "D", "AD", "s"}
    conflicts = _diagnosis(case).groupby("conflict")["id"].agg(sorted)
    assert conflicts.to_dict() == {1: ["A", "B", "b"], 2: ["AC", "c"]}


def test_firm_demand_above_all_offers():
    orders = [offer("s", "A", 1, 10), offer("t", "B", 2, 5), _firm("d", "B", 18)]
    case = market(nodes=[node("A"), node("B")], pipes=[pipe("P", "A", "B")], orders=orders)
    limits = [("orders", "d", "min"), ("orders", "s", "max"), ("orders", "t", "max")]
    assert _shortfalls(case) == approx(dict.fromkeys(limits, 3))


def test_firm_supply_that_nobody_takes():
    orders = [offer("s", "A", 1, 10, min=10), bid("d", "A", 2, 6)]
    found = _shortfalls(market(nodes=[node("A")], orders=orders))
    assert found == approx({("orders", "s", "min"): 4, ("orders", "d", "max"): 4})


def test_firm_demand_behind_a_blocked_station():
    case = market(
        nodes=[node("A"), node("B")],
        compressors=[arc("C", "B", "A", reverse="blocked")],
        orders=[offer("s", "A", 1, 99), _firm("d", "B", 18)],
    )
    found = _shortfalls(case)
    assert found["orders", "d", "min"] == approx(18)
    assert ("compressors", "C", "one_way") in found


def test_pressure_limits_that_cannot_meet():
    case = market(
        nodes=[node("A", p_max=40), node("B", p_min=45)],
        short_pipes=[arc("S", "A", "B")],
        orders=[offer("s", "A", 1, 99), bid("d", "B", 4, 18)],
    )
    limits = [("nodes", "A", "p_max"), ("nodes", "B", "p_min")]
    assert _shortfalls(case) == approx(dict.fromkeys(limits, 5 * BAR))


def test_case_30_clears_once_its_firm_orders_are_eased(data):
    case = gaslmp.read(data / "matgas/case-30.m")
    firm = _diagnosis(case).query("table == 'orders' and limit == 'min'")
    assert len(firm)
    for conflict in firm.itertuples():
        case = relaxed(case, conflict, conflict.value)
    assert gaslmp.clear(case, effort="fast").welfare is not None


def test_firm_demand_that_is_cut_off_and_may_be_curtailed_is_no_conflict():
    case = example("cold-evening").with_values("nodes", "in_service", {"market_town": False})
    orders = cleared(case).orders.xs("city_homes", level="id")
    assert orders["quantity"].max() == 0 and orders["curtailed"].min() > 0


@pytest.mark.parametrize(
    ("backup", "price", "curtailed"), [(60, 50, 250 - CAPACITY), (40, 40, 0)], ids=["dear", "cheap"]
)
def test_firm_demand_is_curtailed_at_the_value_of_lost_load(backup, price, curtailed):
    case = market(
        settings={"value_of_lost_load": 50},
        nodes=[node("A"), node("B")],
        pipes=[pipe("P", "A", "B")],
        orders=[offer("s", "A", 1, 999), offer("backup", "B", backup, 999), _firm("d", "B", 250)],
    )
    result = proven(case)
    assert prices(result) == approx({"A": 1, "B": price})
    assert result.orders.loc["d", "curtailed"] == approx(curtailed)
    assert quantities(result)["d"] == approx(250 - curtailed)
    assert result.orders.loc["d", "payment"] == approx(price * (250 - curtailed) * DAY)
    assert result.welfare == approx((4 * 250 - CAPACITY - price * (250 - CAPACITY)) * DAY)
