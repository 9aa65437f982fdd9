"""Bad input, told so that the user can find it and mend it."""

from __future__ import annotations

import difflib
import re
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import PurePath

_QUOTED = re.compile(r"'[^']*'")
_MOST_REPEATED, _MOST_ROWS_NAMED = 3, 12


@dataclass(frozen=True)
class Problem:
    """What is wrong, how to mend it, and where it is, as far as that is known.

    Attributes:
        message: What is wrong, as a sentence.
        remedy: What to do about it, or "".
        file: The file or the sheet, or "".
        row: Counted from 1, header included, as an editor or a spreadsheet shows it; or None.
        column: The column's name, or "".
    """

    message: str
    remedy: str = ""
    file: str = ""
    row: int | None = None
    column: str = ""

    @property
    def place(self) -> str:
        """The file, the row and the column, as one phrase."""
        row = f"row {self.row}" if self.row else ""
        column = f"column {self.column}" if self.column else ""
        return ", ".join(part for part in (self.file, row, column) if part)

    def __str__(self) -> str:
        text = f"{self.message} {self.remedy}".strip()
        return f"{self.place}: {text}" if self.place else text

    def without_folders(self) -> str:
        """For text that is kept in results, which users send on: a path would go with them."""
        return str(replace(self, file=PurePath(self.file).name))


def told_once(problems: Iterable[Problem]) -> list[Problem]:
    """With one in place of many that differ only in their row, and in the cell that they quote."""
    kinds: dict[tuple[str, ...], list[Problem]] = {}
    for problem in problems:
        kind = problem.file, problem.column, _QUOTED.sub("", problem.message), problem.remedy
        kinds.setdefault(kind if problem.row else (str(problem),), []).append(problem)
    told = []
    for first, *others in kinds.values():
        if len(others) < _MOST_REPEATED or not first.row:
            told += [first, *others]
            continue
        rows = sorted({problem.row or 0 for problem in others})
        where = f"rows {', '.join(map(str, rows))}"
        if len(rows) > _MOST_ROWS_NAMED:
            where = f"{len(rows):,} more rows, up to row {rows[-1]}"
        told.append(replace(first, message=f"{first.message} The same goes for {where}."))
    return told


class CaseError(ValueError):
    """A case cannot be read, written or cleared as it stands.

    Attributes:
        problems: Every reason, each a `Problem` with its place and its remedy.
    """

    def __init__(self, problems: Problem | Iterable[Problem]) -> None:
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, told_once(self.problems)))


class OutOfMemory(CaseError, MemoryError):
    """The case may be sound, but this machine cannot hold it."""


OUT_OF_MEMORY = Problem(
    "Memory ran out.",
    "Make the market smaller, with a longer step, a shorter horizon or a longer segment_length. "
    "Or free some memory, as by giving a study fewer workers.",
)


@contextmanager
def memory_explained() -> Iterator[None]:
    """Gives a MemoryError a message and a remedy. It also serves as a decorator."""
    try:
        yield
    except MemoryError as error:
        # The frames of its traceback hold the arrays that filled the memory.
        traceback.clear_frames(error.__traceback__)
        raise OutOfMemory(OUT_OF_MEMORY) from None


def unforeseen(error: Exception) -> Problem:
    """One short message for a fault of gaslmp's own."""
    first_line = str(error).strip().partition("\n")[0][:200].rstrip(".")
    detail = f"{type(error).__name__}: {first_line}".removesuffix(": ")
    return Problem(
        f"An unforeseen error stopped gaslmp ({detail}).",
        "Please report it, with your input and what the command prints with --log.",
    )


class Unreadable(ValueError):
    """A value that makes no sense, raised by code that does not know where it stands."""

    def __init__(self, message: str, remedy: str) -> None:
        super().__init__(message, remedy)
        self.message, self.remedy = message, remedy

    def at(self, file: str = "", row: int | None = None, column: str = "") -> Problem:
        return Problem(self.message, self.remedy, file, row, column)


def quoted(value: object) -> str:
    """A user's value for a message, cut short if it is long."""
    text = "".join(letter if letter.isprintable() else "?" for letter in str(value)[:61])
    return f"'{text[:57]}...'" if len(text) > 60 else f"'{text}'"


def closest(word: str, known: Iterable[str]) -> str | None:
    """The known word that `word` is most likely a slip for, if any."""
    folded = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word.casefold()[:100], folded, n=1, cutoff=0.7)
    return folded[matches[0]] if matches else None


def suggest(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """A remedy for an unknown word: its likely spelling, else `otherwise`, else the choices."""
    names = list(known)
    if match := closest(word, names):
        return f"Did you mean '{match}'?"
    return otherwise or f"Use one of: {', '.join(names)}."
