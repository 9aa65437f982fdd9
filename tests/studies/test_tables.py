"""What a study writes agrees with clearing each scenario by itself."""

import csv
import json
import shutil
import zipfile
from math import inf

import pytest
from pytest import approx

import gaslmp
from gaslmp import Case, CaseError
from gaslmp.formats.gaslib import Nominations
from gaslmp.studies import Study, layout, spread
from tests.studies.troubles import PRICES, SWEEP, tables

FORMULA, PATH = "=1+1", '../Süd, "NA"\n007'
SCENARIOS = [
    ("007", "orders", "s1", "price", 1.5, "$/mmscf"),
    (FORMULA, "orders", "*", "min", 600, "mmscfd"),
    (FORMULA, "orders", "d4", "min", 2000, "mmscfd"),
    ("NA", "orders", "d2", "min", 900, "mmscfd"),
    (PATH, "nodes", "*", "p_max", 70, "bar"),
    (PATH, "nodes", "*", "p_min", 21, "bar"),
    ("euros", "orders", "*", "price", 2, "€/mmscf"),
]


def with_scenarios(case, rows):
    headers = ("scenario", "table", "id", "column", "value", "unit")
    rows = [dict(zip(headers, row, strict=True)) for row in rows]
    return case.overlay(Case.from_frames(scenarios=rows))


@pytest.fixture(scope="module")
def stated(case):
    return with_scenarios(case, SCENARIOS)


@pytest.fixture(scope="module")
def study(stated, tmp_path_factory):
    return gaslmp.study(stated, tmp_path_factory.mktemp("stated") / "out", workers=1)


def test_each_scenario_has_its_own_status(study):
    assert study.summary["status"].to_dict() == {
        "007": "optimal",
        FORMULA: "infeasible",
        "NA": "invalid",
        PATH: "optimal",
        "euros": "invalid",
    }
    assert "above its max" in study.summary["message"]["NA"]
    assert "one currency" in study.summary["message"]["euros"]
    assert set(study.prices.index.get_level_values("scenario")) == {"007", PATH}


@pytest.mark.parametrize("name", ["007", PATH])
def test_figures_are_those_of_a_clearing_in_the_units_of_the_case(stated, study, name):
    result = gaslmp.clear(stated.scenario(name), units="us")
    nodes, limits = study.prices.loc[name], study.limits.query("scenario == @name")
    assert study.prices.attrs["units"]["pressure"] == "psia"
    expected = result.nodes[nodes.columns].to_numpy()
    assert nodes.to_numpy() == approx(expected, abs=1e-8, nan_ok=True)
    assert study.summary["welfare"][name] == approx(result.welfare)
    assert study.summary["balance"][name] == approx(limits["rent"].sum())
    for column in ("value", "shadow_price"):
        assert limits[column].tolist() == approx(result.limits[column].tolist())


def test_an_infeasible_scenario_has_its_diagnosis(stated, study):
    expected = gaslmp.clear(stated.scenario(FORMULA)).diagnosis
    assert set(study.diagnosis["scenario"]) == {FORMULA}
    assert study.diagnosis["id"].tolist() == expected["id"].tolist()
    for column in ("conflict", "remedy"):
        assert study.diagnosis[column].tolist() == approx(expected[column].tolist(), nan_ok=True)


def test_names_stay_text_and_name_no_file(study):
    text = (study.folder / "summary.csv").read_text(encoding="utf-8")
    assert text.startswith("\ufeffscenario,status,welfare,") and f"\n'{FORMULA}," in text
    names = {file.name for file in study.folder.parent.rglob("*")}
    assert names == {"out", "study.json", "progress.sqlite", *tables(study.folder)}


def test_spread_and_binding_follow_from_the_tidy_tables(undisturbed):
    prices, found = undisturbed.prices["price"].unstack("node"), undisturbed.spread
    expected = {"min": prices.min(), "p5": prices.quantile(0.05), "median": prices.median()}
    expected |= {"max": prices.max(), "mean": prices.mean(), "std": prices.std(ddof=0)}
    for column, figures in expected.items():
        assert found[column].to_dict() == approx(figures.to_dict(), abs=1e-10)
    assert found.loc["1", ["scenarios", "min_scenario", "max_scenario"]].tolist() == [
        64,
        "1",
        "2.26",
    ]

    keys = ["table", "id", "limit"]
    rents, binding = undisturbed.limits.groupby(keys)["rent"], undisturbed.binding.set_index(keys)
    assert binding["share"].to_dict() == approx((rents.size() / len(PRICES)).to_dict())
    assert binding["rent_mean"].to_dict() == approx((rents.sum() / len(PRICES)).to_dict())
    assert binding["rent_max"].to_dict() == approx(rents.max().to_dict())


def test_the_spread_is_the_same_when_taken_in_blocks(case, undisturbed, tmp_path, monkeypatch):
    monkeypatch.setattr(spread, "_MOST_PRICES", 3 * len(PRICES))
    folder = shutil.copytree(undisturbed.folder, tmp_path / "copy")
    gaslmp.study(case, folder, sweep=SWEEP, effort="fast")
    assert tables(folder) == tables(undisturbed.folder)


def test_a_price_range_is_counted_and_may_be_endless(tmp_path):
    case = gaslmp.read("example:price-range").with_values("orders", "min", {"b": 100})
    study = gaslmp.study(case, tmp_path, sweep=("orders", "a", "max", [100, 200]), workers=1)
    assert study.spread["not_unique"].tolist() == [1, 1]
    assert study.prices.loc[("100", "B"), ["price_low", "price_high"]].tolist() == approx([1, inf])


def test_outages_begin_with_the_case_itself(case, tmp_path):
    case = case.with_values("pipes", "in_service", {"4": "no"})
    summary = gaslmp.study(case, tmp_path, outages=True, workers=1).summary
    pipes, compressors = ["pipes.1", "pipes.2", "pipes.3"], ["compressors.1", "compressors.2"]
    assert list(summary.index) == ["base", *pipes, *compressors]
    without = gaslmp.clear(case.with_values("pipes", "in_service", {"2": "no"}))
    assert summary["welfare"]["pipes.2"] == approx(without.welfare)
    assert (
        without.welfare < summary["welfare"]["base"]
        and summary["status"]["pipes.1"] == "infeasible"
    )


def test_an_intraday_study_has_a_row_for_each_step(case, tmp_path):
    cell = {"table": "orders", "id": "d3", "column": "max", "unit": "mmscfd"}
    hours = {"2026-01-15 06:00": 600, "2026-01-15 18:00": 300}
    series = [{"time": time, "value": value, **cell} for time, value in hours.items()]
    day = case.overlay(Case.from_frames(series=series))
    options = {"effort": "fast", "step": "6h"}
    study = gaslmp.study(day, tmp_path, sweep=("orders", "s1", "price", [1.2]), **options)
    result = gaslmp.clear(day.with_values("orders", "price", {"s1": 1.2}), **options)
    assert study.prices["price"]["1.2"].to_dict() == approx(result.nodes["price"].to_dict())
    assert study.binding["rent_mean"].sum() == approx(result.limits["rent"].sum())
    assert study.limits["time"].tolist() == result.limits["time"].tolist()
    assert (study.units["money"], set(study.spread["scenarios"])) == ("$", {1})


def test_nominations_are_priced_by_the_overlays_laid_after_them(data, tmp_path):
    from benchmarks.cases import gaslib134_prices

    network, prices = gaslmp.read(data / "gaslib/GasLib-134.zip"), gaslib134_prices()
    days, chosen = (
        Nominations(data / "gaslib/GasLib-134.zip", network),
        ["2012-01-23", "2015-08-30"],
    )
    with zipfile.ZipFile(tmp_path / "days.zip", "w") as archive:
        archive.writestr("2000-broken.scn", "<boundaryValue>")
        for day in chosen:
            archive.writestr(f"{day}.scn", days.files[day].read_bytes())
    options = {"nominations": tmp_path / "days.zip", "effort": "fast", "workers": 1}
    unpriced = gaslmp.study(network, tmp_path / "plain", **options).summary
    assert set(unpriced["welfare"].dropna()) == {0}

    study = gaslmp.study(network, tmp_path / "out", overlays=prices, **options)
    assert study.summary["status"]["2000-broken"] == "invalid"
    assert study.summary["message"]["2000-broken"].startswith("2000-broken.scn, row 1")
    for day in chosen:
        result = gaslmp.clear(network.overlay(days[day]).overlay(prices), effort="fast")
        expected = result.nodes["price"].to_dict()
        assert study.prices["price"][day].to_dict() == approx(expected, nan_ok=True)

    with zipfile.ZipFile(tmp_path / "days.zip", "a") as archive:
        archive.writestr("2016-01-01.scn", days.files[chosen[0]].read_bytes())
    with pytest.raises(CaseError, match="differs from this one in the scenarios"):
        gaslmp.study(network, tmp_path / "out", overlays=prices, **options)


def test_the_manual_lists_the_columns_that_are_written(undisturbed, pytestconfig):
    manual = (pytestconfig.rootpath / "docs/reference/study.md").read_text(encoding="utf-8")
    for table in layout.TABLES:
        with (undisturbed.folder / f"{table}.csv").open() as file:
            names = [header.partition(" [")[0] for header in next(csv.reader(file))]
        assert f"| `{'`, `'.join(names)}` |" in manual


@pytest.mark.parametrize(
    ("change", "words"),
    [({"format_version": 2}, "newer"), ({"format": "../x"}, "damaged"), ({"units": {}}, "damaged")],
)
def test_a_manifest_that_cannot_be_trusted(undisturbed, tmp_path, change, words):
    manifest = json.loads((undisturbed.folder / "study.json").read_text())
    (tmp_path / "study.json").write_text(json.dumps(manifest | change))
    with pytest.raises(CaseError, match=words):
        Study(tmp_path)


def test_a_sweep_of_a_setting_takes_any_number_and_a_unit(case, tmp_path):
    sweep = ("settings", "", "sound_speed", ["1.24e3", "377.952 m/s", 21000.5])
    summary = gaslmp.study(case, tmp_path, sweep=sweep, effort="fast", workers=1).summary
    assert summary["welfare"].iloc[:2].tolist() == approx([3551.80, 3551.80], abs=0.005)
    assert summary["status"]["21000.5"] == "infeasible"


def test_a_study_stored_in_format_1_still_opens(pytestconfig):
    study = Study(pytestconfig.rootpath / "tests/studies/format-1")
    assert study.summary["status"].to_dict() == {"100": "optimal", "700": "infeasible"}
    assert study.prices.loc["100", "price"].to_dict() == {"A": 1, "B": 3}
    assert study.spread["median"].to_dict() == {"A": 1, "B": 3}
    assert study.prices["tariff"].tolist() == [0, 0]
    for cost in ("electricity_cost", "tariffs"):
        assert study.summary[cost].fillna(-1).tolist() == [0, -1]
    assert study.limits["rent"].sum() == approx(study.summary.loc["100", "balance"])
    assert study.binding["limit"].tolist() == ["p_max", "p_min"]
    assert study.diagnosis["shortfall"].iloc[0] == approx(119.613944263)
    assert study.diagnosis["remedy"].isna().all()
