"""What a path holds: a file, a folder or a zip, each seen as a list of files of bounded size."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath

from gaslmp.formats import limits
from gaslmp.formats.text import decode
from gaslmp.support.errors import CaseError, Problem, suggest

_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError, OSError)


@dataclass
class File:
    name: str
    """Its path within the source, with forward slashes."""
    label: str
    """What messages call it."""
    load: Callable[[], bytes] = field(repr=False)
    is_accounted_for: bool = False
    """Whether it was read, or a reader has set it aside."""

    @property
    def suffix(self) -> str:
        """In lower case, with its dot."""
        return PurePosixPath(self.name).suffix.lower()

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem

    def read_bytes(self) -> bytes:
        self.is_accounted_for = True
        return self.load()

    def read_text(self) -> tuple[str, tuple[str, ...]]:
        """Its text, and any warning about its encoding."""
        return decode(self.read_bytes(), self.label)


@dataclass(frozen=True)
class Source:
    path: Path
    files: tuple[File, ...]
    """The file itself, a folder's own files, or all of a zip's; sorted, without system litter."""
    is_file: bool
    """True for one plain file, and False for a folder or a zip."""

    def set_aside(self, *patterns: str) -> None:
        """Account for files that a reader speaks of itself, or that have no bearing."""
        for file in self.files:
            path = PurePosixPath(file.name.lower())
            file.is_accounted_for |= any(map(path.match, patterns))

    def with_suffix(self, *suffixes: str) -> list[File]:
        return [file for file in self.files if file.suffix in suffixes]


def open_source(path: Path) -> Source:
    try:
        if path.is_dir():
            return Source(path, _folder_files(path), is_file=False)
        if not path.is_file():
            raise CaseError(_missing(path))
    except (OSError, ValueError) as error:
        if isinstance(error, CaseError):
            raise
        raise CaseError(_unreadable(path, error)) from None
    if path.suffix.lower() == ".zip":
        return Source(path, zip_files(_read(path), str(path)), is_file=False)
    return Source(path, (_file(path),), is_file=True)


def zip_files(data: bytes, label: str) -> tuple[File, ...]:
    """The members of a zip. They are read in memory when asked for, and never extracted."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _ZIP_ERRORS:
        raise CaseError(_damaged(label)) from None
    members = archive.infolist()
    limits.enforce(len(members), limits.MAX_FILES, "files", label)
    unpacked = sum(member.file_size for member in members)
    limits.enforce(unpacked, limits.MAX_UNPACKED_BYTES, "bytes when unpacked", label)
    files = []
    for member in members:
        name = member.filename.replace("\\", "/")
        if not name.endswith("/") and not any(map(_is_litter, name.split("/"))):
            inner = f"{label}/{name}"
            files.append(File(name, inner, partial(_unpack, archive, member, inner)))
    return tuple(sorted(files, key=lambda file: file.name))


def _unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo, label: str) -> bytes:
    limits.enforce(member.file_size, limits.MAX_FILE_BYTES, "bytes", label)
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        # The other methods unpack without a bound, whatever size the zip declares.
        raise CaseError(Problem("It is packed by an unusual method.", "Unpack the zip.", label))
    try:
        with archive.open(member) as stream:
            return stream.read(member.file_size + 1)
    except _ZIP_ERRORS:
        raise CaseError(_damaged(label)) from None


def _folder_files(folder: Path) -> tuple[File, ...]:
    paths = sorted(folder.iterdir())
    limits.enforce(len(paths), limits.MAX_FILES, "files", str(folder))
    return tuple(_file(path) for path in paths if not path.is_dir() and not _is_litter(path.name))


def _file(path: Path) -> File:
    return File(path.name, str(path), partial(_read, path))


def _read(path: Path) -> bytes:
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise CaseError(Problem("It is not a regular file.", "Remove it.", str(path)))
        limits.enforce(size, limits.MAX_FILE_BYTES, "bytes", str(path))
        return path.read_bytes()
    except OSError as error:
        raise CaseError(_unreadable(path, error)) from None


def _is_litter(name: str) -> bool:
    """What macOS, Windows and office programs leave beside a user's files."""
    hidden = name.startswith((".", "~$")) and name not in (".", "..")
    return hidden or name.lower() in ("__macosx", "thumbs.db", "desktop.ini")


def _missing(path: Path) -> Problem:
    beside = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
    remedy = suggest(path.name, beside, otherwise="Check the path.")
    return Problem("There is no such file or folder.", remedy, str(path))


def _unreadable(path: Path, error: Exception) -> Problem:
    reason = getattr(error, "strerror", None) or error
    return Problem(
        f"It cannot be read: {reason}.", "Check the path and its permissions.", str(path)
    )


def _damaged(label: str) -> Problem:
    message = "It is damaged, protected by a password, or not what its name says."
    return Problem(message, "Save or download it again.", label)
