import pytest
from pytest import approx

from benchmarks.mutations.foreign_files import MATGAS, MATGAS_SERIES
from tests.formats.foreign_samples import (
    edited,
    line_of,
    over_time,
    read_files,
    refusal,
    rows,
    warned,
)

# One network, in whichever units the scales give.
SCALED = """function mgc = scaled
mgc.units = '{units}'; mgc.is_per_unit = {per_unit}; mgc.economic_weighting = 0.5;
mgc.base_pressure = 2e6; mgc.base_length = 4000; mgc.base_flow = 50; mgc.sound_speed = 400;
mgc.junction = [1 {low} {high} {high} 1 1; 2 {low} {high} {low} 0 1];
mgc.pipe = [1, 1, 2, {diameter}, {length}, 0.01, {low}, {high}, 1];
mgc.compressor = [1 2 1 1 2 {power} 0 {flow} {low} {high} {low} {high} 1];
mgc.receipt = [1 1 0 {flow} 0 1 1 {price}];
%column_names% id junction_id capacity
mgc.storage = [1 2 {mass}];
"""


@pytest.fixture
def case(tmp_path):
    return read_files(tmp_path, {"a.m": MATGAS})


def with_series(folder, series, network=MATGAS, **overlays):
    return read_files(folder, {"a.m": network, **overlays, "day.csv": series})


def test_junctions(case):
    nodes = rows(case, "nodes")
    assert nodes["1"] == {
        "p_min [Pa]": 3e6, "p_max [Pa]": 6e6, "p_fixed [Pa]": 4e6, "elevation [m]": 10,
        "lat": 51.5, "lon": 7.25, "#greatest p_max": "6000000",
    }  # fmt: skip
    assert "p_fixed [Pa]" not in nodes["2"]
    assert not case.problems()


def test_a_pipes_least_pressure_stays_with_the_pipe(case):
    assert rows(case, "nodes")["3"]["p_min [Pa]"] == 2e6
    assert 2.5e6 in [pipe.get("p_min [Pa]") for pipe in rows(case, "pipes").values()]
    assert warned(case, "have a p_min above their junctions'")


def test_status_and_direction(case):
    pipes = rows(case, "pipes")
    assert (pipes["1"]["flow_min [kg/s]"], pipes["2"]["in_service"]) == (0, False)
    assert "flow_min [kg/s]" not in pipes["2"]
    assert rows(case, "short_pipes")["1"]["in_service"] is False


def test_other_elements(case):
    assert rows(case, "regulators")["1"] == {
        "from": "2", "to": "3", "ratio_min": 0.2, "ratio_max": 1, "reverse": "bypass",
        "can_bypass": True, "flow_min [kg/s]": -10, "flow_max [kg/s]": 30,
    }  # fmt: skip
    assert rows(case, "valves") == {"1": {"from": "2", "to": "3"}}
    resistors = rows(case, "resistors")
    assert (resistors["1"]["drag"], resistors["loss_1"]["pressure_loss [Pa]"]) == (4, 1e5)
    assert rows(case, "storages")["1"] == {
        "participant": "storage_1", "node": "3", "capacity [kg]": 6e8, "level_min [kg]": 3e8,
        "initial [kg]": 4.8e8, "injection_max [kg/s]": 40, "withdrawal_max [kg/s]": 70,
    }  # fmt: skip
    assert warned(case, "wells") and warned(case, "resistor's loss")


@pytest.mark.parametrize(("code", "reverse"), [(0, "compress"), (1, "blocked"), (2, "bypass")])
def test_directionality(tmp_path, code, reverse):
    case = read_files(tmp_path, {"a.m": edited(MATGAS, "1 10 2", f"1 10 {code}")})
    assert rows(case, "compressors")["1"]["reverse"] == reverse


def test_economic_weighting_is_a_price_of_power(case, tmp_path):
    assert over_time(case, "nodes", "1", "electricity_price") == approx([0.25])
    station = rows(case, "compressors")["1"]
    assert station["drive"] == "electric"
    assert station["power_coefficient [J/kg]"] == approx(286.76 / 0.6 * 288.706 * 3.5)
    free = read_files(tmp_path, {"a.m": edited(MATGAS, "weighting = 0.8", "weighting = 1")})
    assert rows(free, "compressors")["1"]["drive"] == "free"


def test_orders(case):
    columns = ("side", "price [$/kg]", "min [kg/s]", "max [kg/s]")
    orders = rows(case, "orders")
    assert {id: tuple(row[column] for column in columns) for id, row in orders.items()} == {
        "receipt_1": ("offer", 1.25, 0, 300),
        "firm_delivery_1": ("bid", 0, 15, 15),
        "transfer_1_bid": ("bid", 3, 0, 30),
        "transfer_1_offer": ("offer", 4, 0, 8),
        "firm_transfer_2_bid": ("bid", 0, 0, 0),
        "firm_transfer_2_offer": ("offer", 0, 5, 5),
    }
    assert (
        orders["transfer_1_bid"]["participant"]
        == orders["transfer_1_offer"]["participant"]
        == "Hub"
    )
    assert not warned(case, "its own gas")


def test_a_transfer_that_can_trade_with_itself_is_named(tmp_path):
    case = read_files(tmp_path, {"a.m": edited(MATGAS, "3 4 'Hub'", "4 3 'Hub'")})
    assert warned(case, "its own gas", "transfer 1")


def test_no_price_is_made_up(tmp_path):
    case = read_files(tmp_path, {"a.m": edited(MATGAS, "20 1 1 1.25", "20 1 1")})
    (problem,) = case.problems()
    assert (problem.row, problem.column) == (line_of(MATGAS, "20 1 1 1.25"), "price")


def scaled(folder, units, per_unit, pressure, length, diameter, power, flow, mass, price):
    """Each argument is the size of the file's unit in SI."""
    text = SCALED.format(
        units=units, per_unit=per_unit, low=3e6 / pressure, high=6e6 / pressure,
        length=8e4 / length, diameter=0.6 / diameter, power=2e6 / power, flow=100 / flow,
        mass=1e7 / mass, price=0.2 / price,
    )  # fmt: skip
    return read_files(folder, {"a.m": text})


MMSCF = 1e6 * 0.3048**3 * 101_325 * 0.02896 * 0.6 / (8.314 * 288.706)


@pytest.mark.parametrize(
    ("system", "per_joule"),
    [
        (("si", 0, 1, 1, 1, 1, 1, 1, 1), 1),
        (("si", 1, 2e6, 4000, 1, 50, 50, 50 * 4000 / 400, 1 / 50), 1),
        (
            ("usc", 0, 6894.757, 1609.344, 0.0254, 745.6999, MMSCF / 86_400, MMSCF, 1 / MMSCF),
            1 / 86_400,
        ),
    ],
    ids=["si", "per-unit", "us"],
)
def test_units(tmp_path, system, per_joule):
    case = scaled(tmp_path, *system)
    expected = {
        ("nodes", "1", "p_fixed"): 6e6,
        ("nodes", "1", "electricity_price"): per_joule,
        ("pipes", "1", "length"): 8e4,
        ("pipes", "1", "diameter"): 0.6,
        ("compressors", "1", "power_max"): 2e6,
        ("storages", "1", "capacity"): 1e7,
        ("orders", "receipt_1", "max"): 100,
        ("orders", "receipt_1", "price"): 0.2,
    }
    assert {cell: over_time(case, *cell)[0] for cell in expected} == approx(expected, rel=1e-6)


def test_the_speed_of_sound_follows_from_the_gas_unless_stated(case, tmp_path):
    text = edited(MATGAS, "sound_speed = 350", "compressibility_factor = 0.81")
    assert case.resolve().gas.sound_speed == 350
    assert read_files(tmp_path, {"a.m": text}).resolve().gas.sound_speed == approx(
        0.9 * 371.67, rel=1e-5
    )


def test_matlabs_other_spellings_read_alike(case, tmp_path):
    text = edited(
        MATGAS, "[1 2 3 1];", "{1.0, 2, ... continued\n\t3, true};\n%{\nmgc.valve = 1\n%}"
    )
    assert read_files(tmp_path, {"a.m": text.replace("\n", "\r\n").encode("utf-16")}) == case


def test_what_is_not_used_is_named(tmp_path):
    text = (
        edited(MATGAS, "% elevation", "% elevaton") + "mgc.my_valve = [1 2 3];\nmgc.temprature = 3;"
    )
    case = read_files(tmp_path, {"a.m": text})
    assert warned(case, "elevaton", "'elevation'")
    # A name that the file also has is not what was meant.
    assert warned(case, "'mgc.my_valve' and 'mgc.temprature'")
    assert not warned(case, "mgc.my_valve", "Did you mean")


@pytest.mark.parametrize(
    ("old", "new", "column", "words"),
    [
        ("1 2 3 0.6 50000", "1 2 3 0.6 fifty", "length", "not a number"),
        ("1 2 3 0.6 50000", "1 2 3 0,6 50000", "", "decimal point"),
        ("3 2e6 6e6 3e6 0 1", "3 2e6 3e6 0 1", "", "9 cells, not 10"),
        ("1 10 2", "1 10 3", "directionality", "0, 1, 2"),
        ("1 1 0 300", "1 1.5 0 300", "junction_id", "not an id"),
        ("6e8 0.8", "6e8 80", "initial_field_capacity_percent", "0.8"),
        ("'si'", "'metric'", "units", "'usc'"),
        ("weighting = 0.8", "weighting = 0", "economic_weighting", "positive"),
        ("'Hub'", "'Hub", "", "quotation mark"),
        ("speed = 350;", "speed = 350 * 2;", "", "runs no MATLAB"),
        ("mgc.valve = [1 2 3 1];", "mgc.pipe(:, 5) = 0;", "", "runs no MATLAB"),
        ("mgc.valve = [1 2 3 1];", "mgc.pipe = [];", "", "assigned twice"),
        ("mgc.valve = [1 2 3 1];", "mgc.valve = [1 2 3 1", "", "never closed"),
        ("mgc.junction_data = [\n10", "mgc.junction_data = [", "", "has 2 rows"),
    ],
)
def test_a_fault_is_placed(tmp_path, old, new, column, words):
    problem = refusal(read_files, tmp_path, {"a.m": edited(MATGAS, old, new)})
    assert (problem.row, problem.column) == (line_of(MATGAS, old), column)
    assert words in str(problem)


def test_a_comment_that_reorders_columns_is_not_guessed_at(tmp_path):
    text = edited(MATGAS, "% id p_min p_max", "% id p_max p_min")
    assert "%column_names%" in refusal(read_files, tmp_path, {"a.m": text}).remedy


def test_a_series_is_sampled_at_each_step_and_its_last_time_ends_the_horizon(tmp_path):
    case = with_series(tmp_path, MATGAS_SERIES)
    assert case.resolve().horizon.starts[0].isoformat() == "2026-01-05T06:00:00+01:00"
    for end in ("min", "max"):
        assert over_time(case, "orders", "firm_delivery_1", end) == [10.5, 15.5, 20.5, 15.5]


def test_a_transfer_changes_side_within_a_series(tmp_path):
    case = with_series(tmp_path, MATGAS_SERIES)
    assert over_time(case, "orders", "transfer_1_offer", "max") == [4, 0, 0, 0]
    assert over_time(case, "orders", "transfer_1_bid", "min") == [0, 2, 8, 8]


def test_a_series_follows_the_step_under_it(tmp_path):
    case = with_series(
        tmp_path, MATGAS_SERIES, **{"settings.csv": "setting,value,unit\nstep,30,min\n"}
    )
    assert over_time(case, "orders", "firm_delivery_1", "max")[:3] == [10.5, 13, 15.5]


def test_a_status_is_held_and_not_interpolated(tmp_path):
    outage = "".join(
        f"2026-01-05T{time}+01:00,compressor,1,status,{on}\n"
        for time, on in (("06:00", 1), ("08:00", 0))
    )
    case = with_series(tmp_path, MATGAS_SERIES + outage)
    assert over_time(case, "compressors", "1", "in_service") == [True, True, False, False]


@pytest.mark.parametrize(
    ("units", "first_line", "unit"),
    [
        ("si", "", "kg/s"),
        ("usc", "", "mmscfd"),
        ("si", "#english\n", "mmscfd"),
        ("usc", "#si\n", "kg/s"),
    ],
)
def test_a_series_has_its_networks_units_unless_it_says_otherwise(
    tmp_path, units, first_line, unit
):
    case = with_series(tmp_path, first_line + MATGAS_SERIES, edited(MATGAS, "'si'", f"'{units}'"))
    assert set(case.series["unit"]) == {unit}


def test_a_series_from_a_spreadsheet_reads_alike(tmp_path):
    saved = "Forecast;;;;\n" + MATGAS_SERIES.replace(",", ";").replace(".", ",").upper() + ";;;;\n"
    assert with_series(tmp_path, saved) == with_series(tmp_path, MATGAS_SERIES)


def test_a_series_may_have_a_column_of_notes(tmp_path):
    noted = edited(edited(MATGAS_SERIES, ",value", ",value,source"), "-4.0", "-4.0,meter")
    case = with_series(tmp_path, noted)
    assert case == with_series(tmp_path, MATGAS_SERIES) and warned(case, "Left out", "(source)")


def test_a_series_without_effect_is_named(tmp_path):
    case = with_series(tmp_path, MATGAS_SERIES.replace("withdrawal_nominal", "withdrawal_max"))
    assert warned(case, "Left out", "delivery 1 withdrawal_max")


@pytest.mark.parametrize(
    ("old", "new", "column"),
    [
        ("transfer,1,withdrawal_min,8.0", "transfer,7,withdrawal_min,8.0", "component_id"),
        ("withdrawal_min,8.0", "withdrawl_min,8.0", "parameter"),
        ("8.0", "eight", "value"),
        ("8.0", "8,0", ""),
        ("T10:00:00+01:00", "T10:00:00", "timestamp"),
        ("T10:00:00+01:00", "T08:00:00+01:00", "timestamp"),
    ],
)
def test_a_fault_in_a_series_is_placed(tmp_path, old, new, column):
    problem = refusal(with_series, tmp_path, edited(MATGAS_SERIES, old, new))
    assert (problem.row, problem.column) == (line_of(MATGAS_SERIES, old), column)


def test_a_series_alone_is_sent_to_its_network(tmp_path):
    assert "--with" in refusal(read_files, tmp_path, {"day.csv": MATGAS_SERIES}).remedy
