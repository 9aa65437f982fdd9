import csv
import json
import pickle
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gaslmp
from gaslmp import Case, CaseError, Result, formats
from gaslmp.audit import audit
from gaslmp.result import layout
from gaslmp.result.measures import rounded
from tests.audit import by_hand
from tests.audit.markets import cleared, periodic_day

PSI = 6894.757293168362
DOCS = Path(__file__).parents[2] / "docs"


def result_of(outcome=None, case=by_hand.CASE, units=None):
    outcome = outcome or by_hand.solve()
    return Result(case, case.resolve(), outcome, audit(case.resolve(), outcome), units)


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def test_rows_come_in_the_users_order():
    result = result_of()
    assert result.nodes["pressure"].to_dict() == {"S": 50e5, "A": 70e5, "B": 40e5}
    assert list(result.nodes.index) == list(result.limits["id"]) == ["S", "A", "B"]
    assert list(result.nodes["reference"]) == ["S"] * 3
    assert result.compressors.loc["C", "fuel_node"] == "S"


def test_other_units_change_figures_and_not_money():
    si, us = result_of(), result_of(units="us")
    mmscf = 1e6 * 0.3048**3 * 0.75
    assert us.nodes.loc["B", "price"] == pytest.approx(by_hand.BID * mmscf)
    assert us.pipes["flow"].item() == pytest.approx(si.pipes["flow"].item() * 86_400 / mmscf)
    assert list(us.limits["value"]) == pytest.approx(list(si.limits["value"] / PSI))
    assert list(us.limits["shadow_price"]) == pytest.approx(list(si.limits["shadow_price"] * PSI))
    assert (us.welfare, us.settlement) == (si.welfare, si.settlement)
    assert us.gas.sound_speed == pytest.approx(350 / 0.3048)
    assert us.nodes.attrs["units"]["price"] == us.units["price"] == "$/mmscf"


def test_a_gauge_limit_has_its_value_in_gauge_and_its_shadow_price_per_bar():
    result = cleared("every_element")
    limit = result.limits.set_index(["id", "limit"]).loc["town", "p_min"]
    assert (limit["value"], limit["unit"]) == (40, "barg")
    assert limit["rent"] == pytest.approx(-limit["shadow_price"] * 41.01325)


@pytest.mark.parametrize("name", ["every_element", "periodic_day", "from_a_state", "curtailed"])
def test_participants_add_up_to_the_settlement_and_the_welfare(name):
    result = cleared(name)
    totals, settlement = result.participants.sum(), result.settlement
    assert totals["paid"] == pytest.approx(settlement.paid_by_offtakers)
    assert totals["received"] == pytest.approx(settlement.paid_to_suppliers)
    assert totals["surplus"] + settlement.balance == pytest.approx(result.welfare)


def test_an_intraday_table_is_indexed_by_time_and_id():
    nodes = cleared("periodic_day").nodes
    assert nodes.index.names == ["time", "id"]
    assert nodes.index[4] == (pd.Timestamp("2026-01-15T06:00+01:00"), "city")
    assert nodes["price"].unstack().shape == (4, 3)


def test_times_are_in_utc_when_the_clocks_change():
    tables = periodic_day().to_dict()
    tables["series"] = [
        {**tables["series"][0], "time": time}
        for time in ("2026-03-29T00:00+01:00", "2026-03-29T07:00+02:00")
    ]
    times = gaslmp.clear(Case.from_dict(tables)).nodes.index.levels[0]
    assert [time.isoformat()[8:] for time in times] == ["28T23:00:00+00:00", "29T05:00:00+00:00"]


def test_it_is_immutable_and_can_be_sent_to_another_process():
    result = result_of()
    frame = result.nodes
    frame.loc["B", "price"] = 0
    assert result.nodes.loc["B", "price"] == by_hand.BID
    for name in ("nodes", "status", "anything"):
        with pytest.raises(AttributeError):
            setattr(result, name, None)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_a_solution_that_fails_its_audit_is_withheld(tmp_path):
    result = result_of(replace(by_hand.solve(), welfare=1.0))
    assert (result.status, result.welfare, result.settlement) == ("failed", None, None)
    assert [check.name for check in result.audit.failures] == ["welfare"]
    assert not [name for name in layout.TABLES if len(getattr(result, name))]
    assert result.nodes.empty
    with pytest.raises(CaseError, match="no prices"):
        result.explain("B")
    result.write(tmp_path / "failed.json")
    assert not gaslmp.verify(tmp_path / "failed.json")
    assert gaslmp.load(tmp_path / "failed.json").audit.failures[0].name == "welfare"


def test_json_is_strict_and_has_null_for_what_is_unknown_or_unbounded():
    outcome = by_hand.solve()
    outcome.tables["nodes"]["price_high"][0, 1] = np.inf
    result = result_of(outcome)
    document = json.loads(result.to_json(), parse_constant=pytest.fail)
    assert document == result.to_dict()
    assert document["nodes"][2]["price_high"] is None
    assert result.nodes.loc["B", "price_high"] == np.inf
    shut = next(row for row in cleared("every_element").to_dict()["nodes"] if row["id"] == "shut")
    assert (shut["price"], shut["energy"], shut["reference"]) == (None, None, None)


def test_rounding_keeps_twelve_digits_of_any_size():
    values = np.array([599.9999999999999, -0.0, 1.23456789012345e-13, 9.87654321098765e17, 1e-310])
    assert rounded(values) == pytest.approx(values, rel=5e-12, abs=0)
    assert [str(value) for value in rounded(values)[:2]] == ["600.0", "0.0"]


def test_a_folder_has_units_in_its_headers_and_no_live_formula(tmp_path):
    case = by_hand.CASE.with_values("orders", "participant", {"buy": "=SUM(A1)"})
    result_of(case=case).write(tmp_path / "run-1.5")
    assert read_csv(tmp_path / "run-1.5" / "nodes.csv")[2]["price [$/kg]"] == "0.5"
    assert read_csv(tmp_path / "run-1.5" / "participants.csv")[0]["id"] == "'=SUM(A1)"
    summary = {row["item"]: row["value"] for row in read_csv(tmp_path / "run-1.5" / "summary.csv")}
    assert (summary["status"], summary["audit_passed"]) == ("local_optimum", "yes")


def test_an_earlier_results_prices_do_not_outlive_it(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    result_of().write(tmp_path)
    cleared("infeasible").write(tmp_path)
    left = {path.stem for path in tmp_path.iterdir()}
    assert left == {"notes", "summary", "settlement", "audit", "diagnosis"}


@pytest.mark.parametrize("name", ["case", "case.json"])
def test_it_never_replaces_a_case(tmp_path, name):
    formats.write(by_hand.CASE, tmp_path / name)
    with pytest.raises(CaseError, match="not a result"):
        result_of().write(tmp_path / name)
    assert gaslmp.read(tmp_path / name) == by_hand.CASE


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(CaseError, match=r"cannot be written as \.csv.*\.json"):
        result_of().write(tmp_path / "prices.csv")


def test_the_manual_lists_every_column_and_its_example_runs(tmp_path, monkeypatch):
    manual = (DOCS / "reference/result.md").read_text(encoding="utf-8")
    for name in layout.TABLES:
        table = re.search(rf"generated: result {name} -->\n(.*?)\n\n", manual, re.DOTALL)[1]
        columns = [column for column in layout.columns(name, intraday=True) if column != "time"]
        assert re.findall(r"^\| `(\w+)`", table, re.MULTILINE) == columns
        assert isinstance(getattr(cleared("periodic_day"), name), pd.DataFrame)
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], {})


def test_the_columns_of_format_1_keep_their_places():
    for name in layout.TABLES:
        older, newest = (list(layout.columns(name, True, version)) for version in (1, 2))
        assert newest[: len(older)] == older
