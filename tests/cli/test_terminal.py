import io
import re

import pytest
from rich.cells import cell_len
from rich.console import Console

import gaslmp
from gaslmp import Case, CaseError
from gaslmp.api.result import tables_of
from gaslmp.report import words
from gaslmp.report.forms import terminal
from gaslmp.report.forms.text_table import TextTable, line
from gaslmp.report.listing import texts
from gaslmp.result.settlement import COMPONENTS
from tests.audit import by_hand
from tests.audit.markets import MARKETS, cleared, periodic_day
from tests.intraday.markets import bid, market, node, offer, pipe
from tests.report.reading import report_of


def shown(result, width=100):
    console = Console(file=io.StringIO(), width=width)
    terminal.show(report_of(result), console)
    return console.file.getvalue()


def flat(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        (
            "paper-4node",
            [
                "Optimal, proven to within",
                "Welfare 3,551.80 $/day",
                "2 2.6481 1.0000 0.0000 1.6481 474.41",
                "3 988.78 831.51 367.30 0.3519 0.3519 0.0000",
                "power limit of compressor 2 power_max 4,000 hp",
                "d3 bid 3 600.00 4.0000 3.1650 1,899.02 500.98 at its maximum",
                "d2 bid 2 0.00 2.0000 2.6481 0.00 0.00 rejected",
                "Administrator's balance 3,050.8",
            ],
        ),
        ("falling-price", ["towards a lower price in pipe BC, because of the minimum pressure of"]),
        ("forced-flow", ["deficit of 816.27 $/day", "the minimum pressure of node A"]),
        ("price-range", ["1.0000 to 3.0000", "No limit of the network binds"]),
        ("infeasible", ["Infeasible: it is proven", "firm quantity of order b min 700 119.6"]),
        ("curtailed", ["Firm demand is curtailed, at the value of lost load: b."]),
        ("every_element", ["No price where no gas can reach: node shut and node retired."]),
        ("periodic_day", ["over 24 h from 2026-01-15 00:00+01:00, in 4 steps", "12:00 0.2"]),
    ],
)
def test_what_matters_is_shown(name, phrases):
    text = flat(shown(cleared(name)))
    assert not [phrase for phrase in phrases if phrase not in text]


@pytest.mark.parametrize("name", [*MARKETS, "paper-4node", "price-range", "infeasible"])
def test_a_narrow_console_loses_no_figure(name):
    figures = set(re.findall(r"\d[\d,]*\.\d+", shown(cleared(name), 200)))
    for width in (80, 40):
        text = shown(cleared(name), width)
        assert text.replace("€", "").isascii()
        assert max(map(cell_len, text.splitlines())) <= width
        assert figures and figures <= set(re.findall(r"\d[\d,]*\.\d+", text))


def test_a_large_network_is_summarised(data):
    case = gaslmp.read(data / "gaslib" / "GasLib-40.net", ["example:paper-gaslib40"])
    result = gaslmp.clear(case, effort="fast")
    text = shown(result)
    assert len(text.splitlines()) < 85
    assert "the 6 highest and 6 lowest of 40" in text
    assert f"{result.nodes['price'].max():.4f}" in text
    assert f"{result.nodes['price'].min():.4f}" in text


def test_a_long_horizon_is_thinned_without_hiding_its_peak():
    result = gaslmp.clear(periodic_day(), step="30min", effort="fast")
    day = shown(result).partition("Through the day")[2].partition("\nPrices")[0]
    assert len(re.findall(r"\d\d:\d\d", day)) == 24
    assert words.price_digits(tables_of(result))(result.nodes["price"].max()) in day


def test_users_text_stays_text():
    tables = by_hand.CASE.to_dict()
    tables["orders"][0]["id"] = "[red]x[/red] :smile:"
    tables["settings"].append({"setting": "name", "value": "[/bold]"})
    result = gaslmp.clear(Case.from_dict(tables))
    assert shown(result, 120).startswith("[/bold]\n")
    assert "[red]x[/red] :smile:" in shown(result, 120)
    console = Console(file=io.StringIO())
    console.print(line("a\x1b[2J\nb\u202e"))
    console.print(TextTable(texts("", ["\x9b\x07"])))
    assert console.file.getvalue().split() == [r"a\x1b[2J\nb\u202e", r"\x9b\x07"]


@pytest.mark.parametrize(
    ("gap", "text"), [(0, "0.0001%"), (1e-4, "0.01%"), (0.01234, "1.3%"), (3.21, "330%")]
)
def test_a_gap_is_never_understated(gap, text):
    assert words.percent(gap) == text


@pytest.mark.parametrize(
    ("name", "node", "phrases"),
    [
        (
            "paper-4node",
            2,
            [
                "Node 2 is priced at 2.6481 $/mmscf.",
                "1.0000 energy: the price at the reference, node 1",
                "1.6481 the maximum pressure of pipe 1, 1,000 psia",
                "Bid d2, priced 2.0000, buys 0 mmscfd, the least that it may.",
                "Offer s1 at node 1, priced 1.0000, sells 1,475.9 mmscfd.",
            ],
        ),
        ("paper-4node", 4, ["the power limit of compressor 2, 4,000 hp", "and sets the price"]),
        ("price-range", "B", ["would cost the market 3.0000 $/mmscf", "be worth 1.0000 $/mmscf"]),
        ("every_element", "town", ["the running cost of compressor gas"]),
        ("every_element", "shut", ["has no price. No gas can reach it"]),
        ("every_element", "retired", ["has no price. It is out of service"]),
        ("curtailed", "B", ["of its firm demand is curtailed"]),
        ("periodic_day", "city", ["from 2026-01-15 12:00+01:00", "its highest"]),
    ],
)
def test_a_price_is_explained(name, node, phrases):
    text = cleared(name).explain(node)
    assert max(map(len, text.splitlines())) < 80
    assert not [phrase for phrase in phrases if phrase not in flat(text)]


@pytest.mark.parametrize("name", [*MARKETS, "paper-4node", "falling-price"])
def test_the_causes_that_explain_a_component_sum_to_it(name):
    nodes, causes = cleared(name).nodes.dropna(subset="price"), cleared(name).causes
    keys = [key for key in ("time", "node") if key in causes]
    for component in COMPONENTS:
        sums = causes[causes["component"] == component].groupby(keys)["amount"].sum().to_dict()
        explained = [sums.get(key, 0.0) for key in nodes.index]
        assert explained == pytest.approx(list(nodes[component]), abs=1e-6)


@pytest.mark.parametrize("time", ["6:00", "11:59", "2026-01-15 07:00", "2026-01-15T05:30Z"])
def test_a_time_picks_the_step_that_holds_it(time):
    assert "from 2026-01-15 06:00+01:00" in cleared("periodic_day").explain("city", time)


@pytest.mark.parametrize(
    ("name", "node", "time", "message"),
    [
        ("periodic_day", "cty", None, "Did you mean 'city'"),
        ("periodic_day", "city", "2026-01-16T00:00", "outside the horizon"),
        ("periodic_day", "city", "teatime", "teatime"),
        ("paper-4node", "1", "12:00", "steady market has no times"),
    ],
)
def test_what_cannot_be_explained_gets_a_clear_error(name, node, time, message):
    with pytest.raises(CaseError, match=message):
        cleared(name).explain(node, time)


def test_falling_prices_with_many_causes_take_one_sentence():
    result = gaslmp.clear(gaslmp.read("example:evening-peak"), effort="fast", step="3h")
    text, pipes = flat(shown(result)), result.falling_prices["pipe"].nunique()
    assert text.count("towards a lower price") == 1
    assert f"at times in {pipes} pipes, most often because of the" in text


def test_a_pipe_that_nothing_can_drive_is_not_called_one_way(tmp_path):
    case = market(
        nodes=[node("A"), node("B")],
        pipes=[pipe("AB", "A", "B"), pipe("BA", "B", "A", flow_min=0)],
        orders=[
            offer("s", "A", 1, 500),
            bid("d", "B", 4, 20),
            offer("t", "B", 3, 99),
            bid("a", "A", 2, 5),
        ],
    )
    result = gaslmp.clear(case)
    assert "one_way" in set(result.limits["limit"])
    result.write(tmp_path / "page.html")
    page = flat((tmp_path / "page.html").read_text(encoding="utf-8"))
    for text in (flat(shown(result)), page):
        assert "one_way on pipe AB is not one that the case sets" in text
    assert "lack of a pressure drop across pipe AB" in page
    assert "one-way flow" not in page + result.explain("A") + result.explain("B")
