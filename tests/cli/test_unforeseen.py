"""A fault of gaslmp's own is one short message, and costs as little as it can."""

from itertools import count

import pytest

import gaslmp
from gaslmp.clearing.problem.options import Options
from gaslmp.cli import COMMANDS
from gaslmp.rolling import runs
from gaslmp.rolling.remainder import Remainder
from gaslmp.studies import job, plan, scenarios
from tests.cli.running import run
from tests.report.markets import cleared
from tests.studies.troubles import Troubled, make_trouble

ARGUMENTS = {
    "clear": ["a"],
    "example": ["paper-4node"],
    "check": ["a"],
    "convert": ["a", "b"],
    "verify": ["a"],
    "explain": ["a", "b"],
    "compare": ["a", "b"],
    "report": ["a", "--out", "b.html"],
    "roll": ["a", "--every", "1h"],
    "study": ["a", "--out", "b"],
    "sensitivity": ["a"],
    "capacity": ["a", "--at", "b"],
    "plan": ["a"],
    "calibrate": ["a", "--fit", "b"],
}


def broken(*_, **__):
    raise EOFError("on purpose\nand at length")


@pytest.mark.parametrize("command", [each.__name__ for each in COMMANDS])
def test_it_is_one_short_message_with_the_traceback_behind_log(command, monkeypatch):
    monkeypatch.setattr("gaslmp.formats.open_source", broken)
    monkeypatch.setattr("gaslmp.api.verification.open_source", broken)
    done, logged = (run(command, *ARGUMENTS[command], *log) for log in ([], ["--log"]))
    assert (done.status, done.out, len(done.err.splitlines())) == (4, "", 2)
    assert "(EOFError: on purpose)" in done.err and "Please report it" in done.err
    assert logged.status == 4 and "in broken" in logged.err and logged.err.endswith(done.err)


def test_a_studys_log_has_its_workers_traceback(monkeypatch, tmp_path):
    make_trouble(monkeypatch, {"2": "raise"}, tmp_path / "never")
    sweep = "--sweep", "orders.s1.price=1,2", "--workers", 1, "--effort", "fast"
    done = run("study", "example:paper-4node", *sweep, "--out", "out", "--log")
    assert done.status == 4 and "Please report it" in done.words and "Traceback" not in done.out
    assert "scenario '2'" in done.err and "in applied_to" in done.err


def test_a_study_is_planned_past_a_scenario_that_raises(tmp_path):
    sound = scenarios.Scenario("b")
    each = {"a": Troubled("a", sound, "raise", tmp_path / "never"), "b": sound}
    work = job.Job(gaslmp.read("example:paper-4node"), (), Options(), None)
    assert (
        len(plan.make_plan(work, scenarios.Scenarios("nominations", "ab", each.get), None).nodes)
        == 4
    )


@pytest.mark.parametrize(
    ("owner", "name", "error", "said"),
    [
        (runs, "clear", KeyError, "Please report it"),
        (runs, "clear", MemoryError, "Memory ran out"),
        (Remainder, "case", KeyError, "Please report it"),
    ],
)
def test_a_rolled_day_keeps_its_earlier_runs(monkeypatch, owner, name, error, said):
    def troubled(*arguments, **options):
        if next(calls) == (2 if owner is runs else 1):
            raise error
        return sound(*arguments, **options)

    cleared("day").case.write("day.json")
    sound, calls = getattr(owner, name), count()
    monkeypatch.setattr(owner, name, troubled)
    done = run("roll", "day.json", "--every", "1h", "--effort", "fast", "--out", "out")
    assert done.status == 4 and "the run from 2026-01-15 02:00" in done.words and said in done.words
    statuses = [gaslmp.load(f"out/run-{number}.json").status for number in range(3)]
    assert statuses == ["local_optimum", "local_optimum", "failed"]


def test_the_callers_own_exception_ends_a_rolled_day():
    def progress(state):
        if "02:00" in state.stage:
            raise KeyError("enough")

    with pytest.raises(KeyError, match="enough"):
        gaslmp.roll(cleared("day").case, "2h", effort="fast", progress=progress)
