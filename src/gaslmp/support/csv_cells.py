"""Rows as CSV text, with text that a spreadsheet would run as a formula kept as text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

# Apostrophes that the user typed before such a sign are guarded too, so that they come back.
_FORMULA = re.compile(r"'*\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"-(\d+\.?\d*(e[+-]?\d+)?|inf)")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')


def write_rows(rows: Iterable[Sequence[Any]]) -> bytes:
    """Text that is not ASCII gets a byte-order mark, without which Excel garbles it."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(cell_text, row) for row in rows)
    text = stream.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def unguarded(cell: str) -> str:
    if cell.startswith("'") and _FORMULA.match(cell):
        return cell[1:]
    kept_as_text = _TEXT_FORMULA.fullmatch(cell)
    return kept_as_text[1] if kept_as_text else cell


def cell_text(cell: Any) -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return "" if cell != cell else repr(float(cell)).removesuffix(".0")
    if isinstance(cell, datetime):
        return cell.isoformat(sep=" ")
    text = str(cell)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
