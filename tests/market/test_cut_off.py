"""A node with an order and no price: the price at which it could be served, or why it cannot."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gaslmp
from gaslmp.api import publishing
from gaslmp.clearing.problem.formulate import build_network, formulate
from gaslmp.clearing.problem.openings import openings
from gaslmp.model.network import Mode
from gaslmp.pricing import cut_off
from gaslmp.solver.core import policy
from gaslmp.support.json_text import checksum
from tests.report.reading import explained, shown

FIGURES = ["price_if_opened", "loss_if_opened"]
NOT_WORKED_OUT = "The price at which it could be served was not worked out."
VALVE = {"id": "V", "from": "hub", "to": "farm"}


def market(farm=(), bid=(), nodes=(), orders=(), **tables):
    """The town's pipe is full. Joining the farm, which bears only 50 bar, costs it pressure."""
    limits, pipe = {"p_min [bar]": 30, "p_max [bar]": 70}, {"diameter [mm]": 300, "friction": 0.01}
    bids = {"side": "bid", "price [$/kg]": 3}
    return gaslmp.Case.from_frames(
        settings={"sound_speed [m/s]": 350},
        nodes=[
            *({"id": id, **limits} for id in ("hub", "town", *nodes)),
            {"id": "farm", **limits, "p_max [bar]": 50, **dict(farm)},
        ],
        pipes=[{"id": "main", "from": "hub", "to": "town", "length [km]": 60, **pipe}],
        orders=[
            {"id": "well", "node": "hub", "side": "offer", "price [$/kg]": 1, "max [kg/s]": 99},
            {"id": "town", "node": "town", **bids, "max [kg/s]": 50},
            {"id": "farm", "node": "farm", **bids, "max [kg/s]": 1, **dict(bid)},
            *({"id": id, "node": id, **bids, "max [kg/s]": most} for id, most in orders),
        ],
        **({"valves": [VALVE]} | tables),
    )


def farm(case):
    result = gaslmp.clear(case)
    assert np.isnan(result.nodes.loc["farm", "price"])
    assert gaslmp.verify(result)
    return result.nodes.loc["farm"]


def test_the_figures_are_those_of_the_market_with_the_valve_open():
    result, opened = map(gaslmp.clear, (market(), market().with_values("valves", "mode", "open")))
    expected = [opened.nodes.loc["farm", "price"], result.welfare - opened.welfare]
    assert result.nodes.loc["farm", FIGURES].tolist() == pytest.approx(expected)
    assert expected[0] == pytest.approx(1) and expected[1] > 0
    assert result.nodes["cut_off"].tolist() == ["", "", "It could be served with valve V open."]
    assert result.nodes.loc[["hub", "town"], FIGURES].isna().all(axis=None)
    said = (
        f"Its price would then be 1.0000 $/kg, and welfare would fall by {expected[1]:,.2f} $/day."
    )
    assert said in explained(result, "farm")
    assert f"node farm. It could be served with valve V open. {said}" in shown(result)


def test_nothing_published_changes(monkeypatch):
    result = gaslmp.clear(market())
    monkeypatch.setattr(publishing, "with_cut_off_nodes", lambda outcome, *_: outcome)
    plain = gaslmp.clear(market())
    assert plain.nodes["cut_off"].eq("").all()
    assert {key for key, value in plain.to_dict().items() if result.to_dict()[key] != value} == {
        "nodes",
        "checksum",
    }
    own = ["price_if_opened", "loss_if_opened", "cut_off"]
    pd.testing.assert_frame_equal(plain.nodes.drop(columns=own), result.nodes.drop(columns=own))


def test_a_bid_that_would_be_rejected_gets_the_cost_of_its_first_unit():
    """Any price from the bid's 0.2 to 1 + 0.5 would clear the node, but only the top serves it."""
    valves = [VALVE | {"tariff [$/kg]": 0.5}]
    assert farm(market(bid={"price [$/kg]": 0.2}, valves=valves)).price_if_opened == pytest.approx(
        1.5
    )


def test_of_two_openings_the_one_that_loses_less_is_given():
    other = {"id": "A", "from": "hub", "to": "farm", "tariff [$/kg]": 0.5}
    node = farm(market(valves=[other, VALVE]))
    assert (node.cut_off, node.price_if_opened) == ("It could be served with valve V open.", 1)


def test_closed_elements_in_series_open_together():
    valves = [{"id": "U", "from": "hub", "to": "yard"}, VALVE | {"from": "yard"}]
    case = market(nodes=["yard"], valves=valves).resolve()
    formulation, ids = formulate(build_network(case)), case["nodes"].ids
    closed, island = np.full(2, Mode.CLOSED), np.isin(ids, ["yard", "farm"])
    found, is_all = openings(formulation, closed, island, most=2)
    assert [(each.arcs, set(ids[each.reaches[0] & island])) for each in found] == [
        ((0,), {"yard"}),
        ((0, 1), {"yard", "farm"}),
    ]
    assert is_all and not openings(formulation, closed, island, most=1)[1]


ROW = {"group": "g", "valve": "V", "mode": "closed"}
REGULATOR = {"id": "R", "from": "farm", "to": "hub"}


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"valves": [VALVE | {"mode": "closed"}]}, "valve V has its mode fixed at closed"),
        ({"valves": [VALVE | {"in_service": "no"}]}, "valve V is out of service"),
        ({"valves": []}, "nothing joins it to a source of gas"),
        ({"valves": [VALVE | {"flow_max [kg/s]": 0}]}, "valve V lets no gas pass towards it"),
        ({"valves": [], "regulators": [REGULATOR]}, "regulator R lets no gas pass towards it"),
        (
            {"decisions": [{"id": "1", "decision": "shut", **ROW}]},
            "valve V is closed in every available decision",
        ),
        (
            {"valves": [], "regulators": [{**VALVE, "p_in_min [bar]": 80, "can_bypass": "no"}]},
            "regulator V cannot pass gas towards it within its limits and those of its nodes",
        ),
    ],
)
def test_where_no_mode_would_serve_it_the_barrier_is_named(changes, reason):
    node = farm(market(**changes))
    assert node.cut_off == f"It cannot be served: {reason}."
    assert node[FIGURES].isna().all()


def test_crossed_pressure_limits_are_named():
    node = farm(market(farm={"p_min [bar]": 5, "p_max [bar]": 20}))
    said = "With valve V open, node hub would need a higher pressure than node farm may have."
    assert node.cut_off == said
    assert node[FIGURES].isna().all()


def test_an_opening_that_leaves_firm_demand_unmet_gives_no_figure():
    node = farm(market().with_values("orders", "min", {"town": 22}, "kg/s"))
    assert node.cut_off.startswith("No dispatch meets every limit with valve V open")
    assert node[FIGURES].isna().all()


def test_an_opening_that_no_decision_permits_gives_no_figure():
    settings = [("a", "V", "closed"), ("a", "W", "closed"), ("b", "V", "open"), ("b", "W", "open")]
    rows = [
        {"id": name + valve, "group": "g", "decision": name, "valve": valve, "mode": mode}
        for name, valve, mode in settings
    ]
    valves = [VALVE, {"id": "W", "from": "hub", "to": "yard"}]
    node = farm(market(nodes=["yard"], valves=valves, decisions=rows))
    assert node.cut_off == "No decision permits valve V open and the other modes as they are."


def test_a_solve_that_is_cut_short_gives_no_figure(monkeypatch):
    monkeypatch.setattr(cut_off, "_ITERATIONS", 2)
    node = farm(market())
    assert node.cut_off == NOT_WORKED_OUT
    assert node[FIGURES].isna().all()


def test_the_most_valuable_island_gets_the_only_trial():
    valves = [VALVE, {"id": "W", "from": "hub", "to": "mill"}]
    case = market(nodes=["mill"], orders=[("mill", 2)], valves=valves)
    with policy.forced(replace(policy.SMALL, opening_trials=1)):
        nodes = gaslmp.clear(case.with_values("nodes", "p_max", {"mill": 50})).nodes
    assert nodes.loc["mill", "price_if_opened"] == pytest.approx(1)
    assert nodes.loc["farm", "cut_off"] == NOT_WORKED_OUT


def test_a_node_without_an_order_in_service_gets_no_remark():
    assert farm(market(bid={"in_service": "no"})).cut_off == ""


def test_each_step_has_its_own_answer():
    cell = {"table": "valves", "id": "V", "column": "in_service"}
    hours = enumerate(["yes", "no"])
    series = [{"time": f"2026-01-15 0{hour}:00", **cell, "value": on} for hour, on in hours]
    result = gaslmp.clear(market(series=series))
    steps = result.nodes.xs("farm", level="id")
    assert steps["cut_off"].tolist() == [
        "It could be served with valve V open.",
        "It cannot be served: valve V is out of service.",
    ]
    opened = gaslmp.clear(market(series=series).with_values("valves", "mode", "open"))
    expected = opened.nodes.xs("farm", level="id")["price"]
    assert steps["price_if_opened"].tolist() == pytest.approx(expected.tolist(), nan_ok=True)


def test_it_is_saved_and_only_a_node_without_a_price_may_have_it(tmp_path):
    result, path = gaslmp.clear(market()), tmp_path / "result.json"
    result.write(path)
    pd.testing.assert_frame_equal(gaslmp.load(path).nodes, result.nodes, rtol=1e-10)
    document = result.to_dict()
    document["nodes"][0] |= {"price_if_opened": 1, "loss_if_opened": 0}
    path.write_text(json.dumps(document | {"checksum": checksum(document)}))
    assert [check.name for check in gaslmp.verify(path).failures] == ["figures"]
