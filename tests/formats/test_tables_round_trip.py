import csv
import json
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaslmp import examples, formats
from gaslmp.case import Case
from gaslmp.case.schema import LONG_HEADERS, TABLES
from gaslmp.elements import ELEMENTS
from gaslmp.support.errors import CaseError
from gaslmp.tables.settings import SETTINGS
from tests.case.building import change, market, tables

STORED = Path(__file__).with_name("format-1.json")
TARGETS = ("folder", "case.json", "case.xlsx")
AWKWARD = ["=1+1", "+x", "-x", "-1", "@x", "'=x", "''-1", '="7"', "1e5", "007", "TRUE", "a;b;c;d"]
AWKWARD += ['a "b", c', "two\nlines", "<r>x</r>", "_x0041_", "http://a.b", "{id}", "Ωμ 气", "# a"]


def seeded(count):
    return settings(max_examples=count, derandomize=True, deadline=None, database=None)


def read_back(case, path):
    formats.write(case, path)
    return formats.read(path)


def test_a_case_stored_in_format_1_still_opens():
    case = formats.read(STORED)
    assert case.to_dict() == json.loads(STORED.read_text(encoding="utf-8"))
    assert case.problems() == ()
    resolved = case.resolve()
    later = {"decisions", "buses", "lines", "loads", "generators", "rights"}
    assert {name for name in ELEMENTS if not len(resolved[name])} == later
    assert resolved["orders"]["price"][0].tolist() == pytest.approx([0.6, 0.1])


@pytest.mark.parametrize("target", TARGETS)
def test_cases_survive_writing(tmp_path, target):
    names = [f"example:{name}" for name in ("paper-4node", "paper-gaslib40")]
    zoned = market(series=[change("2026-10-25T02:00+02:00", "orders", "*", "max", "default")])
    for index, case in enumerate([zoned, *map(formats.read, [STORED, *names])]):
        assert read_back(case, tmp_path / str(index) / target) == case


@pytest.mark.parametrize("target", TARGETS)
def test_text_stays_text(tmp_path, target):
    case = market(nodes=[{"id": text, "# note": text} for text in AWKWARD])
    assert list(read_back(case, tmp_path / target).nodes.index[2:]) == AWKWARD


def test_a_csv_file_holds_no_live_formula(tmp_path):
    formats.write(market(nodes=[{"id": text} for text in AWKWARD]), tmp_path)
    with (tmp_path / "nodes.csv").open(encoding="utf-8-sig", newline="") as file:
        live = [cell for row in csv.reader(file) for cell in row if cell[:1] in tuple("=+-@")]
    assert live == ["-1"]


@seeded(25)
@given(st.lists(st.tuples(st.text(min_size=1), st.floats(allow_nan=False)), max_size=8))
def test_any_text_and_any_number_survive(rows):
    nodes = [{"id": f"n{i}", "notes": text, "x": x} for i, (text, x) in enumerate(rows)]
    try:
        case = market(nodes=nodes)
    except CaseError as error:
        assert "control character" in str(error)
        return
    with tempfile.TemporaryDirectory() as folder:
        for target in TARGETS:
            assert read_back(case, Path(folder, target)) == case


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ('{"nodes": [', "not valid JSON at line 1"),
        ('{"nodes": [], "nodes": []}', "given twice"),
        ('{"nodes": {"id": "A"}}', "nodes is not a table"),
        ('{"nodes": [{"id": ["A"]}]}', "is not text"),
        ('{"format_version": 2, "wells": 1}', "Upgrade gaslmp"),
        ("[]", "not a set of tables"),
        ("[" * 100_000, "levels of nesting"),
    ],
    ids=range(7),
)
def test_bad_json(tmp_path, text, told):
    (tmp_path / "case.json").write_text(text)
    with pytest.raises(CaseError, match=told):
        formats.read(tmp_path / "case.json")


def assert_a_case_or_a_clear_error(load):
    try:
        case = load()
        assert Case.from_dict(case.to_dict()) == case
        assert case.units["flow"] and isinstance(case.warnings, tuple)
        found = case.problems()
    except CaseError as error:
        found = error.problems
        assert found
    assert all(problem.message for problem in found)


WORDS = ["*", "A", "AB", "buy", "nodes", "orders", "settings", "max", "in_service", "no", "bar"]
WORDS += ["kg/s", "2026-01-15 06:00Z", "31/12/9999 24:00", "default", "1,234", "inf", "{", "1h"]
CELLS = st.one_of(
    st.sampled_from([None, True, 0, -1, 1e-320, 1e308, 10**400, [], {}, *WORDS]),
    st.floats(),
    st.text(max_size=6),
)


@seeded(400)
@given(st.data())
def test_any_cells_give_a_case_or_a_clear_error(data):
    content = json.loads(STORED.read_text(encoding="utf-8"))
    content = content if data.draw(st.booleans()) else Case.from_dict(tables()).to_dict()
    for _ in range(data.draw(st.integers(1, 3))):
        table = data.draw(st.sampled_from(list(content)))
        row = data.draw(st.sampled_from(content[table]))
        headers = [*row, *row, *LONG_HEADERS.get(table, TABLES.get(table, SETTINGS))]
        row[data.draw(st.sampled_from(headers))] = data.draw(CELLS)
    assert_a_case_or_a_clear_error(lambda: Case.from_dict(content))


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    for target in TARGETS:
        formats.write(formats.read(examples.path("paper-4node")), folder / target)
    return folder


@seeded(300)
@given(
    name=st.sampled_from(["folder/orders.csv", "folder/settings.csv", "case.json", "case.xlsx"]),
    place=st.floats(0, 1),
    cut=st.integers(0, 40),
    noise=st.binary(max_size=8) | st.text(',;"\n\t[]{}.=-1', max_size=8).map(str.encode),
)
def test_any_bytes_give_a_case_or_a_clear_error(saved, name, place, cut, noise):
    original = (saved / name).read_bytes()
    start = int(place * len(original))
    try:
        (saved / name).write_bytes(original[:start] + noise + original[start + cut :])
        assert_a_case_or_a_clear_error(lambda: formats.read(saved / name.split("/")[0]))
    finally:
        (saved / name).write_bytes(original)
