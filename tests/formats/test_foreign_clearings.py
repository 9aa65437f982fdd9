"""Synthetic files of other programs, cleared to known answers."""

import shutil
from pathlib import Path

import pytest
from pytest import approx

import gaslmp
from tests.case.test_as_typed import warned
from tests.formats.two_nodes import gaslib_piston, matgas

FORMATS = Path(__file__).with_name("files")
SERIES = FORMATS / "matgas-series-drops-limits"


def cleared(source, *overlays):
    result = gaslmp.clear(gaslmp.read(source, list(overlays)), units="si")
    assert result.welfare is not None
    return result


def with_firm_delivery(folder, junction, p_max):
    network = matgas(
        folder,
        temperature=288,
        compressibility_factor=None,
        is_per_unit=None,
        junction=junction,
        pipe=[(1, 1, 2, 0.5, 20e3, 0.01, 3e6, p_max, 1)],
        receipt=[(1, 1, 0, 50, 0, 1, 1, 0.1)],
        delivery=[(1, 2, 0, 10, 10, 0, 1, 0.3)],
    )
    return gaslmp.read(network)


def test_a_series_does_not_let_a_one_way_pipe_run_backwards(tmp_path):
    network = matgas(tmp_path, pipe=[(1, 2, 1, 0.6, 80e3, 0.01, 3e6, 6e6, 1, 0)])
    assert cleared(network, SERIES / "flow_min.csv").pipes["flow"].min() >= -1e-9


def test_a_series_that_repeats_a_limit_changes_nothing(tmp_path):
    network = matgas(tmp_path, pipe=[(1, 1, 2, 0.6, 80e3, 0.01, 5e6, 6e6, 1)])
    for overlays in ((), (SERIES / "same_p_min.csv",)):
        flows = cleared(network, *overlays).pipes["flow"]
        assert flows.abs().max() == approx(69.10, abs=0.01)


def test_plane_coordinates_are_x_and_y(tmp_path):
    places = [(1, 0, 0), (2, 250, 500)]
    junction = [(id, 3e6, 6e6, 3e6, 0, 1, "'x'", id, x, y) for id, x, y in places]
    case = with_firm_delivery(tmp_path, junction, 6e6)
    assert 250 in case.nodes[["x", "y"]].to_numpy()
    assert warned(case, "x and y")


def test_a_pipes_least_pressure_is_named_with_a_way_to_drop_it(tmp_path):
    case = with_firm_delivery(tmp_path, [(id, 0, 3e6, 3e6, 0, 1) for id in (1, 2)], 7e6)
    diagnosis = gaslmp.clear(case).diagnosis
    assert ["pipes", "1", "p_min"] in diagnosis[["table", "id", "limit"]].to_numpy().tolist()
    assert warned(case, "p_min", "overlay")
    assert gaslmp.clear(case.with_values("pipes", "p_min", 0)).status == "optimal"


def test_a_comment_in_a_series_is_skipped(tmp_path):
    network = matgas(tmp_path, compressibility_factor=0.8)
    case = gaslmp.read(network, FORMATS / "matgas-series-comment" / "s.csv")
    assert set(case.series["value"]) == {3}


def test_the_speed_of_sound_is_said_to_differ_from_gasmodels(tmp_path):
    case = gaslmp.read(matgas(tmp_path, compressibility_factor=0.8))
    assert warned(case, "GasModels", "compressibility_factor")


def test_a_steady_storage_is_said_to_be_idle(tmp_path):
    well = 1, 2, 0.3048, 3962.4, 0.015, 9411350, 350e6, 620e6, 0.8, 0.5, 2.0, 1, 0, 100, 0, 100
    assert warned(gaslmp.read(matgas(tmp_path, storage=[well])), "GasModels", "storage")


def test_a_piston_keeps_to_its_ratio(tmp_path):
    network = gaslib_piston(tmp_path)
    result = cleared(network, FORMATS / "gaslib-piston-ratio" / "orders.csv")
    assert result.orders["quantity"].max() == 0  # Only a ratio of 3 would deliver.
    assert gaslmp.read(network).compressors["ratio_max"].item() == 2


@pytest.mark.parametrize(
    ("folder", "name", "bar"),
    [
        ("pandapipes-parallel-valves", "parallel_valves.json", 48.92),
        ("pandapipes-parallel-valves", "parallel_open_valves.json", 48.98),
        ("pandapipes-sections", "sections.json", 44.9),
    ],
)
def test_pressures_are_those_of_pandapipes(folder, name, bar):
    result = cleared(FORMATS / folder / name, FORMATS / folder / "prices.csv")
    assert result.nodes["pressure"]["1"] / 1e5 == approx(bar, abs=0.1)


def test_a_sink_behind_a_closed_valve_is_left_out():
    folder = FORMATS / "pandapipes-island"
    result = cleared(folder / "island.json", folder / "prices.csv")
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
