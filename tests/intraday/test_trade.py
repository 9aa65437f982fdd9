"""Storages, daily totals and generators at one node, worked out by hand."""

import pytest
from pytest import approx

import gaslmp
from tests.intraday.markets import (
    HOUR,
    bid,
    change,
    cleared,
    holding,
    hourly,
    offer,
    outage,
    over_time,
)
from tests.intraday.networks import at_one_node, tank

DAY = 24 * HOUR
TRADERS = [offer("supply", "hub", 0.1, 100), bid("demand", "hub", 0.9, 20)]
RISING = hourly("orders", "supply", "price", [0.1, 0.2, 0.5])


def stored(hours=3, series=RISING, **figures):
    storage = {"id": "cavern", "node": "hub", "capacity": 100 * HOUR} | figures
    return at_one_node(hours, TRADERS, series=series, storages=[storage])


@pytest.mark.parametrize(
    ("figures", "flow", "gas_value"),
    [
        ({"capacity": 8 * HOUR}, [-8, 0, 8], [0.1, None, 0.5]),
        ({"capacity": 8 * HOUR, "level_min": 3 * HOUR}, [-5, 0, 5], [0.1, None, 0.5]),
        ({"injection_max": 4, "withdrawal_max": 6}, [-4, -2, 6], [0.2, 0.2, 0.2]),
        ({"injection_max": 20, "withdrawal_max": 6}, [-12, 6, 6], [0.1, 0.1, 0.1]),
    ],
)
def test_a_storage_buys_cheap_and_sells_dear_within_its_limits(figures, flow, gas_value):
    result = cleared(stored(**figures))
    assert over_time(result.storages, "cavern", "flow") == approx(flow, abs=1e-8)
    assert over_time(result.nodes, "hub", "price") == approx([0.1, 0.2, 0.5])
    for found, due in zip(result.storages["gas_value"], gas_value, strict=True):
        assert due is None or found == approx(due)
    profit = HOUR * (0.1 * flow[0] + 0.2 * flow[1] + 0.5 * flow[2])
    assert result.participants.loc["cavern", "surplus"] == approx(profit)
    assert result.welfare == approx(20 * HOUR * (0.8 + 0.7 + 0.4) + profit)
    assert (result.settlement.balance, result.settlement.storage_change) == (0, 0)


def test_a_storage_without_limits_levels_the_price():
    result = cleared(stored())
    assert over_time(result.nodes, "hub", "price") == approx([0.1, 0.1, 0.1])
    assert over_time(result.orders, "supply", "quantity") == approx([60, 0, 0])


def test_a_storage_without_a_value_ends_at_its_initial_level():
    result = cleared(stored(capacity=8 * HOUR, initial=5 * HOUR))
    assert over_time(result.storages, "cavern", "level") == approx([8 * HOUR, 8 * HOUR, 5 * HOUR])


@pytest.mark.parametrize(
    ("value", "flow"), [(0.05, [3, 3, 3]), (0.3, [-4, -4, 3]), (0.6, [-4] * 3)]
)
def test_a_storage_with_a_value_trades_against_it(value, flow):
    case = stored(initial=50 * HOUR, value=value, injection_max=4, withdrawal_max=3)
    result = cleared(case)
    assert over_time(result.storages, "cavern", "flow") == approx(flow)
    assert over_time(result.storages, "cavern", "gas_value") == approx([value] * 3)
    assert result.settlement.storage_change == approx(-sum(flow) * HOUR)
    assert result.settlement.storage_value == approx(-sum(flow) * HOUR * value)


def test_a_storage_that_is_out_keeps_its_level():
    series = [*RISING, *outage("storages", "cavern", 2, 3)]
    result = cleared(stored(series=series, capacity=8 * HOUR))
    assert over_time(result.storages, "cavern", "flow") == approx([-8, 8, 0])


def test_a_storage_obeys_a_capacity_that_falls():
    series = [*RISING, *hourly("storages", "cavern", "capacity", [8 * HOUR, 2 * HOUR, 8 * HOUR])]
    assert over_time(cleared(stored(series=series)).storages, "cavern", "flow") == approx(
        [-8, 6, 2]
    )


def test_a_storage_that_must_empty_is_a_source_while_it_does():
    storage = {"id": "cavern", "node": "hub", "capacity": 9 * HOUR, "initial": 8 * HOUR, "value": 0}
    series = [change(1, "storages", "cavern", "capacity", 0), *outage("orders", "demand", 0, 1)]
    result = cleared(at_one_node(2, TRADERS[1:], series=series, storages=[storage]))
    assert result.storages.iloc[-1][["flow", "price"]].tolist() == approx([8, 0.9])


def test_a_storage_that_cannot_return_to_its_initial_level_is_infeasible():
    series = [change(2, "storages", "cavern", "capacity", 2 * HOUR)]
    result = gaslmp.clear(stored(series=series, initial=5 * HOUR))
    assert result.status == "infeasible"
    assert ["cavern", "capacity"] in result.diagnosis[["id", "limit"]].to_numpy().tolist()


def test_a_storage_that_cannot_be_filled_in_time_is_named():
    series = [change(2, "storages", "cavern", "level_min", 20 * HOUR)]
    result = gaslmp.clear(stored(series=series, initial=0, value=0.1, injection_max=5))
    assert result.status == "infeasible"
    shortfall = result.diagnosis.set_index("limit")["shortfall"]
    assert shortfall["level_min"] == approx(5 * HOUR)
    assert "injection_max" in shortfall


@pytest.mark.parametrize(
    ("figures", "flow", "price"),
    [
        ({}, 0, 0.1),
        ({"initial": 5 * DAY, "capacity": 9 * DAY, "value": 0.05}, 5, 0.1),
        ({"initial": 50 * DAY, "capacity": 90 * DAY, "value": 0.05}, 20, 0.05),
        ({"initial": 5 * DAY, "capacity": 9 * DAY, "value": 0.3}, -4, 0.1),
        ({"initial": 0, "capacity": 900 * DAY, "value": 0.3}, -80, 0.3),
    ],
)
def test_a_storage_in_a_steady_market_trades_for_one_day(figures, flow, price):
    result = cleared(stored(None, (), **figures))
    assert result.storages.loc["cavern", "flow"] == approx(flow)
    assert result.nodes.loc["hub", "price"] == approx(price)


def test_the_settlement_accounts_for_every_kilogram_and_dollar():
    storage = {"id": "cavern", "node": "b", "capacity": 9e4, "initial": 2e4, "value": 0.4}
    case = tank(
        2,
        [offer("supply", "a", 0.1, 200), bid("demand", "b", 0.5, 60)],
        initial=50,
        storages=[storage | {"injection_max": 5}],
        series=hourly("orders", "supply", "price", [0.1, 0.3]),
        settings={"linepack_target": 45 * holding()},
    )
    result = cleared(case)
    settled, traders = result.settlement, result.participants
    assert (settled.linepack_change, settled.storage_change) == approx((-5 * holding(), 10 * HOUR))
    kept = traders.loc["supply", "sold"] - traders.loc["demand", "bought"]
    assert kept == approx(settled.linepack_change + settled.storage_change)
    assert settled.paid_by_offtakers == approx(65 * HOUR * (0.1 + 0.3))
    assert settled.balance == approx(traders["paid"].sum() - traders["received"].sum())
    assert result.welfare == approx(traders["surplus"].sum() + settled.balance)
    assert settled.storage_value == approx(0.4 * 10 * HOUR)


def contracted(hours, series=(), **more):
    """A cheap contract of 6 kg/s over a gas day, beside a spot supply that sets the price."""
    contract = offer("contract", "hub", 0.05, 100, total_max=6 * DAY)
    return at_one_node(hours, [*TRADERS, contract], series=series, **more)


def test_a_daily_total_goes_to_the_dearest_hours_of_each_day():
    prices = [0.1, 0.3, 0.2, 0.1, 0.1, 0.15, 0.4, 0.1]
    series = [change(6 * n, "orders", "supply", "price", price) for n, price in enumerate(prices)]
    result = cleared(contracted(48, series), step="6h")
    assert over_time(result.orders, "contract", "quantity") == approx([0, 20, 4, 0, 0, 4, 20, 0])
    assert over_time(result.orders, "contract", "total_price") == approx([0.15] * 4 + [0.1] * 4)
    assert over_time(result.nodes, "hub", "price") == approx(
        [0.1, 0.2, 0.2, 0.1, 0.1, 0.15, 0.15, 0.1]
    )


def test_a_part_of_a_gas_day_gets_its_share():
    result = cleared(contracted(8, settings={"gas_day_start": "08:00"}))
    quantity = over_time(result.orders, "contract", "quantity")
    assert (sum(quantity[:2]), sum(quantity[2:])) == approx((6 * 2, 6 * 6))


def test_a_total_may_differ_from_day_to_day():
    case = contracted(48, [change(24, "orders", "contract", "total_max", 2 * DAY)])
    assert over_time(cleared(case, step="24h").orders, "contract", "quantity") == approx([6, 2])
    assert not case.warnings
    case = contracted(48, [change(20, "orders", "contract", "total_max", 2 * DAY)])
    assert "changes its total_max within a gas day" in case.warnings[0]


@pytest.mark.parametrize(
    ("start", "switch", "hours"),
    [
        ("2026-03-28 06:00+01:00", "2026-03-29 03:00+02:00", 23),
        ("2026-10-24 06:00+02:00", "2026-10-25 02:00+01:00", 25),
    ],
)
def test_a_gas_day_in_which_clocks_change_gets_one_whole_total(start, switch, hours):
    series = [change(switch, "orders", "supply", "price", 0.1)]
    result = cleared(contracted(hours + 24, series, start=start))
    quantity = over_time(result.orders, "contract", "quantity")
    assert len(quantity) == hours + 24
    assert (sum(quantity[:hours]), sum(quantity[hours:])) == approx((6 * 24, 6 * 24))
    assert result.participants.loc["demand", "bought"] == approx(20 * (hours + 24) * HOUR)


def take_or_pay(hours, series):
    contract = offer("contract", "hub", 0.6, 15, total_min=7 * DAY)
    return at_one_node(hours, [*TRADERS, contract], series=series)


def test_a_minimum_total_is_taken_where_it_loses_least():
    result = cleared(take_or_pay(3, RISING))
    assert over_time(result.orders, "contract", "quantity") == approx([0, 6, 15])
    assert over_time(result.orders, "contract", "total_price") == approx([-0.4] * 3)


def test_an_order_owes_no_total_on_a_day_that_it_is_out():
    result = cleared(take_or_pay(48, outage("orders", "contract", 24, 48)), step="24h")
    assert over_time(result.orders, "contract", "quantity") == approx([7, 0])


def test_a_total_that_the_hours_cannot_hold_is_infeasible():
    result = gaslmp.clear(take_or_pay(3, outage("orders", "contract", 0, 2)))
    assert result.status == "infeasible"
    shortfall = result.diagnosis.set_index("limit").loc["total_min", "shortfall"]
    assert shortfall == approx((21 - 15) * HOUR)


def test_a_generator_bids_its_electricity_price_over_its_heat_rate():
    """At 10 GJ/MWh and 50 MJ/kg it burns 200 kg for each MWh."""
    generator = bid("plant", "hub", None, 500, heat_rate=10)
    series = hourly("orders", "plant", "electricity_price", [10, 50, 120])
    case = at_one_node(3, [*TRADERS, generator], series=series, settings={"heating_value": 50})
    result = cleared(case)
    assert over_time(result.nodes, "hub", "price") == approx([0.1, 0.25, 0.6])
    assert over_time(result.orders, "plant", "quantity") == approx([0, 80, 80])


def test_a_step_takes_the_mean_of_the_values_in_it():
    series = [change(0.25, "orders", "supply", "price", 0.3)]
    assert over_time(
        cleared(at_one_node(2, TRADERS, series=series)).nodes, "hub", "price"
    ) == approx([0.25, 0.3])
