"""The plain statement of a market, on which modes are searched for, and the way back from it."""

import numpy as np
import pytest
from pytest import approx

import gaslmp
from benchmarks.awkward import changes
from benchmarks.awkward.markets import market as awkward
from gaslmp import Case, CaseError
from gaslmp.clearing.problem.formulate import build_network, formulate
from gaslmp.clearing.problem.plain_market import plain_market, remote_orders
from gaslmp.solver.core.policy import LARGE, forced
from tests.market.test_configuration import valved

RESTATEMENTS = [changes.with_idle_offers, changes.with_totals, changes.with_remote_limits]


def searched_program(case):
    resolved = case.resolve()
    with np.errstate(all="ignore"):
        remote = remote_orders(resolved, formulate(build_network(resolved)).scaling.price_cap)
        program = formulate(build_network(plain_market(resolved, remote))).program
    matrix = program.equations.matrix
    return [each.tobytes() for each in (matrix.data, matrix.indices, program.cost, program.upper)]


@pytest.mark.parametrize("restate", [*RESTATEMENTS, changes.shuffled])
@pytest.mark.parametrize("name", ["paper-4node", "two-optima"])
def test_a_restated_market_is_the_same_program_to_the_last_bit(name, restate):
    case = gaslmp.read(f"example:{name}")
    assert searched_program(restate(case)) == searched_program(case)


def test_another_price_is_another_program():
    case = gaslmp.read("example:paper-4node")
    price = case.orders.filter(like="price [").iloc[:, 0]
    assert searched_program(
        case.with_values("orders", "price", price * 1.000001)
    ) != searched_program(case)


def with_order(case, **cells):
    return case.overlay(Case.from_frames(orders=[{"id": "extra", **cells}]))


CASES = {
    "a remote offer that is needed": lambda: with_order(
        valved()
        .with_values("orders", "min", {"C": 5}, "kg/s")
        .with_values("valves", "in_service", {"toC": False}),
        **{"node": "C", "side": "offer", "price [€/kg]": 1e6},
    ),
    "a remote bid that cannot be filled": lambda: with_order(
        valved(), **{"node": "C", "side": "bid", "price [€/kg]": 1e6, "max [kg/s]": 5000}
    ),
    "a remote bid that is filled": lambda: with_order(
        valved(), **{"node": "C", "side": "bid", "price [€/kg]": 1e6, "max [kg/s]": 1}
    ),
    "a total that lost load does not lower": lambda: with_order(
        valved(settings={"value_of_lost_load [€/kg]": 0.05}),
        **{"node": "C", "side": "bid", "price [€/kg]": 0.01, "total_min [t]": 50},
    ),
    "no dispatch": lambda: (
        valved()
        .with_values("orders", "min", {"C": 5}, "kg/s")
        .with_values("valves", "flow_max", 1, "kg/s")
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_search_by_way_of_the_plain_market_gives_the_written_one_s_answer(name):
    direct = gaslmp.clear(CASES[name]())
    with forced(LARGE):
        plainly = gaslmp.clear(CASES[name]())
    assert plainly.status == direct.status
    assert (plainly.welfare or 0) == approx(direct.welfare or 0, rel=1e-9)


@pytest.mark.parametrize("restate", RESTATEMENTS)
@pytest.mark.parametrize("seed", [0, 4, 10, 13, 10_002, 10_005, 10_008, 30_002])
def test_an_awkward_market_is_carried_back_with_its_welfare(seed, restate):
    direct = gaslmp.clear(case := restate(awkward(seed)))
    with forced(LARGE):
        assert gaslmp.clear(case).welfare == approx(direct.welfare, rel=2e-4, abs=1e-3)


def test_limits_that_only_stand_for_none_still_bound_a_market():
    endless = {"node": "C", "max [kg/s]": 1e9}
    pair = [
        {"id": "in", "side": "offer", "price [€/kg]": 0.1, **endless},
        {"id": "out", "side": "bid", "price [€/kg]": 0.2, **endless},
    ]
    case = valved().overlay(Case.from_frames(orders=pair))
    with forced(LARGE):
        assert gaslmp.clear(case).orders.loc["out", "quantity"] == approx(1e9)
        with pytest.raises(CaseError, match="unbounded"):
            gaslmp.clear(case.with_values("orders", "max", {"in": np.inf, "out": np.inf}))
