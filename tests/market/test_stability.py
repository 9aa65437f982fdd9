"""What must not change the result on a network whose modes are too many to prove."""

import pytest
from pytest import approx

import gaslmp
from benchmarks import cases
from benchmarks.awkward import changes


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


@pytest.mark.parametrize(
    "restate",
    [changes.with_idle_offers, changes.with_totals, changes.with_remote_limits, changes.shuffled],
)
def test_a_market_that_is_only_written_otherwise_gets_the_same_answer(national, restate):
    again = gaslmp.clear(restate(national.case))
    assert again.welfare == approx(national.welfare, rel=1e-9)
    priced = national.nodes.query("price_low == price_high")["price"]
    assert again.nodes["price"][priced.index].tolist() == approx(priced.tolist(), rel=1e-6)


def test_the_search_escapes_the_trap_that_a_dear_bid_leads_it_into(national):
    bid = national.orders.query("side == 'bid' and position == 'infra-marginal'")[
        "quantity"
    ].idxmax()
    dearer = gaslmp.clear(changes.with_dearer_bid(national.case, bid))
    assert dearer.orders["quantity"].tolist() == approx(
        national.orders["quantity"].tolist(), abs=0.05
    )


def test_the_prices_are_proven_for_the_best_known_modes(national):
    assert national.welfare == approx(106_628_499, rel=1e-5)
    assert national.gap_held <= 1e-4 < national.gap
