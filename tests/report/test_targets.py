"""Output replaces earlier output of its own kind, and nothing else."""

import json
import shutil
import sqlite3
from contextlib import closing
from functools import cache
from pathlib import Path

import pytest
import xlsxwriter
from matplotlib.figure import Figure

import gaslmp
from gaslmp import CaseError
from gaslmp.api.comparison import SavedComparison
from gaslmp.report.forms.figure_style import rendered
from gaslmp.report.of_result import ShownResult
from gaslmp.report.targets import check_target
from tests.cli.running import run
from tests.report.markets import cleared

# Written by the two releases. Never write them again.
RELEASED = Path(__file__).parent / "released"
PAPER = "example:paper-4node"
PAGE = '<meta name="generator" content="gaslmp 0.1.0">'


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def for_a_result(path):
    return check_target(path, ShownResult.files)


def everything():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def assert_refused(write, path, named=None):
    before = everything()
    with pytest.raises(CaseError, match="would be destroyed") as refusal:
        write(path)
    assert refusal.value.problems[0].file == str(Path(named or path))
    assert everything() == before


@cache
def rolled():
    return gaslmp.roll(cleared("day").case, "2h", effort="fast")


def answer(kind):
    result = cleared("day")
    return {
        "result": lambda: result,
        "comparison": lambda: gaslmp.compare(result, result),
        "rolled": rolled,
    }[kind]()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("mine.json", '{"welfare": 1, "status_a": 2}'),
        ("mine.json", '[{"format_version": 3}, "welfare"'),
        ("mine.html", "<h1>Comparison of two results</h1>"),
        ("mine.html", f"<body><!-- {PAGE} --><pre>{PAGE}</pre>"),
        ("mine.xlsx", "overview audit"),
        ("mine.png", "tEXtSoftware\0gaslmp"),
        ("mine.svg", "<svg><text>gaslmp</text></svg>"),
        ("mine.svg", "gaslmp"),
        ("mine.pdf", "%PDF-1.4 /Creator (gaslmp)"),
        ("mine", "gaslmp"),
    ],
)
def test_a_users_file_that_mentions_gaslmps_words_is_kept(name, content):
    Path(name).write_text(content)
    assert_refused(answer("result").write, name)
    if not name.endswith(("png", "svg", "pdf")):
        assert_refused(answer("comparison").write, name)


def test_a_file_that_holds_a_result_is_no_result():
    Path("mine.json").write_text(json.dumps({"mine": 1, "run": cleared("day").to_dict()}))
    assert_refused(for_a_result, "mine.json")
    Path("mine.json").write_text(json.dumps(cleared("day").to_dict(), sort_keys=True))
    assert for_a_result("mine.json")


@pytest.mark.parametrize("form", ["png", "svg", "pdf"])
def test_a_figure_is_known_by_its_creator(form):
    figure, path = Figure(figsize=(1, 1)), Path(f"figure.{form}")
    figure.savefig(path, metadata={"Title": "gaslmp"})
    assert_refused(for_a_result, path)
    path.write_bytes(rendered(figure, form, dpi=20))
    assert for_a_result(path)
    if form == "pdf":
        path.write_bytes(path.read_bytes() + b"9 0 obj << /Type /Annot >> startxref 0 %%EOF")
        assert_refused(for_a_result, path)


def test_a_workbook_with_a_results_sheet_names_is_no_result():
    with xlsxwriter.Workbook("mine.xlsx") as book:
        for name in ("overview", "audit"):
            book.add_worksheet(name).write(0, 0, "mine")
    assert_refused(for_a_result, "mine.xlsx")


@pytest.mark.parametrize("name", ["out", "out.json", "out.xlsx"])
def test_each_kind_replaces_itself_and_no_other(name):
    kinds = ["result", "comparison", *["rolled"] * (name == "out")]
    for kind in kinds:
        answer(kind).write(path := f"{kind}/{name}")
        answer(kind).write(path)
        for other in set(kinds) - {kind}:
            with pytest.raises(CaseError, match="would be destroyed"):
                answer(other).write(path)


@pytest.mark.parametrize(
    ("kind", "name", "content"),
    [
        ("result", "prices.csv", "time,price [$/kg]\n06:00,1"),
        ("result", "summary.csv", "item,value,unit\nbudget,1,$"),
        ("result", "buses.csv", "id\nnorth"),
        ("result", "nodes.csv", "id,price,my remark\n"),
        ("result", "limits.csv", "\xff\xfe"),
        ("comparison", "modes.csv", "id,mode\n"),
        ("rolled", "runs.csv", "run,driver\n"),
        ("rolled", "run-7.json", None),
    ],
)
def test_a_users_file_in_a_folder_of_gaslmps_is_kept(kind, name, content):
    answer(kind).write("out")
    Path("out", name).write_text(content or cleared("day").to_json(), encoding="latin-1")
    assert_refused(answer(kind).write, "out", f"out/{name}")
    Path("out", name).rename(kept := Path("out", f"run-1 and {name}"))
    if name not in ("runs.csv", "nodes.csv"):  # These two vouch for other files.
        answer(kind).write("out")
    assert kept.exists()


@pytest.mark.parametrize(
    "path", sorted(RELEASED.glob("*/*")), ids=lambda path: f"{path.parent.name} {path.name}"
)
def test_what_a_release_wrote_is_known(path):
    (shutil.copytree if path.is_dir() else shutil.copy)(path, path.name)
    check_target(path.name, (SavedComparison if path.name == "comparison" else ShownResult).files)


def test_a_result_that_a_release_saved_is_known():
    for path in (RELEASED.parents[1] / "result").glob("format-*/*.json"):
        assert for_a_result(shutil.copy(path, "saved.json"))


@pytest.mark.parametrize("out", ["file/below", "file/below/r.json", f"new/{'x' * 300}/r"])
@pytest.mark.parametrize(
    "command",
    [("clear", PAPER), ("roll", PAPER, "--every", "1h"), ("study", PAPER, "--outages")],
    ids=lambda command: command[0],
)
def test_a_path_that_cannot_be_written_is_refused_before_solving(command, out, monkeypatch):
    Path("file").write_text("mine")
    monkeypatch.delattr(gaslmp.Market, "clear")
    done = run(*command, "--out", out)
    assert (done.status, done.out) == (2, "") and "cannot be written" in " ".join(done.err.split())
    assert list(everything()) == [Path("file")]


@pytest.mark.parametrize("name", ["prices.csv", "study.json", "progress.sqlite"])
def test_a_study_keeps_a_users_file_in_its_folder(name):
    Path("out").mkdir()
    Path("out/progress.sqlite").touch()
    if name.endswith("sqlite"):
        with closing(sqlite3.connect(f"out/{name}")) as database:
            database.execute("CREATE TABLE mine (x)")
    else:
        Path("out", name).write_text('{"mine": 1}')
    case = gaslmp.read(PAPER)
    assert_refused(
        lambda out: gaslmp.study(case, out, outages=True, restart=True), "out", f"out/{name}"
    )
