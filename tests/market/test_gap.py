"""The gap in money, and as a share of a traded value that no constant in welfare moves."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

import gaslmp
from gaslmp import Case
from gaslmp.api.result import tables_of
from gaslmp.audit import audit
from gaslmp.clearing.problem.gap import TRADERS, traded_value
from gaslmp.report.of_result.remarks import verdict
from tests.market.probing import DAY, example


def order(id, side, price, least=0, most=1000):
    return {"id": id, "node": "A", "side": side, "price": price, "min": least, "max": most}


def market(*orders, tariff=0, lost_load=None, **grid):
    """Two nodes with room to spare, in kg/s and per kg."""
    pipe = {"id": "AB", "from": "A", "to": "B", "length [km]": 1, "diameter [m]": 1}
    return Case.from_frames(
        settings={"sound_speed [m/s]": 350, "value_of_lost_load [$/kg]": lost_load},
        nodes=[{"id": id, "p_min [bar]": 30, "p_max [bar]": 70} for id in "AB"],
        pipes=[pipe | {"friction": 0.01, "tariff [$/kg]": tariff}],
        orders=[{HEADERS.get(key, key): value for key, value in row.items()} for row in orders],
        **grid,
    )


HEADERS = {"price": "price [$/kg]", "min": "min [kg/s]", "max": "max [kg/s]"}
GRID = {
    "buses": [{"id": "x"}],
    "generators": [{"id": "g", "bus": "x", "price [$/MWh]": 20, "max [MW]": 100}],
    "loads": [{"id": "l", "bus": "x", "price [$/MWh]": 60, "max [MW]": 50}],
}
OFFER, BID = order("s", "offer", 1), order("d", "bid", 3, most=10)
FIRM = order("f", "bid", 7, 30, 30)
BY_HAND = {
    "both sides at their own prices": (market(OFFER, BID), 10 * 2),
    "firm gas at the mean of the rest": (market(OFFER, BID, FIRM), 40 * (40 + 30) / 50),
    "a dear bid at ten times the offer": (market(OFFER, BID | {"price": 1e6}), 10 * 11 / 2),
    "a dear bid that sets the price": (market(OFFER | {"max": 5}, BID | {"price": 99}), 5 * 50),
    "free gas": (market(OFFER | {"price": 0}, BID), 10 * 1.5),
    "curtailed gas": (
        market(OFFER | {"max": 20}, FIRM, lost_load=100),
        30 * (20 + 1000) / 30,
    ),
    "gas and power": (market(OFFER, BID, **GRID), 10 * 2 + 50 * 40 / 3600),
    "only running costs": (
        market(FIRM | {"node": "B"}, order("s", "offer", 5, 30, 30), tariff=0.1),
        30 * 0.1,
    ),
    "no trade": (market(OFFER, BID | {"price": 0.5}), 0),
}


@pytest.mark.parametrize(("case", "each_second"), BY_HAND.values(), ids=BY_HAND)
def test_the_traded_value_is_that_of_the_manual(case, each_second):
    results = tables_of(gaslmp.clear(case))
    case, outcome, due = results.resolved, results.outcome, each_second * DAY
    assert outcome.status == "optimal" and outcome.gap <= 1e-4
    accepted = {name: outcome.tables[name]["quantity"] for name in TRADERS}
    curtailed = outcome.tables["orders"]["curtailed"]
    accepted["orders"] = accepted["orders"] + curtailed
    assert traded_value(case, accepted, curtailed, outcome.welfare) == approx(due, abs=1e-3)
    loose = replace(outcome, bound=outcome.welfare + 1000, gap=1000 / due if due else 1.0)
    assert audit(case, loose).passed == bool(due)
    assert not audit(case, replace(loose, gap=0.9 * loose.gap)).passed


def with_constants(firm_bid=None, firm_offer=None, filled_bid=100, fixed_cost=0):
    rows = [("f", "B", "bid", firm_bid, 100), ("g", "A", "offer", firm_offer, 50)]
    orders = [
        {"id": id, "node": node, "side": side, "price [$/mmscf]": price, "min [mmscfd]": least}
        | {"max [mmscfd]": least or 20}
        for id, node, side, price, least in (*rows, ("h", "C", "bid", filled_bid, 0))
    ]
    generators = [GRID["generators"][0] | {"fixed_cost [$/h]": fixed_cost}]
    overlay = Case.from_frames(orders=orders, **GRID | {"generators": generators})
    return gaslmp.clear(example("two-optima").overlay(overlay), effort="prove", gap=0.5)


@pytest.mark.parametrize("constant", ["firm_bid", "firm_offer", "filled_bid", "fixed_cost"])
def test_no_constant_in_welfare_moves_the_gap(constant):
    plain, moved = with_constants(), with_constants(**{constant: 900})
    assert abs(moved.welfare - plain.welfare) > 1e4 and plain.gap > 1e-4
    assert (moved.gap, moved.gap_value) == approx((plain.gap, plain.gap_value), rel=1e-4)
    assert verdict(tables_of(moved)) == verdict(tables_of(plain))


def test_a_price_on_firm_demand_leaves_the_statement_of_quality_alone():
    case = gaslmp.read(Path(__file__).with_name("cases") / "unpriced-firm-demand")
    firm = [id for id in case.orders.index if id.endswith("LDZ")]
    plain = gaslmp.clear(case)
    priced = gaslmp.clear(case.with_values("orders", "price", dict.fromkeys(firm, 2000)))
    assert plain.welfare < 0 < priced.welfare
    assert priced.gap == approx(plain.gap, rel=1e-3)
    assert verdict(tables_of(priced)) == verdict(tables_of(plain))


def test_every_answer_has_the_gap_in_money(tmp_path):
    result = with_constants()
    assert result.gap_value == approx(result.bound - result.welfare) and result.gap_value > 1
    assert result.to_dict()["gap_value"] == result.gap_value
    assert gaslmp.compare(result, result).to_dict()["gap_value_b"] == approx(result.gap_value)
    shown = verdict(tables_of(result)).detail.partition("(")[2].partition(" $/day)")[0]
    assert result.gap_value <= float(shown.replace(",", "")) <= 1.1 * result.gap_value
    result.write(tmp_path)
    rows = csv.reader((tmp_path / "summary.csv").read_text().splitlines())
    assert ["gap_value", repr(result.gap_value), "$/day"] in rows
