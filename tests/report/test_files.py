"""The figure, the workbook, the notebook display, and the command that writes reports."""

import zipfile
from datetime import datetime
from html import escape

import pytest
from matplotlib.text import Text
from python_calamine import CalamineWorkbook

import gaslmp
from gaslmp import CaseError, formats
from tests.cli.running import run
from tests.report.markets import HOSTILE, cleared, tampered

STARTS = {
    ".html": b"<!doctype",
    ".png": b"\x89PNG",
    ".svg": b"<?xml",
    ".pdf": b"%PDF",
    ".xlsx": b"PK",
}


def texts(artist):
    return [text.get_text() for text in artist.findobj(Text)]


def panel(figure, title):
    return next(axes for axes in figure.axes if axes.get_title("left") == title)


def labels(figure, title):
    return sorted(text.get_text() for text in panel(figure, title).texts)


def sheets(result, folder):
    result.write(folder / "r.xlsx")
    book = CalamineWorkbook.from_path(folder / "r.xlsx")
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def test_the_figure_has_the_papers_four_panels_with_units():
    figure = cleared("paper-4node").plot()
    assert labels(figure, "System") == ["1", "2", "3", "4"]
    assert labels(figure, "Pressure") == ["300.0", "367.3", "474.4", "600.0"]
    assert labels(figure, "Price") == ["1.00", "2.65", "3.00", "3.17"]
    assert panel(figure, "Offers and bids").collections
    assert {"Order's price, $/mmscf", "Pressure, psia", "Price, $/mmscf"} <= set(texts(figure))
    assert figure._repr_png_().startswith(STARTS[".png"])


def test_an_intraday_figure_shows_the_step_asked_for():
    result = cleared("day")
    figure, prices = result.plot("01:00"), result.nodes["price"].loc["2026-01-15 01:00"]
    assert labels(figure, "Price") == sorted(f"{price:.2f}" for price in prices)
    drawn = panel(figure, "Linepack").lines[0].get_ydata()
    assert drawn == pytest.approx(result.pipes["linepack"].groupby("time").sum().to_numpy())
    with pytest.raises(CaseError, match="outside the horizon"):
        result.plot("09:00")


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("stranded", "No price"),
        ("price-range", "One of a range of prices"),
        ("infeasible", "Limit in conflict"),
        ("lone", "only"),
        ("hostile", "</title></head><script>window.ran=1</script> $x^$"),
    ],
)
def test_awkward_markets_are_drawn_as_they_are(name, said):
    figure = cleared(name).plot()
    assert said in texts(figure)
    assert not any(text.get_parse_math() for text in figure.findobj(Text) if "$" in text.get_text())


def test_the_workbook_holds_every_figure_unrounded_under_its_unit(tmp_path):
    result = cleared("paper-4node")
    book = sheets(result, tmp_path)
    assert book["overview"][1][0].startswith("Optimal")
    header, *rows = book["nodes"]
    assert header[:2] == ["id", "price [$/mmscf]"]
    assert {row[0]: row[1] for row in rows} == result.nodes["price"].to_dict()
    assert ["balance", result.settlement.balance, "$/day"] in book["settlement"]


def test_the_workbook_has_real_times_and_empty_nulls(tmp_path):
    assert sheets(cleared("day"), tmp_path)["nodes"][4][:2] == [datetime(2026, 1, 15, 1), "a"]
    assert sheets(cleared("stranded"), tmp_path)["nodes"][3][:4] == ["island", "", "", ""]


def test_the_workbook_has_no_formula(tmp_path):
    assert [row[0] for row in sheets(cleared("hostile"), tmp_path)["nodes"][1:]] == HOSTILE
    with zipfile.ZipFile(tmp_path / "r.xlsx") as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())


def test_a_failed_audit_leaves_no_price_in_any_form(tmp_path):
    result = gaslmp.load(tampered(tmp_path))
    book = sheets(result, tmp_path)
    assert list(book) == ["overview", "summary", "settlement", "audit"]
    for shown in (str(book), result._repr_html_(), str(texts(result.plot()))):
        assert "Failed" in shown
        assert "3.16" not in shown


def test_a_notebook_shows_the_gist_and_keeps_text_as_text():
    assert "1.0000 to 3.1650" in cleared("paper-4node")._repr_html_()
    result = cleared("hostile")
    for shown in (result._repr_html_(), result.case._repr_html_()):
        assert escape(HOSTILE[0]) in shown
        assert "<script" not in shown
        assert "<img" not in shown


def test_a_notebook_shows_what_a_case_lacks():
    assert "Ready to clear" in gaslmp.read("example:paper-4node")._repr_html_()
    assert "cannot be cleared" in gaslmp.read("example:paid-compression")._repr_html_()


@pytest.mark.parametrize("suffix", STARTS)
def test_report_writes_the_same_bytes_each_time_and_spares_other_files(suffix, tmp_path):
    cleared("lone").write(saved := tmp_path / "r.json")
    target, written = tmp_path / f"r{suffix}", []
    for _ in range(2):
        assert run("report", saved, "--out", target).status == 0
        written.append(target.read_bytes())
    assert written[0] == written[1]
    assert written[0].startswith(STARTS[suffix])
    target.write_text("mine")
    assert run("report", saved, "--out", target).status == 2
    assert target.read_text() == "mine"


def test_clear_never_writes_over_its_own_case(tmp_path):
    formats.write(gaslmp.read("example:paper-4node"), path := tmp_path / "case.xlsx")
    done = run("clear", path, "--out", path)
    assert done.status == 2
    assert gaslmp.read(path) == gaslmp.read("example:paper-4node")


@pytest.mark.parametrize(
    ("source", "out", "said"),
    [
        ("r.json", "r.docx", "ends in .html or .png"),
        ("r.json", "r.json", "cannot go there"),
        ("missing.json", "r.html", "missing.json"),
        (".", "r.html", "holds no study"),
    ],
)
def test_report_refuses_bad_input_in_words(source, out, said, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cleared("lone").write("r.json")
    done = run("report", source, "--out", out)
    assert (done.status, said in done.err) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["r.json"]
