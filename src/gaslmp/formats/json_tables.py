"""A case as one JSON file: each table a list of rows."""

from __future__ import annotations

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from gaslmp.case import Case
from gaslmp.case.reading import frames
from gaslmp.formats import limits
from gaslmp.formats.source import Source
from gaslmp.support.errors import CaseError, Problem, Unreadable, quoted

_ALL_BUT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def recognises(source: Source) -> bool:
    return source.is_file and source.files[0].suffix == ".json"


def read(source: Source, base: Case | None) -> Case:
    file = source.files[0]
    text, warnings = file.read_text()
    return case_in(parse_json(text, file.label), file.label, warnings)


def case_in(tables: Any, label: str, warnings: tuple[str, ...] = ()) -> Case:
    if isinstance(tables, dict) and "status" in tables and "case" in tables:
        tables = tables["case"]  # A saved result holds its case.
    sheets = frames.to_sheets(tables, label)
    for sheet in sheets:
        limits.enforce(len(sheet.rows), limits.MAX_ROWS, "rows", sheet.file)
    return Case.from_sheets(sheets, warnings)


def parse_json(text: str, file: str) -> Any:
    """Within the limit on nesting, and with no key given twice."""
    limits.enforce(_depth(text), limits.MAX_NESTING, "levels of nesting", file)
    try:
        return json.loads(text, object_pairs_hook=_distinct)
    except Unreadable as error:
        raise CaseError(error.at(file)) from None
    except json.JSONDecodeError as error:
        message = f"It is not valid JSON at line {error.lineno}, character {error.colno}."
        raise CaseError(Problem(message, f"{error.msg}.", file)) from None
    except ValueError:
        raise CaseError(Problem("A number has too many digits.", "Correct it.", file)) from None


def _depth(text: str) -> int:
    outside_strings = "".join(re.sub(r"\\.", "", text).split('"')[::2])
    brackets = outside_strings.encode(errors="ignore").translate(None, _ALL_BUT_BRACKETS)
    opens = np.isin(np.frombuffer(brackets, dtype=np.uint8), list(b"[{"))
    return int(np.cumsum(opens.astype(np.int8) * 2 - 1, dtype=np.int32).max(initial=0))


def _distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise Unreadable(f"The key {quoted(repeated)} is given twice.", "Keep one.")
    return mapping
