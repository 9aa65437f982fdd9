"""A huge figure that stands for "no limit", and the limits that stand in for missing ones."""

import numpy as np
import pytest

import gaslmp
from gaslmp.elements import ELEMENTS
from tests.case.building import change, market, problems

ENDS = {"from": "A", "to": "B"}
ROWS = {
    "nodes": {"id": "A"},
    "pipes": {"id": "AB"},
    "compressors": {"id": "k", "node": "A", "pipe": "AB"},
    "valves": {"id": "v", **ENDS},
    "regulators": {"id": "r", **ENDS},
    "resistors": {"id": "x", "pressure_loss [bar]": 1, **ENDS},
    "short_pipes": {"id": "s", **ENDS},
    "storages": {"id": "g", "node": "A", "capacity [t]": 1},
    "orders": {"id": "buy"},
    "lines": {"id": "l", "from": "m", "to": "n", "reactance [pu]": 0.1},
    "loads": {"id": "homes", "bus": "n", "price [€/MWh]": 100, "max [MW]": 1},
    "generators": {"id": "wind", "bus": "m", "max [MW]": 1},
}
BUSES = [{"id": "m"}, {"id": "n"}]
UNITS = {
    None: [None],
    "pressure": ["Pa", "psig", "MPa"],
    "pressure_difference": ["Pa", "MPa"],
    "flow": ["lb/d", "kg/s", "Bcf/s"],
    "mass": ["lb", "Bcf", "TJ"],
    "power": ["W", "MW"],
    "electric_power": ["W", "MW"],
    "angle": ["deg"],
    "wobbe": ["MJ/Sm3"],
    "heating_value": ["MJ/kg"],
}
LIMITS = [
    (table, name, unit)
    for table, element in ELEMENTS.items()
    for name, column in element.columns.items()
    if (name.endswith("max") and name != "hydrogen_max") or name in ("flow_min", "capacity")
    for unit in UNITS[column.dimension]
]


def with_limit(table, column, value, unit=None):
    rows = {name: [ROWS[name]] for name in (table, "lines", "loads", "generators")}
    case = market(
        settings={"heating_value [MJ/kg]": 50, "specific_gravity": 0.6}, buses=BUSES, **rows
    )
    return case.with_values(table, column, {ROWS[table]["id"]: value}, unit)


@pytest.mark.parametrize(("table", "column", "unit"), LIMITS)
def test_1e9_is_accepted_in_any_limit_and_unit(table, column, unit):
    case = with_limit(table, column, -1e9 if column == "flow_min" else 1e9, unit)
    assert (case.problems(), case.warnings) == ((), ())
    if column in ("p_max", "p_out_max", "dp_max", "ratio_max"):
        empty = with_limit(table, column, None).resolve()
        assert np.array_equal(case.resolve()[table][column], empty[table][column])


def test_a_series_may_lift_a_limit_with_1e9():
    series = [
        change(f"2026-01-15 {time}", "pipes", "AB", "p_max", value, "bar")
        for time, value in (("06:00", 60), ("07:00", 1e9))
    ]
    assert market(series=series).resolve()["pipes"]["p_max"].tolist() == [[60e5], [np.inf]]


def test_a_pressure_limit_in_the_wrong_unit_gets_a_warning():
    case = with_limit("nodes", "p_max", 7e6, "bar")
    (warning,) = case.warnings
    assert "7000000 bar, more than any pipe can hold, so it is taken as empty" in warning
    assert case.resolve()["nodes"]["p_max"][0, 0] == 300e5


def test_a_regulator_still_cannot_raise_the_pressure():
    (problem,) = with_limit("regulators", "ratio_max", 1.2).problems()
    assert "can be at most 1" in problem.message


def test_a_pressure_above_the_stand_in_is_told_what_stands_in():
    (problem,) = problems(nodes=[{"id": "A", "p_min [bar]": 400, "p_max [bar]": 1e9}])
    assert "is 300 bar" in problem.remedy


@pytest.mark.parametrize(
    ("node", "pipe", "own", "bar"),
    [(80, None, None, 300), (350, 320, None, 350), (80, 400, 1e9, 400), (350, None, 90, 90)],
)
def test_a_mounted_compressor_has_a_floor_and_a_ceiling(node, pipe, own, bar):
    stations = market(
        nodes=[{"id": "A", "p_max [bar]": node}],
        pipes=[{"id": "AB", "p_max [bar]": pipe}],
        compressors=[ROWS["compressors"] | {"p_out_max [bar]": own}, {"id": "station", **ENDS}],
    ).resolve()["compressors"]
    assert stations["p_in_min"].tolist() == [[1e3, 0.0]]
    assert stations["p_out_max"].tolist() == [[bar * 1e5, np.inf]]


def test_a_mounted_compressor_stops_at_its_ceiling_and_names_it():
    result = gaslmp.clear(
        market(
            pipes=[{"id": "AB", "diameter [m]": 0.15}],
            compressors=[ROWS["compressors"]],
        )
    )
    assert result.pipes.loc["AB", "pressure_from"] == pytest.approx(300)
    assert "p_out_max" in set(result.limits["limit"])
