"""How firm the prices are, on the page."""

import gaslmp
from tests.market.test_cut_off import market
from tests.report.test_page import click
from tests.result.rivals import compared


def test_the_map_shows_the_spread(visit):
    page = visit(compared("", "loop", "spur"))
    assert "2 of 4 prices move by over 1%" in page.inner_text("body")
    assert "Price moves by over 1%" in page.inner_text("#legend")
    assert page.evaluate("scene.nodes.map((node) => node.moves)") == [0, 0, 1, 1, 0]
    click(page, 2)
    assert "runs from 1.0000 to 3.0000 $/kg" in page.inner_text("#panel .caution")
    page.select_option("#measure", "Width of spread")
    assert page.evaluate("scene.nodes.map((node) => node.value)") == [0, 0, 2, 0, None]


def test_without_other_dispatches_it_claims_nothing(visit):
    page = visit(compared(""))
    assert "how firm its prices are is not known" in page.inner_text("body")
    assert "spread" not in page.inner_text("#measure").lower()
    assert "other dispatches" not in page.inner_text("#panel")


def test_a_cut_off_node_has_the_price_that_would_serve_it(visit):
    page = visit(gaslmp.clear(market()))
    click(page, 2)
    assert page.inner_text("#node-price") == "No price"
    assert "valve V open. Its price would then be 1.0000 $/kg" in page.inner_text("#panel .caution")
    assert "Price if opened" in page.inner_text("#tables")
