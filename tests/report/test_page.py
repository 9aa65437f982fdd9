"""The page in a browser, used as a reader would use it."""

import io

import pytest
from PIL import Image

import gaslmp
from tests.cli.running import run
from tests.market.test_configuration import valved
from tests.report.markets import HOSTILE, cleared, line, tampered

NEXT_FRAME = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def place(page, node):
    page.evaluate(NEXT_FRAME)
    return page.evaluate("(node) => drawn.places[node]", node)


def click(page, node):
    x, y = place(page, node)
    page.click("#map", position={"x": x, "y": y})


def colour(page, node):
    x, y = place(page, node)
    box = page.locator("#map").bounding_box()
    pixel = {"x": box["x"] + x, "y": box["y"] + y, "width": 1, "height": 1}
    return list(Image.open(io.BytesIO(page.screenshot(clip=pixel))).getpixel((0, 0))[:3])


def figure(text):
    return float(text.replace("−", "-").replace(",", ""))


def price(page):
    return figure(page.inner_text("#node-price").split()[0])


def column(page, number):
    return page.locator(f"#tables tbody td:nth-child({number})").all_text_contents()


def test_it_opens_with_the_answer(visit):
    page = visit(cleared("paper-4node"))
    assert page.inner_text(".verdict").startswith("Optimal, proven to within")
    figures = page.locator(".tiles b").all_text_contents()
    assert figures == ["3,551.80", "1.0000 to 3.1650", "3", "3,050.82"]
    page.get_by_role("tab", name="Audit").click()
    assert page.locator("#tables tbody tr").count() == len(cleared("paper-4node").audit.checks)


@pytest.mark.parametrize("name", ["paper-4node", "forced-flow"])
def test_a_click_on_a_node_shows_its_true_price_and_components(visit, name):
    result = cleared(name)
    page = visit(result)
    for node, (id, row) in enumerate(result.nodes.iterrows()):
        click(page, node)
        assert page.inner_text("#panel h2") == f"Node {id}"
        assert page.inner_text("#node-price") == f"{row.price:.4f} $/mmscf"
        parts = [text.split("\n") for text in page.locator("#panel .part").all_inner_texts()]
        assert sum(figure(part[-1]) for part in parts) == pytest.approx(row.price, abs=2e-4)
        assert page.locator("#panel .bar").count() == len(parts)
        for title, *_, amount in parts:
            name = title.partition(":")[0].replace(" ", "_")
            assert figure(amount) == pytest.approx(row[name], abs=5e-5)


def test_the_panel_names_the_limits_and_orders_behind_a_price(visit):
    page = visit(cleared("paper-4node"))
    click(page, 2)
    said = " ".join(page.inner_text("#panel").split())
    assert "power limit of compressor 2, 4,000 hp 0.1157" in said
    assert "maximum pressure of pipe 1, 1,000 psia 2.0493" in said
    assert "Bid d4 at node 4, priced 3.0000, buys 875.9 mmscfd" in said
    assert "pipe 4 from node 4 112.88 mmscfd" in said  # Against the way in which it is drawn.


def test_darker_is_higher_in_the_chosen_measure(visit):
    result = cleared("paper-4node")
    page = visit(result)
    for measure in ("Price", "Pressure"):
        page.select_option("#measure", measure)
        darkness = [-sum(colour(page, node)) for node in range(4)]
        values = result.nodes[measure.lower()].tolist()
        assert sorted(range(4), key=darkness.__getitem__) == sorted(
            range(4), key=values.__getitem__
        )
        assert f"{measure}, {result.units[measure.lower()]}" in page.inner_text("#legend")


def test_dragging_pans_and_the_wheel_zooms_about_the_pointer(visit):
    page = visit(cleared("paper-4node"))
    box, (x, y) = page.locator("#map").bounding_box(), place(page, 1)
    page.mouse.move(box["x"] + x, box["y"] + y)
    page.mouse.down()
    page.mouse.move(box["x"] + x + 40, box["y"] + y + 25)
    page.mouse.up()
    assert place(page, 1) == pytest.approx([x + 40, y + 25], abs=1)
    assert page.inner_text("#panel h2") == "Node 3"  # A drag chooses nothing.
    far = place(page, 0)[0]
    page.mouse.wheel(0, -100)
    page.evaluate(NEXT_FRAME)
    assert place(page, 0)[0] < far - 20
    assert place(page, 1) == pytest.approx([x + 40, y + 25], abs=1)
    click(page, 1)
    assert price(page) == 2.6481


def test_two_fingers_zoom(visit):
    page = visit(cleared("paper-4node"))
    page.focus("#map")
    box, before = page.locator("#map").bounding_box(), place(page, 1)[0] - place(page, 0)[0]
    screen, x, y = page.context.new_cdp_session(page), box["x"] + 300, box["y"] + 200
    for kind, apart in (("touchStart", 100), ("touchMove", 150), ("touchMove", 200)):
        fingers = [{"x": x, "y": y, "id": 0}, {"x": x + apart, "y": y, "id": 1}]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    page.evaluate(NEXT_FRAME)
    assert place(page, 1)[0] - place(page, 0)[0] == pytest.approx(2 * before)


def test_the_map_is_drawn_again_when_only_its_height_changes(visit):
    page = visit(cleared("paper-4node"))
    before = colour(page, 3)
    page.set_viewport_size({"width": 1280, "height": 850})
    page.evaluate(NEXT_FRAME)
    assert colour(page, 3) == before


def test_the_keyboard_alone_pans_picks_and_finds(visit):
    page = visit(cleared("paper-4node"))
    x, y = place(page, 0)
    page.press("#map", "ArrowLeft")
    assert place(page, 0) == pytest.approx([x + 60, y])
    page.press("#map", "0")
    assert place(page, 0) == pytest.approx([x, y])
    page.press("#map", "n")
    assert price(page) == 3
    page.fill("#search", "D2")
    page.press("#search", "Enter")
    assert page.inner_text("#panel h2") == "Node 2"
    page.get_by_role("tab", name="Prices").press("ArrowRight")
    assert column(page, 1)[0] == "maximum pressure of pipe 1"


def test_tables_sort_by_value_and_filter(visit):
    page = visit(cleared("paper-4node"))
    page.get_by_role("tab", name="Orders").click()
    page.get_by_role("button", name="Quantity").click()
    assert column(page, 1) == ["s1", "d4", "d3", "d2"]
    page.get_by_role("button", name="Quantity").click()
    assert column(page, 1) == ["d2", "d3", "d4", "s1"]
    page.get_by_label("Filter the rows").fill("bid maximum")
    assert column(page, 1) == ["d3"]


def test_the_cleared_curves_end_at_the_quantity_traded(visit):
    page = visit(cleared("paper-4node"))
    assert page.locator("#curves_nodes path").count() == 4
    bought = page.evaluate("data.charts[0].frames[0].find((each) => each.name === 'Bought')")
    assert (bought["x"], bought["y"]) == ([0, 600, 600, 1475.9], [4, 4, 3, 3])


def test_users_text_stays_text(visit):
    result = cleared("hostile")
    page = visit(result)
    assert page.title() == page.inner_text("h1") == result.case.name
    assert column(page, 1) == HOSTILE
    for node, id in enumerate(HOSTILE):
        click(page, node)
        assert page.text_content("#panel h2") == f"Node {id}"
        assert price(page) == pytest.approx(result.nodes.price[id], abs=5e-5)
    for tab in page.get_by_role("tab").all():
        tab.click()
        assert page.locator("img").count() == 0
    assert page.locator("script").count() == 2
    assert page.evaluate("window.ran") is None


def test_a_node_without_a_price_shows_none(visit):
    page = visit(cleared("stranded"))
    assert "No price where no gas can reach: node island" in page.inner_text("main > .caution")
    assert colour(page, 2) == [255, 255, 255]
    click(page, 2)
    assert page.inner_text("#node-price") == "No price"
    assert page.locator("#panel .bar").count() == 0
    assert column(page, 2)[2] == "-"


def test_a_range_of_prices_is_shown_as_one(visit):
    page = visit(cleared("price-range"))
    assert "would cost the market 3.0000 $/mmscf" in page.inner_text("#panel .caution")
    assert "Chosen from a range: 1.0000 to 3.0000" in page.inner_text(".tiles")
    assert "Price is one of a range" in page.inner_text("#legend")


def test_an_infeasible_market_shows_its_conflict(visit):
    page = visit(cleared("infeasible"))
    assert page.inner_text(".verdict").startswith("Infeasible")
    assert "119.614" in page.get_by_role("row", name="firm quantity of order b").inner_text()
    assert "Limit in conflict" in page.inner_text("#legend")
    assert page.locator(".tiles, #panel").count() == 0


def test_a_result_that_fails_its_audit_shows_no_price(visit, tmp_path):
    done = run("report", tampered(tmp_path), "--out", tmp_path / "r.html")
    page = visit(tmp_path / "r.html")
    assert done.status == 4
    assert page.inner_text(".verdict").startswith("Failed")
    assert "checksum" in page.inner_text("main")
    assert not any(price in page.content() for price in ("2.948", "2.648", "3.165"))


def test_one_node_makes_a_page(visit):
    page = visit(cleared("lone"))
    click(page, 0)
    assert price(page) == pytest.approx(cleared("lone").nodes.price["only"])


def test_the_slider_and_the_heat_map_choose_the_step(visit):
    result = cleared("evening-peak")
    prices, page = result.nodes["price"].unstack("id"), visit(result)
    dearest, hours = prices.max().idxmax(), prices.index.strftime("%H:%M")
    assert price(page) == pytest.approx(prices.max().max(), abs=5e-5)
    for step in (0, 11, 23):
        page.fill("#step", str(step))
        assert page.inner_text("#panel h2") == f"Node {dearest}, {hours[step]}"
        assert price(page) == pytest.approx(prices[dearest].iloc[step], abs=5e-5)
        assert figure(column(page, 2)[5]) == pytest.approx(
            prices[column(page, 1)[5]].iloc[step], abs=5e-5
        )
    cells = page.locator("#heat_nodes .cells")
    size, row = cells.bounding_box(), 20
    at = {"x": size["width"] * 12.5 / 24, "y": size["height"] * (row + 0.5) / prices.shape[1]}
    cells.click(position=at)
    node = page.locator("#heat_nodes svg text").all_text_contents()[row]
    assert page.inner_text("#panel h2") == f"Node {node}, {hours[12]}"
    assert price(page) == pytest.approx(prices[node].iloc[12], abs=5e-5)


@pytest.mark.parametrize("name", ["hostile", "evening-peak", "infeasible"])
def test_a_narrow_screen_needs_no_sideways_scrolling(visit, name):
    page = visit(cleared(name), width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_large_network_is_drawn_and_searched(visit):
    ids = [f"n{number}" for number in range(400)]
    result = gaslmp.clear(line(ids), effort="fast")
    page = visit(result)
    assert len(column(page, 1)) == 100
    page.get_by_role("button", name="Show more").click()
    assert column(page, 1) == ids
    page.fill("#search", "n250")
    page.press("#search", "Enter")
    click(page, 251)
    assert price(page) == pytest.approx(result.nodes.price["n251"], abs=5e-5)


def test_a_study_ranks_its_scenarios_and_owns_up_to_those_without_prices(visit, tmp_path):
    sweep = ("orders", "buyer", "min", [0, 5, 99])
    study = gaslmp.study(line(HOSTILE), tmp_path / "s", sweep=sweep, workers=1)
    assert run("report", study.folder, "--out", tmp_path / "s.html").status == 0
    page = visit(tmp_path / "s.html", width=360)
    assert "leave out 1 scenario without prices" in page.inner_text(".caution")
    welfare = sorted(study.summary["welfare"].dropna())
    shown = column(page, 3)
    shown.remove("-")
    assert list(map(figure, shown)) == pytest.approx(welfare, rel=1e-5)
    page.get_by_role("tab", name="Prices of gas").click()
    highest = dict(zip(column(page, 1), map(figure, column(page, 6)), strict=True))
    assert highest == pytest.approx(study.spread["max"].to_dict(), abs=5e-5)
    assert "firm quantity of order buyer" in page.inner_text("#lead")
    assert page.locator("svg.chart").count() == 4
    assert page.evaluate("[window.ran, document.documentElement.scrollWidth]") == [None, 360]


def test_changes_of_mode_have_a_table_with_their_gains(visit):
    shut = gaslmp.clear(valved().with_values("valves", "mode", "closed"))
    page = visit(gaslmp.clear(valved(), start_from=shut))
    page.get_by_role("tab", name="Changes of mode").click()
    gains = dict(zip(column(page, 1), map(figure, column(page, 5)), strict=True))
    assert gains == {"valve toC": 172_800, "valve toD": 86_400}
