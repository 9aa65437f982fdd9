import os
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from gaslmp.support.errors import CaseError
from gaslmp.support.files import write_file, write_folder


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.fixture
def disk_fills_on_second_file(monkeypatch):
    calls = []

    def fsync(descriptor):
        calls.append(descriptor)
        if len(calls) > 1:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)


def test_a_folder_keeps_unrelated_files_and_loses_stale_ones(tmp_path):
    write_folder(tmp_path / "out", {"a.csv": "1", "b.csv": "1", "mine.txt": "1"})
    write_folder(tmp_path / "out", {"a.csv": "2"}, stale=["a.csv", "b.csv", "c.csv"])
    assert contents(tmp_path / "out") == {"a.csv": "2", "mine.txt": "1"}


def test_a_failed_write_leaves_the_old_file(tmp_path, disk_fills_on_second_file):
    write_file(tmp_path / "a", "old")
    with pytest.raises(CaseError, match="No space left"):
        write_file(tmp_path / "a", "new")
    assert contents(tmp_path) == {"a": "old"}


@pytest.mark.parametrize("folder", [".", "new"])
def test_a_failed_write_leaves_no_part_of_a_folder(tmp_path, folder, disk_fills_on_second_file):
    (tmp_path / "a").write_text("old")
    with pytest.raises(CaseError):
        write_folder(tmp_path / folder, {"a": "new", "b": "new"})
    assert contents(tmp_path) == {"a": "old"}


OLD = {"a": "old", "b": "old", "stale": "old", "mine": "mine"}
NEW = {"a": "new", "b": "new", "c": "new"}


@pytest.fixture
def interruptible():
    """A process that was started in the background ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize("move", range(6))
@pytest.mark.parametrize("trouble", ["Ctrl-C", "locked file"])
def test_a_folder_is_all_old_or_all_new_and_never_mixed(tmp_path, monkeypatch, trouble, move):
    def troubled(source, target):
        seen.append({path.read_text() for path in tmp_path.iterdir() if path.is_file()})
        if len(seen) == move + 1:
            if trouble == "locked file":
                raise PermissionError(13, "In use")
            signal.raise_signal(signal.SIGINT)
        return replace(source, target)

    write_folder(tmp_path, OLD)
    seen, replace = [], Path.replace
    monkeypatch.setattr(Path, "replace", troubled)
    with pytest.raises(KeyboardInterrupt if trouble == "Ctrl-C" else CaseError):
        write_folder(tmp_path, NEW, stale=["stale"])
    assert contents(tmp_path) == (NEW | {"mine": "mine"} if trouble == "Ctrl-C" else OLD)
    assert not any({"old", "new"} <= each for each in seen)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_folder_can_be_replaced_from_any_thread(tmp_path):
    with ThreadPoolExecutor() as pool:
        pool.submit(write_folder, tmp_path, NEW).result()
    assert contents(tmp_path) == NEW


def test_a_folder_with_a_stale_tables_name_stays(tmp_path):
    write_folder(tmp_path / "stale", OLD)
    write_folder(tmp_path, NEW, stale=["stale"])
    assert contents(tmp_path / "stale") == OLD


def test_a_file_and_a_folder_never_replace_each_other(tmp_path):
    write_file(tmp_path / "folder" / "file", "kept")
    with pytest.raises(CaseError, match="It is a folder"):
        write_file(tmp_path / "folder", "lost")
    with pytest.raises(CaseError, match="cannot be written"):
        write_folder(tmp_path / "folder" / "file", {"a": "lost"})
    assert contents(tmp_path / "folder") == {"file": "kept"}
