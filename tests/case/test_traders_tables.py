"""Tables with the times, figures and words that traders and grid operators write."""

from datetime import datetime

import pytest
from pytest import approx

import gaslmp
from gaslmp.studies import Study
from tests.case.test_as_typed import INPUT, read
from tests.cli.running import run
from tests.formats.foreign_samples import refusal, warned


@pytest.mark.parametrize(
    ("name", "first", "welfare", "prices"),
    [
        ("delivery-periods", 6, -1_000, [1, 2, 3, 4]),
        ("hour-ending", 0, -30_000, range(1, 25)),
        ("second-drift", 0, -14_000, [10, 10, 100, 10, 10]),
    ],
)
def test_times_as_markets_write_them(name, first, welfare, prices):
    result = gaslmp.clear(read(name))
    assert result.buses.index[0][0] == datetime(2026, 1, 15, first)
    assert result.welfare == approx(welfare)
    assert result.buses["price"].tolist() == approx(list(prices))


def test_hours_ending_name_their_setting():
    assert warned(read("hour-ending"), "end of its step", "time_labels")


@pytest.mark.parametrize(
    ("name", "row", "words"),
    [("series-other-delimiter", 2, "semicolons"), ("series-cut-short", 4, "not a date and time")],
)
def test_a_broken_series_is_refused(name, row, words):
    problem = refusal(read, name)
    assert (problem.file.endswith("series.csv"), problem.row) == (True, row)
    assert words in problem.message


@pytest.mark.parametrize(
    ("name", "welfare"),
    [
        ("comma-dash-price", 414_575.21),
        ("region", -3_387_067.41),
        ("micrometres.xlsx", -3_387_067.41),
    ],
)
def test_figures_as_people_type_them(name, welfare):
    assert gaslmp.clear(read(name)).welfare == approx(welfare, abs=0.01)


def test_a_workbook_in_the_trades_words_is_the_case_in_gaslmps():
    theirs, ours = (gaslmp.clear(read(name), units="si") for name in ("trade-words.xlsx", "region"))
    assert theirs.status == "optimal"
    # The workbook rounds a driver's efficiency, where the tables round a fuel rate.
    assert theirs.welfare == approx(ours.welfare, rel=1e-5)
    assert theirs.compressors["fuel"].sum() == approx(ours.compressors["fuel"].sum(), rel=1e-2)


def test_quantity_in_a_series_sets_min_and_max():
    orders = read("quantity-in-series.xlsx").resolve()["orders"]
    varies = orders["max"].std(axis=0) > 1e-9
    assert varies.any()
    assert orders["min"][:, varies] == approx(orders["max"][:, varies])


def test_a_sweep_is_crossed_with_the_scenarios(tmp_path):
    given = INPUT / "region", "--with", INPUT / "region-scenarios"
    sweep = "--sweep", "pipes.LoopF8.in_service=no,yes"
    assert run("study", *given, *sweep, "--workers", 1, "--out", tmp_path / "s").status in (0, 1)
    summary = Study(tmp_path / "s").summary
    assert len(summary) == 6
    case = read("region", "region-scenarios").scenario("mild")
    direct = gaslmp.clear(case.with_values("pipes", "in_service", {"LoopF8": True}))
    assert summary.loc["yes; mild", "welfare"] == approx(direct.welfare)
    assert run("report", tmp_path / "s", "--out", tmp_path / "s.html").status == 0
    assert "mild" in (tmp_path / "s.html").read_text(encoding="utf-8")


def test_convert_writes_geojson(tmp_path):
    assert run("convert", INPUT / "region", tmp_path / "net.geojson").status == 0
    assert '"FeatureCollection"' in (tmp_path / "net.geojson").read_text(encoding="utf-8")
