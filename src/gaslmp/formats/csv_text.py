"""CSV text to rows."""

from __future__ import annotations

import csv
import io
import re
from itertools import islice
from typing import Any

from gaslmp.formats import limits
from gaslmp.formats.grid import MAX_TITLE_ROWS, find_header
from gaslmp.support.csv_cells import unguarded
from gaslmp.support.errors import CaseError, Problem

_DELIMITERS = ",;\t|"


def detect_delimiter(text: str) -> str:
    """The one that Excel's `sep=` line names, or else the one that shows the best header."""
    if declared := re.match(r'"?sep=(.)', text, re.IGNORECASE):
        return declared[1] if declared[1] in _DELIMITERS else ","
    head = text[:100_000].lstrip("\n")

    def score(delimiter: str) -> tuple[int, int]:
        try:
            rows = list(islice(_reader(head, delimiter), MAX_TITLE_ROWS))
        except csv.Error:
            return 0, 0
        index, known = find_header(rows)
        return known, len(rows[index]) if rows else 0

    return max(_DELIMITERS, key=score)


def read_rows(text: str, delimiter: str, file: str) -> tuple[list[list[str]], list[int]]:
    """Each row, and the line on which it starts."""
    limits.enforce(text.count("\n"), limits.MAX_ROWS, "rows", file)
    limits.enforce(text.count(delimiter), limits.MAX_CELLS, "cells", file)
    reader = _reader(text, delimiter)
    rows, lines, start = [], [], 1
    try:
        for row in reader:
            rows.append(row)
            lines.append(start)
            start = reader.line_num + 1
    except csv.Error:
        raise CaseError(_unclosed(file, start)) from None
    if rows and _ends_inside_quotes(text, delimiter, lines[-1]):
        raise CaseError(_unclosed(file, lines[-1]))
    if rows and rows[0] and rows[0][0].lower().startswith("sep="):
        rows, lines = rows[1:], lines[1:]
    if "'" in text or "=" in text:
        rows = [[unguarded(cell) for cell in row] for row in rows]
    return rows, lines


def _reader(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _ends_inside_quotes(text: str, delimiter: str, last_line: int) -> bool:
    """An unclosed quote swallows the rest of the file, and so one more line put after it."""
    last_row = text.split("\n", last_line - 1)[-1]
    try:
        return bool(list(_reader(f"{last_row}\nend", delimiter))[-1] != ["end"])
    except csv.Error:
        return True


def _unclosed(file: str, line: int) -> Problem:
    message = "A quote is not closed, or a cell is far too long."
    return Problem(message, 'Close the quote. Inside quotes, write " as "".', file, line)
