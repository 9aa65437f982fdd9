"""Prices, money and files of a steady market of several gases."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import gaslmp
from gaslmp import Case, CaseError
from gaslmp.api.result import tables_of
from gaslmp.audit import audit
from tests.quality.markets import changed, cleared, example
from tests.report.reading import explained, shown


def test_an_offer_is_paid_its_own_gas_and_the_money_adds_up():
    result = cleared()
    orders, prices = result.orders, result.mixtures.set_index(["node", "gas"])["price"]
    assert orders["price"]["electrolyser"] == approx(prices["coast", "hydrogen"])
    assert orders["price"]["electrolyser"] < result.nodes["price"]["coast"] / 2
    paid = orders.groupby("side")["payment"].sum()
    assert paid["bid"] - paid["offer"] == approx(result.limits["rent"].sum(), abs=1e-3)
    assert orders["surplus"].sum() == approx(result.welfare)


def test_the_price_of_a_mixture_is_that_of_its_gases():
    result = cleared("si")
    rows = result.mixtures
    mean = (rows["share"] * rows["price"]).groupby(rows["node"]).sum()
    assert mean[result.nodes.index].tolist() == approx(result.nodes["price"].tolist())


def test_carbon_is_paid_on_the_gas_that_has_it():
    orders = cleared().orders
    tonnes = orders["quantity"]["imports"] * 86.4 * 51 / 1e3
    assert orders["carbon_cost"].sum() == approx(30 * tonnes)


def test_a_quality_limit_is_worth_its_shadow_price():
    [limit] = cleared().limits.to_dict("records")
    looser = gaslmp.clear(example().with_values("nodes", "hydrogen_max", {"city": 0.05001}))
    assert limit["limit"] == "hydrogen_max"
    assert (looser.welfare - cleared().welfare) / 1e-5 == approx(limit["shadow_price"], rel=1e-3)


def test_a_flow_that_reverses_takes_its_mixture_along():
    short = example().with_values("orders", "max", {"imports": 0, "steelworks": 300, "city": 300})
    result = gaslmp.clear(short.with_values("nodes", "wobbe_min", None), effort="fast")
    shares = result.mixtures.set_index(["node", "gas"])["share"]
    assert result.pipes["flow"]["south"] < 0 < cleared().pipes["flow"]["south"]
    assert shares["terminal", "biomethane"] == approx(1)


def test_a_dry_node_has_no_mixture_and_its_limit_does_not_bind():
    pipe = {"id": "spur", "from": "coast", "to": "end", "length [km]": 5, "diameter [mm]": 300}
    node = {"id": "end", "hydrogen_max": 0.0, "p_max [bar]": 70}
    result = gaslmp.clear(changed(nodes=[node], pipes=[pipe | {"friction": 0.01}]))
    assert result.welfare == approx(cleared().welfare)
    assert np.isnan(result.nodes["hydrogen"]["end"])


def test_the_order_of_rows_changes_nothing():
    tables = example().to_dict()
    turned = {name: rows[::-1] if isinstance(rows, list) else rows for name, rows in tables.items()}
    found = gaslmp.clear(Case.from_dict(turned)).mixtures.set_index(["node", "gas"])
    assert found.sort_index().equals(cleared().mixtures.set_index(["node", "gas"]).sort_index())


@pytest.mark.parametrize("units", [None, "si", "us"])
def test_a_saved_result_opens_whole_and_verifies(tmp_path, units):
    cleared(units).write(path := tmp_path / "result.json")
    loaded = gaslmp.load(path)
    assert gaslmp.verify(loaded, resolve=units is None)
    for name in ("mixtures", "nodes", "orders", "pipes", "origins"):
        assert getattr(loaded, name).round(6).equals(getattr(cleared(units), name).round(6))


@pytest.mark.parametrize(
    ("column", "change"), [("share", [1e-3, -1e-3, 0]), ("price", [0, 0.01, 0])]
)
def test_the_audit_refuses_a_wrong_mixture_or_price(column, change):
    results = tables_of(cleared())
    mixtures = dict(results.outcome.mixtures)
    mixtures[column] = mixtures[column].copy()
    mixtures[column][0, results.resolved["nodes"].ids.searchsorted("city")] += change
    assert audit(results.resolved, results.outcome).passed
    assert not audit(results.resolved, replace(results.outcome, mixtures=mixtures)).passed


def test_explain_says_why_hydrogen_is_worth_less():
    text = " ".join(explained(cleared(), "coast").split())
    worth = text[text.index("14.086 hydrogen") :]
    assert "the hydrogen limit of node city" in worth
    assert "It also pays" in text


def test_the_page_maps_quality_and_origin(tmp_path):
    cleared().write(path := tmp_path / "result.html")
    page = path.read_text(encoding="utf-8")
    assert all(
        name in page for name in ("Wobbe index", "Hydrogen", "Gas from offer imports", "Mixtures")
    )


def test_only_a_market_of_several_gases_shows_their_columns():
    assert "Wobbe" in shown(cleared())
    assert "Wobbe" not in shown(gaslmp.clear(gaslmp.read("example:paper-4node")))


def test_origins_follow_the_flows_in_a_market_of_one_gas():
    result = gaslmp.clear(gaslmp.read("example:paper-4node"))
    origins, orders = result.origins, result.orders
    bought = orders.query("side == 'bid'").groupby("node")["quantity"].sum()
    delivered = (origins["share"] * origins["node"].map(bought)).groupby(origins["id"]).sum()
    assert delivered.tolist() == approx(orders["quantity"][delivered.index].tolist())


def test_firm_demand_that_quality_prevents_is_diagnosed():
    firm = example().with_values("orders", "min", {"electrolyser": 500}, "MW")
    result = gaslmp.clear(firm, effort="fast")
    assert result.status == "infeasible"
    assert {"hydrogen_max", "min"} & set(result.diagnosis["limit"])


def test_a_market_and_a_study_clear_changes_as_clear_does(tmp_path):
    market, change = gaslmp.Market(example(), effort="fast"), {"electrolyser": 20.0}
    market.clear()
    dearer = example().with_values("orders", "price", change)
    welfare = gaslmp.clear(dearer, effort="fast").welfare
    assert market.clear(dearer).welfare == approx(welfare)
    cell = {"table": "orders", "id": "electrolyser", "column": "price", "unit": "€/MWh"}
    rows = [cell | {"scenario": f"at {price}", "value": price} for price in (20, 21, 22)]
    study = gaslmp.study(changed(scenarios=rows), tmp_path / "study", effort="fast", workers=1)
    assert study.summary["welfare"]["at 20"] == approx(welfare)
    assert gaslmp.compare(cleared(), market.clear(dearer)).nodes["price_change"].any()


def test_capacity_counts_energy():
    found = gaslmp.capacity(example(), "city", effort="fast").capacity["intact"][0]
    order = {"id": "probe", "node": "city", "side": "bid", "price [€/MWh]": 1e4, "max [MW]": 1e5}
    probed = gaslmp.clear(changed(orders=[order]), effort="fast")
    assert found == approx(probed.orders["quantity"]["probe"], rel=1e-3)


def test_rights_are_settled():
    right = {"id": "r", "from": "terminal", "to": "city", "quantity [MW]": 100, "holder": "h"}
    result = gaslmp.clear(changed(rights=[right]), effort="fast")
    spread = result.nodes["price"]["city"] - result.nodes["price"]["terminal"]
    assert result.rights["payout"]["r"] == approx(2400 * spread)
    assert result.settlement.rights_feasible


@pytest.mark.parametrize(
    "ask",
    [
        gaslmp.sensitivity,
        gaslmp.plan,
        lambda case: gaslmp.calibrate(case, "pipes.friction"),
        lambda case: gaslmp.clear(case.with_outages("pipes")),
    ],
)
def test_what_knows_only_one_gas_says_so(ask):
    with pytest.raises(CaseError, match="needs a market of one gas"):
        ask(example())
