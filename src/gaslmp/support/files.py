"""Writes that leave either the old file or the new one, never a part of either."""

from __future__ import annotations

import os
import shutil
import signal
import threading
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from gaslmp.support.errors import CaseError, Problem

_STAGING = ".gaslmp-"


def write_file(path: Path, content: str | bytes | Iterable[str]) -> None:
    """Replace or create one file, and any folder above it. Text is written as UTF-8."""
    with reported(path):
        if _is_stream(path):
            _write(path, content)
            return
        target = path.resolve()
        with _staging(target.parent) as staging:
            file = staging / target.name
            _write(file, content)
            _finish(file, target)
            file.replace(target)


def write_folder(path: Path, files: Mapping[str, str | bytes], stale: Iterable[str] = ()) -> None:
    """Put `files` in a folder, as `new_files` does."""
    with new_files(path, stale) as staging:
        for name, content in files.items():
            _write(staging / name, content)


@contextmanager
def new_files(path: Path, stale: Iterable[str] = ()) -> Iterator[Path]:
    """Yields a place for files, which all move to the folder `path` if the block ends well.

    The files named in `stale` leave the folder at the same time. Every other file there stays.
    """
    with reported(path):
        folder = path.resolve()
        is_new = not folder.exists()
        with _staging(folder.parent if is_new else folder) as staging:
            yield staging
            names = sorted(file.name for file in staging.iterdir())
            for name in names:
                _finish(staging / name, folder / name)
            if is_new:
                staging.rename(folder)
            else:
                _exchange(folder, [*stale, *names], staging, names)


def _exchange(folder: Path, old: list[str], staging: Path, new: list[str]) -> None:
    """Every old file leaves before a new one comes, so that even a power cut cannot mix them.

    JSON files come last, since a manifest marks its folder as complete, and they leave first.
    """
    aside = staging.with_name(f"{staging.name}-old")
    leaving = {name for name in old if (folder / name).is_file() or (folder / name).is_symlink()}
    moves = [(folder / name, aside / name) for name in _json_last(leaving)[::-1]]
    moves += [(staging / name, folder / name) for name in _json_last(new)]
    with _uninterrupted():
        aside.mkdir()
        try:
            for source, target in moves:
                source.replace(target)
        except BaseException:
            # If this fails too, the old files stay in the hidden folder.
            for source, target in reversed(moves):
                if os.path.lexists(target) and not os.path.lexists(source):
                    target.replace(source)
            aside.rmdir()
            raise
        shutil.rmtree(aside, ignore_errors=True)


def _json_last(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: (name.endswith(".json"), name))


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C, or a request to end, takes effect when the block is over."""
    if threading.current_thread() is not threading.main_thread():
        yield  # Only the main thread is interrupted, and only it may set a handler.
        return
    came: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: came.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) is not None  # One that was set outside Python must stay.
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if came:
            signal.raise_signal(came[0])


def check_writable(path: Path, is_folder: bool) -> None:
    """Raises CaseError unless it could be written. The trial leaves nothing behind."""
    with reported(path):
        if _is_stream(path) and not is_folder:
            return
        target = path.resolve()
        there = next(each for each in (target, *target.parents)[not is_folder :] if each.exists())
        with _staging(there) as staging:
            (staging / target.relative_to(there)).mkdir(parents=True, exist_ok=True)


def _is_stream(path: Path) -> bool:
    """A pipe or a device is written to, and not replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


def remove_leftovers(folder: Path) -> None:
    """Remove what a killed writer left. Nothing else may be writing in the folder."""
    for staging in folder.glob(f"{_STAGING}*"):
        shutil.rmtree(staging, ignore_errors=True)


def _finish(file: Path, target: Path) -> None:
    """See that a new file is on the disk, and give it the permissions of the one it replaces."""
    if target.is_dir():
        raise CaseError(Problem("It is a folder.", "Choose another name.", str(target)))
    with file.open("ab") as stream:
        os.fsync(stream.fileno())
    if target.exists():
        shutil.copymode(target, file)


def _write(file: Path, content: str | bytes | Iterable[str]) -> None:
    with file.open("wb") as stream:
        for piece in [content] if isinstance(content, str | bytes) else content:
            stream.write(piece.encode() if isinstance(piece, str) else piece)


@contextmanager
def _staging(parent: Path) -> Iterator[Path]:
    """A hidden folder on the target's own file system, where a rename is atomic."""
    folder = parent / f"{_STAGING}{uuid.uuid4().hex}"
    folder.mkdir(parents=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def reported(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        message = f"It cannot be written: {error.strerror or error}."
        remedy = "Close it if another program has it open, or choose another place."
        raise CaseError(Problem(message, remedy, str(path))) from None
