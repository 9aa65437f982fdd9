"""Numbers as spreadsheets in any country write them. What could mean two things is an error."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

from gaslmp.support.errors import Unreadable, quoted

_EXPONENT = r"(?:[eE][+-]?\d+)?"
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN = re.compile(rf"[+-]?(?:\d++\.?\d*+|\.\d+){_EXPONENT}")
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


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that these cells show beyond doubt."""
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
