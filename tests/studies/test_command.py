import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import pytest

import gaslmp
from gaslmp.cli.sweep import parse_sweep
from gaslmp.studies import Study
from gaslmp.support import extras
from tests.cli.running import run
from tests.studies.troubles import make_trouble

STUDY = ("study", "example:paper-4node", "--out", "out")


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_infeasible_outages_are_answers():
    Path("numpy.py").write_text("raise SystemExit('A file in the current folder was run.')")
    done = run(*STUDY, "--outages", "--workers", 1, "--units", "SI")
    assert done.status == 0 and "7 scenarios: 5 optimal, 2 proven infeasible." in done.words
    assert "pipes.1 infeasible In conflict: the firm quantity of order s1" in done.words
    assert "maximum pressure of pipe 1 5" in done.words
    assert Study("out").units["price"] == "$/kg"


def test_an_invalid_scenario_is_bad_input_and_its_name_stays_text():
    rows = "[red]x[/],orders,d2,min,900,mmscfd\nfine,orders,d2,min,90,mmscfd\n"
    Path("scenarios.csv").write_text(f"scenario,table,id,column,value,unit\n{rows}")
    done = run(*STUDY, "--with", "scenarios.csv", "--workers", 1)
    assert done.status == 2 and "1 optimal, 1 invalid" in done.words
    assert "[red]x[/] invalid" in done.words


def test_a_failed_scenario_exits_with_4(tmp_path, monkeypatch):
    make_trouble(monkeypatch, {"2": "raise"}, tmp_path / "never")
    done = run(*STUDY, "--sweep", "orders.s1.price=2")
    assert done.status == 4 and "1 scenario: 1 failed." in done.words and "audit" not in done.out


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("orders.a.b=c.price=1,2", ("orders", "a.b=c", "price", ["1", "2"])),
        ("nodes.*.p_min [bar]=0.1:0.3:0.1", ("nodes", "*", "p_min [bar]", ["0.1", "0.2", "0.3"])),
        (
            "settings.sound_speed=400:300:-50",
            ("settings", "", "sound_speed", ["400", "350", "300"]),
        ),
    ],
)
def test_sweeps_as_they_are_typed(text, expected):
    assert parse_sweep(text) == expected


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "--nominations, --outages or --sweep"),
        (["--outages", "--sweep", "orders.s1.price=1"], "one kind of scenario"),
        (["--outages", "--workers", 2, "--scheduler", "unused"], "not both"),
        (["--nominations", "missing.zip"], "no such file"),
        (["--sweep", "orders.price=1"], "TABLE.ID.COLUMN=VALUES"),
        (["--sweep", "orders.s9.price=1"], "no 's9' in orders"),
        (["--sweep", "orders.s1.prise=1"], "Did you mean 'price'"),
        (["--sweep", "orders.s1.price=1,two"], "two"),
        (["--sweep", "orders.s1.price=1,1"], "twice"),
        (["--sweep", "orders.s1.price="], "lacks a value"),
        *(
            (["--sweep", f"orders.s1.price={values}"], "FIRST:LAST:STEP")
            for values in ("1:2:0", "2:1:1", "1:nan:1", "1:2:inf", "0:1:1e-9", "1:2:3:4")
        ),
    ],
)
def test_bad_input_has_a_remedy_and_writes_nothing(arguments, words):
    done = run(*STUDY, *arguments)
    assert done.status == 2 and words in done.err
    assert not Path("out").exists()


@pytest.mark.parametrize(("path", "file"), [("out", "out/summary.csv"), ("out/study.json",) * 2])
def test_a_folder_of_other_work_is_refused(case, path, file):
    gaslmp.clear(case).write(path)
    before = Path(file).read_bytes()
    done = run(*STUDY, "--outages", "--restart")
    assert done.status == 2 and "not a study's" in done.err
    assert Path(file).read_bytes() == before


@pytest.mark.parametrize(
    ("option", "extra"), [(("--format", "parquet"), "parquet"), (("--scheduler", "unused"), "dask")]
)
def test_a_missing_extra_is_named_before_any_work(monkeypatch, option, extra):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    done = run(*STUDY, "--outages", *option)
    assert done.status == 2 and f'pip install "gaslmp[{extra}]"' in done.err


@pytest.mark.skipif(not importlib.util.find_spec("termios"), reason="It needs a terminal.")
def test_a_terminal_shows_a_progress_bar():
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "gaslmp", *STUDY, "--sweep", "orders.s1.price=1,2"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal, env=environment):
        os.close(terminal)
        shown = b""
        while b"Saved" not in shown:
            shown += os.read(screen, 4096)
    os.close(screen)
    assert b"2/2" in shown
