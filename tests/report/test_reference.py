"""A reference node or bus that moves is named."""

import pytest

import gaslmp
from gaslmp.api.result import tables_of
from gaslmp.report.of_comparison import summary
from gaslmp.report.of_result import remarks
from gaslmp.result.comparison import differences
from tests.intraday.markets import bid, hourly, market, node, offer, pipe

GRID = {
    "buses": [{"id": "x"}, {"id": "y"}],
    "lines": [{"id": "l", "from": "x", "to": "y", "reactance": 0.1, "power_max [MW]": 10}],
    "generators": [
        {"id": "s", "bus": "x", "price [$/MWh]": 10, "max [MW]": 100},
        {"id": "t", "bus": "y", "price [$/MWh]": 50, "max [MW]": 100},
    ],
    "loads": [{"id": bus, "bus": bus, "min [MW]": 40, "max [MW]": 40} for bus in "xy"],
}


def gas(hours=None, **tables):
    return market(
        hours,
        nodes=[node("x"), node("y"), node("z")],
        pipes=[pipe("p", "x", "y", diameter=0.2), pipe("q", "y", "z")],
        orders=[offer("s", "x", 0.1, 100), offer("t", "y", 0.3, 1), bid("d", "y", 0.5, 100)],
        **tables,
    )


def notes(case):
    return [note for note in remarks.notes(tables_of(gaslmp.clear(case))) if "reference" in note]


def cautions(*cases):
    found = differences(*(tables_of(gaslmp.clear(case)) for case in cases))
    return [text for text in summary.cautions(found) if "reference" in text]


@pytest.mark.parametrize(
    ("case", "table", "place"),
    [(gas(), "orders", "node"), (gaslmp.Case.from_frames(**GRID), "generators", "bus")],
    ids=["node", "bus"],
)
def test_a_cheaper_seller_moves_the_reference_unless_it_is_held(case, table, place):
    cheaper = case.with_values(table, "price", {"t": 0.01})
    [remark], [caution] = notes(cheaper), cautions(case, cheaper)
    assert f"price at {place} y." in remark and f"set reference_{place}." in remark
    assert f"moved from {place} x in A to {place} y in B" in caution
    held = [each.with_values("settings", f"reference_{place}", "x") for each in (case, cheaper)]
    assert notes(held[1]) == cautions(*held) == cautions(case, case) == []


def test_a_study_says_which_reference_differs_between_its_scenarios(tmp_path):
    change = {"table": "orders", "id": "t", "column": "price"}
    rows = [change | {"scenario": f"x{k}", "value": f"x{k}"} for k in (1, 0.01)]
    case = gas().overlay(gaslmp.Case.from_frames(scenarios=rows, **GRID))
    study = gaslmp.study(case, out=tmp_path / "study", workers=1, effort="fast")
    assert list(study.summary["reference_node"])[-2:] == ["x", "y"]
    assert set(study.summary["reference_bus"]) == {"x"}
    assert ["differ in their reference node" in text for text in study.warnings] == [True]


def test_a_reference_that_moves_within_the_day_is_named():
    [remark] = notes(gas(2, series=hourly("orders", "t", "price", [0.3, 0.01])))
    assert "node x and node y, in different steps" in remark


def test_a_stated_reference_that_is_cut_off_is_named():
    case = gas(settings={"reference_node": "z"}).with_values("pipes", "in_service", {"q": "no"})
    [remark] = notes(case)
    assert "price at node x. The stated reference, node z, is cut off" in remark
