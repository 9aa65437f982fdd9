"""A prepared market follows its last solution, and ends where a cold clearing does."""

import logging

import pytest
from pytest import approx

import gaslmp
from benchmarks import cases

FOUR = gaslmp.read("example:paper-4node")


def warm_and_cold(case, changed, caplog):
    market = gaslmp.Market(case, effort="fast")
    market.clear()
    with caplog.at_level(logging.INFO, "gaslmp"):
        warm = market.clear(changed)
    cold = gaslmp.clear(changed, effort="fast")
    assert warm.welfare == approx(cold.welfare, rel=1e-9)
    assert warm.prices.tolist() == approx(cold.prices.tolist(), rel=1e-7)
    return warm


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("case", [FOUR, cases.synthetic(40)])
def test_moved_bids_are_followed_by_newtons_method(case, seed, caplog):
    warm_and_cold(case, cases.with_bids_moved(case, seed), caplog)
    assert "continuation: converged" in caplog.text


def test_a_limit_that_comes_to_bind_is_found_on_the_way(caplog):
    taken = gaslmp.clear(FOUR).orders.loc["s1", "quantity"]
    loose, tight = (FOUR.with_values("orders", "max", {"s1": taken * f}) for f in (1.03, 0.97))
    warm = warm_and_cold(loose, tight, caplog)
    assert warm.orders.loc["s1", "quantity"] == approx(0.97 * taken)
    assert "continuation: converged" in caplog.text


def test_the_interior_method_takes_over_if_it_fails(caplog, monkeypatch):
    monkeypatch.setattr("gaslmp.clearing.search.local_search.followed", lambda *_: None)
    warm_and_cold(FOUR, cases.with_bids_moved(FOUR, 0), caplog)
    assert "local solve: converged" in caplog.text and "continuation" not in caplog.text


def test_a_nomination_of_almost_nothing_keeps_its_limit(data):
    from gaslmp.formats.gaslib import Nominations

    network = gaslmp.read(cases.GASLIB_134)
    case = network.overlay(Nominations(cases.GASLIB_134, network)["2012-02-10"])
    result = gaslmp.clear(case.overlay(cases.gaslib134_prices()), effort="fast")
    assert result.audit.passed and result.welfare == approx(2_621_018.79)
