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

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_LAST_ROW = "end"
"""It is put after a file's rows. A quote that is not closed swallows it."""


def detect_delimiter(text: str) -> str:
    """The one that Excel's `sep=` line names, or else the one that shows the best header."""
    if declared := re.match(r'"?sep=(.)', text, re.IGNORECASE):
        return declared[1] if declared[1] in DELIMITERS else ","
    head = text[:100_000].lstrip("\n")

    def score(delimiter: str) -> tuple[int, bool, int]:
        try:
            rows = list(islice(filter(None, _reader(head, delimiter)), MAX_TITLE_ROWS))
        except csv.Error:
            return 0, False, 0
        index, known = find_header(rows)
        # Labels and decimal commas put commas in any file, so another sign on most rows wins.
        parts_most = delimiter != "," and 2 * sum(len(row) > 1 for row in rows) > len(rows)
        return known, parts_most, len(rows[index]) if rows else 0

    return max(DELIMITERS, key=score)


def read_rows(text: str, delimiter: str, file: str) -> tuple[list[list[str]], list[int]]:
    """Each row, and the line on which it starts."""
    limits.enforce(text.count("\n"), limits.MAX_ROWS, "rows", file)
    limits.enforce(text.count(delimiter), limits.MAX_TEXT_CELLS, "cells", file)
    reader = _reader(f"{text}\n{_LAST_ROW}", delimiter)
    rows, lines, start = [], [], 1
    try:
        for row in reader:
            rows.append(row)
            lines.append(start)
            start = reader.line_num + 1
    except csv.Error:
        raise CaseError(_unclosed(file, start)) from None
    if rows.pop() != [_LAST_ROW]:
        raise CaseError(_unclosed(file, lines[-1]))
    lines.pop()
    if rows and rows[0] and rows[0][0].lower().startswith("sep="):
        rows, lines = rows[1:], lines[1:]
    if "'" in text or "=" in text:
        rows = [[unguarded(cell) for cell in row] for row in rows]
    return rows, lines


def _reader(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _unclosed(file: str, line: int) -> Problem:
    message = "A quote is not closed, or a cell is far too long."
    return Problem(message, 'Close the quote. Inside quotes, write " as "".', file, line)
