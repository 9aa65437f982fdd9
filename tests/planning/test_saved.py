"""Each planning answer is a command, and a file that `verify` checks."""

import json
from functools import cache

import pandas as pd
import pytest

import gaslmp
from tests.cli.running import run
from tests.planning.markets import city
from tests.result.test_kinds import sealed

ASKED = {
    "sensitivity": ("sensitivity", "--to", "pipes.trunk.diameter"),
    "capacity": ("capacity", "--at", "city", "--outages", "pipes"),
    "plan": ("plan",),
    "calibration": ("calibrate", "--with", "example:city-meters", "--fit", "pipes.friction"),
}
EDITS = {
    "sensitivity": [("welfare",), ("inputs", 0, "slope_above"), ("prices", 2, "slope_above")],
    "capacity": [("capacity", 0, "firm"), ("states", 1, "capacity"), ("limits", 0, "gain")],
    "plan": [("net_benefit",), ("projects", 0, "rent"), ("gains", 0, "surplus_change")],
    "calibration": [("values", 0, "value"), ("residuals", 2, "fitted"), ("asked", "factors", 0)],
}


def ask(kind, *options):
    command, *own = ASKED[kind]
    return run(command, "example:growing-city", *own, *options)


@cache
def printed(kind):
    return ask(kind, "--json").out


@pytest.mark.parametrize("kind", ASKED)
def test_every_form_is_written_and_the_file_makes_the_same_page(kind, tmp_path):
    paths = [tmp_path / f"answer{it}" for it in (".json", ".html", ".xlsx", ".png", "")]
    done = ask(kind, *(part for path in paths for part in ("--out", path)))
    assert done.status == 0 and "A growing city" in done.out
    assert json.loads(paths[0].read_text())["kind"] == kind
    assert run("verify", paths[0]).status == 0
    assert run("report", paths[0], "--out", tmp_path / "again.html").status == 0
    assert (tmp_path / "again.html").read_text() == paths[1].read_text()
    assert set(pd.read_excel(paths[2], None, engine="calamine")) >= {
        each.stem for each in paths[-1].iterdir()
    }


@pytest.mark.parametrize(("kind", "path"), [(k, it) for k, own in EDITS.items() for it in own])
def test_an_edit_fails_even_with_a_new_checksum(kind, path, tmp_path):
    holder = document = json.loads(printed(kind))
    assert gaslmp.verify(sealed(document, tmp_path / "whole.json"))
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] *= 1.1
    assert not gaslmp.verify(sealed(document, tmp_path / "edited.json"))


def test_a_plan_whose_bound_is_below_it_fails(tmp_path):
    document = json.loads(printed("plan"))
    document["asked"]["most_value"] *= 0.99
    failures = gaslmp.verify(sealed(document, tmp_path / "edited.json")).failures
    assert "bound of the plan" in {each.name for each in failures}


@pytest.mark.parametrize("kind", ASKED)
def test_a_file_of_the_users_is_not_replaced(kind, tmp_path):
    (path := tmp_path / "mine.json").write_text('{"nodes": []}')
    assert ask(kind, "--out", path).status == 2 and path.read_text() == '{"nodes": []}'


@pytest.mark.parametrize("kind", ASKED)
def test_a_time_limit_that_has_passed_gives_no_traceback(kind, just_late):
    assert ask(kind, "--time-limit", "0.01").status in (0, 4)


@pytest.mark.parametrize("option", ["--start-from", "--modes-from"])
@pytest.mark.parametrize("kind", ASKED)
def test_the_modes_may_come_from_a_result(kind, option, tmp_path):
    gaslmp.clear(city()).write(path := tmp_path / "base.json")
    assert json.loads(ask(kind, option, path, "--json").out)["status"].startswith(("opt", "local"))


def test_the_fitted_values_are_an_overlay(tmp_path):
    ask("calibration", "--overlay", tmp_path / "fitted")
    fitted = gaslmp.read("example:growing-city", [tmp_path / "fitted"]).pipes["friction"]
    values = {row["id"]: row["value"] for row in json.loads(printed("calibration"))["values"]}
    assert fitted[list(values)].to_dict() == pytest.approx(values)


@pytest.mark.parametrize("suffix", ["", ".xlsx", ".json"])
def test_a_case_keeps_its_planning_tables(suffix, tmp_path):
    case = city().with_outages("pipes").overlay(gaslmp.read("example:city-meters"))
    case.write(path := tmp_path / f"case{suffix}")
    assert gaslmp.read(path) == case
