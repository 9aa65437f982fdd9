"""Whatever is killed, the tables come out the same, byte for byte."""

import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import psutil
import pytest
from pytest import approx

import gaslmp
from gaslmp import CaseError
from gaslmp.studies import Study
from tests.studies.troubles import PRICES, SWEEP, eventually, make_trouble, tables

# It has no main guard, on purpose. It pauses part of the way, so that the test can act.
SCRIPT = f"""
import signal, sys, gaslmp

# A run in the background inherits an ignored interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

def pause(done, total):
    if done >= 16:
        print(done, flush=True)
        sys.stdin.read()

case = gaslmp.read("example:paper-4node")
gaslmp.study(case, sys.argv[1], sweep={SWEEP}, effort="fast", workers=2, progress=pause)
"""


def sweep(case, folder, **options):
    """The study, and how many scenarios it found done."""
    counts = []
    options = {"sweep": SWEEP, "effort": "fast", "workers": 1} | options
    study = gaslmp.study(case, folder, progress=lambda done, _: counts.append(done), **options)
    return study, counts[0]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def finished(undisturbed, tmp_path):
    return shutil.copytree(undisturbed.folder, tmp_path / "copy")


def test_answers_of_result_format_1_are_not_mixed_with_new_ones(case, finished):
    with closing(sqlite3.connect(finished / "progress.sqlite")) as database, database:
        database.execute("UPDATE inputs SET digest = '0.1.0' WHERE name = 'the version of gaslmp'")
    with pytest.raises(CaseError, match=r"in the version of gaslmp\..*--restart"):
        sweep(case, finished)
    assert len(Study(finished).summary) == len(PRICES)


def test_answers_with_other_columns_are_not_misread(case, finished, monkeypatch):
    monkeypatch.setattr("gaslmp.studies.plan.NODE_FIGURES", ("price", "pressure"))
    with pytest.raises(CaseError, match=r"in the version of gaslmp\..*--restart"):
        sweep(case, finished)


@pytest.mark.skipif(sys.platform == "win32", reason="It sends POSIX signals.")
@pytest.mark.parametrize("ending", ["SIGKILL", "SIGINT"])
def test_a_killed_study_leaves_no_worker_and_resumes(case, undisturbed, tmp_path, ending):
    script, folder = tmp_path / "script.py", tmp_path / "out"
    script.write_text(SCRIPT)
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, script, folder], **pipes) as running:
        saved = int(running.stdout.readline())
        workers = psutil.Process(running.pid).children(recursive=True)
        for restart in (False, True):
            with pytest.raises(CaseError, match="Another study is running"):
                sweep(case, folder, restart=restart)
        running.send_signal(getattr(signal, ending))
        running.wait(60)
    assert len(workers) == 2
    eventually(lambda: all(map(has_ended, workers)))
    with pytest.raises(CaseError, match="not finished"):
        Study(folder)

    assert sweep(case, folder, workers=2)[1] == saved < len(PRICES)
    assert tables(folder) == tables(undisturbed.folder)


def test_a_killed_worker_costs_nothing(case, undisturbed, tmp_path, monkeypatch):
    make_trouble(monkeypatch, {"1.5": "die once"}, tmp_path / "died")
    sweep(case, tmp_path / "out", workers=2)
    assert (tmp_path / "died").exists()
    assert tables(tmp_path / "out") == tables(undisturbed.folder)
    assert not [child for child in psutil.Process().children() if "studies" in str(child.cmdline())]


def test_a_scenario_that_kills_or_raises_costs_no_other(case, undisturbed, tmp_path, monkeypatch):
    make_trouble(monkeypatch, {"1.5": "die", "2.1": "raise"}, tmp_path / "mended")
    summary = sweep(case, tmp_path / "out")[0].summary
    failed = summary[summary["status"] == "failed"]
    assert list(failed.index) == ["1.5", "2.1"] and failed["welfare"].isna().all()
    assert "worker died" in failed["message"]["1.5"] and "on purpose" in failed["message"]["2.1"]
    others = undisturbed.summary["welfare"].drop(failed.index)
    assert summary["welfare"].dropna().to_dict() == approx(others.to_dict(), rel=1e-8)

    (tmp_path / "mended").touch()
    study, done = sweep(case, tmp_path / "out")
    assert done == len(PRICES) - 2 and study.summary["welfare"].notna().all()


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"effort": "normal"}, "the options"),
        ({"units": "si"}, "the options"),
        ({"sweep": ("orders", "d3", "price", PRICES)}, "the scenarios"),
        ({"overlays": "example:paid-compression"}, "the case"),
    ],
)
def test_changed_inputs_are_noticed_and_nothing_is_lost(case, finished, options, named):
    before = tables(finished)
    with pytest.raises(CaseError, match=f"differs from this one in {named}.*--restart"):
        sweep(case, finished, **options)
    assert tables(finished) == before


def test_restart_discards_the_earlier_study(case, finished):
    study, done = sweep(case, finished, sweep=("orders", "s1", "price", [1.25]), restart=True)
    assert (done, list(study.summary.index)) == (0, ["1.25"])


def test_a_finished_study_is_rewritten_in_another_format_without_clearing(case, finished):
    as_csv = Study(finished)
    frames = {name: getattr(as_csv, name) for name in ("prices", "spread", "limits", "binding")}
    study, done = sweep(case, finished, format="parquet")
    assert done == len(PRICES)
    assert [file.name for file in finished.glob("*.csv")] == ["summary.csv"]
    assert all(getattr(study, name).equals(frame) for name, frame in frames.items())


def test_a_damaged_answer_is_cleared_again(case, undisturbed, finished):
    with closing(sqlite3.connect(finished / "progress.sqlite")) as database, database:
        database.execute("UPDATE answers SET nodes = zeroblob(length(nodes)) WHERE place = 6")
    assert sweep(case, finished)[1] == len(PRICES) - 1
    assert tables(finished) == tables(undisturbed.folder)


def test_a_damaged_progress_file_has_a_remedy(case, finished):
    (finished / "progress.sqlite").write_text("not a database" * 100)
    with pytest.raises(CaseError, match=r"damaged.*--restart"):
        sweep(case, finished)
    study, _ = sweep(case, finished, sweep=("orders", "s1", "price", [1]), restart=True)
    assert len(study.summary) == 1


def test_a_study_without_its_progress_file_is_kept_until_a_restart(case, finished):
    (finished / "progress.sqlite").unlink()
    with pytest.raises(CaseError, match=r"finished study.*--restart"):
        sweep(case, finished)
    assert len(Study(finished).summary) == len(PRICES)
    assert sweep(case, finished, sweep=("orders", "s1", "price", [1]), restart=True)[1] == 0
