"""A hub's price is a weighted mean of its nodes' prices."""

import pytest
from pytest import approx

import gaslmp
from gaslmp import Case, CaseError
from tests.cli.running import run

PAPER = gaslmp.read("example:paper-4node")
WEIGHTS = [{"hub": "west", "node": "1", "weight": 3}, {"hub": "west", "node": "2", "weight": 1}]
BY_VOLUME = [{"hub": "east", "node": node} for node in "34"]
RIGHT = {"id": "r", "from": "west", "to": "east", "quantity [mmscfd]": 10}


def with_hubs(case=PAPER, hubs=(*WEIGHTS, *BY_VOLUME), **more):
    return case.overlay(Case.from_frames(hubs=list(hubs), **more))


@pytest.fixture(scope="module")
def result():
    return gaslmp.clear(with_hubs(rights=[RIGHT]))


def test_prices_and_components_are_weighted_alike(result):
    nodes, hubs = result.nodes, result.hubs
    volume = result.orders.groupby("node")["quantity"].sum()[["3", "4"]]
    for column in ("price", "energy", "compression", "power_congestion", "pressure_congestion"):
        assert hubs.loc["west", column] == approx(nodes[column][["1", "2"]] @ [0.75, 0.25])
        assert hubs.loc["east", column] == approx(nodes[column][["3", "4"]] @ volume / volume.sum())
    assert result.welfare == gaslmp.clear(PAPER).welfare


def test_a_right_between_hubs_pays_their_difference(result):
    spread = result.hubs.loc["east", "price"] - result.hubs.loc["west", "price"]
    assert spread > 0.1
    assert result.rights.loc["r", "payout"] == approx(10 * spread)


def test_a_right_between_hubs_is_feasible_if_its_nodes_shares_are():
    def feasible(quantity):
        right = RIGHT | {"quantity [mmscfd]": quantity}
        return gaslmp.clear(with_hubs(rights=[right])).settlement.rights_feasible

    assert (feasible(10), feasible(5000)) == (True, False)


def test_hubs_are_saved_shown_and_verified(result, tmp_path):
    for name in ("r.json", "r.html", "tables"):
        result.write(tmp_path / name)
    assert gaslmp.load(tmp_path / "r.json").hubs.equals(result.hubs)
    assert (tmp_path / "tables" / "hubs.csv").exists()
    assert '"title":"Hubs"' in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert run("verify", tmp_path / "r.json").status == 0
    result.case.write(tmp_path / "case")
    assert "west" in run("clear", tmp_path / "case").out


def test_hourly_hubs_follow_the_hours_trade():
    day = gaslmp.read("example:evening-peak").with_values("settings", "step", "6 h")
    nodes = list(dict.fromkeys(day.orders["node"]))[-3:]
    result = gaslmp.clear(with_hubs(day, [{"hub": "h", "node": n} for n in nodes]), effort="fast")
    for time in result.hubs.index.unique("time"):
        prices = result.nodes.xs(time, level="time")["price"][nodes]
        assert prices.min() <= result.hubs.xs(time, level="time")["price"].item() <= prices.max()


def test_a_hub_where_nothing_trades_weighs_its_nodes_alike():
    case = with_hubs(hubs=BY_VOLUME).with_values("orders", "max", 0).with_values("orders", "min", 0)
    case = case.with_values("orders", "max", {"s1": 100})
    result = gaslmp.clear(case)
    assert result.hubs["price"].item() == approx(result.nodes["price"][["3", "4"]].mean())


@pytest.mark.parametrize(
    ("hubs", "rights", "told"),
    [
        ([WEIGHTS[0], {"hub": "west", "node": "2"}], [], "weights for some nodes"),
        ([row | {"weight": 0} for row in WEIGHTS], [], "are zero"),
        ([{"hub": "west", "node": "9"}], [], "no '9' in nodes"),
        ([*WEIGHTS, WEIGHTS[0]], [], "also in row"),
        (WEIGHTS, [RIGHT], "'east'"),
    ],
)
def test_hubs_that_are_unclear(hubs, rights, told):
    with pytest.raises(CaseError, match=told):
        with_hubs(hubs=hubs, rights=rights).resolve()
