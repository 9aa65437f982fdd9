"""Two networks, storages and comparisons in the page, the figure and the workbook."""

from functools import cache

import pytest
from matplotlib.figure import Figure
from pytest import approx

import gaslmp
from gaslmp import Case, CaseError
from tests.cli.running import run
from tests.market.test_grid import CASE, joint
from tests.report.test_files import sheets, texts


@cache
def evening():
    return gaslmp.clear(gaslmp.read("example:cold-evening"), effort="fast")


def grid_day():
    stated = evening().case.to_dict()
    tables = {name: stated[name] for name in ("buses", "lines", "loads")}
    tables["generators"] = [row for row in stated["generators"] if "node" not in row]
    tables["series"] = [row for row in stated["series"] if row["table"] != "orders"]
    return Case.from_dict(tables)


def find(page, name):
    page.fill("#search", name)
    page.press("#search", "Enter")


def test_a_bus_leads_to_the_gas_behind_its_price(visit):
    page = visit(joint())
    find(page, "east")
    assert page.inner_text("#node-price") == "140.000 $/MWh"
    assert "power limit of line we" in page.inner_text("#panel")
    page.click("#panel >> text=node plant")
    assert page.inner_text("#node-price") == "0.97857 $/kg"
    assert "Gas to a generator" in page.inner_text("#legend")


def test_the_charts_follow_the_chosen_place(visit):
    page = visit(evening())
    find(page, "moor_in")
    assert "Node moor_in" in page.inner_text("#prices_by_time")
    find(page, "valley")
    assert "Bus valley" in page.inner_text("#power_prices_by_time")
    assert "Quantity, MW" in page.text_content("#curves_buses")


def test_a_grid_alone_has_every_report(visit, tmp_path):
    grid_day().write(tmp_path / "grid")
    outs = [word for end in ("json", "png", "xlsx") for word in ("--out", tmp_path / f"r.{end}")]
    done = run("clear", tmp_path / "grid", *outs)
    assert done.status == 0 and "Linepack" not in done.out and "Grid operator" in done.out
    result = gaslmp.load(tmp_path / "r.json")
    assert "Bus " in visit(result).inner_text("#panel h2")
    assert "Bus" in result._repr_html_()
    assert "At bus" in run("roll", tmp_path / "grid", "--every", "12h").out


def test_a_storage_is_on_the_map_in_the_curves_and_in_a_chart(visit):
    store = {"id": "cave", "node": "city_gate", "capacity [MWh]": 900, "withdrawal_max [MW]": 300}
    case = evening().case.overlay(Case.from_frames(storages=[store | {"injection_max [MW]": 300}]))
    page = visit(result := gaslmp.clear(case, effort="fast"))
    assert "Storage" in page.inner_text("#legend")
    assert "Capacity" in page.inner_text("#storage")
    ticks = page.locator('#storage text[text-anchor="end"]').all_text_contents()
    assert ticks[0] == "0" and float(ticks[-1].replace(",", "")) >= 900
    assert "Level at step's end" in page.evaluate(
        "data.tables.flatMap((it) => it.columns.map((c) => c.title))"
    )
    sold = "data.charts.find((it) => it.key === 'curves_nodes').frames.map((it) => it[1].x.at(-1))"
    offers = result.orders.query("side == 'offer'")["quantity"].groupby("time").sum().to_numpy()
    withdrawn = result.storages["flow"].clip(lower=0).to_numpy()
    assert withdrawn.any() and page.evaluate(sold) == approx(offers + withdrawn, rel=1e-5)


def test_no_panel_is_cut_off(visit):
    page = visit(evening())
    assert page.evaluate("panel.scrollHeight <= panel.clientHeight + 1")


def test_a_comparison_maps_the_changes(visit, tmp_path):
    other = gaslmp.clear(CASE.with_values("lines", "power_max", {"we": 400}))
    gaslmp.compare(joint(), other).write(tmp_path / "c.html")
    page = visit(tmp_path / "c.html")
    assert "Price change" in page.inner_text("#legend")
    page.click("text=Participants >> nth=-1")
    assert "hydro" in page.inner_text("#tables")


def test_a_sweep_plots_price_against_its_value(visit, tmp_path):
    run(
        "study",
        "example:paper-4node",
        "--sweep",
        "orders.s1.price=1,2",
        "--workers",
        1,
        "--out",
        tmp_path / "s",
    )
    run("report", tmp_path / "s", "--out", tmp_path / "s.html")
    assert "orders.s1.price [$/mmscf]" in visit(tmp_path / "s.html").text_content("#sweep_nodes_0")


def test_the_figure_names_every_binding_element_of_both_networks():
    said = " ".join(" ".join(texts(joint().plot())).split())
    assert "Price of power" in said and "Gas to power" in said
    assert all(f" {id}" in said.partition("Binding: ")[2] for id in joint().limits["id"])


def test_the_figures_verdict_stays_on_the_figure():
    figure = gaslmp.clear(evening().case).plot()
    assert max(text.get_window_extent().x1 for text in figure.texts) < figure.bbox.x1


def test_one_panel_goes_on_given_axes():
    left, right = Figure().subplots(1, 2)
    assert evening().plot("19:00", ax=left) is evening().plot(ax=right, panel="linepack")
    assert (left.get_title("left"), right.get_title("left")) == ("Price", "Linepack")
    with pytest.raises(CaseError, match="power_prices"):
        evening().plot(ax=left, panel="prize")


def test_the_workbook_has_prices_by_time_and_place(tmp_path):
    book = sheets(evening(), tmp_path)
    for sheet, table in (("prices", evening().nodes), ("bus_prices", evening().buses)):
        header, first, *rest = book[sheet]
        own = table["price"].iloc[: len(header) - 1]
        assert header[1] == f"{own.index[0][1]} [EUR/MWh]" and len(rest) == 23
        assert first[1:] == approx(own.tolist())
