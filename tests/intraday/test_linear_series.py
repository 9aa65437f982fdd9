"""Series that are declared linear between their times."""

import pytest
from pytest import approx

import gaslmp
from tests.intraday.markets import bid, change, cleared, market, node, offer, over_time, pipe

RAMP = [change(hour, "orders", "town", "max", flow) for hour, flow in ((0, 10), (2.5, 35), (4, 20))]
MEANS = [15, 25, 32.5, 25]


def ramping(linear="orders.max", series=RAMP, hours=4, **settings):
    return market(
        hours,
        series=series,
        settings={"linear_series": linear} | settings,
        nodes=[node("a"), node("b")],
        pipes=[pipe("line", "a", "b")],
        orders=[offer("supply", "a", 0.1, 100), bid("town", "b", 0.5, 5)],
    )


def taken(result):
    return over_time(result.orders, "town", "quantity")


@pytest.mark.parametrize("name", ["orders.max", "Orders.town.MAX", "all", " orders.max ; no"])
def test_each_step_takes_the_mean_of_the_line(name):
    assert taken(cleared(ramping(name))) == approx(MEANS)


def test_the_means_follow_the_step_that_is_asked_for():
    assert taken(cleared(ramping(), step="2h")) == approx([20, 28.75])


def test_what_is_not_named_is_held():
    prices = [change(hour, "orders", "supply", "price", 0.1 + hour / 20) for hour in (0, 2)]
    case = ramping(series=RAMP + prices).resolve()
    assert case["orders"]["price"][:, 0].tolist() == approx([0.1, 0.1, 0.2, 0.2])
    assert taken(cleared(ramping("no"))) == approx([10, 10, 22.5, 35])


def test_a_cell_keeps_its_own_value_before_its_line_and_the_last_one_after():
    series = [change(hour, "orders", "town", "max", flow) for hour, flow in ((1, 10), (2.5, 25))]
    assert taken(cleared(ramping(series=series))) == approx([5, 15, 23.75, 25])
    assert taken(cleared(ramping(series=series[:1]))) == approx([5, 10, 10, 10])


def test_a_limit_on_a_pressure_is_that_at_the_end_of_the_step():
    series = [change(hour, "nodes", "b", "p_min", bar) for hour, bar in ((0, 30), (4, 50))]
    case = ramping("nodes.p_min", series)
    assert case.resolve()["nodes"]["p_min"][:, 1].tolist() == approx([35e5, 40e5, 45e5, 50e5])
    assert not case.warnings


def test_it_is_saved_verified_and_rolled_as_it_was_stated(tmp_path):
    (result := cleared(case := ramping())).write(file := tmp_path / "day.json")
    assert gaslmp.load(file).case == case and gaslmp.verify(result, resolve=True)
    assert taken(gaslmp.roll(case, "1h", effort="fast", units="si")) == approx(MEANS)


def test_a_remedy_changes_only_its_own_step():
    series = [change(hour, "orders", "town", "min", flow) for hour, flow in ((0, 0), (4, 240))]
    case = ramping("orders.min", series).with_values("orders", "max", {"town": 300})
    remedied = gaslmp.clear(case.with_values("orders", "max", {"supply": 900})).remedied_case()
    assert remedied.resolve()["orders"]["min"][0, 1] == approx(30) and cleared(remedied)


@pytest.mark.parametrize(
    ("case", "said"),
    [
        (ramping("orders.maxx"), "no 'orders.maxx' that could be linear. Did you mean"),
        (ramping("nodes.in_service"), "that could be linear"),
        (ramping().with_values("settings", "horizon", None), "State the setting horizon"),
        (ramping(time_labels="end"), "Set time_labels to start"),
        (
            ramping(series=[*RAMP, change(3, "orders", "town", "max", "default")]),
            "has no figure here",
        ),
        (ramping(series=[*RAMP, change(3, "orders", "*", "max", 50)]), "both for every row"),
        (
            ramping(series=[*RAMP, change(3, "orders", "town", "max", 9) | {"unit": "t/h"}]),
            "changes its unit",
        ),
    ],
)
def test_a_line_that_cannot_be_drawn_is_refused(case, said):
    with pytest.raises(gaslmp.CaseError, match=said):
        case.resolve()
