"""Relative changes, several sweeps, and what a study keeps and shows."""

from pathlib import Path

import pytest
from matplotlib.figure import Figure
from pytest import approx

import gaslmp
from gaslmp import Case, CaseError
from gaslmp.studies import Study
from tests.case.building import change, market
from tests.cli.running import run
from tests.market.test_grid import CASE as COUPLED

PAPER = gaslmp.read("example:paper-4node")
US = Path(__file__).parents[1] / "case" / "input" / "compressor-outage" / "us.xlsx"


def test_a_relative_change_scales_the_table_and_the_series():
    series = [
        {"time": "2026-01-15 06:00", "orders.buy.min [kg/s]": 10},
        {"time": "2026-01-15 07:00", "orders.*.max [kg/s]": 80},
    ]
    scenarios = [change("cold", "orders", "bids", "quantity", "+10%", by="scenario")]
    case = market(series=series, scenarios=scenarios)
    orders = Case.from_dict(case.to_dict()).scenario("cold").resolve()["orders"]
    assert orders["max"].ravel().tolist() == approx([66, 100, 88, 80])
    assert orders["min"][:, 0].tolist() == approx([11, 11])


def test_a_percentage_of_a_pure_number_is_still_that_number():
    assert market().with_values("pipes", "fuel_share", "+2%").pipes["fuel_share"].item() == 0.02
    assert market().with_values("pipes", "friction", "x2").pipes["friction"].item() == 0.02
    with pytest.raises(CaseError):
        market().with_values("orders", "max", "10%")


def test_two_sweeps_name_their_cells_and_keep_participants_and_flows(tmp_path):
    sweeps = [
        ("orders", "s1", "price", [2, 0.5, 1]),
        ("orders", "bids", "quantity", ["-50%", "0%"]),
    ]
    study = gaslmp.study(PAPER, tmp_path / "out", sweep=sweeps, workers=1)
    assert study.sweep.iloc[:2].to_numpy().tolist() == [
        ["2; -50%", "orders.s1.price", 2, "$/mmscf"],
        ["2; -50%", "orders.bids.quantity", -50, "%"],
    ]
    direct = gaslmp.clear(PAPER)
    assert study.participants.loc["1; 0%"]["surplus"].tolist() == approx(
        direct.participants["surplus"].tolist()
    )
    flows = study.flows.query("scenario == '1; 0%' and table == 'pipes'")["flow"]
    assert flows.tolist() == approx(direct.pipes["flow"].tolist())
    axes = Figure().subplots()
    assert study.plot(axes) is axes.figure
    assert axes.get_xlabel() == "orders.s1.price [$/mmscf]"
    assert list(axes.lines[0].get_xdata()) == [0.5, 1, 2]


def test_the_terminal_keeps_a_sweep_in_numeric_order(tmp_path):
    done = run(
        "study",
        "example:paper-4node",
        "--sweep",
        "orders.d4.price=10,9,2",
        "--workers",
        1,
        "--out",
        tmp_path,
    )
    rows = (
        done.out.partition("Scenarios  of orders.d4.price [$/mmscf]")[2]
        .split("\n\n")[0]
        .splitlines()[-3:]
    )
    assert [row.split()[0] for row in rows] == ["2", "9", "10"]


def test_infeasible_outages_rank_first_and_a_bypass_can_be_kept(tmp_path):
    shut, kept = (
        gaslmp.study(
            gaslmp.read(US), tmp_path / str(keep), outages=True, keep_bypass=keep, workers=1
        )
        for keep in (False, True)
    )
    assert shut.summary["status"]["compressors.CS2"] == "infeasible"
    assert kept.summary["status"]["compressors.CS2"] == "optimal"
    assert len(shut.plot().axes) == 1
    ranked = [label.get_text() for label in shut.plot().axes[0].get_yticklabels()]
    statuses = shut.summary["status"][ranked].tolist()
    assert statuses == sorted(statuses) and statuses[0] == "infeasible"


def test_lines_and_generators_have_outages_too(tmp_path):
    study = gaslmp.study(COUPLED, tmp_path, outages=True, workers=1)
    assert {"lines.we", "generators.oil"} <= set(study.summary.index)
    assert study.bus_prices["price"]["base"].tolist() == approx([19.5714, 140, 79.7857], abs=1e-4)


def test_a_grid_alone_is_studied(tmp_path):
    stated = COUPLED.to_dict()
    grid = {name: stated[name] for name in ("buses", "lines", "loads")}
    Case.from_dict(grid | {"generators": stated["generators"][::2]}).write(tmp_path / "grid")
    sweep = ("--sweep", "loads.*.quantity=-40%:0%:20%", "--workers", 1)
    assert "Prices of power" in run("study", tmp_path / "grid", *sweep, "--out", tmp_path / "s").out
    assert run("report", tmp_path / "s", "--out", tmp_path / "s.html").status == 0
    assert Study(tmp_path / "s").sweep["value"].tolist() == [-40, -20, 0]


def test_a_folder_of_format_1_has_the_later_tables_empty():
    study = Study(Path(__file__).with_name("format-1"))
    assert study.participants.empty and study.flows.empty and study.plot().axes


def test_outages_is_only_a_flag(tmp_path):
    for wrong in ("all", ["pipes"]):
        with pytest.raises(TypeError, match="outages must be True or False"):
            gaslmp.study(PAPER, tmp_path / "out", outages=wrong)
    assert not (tmp_path / "out").exists()
