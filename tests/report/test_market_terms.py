"""Tariffs, retained fuel and sloped orders, as each report shows them."""

import re
from functools import cache

import pytest
from pytest import approx

import gaslmp
from gaslmp import formats
from gaslmp.api.result import tables_of
from gaslmp.report.of_result import accounts, derived
from tests.cli.running import run
from tests.report.markets import line


def market():
    """The offer asks 1 + 0.01·q and the bid pays 3 − 0.02·q, with a tariff of 0.5: q is 50."""
    case = line(["a", "b"]).with_values("pipes", "tariff", 0.5, "$/kg")
    return case.with_values("orders", "slope", {"a": 0.01, "buyer": 0.02}, "$/kg per kg/s")


@cache
def cleared():
    return gaslmp.clear(market())


def said(text):
    return " ".join(text.split())


def test_explain_gives_a_sloped_orders_price_at_its_quantity():
    text = said(cleared().explain("b"))
    assert "buyer, priced 2.0000 for its last unit and 3.0000 for its first, buys 50 kg/s" in text
    assert "priced 1.5000 for its last unit and 1.0000 for its first, sells 50 kg/s" in text
    assert "0.5000 tariff 0.5000 the tariff of pipe a" in text


def test_a_marginal_orders_own_price_is_its_nodes_in_any_units():
    case = market().with_values("settings", "specific_gravity", 0.6)
    result = gaslmp.clear(case, units="us")
    assert derived.traders(tables_of(result), "orders")["last_price"] == approx(
        result.orders["price"].to_numpy()
    )


def test_the_accounts_add_up_with_tariffs():
    paid, *out, balance = (
        rows := accounts.settlements(tables_of(cleared()))["Settlement"]
    ).values()
    assert rows["Tariffs"] == approx(0.5 * 50 * 86_400)
    assert paid - sum(out) == approx(balance, abs=1e-3)


def test_the_terminal_shows_the_terms_that_apply_and_no_others(tmp_path):
    formats.write(market().with_values("pipes", "fuel_share", 0.02), tmp_path / "terms")
    formats.write(line(["a", "b"]), tmp_path / "plain")
    terms, plain = (run("clear", tmp_path / name).out for name in ("terms", "plain"))
    for heading in ("Tariff ", "Tariffs", "Compression", "Fuel", "at its"):
        assert heading in terms
        assert heading not in plain


def test_a_notebook_leaves_out_components_that_are_zero():
    shown = cleared()._repr_html_()
    assert "Tariff [$/kg]" in shown
    assert "Flow congestion" not in shown


def test_tariffs_on_a_loop_are_not_called_a_need_for_pressure():
    direct = {"id": "ac", "from": "a", "to": "c", "length [km]": 40, "diameter [mm]": 400}
    loop = gaslmp.Case.from_frames(pipes=[direct | {"friction": 0.01, "tariff [$/kg]": 0.5}])
    case = line(["a", "b", "c"]).overlay(loop).with_values("orders", "max", {"buyer": 20})
    result = gaslmp.clear(case)
    assert "the tariff of pipe ac" in result.explain("b")
    assert "scarce pressure" not in result.explain("b")


def curve(page, kind):
    """Its corners on the screen, where y runs downwards."""
    path = page.get_attribute(f'#curves_nodes path[class="line {kind}"]', "d")
    return [(float(x), float(y)) for x, y in re.findall(r"[ML]([^,]+),([^ML]+)", path)]


def test_the_page_has_the_tariff_and_curves_that_slope(visit):
    page = visit(cleared())
    assert "tariff 0.5000" in said(page.inner_text("#panel"))
    assert "priced 2.0000 for its last unit and 3.0000 for its first" in said(
        page.inner_text("#panel")
    )
    assert "Tariffs 2,160,000.00" in said(page.inner_text("#cards"))
    (x0, at_1), (x50, at_1_5) = curve(page, "blue")[0], curve(page, "blue")[-1]
    unit = 2 * (at_1 - at_1_5)
    assert unit > 0
    assert curve(page, "orange")[0] == approx((x0, at_1 - 2 * unit))
    assert curve(page, "orange")[-1] == approx((x50, at_1 - unit))
    x, y = curve(page, "thin blue")[-1]
    assert (at_1 - y) / unit == approx(0.5 * (x - x0) / (x50 - x0))


def test_a_flat_order_is_a_tread_in_a_sloped_curve(visit):
    flat = {"id": "flat", "node": "a", "side": "offer", "price [$/kg]": 1.2, "max [kg/s]": 10}
    page = visit(gaslmp.clear(market().overlay(gaslmp.Case.from_frames(orders=[flat]))))
    (x0, y0), (x20, y1), (x30, y2), (_, y3) = dict.fromkeys(curve(page, "blue"))
    assert y0 > y1 == y2 > y3
    assert x20 - x0 == approx(2 * (x30 - x20))


def test_a_studys_accounts_and_components_add_up(tmp_path):
    study = gaslmp.study(market(), tmp_path, sweep=("pipes", "a", "tariff", [0.5, 0.8]), workers=1)
    rows, prices = study.summary, study.prices.xs("b", level="node")
    assert rows["tariffs"].tolist() == approx([0.5 * 50 * 86_400, 0.8 * 40 * 86_400])
    left = rows["paid_by_offtakers"] - rows["paid_to_suppliers"] - rows["tariffs"]
    assert left.tolist() == approx(rows["balance"].tolist(), abs=1e-3)
    assert (prices["energy"] + prices["tariff"]).tolist() == approx(prices["price"].tolist())
    text = (tmp_path / "prices.csv").read_text()
    (tmp_path / "prices.csv").write_text(text.replace("tariff", "other"))
    with pytest.raises(gaslmp.CaseError, match="missing or altered"):
        _ = study.prices


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_rolled_day_has_the_welfare_of_one_clearing():
    cell = {"table": "pipes", "id": "a", "column": "tariff", "unit": "$/kg"}
    series = [{"time": f"2026-01-15 0{hour}:00", "value": 0.5, **cell} for hour in (0, 1)]
    case = market().with_values("orders", "slope", {"a": 0})
    case = case.overlay(gaslmp.Case.from_frames(series=series))
    once = gaslmp.clear(case, effort="fast")
    assert once.settlement.tariffs > 0
    assert gaslmp.roll(case, "1h", effort="fast").welfare == approx(once.welfare)
