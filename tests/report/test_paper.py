"""Each kind of page, printed. A PDF is read back as text, and its rows and columns are counted."""

import re
import shutil
import subprocess
import unicodedata

import pytest

import gaslmp
from tests.needs import lacking
from tests.report.firefox import Firefox
from tests.report.markets import cleared, line
from tests.report.test_coupled import evening
from tests.report.test_readers import PAPER, comparison, outage, study

# Each table's title, and each of its columns as it is written, for the step that is shown.
TABLES = """() => data.tables.map((table) => {
  const rows = new TableView(table).rows([]);
  return [table.title, table.columns.map((column) => rows.map((row) => shown(column, row)))];
})"""


def text_of(pdf):
    if not shutil.which("pdftotext"):
        lacking("No pdftotext on the PATH: install Poppler.")
    command = ["pdftotext", "-layout", "-", "-"]
    text = subprocess.run(command, input=pdf, capture_output=True, check=True).stdout.decode()
    return unicodedata.normalize("NFKC", text)  # A font may join letters.


def assert_whole(text, tables):
    """Each row is there with every figure, on one line or on one in each part of a wide table."""
    by_name = {}
    for words in map(str.split, text.splitlines()):
        for length in range(1, min(len(words), 8)):
            by_name.setdefault(" ".join(words[:length]), set()).update(words[length:])
    for title, columns in tables:
        assert re.search(rf"{re.escape(title)}\s+{len(columns[0]):,} rows?\b", text), title
        for name, *cells in zip(*columns, strict=True):
            figures = {cell for cell in cells if re.fullmatch(r"[−+]?[\d,.]+", cell)}
            assert figures <= by_name.get(name, set()) or len(name) > 36, (title, name)


def printed(page):
    tables, text = page.evaluate(TABLES), text_of(page.pdf(format="A4"))
    assert_whole(text, tables)
    return text


def test_a_national_network_prints_every_node_under_its_headers(visit, data):
    from benchmarks import cases

    result = gaslmp.clear(cases.national(582), effort="fast")
    text = printed(visit(result))
    prices = text.partition("582 rows.")[2].partition("Binding limits")[0]
    rows = [
        words
        for words in map(str.split, prices.splitlines())
        if words[:1] and words[0] in result.nodes.index
    ]
    assert [row[0] for row in rows] == list(result.nodes.index)
    assert [row[1] for row in rows] == [
        f"{price:.5f}".replace("nan", "-") for price in result.nodes["price"]
    ]
    assert all("Pressure" in sheet for sheet in prices.split("\f")[1:-1])
    assert "Welfare" in text.split("\f")[0] and "Flow: widest" in text.split("\f")[0]


def test_a_day_prints_one_step_and_says_so(visit):
    text = printed(visit(evening(), width=390))
    assert "6 rows in the step from 19:00. The other 23 steps are not printed." in text
    assert "Through the day: gas" in text


def test_a_very_long_table_says_what_is_left_out(visit):
    result = gaslmp.clear(line(["a", "b"], nodes=[f"n{number}" for number in range(1000)]))
    text = text_of(visit(result).pdf())
    assert "1,002 rows. Only the first 100 are printed." in text
    assert len(re.findall(r"^\W*n\d+ ", text, re.MULTILINE)) == 98


def test_an_infeasible_market_prints_its_conflict(visit):
    assert "119.614" in printed(visit(cleared("infeasible")))


def test_a_comparison_prints_whole(visit, tmp_path):
    assert "before.json" in printed(visit(comparison(tmp_path, cleared("paper-4node"), outage())))


def test_a_study_prints_whole_with_its_charts_on_the_paper(visit, tmp_path):
    page = visit(study(tmp_path, PAPER, outages=True), width=1600)
    assert "Mean rent, $/day" in printed(page)
    page.evaluate("setOnPaper(true)")
    edges = "[...document.querySelectorAll('svg.chart, table')].map((it) => it.clientWidth)"
    assert 600 < max(page.evaluate(edges)) <= 690


def test_the_map_prints_whole_and_in_proportion(visit):
    page = visit(cleared("paper-4node"))
    page.click("#zoom-in", click_count=4)
    page.evaluate("setOnPaper(true)")
    assert all(0 < x < 690 and 0 < y < 440 for x, y in page.evaluate("drawn.places"))
    assert (
        page.evaluate("[map.width, map.height, map.clientWidth, map.clientHeight]")
        == [690, 440] * 2
    )
    page.evaluate("setOnPaper(false)")
    assert page.locator("#tables table").count() == 1 and page.evaluate("view.zoom") > 2


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_firefox_shows_and_prints_each_kind_of_page(visit, tmp_path):
    evening().write(tmp_path / "r.html")
    pages = (
        tmp_path / "r.html",
        comparison(tmp_path, cleared("paper-4node"), outage()),
        study(tmp_path, PAPER, outages=True),
    )
    with Firefox(tmp_path / "profile") as firefox:
        for path in pages:
            firefox.open(path)
            page, charts = visit(path), "document.querySelectorAll('svg.chart').length"
            assert firefox.evaluate(charts) == page.evaluate("data.charts.length")
            assert_whole(text_of(firefox.pdf()), page.evaluate(TABLES))
        firefox.open(pages[0])
        firefox.type("#search", "bus valley\ue007")
        assert firefox.evaluate("panel.firstChild.textContent") == "Bus valley, 19:00"
        firefox.type("#step", "\ue012")
        firefox.type("#measure", "Pressure")
        firefox.open(pages[1])
        firefox.send("WebDriver:Back")
        time, measure = (
            firefox.evaluate(f"document.getElementById('{id}').value") for id in ("time", "measure")
        )
        assert f"{measure}" in (legend := firefox.evaluate("legend.textContent")) and time in legend
        assert firefox.evaluate("+step.value === time.selectedIndex")
