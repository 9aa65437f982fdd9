import json
import os
import re
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import gaslmp
from gaslmp import Result, examples, formats
from gaslmp.audit import audit
from gaslmp.cli import COMMANDS
from gaslmp.result.outcome import Outcome
from tests.audit import by_hand
from tests.audit.markets import cleared, periodic_day
from tests.cli.running import python, run

PAPER = "example:paper-4node"
MANUAL = (Path(__file__).parents[2] / "docs" / "reference/commands.md").read_text(encoding="utf-8")


def test_the_manual_has_an_example_of_every_command():
    blocks = re.findall(r"```sh\n(.*?)```", MANUAL, re.DOTALL)
    commands = [shlex.split(command)[1:] for command in "".join(blocks).splitlines()]
    assert {command[0] for command in commands} == {command.__name__ for command in COMMANDS}


@pytest.mark.parametrize("command", [command.__name__ for command in COMMANDS])
def test_the_manual_has_every_option(command):
    options = set(re.findall(r"^  (--[a-z-]+)", run(command, "--help").out, re.MULTILINE))
    assert not [option for option in options if f"`{option}" not in MANUAL]


def test_json_is_alone_on_standard_output_whatever_a_solver_prints():
    noisy = (
        "import os, gaslmp, gaslmp.cli; clear = gaslmp.clear\n"
        "def noisy(*args, **options):\n"
        "    os.write(1, b'compiled'); print('interpreted'); return clear(*args, **options)\n"
        "gaslmp.clear = noisy; gaslmp.cli.main()"
    )
    done = python("-c", noisy, "clear", PAPER, "--json", "--units", "SI")
    assert (done.status, done.err.strip()) == (0, "compiledinterpreted")
    assert json.loads(done.out)["nodes"][0]["pressure"] == pytest.approx(600 * 6894.757)


def test_an_infeasible_market_exits_with_3_and_is_still_a_result():
    done = run("clear", "example:infeasible", "--json", "--out", "r.json")
    assert (done.status, json.loads(done.out)["status"]) == (3, "infeasible")
    assert run("verify", "r.json").status == run("explain", "r.json", "B").status == 3


def test_a_failed_audit_exits_with_4_and_shows_no_price(monkeypatch):
    case, wrong = by_hand.CASE, replace(by_hand.solve(), welfare=1.0)
    failed = Result(case, case.resolve(), wrong, audit(case.resolve(), wrong))
    monkeypatch.setitem(vars(gaslmp), "clear", lambda *args, **options: failed)
    done = run("clear", PAPER)
    assert done.status == 4
    assert "no audited solution" in done.out
    assert "welfare: residual" in done.out
    assert "Price" not in done.out


def test_a_failure_with_nothing_to_blame_says_what_to_try(monkeypatch):
    case, nothing = by_hand.CASE, Outcome("failed")
    failed = Result(case, case.resolve(), nothing, audit(case.resolve(), nothing))
    monkeypatch.setitem(vars(gaslmp), "clear", lambda *args, **options: failed)
    done = run("clear", PAPER, "--out", "r.json")
    for said in (done, run("explain", "r.json", "B")):
        assert (said.status, "use --effort prove" in said.words) == (4, True)
    assert run("report", "r.json", "--out", "r.html").status == run("verify", "r.json").status == 4
    assert "use --effort prove" in Path("r.html").read_text(encoding="utf-8")
    done = run("clear", PAPER, "--json")
    assert (done.status, json.loads(done.out)["status"]) == (4, "failed")


def test_an_edited_result_is_neither_verified_nor_explained():
    Path("r.json").write_text(cleared("paper-4node").to_json().replace("2.648", "2.748"))
    verified, explained = run("verify", "r.json"), run("explain", "r.json", "2")
    assert (verified.status, explained.status) == (4, 4)
    assert "stationarity in flows FAILED" in verified.words
    assert "2.748" not in explained.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("clear", "nowhere"), "nowhere: There is no such file"),
        (("clear", "example:paper"), "There is no example"),
        (("clear", PAPER, "--out", "r.txt"), "cannot be written as .txt"),
        (("clear", PAPER, "--out", ""), "path to write to is empty"),
        (("clear", PAPER, "--step", "soon"), "1h or 30min"),
        (("clear", PAPER, "--gap", "nan"), "give a share"),
        (("clear", PAPER, "--time-limit", "0"), "seconds above 0"),
        (("clear", PAPER, "--effort", "most"), "'fast', 'normal', 'prove'"),
        (("verify", "nowhere.json"), "no such file"),
        (("example", "paper4node"), "Did you mean 'paper-4node'?"),
        (("convert", PAPER, "case.csv"), "cannot be written as .csv"),
    ],
)
def test_bad_input_exits_with_2_and_says_why(arguments, message):
    done = run(*arguments)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_a_network_without_a_market_is_shown_orders_that_can_be_copied():
    formats.write(gaslmp.Case.from_dict(by_hand.CASE.to_dict() | {"orders": []}), "network")
    done = run("clear", "network")
    assert done.status == 2
    Path("orders.csv").write_text("\n".join(done.err.splitlines()[-3:]))
    assert run("check", "network", "--with", "orders.csv").status == 0


@pytest.mark.parametrize("out", ["tables", "tables.xlsx"])
def test_a_results_tables_are_not_taken_for_a_case(out):
    run("clear", PAPER, "--out", out)
    done = run("clear", out)
    assert (done.status, done.err.count("Error"), "a result's tables" in done.err) == (2, 1, True)


def test_a_step_that_cannot_be_used_is_the_only_thing_blamed():
    done = run("clear", "example:evening-peak", "--step", "1s")
    assert (done.status, done.err.count("Error"), "cannot be cut" in done.err) == (2, 1, True)
    assert "--step is not used" in run("clear", PAPER, "--step", "1h").err


def test_check_reports_every_problem_with_its_place():
    run("example", "paper-4node", "mine")
    assert "4 nodes, 4 pipes, 2 compressors and 4 orders" in run("check", "mine").out
    for name, old, new in (("pipes", "2,2,3,", "2,2,9,"), ("orders", ",bid,4", ",bet,4")):
        file = Path(f"mine/{name}.csv")
        file.write_text(file.read_text().replace(old, new))
    done = run("check", "mine")
    assert done.status == 2
    assert "pipes.csv, row 3, column to" in done.err
    assert "orders.csv, row 4, column side" in done.err


@pytest.mark.parametrize("target", ["mine", "mine.xlsx", "mine.json"])
def test_an_example_is_copied_out_but_never_over_a_case(target):
    assert run("example", "paper-4node", target).status == 0
    for command in (("example", "two-optima"), ("convert", "example:two-optima")):
        done = run(*command, target)
        assert (done.status, "already exists" in done.err) == (2, True)
    assert run("clear", PAPER, "--out", target).status == 2
    assert gaslmp.read(target) == gaslmp.read(PAPER)
    assert (
        run("convert", PAPER, target, "--with", "example:paid-compression", "--force").status == 0
    )
    assert gaslmp.read(target) == gaslmp.read(PAPER, ["example:paid-compression"])


def test_examples_are_listed_and_an_overlay_names_its_base():
    assert all(name in run("example").out for name in examples.names())
    assert f"{PAPER} --with paid-compression" in run("example", "paid-compression").out


def test_the_prices_are_still_shown_when_they_cannot_be_saved(monkeypatch):
    def fsync(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", fsync)
    done = run("clear", PAPER, "--out", "result.json")
    assert (done.status, "2.6481" in done.out, "cannot be written" in done.err) == (2, True, True)


@pytest.mark.skipif(sys.platform != "linux", reason="It needs /dev/full.")
@pytest.mark.parametrize(("redirect", "status"), [(">/dev/full", 2), (">&-", 0)])
def test_a_full_or_closed_output_gets_no_traceback(redirect, status):
    command = f"{shlex.quote(sys.executable)} -m gaslmp clear {PAPER} --json {redirect}"
    done = subprocess.run(command, shell=True, capture_output=True, text=True, timeout=120)
    assert (done.returncode, "No space left" in done.stderr) == (status, bool(status))
    assert "Traceback" not in done.stderr


def test_step_and_time_reach_an_intraday_market():
    formats.write(periodic_day(), "day.json")
    done = run("clear", "day.json", "--effort", "fast", "--step", "3h", "--out", "r.json")
    assert "in 8 steps" in done.words
    assert "from 2026-01-15 15:00" in run("explain", "r.json", "city", "--time", "16:30").words


def test_a_console_that_is_not_utf8_gets_no_traceback():
    formats.write(by_hand.CASE.with_values("settings", "name", "Łódź €"), "case.json")
    done = python("-m", "gaslmp", "clear", "case.json", PYTHONIOENCODING="ascii")
    assert (done.status, done.err) == (0, "")
    assert done.out.startswith(r"\u0141\xf3d\u017a \u20ac")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals.")
def test_progress_shows_on_a_terminal_and_leaves_json_alone():
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "gaslmp", "clear", PAPER, "--json"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as job:
        os.close(terminal)
        shown = b""
        while chunk := read_until_closed(screen):
            shown += chunk
        assert json.loads(job.stdout.read())["audit"]["passed"]
    os.close(screen)
    assert b"0:00:0" in shown


def read_until_closed(screen):
    try:
        return os.read(screen, 4096)
    except OSError:
        return b""


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [(["--help"], {"numpy", "rich"}), (["clear", PAPER], {"pandas", "matplotlib"})],
)
def test_slow_imports_wait_until_they_are_needed(arguments, unwanted):
    done = python("-X", "importtime", "-m", "gaslmp", *arguments)
    imported = {row.rpartition("|")[2].strip() for row in done.err.splitlines()}
    assert (done.status, "typer" in imported) == (0, True)
    assert not imported & unwanted


def test_the_package_offers_what_it_lists():
    assert run("--version").out == f"gaslmp {gaslmp.__version__}\n"
    assert all(getattr(gaslmp, name) for name in dir(gaslmp))
    assert not hasattr(gaslmp, "solve")
