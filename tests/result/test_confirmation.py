import json
from dataclasses import replace

import pytest

import gaslmp
from gaslmp import Result
from gaslmp.api.result import tables_of
from gaslmp.audit import audit
from gaslmp.result.outcome import Outcome
from gaslmp.support.json_text import checksum
from tests.audit import by_hand
from tests.audit.markets import cleared

RESOLVED = {"re-cleared welfare", "re-cleared dispatch", "re-cleared prices", "finite differences"}


def failures(result):
    assert gaslmp.verify(result)
    return {check.name for check in gaslmp.verify(result, resolve=True).failures}


@pytest.mark.parametrize("name", ["paper-4node", "price-range", "curtailed", "periodic_day"])
def test_true_prices_are_confirmed(name):
    verdict = gaslmp.verify(cleared(name), resolve=True)
    assert verdict.passed, verdict
    assert {check.name for check in verdict.checks} >= RESOLVED


@pytest.mark.parametrize(
    ("name", "column", "value"), [("paper-4node", "price_high", 9), ("price-range", "price_low", 0)]
)
def test_a_false_range_is_found_out(name, column, value, tmp_path):
    document = cleared(name).to_dict()
    document["nodes"][1][column] = value
    (tmp_path / "r.json").write_text(json.dumps(document | {"checksum": checksum(document)}))
    assert failures(tmp_path / "r.json") == {"finite differences"}


def test_a_worse_local_optimum_is_found_out():
    case = gaslmp.read("example:two-optima")
    trapped = case.with_values("pipes", "flow_min", {"BC": 140}, "mmscfd")
    worse = tables_of(gaslmp.clear(trapped)).outcome
    assert worse.welfare == pytest.approx(3635.995, rel=1e-5)
    worse = replace(worse, status="local_optimum", bound=None, gap=None)
    result = Result(case, case.resolve(), worse, audit(case.resolve(), worse))
    assert "re-cleared welfare" in failures(result)


def test_infeasibility_is_proven_again():
    assert not failures(cleared("infeasible"))
    case, claim = gaslmp.read("example:paper-4node"), Outcome("infeasible")
    result = Result(case, case.resolve(), claim, audit(case.resolve(), claim))
    assert failures(result) == {"re-cleared status"}


@pytest.mark.parametrize(("start", "end"), [("S", "A"), ("A", "S")])
def test_a_two_way_station_is_confirmed_whichever_way_it_runs(start, end):
    station = {"id": "C", "from": start, "to": end, "reverse": "compress"}
    result = gaslmp.clear(by_hand.CASE.overlay(gaslmp.Case.from_frames(compressors=[station])))
    assert (result.compressors.loc["C", "flow"] > 0) == (start == "S")
    assert result.compressors.loc["C", "fuel_node"] == "S"
    assert not failures(result)
