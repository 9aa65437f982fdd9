"""A power grid, alone and with the gas network that feeds it."""

from functools import cache
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import gaslmp
from benchmarks import paper_model
from benchmarks.awkward.examination import examine, faults
from gaslmp import Case

CASE = gaslmp.read(Path(__file__).parents[1] / "market" / "cases" / "gas-power")
GRID = ("buses", "lines", "loads", "generators")


@cache
def joint():
    return gaslmp.clear(CASE)


def test_the_reference_case_is_proven():
    result = joint()
    assert (result.status, result.welfare) == ("optimal", approx(37_064_907.90, abs=0.01))
    gas = result.nodes["price"][["field", "discharge", "city", "plant"]]
    assert gas.tolist() == approx([0.155234, 0.155888, 0.978571, 0.978571], abs=1e-6)
    assert result.buses["price"].tolist() == approx([19.5714, 140, 79.7857], abs=1e-4)
    assert result.generators["quantity"][["ccgt", "oil"]].tolist() == approx(
        [448.6, 201.4], abs=1e-3
    )
    assert gaslmp.verify(result, resolve=True)


def test_the_money_of_both_networks_adds_up():
    result, totals = joint(), joint().settlement
    ccgt, is_line = result.generators.loc["ccgt"], result.limits["table"] == "lines"
    assert ccgt["surplus"] == approx(
        ccgt["payment"] - ccgt["fuel_cost"] - 3 * 24 * ccgt["quantity"], abs=1e-3
    )
    assert totals.power_balance == approx(result.limits["rent"][is_line].sum())
    assert totals.balance == approx(result.limits["rent"][~is_line].sum())
    surplus = result.participants["surplus"].sum()
    assert surplus + totals.balance + totals.power_balance == approx(result.welfare)


def test_each_network_alone_confirms_the_joint_dispatch():
    """At the other's prices, neither could do better than with its part of the joint dispatch."""
    result, stated, money = joint(), CASE.to_dict(), joint().settlement
    gas_price, power_price = result.nodes["price"]["plant"], result.buses["price"]
    ccgt, drive = result.generators.loc["ccgt"], result.compressors["power"].item()
    power_surplus = result.participants["surplus"][["hydro", "oil", "metro", "town"]].sum()

    grid = {name: [dict(row) for row in stated[name]] for name in GRID}
    grid["generators"][1] = {"id": "ccgt", "bus": "east", "max [MW]": 800}
    grid["generators"][1]["price [$/MWh]"] = 3 + gas_price * 7e3 / 50
    firm = {f"{limit} [{result.units['power']}]": drive for limit in ("min", "max")}
    grid["loads"].append({"id": "drive", "bus": "west", **firm})
    alone = gaslmp.clear(Case.from_dict(grid))
    assert alone.buses["price"].tolist() == approx(power_price.tolist())
    due = power_surplus + ccgt["surplus"] + money.power_balance - money.paid_by_drives
    assert alone.welfare == approx(due)

    gas = {name: [dict(row) for row in rows] for name, rows in stated.items() if name not in GRID}
    del gas["compressors"][0]["bus"]
    gas["settings"].append(
        {"setting": "electricity_price", "value": power_price["west"], "unit": "$/MWh"}
    )
    plant = {"id": "ccgt", "node": "plant", "side": "bid", "heat_rate [GJ/MWh]": 7}
    gas["orders"].append(plant | {"electricity_price [$/MWh]": power_price["east"] - 3})
    alone = gaslmp.clear(Case.from_dict(gas))
    assert alone.nodes["price"].tolist() == approx(result.nodes["price"].tolist())
    assert alone.orders["quantity"]["ccgt"] == approx(ccgt["fuel"])


def test_a_price_is_followed_from_one_network_to_the_other():
    of_bus, of_node = (" ".join(joint().explain(id).split()) for id in ("east", "plant"))
    assert "for gas at node plant" in of_bus and "minimum pressure of node city" in of_bus
    assert "Power at bus east" in of_node and "the power limit of line we, 250 MW" in of_node


def test_a_bus_can_share_its_id_with_a_node():
    buses, lines = [{"id": "city"}], [{"id": "tie", "from": "east", "to": "city", "reactance": 0.1}]
    result = gaslmp.clear(CASE.overlay(Case.from_frames(buses=buses, lines=lines)))
    assert result.explain("city").startswith("Node city")
    assert result.explain("city", bus=True).startswith("Bus city")


def test_an_overloaded_grid_names_its_line():
    case = CASE.with_values("loads", "min", {"metro": 950}, "MW")
    result = gaslmp.clear(case.with_values("generators", "max", {"ccgt": 0}))
    assert result.status == "infeasible"
    assert {"metro", "we"} <= set(result.diagnosis["id"])


@pytest.mark.parametrize("seed", [30_000, 30_001, 30_002])
def test_seeded_coupled_meshes_agree_with_scip_and_with_clearing_again(seed):
    findings = list(examine(seed, ("scip", "differences")))
    assert findings and not [str(finding) for finding in faults(findings)]


@pytest.mark.parametrize(
    ("name", "welfare", "node", "gas", "bus", "power"),
    [
        ("3-bus", 76_942_121.25, "4", 0.57477, "1", 103.459),
        ("24-bus", 310_927_216.69, "10", 0.20410, "7", 62.1456),
    ],
)
def test_the_dtu_days(data, name, welfare, node, gas, bus, power):
    case, eight = gaslmp.read(data / "coupled" / "dtu" / name), pd.Timestamp("2026-01-15 08:00")
    result = gaslmp.clear(case, effort="fast")
    assert result.welfare == approx(welfare, rel=1e-9)
    assert result.nodes["price"][eight, node] == approx(gas, abs=1e-5)
    assert result.buses["price"][eight, bus] == approx(power, abs=1e-3)
    if name == "3-bus":
        assert paper_model.solve(case).welfare == approx(welfare, rel=1e-6)


def test_a_coupled_day_rolls():
    rolled = gaslmp.roll(gaslmp.read("example:cold-evening"), "12h", effort="fast")
    assert len(rolled.buses) == 24 * 4 and rolled.generators["fuel"].max() > 0


@pytest.mark.parametrize("overlays", [[], ["unrelated-pipe"]])
def test_a_grid_that_costs_nothing_clears_at_prices_of_zero(overlays):
    cases = Path(__file__).parents[1] / "market" / "cases"
    case = gaslmp.read(cases / "zero-cost-grid.m", [cases / name for name in overlays])
    result = gaslmp.clear(case)
    assert (result.status, list(result.buses["price"])) == ("optimal", [0, 0, 0])
    assert result.welfare == pytest.approx(12 * len(overlays))
