"""MATPOWER's grids, and the files that join them to a gas network for GasPowerModels."""

import pandas as pd
import pytest
from pytest import approx

import gaslmp
from gaslmp import CaseError

GRID = """function mpc = tiny
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
7 1 90 0 10 0 1 1 0 230 1 1.1 0.9;
9 4 50 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
1 0 0 0 0 1 100 1 300 0;
7 0 0 0 0 1 100 1 300 0;
7 0 0 0 0 1 100 0 300 0;
];
mpc.branch = [
1 7 0 0.1 0 40 0 0 0 0 1 -360 360;
1 7 0 0.1 0 0 0 0 2 0 1 -360 360;
];
mpc.gencost = [
2 0 0 2 10 0;
2 0 0 2 30 0;
2 0 0 2 1 0;
];
"""


def test_taps_shunts_dead_buses_and_open_limits(tmp_path):
    (tmp_path / "tiny.m").write_text(GRID)
    result = gaslmp.clear(gaslmp.read(tmp_path / "tiny.m"))
    assert result.lines["flow"].tolist() == approx([40, 20])
    assert result.generators["quantity"].tolist() == approx([60, 40, 0])
    assert result.buses["price"].tolist() == approx([10, 30, float("nan")], nan_ok=True)


@pytest.mark.parametrize("code", ["mpc.bus(:, 3) = mpc.bus(:, 3) * 2;", "system('touch ran');"])
def test_a_file_that_computes_is_refused(code, tmp_path):
    (tmp_path / "tiny.m").write_text(GRID + code)
    with pytest.raises(CaseError, match="row 23"):
        gaslmp.read(tmp_path / "tiny.m")


def test_every_pglib_grid_has_its_cost_and_its_prices(data):
    costs = pd.read_csv(data / "power" / "dc-costs.csv").set_index("case")["matpower_convention"]
    prices = pd.read_csv(data / "power" / "dc-prices.csv", dtype={"bus": str})
    assert len(costs) >= 8
    for name, cost in costs.items():
        result = gaslmp.clear(gaslmp.read(data / "power" / "pglib-opf" / f"{name}.m"))
        assert (result.status, -result.welfare / 24) == ("optimal", approx(cost, rel=1e-6)), name
        known = prices[prices["case"] == name].set_index("bus")["lmp"]
        buses = result.buses.loc[known.index]
        assert known.between(buses["price_low"] - 1e-4, buses["price_high"] + 1e-4).all(), name


def test_every_file_of_powermodels_clears(data):
    files = sorted((data / "power" / "powermodels").glob("*.m"))
    assert len(files) >= 10
    assert {gaslmp.clear(gaslmp.read(file)).status for file in files} == {"optimal"}


@pytest.mark.parametrize(
    ("folder", "gas", "grid", "links"),
    [
        ("test", "GasLib-11-GPF", "case5-GPF", "GasLib-11-case5"),
        ("examples", "belgian_ne", "case14-ne", "belgian-case14-ne"),
        ("examples", "northeast", "case36", "northeast-case36"),
    ],
)
def test_a_system_of_gaspowermodels_clears_from_its_three_files(data, folder, gas, grid, links):
    root = data / "coupled" / "gaspowermodels" / folder
    overlays = [root / "matpower" / f"{grid}.m", root / "json" / f"{links}.json"]
    result = gaslmp.clear(gaslmp.read(root / "matgas" / f"{gas}.m", overlays))
    assert result.status == "optimal" and result.generators["fuel"].sum() > 0
