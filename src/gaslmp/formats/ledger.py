"""The account of what is read: each file and each filled cell is used, or named in a warning, or
declared to have no bearing on a market.

A parser opens an entry for each record, and a reader's look-ups strike its cells off. So a cell
that no reader knows of, or whose name is misspelt, is still open at the end and gets a warning.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from gaslmp.case.reading.cells import is_note
from gaslmp.formats.source import Source
from gaslmp.support.errors import Problem, closest, quoted
from gaslmp.support.text import counted, listed

_ANY_KIND = "*"
_MOST_NAMED = _MOST_SUGGESTIONS = 30
_MAY_HOLD_DATA = (
    *(".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".json", ".geojson", ".parquet"),
    *(".zip", ".xml", ".m", ".net", ".cs", ".cdf", ".scn"),
)
_PAPERS = ("license", "licence", "copying", "notice", "requirements", "changelog")


@dataclass(slots=True)
class Entry:
    """The cells of one record that have not been looked up."""

    kind: str
    file: str
    line: int
    filled: frozenset[str]
    unread: set[str]
    asked: set[str]
    """All that has been looked up in records of its kind, filled or not."""
    spelling: Mapping[str, str] = field(default_factory=dict)
    """The names that the file writes otherwise."""

    def use(self, name: str) -> None:
        self.asked.add(name)
        self.unread.discard(name)


class Ledger:
    def __init__(self, no_bearing: Mapping[str, str]) -> None:
        """By kind of record: the cells that may go unused, parted by spaces. `*` is any text."""
        self._no_bearing = {kind: names.split() for kind, names in no_bearing.items()}
        self._entries: list[Entry] = []
        self._asked: dict[str, set[str]] = defaultdict(set)

    def open(self, kind: str, filled: Iterable[str], file: str, line: int = 0) -> Entry:
        names = frozenset(filled)
        self._entries.append(Entry(kind, file, line, names, set(names), self._asked[kind]))
        return self._entries[-1]

    def left_out(self) -> Iterator[Problem]:
        """Warnings of the names that are still open: one for each likely slip, one for the rest."""
        found: dict[tuple[str, str], list[Entry]] = defaultdict(list)
        for entry in self._entries:
            for name in sorted(entry.unread):
                found[entry.kind, name].append(entry)
        alike: dict[tuple[str, str | None], dict[str, list[Entry]]] = defaultdict(dict)
        for count, (kind, name) in enumerate(k for k in found if not self._has_no_bearing(*k)):
            first = found[kind, name][0]
            absent = {*first.asked, *self._no_bearing.get(kind, ())} - first.filled
            # A name such as ne_pipe is no slip for pipe.
            likely = sorted(each for each in absent if not name.endswith(f"_{each}"))
            meant = closest(name, likely) if count < _MOST_SUGGESTIONS else None
            alike[kind, meant][quoted(first.spelling.get(name, name))] = found[kind, name]
        for (kind, meant), names in alike.items():
            first, *others = {id(each): each for some in names.values() for each in some}.values()
            more = f", here and in {counted(len(others), 'other place')}" * bool(others)
            message = f"Left out: {listed(names, most=_MOST_NAMED)} of {kind}{more}."
            remedy = f"Did you mean {quoted(meant)}?" if meant else ""
            yield Problem(message, remedy, first.file, first.line or None)

    def _has_no_bearing(self, kind: str, name: str) -> bool:
        declared = (*self._no_bearing.get(kind, ()), *self._no_bearing.get(_ANY_KIND, ()))
        return any(fnmatchcase(name, pattern) for pattern in declared)


def unread_files(source: Source) -> list[str]:
    """A warning of the files that may hold data, and that no reader opened or set aside."""
    names = [
        file.name
        for file in source.files
        if not file.is_accounted_for
        and file.suffix in _MAY_HOLD_DATA
        and not (is_note(file.stem) or file.stem.lower() in _PAPERS)
    ]
    if not names:
        return []
    remedy = "Give one with --with, or start its name with _ if it is no part of the case."
    problem = Problem(f"Not read with the case: {listed(names)}.", remedy, str(source.path))
    return [problem.without_folders()]
