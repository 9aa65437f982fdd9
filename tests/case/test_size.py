"""A market that is too large is refused in words."""

import pickle
import sys
import time

import numpy as np
import pytest

import gaslmp
from gaslmp import Case, CaseError
from gaslmp.clearing.problem.options import Options
from gaslmp.studies.job import Job
from gaslmp.studies.scenarios import Scenario
from gaslmp.studies.work import clear_batch
from tests.case.building import change, market, problems
from tests.cli.running import python, run
from tests.intraday.test_steps import at, prices, saved


def tiny_segments():
    settings = {"segment_length [m]": 10, "horizon": "24h"}
    pipes = [{"id": "AB", "length [km]": 290}]
    return market(series=prices(at("06:00")), settings=settings, pipes=pipes)


def many_nodes_and_steps():
    nodes = [{"id": f"n{number}"} for number in range(6000)]
    series = [change(at("06:00"), "nodes", "*", "p_min", 20, "bar")]
    return market(series=series, settings={"horizon": "9000h"}, nodes=nodes)


@pytest.mark.parametrize("command", ["check", "clear"])
@pytest.mark.parametrize(
    ("build", "told"),
    [
        (tiny_segments, ["column segment_length", "696,072", "Raise segment_length from 0.01 km"]),
        (many_nodes_and_steps, ["column horizon", "54,072,000", "Keep to 83 steps"]),
    ],
)
def test_a_market_that_is_too_large_is_refused_at_once(build, told, command, tmp_path):
    folder = saved(build(), tmp_path)
    began = time.process_time()
    done = run(command, folder)
    assert time.process_time() - began < 2
    assert done.status == 2
    assert all(text in " ".join(done.err.split()) for text in [*told, "the most is 500,000"])


def test_check_takes_the_step_that_clear_will(tmp_path):
    folder = saved(tiny_segments(), tmp_path)
    assert "12 steps" in run("check", folder, "--step", "2h").words
    assert run("check", "example:evening-peak", "--step", "5min").status == 0
    assert run("check", "example:evening-peak", "--step", "10s").status == 2


@pytest.mark.parametrize(
    ("network", "step", "steps"),
    [
        ("gaslib/GasLib-2607", "1h", 24),
        ("gaslib/GasLib-4197", "1h", 24),
        ("gaslib/GasLib-135.zip", "1d", 365),
        ("gaslib/GasLib-40.zip", "1h", 240),
    ],
)
def test_national_networks_are_within_the_limit(data, network, step, steps):
    clock = Case.from_frames(
        settings={"horizon": f"{steps}{step[-1]}"},
        series=[change(at("06:00"), "orders", "*", "price", 1, "€/kg")],
    )
    case = gaslmp.read(data / network, [data / network, clock])
    assert case.resolve(step).horizon.steps == steps


@pytest.fixture
def no_memory(monkeypatch):
    monkeypatch.setattr("gaslmp.api.market.build_network", lambda *_: np.empty(2**58))


def test_running_out_of_memory_is_a_message(no_memory):
    with pytest.raises(CaseError, match=r"Memory ran out.*longer step") as caught:
        gaslmp.clear(market())
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), MemoryError)
    done = run("clear", "example:paper-4node")
    assert done.status == 4 and "Memory ran out" in done.err


def test_a_scenario_that_runs_out_of_memory_says_so_and_is_tried_again(no_memory):
    (answer,) = clear_batch(Job(market(), (), Options(), None), [(0, Scenario("base"))])
    assert (answer.summary["status"], answer.mishap) == ("failed", True)
    assert answer.summary["message"].startswith("Memory ran out")


CAPPED = """
import resource, sys, psutil, gaslmp, gaslmp.cli
gaslmp.clear(gaslmp.read("example:paper-4node"))
cap = psutil.Process().memory_info().vms + 150_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
gaslmp.cli.main()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="It caps the address space.")
def test_a_real_lack_of_memory_ends_without_a_traceback(tmp_path):
    done = python("-c", CAPPED, "clear", saved(tiny_segments(), tmp_path), "--step", "2h")
    assert done.status == 4
    assert "Memory ran out" in done.err and "Traceback" not in done.err


@pytest.mark.parametrize(
    ("typo", "row", "told"),
    [
        ("2027-01-15 12:00", 4, "2027-01-15 12:00 is 365 days after the previous time"),
        ("2016-01-15 07:00", 4, "2016-01-15 07:00 is 3,653 days before the next time"),
    ],
)
def test_a_wrong_year_is_named(typo, row, told):
    (problem,) = problems(series=prices(at("06:00"), at("08:00"), at("10:00"), typo))
    assert (problem.file, problem.row, problem.column) == ("series", row, "time")
    assert told in problem.message and "Check its year" in problem.remedy


def test_a_wrong_year_that_a_stated_horizon_would_hide_gets_a_warning():
    series = prices("2025-01-15 06:00", at("08:00"), at("10:00"))
    (warning,) = market(series=series, settings={"horizon": "6h"}).warnings
    assert warning.startswith("series, row 1, column time: 2025-01-15 06:00 is 365 days before")


def test_a_horizon_that_is_too_long_is_named_where_it_is_stated():
    (problem,) = problems(series=prices(at("06:00")), settings={"horizon": "500d"})
    assert (problem.file, problem.column) == ("settings", "horizon")
