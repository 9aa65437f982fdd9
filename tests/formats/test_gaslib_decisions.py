"""A `.cdf` file as an overlay."""

import re
from xml.etree import ElementTree

import pytest

import gaslmp
from benchmarks import cases
from benchmarks.mutations.foreign_files import CDF, NET
from gaslmp.formats import read, read_one
from gaslmp.formats import write as write_case
from tests.formats.foreign_samples import edited, line_of, read_files, refusal, rows, warned, write
from tests.market.decided import taken
from tests.market.probing import assert_invariants


def decided(tmp_path, text=CDF):
    return read_files(tmp_path, {"a.net": NET, "a.cdf": text})


def test_each_element_of_each_decision_is_a_row(tmp_path):
    boost, rest = ({"group": "hub", "decision": name} for name in ("boost", "rest"))
    assert rows(decided(tmp_path), "decisions") == {
        "hub/boost/station": boost
        | {"compressor": "station", "mode": "open", "direction": "forward"},
        "hub/boost/gate": boost | {"regulator": "gate", "mode": "active"},
        "hub/boost/tap": boost | {"valve": "tap", "mode": "closed"},
        "hub/rest/station": rest | {"compressor": "station", "mode": "closed"},
        "hub/rest/tap": rest | {"valve": "tap", "mode": "open", "direction": "backward"},
    }


def test_decisions_count_only_as_an_overlay_and_survive_conversion(tmp_path):
    case = decided(tmp_path / "in")
    alone = read(tmp_path / "in")
    assert not rows(alone, "decisions") and warned(alone, "a.cdf", "--with")
    assert "--with" in refusal(read, tmp_path / "in" / "a.cdf").remedy
    for target in ("folder", "case.json", "case.xlsx"):
        write_case(case, tmp_path / target)
        assert read(tmp_path / target) == case


def test_tables_beside_the_file_are_still_read_as_tables(tmp_path):
    write(tmp_path / "more", {"a.cdf": CDF, "valves.csv": "id,mode\ntap,open\n"})
    case = read(write(tmp_path, {"a.net": NET})[0], [tmp_path / "more"])
    assert rows(case, "valves")["tap"]["mode"] == "open"


def test_a_station_that_is_to_be_bypassed_gets_a_bypass(tmp_path):
    case = decided(tmp_path, edited(CDF, '"active"', '"bypass"'))
    assert rows(case, "regulators")["gate"]["can_bypass"] and warned(case, "bypass (gate)")


def test_a_closed_element_that_is_not_there_is_left_out(tmp_path):
    case = decided(tmp_path, edited(CDF, '"tap" value="0"', '"gone" value="0"'))
    assert len(rows(case, "decisions")) == 4 and warned(case, "Left out", "(gone)")


def test_a_decision_that_sets_nothing_frees_its_group(tmp_path):
    text = edited(CDF, "</decisionGroup>", '<decision id="any"/></decisionGroup>')
    assert not rows(decided(tmp_path, text), "decisions")


@pytest.mark.parametrize(
    ("old", "new", "column", "words"),
    [
        ('"tap" value="1"', '"tap2" value="1"', "id", "'tap'"),
        ('<valve id="tap" value="0"', '<valve id="gate" value="0"', "id", "no valve 'gate'"),
        ('"tap" value="0"', '"tap" value="2"', "value", "Use one of"),
        ('"tap" value="0"', '"tap"', "value", "has no value"),
        ('flowDirection="1"', 'flowDirection="-1"', "flowDirection", "Use one of"),
        ('mode="active"', 'mode="activ"', "mode", "'active'"),
        ("<controlValve", "<controlvalve", "controlvalve", "'controlValve'"),
        ('id="rest"', 'id="boost"', "id", "also in line 3"),
    ],
)
def test_a_fault_is_placed(tmp_path, old, new, column, words):
    problem = refusal(decided, tmp_path, edited(CDF, old, new))
    place = str(tmp_path / "a.cdf"), line_of(CDF, old), column
    assert (problem.file, problem.row, problem.column) == place and words in str(problem)


def test_a_file_without_groups_is_refused(tmp_path):
    text = re.sub("(?s)<decisionGroup.*</decisionGroup>", "", CDF)
    assert "decides nothing" in refusal(decided, tmp_path, text).message


def test_all_the_groups_of_gaslib_4197_can_be_taken(data):
    case = cases.real("GasLib-4197")
    case = case.overlay(read_one(data / "gaslib/GasLib-4197/GasLib-4197.cdf", case))
    assert case.decisions["group"].nunique() == 412 and warned(case, "(valve_22)")
    assert not case.problems() and not warned(case, "never taken")


def test_gaslib_582_clears_as_its_file_says(data):
    file, case = data / "gaslib/GasLib-582/GasLib-582-v2.cdf", cases.real("GasLib-582")
    result = gaslmp.clear(case.overlay(read_one(file, case)), effort="fast", units="si")
    assert result.audit.passed and warned(result, "'d1_4'", "never taken")
    assert_invariants(result)
    tables = {"valve": "valves", "controlValve": "regulators", "compressorStation": "compressors"}
    settings = [
        setting
        for group in ElementTree.parse(file).getroot()
        for setting in group.find(f"*[@id='{taken(result)[group.get('id')]}']")
    ]
    assert len(settings) == 21
    for setting in settings:
        element = getattr(result, tables[setting.tag.partition("}")[2]]).loc[setting.get("id")]
        assert (element["mode"] == "closed") == (setting.get("value") == "0")
        assert element["flow"] * (-1 if setting.get("flowDirection") == "1" else 1) >= 0
