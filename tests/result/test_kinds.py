"""`verify` and `report` take every kind of saved answer."""

import base64
import json
from pathlib import Path

import pytest

import gaslmp
from gaslmp.formats import compact
from gaslmp.formats.source import File
from gaslmp.support.json_text import checksum
from tests.cli.running import run
from tests.market.test_grid import joint
from tests.report.markets import cleared
from tests.report.test_readers import PAPER, outage

TESTS = Path(__file__).parents[1]


def sealed(document, path):
    path.write_text(json.dumps(document | {"checksum": checksum(document)}))
    return path


def comparison():
    return gaslmp.compare(cleared("paper-4node"), outage())


@pytest.mark.parametrize(
    "pair",
    [
        lambda: (cleared("paper-4node"), gaslmp.clear(outage().case, units="si")),
        lambda: (cleared("day"), cleared("day")),
        lambda: (joint(), cleared("stranded")),
        lambda: (cleared("stranded"), joint()),
        lambda: (cleared("paper-4node"), cleared("infeasible")),
        lambda: (TESTS / "result" / "format-1" / "steady.json",) * 2,
    ],
)
def test_a_saved_comparison_passes_and_makes_the_same_page(pair, tmp_path):
    found = gaslmp.compare(*pair())
    found.write(saved := tmp_path / "c.json")
    found.write(tmp_path / "direct.html")
    assert (found.to_dict()["kind"], found.to_dict()["format_version"]) == ("comparison", 1)
    assert gaslmp.verify(saved)
    run("report", saved, "--out", tmp_path / "again.html")
    assert (tmp_path / "again.html").read_text() == (tmp_path / "direct.html").read_text()


@pytest.mark.parametrize(
    "path",
    [("welfare_change",), ("welfare_change_held",), ("nodes", 1, "price_change"),
     ("nodes", 1, "price_a"),
     ("participants", 2, "surplus_b"), ("limits", 0, "rent_change"), ("modes", 0, "mode_b"),
     ("status_a",), ("units", "price")],
)  # fmt: skip
def test_an_edited_comparison_fails_even_with_a_new_checksum(path, tmp_path):
    holder = document = comparison().to_dict()
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] += "x" if isinstance(holder[path[-1]], str) else 0.01
    done = run("verify", sealed(document, tmp_path / "c.json"))
    assert done.status == 4 and path[-1] in done.words and "checksum ok" in done.words


def test_a_comparison_whose_result_was_edited_is_not_reported(tmp_path):
    document = comparison().to_dict()
    inner, _ = compact.unpacked(File("", "", lambda: base64.b64decode(document["results"]["b"])))
    inner["nodes"].columns["price"][1] += 0.5
    document["results"]["b"] = base64.b64encode(compact.packed(inner)).decode()
    saved = sealed(document, tmp_path / "c.json")
    assert all(check.name.startswith("b: ") for check in gaslmp.verify(saved).failures)
    assert run("report", saved, "--out", tmp_path / "c.html").status == 4
    assert not (tmp_path / "c.html").exists()


def test_a_comparisons_results_can_be_cleared_again(tmp_path):
    comparison().write(tmp_path / "c.json")
    audit = gaslmp.verify(tmp_path / "c.json", resolve=True)
    assert audit and [check.name for check in audit.checks].count("re-cleared welfare") == 3


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"format_version": 9}, "Upgrade"),
        ({"kind": "horoscope"}, "is not known"),
        ({"results": {"a": "?"}}, "not a whole comparison"),
        ({"results": 3}, "not a whole comparison"),
        ({"asked": {}}, "not a whole comparison"),
        ({"asked": {"names": []}}, "not a whole comparison"),
        ({"kind": None}, "Compare the two results again"),
    ],
)
def test_a_damaged_or_older_comparison_gets_a_clear_error(change, said, tmp_path):
    document = {k: v for k, v in (comparison().to_dict() | change).items() if v is not None}
    done = run("report", sealed(document, tmp_path / "c.json"), "--out", tmp_path / "c.html")
    assert (done.status, said in done.err) == (2, True)


def test_a_comparison_is_not_taken_for_a_result(tmp_path):
    comparison().write(tmp_path / "c.json")
    with pytest.raises(gaslmp.CaseError, match="kind 'comparison'"):
        gaslmp.load(tmp_path / "c.json")
    assert "Welfare falls" in comparison()._repr_html_()


def test_files_of_one_name_are_told_apart_by_their_folders(tmp_path):
    for name in ("old", "new"):
        outage().write(tmp_path / name / "r.json")
    done = run("compare", tmp_path / "old" / "r.json", tmp_path / "new" / "r.json")
    assert "from A (old/r.json) to B (new/r.json)" in done.words


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_study_is_verified_and_reported_in_each_form(format, tmp_path):
    folder = gaslmp.study(PAPER, tmp_path / "s", outages=True, workers=1, format=format).folder
    assert "Verified" in run("verify", folder).out
    outs = [word for end in ("html", "xlsx", "png") for word in ("--out", tmp_path / f"s.{end}")]
    assert [run("report", folder, *outs).status for _ in range(2)] == [0, 0]
    assert "keeps no whole results" in run("verify", folder, "--resolve").err
    assert "Name its folder" in run("verify", folder / "study.json").err


def test_an_edited_study_fails_even_without_a_checksum(tmp_path):
    folder = gaslmp.study(PAPER, tmp_path / "s", outages=True, workers=1).folder
    prices, manifest = folder / "prices.csv", json.loads((folder / "study.json").read_text())
    prices.write_text(prices.read_text().replace("base,2,2.648", "base,2,2.948"))
    assert {"checksum", "components"} <= {check.name for check in gaslmp.verify(folder).failures}
    (folder / "study.json").write_text(json.dumps({**manifest, "checksum": None}))
    assert run("report", folder, "--out", tmp_path / "s.html").status == 4
    assert "Not verified" in (tmp_path / "s.html").read_text()


def test_a_study_of_the_first_format_passes():
    assert gaslmp.verify(TESTS / "studies" / "format-1")
