"""A bid's least pressure holds only while it takes gas."""

from itertools import product
from random import Random

import pytest
from pytest import approx

import gaslmp
from tests.case.building import change, market

NARROW = {"id": "AB", "diameter [m]": 0.4}
PLANT = {"id": "plant", "node": "B", "side": "bid", "max [kg/s]": 5, "p_min [bar]": 65}


def town(price, plant=(), **more):
    orders = [PLANT | {"price [€/kg]": price} | dict(plant)]
    return market(pipes=[NARROW], orders=orders, **more)


def cleared(case):
    result = gaslmp.clear(case, units="si")
    assert result.welfare is not None, result.audit
    return result


def test_a_bid_that_is_worth_its_pressure_holds_its_node_up():
    result = cleared(town(9))
    assert result.orders.loc["plant", "quantity"] == approx(5)
    assert result.nodes.loc["B", "pressure"] == approx(65e5)
    assert ["orders", "plant", "p_min"] in result.limits[["table", "id", "limit"]].values.tolist()


def test_a_bid_that_is_not_goes_without_and_costs_the_others_nothing():
    result, without = cleared(town(0.5)), cleared(market(pipes=[NARROW]))
    assert (result.status, result.orders.loc["plant", "quantity"]) == ("optimal", 0)
    assert result.welfare == approx(without.welfare)
    assert result.nodes["price"].tolist() == approx(without.nodes["price"].tolist())
    assert "p_min" in result.explain("B")


@pytest.mark.parametrize("seed", range(12))
def test_the_best_set_of_bids_is_served(seed):
    random = Random(seed)
    bids = [
        {"id": f"bid{k}", "node": random.choice("AB"), "side": "bid"}
        | {"price [€/kg]": random.uniform(0.2, 3), "max [kg/s]": random.uniform(2, 20)}
        for k in range(3)
    ]
    least = [random.uniform(35, 69) for _ in bids]

    def welfare(served):
        floors = {"A": 40, "B": 30}
        for bid, floor, takes in zip(bids, least, served, strict=True):
            floors[bid["node"]] = max(floors[bid["node"]], floor * takes)
        nodes = [{"id": id, "p_min [bar]": floor} for id, floor in floors.items()]
        orders = [bid for bid, takes in zip(bids, served, strict=True) if takes]
        return cleared(market(pipes=[NARROW], nodes=nodes, orders=orders)).welfare

    asking = [bid | {"p_min [bar]": floor} for bid, floor in zip(bids, least, strict=True)]
    result = cleared(market(pipes=[NARROW], orders=asking))
    assert result.status == "optimal"
    assert result.welfare == approx(max(map(welfare, product((0, 1), repeat=3))))


def test_a_firm_bid_that_cannot_have_its_pressure_is_named_or_curtailed():
    firm = {"min [kg/s]": 5, "p_min [bar]": 69}
    demand = {"id": "buy", "min [kg/s]": 45}
    case = market(pipes=[NARROW], orders=[PLANT | {"price [€/kg]": 1} | firm, demand])
    result = gaslmp.clear(case)
    assert result.status == "infeasible"
    assert ["plant", "p_min"] in result.diagnosis[["id", "limit"]].values.tolist()
    assert gaslmp.clear(result.remedied_case()).welfare is not None
    shed = cleared(case.with_values("settings", "value_of_lost_load", "10 €/kg")).orders
    assert shed["curtailed"][["plant", "buy"]].tolist() == approx([5, 0], abs=1e-6)


@pytest.mark.parametrize("substep", [None, 120])
def test_by_the_hour_it_holds_in_the_steps_in_which_gas_is_taken(substep, tmp_path):
    series = [
        change(f"2026-01-15 {hour:02}:00", "orders", "plant", "price", price, "€/kg")
        for hour, price in ((0, 0.2), (6, 0.2), (12, 50), (18, 0.2))
    ]
    settings = {"step [h]": 6, "substep [min]": substep, "segment_length [km]": 50}
    result = cleared(town(1, series=series, settings=settings))
    taken = result.orders.xs("plant", level="id")["quantity"].tolist()
    pressure = result.nodes.xs("B", level="id")["pressure"].tolist()
    assert taken == approx([0, 0, 5, 0], abs=1e-6)
    assert pressure[2] >= 65e5 - 1 > pressure[0]
    result.write(tmp_path / "r.json")
    assert gaslmp.verify(tmp_path / "r.json").passed
