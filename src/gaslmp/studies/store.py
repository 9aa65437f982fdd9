"""The answers so far, kept safe from any interruption. They are plain data: JSON and numbers."""

from __future__ import annotations

import json
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from gaslmp.studies.job import Answer
from gaslmp.studies.layout import KEPT, NODE_FIGURES
from gaslmp.support.errors import CaseError, Problem

FILE = "progress.sqlite"
RESTART = "To discard it and start afresh, add --restart. To keep it, choose another folder."
# The lock lasts as long as the process, so a killed study leaves none behind.
_OPEN = """
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = NORMAL;
    BEGIN EXCLUSIVE;
    CREATE TABLE IF NOT EXISTS inputs (name TEXT PRIMARY KEY, digest TEXT);
    CREATE TABLE IF NOT EXISTS answers (
        place INTEGER PRIMARY KEY, mishap INTEGER, checksum INTEGER, facts BLOB, nodes BLOB
    );
    COMMIT;
"""


@contextmanager
def open_store(folder: Path, restart: bool) -> Iterator[Store]:
    """Held by one study at a time."""
    path = folder / FILE
    try:
        if restart:
            _discard(path)
        with _connection(path) as database:
            yield Store(database, folder)
    except sqlite3.Error as error:
        raise CaseError(_problem(error, path)) from None


class Store:
    def __init__(self, database: sqlite3.Connection, folder: Path) -> None:
        self._database, self._folder = database, folder

    def resume(self, inputs: Mapping[str, str]) -> set[int]:
        """The places of the scenarios that need no clearing. Refuses another study's answers."""
        done = self._sound_places()
        earlier = dict(self._database.execute("SELECT name, digest FROM inputs"))
        changed = [name for name in inputs if earlier.get(name) != inputs[name]]
        if changed and done:
            message = f"It holds a study that differs from this one in {' and '.join(changed)}."
            raise CaseError(Problem(message, RESTART, str(self._folder)))
        with self._database:
            if changed:
                self._database.execute("DELETE FROM answers")
            self._database.executemany("REPLACE INTO inputs VALUES (?, ?)", inputs.items())
        return done

    def save(self, answers: Mapping[int, Answer]) -> None:
        rows = [(place, *_packed(answer)) for place, answer in answers.items()]
        with self._database:
            self._database.executemany("REPLACE INTO answers VALUES (?, ?, ?, ?, ?)", rows)

    def __iter__(self) -> Iterator[Answer]:
        """In the study's order, one at a time."""
        query = "SELECT facts, nodes FROM answers ORDER BY place"
        for facts, nodes in self._database.execute(query):
            figures = np.frombuffer(nodes, "<f8").reshape(len(NODE_FIGURES), -1)
            head, *kept = facts.decode().split("\n")
            yield Answer(**json.loads(head), nodes=figures, kept=dict(zip(KEPT, kept, strict=True)))

    def _sound_places(self) -> set[int]:
        query = "SELECT place, mishap, checksum, facts, nodes FROM answers"
        return {
            place
            for place, mishap, checksum, facts, nodes in self._database.execute(query)
            if not mishap and checksum == _checksum(facts, nodes)
        }


def _packed(answer: Answer) -> tuple[bool, int, bytes, bytes]:
    """Each kept table has a line of its own, so that reading the rest does not parse it."""
    names = ("summary", "limits", "diagnosis", "times")
    head = json.dumps({name: getattr(answer, name) for name in names})
    facts = "\n".join([head, *(answer.kept.get(table, "{}") for table in KEPT)]).encode()
    nodes = answer.nodes.astype("<f8").tobytes()
    return answer.mishap, _checksum(facts, nodes), facts, nodes


def _checksum(facts: object, nodes: object) -> int:
    """SQLite keeps none, and a damaged price would otherwise pass for an audited one."""
    if isinstance(facts, bytes) and isinstance(nodes, bytes):
        return zlib.crc32(nodes, zlib.crc32(facts))
    return -1


@contextmanager
def _connection(path: Path) -> Iterator[sqlite3.Connection]:
    with closing(sqlite3.connect(path, timeout=0)) as database:
        database.executescript("PRAGMA trusted_schema = OFF; PRAGMA locking_mode = EXCLUSIVE;")
        tables = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        if set(tables) - {("inputs",), ("answers",)}:
            message = "It holds something that is not a study, which would be destroyed."
            raise CaseError(Problem(message, "Move it, or choose another folder.", str(path)))
        database.executescript(_OPEN)
        yield database


def _discard(path: Path) -> None:
    """Unless a study that is still running holds it."""
    try:
        with _connection(path):
            pass
    except sqlite3.Error as error:
        if _is_busy(error):
            raise
    for file in (path, path.with_name(f"{path.name}-wal")):
        file.unlink(missing_ok=True)


def _is_busy(error: sqlite3.Error) -> bool:
    return getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY")


def _problem(error: sqlite3.Error, path: Path) -> Problem:
    if _is_busy(error):
        remedy = "Wait for it, or choose another folder."
        return Problem("Another study is running in it.", remedy, str(path.parent))
    if isinstance(error, sqlite3.OperationalError):
        remedy = "Check the disk and the folder's permissions, then run the study again."
        return Problem(f"It cannot be used: {error}.", remedy, str(path))
    return Problem("It is damaged.", RESTART, str(path))
