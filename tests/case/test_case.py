import json
import pickle
import subprocess
import sys
from math import inf

import pandas as pd
import pytest
from pytest import approx

from gaslmp import examples, formats
from gaslmp.case import Case
from gaslmp.case.schema import TABLE_NAMES
from gaslmp.support.errors import CaseError
from tests.case.building import change, market


def over(**tables):
    return market().overlay(Case.from_frames(**tables))


def test_an_overlay_replaces_filled_cells_and_adds_rows():
    case = over(nodes=[{"id": "A", "p_max [MPa]": 9}, {"id": "C", "p_max [MPa]": 5}])
    nodes = case.resolve()["nodes"]
    assert nodes["p_max"].tolist() == [[90e5, 70e5, 50e5]]
    assert nodes["p_min"][0, 0] == 40e5
    assert list(case.nodes.columns) == ["p_min [bar]", "p_max [MPa]", "p_max [bar]"]


def test_a_named_row_wins_over_the_wildcard_wherever_it_stands():
    case = over(nodes=[{"id": "A", "p_min [bar]": 5}, {"id": "*", "p_min [bar]": 9}, {"id": "C"}])
    assert case.nodes["p_min [bar]"].to_dict() == {"B": 9, "A": 5, "C": 9}


def test_overlays_can_be_combined_before_there_is_a_network():
    first = Case.from_frames(nodes=[{"id": "A", "p_max [bar]": 75}])
    second = Case.from_frames(
        nodes=[{"id": "*", "p_min [bar]": 9}], pipes=[{"id": "*", "friction": 1}]
    )
    assert market().overlay(first.overlay(second)) == market().overlay(first).overlay(second)


def test_a_wildcard_in_a_case_fills_its_empty_cells():
    nodes = market(nodes=[{"id": "*", "p_min [bar]": 9}, {"id": "C"}]).resolve()["nodes"]
    assert nodes["p_min"].tolist() == [[40e5, 30e5, 9e5]]


def test_an_overlay_displaces_the_other_way_to_state_a_thing():
    case = over(pipes=[{"id": "*", "roughness [mm]": 1}])
    assert case.resolve()["pipes"]["friction"][0, 0] == approx(7.138**-2)
    assert case.warnings == ()


def test_the_gas_of_an_overlay_converts_the_cells_under_it():
    case = market(orders=[{"id": "buy", "min [GJ/h]": 180}])
    case = case.overlay(Case.from_frames(settings={"heating_value [MJ/kg]": 50}))
    assert case.resolve()["orders"]["min"][0, 0] == approx(1)


def test_an_overlay_that_nearly_matches_an_id_warns():
    assert "does not change 'A'" in over(nodes=[{"id": "a"}]).warnings[0]


def test_with_values_leaves_the_original_and_its_arrays_alone():
    case = market()
    before = case.resolve()
    dearer = case.with_values("orders", "price", {"buy": 0.5}).resolve()
    assert dearer["orders"]["price"].tolist() == [[0.5, 0.1]]
    assert case.resolve()["orders"]["price"].tolist() == [[0.4, 0.1]]
    assert dearer["pipes"] is before["pipes"]


def test_a_change_reaches_the_tables_that_depend_on_it():
    case = market(orders=[{"id": "buy", "min [Sm3/s]": 4}])
    before = case.resolve()["orders"]["min"][0, 0]
    denser = case.with_values("settings", "standard_density", 1.5)
    assert denser.resolve()["orders"]["min"][0, 0] == approx(2 * before)
    assert not case.with_values("nodes", "in_service", False).resolve()["pipes"]["in_service"].any()
    assert case.with_values("nodes", "x", 1).resolve()["pipes"]["in_service"].all()


@pytest.mark.parametrize(
    ("column", "values", "unit", "expected"),
    [
        ("max", 7, None, [7, 7]),
        ("max", pd.Series({"sell": 3.6}), "t/h", [60, 1]),
        ("max [t/h]", {"*": 3.6, "buy": 7.2}, None, [2, 1]),
        ("max", {"buy": "3.6 t/h", "sell": 5}, None, [1, 5]),
        ("max", {"buy": None}, None, [inf, 100]),
    ],
)
def test_with_values_takes_one_value_or_many(column, values, unit, expected):
    case = market().with_values("orders", column, values, unit)
    assert case.resolve()["orders"]["max"][0].tolist() == approx(expected)


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (("ordrs", "max", 1), "Did you mean 'orders'"),
        (("orders", "prize", 1), "Did you mean 'price'"),
        (("orders", "max", {"bye": 1}), "There is no 'bye' in orders"),
        (("orders", "min", 1), "min needs a unit"),
        (("orders", "max", [1, 2]), "not a number"),
    ],
)
def test_with_values_refuses_what_it_cannot_place(arguments, told):
    with pytest.raises(CaseError, match=told):
        market().with_values(*arguments)


def test_a_scenario_changes_cells_and_settings():
    case = market(
        scenarios=[
            change("cold", "orders", "buy", "max", 90, "kg/s", by="scenario"),
            change("cold", "settings", None, "sound_speed", "340 m/s", by="scenario"),
            change(2030, "pipes", "*", "in_service", "no", by="scenario"),
        ]
    )
    assert case.scenario_names == ("cold", "2030")
    cold = case.scenario("cold").resolve()
    assert (cold["orders"]["max"][0, 0], cold.gas.sound_speed) == (90, 340)
    assert not case.scenario("2030").resolve()["pipes"]["in_service"].any()
    assert case.scenario("cold").scenario_names == ()
    with pytest.raises(CaseError, match="Did you mean 'cold'"):
        case.scenario("colt")


def test_frames_dicts_and_pickles_give_the_same_case():
    case = market(
        nodes=[{"id": "007", "p_max [psig]": inf, "in_service": False, "# owner": "us"}],
        series=[change("2026-03-01T06:00+01:00", "orders", "buy", "max", 5, "kg/s")],
    )
    assert Case.from_frames(**{name: getattr(case, name) for name in TABLE_NAMES}) == case
    assert Case.from_dict(json.loads(json.dumps(case.to_dict(), allow_nan=False))) == case
    assert pickle.loads(pickle.dumps(case)) == case
    assert case != case.with_values("orders", "max", 1)


def test_a_case_cannot_be_changed_through_its_frames():
    case = market()
    frame = case.nodes
    frame.loc["A", "p_min [bar]"] = 1
    assert case.nodes.loc["A", "p_min [bar]"] == 40
    with pytest.raises(AttributeError, match="immutable"):
        case.nodes = frame


@pytest.mark.parametrize("name", examples.names())
def test_examples_are_sound(name):
    base = examples.BASES.get(name)
    if base and not base.startswith(examples.PREFIX):
        assert len(formats.read(f"example:{name}").orders) == 40
    else:
        case = formats.read(base, f"example:{name}") if base else formats.read(f"example:{name}")
        assert case.problems() == ()
        # That example overstates the fuel, so that it shows in the prices.
        expected = [True] if name == "paid-compression" else []
        assert ["fuel_rate is 0.01" in warning for warning in case.warnings] == expected


def test_reading_and_resolving_do_not_import_pandas():
    script = (
        "import sys; from gaslmp import formats; formats.read('example:paper-4node').resolve(); "
        "sys.exit('pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
