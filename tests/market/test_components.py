"""Price components, against the paper's equations and on networks simple enough to follow."""

import pytest
from pytest import approx

from tests.intraday.markets import BAR, EXPONENT, arc, bid, market, node, offer, pipe, resistance
from tests.market.probing import COMPONENTS, DAY, binding, prices, proven

WORK, FUEL_RATE, TARIFF = 4e5, 6e-8, 50.0
DRIVES = {
    "gas": ({"fuel_rate": FUEL_RATE}, 0.1 * FUEL_RATE),
    "electric": ({"drive": "electric"}, TARIFF / 3.6e9),
    "free": ({}, 0.0),
}


@pytest.mark.parametrize(("ends", "sign"), [(("A", "B"), 1), (("B", "A"), -1)])
@pytest.mark.parametrize("drive", DRIVES)
@pytest.mark.parametrize("limit", ["power_max", "p_max", "none"])
def test_a_pipe_that_a_compressor_feeds(ends, sign, drive, limit):
    """(33)–(37) with the compressor at the near end, and (44)–(48) with it at the far one."""
    terms, energy_price = DRIVES[drive]
    station = {"id": "C", "node": "A", "pipe": "P", "power_coefficient": WORK} | terms
    case = market(
        settings={"electricity_price": TARIFF},
        nodes=[node("A", p_fixed=40), node("B", p_min=45), node("unused")],
        pipes=[pipe("P", *ends, p_max=55 if limit == "p_max" else None)],
        compressors=[station | {"power_max": 2e6 if limit == "power_max" else None}],
        orders=[offer("sell", "A", 0.1, 500), bid("buy", "B", 0.4, 90)],
    )
    result = proven(case)
    shadow = result.limits.set_index("limit")["shadow_price"] / DAY
    assert ({"power_max", "p_max"} & set(shadow.index) or {"none"}) == {limit}
    flow, ratio = result.compressors.loc["C", ["flow", "ratio"]]
    discharge, beta = ratio * 40 * BAR, resistance() * BAR**2
    assert result.pipes.loc["P", "flow"] == approx(sign * flow) and flow > 0
    assert discharge**2 == approx(beta * flow**2 + (45 * BAR) ** 2)  # (38)

    lift = ratio**EXPONENT
    marginal_work = WORK * (lift - 1 + EXPONENT * lift * beta * flow**2 / discharge**2)
    parts = [
        energy_price * marginal_work,
        shadow.get("power_max", 0.0) * marginal_work,
        shadow.get("p_max", 0.0) * beta * flow / discharge,
        0.0,
    ]
    assert (sign * result.pipes.loc["P", COMPONENTS]).tolist() == approx(parts, abs=1e-8)
    assert result.nodes.loc["B", COMPONENTS].tolist() == approx(parts, abs=1e-8)
    assert prices(result)["B"] == approx(0.1 + sum(parts))


def test_free_compression_with_nothing_binding_leaves_only_energy():
    result = proven(
        market(
            nodes=[node("A", p_max=40), node("B"), node("C", p_min=50), node("D")],
            compressors=[arc("boost", "A", "B")],
            pipes=[pipe("BC", "B", "C"), pipe("CD", "C", "D"), pipe("DB", "D", "B")],
            orders=[offer("sell", "A", 0.1, 500), bid("c", "C", 0.4, 30), bid("d", "D", 0.3, 20)],
        )
    )
    assert result.compressors.loc["boost", "ratio"] > 1.25 and result.limits.empty
    assert result.nodes["energy"].tolist() == approx([0.1] * 4)
    for table in (result.nodes, result.pipes):
        assert table[COMPONENTS].abs().to_numpy().max() < 1e-9


def _chain(**settings):
    return market(
        settings=settings,
        nodes=[node("A"), node("B"), node("C")],
        pipes=[pipe("AB", "A", "B", flow_max=40), pipe("BC", "B", "C", length=900)],
        orders=[offer("sell", "A", 0.1, 500), bid("b", "B", 0.3, 90), bid("c", "C", 0.7, 90)],
    )


def test_on_a_tree_a_nodes_components_are_those_of_the_path():
    result = proven(_chain())
    assert prices(result) == approx({"A": 0.1, "B": 0.3, "C": 0.7})
    assert ("pipes", "AB", "flow_max") in binding(result)
    along = result.pipes[COMPONENTS].cumsum().to_numpy()
    assert result.nodes.loc[["B", "C"], COMPONENTS].to_numpy() == approx(along, abs=1e-9)
    assert result.pipes.loc["BC", COMPONENTS].tolist() == approx([0, 0, 0.4, 0], abs=1e-9)


def test_the_reference_node_moves_components_and_no_price():
    usual, moved = proven(_chain()), proven(_chain(reference_node="C"))
    assert prices(moved) == approx(prices(usual))
    assert moved.nodes["energy"].tolist() == approx([0.7] * 3)
    shifted = usual.nodes[COMPONENTS] - usual.nodes.loc["C", COMPONENTS].astype(float)
    assert moved.nodes[COMPONENTS].to_numpy() == approx(shifted.to_numpy(), abs=1e-9)
