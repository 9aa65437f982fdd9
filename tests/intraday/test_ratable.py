"""Orders whose flow varies between the substeps of a step."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import gaslmp
from gaslmp.api.result import tables_of
from gaslmp.audit import audit
from tests.intraday.markets import (
    HOUR,
    at,
    bid,
    cleared,
    hourly,
    market,
    node,
    offer,
    over_time,
    pipe,
    with_extra_offtake,
)


def held_supply(*offers, settings=None, town=(), hours=4, **tables):
    """A source that holds its pressure, and a town whose demand rises for two hours."""
    return market(
        hours,
        settings={"substep": 20, "segment_length": 40} | (settings or {}),
        nodes=[node("a", p_fixed=70), node("b")],
        pipes=[pipe("p", "a", "b", length=80, diameter=0.9)],
        orders=[*(offers or [offer("s", "a", 0.1, None)]), bid("d", "b", 0.5, 100, **dict(town))],
        series=hourly("orders", "d", "max", [100, 150, 150, 100]),
        **tables,
    )


def in_substeps(result, table, id, column):
    return result.substeps.query("table == @table and id == @id")[column].to_numpy()


CHEAP, DEAR = offer("s", "a", 0.1, 130), offer("t", "a", 0.2, 200)
TERMS = {
    "two offers": held_supply(CHEAP, DEAR),
    "slope": held_supply(offer("s", "a", 0.1, 300, slope=0.001)),
    "total": held_supply(offer("s", "a", 0.1, 135, total_max=1.6e6, total_period="horizon"), DEAR),
    "ramp": held_supply(offer("s", "a", 0.1, 300, ramp_up=10, slope=1e-4), DEAR),
    "short last step": held_supply(CHEAP, DEAR, hours=3.5),
    "curtailed bid": held_supply(
        offer("s", "a", 0.1, 90, slope=0.001),
        settings={"value_of_lost_load": 2},
        town={"min": 95, "ratable": "no", "slope": 0.001},
    ),
}


def test_a_supply_that_holds_its_pressure_has_the_prices_of_whole_steps():
    result = cleared(case := held_supply())
    assert result.welfare == approx(720_000) and list(result.nodes["price"]) == approx([0.1] * 8)
    assert case.warnings == ()
    flows = in_substeps(result, "orders", "s", "flow").reshape(4, 3)
    assert np.ptp(flows[1]) > 10
    assert over_time(result.orders, "s", "quantity") == approx(flows.mean(axis=1))
    assert "It is not ratable" in " ".join(result.explain("a").split())


def test_a_stated_ratable_supply_stays_even_with_a_warning():
    result = cleared(held_supply(offer("s", "a", 0.1, None, ratable="yes")))
    assert result.welfare == approx(576_000)
    [warning] = result.warnings
    assert "'a' holds its pressure" in warning and "ratable" in warning


def test_a_storage_alone_at_a_held_pressure_gets_the_warning_only_with_substeps():
    store = {"id": "g", "node": "a", "capacity": 1e6}
    case = held_supply(offer("s", "b", 0.1, 200), storages=[store])
    assert ["holds its pressure" in each for each in case.warnings] == [True]
    assert case.with_values("settings", "substep", None).warnings == ()


@pytest.mark.parametrize("term", TERMS)
def test_prices_are_marginal_values_and_the_result_is_saved_whole(term, tmp_path):
    result, probe = cleared(case := TERMS[term]), 1e-3
    for place, hour in (("a", 1), ("b", 2)):
        more, less = (cleared(with_extra_offtake(case, place, hour, q)) for q in (probe, -probe))
        change = (less.welfare - more.welfare) / (2 * probe * HOUR)
        assert result.nodes["price"][at(hour), place] == approx(change, rel=1e-4)
    surplus = result.participants["surplus"].sum()
    assert surplus + result.settlement.balance == approx(result.welfare)
    assert result.participants["received"].sum() == approx(result.settlement.paid_to_suppliers)
    result.write(tmp_path / "r.json")
    assert gaslmp.load(tmp_path / "r.json").to_dict()["substeps"] == result.to_dict()["substeps"]
    assert gaslmp.verify(tmp_path / "r.json")


def test_an_order_keeps_its_limits_and_is_paid_in_each_substep():
    result = cleared(TERMS["two offers"])
    cheap, dear = (in_substeps(result, "orders", id, "flow") for id in "st")
    price = in_substeps(result, "nodes", "a", "price")
    assert cheap.max() == approx(130) and dear.min() == 0
    paid = (price * dear).reshape(4, 3).sum(axis=1) * HOUR / 3
    assert over_time(result.orders, "t", "payment") == approx(paid)
    # It starts within the second hour, so it gets its own price and not the hour's lower mean.
    assert result.orders.loc[(at(1), "t"), ["price", "position"]].tolist() == [0.2, "marginal"]
    assert result.nodes["price"][at(1), "a"] < 0.199
    assert over_time(result.nodes, "a", "price") == approx(price.reshape(4, 3).mean(axis=1))


@pytest.mark.parametrize("most", [150, None])
def test_a_tie_is_shared_in_proportion_in_every_substep(most):
    result = cleared(held_supply(offer("s", "a", 0.1, 300), offer("t", "a", 0.1, most)))
    whole = cleared(result.case.with_values("settings", "substep", None))
    ratio = np.divide(*(over_time(whole.orders, id, "quantity")[0] for id in "st"))
    first, second = (in_substeps(result, "orders", id, "flow") for id in "st")
    assert first[0] / second[0] == approx(ratio, rel=1e-5)


def test_too_little_supply_for_firm_demand_is_infeasible_and_names_the_offer():
    case = held_supply(offer("s", "a", 0.1, 50), town={"min": 90})
    result = gaslmp.clear(case, effort="fast")
    assert result.status == "infeasible"
    assert ("s", "max") in set(zip(result.diagnosis["id"], result.diagnosis["limit"], strict=True))


@pytest.mark.parametrize(
    ("order", "check"), [(0, "orders"), (1, "limits"), (2, "limits")], ids=["even", "max", "min"]
)
def test_the_audit_sees_gas_moved_between_substeps(order, check):
    results = tables_of(cleared(TERMS["two offers"]))
    fine = results.outcome.substeps
    quantity = fine.tables["orders"]["quantity"].copy()
    quantity[3:5, order] += [40, -40]
    tables = {**fine.tables, "orders": {**fine.tables["orders"], "quantity": quantity}}
    moved = replace(results.outcome, substeps=replace(fine, tables=tables))
    assert {check, "mass balance"} <= {
        each.name for each in audit(results.resolved, moved).failures
    }
