"""The one guard on where output goes: it replaces only earlier output of its own kind."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from gaslmp.case.reading.vocabulary import is_own_column
from gaslmp.case.writing.geojson import RESULT_MEMBER
from gaslmp.report import existing
from gaslmp.report.existing import Heads
from gaslmp.support.errors import CaseError, Problem
from gaslmp.support.files import check_writable, reported
from gaslmp.tables.column import ResultColumn

FIGURES = (".png", ".svg", ".pdf")

TableTest = Callable[[str, Heads], bool]
"""Given a table's name, and the first rows of all tables beside it: whether gaslmp wrote it."""


@dataclass(frozen=True)
class OutputKind:
    """How to know the files that gaslmp wrote for one kind of answer, in any release."""

    noun: str
    suffixes: tuple[str, ...]
    """The forms that it can take. "" is a folder."""
    tables: Mapping[str, TableTest] = field(default_factory=dict)
    json_keys: frozenset[str] = frozenset()
    page_heading: str = ""
    """How the line above its page's title starts. With "", it replaces any page of gaslmp's."""


def suffix_of(name: str) -> str:
    """In lower case, or "" for a folder, which may be called run-1.5 or 2026.01.31."""
    path = Path(name)
    is_folder = path.is_dir() or name.endswith(("/", os.sep))
    return "" if is_folder or not path.suffix[1:2].isalpha() else path.suffix.lower()


def check_target(path: str | os.PathLike[str], kind: OutputKind) -> str:
    """Returns the suffix. Raises CaseError if it cannot be written there without loss."""
    name, target = os.fspath(path), Path(path)
    if not name:
        raise CaseError(Problem("The path to write to is empty.", "For this folder, give a dot."))
    with reported(target):
        if (suffix := suffix_of(name)) not in kind.suffixes:
            files = ", ".join(filter(None, kind.suffixes))
            remedy = (
                f"Name a {files} file, or a folder for CSV tables." if files else "Name a folder."
            )
            raise CaseError(Problem(f"A {kind.noun} cannot be written as {suffix}.", remedy, name))
        is_folder = not suffix and target.is_dir()
        check_replaceable(
            (target / f"{table}.csv" for table in kind.tables) if is_folder else [target], kind
        )
    check_writable(target, is_folder=not suffix)
    return suffix


def check_replaceable(paths: Iterable[Path], kind: OutputKind) -> None:
    """Raises CaseError unless each of these files is absent, empty, or one of this kind's."""
    files = [path for path in paths if path.is_dir() or (path.is_file() and path.stat().st_size)]
    heads = {
        file.stem: existing.table_head(file)
        for file in files
        if file.suffix in (".csv", ".parquet")
    }
    for file in files:
        if file.is_dir() or not _is_own(file, kind, heads):
            message = f"It holds something that is not a {kind.noun}, which would be destroyed."
            raise CaseError(Problem(message, "Move it, or choose another name.", str(file)))


def _is_own(file: Path, kind: OutputKind, heads: Heads) -> bool:
    match suffix := file.suffix.lower():
        case ".csv" | ".parquet":
            return file.stem in kind.tables and kind.tables[file.stem](file.stem, heads)
        case ".xlsx":
            sheets = existing.sheet_heads(file, [existing.FIRST_SHEET, *kind.tables])
            tables = [name for name in sheets if name != existing.FIRST_SHEET]
            return 0 < len(tables) < len(sheets) and all(
                kind.tables[each](each, sheets) for each in tables
            )
        case ".json":
            return bool(kind.json_keys) and kind.json_keys <= existing.json_keys(file)
        case ".gaslmp":
            return bool(kind.json_keys) and kind.json_keys <= existing.compact_keys(file)
        case ".geojson":
            return RESULT_MEMBER in existing.json_keys(file)
        case ".html":
            heading = existing.page_heading(file)
            return heading is not None and heading.startswith(kind.page_heading)
    return existing.figure_creator(file, suffix) == existing.CREATOR


def has_columns(
    needed: Collection[str], later: Collection[str] = (), has_own: bool = False
) -> TableTest:
    """A table is known by its header, which may also have the columns that are `later`."""

    def test(name: str, heads: Heads) -> bool:
        header = {cell.partition(" [")[0] for row in heads[name][:1] for cell in row}
        # The user's own columns of a case pass through to its result.
        header -= {name for name in header - {*needed} if has_own and is_own_column(name)}
        return {*needed} <= header <= {*needed, *later}

    return test


def as_declared(columns: Collection[ResultColumn], *more: str) -> TableTest:
    """The table has its oldest columns and `more`, and no column that was never declared."""
    # An `id` is declared once for all tables, so it says nothing about a table's age.
    oldest = min(each.since for each in columns if each.name != "id")
    needed = [each.name for each in columns if each.since <= oldest and not each.intraday_only]
    return has_columns([*needed, *more], ["time", *(each.name for each in columns)], has_own=True)


def lists_items(first: str) -> TableTest:
    """A table of items and their values is known by its first item."""

    def test(name: str, heads: Heads) -> bool:
        rows = heads[name]
        return rows[:1] == [["item", "value", "unit"]] and all(r[:1] == [first] for r in rows[1:])

    return test
