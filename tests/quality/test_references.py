"""Markets of several gases whose answers are known."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import gaslmp
from benchmarks.awkward.examination import faults
from benchmarks.quality.markets import market
from benchmarks.quality.seeded import examine
from tests.quality.markets import BLEND


def test_blend():
    result = gaslmp.clear(gaslmp.read(BLEND))
    nodes, offers = result.nodes, result.orders.loc[["pipeline", "lean", "hydrogen"]]
    assert (result.status, result.welfare) == ("optimal", approx(6_416_793.74, rel=1e-8))
    prices = [32.3111, 31.5966, 26.5197, 29.7678, 29.8083, 29.9518]
    assert nodes["price"].tolist() == approx(prices, abs=1e-4)
    assert nodes["hydrogen"][["n1", "n4", "n5"]].tolist() == approx([0.05] * 3)
    assert nodes["wobbe"]["n2"] == approx(46)
    assert offers["quantity"].tolist() == approx([6901.15, 1166.55, 61.407], rel=1e-5)
    assert offers["price"].tolist() == approx([32.3111, 16.3931, 10.0941], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "price", "hydrogen", "flow"),
    [
        ("8-node-1", 1e-5, 1e-5, 1e-3),
        ("8-node-2", 1e-5, 1e-5, 1e-3),
        ("40-node-baseline", 2e-4, 1e-4, 0.02),
    ],
)
def test_the_published_markets_of_phydras(data, name, price, hydrogen, flow):
    stated = json.loads((data / "hydrogen" / f"{name}.json").read_text())
    known = {key: pd.Series(values) for key, values in stated.items()}
    result = gaslmp.clear(gaslmp.read(data / "hydrogen" / name), units="si", effort="fast")
    nodes = result.nodes.drop(index=["n8", "n12"] if name.startswith("40") else [])
    flows = pd.concat([result.pipes["flow"], result.compressors["flow"]])

    def errors(found, key):
        return (found - known[key]).dropna().abs()

    assert result.welfare / 86_400 == approx(known["welfare [$/s]"]["all"], rel=1e-6)
    assert errors(1e9 * nodes["price"] / nodes["heating_value"], "price [$/GJ]").max() < price
    assert errors(nodes["hydrogen"], "hydrogen [mole]").max() < hydrogen
    assert errors(result.orders["quantity"], "offers [kg/s]").max() < flow
    apart = errors(flows, "flow [kg/s]")
    assert (apart < np.where(apart.index == "p10", 0.1, flow)).all()


def test_a_gas_behind_a_binding_limit_has_a_range_of_prices(data):
    case = gaslmp.read(data / "hydrogen" / "8-node-2")
    mixtures = gaslmp.clear(case, units="si", effort="fast").mixtures
    row = mixtures.set_index(["node", "gas"]).loc["n3", "hydrogen"]
    assert [row["price_low"], row["price_high"]] == approx([0.826, 1.064], abs=5e-4)


def test_a_product_that_presolve_makes_a_square_is_bounded():
    assert gaslmp.clear(market(164)).status == "optimal"


@pytest.mark.parametrize("seed", [1, 4])
def test_seeded_markets_agree_with_ipopt_and_alike_gases_with_one_gas(seed):
    findings = list(examine(seed))
    assert faults(findings) == []
    assert {"welfare agrees", "a gas's price agrees"} <= {each.remark.kind for each in findings}
