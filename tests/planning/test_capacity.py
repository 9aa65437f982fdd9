from math import inf, sqrt

import numpy as np
import pytest
from pytest import approx

import gaslmp
from tests.planning.markets import RESISTANCE, having, known, line, loss, refusal

AMPLE = {"id": "sell", "max [kg/s]": 5000}
MOST = sqrt((80e5**2 - 30e5**2) / RESISTANCE)


def test_the_known_capacities():
    found = gaslmp.capacity(known("planning-capacity"), ["n2", "n4"])
    table = found.capacity
    assert found.status == "optimal" and list(table["contingency"]) == ["trip", "trip"]
    assert table["intact"].tolist() == approx([247.431, 118.304], rel=1e-4)
    assert table["firm"].tolist() == approx([124.138, 65.797], rel=1e-4)
    assert (table["firm_bound"] >= table["firm"]).all()


@pytest.mark.parametrize("price", [0.01, 1000])
def test_it_follows_from_the_pipe_law_whatever_the_prices(price):
    case = line(orders=[AMPLE, {"id": "buy", "price [€/kg]": price, "min [kg/s]": 50}])
    found = gaslmp.capacity(case, "B")
    row = found.capacity.iloc[0]
    assert (row["intact"], row["firm"]) == approx((MOST - 50, MOST - 50))
    assert (row["id"], row["limit"]) == ("B", "p_min")
    gain = found.limits.set_index("limit")["gain"]["p_min"]
    assert gain == approx(30e5 / RESISTANCE / MOST * 1e5, rel=1e-4)


def test_entry_is_limited_by_who_would_take_the_gas():
    row = gaslmp.capacity(line(), "A", entry=True).capacity.iloc[0]
    assert (row["intact"], row["table"], row["limit"]) == (approx(60), "orders", "max")


def test_a_node_that_a_contingency_cuts_off_has_nothing_firm():
    row = gaslmp.capacity(line().with_outages("pipes"), "B").capacity.iloc[0]
    assert (row["intact"], row["firm"], row["contingency"]) == (approx(100), 0, "pipes.AB")


def test_a_contingency_that_the_firm_orders_do_not_survive_is_named():
    case = line(orders=[{"id": "buy", "min [kg/s]": 10}], contingencies=[loss("pipes", "AB")])
    found = gaslmp.capacity(having(case, settings={"value_of_lost_load [€/kg]": 5}), "B")
    assert found.status == "infeasible" and np.isnan(found.capacity["firm"].item())
    assert "loss" in found.notes[0]


def test_an_unlimited_offer_at_the_node():
    case = line().with_values("orders", "max", {"sell": None})
    assert gaslmp.capacity(case, ["A", "B"]).capacity["intact"].tolist() == approx([inf, MOST])
    assert "Nothing limits" in refusal(gaslmp.capacity, case, "A")


def test_an_hourly_capacity_is_level_and_uses_linepack():
    series = [
        {"time": f"2026-01-15 0{hour}:00", "table": "orders", "id": "buy", "column": "quantity"}
        | {"value": firm, "unit": "kg/s"}
        for hour, firm in ((6, 0), (7, 60))
    ]
    assert gaslmp.capacity(line(series=series), "B").capacity["intact"].item() == approx(70)


@pytest.mark.parametrize(("at", "said"), [([], "No node is named"), ("b", "There is no node 'b'")])
def test_bad_nodes_are_refused(at, said):
    assert said in refusal(gaslmp.capacity, line(), at)
