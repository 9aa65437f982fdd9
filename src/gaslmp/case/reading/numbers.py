"""Numbers as spreadsheets in any country write them. What could mean two things is an error."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from gaslmp.support.errors import Unreadable, quoted
from gaslmp.tables.resolved import Floats

_EXPONENT = r"(?:[eE][+-]?\d+)?"
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN = re.compile(rf"[+-]?(?:\d++\.?\d*+|\.\d+){_EXPONENT}")
_EITHER_LINE = re.compile(rf"^{_EITHER.pattern}$", re.MULTILINE)
_OTHER_MARKED_LINE = re.compile(rf"^(?!{_EITHER.pattern}$).*[.,].*", re.MULTILINE)
_TWO_MARKS = re.compile(r"[.,]\d*+[.,]")
_PLAIN_LETTERS = dict.fromkeys(map(ord, "0123456789+-eE.,\n"))
_INFINITE = re.compile(r"([+-]?)(?:inf|infinity|∞)", re.IGNORECASE)
_SPACING = "[ '’\u00a0\u202f\u2009]"


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    groups = rf"[1-9]\d{{0,2}}(?:(?:{thousands}|{_SPACING})\d{{3}})+"
    indian = rf"[1-9]\d?(?:{thousands}\d\d)+{thousands}\d{{3}}"
    whole = rf"(?:\d+|{groups}|{indian})"
    return re.compile(rf"[+-]?(?:{whole}(?:{decimal}\d*)?|{decimal}\d+){_EXPONENT}")


_SPELLINGS = {".": _spelling(r"\.", ","), ",": _spelling(",", r"\.")}

DecimalMark = Callable[[str], str | None]
"""Given the one mark in a number such as 1,234: the file's decimal mark, if that is known."""


def point_only(mark: str) -> str | None:
    return "." if mark == "." else None


def parse_number(text: str, decimal_mark: DecimalMark = point_only) -> float:
    if _PLAIN.fullmatch(text) and not _EITHER.fullmatch(text):
        return float(text)
    plain = _with_plain_sign(text)
    if infinite := _INFINITE.fullmatch(plain):
        return float(f"{infinite[1]}inf")
    marks = _possible_marks(plain)
    if either := _EITHER.fullmatch(plain):
        marks = [decimal_mark(either[1]) or _ambiguous(text, either[1])]
    if not marks:
        remedy = "Write a number such as 1234.5, or leave the cell empty for the default."
        raise Unreadable(f"{quoted(text)} is not a number.", remedy)
    digits = re.sub(rf"[^\deE+\-{marks[0]}]", "", plain)
    return float(digits.replace(",", "."))


def plain_numbers(cells: Sequence[object], decimal_mark: DecimalMark) -> Floats | None:
    """What `parse_number` gives for each cell. None unless all are plain, and leave no doubt."""
    if set(map(type, cells)) == {float}:
        return np.array(cells, dtype=float)
    if (lines := _plain_lines(cells)) is None:
        return None
    if (either := _EITHER_LINE.search(lines)) and decimal_mark(either[1]) != either[1]:
        return None
    with suppress(ValueError):
        numbers = np.array(lines.replace(",", ".").split("\n") if "," in lines else cells, float)
        if len(numbers) == len(cells) and np.isfinite(numbers).all():
            return numbers
    return None


def _plain_lines(cells: Sequence[Any]) -> str | None:
    """The cells as lines, if all are text of digits, signs and one kind of decimal mark."""
    with suppress(TypeError):
        lines = "\n".join(cells)
        if not lines.translate(_PLAIN_LETTERS) and not ("," in lines and "." in lines):
            return lines
    return None


def decimal_marks(cells: Sequence[object]) -> set[str]:
    """The decimal marks that these cells show beyond doubt."""
    if (lines := _plain_lines(cells)) is not None and not _TWO_MARKS.search(lines):
        # Such cells can show only one mark, so the first that does is enough.
        shown = (_shown_marks([line[0]]) for line in _OTHER_MARKED_LINE.finditer(lines))
        return next(filter(None, shown), set())
    return _shown_marks(cells)


def _shown_marks(cells: Sequence[object]) -> set[str]:
    texts = {cell.strip() for cell in cells if isinstance(cell, str)}
    found = (_possible_marks(_with_plain_sign(text)) for text in texts)
    return {marks[0] for marks in found if len(marks) == 1}


def _possible_marks(text: str) -> list[str]:
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]


def _with_plain_sign(text: str) -> str:
    # German and Dutch prices put a dash in place of no cents, as in 2,-.
    text = re.sub(r"(?<=\d[.,])-{1,2}$", "00", re.sub("[−–—]", "-", text))
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1].strip()}"
    return f"-{text[:-1]}" if text.endswith("-") else text


def _ambiguous(text: str, mark: str) -> str:
    message = (
        f"{quoted(text)} is ambiguous: its '{mark}' may be a decimal mark or a thousands "
        "separator, and the other numbers do not settle which."
    )
    raise Unreadable(message, f"Write {text.replace(mark, '')} or {text}0.")
