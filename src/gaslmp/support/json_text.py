"""JSON with one row a line, so that a file can be read, edited and compared.

A large table is held by column, and turned into text some rows at a time.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

_ROWS_AT_ONCE = 20_000

Encode = Callable[[Any], str]


@dataclass(frozen=True)
class ByColumn:
    """A list of rows, held by column. A number that is not finite is null, and so is ""."""

    columns: Mapping[str, NDArray[Any]]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))


def cells(values: NDArray[Any]) -> list[Any]:
    """An array as a list that JSON can hold."""
    null = values == "" if values.dtype == object else ~np.isfinite(values)
    found = values.astype(object)
    found[null] = None
    return list(found.tolist())


def in_lists(value: Any) -> Any:
    """The value with each array as a list, and each table as a list of rows."""
    if isinstance(value, ByColumn):
        rows = zip(*map(cells, value.columns.values()), strict=True)
        return [dict(zip(value.columns, row, strict=True)) for row in rows]
    if isinstance(value, dict):
        return {key: in_lists(item) for key, item in value.items()}
    return cells(value) if isinstance(value, np.ndarray) else value


def to_json(value: Any, in_ascii: bool = True) -> str:
    """Strict JSON, which ends with a new line."""
    return "".join(json_pieces(value, in_ascii))


def json_pieces(value: Any, in_ascii: bool = True) -> Iterator[str]:
    """The text of `to_json`, in pieces of a few megabytes at most."""
    yield from _laid_out(value, json.JSONEncoder(allow_nan=False, ensure_ascii=in_ascii).encode)
    yield "\n"


def checksum(document: Mapping[str, Any]) -> str:
    """Of the content, whatever its spacing, order of keys, or spelling of whole numbers.

    It shows an edit to what no audit can work out again, such as a bound or a price range.
    """
    digest = hashlib.sha256(b"{")
    for number, key in enumerate(sorted(document.keys() - {"checksum"})):
        digest.update(f"{', ' * bool(number)}{json.dumps(key)}: ".encode())
        if isinstance(table := document[key], ByColumn):
            in_order = ByColumn(dict(sorted(table.columns.items())))
            pieces: Iterable[str] = _joined("[", _rows(in_order, _uniform, ", "), ", ", "]")
        else:
            pieces = [_uniform(in_lists(table))]
        for piece in pieces:
            digest.update(piece.encode())
    digest.update(b"}")
    return digest.hexdigest()


def _uniform(value: Any) -> str:
    return json.dumps(json.loads(json.dumps(value), parse_int=float), sort_keys=True)


def _laid_out(value: Any, encode: Encode, indent: str = "") -> Iterator[str]:
    inner, lists = f"\n{indent}  ", list | ByColumn | np.ndarray
    value = cells(value) if isinstance(value, np.ndarray) else value
    if isinstance(value, dict) and any(isinstance(item, lists) for item in value.values()):
        for number, (key, item) in enumerate(value.items()):
            yield f"{',' if number else '{'}{inner}{encode(key)}: "
            yield from _laid_out(item, encode, f"{indent}  ")
        yield f"\n{indent}}}"
    elif isinstance(value, ByColumn) and len(value):
        rows = _rows(value, encode, f",{inner}")
        yield from _joined(f"[{inner}", rows, f",{inner}", f"\n{indent}]")
    elif isinstance(value, list) and value and isinstance(value[0], dict | str):
        yield from _joined(f"[{inner}", map(encode, value), f",{inner}", f"\n{indent}]")
    else:
        yield encode(in_lists(value))


def _joined(opening: str, pieces: Iterable[str], separator: str, closing: str) -> Iterator[str]:
    yield opening
    for number, piece in enumerate(pieces):
        yield separator + piece if number else piece
    yield closing


def _rows(table: ByColumn, encode: Encode, separator: str) -> Iterator[str]:
    """Each piece is many rows. Ids and names recur, so each is encoded once."""
    keys = (encode(key).replace("%", "%%") for key in table.columns)
    row, text = "{" + ", ".join(f"{key}: %s" for key in keys) + "}", lru_cache(None, True)(encode)

    def encoded(values: NDArray[Any]) -> Iterable[str]:
        if values.dtype in (object, bool):
            return map(text, cells(values))
        found = list(map(repr, values.tolist()))
        for null in np.flatnonzero(~np.isfinite(values)).tolist():
            found[null] = "null"
        return found

    for start in range(0, len(table), _ROWS_AT_ONCE):
        columns = (encoded(each[start : start + _ROWS_AT_ONCE]) for each in table.columns.values())
        yield separator.join(map(row.__mod__, zip(*columns, strict=True)))
