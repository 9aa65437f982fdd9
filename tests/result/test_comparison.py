"""What changed from one result to another."""

import json
from functools import cache

import pytest
from pytest import approx
from python_calamine import CalamineWorkbook

import gaslmp
from gaslmp import CaseError
from gaslmp.report.forms import workbook
from tests.cli.running import run
from tests.market.test_grid import CASE as COUPLED
from tests.report.markets import cleared, line

PAPER = gaslmp.read("example:paper-4node", "example:paid-compression")
PAIRS = {
    "steady": (PAPER, PAPER.with_values("compressors", "power_max", "-30%")),
    "coupled": (COUPLED, COUPLED.with_values("lines", "in_service", {"we": "no"})),
    "day": (day := gaslmp.read("example:cold-evening"), day.with_values("orders", "price", "+5%")),
    "grown": (line(["a", "b"]), line(["a", "c", "b"], nodes=["island"])),
}


def compared(name):
    return gaslmp.compare(*(gaslmp.clear(case, effort="fast") for case in PAIRS[name]))


@pytest.mark.parametrize("name", PAIRS)
def test_changes_in_surplus_and_balance_sum_to_that_in_welfare(name):
    found = compared(name)
    assert found.welfare_change == approx(found.b.welfare - found.a.welfare) != 0
    surplus = found.participants["surplus_change"].sum()
    assert surplus + found.balance_change == approx(found.welfare_change, rel=1e-7)
    change = (found.b.nodes["price"] - found.a.nodes["price"]).dropna()
    assert found.nodes["price_change"][change.index].tolist() == approx(change.tolist(), abs=1e-7)


def test_units_are_those_of_the_first():
    found = gaslmp.compare(gaslmp.clear(PAPER), gaslmp.clear(PAPER, units="si"))
    assert found.welfare_change == 0 and found.modes.empty
    assert not found.nodes["price_change"].any() and not found.flows["flow_change"].any()
    assert set(found.limits["binds"]) == {"both"}


def test_modes_flows_and_limits():
    closed = PAPER.with_values("compressors", "mode", {"2": "bypass"})
    found = gaslmp.compare(gaslmp.clear(PAPER), gaslmp.clear(closed))
    assert ["compressors", "2", "active", "bypass"] in found.modes.to_numpy().tolist()
    assert found.limits.set_index(["id", "limit"])["binds"]["2", "power_max"] == "a"
    flows = found.flows.query("table == 'pipes'").set_index("id")["flow_change"]
    assert flows.tolist() == approx((found.b.pipes["flow"] - found.a.pipes["flow"]).tolist())


def test_a_change_within_a_range_is_marked():
    case = gaslmp.read("example:price-range")
    dearer = case.with_values("orders", "price", {"bids": "+20%"})
    found = gaslmp.compare(gaslmp.clear(case), gaslmp.clear(dearer))
    assert set(found.nodes["firmness"]) == {"within range"}


def test_different_steps_are_refused():
    with pytest.raises(CaseError, match="different steps"):
        gaslmp.compare(cleared("day"), cleared("stranded"))


@pytest.mark.parametrize("name", PAIRS)
def test_the_command_writes_every_form(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = compared(name)
    found.a.write("a.json"), found.b.write("b.json")
    outs = [word for out in ("c.html", "c.xlsx", "c.json", "c") for word in ("--out", out)]
    for _ in range(2):
        done = run("compare", "a.json", "b.json", *outs)
        assert done.status == 0 and "from A (a.json) to B (b.json)" in " ".join(done.out.split())
    document = json.loads(run("compare", "a.json", "b.json", "--json").out)
    assert document == json.loads((tmp_path / "c.json").read_text())
    assert document["welfare_change"] == approx(found.welfare_change)
    assert (
        "price_change" in document["nodes"][0] and "surplus_change" in document["participants"][0]
    )
    assert {"overview", "nodes", "flows"} <= set(CalamineWorkbook.from_path("c.xlsx").sheet_names)
    assert run("compare", "a.json", "b.json", "--out", "a.json").status == 2


def test_an_infeasible_side_gives_its_conflict(tmp_path):
    case = gaslmp.read("example:infeasible")
    gaslmp.clear(case.with_values("orders", "min", 0)).write(a := tmp_path / "a.json")
    gaslmp.clear(case).write(b := tmp_path / "b.json")
    done = run("compare", a, b, "--out", tmp_path / "c.html", "--out", tmp_path / "c.xlsx")
    assert done.status == 3 and "In conflict in B" in done.out
    assert gaslmp.compare(a, b).welfare_change is None


@cache
def nudged():
    """Two small changes, in units in which lines' flows are millions of times pipes'."""
    more = COUPLED.with_values("orders", "max", {"utility": 100.1})
    more = more.with_values("lines", "power_max", {"we": "+0.1%"})
    return gaslmp.compare(*(gaslmp.clear(case, units="si") for case in (COUPLED, more)))


def test_flows_in_watts_do_not_hide_a_change_in_a_flow_of_gas():
    found = nudged()
    flows = found.flows.query("table == 'pipes'").set_index("id")["flow_change"]
    due = found.b.pipes["flow"] - found.a.pipes["flow"]
    assert 0 < due.abs().max() < 1e-9 * found.a.lines["flow"].abs().max()
    assert flows.tolist() == approx(due.tolist(), abs=1e-6)


def test_the_terminal_lists_flows_of_gas_and_of_power_apart(tmp_path):
    nudged().a.write(a := tmp_path / "a.json")
    nudged().b.write(b := tmp_path / "b.json")
    flows = run("compare", a, b).out.partition("Flows of gas")[2]
    gas, _, power = flows.partition("Flows of power")
    assert " kg/s" in gas and " W" in power
    assert "pipe" in gas and "line we" not in gas and "line we" in power


def test_the_maps_of_a_and_b_share_a_colour_scale(tmp_path):
    compared("steady").write(path := tmp_path / "c.html")
    data = json.loads(path.read_text("utf-8").partition('id="data">')[2].partition("</")[0])
    scales = {
        it["title"]: (it["low"], it["high"], it["colours"]) for it in data["network"]["shadings"]
    }
    assert scales["Price in A"] == scales["Price in B"]


def test_the_workbook_does_not_round_flows_of_gas_as_it_does_watts():
    rows = [["id", "flow_change", "unit"], ["pipe", 0.1, "kg/s"], ["line", 3e7, "W"]]
    assert list(workbook.number_formats(rows)) == ["@", "General", "@"]
