"""What a report boils a result down to must not mislead."""

from pytest import approx

import gaslmp
from gaslmp.api.result import tables_of
from gaslmp.report.of_result import curves, overview
from tests.intraday.markets import arc, bid, change, cleared, market, node, offer
from tests.market.test_decisions import EITHER, fork
from tests.market.test_grid import CASE as COUPLED
from tests.report.markets import line
from tests.report.reading import explained, shown


def test_the_terminal_gives_each_decision_that_a_group_takes_through_the_day():
    series = [change(1, "orders", "b", "price", 4)]
    result = gaslmp.clear(fork(EITHER, 2, settings={"mode_interval": 1}, series=series))
    first, second = (f"{time:%H:%M}" for time in result.nodes.index.unique("time"))
    assert f"hub south from {first}, north from {second}" in shown(result)


def test_the_largest_rent_is_summed_over_a_limit_whose_value_changes():
    case = market(
        2,
        nodes=[node(id) for id in "ABC"],
        short_pipes=[arc("varied", "A", "B", flow_max=4), arc("fixed", "A", "C", flow_max=3)],
        orders=[offer("s", "A", 1, 99), bid("b", "B", 2, 10), bid("c", "C", 2, 10)],
        series=[change(1, "short_pipes", "varied", "flow_max", 5)],
    )
    tiles = {tile.title: tile for tile in overview.tiles(tables_of(cleared(case)))}
    assert tiles["Binding limits"].detail == "Largest rent: maximum flow of short pipe varied"


def test_a_firm_bid_without_a_price_is_not_shown_as_priced_at_zero():
    firm = {"id": "town", "node": "b", "side": "bid", "min [kg/s]": 5, "max [kg/s]": 5}
    result = gaslmp.clear(line(["a", "b"], orders=[firm]))
    assert "Bid town buys 5 kg/s. Its quantity is firm." in explained(result, "b")
    [chart] = curves.charts(tables_of(result))
    bought = next(each for each in chart.frames[0] if each.name == "Bought")
    assert min(bought.y) == approx(result.nodes["price"]["b"])
    axes = next(each for each in result.plot().axes if each.get_ylabel().startswith("Order's"))
    assert axes.get_ylim()[0] >= 1
    assert "town bid b 5.000 none" in shown(result)


def test_an_idle_generator_is_shown_with_the_cost_of_its_gas(visit):
    dear = COUPLED.with_values("generators", "price", {"ccgt": 500})
    result = gaslmp.clear(dear.with_values("generators", "max", {"oil": 1000}))
    assert not result.generators["fuel"].any()
    page = visit(result)
    page.fill("#search", "ccgt")
    page.press("#search", "Enter")
    gas = page.inner_text("#panel").partition(" for gas at node plant and 500.000")[0].split()[-1]
    assert float(gas) == approx(result.nodes["price"]["plant"] * 7e3 / 50, abs=1e-3)
