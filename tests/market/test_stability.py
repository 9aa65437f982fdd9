"""What must not change the result on a network whose modes are too many to prove."""

import numpy as np
import pytest
from pytest import approx

import gaslmp
from benchmarks import cases
from gaslmp.clearing.search.rounded_prices import with_rounded_prices
from tests.solver.programs import formulated


@pytest.fixture(scope="module")
def national(data):
    return gaslmp.clear(cases.real("GasLib-582"))


def test_a_bid_that_rises_by_a_thousandth_gains_welfare_and_moves_no_price(national):
    bid = national.orders.query("side == 'bid'")["quantity"].idxmax()
    price = national.case.orders["price [$/kg]"][bid]
    after = gaslmp.clear(national.case.with_values("orders", "price", {bid: 1.001 * price}))
    assert after.welfare > national.welfare
    assert after.nodes["price"].tolist() == approx(
        national.nodes["price"].tolist(), rel=0.01, nan_ok=True
    )


@pytest.mark.parametrize("threads", ["1", "3"])
def test_the_number_of_threads_changes_nothing(national, monkeypatch, threads):
    monkeypatch.setenv("GASLMP_THREADS", threads)
    again = gaslmp.clear(national.case)
    assert (again.welfare, again.bound) == (national.welfare, national.bound)
    assert again.nodes.equals(national.nodes)


def _rounded_offers(prices):
    offers = [
        {"id": f"o{k}", "node": "a", "side": "offer", "price [$/kg]": price, "max [kg/s]": 1}
        for k, price in enumerate(prices)
    ]
    bid = {"id": "z", "node": "a", "side": "bid", "price [$/kg]": 50, "max [kg/s]": 2}
    tables = {
        "settings": {"sound_speed [m/s]": 340},
        "nodes": [{"id": "a"}],
        "orders": [*offers, bid],
    }
    formulation = formulated(gaslmp.Case.from_frames(**tables))
    orders = formulation.traded(priced=True)[0, :-1]
    return prices * (with_rounded_prices(formulation).cost / formulation.program.cost)[orders]


@pytest.mark.parametrize("spacing", [0.5, 1e-2, 1e-5])
def test_rounded_prices_stay_near_and_keep_the_merit_order(spacing):
    prices = 3 * (1 + spacing * np.arange(5))
    with np.errstate(invalid="ignore"):
        rounded = _rounded_offers(prices)
    assert rounded == approx(prices, rel=0.016)
    assert (np.diff(rounded) > 0).all()
