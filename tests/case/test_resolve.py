from math import inf, log10, sqrt

import numpy as np
import pytest
from pytest import approx

from gaslmp.case.schema import DECLARED
from gaslmp.tables.resolved import PRESSURE_CEILING, PRESSURE_FLOOR
from tests.case.building import market

STATION = {"id": "c", "from": "A", "to": "B"}


def test_rows_are_sorted_and_links_follow():
    resolved = market().resolve()
    nodes, orders = resolved["nodes"], resolved["orders"]
    assert list(nodes.ids) == ["A", "B"]
    assert list(nodes.ids[nodes.input_order]) == ["B", "A"]
    assert nodes["p_max"].tolist() == [[80e5, 70e5]]
    assert list(nodes.ids[orders.links["node"]]) == ["B", "A"]
    assert list(orders["participant"]) == ["buy", "sell"]
    assert (resolved.horizon.intraday, resolved.horizon.seconds.tolist()) == (False, [86400])


def test_every_table_has_every_column_and_none_can_be_altered():
    resolved = market().resolve()
    assert resolved.tables.keys() == DECLARED.keys()
    for name, columns in ((name, each.columns) for name, each in DECLARED.items()):
        table = resolved[name]
        for column in columns.values():
            by_step = column.kind == "number" or column.name == "in_service"
            assert table[column.name].shape == ((1, len(table)) if by_step else (len(table),))
            assert not table[column.name].flags.writeable


def test_pressure_limits_are_always_finite_and_above_a_vacuum():
    nodes = market(nodes=[{"id": "C"}, {"id": "D", "p_min [bar]": 0, "p_max [bar]": inf}])
    nodes = nodes.resolve()["nodes"]
    assert nodes["p_min"][0, 2:].tolist() == [PRESSURE_FLOOR] * 2
    assert nodes["p_max"][0, 2:].tolist() == [PRESSURE_CEILING] * 2


def test_the_gas_follows_from_its_temperature_and_gravity():
    settings = {"sound_speed [m/s]": None, "standard_density [kg/m3]": None}
    settings |= {"temperature": "15 °C", "compressibility": 0.9, "specific_gravity": 0.6}
    gas = market(settings=settings | {"heating_value": (40, "MJ/Nm3")}).resolve().gas
    assert gas.sound_speed == approx(sqrt(0.9 * 287.055 * 288.15 / 0.6), rel=1e-5)
    assert gas.standard_density == approx(0.6 * 1.22263, rel=1e-5)
    assert gas.heating_value == approx(40e6 / (0.6 * 1.29226), rel=1e-5)
    assert gas.compression_exponent == approx(0.4 / 1.4)


def test_roughness_gives_friction():
    case = market(pipes=[{"id": "AB", "friction": None, "roughness [mm]": 0.05}])
    assert case.resolve()["pipes"]["friction"][0, 0] == approx((2 * log10(2e4) + 1.138) ** -2)


def test_efficiency_gives_the_power_coefficient():
    case = market(
        settings={"heat_capacity_ratio": 1.3}, compressors=[STATION | {"efficiency": 0.8}]
    )
    coefficient = case.resolve()["compressors"]["power_coefficient"][0, 0]
    assert coefficient == approx(350**2 * 1.3 / 0.3 / 0.8)


@pytest.mark.parametrize(
    ("cells", "drive", "rate"),
    [
        ({}, "free", 0),
        ({"fuel_rate [kg/J]": 6e-8}, "gas", 6e-8),
        ({"fuel_rate [kg/J]": 6e-8, "drive": "Electric"}, "electric", 0),
    ],
)
def test_only_a_gas_drive_burns_fuel(cells, drive, rate):
    case = market(settings={"electricity_price [€/MWh]": 72}, compressors=[STATION | cells])
    stations = case.resolve()["compressors"]
    assert (stations["drive"][0], stations["fuel_rate"][0, 0]) == (drive, rate)


def test_a_node_falls_back_on_the_general_electricity_price():
    own = [{"id": "B", "electricity_price [EUR/kWh]": 0.036}]
    case = market(settings={"electricity_price [€/MWh]": 72}, nodes=own)
    assert case.resolve()["nodes"]["electricity_price"][0] == approx([2e-8, 1e-8], rel=1e-12, abs=0)


def test_a_generator_bids_what_its_gas_earns():
    bid = {"id": "buy", "price [€/kg]": None, "electricity_price [€/MWh]": 90}
    case = market(
        settings={"heating_value [MJ/kg]": 50}, orders=[bid | {"heat_rate [GJ/MWh]": 7.5}]
    )
    assert case.resolve()["orders"]["price"][0, 0] == approx(90 / 150)


def test_whatever_stands_on_a_node_out_of_service_is_out_too():
    case = market(
        nodes=[{"id": "B", "in_service": "no"}],
        compressors=[{"id": "c", "node": "A", "pipe": "AB"}],
    )
    resolved = case.resolve()
    assert resolved["orders"]["in_service"].tolist() == [[False, True]]
    assert not resolved["pipes"]["in_service"].any()
    assert not resolved["compressors"]["in_service"].any()
    assert sum("is out of service, because" in warning for warning in case.warnings) == 3


def test_an_id_that_a_spreadsheet_made_a_number_still_links():
    case = market(nodes=[{"id": "007"}], orders=[{"id": "buy", "node": 7.0}])
    assert case.resolve()["orders"]["node"][0] == "007"
    assert any("the id with that number" in warning for warning in case.warnings)


def test_ids_that_are_equal_as_numbers_stay_apart():
    resolved = market(
        nodes=[{"id": "007"}, {"id": "7"}], orders=[{"id": "buy", "node": 7}]
    ).resolve()
    assert resolved["nodes"].ids[resolved["orders"].links["node"][0]] == "7"


def test_equal_limits_in_different_units_do_not_conflict():
    fixed = {"id": "A", "p_fixed [bar]": np.nextafter(80, 81)}
    nodes = market(nodes=[fixed]).resolve()["nodes"]
    assert nodes["p_fixed"][0, 0] == nodes["p_max"][0, 0]


def test_settings_reach_the_solver():
    settings = {"reference_node": "B", "value_of_lost_load [€/t]": 5000, "segment_length": "5 km"}
    resolved = market(settings=settings).resolve()
    assert (resolved.reference_node, resolved.segment_length) == (1, 5000)
    assert resolved.value_of_lost_load == approx(5)
