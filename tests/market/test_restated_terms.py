"""Least pressures and cost blocks on awkward markets, against markets that restate them."""

from itertools import product
from random import Random

import pytest
from pytest import approx

import gaslmp
from benchmarks.awkward.markets import market
from gaslmp import Case


def with_rows(case, **tables):
    return case.overlay(Case.from_dict(tables))


def assert_as_good(result, others):
    """The result has the best welfare of the others, as far as each is proven."""
    assert result.status != "failed", (result.notes, result.audit)
    best = max((each.welfare for each in others if each.welfare is not None), default=None)
    assert (result.welfare is None) == (best is None)
    if result.status == "optimal" and all(each.status != "local_optimum" for each in others):
        slack = 2 * max(each.gap_value or 0 for each in (result, *others))
        assert result.welfare == approx(best, rel=1e-6, abs=slack + 1e-6)


def check_least_pressures(seed):
    case, random = market(seed), Random(seed)
    resolved = case.resolve()
    orders, nodes = resolved["orders"], resolved["nodes"]
    is_free = (orders["side"] == "bid") & ~(orders["min"].any(0) | orders["total_min"].any(0))
    asked = {}
    for place in is_free.nonzero()[0][:2]:
        node = orders.links["node"][place]
        low, high = nodes["p_min"][0, node], min(nodes["p_max"][0, node], 80e5)
        asked[orders.ids[place]] = nodes.ids[node], random.uniform(low, max(low, high))
    hubs = [{"hub": "all", "node": node} for node in nodes.ids]
    rows = [{"id": id, "p_min [Pa]": least} for id, (_, least) in asked.items()]
    result = gaslmp.clear(with_rows(case, orders=rows, hubs=hubs))
    if resolved.horizon.intraday:
        assert result.status != "failed", (result.notes, result.audit)
        return
    others = []
    for served in product((False, True), repeat=len(asked)):
        chosen = dict(zip(asked, served, strict=True))
        floors = dict(sorted(asked[id] for id in asked if chosen[id]))
        restated = with_rows(
            case,
            orders=[{"id": id, "in_service": False} for id in asked if not chosen[id]],
            nodes=[{"id": id, "p_min [Pa]": least} for id, least in floors.items()],
        )
        if not restated.problems():
            others.append(gaslmp.clear(restated))
    assert_as_good(result, others)


def check_cost_blocks(seed):
    """A second generator at the same bus stands for the block."""
    case, random = market(30_000 + seed), Random(seed)
    bus, price = random.choice(list(case.buses.index)), random.uniform(5, 60)
    unit = {"id": "unit", "bus": bus, "price [$/MWh]": price, "max [MW]": 90}
    block = {"id": "unit/2", "price [$/MWh]": price * random.uniform(1, 4)}
    above = random.uniform(1, 80)
    blocks = [block | {"generator": "unit", "above [MW]": above}]
    result = gaslmp.clear(with_rows(case, generators=[unit], cost_blocks=blocks))
    apart = [unit | {"max [MW]": above}, unit | block | {"max [MW]": 90 - above}]
    assert_as_good(result, [gaslmp.clear(with_rows(case, generators=apart))])


@pytest.mark.parametrize("check", [check_least_pressures, check_cost_blocks])
@pytest.mark.parametrize("seed", range(12))
def test_it_clears_as_the_best_of_its_restatements(check, seed):
    check(seed)
