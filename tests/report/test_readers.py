"""Pages as their readers meet them: searched, on a phone, by keyboard, in the dark, after Back."""

from functools import cache
from itertools import pairwise

import pytest
from pytest import approx

import gaslmp
from gaslmp import Case, examples
from tests.cli.running import run
from tests.report.markets import cleared, line
from tests.report.test_coupled import evening, find
from tests.report.test_page import NEXT_FRAME, click, colour, column, figure, place
from tests.result.rivals import compared

PAPER = gaslmp.read("example:paper-4node")
# Each statement of each place's panel, as `explain` orders it: its figure, and then its words.
PANELS = """(step) => network.nodes.map((_, node) => {
  choose({ step, node });
  const lines = [...panel.querySelectorAll("h3, .entry")].map((each) =>
    [...each.childNodes].reverse().map((it) => it.textContent).join(" "));
  return [document.getElementById("node-price").textContent, ...lines];
})"""


@cache
def outage():
    return gaslmp.clear(PAPER.with_values("compressors", "in_service", {"2": "no"}))


def comparison(folder, a, b):
    a.write(folder / "before.json")
    b.write(folder / "after.json")
    run("compare", folder / "before.json", folder / "after.json", "--out", folder / "c.html")
    return folder / "c.html"


def study(folder, case, **options):
    gaslmp.study(case, folder / "s", workers=1, effort="fast", **options)
    assert run("report", folder / "s", "--out", folder / "s.html").status == 0
    return folder / "s.html"


def assert_panels_are_those_of_explain(page, result):
    places = [(id, False) for id in result.case.nodes.index]
    places += [(id, True) for id in result.case.buses.index]
    table = result.nodes if len(result.nodes) else result.buses
    times = table.index.unique("time") if table.index.nlevels > 1 else [None]
    for step in dict.fromkeys([0, len(times) // 2, page.evaluate("state.step")]):
        for (id, is_bus), (price, *lines) in zip(places, page.evaluate(PANELS, step), strict=True):
            said = result.explain(id, times[step], bus=is_bus).replace("\n  - ", "\n")
            opening = "has no price." if price == "No price" else f"is priced at {price}."
            assert " ".join(said.split()).endswith(" ".join(" ".join([opening, *lines]).split()))


@pytest.mark.parametrize("name", sorted({*examples.names()} - {*examples.BASES, "infeasible"}))
def test_every_panel_of_the_examples_says_what_explain_says(visit, name):
    result = gaslmp.clear(gaslmp.read(f"example:{name}"), effort="fast")
    assert_panels_are_those_of_explain(visit(result), result)


@pytest.mark.parametrize("name", examples.BASES)
def test_so_does_every_panel_of_the_examples_that_need_a_network(visit, data, name):
    base = examples.BASES[name]
    network = base if base.startswith("example:") else data / "gaslib" / base
    result = gaslmp.clear(gaslmp.read(network, [f"example:{name}"]))
    assert_panels_are_those_of_explain(visit(result), result)


def test_a_buss_panel_has_the_ramp_that_binds(visit):
    ramp = Case.from_frames(generators=[{"id": "riverside_ccgt", "ramp_up [MW per h]": 60}])
    result = gaslmp.clear(evening().case.overlay(ramp), effort="fast")
    rows = result.generators.xs("riverside_ccgt", level="id").reset_index()
    step = int(rows["ramp_price"].where(rows["position"] == "marginal").abs().idxmax())
    page = visit(result)
    page.fill("#step", str(step))
    find(page, "bus city")
    assert f"{rows['ramp_price'][step]:.3f} for its ramp" in page.inner_text("#panel")
    assert_panels_are_those_of_explain(page, result)


def test_a_nodes_flows_are_those_at_the_node(visit):
    result = cleared("day")
    page = visit(result)
    page.fill("#step", "2")
    click(page, 2)
    brought = page.locator("#panel .entry", has_text="pipe b from").locator(".number").inner_text()
    bought, mean = result.orders["quantity"].iloc[5], result.pipes["flow"].iloc[5]
    assert figure(brought.split()[0]) == approx(bought, abs=1e-3) and abs(mean - bought) > 1


@pytest.mark.parametrize(
    ("typed", "node"),
    [("node 3", 2), ("Node 1", 0), ("compressor 2", 1), ("order d4", 3), ("Bid d2", 1),
     ("participant d3", 2), ("power limit of compressor 2", 1)],
)  # fmt: skip
def test_the_search_knows_names_as_the_page_writes_them(visit, tmp_path, typed, node):
    for page in (
        visit(cleared("paper-4node")),
        visit(comparison(tmp_path, cleared("paper-4node"), outage())),
    ):
        page.evaluate("(node) => choose({ node })", (node + 1) % 4)
        find(page, typed)
        assert page.evaluate("state.node") == node


def test_the_search_finds_an_order_without_prices_and_denies_what_is_not_there(visit):
    page = visit(cleared("infeasible"))
    find(page, "order b")
    assert page.evaluate("state.node") == 1
    find(page, "node 99")
    assert "Nothing" in page.evaluate("document.getElementById('search').validationMessage")


def test_spaces_of_any_width_are_shown_and_found(visit):
    ids = ["Le\xa0Havre", "東京\u3000港", "نیم\u200cفاصله"]
    result = gaslmp.clear(line(ids))
    page = visit(result)
    assert column(page, 1) == ids and ids[0] in result.explain(ids[0])
    for node, typed in enumerate(["le havre", "東京 港", "نیم فاصله"]):
        find(page, typed)
        assert page.evaluate("state.node") == node


def test_the_map_keeps_its_size_whatever_the_panel_holds(visit):
    page = visit(evening())
    seen = set()
    for node in range(10):
        page.evaluate("(node) => choose({ node })", node)
        seen.add((*place(page, 0), page.locator("#map").bounding_box()["height"]))
    assert len(seen) == 1


def test_a_price_that_moves_keeps_its_mark_of_a_range(visit):
    page = visit(compared("", "loop", "spur"))
    page.evaluate("network.shadings[0].ranged = [[0, 0, 1, 0, 0]]; choose({ measure: 0 })")
    keys = page.inner_text("#legend")
    assert all(said in keys for said in ("one of a range", "moves by over 1%", "Both of those"))


def test_the_heat_map_paints_each_step_at_its_own_hours(visit):
    case = gaslmp.read("example:evening-peak").with_values("settings", "gas_day_start", "09:00")
    result = gaslmp.clear(case, step="2h", effort="fast")
    page = visit(result)
    hours = page.evaluate("steps.hours")
    assert len({b - a for a, b in pairwise(hours)}) > 1
    edges = page.evaluate("""[...document.querySelectorAll('#heat_nodes .cells path')]
      .flatMap((each) => [...each.getAttribute('d').matchAll(/M([\\d.]+)/g)])
      .map((it) => +it[1])""")
    box = page.locator("#heat_nodes .cells").evaluate(
        "(it) => [it.getBBox().x, it.getBBox().width]"
    )
    assert [(x - box[0]) / box[1] * hours[-1] for x in sorted(set(edges))] == approx(
        hours[:-1], abs=1e-3
    )


def test_after_back_the_controls_agree_with_the_map(visit):
    page = visit(cleared("day"))
    page.select_option("#measure", "Pressure")
    page.fill("#step", "0")
    page.goto("data:text/html,elsewhere")
    page.go_back()
    page.evaluate(NEXT_FRAME)
    assert page.input_value("#measure") in page.inner_text("#legend")
    assert page.input_value("#time") in page.inner_text("#panel h2")
    assert int(page.input_value("#step")) == page.evaluate("state.step")


def test_a_phone_can_choose_any_day_and_read_every_total(visit):
    result = gaslmp.clear(gaslmp.read("example:storage-year"), effort="fast")
    page = visit(result, width=390)
    page.select_option("#time", "2026-11-17")
    assert "2026-11-17" in page.inner_text("#panel h2")
    assert "Scroll sideways" in page.inner_text("#wide-cards")
    first = page.locator('#wide-cards td[data-title="Linepack"]').first.inner_text()
    assert figure(first) == approx(result.pipes["linepack"].groupby("time").sum().iloc[0], abs=1e-3)
    assert page.evaluate("document.querySelector('.tiles b').getClientRects().length") == 1


def test_a_phone_shows_the_shortfall_and_long_names(visit):
    shortfall = visit(cleared("infeasible"), width=390).get_by_text("119.614").bounding_box()
    assert shortfall["x"] + shortfall["width"] <= 390
    page = visit(gaslmp.clear(line(["x" * 90, "y" * 90])), width=390)
    assert page.evaluate(
        "[panel.scrollWidth <= panel.clientWidth, document.documentElement.scrollWidth]"
    ) == [True, 390]


def test_a_tap_on_a_chart_shows_its_figures(visit):
    page = visit(cleared("day"), width=390)
    chart = page.locator("#linepack svg")
    box = chart.bounding_box()
    for event in ("pointerdown", "pointerleave"):
        chart.dispatch_event(
            event, {"pointerType": "touch", "clientX": box["x"] + 200, "clientY": box["y"]}
        )
    assert "Linepack: " in page.inner_text("#tip") and page.is_visible("#tip")


def test_the_keyboards_focus_never_hides_under_a_header(visit):
    page = visit(gaslmp.clear(line([f"n{number}" for number in range(40)]), effort="fast"))
    page.locator("#tables tbody a").last.focus()
    for _ in range(39):
        page.keyboard.press("Shift+Tab")
        header, link = (page.locator(it).first.bounding_box() for it in ("#tables th", ":focus"))
        assert link["y"] >= header["y"] + header["height"] - 1


def test_a_dark_theme_has_light_marks_on_a_dark_map(visit):
    page = visit(cleared("stranded"))
    page.emulate_media(color_scheme="dark")
    cheap, dear, unpriced = (sum(colour(page, node)) for node in range(3))
    assert unpriced < 100 and unpriced + 60 < cheap < dear
    assert page.evaluate("getComputedStyle(document.body).color") == "rgb(230, 234, 240)"


def test_a_comparison_says_which_is_which_and_marks_the_outage(visit, tmp_path):
    page = visit(comparison(tmp_path, cleared("paper-4node"), outage()))
    assert "falls by 938.15 $/day from A (before.json) to B (after.json)" in page.inner_text(
        ".verdict"
    )
    assert not page.locator(".verdict.good").count()
    assert page.evaluate("scene.crosses") == [page.evaluate("network.stations[1]")]
    assert "Out of service only in B: compressor 2." in page.inner_text("main")
    page.get_by_role("tab", name="Binding limits").click()
    assert "power limit of compressor 2" in column(page, 1)
    assert "power_max" not in page.inner_text("#tables")


def test_an_hourly_comparison_maps_one_hour_and_has_the_power_traded(visit, tmp_path):
    other = gaslmp.clear(
        evening().case.with_values("lines", "power_max", {"upland_city": 200}), effort="fast"
    )
    page, found = visit(comparison(tmp_path, evening(), other)), gaslmp.compare(evening(), other)
    for step in (2, 13):
        page.fill("#step", str(step))
        due = [
            *found.nodes["price_change"][6 * step :][:6],
            *found.buses["price_change"][4 * step :][:4],
        ]
        assert page.evaluate("scene.nodes.map((node) => node.value)") == approx(due, abs=1e-3)
    page.get_by_role("tab", name="Participants").click()
    coal = page.get_by_role("row", name="coal")
    assert coal.locator('[data-title="Sold in A"]').inner_text() == ""
    sold = figure(coal.locator('[data-title="Power sold in A"]').inner_text())
    assert sold == approx(evening().participants["power_sold"]["coal"], abs=0.1)


def test_a_study_has_the_prices_of_power_and_each_price_in_each_scenario(visit, tmp_path):
    page = visit(study(tmp_path, evening().case, outages=True, step="6h"), width=390)
    assert "to 3,000.00 EUR/MWh" in page.inner_text(".tiles")
    page.get_by_role("tab", name="Gas prices by scenario").click()
    page.get_by_label("Filter the rows").fill("generators.coal riverside")
    prices = gaslmp.studies.Study(tmp_path / "s").prices["price"]["generators.coal"]
    assert list(map(figure, column(page, 5))) == approx(
        [prices.xs("riverside", level="node").max()], abs=1e-3
    )


def test_a_double_sweep_charts_each_network_and_says_what_it_leaves_out(visit, tmp_path):
    sizes = [f"x{0.7 + 0.05 * n:.2f}" for n in range(7)]
    sweep = [("orders", "importer", "price", [30, 40]), ("loads", "*", "quantity", sizes)]
    page = visit(study(tmp_path, evening().case, sweep=sweep, step="12h"))
    titles = page.locator(".figure h2").all_text_contents()
    assert len(set(titles)) == len(titles)
    assert [
        sum(it.startswith(f"Price of {name} at") for it in titles) for name in ("gas", "power")
    ] == [4, 4]
    assert "Of 6 nodes, the 4 whose prices move most" in page.inner_text("#cards")
    assert "The first 6 of 7 are drawn" in page.inner_text("#cards")


def test_an_outage_names_both_elements():
    warnings = PAPER.with_values("pipes", "in_service", {"1": "no"}).warnings
    assert any(
        "Compressor '1' is out of service, because pipe '1' is." in each for each in warnings
    )
