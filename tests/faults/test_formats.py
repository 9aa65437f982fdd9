"""Other programs' files. Each folder of `formats` is one that a release read wrongly."""

import shutil
from pathlib import Path

import pytest
from pytest import approx

import gaslmp
from tests.faults.test_input import warned

FORMATS = Path(__file__).with_name("formats")


def read(folder, name, *overlays):
    return gaslmp.read(FORMATS / folder / name, [FORMATS / folder / each for each in overlays])


def cleared(*names):
    result = gaslmp.clear(read(*names), units="si")
    assert result.welfare is not None
    return result


def test_a_series_does_not_let_a_one_way_pipe_run_backwards():
    result = cleared("matgas-series-drops-limits", "oneway.m", "flow_min.csv")
    assert result.pipes["flow"].min() >= -1e-9


def test_a_series_that_repeats_a_limit_changes_nothing():
    for overlays in ((), ("same_p_min.csv",)):
        flows = cleared("matgas-series-drops-limits", "net.m", *overlays).pipes["flow"]
        assert flows.abs().max() == approx(69.10, abs=0.01)


def test_plane_coordinates_are_x_and_y():
    case = read("matgas-plane-coordinates", "tiny.m")
    assert 250 in case.nodes[["x", "y"]].to_numpy()
    assert warned(case, "x and y")


def test_a_pipes_least_pressure_is_named_with_a_way_to_drop_it():
    case = read("matgas-pipe-pmin", "tiny.m")
    diagnosis = gaslmp.clear(case).diagnosis
    assert ["pipes", "1", "p_min"] in diagnosis[["table", "id", "limit"]].to_numpy().tolist()
    assert warned(case, "p_min", "overlay")
    assert gaslmp.clear(case.with_values("pipes", "p_min", 0)).status == "optimal"


def test_a_comment_in_a_series_is_skipped():
    assert set(read("matgas-series-comment", "net.m", "s.csv").series["value"]) == {3}


def test_the_speed_of_sound_is_said_to_differ_from_gasmodels():
    assert warned(read("matgas-sound-speed", "z08.m"), "GasModels", "compressibility_factor")


def test_a_steady_storage_is_said_to_be_idle():
    assert warned(read("matgas-steady-storage", "net.m"), "GasModels", "storage")


def test_a_piston_keeps_to_its_ratio():
    result = cleared("gaslib-piston-ratio", "net", "orders.csv")
    assert result.orders["quantity"].max() == 0  # Only a ratio of 3 would deliver.
    assert read("gaslib-piston-ratio", "net").compressors["ratio_max"].item() == 2


@pytest.mark.parametrize(
    ("folder", "name", "bar"),
    [
        ("pandapipes-parallel-valves", "parallel_valves.json", 48.92),
        ("pandapipes-parallel-valves", "parallel_open_valves.json", 48.98),
        ("pandapipes-sections", "sections.json", 44.9),
    ],
)
def test_pressures_are_those_of_pandapipes(folder, name, bar):
    assert cleared(folder, name, "prices.csv").nodes["pressure"]["1"] / 1e5 == approx(bar, abs=0.1)


def test_a_sink_behind_a_closed_valve_is_left_out():
    result = cleared("pandapipes-island", "island.json", "prices.csv")
    assert result.orders["quantity"].tolist() == approx([15, 15, 0])
    assert warned(result, "sink_1", "external grid")


def test_grails_volumes_are_at_the_temperature_of_its_gas(data, tmp_path):
    source = next(path for path in sorted((data / "grail").iterdir()) if _is_us(path))
    densities = []
    for kelvin in (288.7056, 273.15):
        folder = shutil.copytree(source, tmp_path / str(kelvin))
        _, *rest = (folder / "input_param.csv").read_text().splitlines()
        (folder / "input_param.csv").write_text("\n".join([f"T,{kelvin}", *rest]))
        densities.append(gaslmp.read(folder).resolve().gas.standard_density)
    assert densities[1] / densities[0] == approx(1.057, abs=1e-3)


def _is_us(folder):
    return folder.is_dir() and gaslmp.read(folder).units["pressure"] == "psia"
