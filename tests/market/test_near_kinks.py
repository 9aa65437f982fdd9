"""Seeded awkward markets, each of which needs one particular part of the method."""

import pytest
from pytest import approx

import gaslmp
from benchmarks.awkward import changes
from benchmarks.awkward.cleared import clear
from benchmarks.awkward.markets import market
from benchmarks.awkward.probes import with_modes_held
from tests.market.probing import price_range


def _opened(seed):
    return changes.without_unreached_limits(clear(market(seed)))


@pytest.mark.parametrize(("seed", "node", "ends"), [(840, "c", (0.02, 0.09)), (885, "a", (3, 4))])
@pytest.mark.parametrize("restate", [lambda case: case, changes.with_totals], ids=["max", "total"])
def test_an_order_that_a_solve_leaves_just_short_of_its_limit_is_at_it(seed, node, ends, restate):
    result = gaslmp.clear(restate(market(seed)))
    assert price_range(result, node) == approx((ends[0], sum(ends) / 2, ends[1]))
    assert result.nodes.loc[node, "price_range"] == "exact"


def test_a_range_is_exact_only_if_every_other_mode_was_settled():
    node = gaslmp.clear(changes.with_totals(market(48))).nodes.loc["f"]
    assert node["price_high"] == approx(0.04) or node["price_range"] == "wider"


def test_a_trace_of_flow_through_a_station_does_not_pin_the_prices():
    assert price_range(gaslmp.clear(_opened(290)), "a") == approx((0.04, 0.52, 1))


def test_an_idle_station_that_need_not_compress_adds_nothing_to_a_price():
    result = gaslmp.clear(changes.with_totals(market(426)))
    assert price_range(result, "c") == approx((0.9, 0.9, 0.9))


@pytest.mark.parametrize("restate", [lambda case: case, changes.with_totals], ids=["max", "total"])
def test_a_price_that_hangs_on_a_little_linepack_is_read_at_the_true_optimum(restate):
    node = gaslmp.clear(restate(market(1115))).nodes.xs("a", level="id").iloc[-1]
    # One more unit of gas at a costs what it would have been worth at b, and one less saves 20.
    assert (node["price_low"], node["price_high"]) == approx((20, 30), rel=1e-3)


@pytest.mark.parametrize(
    ("seed", "welfare"), [(1311, 131_705_126.4), (10224, 30_671.92), (1915, 9_720_094.23)]
)
def test_a_flat_valley_is_followed_to_its_end(seed, welfare):
    result = gaslmp.clear(market(seed))
    assert (result.status, result.welfare) == ("optimal", approx(welfare, rel=1e-8))


@pytest.mark.parametrize("seed", [643, 1046])
def test_a_market_of_which_presolve_leaves_no_equation(seed):
    assert gaslmp.clear(market(seed)).status == "optimal"


def test_idle_offers_stay_dearer_than_an_unlimited_bid():
    plain, with_offers = (
        gaslmp.clear(c) for c in (market(1007), changes.with_idle_offers(market(1007)))
    )
    assert (with_offers.status, with_offers.welfare) == ("optimal", approx(plain.welfare))


def test_no_margin_on_a_lift_lets_an_unlimited_flow_make_gas_from_fuel():
    assert gaslmp.clear(changes.with_idle_offers(market(109))).status == "infeasible"


def test_an_end_that_cannot_be_worked_out_widens_its_range_and_withholds_nothing():
    result = gaslmp.clear(changes.with_idle_offers(market(947)))
    assert (result.status, result.welfare) == ("optimal", approx(-15_513_672.53))


@pytest.mark.parametrize("restate", [lambda case: case, changes.with_idle_offers])
def test_a_node_between_two_valves_has_a_range_that_reaches_both_sides(restate):
    nodes = gaslmp.clear(restate(market(572))).nodes
    assert nodes.loc["c", ["price_low", "price_high"]].tolist() == approx([300, 515.141677])
    assert nodes["price_range"].to_dict() == {
        id: "wider" if id == "c" else "exact" for id in nodes.index
    }


@pytest.mark.parametrize("seed", [82, 1670])
def test_a_remote_limit_sets_no_scale_and_no_barrier(seed):
    opened = _opened(seed)
    plain, limited = gaslmp.clear(opened), gaslmp.clear(changes.with_remote_limits(opened))
    assert (limited.status, limited.welfare) == ("optimal", approx(plain.welfare, abs=1e-6))


def test_ranges_are_measured_in_a_pipe_that_is_drawn_down_to_a_vacuum():
    result = gaslmp.clear(with_modes_held(clear(market(759))))
    assert (result.status, result.welfare) == ("optimal", approx(109_159.85, rel=1e-6))


def test_a_leak_on_the_slack_of_an_unfinished_solve_is_stopped():
    result = gaslmp.clear(changes.with_totals(market(1785)))
    assert (result.status, result.welfare) == ("optimal", approx(4_392_300.147))
    assert result.pipes.loc["pipe3", "flow"] == 0


@pytest.mark.parametrize(("seed", "welfare"), [(721, -3.887525664e14), (30007, -5_000_621_739.22)])
def test_shedding_offers_that_are_taken_do_not_drown_a_slight_cost(seed, welfare):
    result = gaslmp.clear(changes.with_idle_offers(market(seed)))
    assert (result.status, result.welfare) == ("optimal", approx(welfare))


def test_a_bound_that_only_stops_a_leak_allows_no_price_that_its_loop_would_not():
    result = gaslmp.clear(market(263), effort="fast")
    nodes = result.nodes.dropna(subset="price")
    assert result.audit.passed and result.welfare == approx(0.0, abs=1e-6)
    assert nodes["price"].between(nodes["price_low"], nodes["price_high"]).all()
