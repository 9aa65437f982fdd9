"""The compact file, and the parts of a result that are worked out only when they are asked for."""

import io
import json
import pickle
import zipfile

import numpy as np
import pytest

import gaslmp
from gaslmp.pricing import outcome


@pytest.fixture(scope="module")
def result():
    return gaslmp.clear(gaslmp.read("example:evening-peak"), effort="fast")


@pytest.fixture
def saved(result, tmp_path):
    result.write(path := tmp_path / "day.gaslmp")
    return path


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(members)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


@pytest.mark.parametrize("name", ["paper-4node", "falling-price", "cold-evening", "infeasible"])
def test_a_compact_file_gives_back_the_whole_result(name, tmp_path):
    result = gaslmp.clear(gaslmp.read(f"example:{name}"), effort="fast")
    result.write(path := tmp_path / "result.gaslmp")
    again, whole = gaslmp.load(path), result.to_dict()
    assert gaslmp.read(path) == result.case and again.status == result.status
    for key, own in again.to_dict().items():
        if key in ("causes", "falling_prices", "participants"):
            assert own == [pytest.approx(row) for row in whole[key]]
        elif key not in ("audit", "checksum"):
            assert own == whole[key], key


def test_it_is_far_smaller_than_json_and_explains_alike(result, saved):
    assert saved.stat().st_size * 5 < len(result.to_json())
    time, node = result.prices.idxmax()
    assert gaslmp.load(saved).explain(node, time) == result.explain(node, time)
    assert gaslmp.verify(saved)


def test_an_edited_figure_fails_its_verification(saved):
    def change(members):
        prices = np.load(io.BytesIO(members["nodes/price_high.npy"]))
        np.save(edited := io.BytesIO(), prices + 1)
        members["nodes/price_high.npy"] = edited.getvalue()

    rewritten(saved, change)
    assert not gaslmp.verify(saved)


def shortened(members):
    np.save(short := io.BytesIO(), np.zeros(1))
    members["nodes/price.npy"] = short.getvalue()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda members: members.pop("nodes/price.npy"), "lacks its part"),
        (lambda members: members.pop("document.json"), "lacks its part"),
        (lambda members: members.update({"nodes/price.npy": b"text"}), "arrays is damaged"),
        (shortened, "tables is damaged"),
    ],
)
def test_a_damaged_file_is_refused_by_name(saved, change, message):
    rewritten(saved, change)
    with pytest.raises(gaslmp.CaseError, match=message) as refused:
        gaslmp.load(saved)
    assert "day.gaslmp" in str(refused.value)


def test_only_a_result_is_replaced(result, saved):
    result.write(saved)
    saved.write_text("notes")
    with pytest.raises(gaslmp.CaseError):
        result.write(saved)
    assert saved.read_text() == "notes"


def test_the_json_that_is_streamed_is_that_of_the_result(result, tmp_path):
    result.write(path := tmp_path / "day.json")
    assert json.loads(path.read_text()) == result.to_dict() and result.to_dict()["kind"] == "result"


def test_prices_need_no_components_and_are_those_of_the_table(monkeypatch):
    result = gaslmp.clear(gaslmp.read("example:paper-4node"))
    with monkeypatch.context() as patched:
        patched.setattr(outcome, "traced", None)
        prices = result.prices
    assert prices.equals(pickle.loads(pickle.dumps(result)).nodes["price"])


def test_a_wrong_component_withholds_the_prices_when_it_is_worked_out(monkeypatch):
    def wrong(*given, right=outcome.price_components):
        nodes, pipes = right(*given)
        return {**nodes, "pressure_congestion": 2 * nodes["pressure_congestion"]}, pipes

    monkeypatch.setattr(outcome, "price_components", wrong)
    result = gaslmp.clear(gaslmp.read("example:paper-4node"))
    assert result.status == "optimal"
    assert result.nodes.empty and result.status == "failed" and result.prices.empty
    assert "withheld" in result.notes[-1]
