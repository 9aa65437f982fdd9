"""A prepared market gives, warm, the prices of a cold clearing."""

import pytest
from pytest import approx

import gaslmp
from benchmarks import cases
from tests.studies.troubles import PRICES


def assert_warm_is_cold(first, others, effort):
    market = gaslmp.Market(first, effort=effort)
    assert market.clear().audit.passed
    for case in others:
        warm, cold = market.clear(case), gaslmp.clear(case, effort=effort)
        assert warm.welfare == approx(cold.welfare, rel=1e-7) and warm.audit.passed
        expected = cold.nodes["price"].to_dict()
        assert warm.nodes["price"].to_dict() == approx(expected, rel=1e-6, nan_ok=True)


# Only a search promises the same optimum after a large change: `fast` stays near its last one.
@pytest.mark.parametrize(("effort", "change"), [("fast", 0.05), ("normal", 0.4)])
@pytest.mark.parametrize("name", ["paper-4node", "two-optima", "falling-price"])
def test_small_markets_after_changes_of_bids(name, effort, change):
    case = gaslmp.read(f"example:{name}")
    assert_warm_is_cold(
        case, [cases.with_bids_moved(case, seed, change) for seed in range(4)], effort
    )


def test_after_new_limits_and_an_outage(case):
    others = [
        case.with_values("compressors", "power_max", {"2": 2000}),
        case.with_values("nodes", "p_min", {"3": 450}),
        case.with_values("pipes", "in_service", {"4": "no"}),
        case,
    ]
    assert_warm_is_cold(case, others, "fast")


def test_gaslib40_after_small_changes_of_bids(data):
    case = gaslmp.read(data / "gaslib/GasLib-40.net", ["example:paper-gaslib40"])
    assert_warm_is_cold(case, [cases.with_bids_moved(case, seed) for seed in range(5)], "fast")


def test_a_study_whose_batches_start_warm(case, undisturbed):
    prices = undisturbed.prices["price"]
    for price in PRICES[3::10]:
        cold = gaslmp.clear(case.with_values("orders", "price", {"s1": price}), effort="fast")
        assert prices[f"{price:g}"].to_dict() == approx(cold.nodes["price"].to_dict(), rel=1e-6)
