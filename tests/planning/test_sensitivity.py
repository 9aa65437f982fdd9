import numpy as np
import pytest
from pytest import approx

import gaslmp
from benchmarks import cases
from benchmarks.awkward import markets
from benchmarks.meshes import mesh
from tests.planning.markets import city, having, known, line, refusal


def slopes(found, column="slope"):
    return found.prices.set_index("node")[column]


@pytest.mark.parametrize(
    ("to", "welfare", "prices"),
    [
        ("compressors.c.power_max", 117_347.4, {"n0": 99.911e-5, "n5": -911.896e-5}),
        ("pipes.p0.diameter", 6_368.97, {"n2": -0.00057040}),
        ("orders.d2.price", 3_888_000, {}),
    ],
)
def test_the_known_derivatives(to, welfare, prices):
    found = gaslmp.sensitivity(known(), to)
    assert (found.status, found.notes) == ("optimal", ())
    assert found.inputs["welfare_slope"].item() == approx(welfare, rel=1e-3)
    assert slopes(found)[list(prices)].to_dict() == approx(prices, rel=1e-3)


def test_a_range_ends_where_another_limit_binds():
    row = gaslmp.sensitivity(line(), "orders.buy.max").inputs.iloc[0]
    assert row["welfare_slope"] == approx(0.3 * 86400)
    assert (row["valid_from"], row["valid_to"]) == approx((0, 100), rel=1e-3)


def test_the_same_limits_bind_just_inside_a_range_and_not_outside():
    row = gaslmp.sensitivity(city(), "compressors.booster.power_max").inputs.iloc[0]

    def binding(power):
        result = gaslmp.clear(city().with_values("compressors", "power_max", power))
        return set(result.limits["id"] + result.limits["limit"]), list(result.orders["position"])

    low, high = row["valid_from"], row["valid_to"]
    assert binding(1.002 * low) == binding(row["value"]) == binding(0.998 * high)
    assert binding(row["value"]) not in (binding(0.98 * low), binding(1.02 * high))


def test_a_range_ends_where_a_flow_turns_round():
    """A slightly higher limit turns a flow here, and two prices then rise where they fell."""
    case = mesh(145, fittings=True)
    found = gaslmp.sensitivity(case, "pipes.a0.p_max")
    end = found.inputs["valid_to"].item()
    beyond = gaslmp.sensitivity(
        case.with_values("pipes", "p_max", {"a0": end + 0.01}), "pipes.a0.p_max"
    )
    assert 65 < end < 65.01 and slopes(found)["n5"] < 0 < slopes(beyond)["n5"]
    assert found.notes == ()


def test_a_kink_has_two_slopes():
    found = gaslmp.sensitivity(line(orders=[{"id": "buy", "max [kg/s]": 100}]), "orders.buy.max")
    row = found.inputs.iloc[0]
    assert (row["slope_below"], row["slope_above"]) == approx((0.3 * 86400, 0))
    assert np.isnan(row["welfare_slope"]) and "kink" in found.notes[0]
    assert slopes(found).isna().all()


def test_a_price_that_gains_a_range_has_no_slope():
    """Both orders are at their max. As their prices part, any price between the two will do."""
    case = line(orders=[{"id": "buy", "price [€/kg]": 0.1, "max [kg/s]": 100}])
    found = gaslmp.sensitivity(case, "orders.buy.price")
    assert found.inputs["slope_above"].item() == approx(100 * 86400)
    assert slopes(found, "slope_above").isna().all()


def test_a_side_without_a_dispatch_has_no_slope():
    firm = line(orders=[{"id": "buy", "min [kg/s]": 100, "max [kg/s]": 100}])
    found = gaslmp.sensitivity(firm, "orders.buy.quantity")
    assert found.inputs["slope_below"].item() == approx(0.3 * 86400)
    assert np.isnan(found.inputs["slope_above"].item()) and "no derivative" in found.notes[0]


def test_gas_is_not_burnt_by_filling_and_emptying_a_storage_at_once():
    """In this market more gas has nowhere to go, and the one storage is full and loses a tenth."""
    row = gaslmp.sensitivity(markets.market(20_013), "orders.order1.initial").inputs.iloc[0]
    assert row["slope_below"] == 0 and np.isnan(row["slope_above"])


def test_the_ranking_is_by_worth_and_agrees_with_each_cell_alone():
    ranked = gaslmp.sensitivity(known()).inputs
    assert ranked["worth"].is_monotonic_decreasing and len(ranked) == len(known().pipes) + 2
    alone = gaslmp.sensitivity(known(), list(ranked["input"])).inputs
    assert ranked["welfare_slope"].tolist() == approx(alone["welfare_slope"].tolist())


def differences(case, moved, step):
    above, below = (gaslmp.clear(moved(case, way * step), effort="fast") for way in (1, -1))
    return {
        name: (getattr(above, name)["price"] - getattr(below, name)["price"]).to_numpy() / step / 2
        for name in ("nodes", "buses")
    }, (above.welfare - below.welfare) / step / 2


@pytest.mark.parametrize("name", ["evening-peak", "cold-evening"])
def test_hourly_and_coupled_markets(name):
    case = gaslmp.read(f"example:{name}")
    id, column = case.pipes.index[0], case.pipes.filter(like="diameter").columns[0]
    found, size = (
        gaslmp.sensitivity(case, f"pipes.{id}.diameter", effort="fast"),
        case.pipes[column][id],
    )
    prices, welfare = differences(
        case, lambda case, by: case.with_values("pipes", "diameter", {id: size + by}), 1e-5 * size
    )
    assert welfare > 0 and found.inputs["welfare_slope"].item() == approx(welfare, rel=1e-3)
    for table, place in (("nodes", "node"), ("buses", "bus")):
        own = found.prices.query(f"{place} != ''")["slope"].to_numpy()
        assert np.isfinite(own).sum() >= len(own) / 2
        assert own[np.isfinite(own)] == approx(prices[table][np.isfinite(own)], rel=1e-2, abs=1e-5)


def test_a_cell_that_a_series_sets_moves_in_every_step():
    times = [f"2026-01-15 0{hour}:00" for hour in (6, 7)]
    series = [
        {"time": time, "table": "orders", "id": "buy", "column": "max", "value": most, "unit": unit}
        for time, most, unit in zip(times, (20, 144), ("kg/s", "t/h"), strict=True)
    ]
    row = gaslmp.sensitivity(line(series=series), "orders.buy.max").inputs.iloc[0]
    assert (row["value"], row["welfare_slope"]) == approx((30, 0.3 * 7200))


def test_a_setting_that_changes_the_unit_of_price():
    found = gaslmp.sensitivity(city(), "settings.heating_value")

    def moved(case, by):
        return having(case, settings={"heating_value [MJ/kg]": 52 + by})

    prices, welfare = differences(city(), moved, 1e-3)
    assert found.inputs["welfare_slope"].item() == approx(welfare, rel=1e-4)
    assert slopes(found).to_numpy() == approx(prices["nodes"], rel=1e-3)


def test_a_secure_market():
    case = known("planning-secure")
    found = gaslmp.sensitivity(case, "pipes.p0.diameter")
    prices, welfare = differences(
        case, lambda case, by: case.with_values("pipes", "diameter", {"p0": 700 + by}), 0.01
    )
    assert found.inputs["welfare_slope"].item() == approx(welfare, rel=1e-3)
    assert slopes(found).to_numpy() == approx(prices["nodes"], rel=1e-2, abs=1e-7)


def test_every_order_of_a_national_network_has_its_slopes(data):
    found = gaslmp.sensitivity(cases.real("GasLib-582"), "orders.*.max", effort="fast")
    orders, rising = found.result.orders, found.inputs["slope_above"].to_numpy()
    is_full = ((orders["quantity"] > 0) & (orders["surplus"] > 1)).to_numpy()
    assert is_full.sum() > 20 and np.isfinite(rising).all()
    assert rising[is_full] == approx((orders["surplus"] / orders["quantity"])[is_full], rel=1e-5)
    assert found.prices["slope_above"].notna().mean() > 0.98


def test_a_market_with_no_dispatch_has_no_slopes():
    found = gaslmp.sensitivity(gaslmp.read("example:infeasible"))
    assert found.status == "infeasible" and found.inputs.empty and found.prices.empty


@pytest.mark.parametrize(
    ("to", "said"),
    [
        ("pipes.p0", "is not TABLE.ID.COLUMN"),
        ("pipes.p9.diameter", "There is no 'p9' in pipes"),
        ("pipes.p0.diametre", "diameter"),
        ("pipes.p0.from", "has no derivative: it is no number"),
        ("settings.segment_length", "sets how the market is modelled"),
        ("pipes.p0.flow_max", "it is empty or has no limit"),
        ("pipes.p0.tariff", "takes another form"),
    ],
)
def test_a_cell_without_a_derivative_is_refused(to, said):
    assert said in refusal(gaslmp.sensitivity, known(), to)
