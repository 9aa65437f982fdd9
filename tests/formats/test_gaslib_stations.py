"""What a `.cs` file gives a station, against hand calculations and the files' own measurements."""

import math
import re

import pytest
from pytest import approx

import gaslmp
from benchmarks.mutations.foreign_files import CS, NET
from gaslmp import Case
from gaslmp.formats import read
from gaslmp.formats.builder import CaseBuilder
from gaslmp.formats.gaslib.document import parse
from gaslmp.formats.gaslib.drives import read_drive
from gaslmp.formats.gaslib.machines import greatest_head
from gaslmp.formats.source import open_source
from tests.formats.foreign_samples import (
    edited,
    line_of,
    over_time,
    read_files,
    refusal,
    rows,
    warned,
    write,
)

GAS = "setting,value,unit\nsound_speed,350,m/s\nheating_value,50,MJ/kg\n"
BURNING = Case.from_frames(compressors=[{"id": "*", "drive": "gas"}])
FUEL_RATE = "fuel_rate [MWh/MWh]"
# At full power, the turbine burns 4250 + 2.5 × 4250 kW and the motor 600 + 2 × 3000 + 900.
TURBINE, MOTOR = 14_875, 7_500


def ratio_at(head):
    return (1 + head * 1e3 / (3.5 * 350**2)) ** 3.5


def station(tmp_path, text):
    case = read_files(tmp_path, {"a.net": NET, "settings.csv": GAS, "a.cs": text})
    return case, rows(case, "compressors")["station"]


def configured(*configurations):
    """Each is like `turbo piston > piston`: machines side by side, and stages in series."""
    text = "".join(
        "<configuration><stage>"
        + "</stage><stage>".join(
            "".join(f'<compressor id="{name}"/>' for name in stage.split())
            for stage in stages.split(">")
        )
        + "</stage></configuration>"
        for stages in configurations
    )
    return re.sub(r"(?s)(?<=<configurations>).*(?=</configurations>)", text, CS)


def booster(tmp_path, text=CS, **cells):
    """A station between a supply at 30 bar and a thin pipe, which would take any pressure."""
    (file,) = write(tmp_path, {"a.cs": text})
    limits = {"a": (20, 30), "b": (20, 200), "c": (20, 200)}
    size = {"length [km]": 100, "diameter [m]": 0.3, "friction": 0.01}
    case = Case.from_frames(
        settings={"sound_speed [m/s]": 350, "heating_value [MJ/kg]": 50},
        nodes=[{"id": id, "p_min [bar]": p[0], "p_max [bar]": p[1]} for id, p in limits.items()],
        pipes=[{"id": "line", "from": "b", "to": "c", **size}],
        compressors=[{"id": "station", "from": "a", "to": "b", **cells}],
        orders=[
            {"id": "s", "node": "a", "side": "offer", "price [$/kg]": 0.2, "max [kg/s]": 99},
            {"id": "d", "node": "c", "side": "bid", "price [$/kg]": 0.9, "max [kg/s]": 99},
        ],
    )
    gaslmp.formats.write(case, tmp_path / "case.json")
    return read(tmp_path / "case.json", [file])


@pytest.mark.parametrize(
    ("configurations", "ratio"),
    [
        (["turbo"], ratio_at(52)),
        (["piston"], 1.25),
        (["turbo piston"], 1.25),
        (["turbo > piston"], ratio_at(52) * 1.25),
        (["turbo piston", "turbo"], ratio_at(52)),
        (["turbo piston > piston"], 1.25**2),
        ([], ratio_at(52)),
    ],
)
def test_stages_multiply_and_the_weakest_unit_sets_a_stage(tmp_path, configurations, ratio):
    _, cells = station(tmp_path, configured(*configurations))
    assert cells["ratio_max"] == approx(ratio, rel=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "head"),
    [
        # 60 + 12Q − 2Q² meets the surge line at Q = 3, which is also its top.
        ('n_isoline_coeff_4 value="0"', 'n_isoline_coeff_4 value="12"', 78),
        # 60 + 20Q − 2Q² meets it at Q = 4.18, and goes on rising to Q = 5.
        ('n_isoline_coeff_4 value="0"', 'n_isoline_coeff_4 value="20"', 110),
        # n/100 − n²/900,000 is greatest at n = 4500, where 22.5 − 2Q² = 26Q.
        ('n_isoline_coeff_3 value="0"', f'n_isoline_coeff_3 value="{-1 / 9e5}"', 21.1732),
    ],
)
def test_the_greatest_head_is_found_anywhere_on_the_map(tmp_path, old, new, head):
    _, cells = station(tmp_path, edited(configured("turbo"), old, new))
    assert cells["ratio_max"] == approx(ratio_at(head), rel=1e-5)


def test_a_station_runs_at_its_greatest_head_and_burns_by_its_curve(tmp_path):
    case = booster(tmp_path, configured("turbo"))
    ratio = ratio_at(52)
    resistance = 0.01 * 100e3 / 0.3 * (350 / (math.pi * 0.3**2 / 4)) ** 2
    flow = math.sqrt(((ratio * 30e5) ** 2 - 20e5**2) / resistance)
    power = flow * 52e3 / 0.8
    for market, fuel in ((case, 0), (case.overlay(BURNING), power * 3.5 / 50e6)):
        found = gaslmp.clear(market, units="si").compressors.loc["station"]
        assert list(found[["ratio", "flow", "power", "fuel"]]) == approx([ratio, flow, power, fuel])
    assert warned(case, "set to free", "(station)")


def test_fuel_is_that_of_the_strongest_configuration_at_full_power(tmp_path):
    case, cells = station(tmp_path, CS)
    assert (cells[FUEL_RATE], cells["drive"]) == (approx((TURBINE + MOTOR) / 7250), "free")
    assert not warned(case, "fuel_rate") and not warned(case, "set to free")


def test_what_the_case_states_of_fuel_or_of_a_lower_ratio_stays(tmp_path):
    case = booster(tmp_path, **{"fuel_rate [kg/J]": 1e-7, "ratio_max": 1.1})
    assert over_time(case, "compressors", "station", "fuel_rate") == [1e-7]
    assert over_time(case, "compressors", "station", "ratio_max") == [1.1]
    wider = booster(tmp_path, ratio_max=9)
    assert over_time(wider, "compressors", "station", "ratio_max") == approx([ratio_at(52) * 1.25])


def test_a_fuel_rate_in_a_series_still_makes_the_drive_gas(tmp_path):
    booster(tmp_path)
    series = "time,table,id,column,value,unit\n2026-01-01 00:00,compressors,*,fuel_rate,1e-7,kg/J\n"
    (file,) = write(tmp_path, {"series.csv": series})
    case = read(tmp_path / "case.json", [file, tmp_path / "a.cs"])
    assert list(case.resolve()["compressors"]["drive"]) == ["gas"]


def test_an_electric_motor_beside_a_turbine_takes_the_turbines_rate(tmp_path):
    case, cells = station(tmp_path, CS.replace("gasDrivenMotor", "electricMotor"))
    assert cells[FUEL_RATE] == approx(TURBINE / 4250)
    assert warned(case, "counts for all its power", "(station)")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (re.sub("gasDrivenMotor|gasTurbine", "electricMotor", CS), "only electric motors"),
        (re.sub("<energy_rate.*", "", CS), "missing"),
        (re.sub(r'(energy_rate_fun_coeff_\d value=")[^"]*', r"\g<1>1e-9", CS), "less than"),
    ],
    ids=["electric", "no curve", "placeholder"],
)
def test_gas_is_refused_for_a_station_with_no_fuel_curve(tmp_path, text, words):
    case = booster(tmp_path, text)
    assert warned(case, "no fuel_rate", words, "(station)") and not case.problems()
    assert "'station' burns gas but has no fuel_rate" in str(refusal(case.overlay(BURNING).resolve))


@pytest.mark.parametrize(
    ("explicit", "curve", "fuel"),
    [("true", (500, 3, 0), 6500), ("false", (-500, 0.35, -1e-5), 10_000)],
)
def test_a_steam_turbines_curve_may_run_either_way(tmp_path, explicit, curve, fuel):
    drive = f'<steamTurbine id="motor" explicit="{explicit}"><powerMax unit="MW" value="2"/>'
    drive += "".join(f'<energy_rate_fun_coeff_{k} value="{c}"/>' for k, c in enumerate(curve, 1))
    text = re.sub(
        "(?s)<gasDrivenMotor.*</gasDrivenMotor>", f"{drive}</steamTurbine>", configured("piston")
    )
    assert station(tmp_path, text)[1][FUEL_RATE] == approx(fuel / 2000)


def test_what_cannot_be_derived_is_named_and_left_empty(tmp_path):
    case, cells = station(tmp_path, re.sub("<(n_isoline|surgeline|chokeline).*", "", CS))
    assert "ratio_max" not in cells and warned(case, "no ratio_max for station")
    no_gas = re.sub("<(calorificValue|gasTemperature).*", "", NET)
    case = read_files(tmp_path, {"a.net": no_gas, "a.cs": CS})
    assert not {"ratio_max", FUEL_RATE} & set(rows(case, "compressors")["station"])
    assert warned(case, "speed of sound") and warned(case, "fuel rates", "heating value")


@pytest.mark.parametrize(
    ("old", "new", "place", "words"),
    [
        ('Ratio value="1.25"', 'Ratio value="0.8"', "<maximalCompressionRatio", "below 1"),
        ('<surgeline_coeff_2 value="26"/>', "", "<turboCompressor", "no <surgeline_coeff_2>"),
        ('coeff_2 value="26"', 'coeff_2 value="1"', "<turboCompressor", "At no speed"),
        ('<energy_rate_fun_coeff_2 value="2.5"/>', "", "<gasTurbine", "energy_rate_fun_coeff_2"),
    ],
)
def test_a_fault_in_a_curve_is_placed(tmp_path, old, new, place, words):
    problem = refusal(station, tmp_path, edited(CS, old, new))
    assert (problem.file, problem.row) == (str(tmp_path / "a.cs"), line_of(CS, place))
    assert words in problem.message


def stations_of(data, name):
    (file,) = open_source(data / f"gaslib/GasLib-{name}").with_suffix(".cs")
    return parse(file, "compressorStations", CaseBuilder(name)).all("compressorStation")


def speeds(compressor):
    return compressor.require("speedMin"), compressor.require("speedMax")


# GasLib-4197's maps are least-squares fits to real machines, and miss some points by 4%.
@pytest.mark.parametrize(
    ("name", "count", "error"), [("135.zip", 29, 1e-9), ("582", 8, 1e-9), ("4197", 22, 0.041)]
)
def test_the_greatest_head_is_the_greatest_measured(data, name, count, error):
    found, measured = [], []
    for each in stations_of(data, name):
        for turbo in each.find("compressors").all("turboCompressor"):
            points = turbo.within("surgelineMeasurements")
            points += turbo.within("characteristicDiagramMeasurements", "adiabaticEfficiency")
            found.append(greatest_head(turbo, speeds(turbo)))
            measured.append(max(point.require("adiabaticHead") for point in points))
    assert len(found) == count and found == approx(measured, rel=error)


def test_a_motors_fuel_rate_is_that_measured_at_its_greatest_power(data):
    (motor,) = (
        drive
        for each in stations_of(data, "582")
        for drive in each.find("drives").all("gasDrivenMotor")
    )
    drive = read_drive(motor, (165, 330))
    assert (drive.kilowatts, drive.fuel_kilowatts) == approx((8750, 25_329))


def test_gaslib_582_by_hand(data):
    stations = read(data / "gaslib/GasLib-582").compressors
    # Its piston's ratio of 2 is above the ratio of its turbo compressor's 87.58 kJ/kg.
    assert stations["ratio_max"]["compressorStation_5"] == 2
    case = read(data / "gaslib/GasLib-582", [data / "gaslib/GasLib-582"])
    gas = case.overlay(Case.from_frames(orders=[{"id": "*", "price [€/kg]": 1}])).resolve().gas
    by_hand = (1 + 48.787e3 / (3.5 * gas.sound_speed**2)) ** 3.5
    assert stations["ratio_max"]["compressorStation_4"] == approx(by_hand, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "lacking"), [("11.zip", 0), ("40.zip", 0), ("582", 0), ("135.zip", 29), ("4197", 7)]
)
def test_public_drives_are_as_efficient_as_gas_engines(data, name, lacking):
    stations = read(data / f"gaslib/GasLib-{name}").compressors
    rates = stations.reindex(columns=[FUEL_RATE])[FUEL_RATE]
    assert rates.isna().sum() == lacking and (1 / rates.dropna()).between(0.23, 0.4).all()
