import math
import pickle
import sys
from types import SimpleNamespace

import pandas as pd
import pytest
from pytest import approx

from benchmarks.mutations.foreign_files import PANDAPIPES, pandapipes_json
from gaslmp.formats.pandapipes import from_pandapipes
from tests.formats.foreign_samples import edited, read_files, refusal, rows, warned


@pytest.fixture
def case(tmp_path):
    prices = "id,price [$/kg]\n*,1\n"
    return read_files(tmp_path, {"net.json": pandapipes_json(PANDAPIPES), "orders.csv": prices})


def read_tables(folder, **changes):
    return read_files(folder, {"net.json": pandapipes_json(PANDAPIPES | changes)})


def test_gauge_pressures_are_above_the_air_at_their_height(case):
    assert rows(case, "nodes")["0"]["p_fixed [bar]"] == approx(51.01325)
    # The standard atmosphere has 0.8987 bar at 1,000 m.
    assert rows(case, "regulators")["press_control_0"]["p_out_max [bar]"] == approx(
        40.8987, abs=1e-3
    )


def test_the_gas(case):
    gas, z = case.resolve().gas, 1 - 0.002 * 51.01325
    assert gas.sound_speed == approx(math.sqrt(z * 101_325 / 0.8))
    assert gas.heating_value == approx(14 * 3.6e6)


def test_a_loss_coefficient_adds_to_friction(case):
    plain, lossy, _ = case.resolve()["pipes"]["friction"][0]
    assert lossy - plain == approx(20 * 0.5 / 10e3)


def test_valves(case):
    assert rows(case, "valves") == {"0": {"from": "2", "to": "3", "mode": "closed"}}
    assert rows(case, "pipes")["2"]["in_service"] is False
    assert rows(case, "resistors") == {
        "valve_2": {"from": "2", "to": "3", "drag": 3, "diameter [mm]": 200}
    }


def test_set_points_become_limits(case):
    assert rows(case, "compressors")["0"]["ratio_max"] == 1.3
    control = rows(case, "regulators")["flow_control_0"]
    assert (control["from"], control["to"], control["flow_max [kg/s]"]) == ("2", "1", 6)
    assert warned(case, "set points") and warned(case, "no pressure limits")


def test_flows_are_scaled_firm_orders(case):
    orders = rows(case, "orders")
    assert {
        id: (row["side"], row.get("min [kg/s]"), row.get("max [kg/s]"))
        for id, row in orders.items()
    } == {
        "ext_grid_0": ("offer", None, None),
        "sink_0": ("bid", 4, 4),
        "sink_1": ("offer", 1, 1),
    }


def test_the_columns_of_older_versions(tmp_path):
    ends = {"from_junction": 0, "to_junction": 1, "diameter_m": 0.25}
    case = read_tables(
        tmp_path, pipe=[ends | {"length_km": 1, "k_mm": 0.1}], valve=[ends | {"opened": True}]
    )
    assert rows(case, "pipes")["0"]["diameter [mm]"] == 250
    assert rows(case, "valves") == {"0": {"from": "0", "to": "1", "mode": "open"}}


def test_a_net_in_memory_reads_like_its_file(tmp_path):
    def constant(value):
        return SimpleNamespace(get_at_value=lambda at: [value])

    values = {"density": 0.8, "compressibility": 1 - 0.002 * 51.01325, "hhv": 14}
    fluid = SimpleNamespace(
        is_gas=True, all_properties={name: constant(value) for name, value in values.items()}
    )
    net = {name: pd.DataFrame(table) for name, table in PANDAPIPES.items()}
    in_memory = from_pandapipes(net | {"name": "Synthetic", "fluid": fluid}).to_dict()
    from_file = read_tables(tmp_path).to_dict()
    assert in_memory.pop("settings") == [approx(row) for row in from_file.pop("settings")]
    assert in_memory == from_file
    assert "fluid" in refusal(from_pandapipes, net).message


def test_an_element_with_no_counterpart_is_refused_while_in_service(tmp_path):
    pump = {"from_junction": 0, "to_junction": 1, "in_service": True}
    assert "pump 0" in refusal(lambda: read_tables(tmp_path, pump=[pump])).message
    assert read_tables(tmp_path, pump=[pump | {"in_service": False}]) == read_tables(tmp_path)


def test_a_fault_names_its_table_row_and_column(tmp_path):
    problem = refusal(lambda: read_tables(tmp_path, sink=[{"junction": 3, "mdot_kg_per_s": "x"}]))
    assert ("sink 0" in problem.message, problem.column) == (True, "mdot_kg_per_s")


def test_a_water_network_is_refused(tmp_path):
    water = pandapipes_json(PANDAPIPES, is_gas=False)
    assert "not a gas network" in refusal(read_files, tmp_path, {"net.json": water}).message


def test_a_module_that_the_file_names_is_not_imported(tmp_path, monkeypatch):
    (tmp_path / "named_in_file.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    text = edited(
        pandapipes_json(PANDAPIPES),
        '"pandapipes", "_class": "Fluid"',
        '"named_in_file", "_class": "Fluid"',
    )
    assert read_files(tmp_path, {"net.json": text}).name == "Synthetic"
    assert "named_in_file" not in sys.modules


def test_a_pickle_is_not_opened(tmp_path):
    assert "to_json" in refusal(read_files, tmp_path, {"net.p": pickle.dumps({})}).remedy
