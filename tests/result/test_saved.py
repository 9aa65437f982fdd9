import io
import json
from dataclasses import replace
from functools import cache, reduce
from math import nan
from operator import getitem
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.console import Console

import gaslmp
from gaslmp import CaseError
from gaslmp.api.result import tables_of
from gaslmp.audit import audit
from gaslmp.clearing.problem.options import Options
from gaslmp.report.forms import terminal
from gaslmp.result import layout
from gaslmp.result.outcome import Conflict, Outcome
from gaslmp.studies.answers import answers_of
from gaslmp.studies.job import Job
from gaslmp.support.json_text import checksum
from tests.audit.markets import MARKETS, cleared
from tests.report.reading import report_of

# Written in format 1. Never write them again: users have files like these.
STORED = Path(__file__).parent / "format-1"


@cache
def stored_text(name):
    return (STORED / f"{name}.json").read_text(encoding="utf-8")


def saved(folder, document):
    path = folder / "result.json"
    path.write_text(json.dumps(document))
    return path


def put(document, path, value):
    *parents, last = path
    holder = reduce(getitem, parents, document)
    holder[last] = value(holder[last]) if callable(value) else value
    return document


def nudge(value):
    return value * 1.001


# Their steps or their limits would now be resolved otherwise.
BY_OLD_RULES = ["gas-day-straddle", "clock-change", "limit-averaged", "mounted-compressor"]


@pytest.mark.parametrize("name", ["steady", "intraday", "infeasible", *BY_OLD_RULES])
def test_a_stored_result_loads_and_verifies(name):
    document, result = json.loads(stored_text(name)), gaslmp.load(STORED / f"{name}.json")
    assert gaslmp.verify(STORED / f"{name}.json")
    assert (result.status, result.welfare) == (document["status"], document["welfare"])
    assert list(result.nodes["price"].dropna()) == pytest.approx(
        [row["price"] for row in document["nodes"] if row["price"] is not None]
    )


@pytest.mark.parametrize("name", ["steady", "intraday"])
def test_a_stored_result_keeps_its_format(name, tmp_path):
    result = gaslmp.load(STORED / f"{name}.json")
    assert (result.format_version, set(result.nodes["price_range"])) == (1, {""})
    result.write(tmp_path / "again.json")
    assert result.to_dict()["nodes"] == json.loads(stored_text(name))["nodes"]
    assert gaslmp.load(tmp_path / "again.json").format_version == 1
    assert gaslmp.verify(tmp_path / "again.json")


@pytest.mark.parametrize(
    ("name", "then", "now"),
    [
        ("substep-fixed-pressure", 576_000, 720_000),
        ("ramps-without-a-pipe", -3_000, -10_200),
        ("ramp-after-outage", -24_000, -36_600),
    ],
)
def test_a_result_of_format_3_is_audited_by_the_rules_that_cleared_it(name, then, now, tmp_path):
    path = STORED.with_name("format-3") / f"{name}.json"
    result = gaslmp.load(path)
    assert gaslmp.verify(path) and result.welfare == pytest.approx(then)
    result.write(tmp_path / "again.json")
    assert gaslmp.verify(tmp_path / "again.json")
    assert gaslmp.clear(result.case).welfare == pytest.approx(now)
    if name != "substep-fixed-pressure":
        broken = audit(result.case.resolve(), tables_of(result).outcome).failures
        assert "limits" in {check.name for check in broken}


def test_a_diagnosis_that_was_stored_without_a_remedy_opens_whole(tmp_path):
    path = STORED.with_name("format-3") / "infeasible.json"
    result, stored = gaslmp.load(path), json.loads(path.read_text(encoding="utf-8"))
    assert gaslmp.verify(path) and result.to_dict()["diagnosis"] == stored["diagnosis"]
    assert result.diagnosis[["conflict", "remedy"]].isna().all(axis=None)
    result.write(tmp_path / "result.html")
    assert "0.0166667" in (tmp_path / "result.html").read_text("utf-8")
    with pytest.raises(CaseError, match="has no remedy"):
        result.remedied_case()


def test_a_new_result_marks_the_range_of_every_price():
    spur = gaslmp.Case.from_frames(nodes=[{"id": "apart"}])
    document = gaslmp.clear(gaslmp.read("example:price-range").overlay(spur)).to_dict()
    assert document["format_version"] == 4
    assert [row["price_range"] for row in document["nodes"]] == ["exact", "exact", None]


@pytest.mark.parametrize("name", [*MARKETS, "falling-price", "price-range", "infeasible"])
def test_a_result_is_read_back_whole(name, tmp_path):
    result = cleared(name)
    result.write(tmp_path / "result.json")
    again = gaslmp.load(tmp_path / "result.json")
    for table in layout.TABLES:
        pd.testing.assert_frame_equal(getattr(again, table), getattr(result, table), rtol=1e-10)
    for key in (
        "status",
        "welfare",
        "bound",
        "gap",
        "gap_value",
        "settlement",
        "units",
        "notes",
        "warnings",
    ):
        assert getattr(again, key) == getattr(result, key)
    assert (again.case, again.audit) == (result.case, result.audit)
    assert gaslmp.verify(again)


def test_a_held_mode_in_a_diagnosis_is_saved_and_shown(tmp_path):
    case = MARKETS["periodic_day"]()
    resolved = case.resolve()
    outcome = Outcome("infeasible", diagnosis=(Conflict("valves", "v", "mode", 0, nan, nan),))
    result = gaslmp.Result(case, resolved, outcome, audit(resolved, outcome))
    for name in ("result.json", "result.xlsx", "result.html", "result.svg", "tables"):
        result.write(tmp_path / name)
    (row,) = gaslmp.load(tmp_path / "result.json").to_dict()["diagnosis"]
    assert [row[key] for key in ("limit", "value", "shortfall", "unit")] == ["mode", *[None] * 3]
    console = Console(file=io.StringIO(), width=200)
    terminal.show(report_of(result), console)
    workbook = pd.read_excel(tmp_path / "result.xlsx", None, engine="calamine")
    cells = str([sheet.to_numpy().tolist() for sheet in workbook.values()])
    for text in (console.file.getvalue(), (tmp_path / "result.html").read_text("utf-8"), cells):
        assert "The mode of valve v is held for the whole horizon" in text


def test_a_wider_range_is_saved_and_shown(tmp_path):
    case = gaslmp.read("example:price-range")
    results = tables_of(gaslmp.clear(case))
    nodes = {
        **results.outcome.tables["nodes"],
        "price_range": np.array([["exact", "wider"]], object),
    }
    outcome = replace(results.outcome, tables={**results.outcome.tables, "nodes": nodes})
    gaslmp.Result(case, results.resolved, outcome, results.audit).write(tmp_path / "result.json")
    result, (exact, wider) = gaslmp.load(tmp_path / "result.json"), results.resolved["nodes"].ids
    assert result.nodes["price_range"].to_dict() == {exact: "exact", wider: "wider"}
    assert ["narrower" in result.explain(node) for node in (exact, wider)] == [False, True]
    assert f"narrower than the one given: node {wider}." in str(report_of(result).cautions)
    job = Job(case, (), Options(), None, dict(case.units.names))
    (answer,) = answers_of(job, tables_of(result), [()])
    assert answer.summary["message"].endswith(f"given at: {wider}.")


def test_a_lack_of_fuel_is_a_limit_on_power():
    assert layout.limit_dimension("compressors", "no_fuel") == "power"


def test_the_units_and_step_asked_for_are_kept(tmp_path):
    result = gaslmp.clear(MARKETS["periodic_day"](), effort="fast", units="us", step="3h")
    result.write(tmp_path / "result.json")
    again = gaslmp.load(tmp_path / "result.json")
    assert (again.units["pressure"], len(again.nodes)) == ("psia", 8 * 3)


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("steady", ("nodes", 3, "price"), nudge),
        ("steady", ("nodes", 3, "price"), None),
        ("steady", ("nodes", 3, "pressure"), nudge),
        ("steady", ("pipes", 0, "flow"), nudge),
        ("steady", ("compressors", 0, "power"), nudge),
        ("steady", ("valves", 0, "mode"), "closed"),
        ("steady", ("orders", 1, "payment"), nudge),
        ("steady", ("limits", 0, "shadow_price"), nudge),
        ("steady", ("settlement", "balance"), nudge),
        ("steady", ("welfare",), nudge),
        ("steady", ("status",), "infeasible"),
        ("steady", ("units", "pressure"), "bar"),
        ("steady", ("case", "pipes", 0, "friction"), nudge),
        ("intraday", ("segments", 9, "price"), nudge),
        ("intraday", ("pipes", 4, "flow_to"), nudge),
        ("infeasible", ("status",), "optimal"),
    ],
)
def test_an_edit_fails_the_audit_itself_even_with_a_new_checksum(name, path, value, tmp_path):
    document = put(json.loads(stored_text(name)), path, value)
    file = saved(tmp_path, document | {"checksum": checksum(document)})
    assert not gaslmp.verify(file)
    result = gaslmp.load(file)
    assert (result.status, result.welfare, len(result.nodes)) == ("failed", None, 0)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("status",), lambda status: "local_optimum" if status == "optimal" else "optimal"),
        (("nodes", 3, "price_high"), nudge),
        (("participants", 1, "paid"), nudge),
    ],
)
def test_an_edit_that_no_audit_can_see_fails_the_checksum(path, value, tmp_path):
    file = saved(tmp_path, put(json.loads(stored_text("steady")), path, value))
    assert "checksum" in [check.name for check in gaslmp.verify(file).failures]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_reformatting_is_no_edit(encoding, tmp_path):
    document = json.loads(stored_text("steady"), parse_int=float)
    text = json.dumps(document, indent=4, sort_keys=True, ensure_ascii=False)
    (tmp_path / "result.json").write_text(text, encoding=encoding, newline="\r\n")
    assert gaslmp.verify(tmp_path / "result.json")


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("format_version",), 99, "later release.*Upgrade"),
        (("format_version",), 1.5, "not one that gaslmp has written"),
        (("format_version",), 2, "a row has no tariff"),
        (("status",), "great", "status, 'great', is not one of"),
        (("nodes", 1, "price"), "2.5", "row 2, column price: In nodes, '2.5' must be a number"),
        (("nodes", 1, "id"), "x", "row 2, column id: In nodes, 'x' is not in its case"),
        (("nodes",), lambda rows: rows[1:], "nodes lacks a row"),
        (("pipes", 0), {"id": "climb"}, "row 1, column flow: In pipes, a row has no flow"),
        (("settlement",), None, "settlement is 'None', but must be an object"),
        (("units", "price"), "$/furlong", "not a unit of price"),
        (("multipliers", "pipes"), [], "0 entries in place of 4"),
        (("case", "nodes"), [], "Its case is damaged"),
        (("welfare",), 10**400, "too large"),
    ],
)
def test_a_damaged_result_gets_a_clear_error(path, value, message, tmp_path):
    with pytest.raises(CaseError, match=rf"result\.json.*{message}"):
        gaslmp.load(saved(tmp_path, put(json.loads(stored_text("steady")), path, value)))


@pytest.mark.parametrize(
    ("content", "message"),
    [("", "not valid JSON"), ("[]", "not a gaslmp result"), ('{"nodes": [', "not valid JSON")],
)
def test_what_is_no_result_gets_a_clear_error(content, message, tmp_path):
    (tmp_path / "result.json").write_text(content)
    with pytest.raises(CaseError, match=message):
        gaslmp.load(tmp_path / "result.json")
    with pytest.raises(CaseError, match="not a result saved as JSON"):
        gaslmp.load(tmp_path)


JUNK = st.sampled_from([None, True, 0, -1, 0.5, 1e308, 1e-320, "", "hub", [], [[]], {}, {"id": 1}])


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.sampled_from(["steady", "intraday", "infeasible"]), st.data())
def test_any_damage_is_refused_or_fails(tmp_path_factory, name, draws):
    document = json.loads(stored_text(name))
    before, holder = checksum(document), document
    while True:
        key = draws.draw(
            st.sampled_from(list(holder) if type(holder) is dict else range(len(holder)))
        )
        inner = holder[key]
        if not (isinstance(inner, dict | list) and inner and draws.draw(st.integers(0, 5))):
            break
        holder = inner
    if draws.draw(st.integers(0, 3)):
        holder[key] = draws.draw(JUNK)
    else:
        del holder[key]
    try:
        passed = gaslmp.verify(saved(tmp_path_factory.getbasetemp(), document)).passed
    except CaseError as error:
        assert all(problem.file and problem.remedy for problem in error.problems)
    else:
        assert passed == (checksum(document) == before == document.get("checksum"))
