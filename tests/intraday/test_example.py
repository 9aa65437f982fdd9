"""The bundled intraday example, and the commands that a user would try on it."""

import os
import subprocess
import sys

import pandas as pd
import pytest
from pytest import approx

import gaslmp
from gaslmp import formats
from tests.cli.running import run
from tests.intraday.markets import at, bid, holding, offer
from tests.intraday.networks import busy_day, tank


@pytest.fixture(scope="module")
def evening():
    return gaslmp.clear(gaslmp.read("example:evening-peak"))


def test_the_evening_ramp_drains_linepack_and_spikes_the_price_at_the_plants(evening):
    price = evening.nodes["price"].unstack()
    linepack = evening.pipes["linepack"].groupby("time").sum()
    assert evening.status == "local_optimum" and not evening.warnings
    assert price.stack().idxmax() == (at(13), "quincy_plant")
    # The plant is marginal: 150 $/MWh over 7.5 MMBtu/MWh.
    assert price.loc[at(13), "quincy_plant"] == approx(20)
    assert price.loc[at(20), "quincy_plant"] < 5
    assert price["prairie_field"].max() == approx(3.10)
    assert linepack[at(10) : at(17)].is_monotonic_decreasing
    assert linepack[at(17)] < 0.9 * linepack[at(10)]


def test_its_spike_is_explained(evening):
    words = " ".join(evening.explain("quincy_plant").split())
    assert "2026-01-15 19:00" in words
    assert "the minimum pressure of node quincy_plant" in words
    assert "linepack" in words


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    formats.write(busy_day(initial=55), "market")
    return tmp_path


def test_roll_saves_the_committed_steps_and_runs_that_verify(folder):
    run("roll", "market", "--every", "2h", "--effort", "fast", "--out", "day")
    done = run("roll", "market", "--every", "4h", "--effort", "fast", "--out", "day")
    assert done.status == 0 and "Cleared in 2 runs" in done.out
    assert sorted(file.name for file in folder.glob("day/*.json")) == ["run-0.json", "run-1.json"]
    assert run("verify", "day/run-1.json").status == 0
    runs, nodes = pd.read_csv("day/runs.csv"), pd.read_csv("day/nodes.csv")
    assert runs["welfare [$]"].sum() == approx(gaslmp.load("day/run-0.json").welfare)
    assert nodes.groupby("run")["time"].nunique().tolist() == [4, 4]
    late = gaslmp.load("day/run-1.json").nodes["price"].tolist()
    assert nodes.query("run == 1")["price [$/kg]"].tolist() == approx(late)


@pytest.mark.parametrize("out", ["market", "day.json"])
def test_roll_writes_only_where_it_destroys_nothing(folder, out):
    before = sorted(folder.rglob("*"))
    done = run("roll", "market", "--every", "4h", "--out", out)
    assert (done.status, done.out) == (2, "") and "rolled day" in done.err
    assert sorted(folder.rglob("*")) == before


def test_roll_says_which_run_is_infeasible_and_why(folder):
    orders = [offer("supply", "a", 0.1, 10), bid("demand", "b", 0.5, 60, min=60)]
    formats.write(tank(2, orders, initial=50), "short")
    done = run("roll", "short", "--every", "1h", "--out", "day")
    assert done.status == 3
    assert "the run from 2026-01-15 06:00 is infeasible" in done.words and "demand" in done.out
    assert pd.read_csv("day/runs.csv")["status"].tolist() == ["infeasible"]


def test_clear_starts_from_a_saved_result(folder):
    orders, empty = [bid("demand", "b", 0.5, 200)], {"linepack_target": 0}
    formats.write(tank(1, [offer("supply", "a", 0.1, 1)], initial=50), "today")
    formats.write(tank(1, orders, start=at(1), settings=empty), "tomorrow")
    assert run("clear", "today", "--out", "today.json").status == 0
    assert run("clear", "tomorrow", "--start-from", "today.json", "--out", "next.json").status == 0
    assert gaslmp.load("next.json").welfare == approx(0.5 * 20 * holding())


def test_progress_is_reported_during_each_run():
    seen = []
    gaslmp.roll(busy_day(), "4h", effort="fast", progress=seen.append)
    for start in ("06:00", "10:00"):
        assert len({state.work for state in seen if start in state.stage}) > 3


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals.")
def test_progress_shows_on_a_terminal(folder):
    reader, terminal = os.openpty()
    command = [sys.executable, "-m", "gaslmp", "clear", "market", "--effort", "fast"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=terminal, env=environment)
    shown = os.read(reader, 1 << 16).decode()
    os.close(terminal), os.close(reader)
    assert done.returncode == 0 and b"Through the day" in done.stdout
    # Which stages get a frame depends on how fast the machine is.
    assert any(stage in shown for stage in ("solving", "pricing", "auditing"))
