"""A `.gaslmp` file: a zip of one JSON document, and of its columns of numbers as `.npy` files.

As a case, it is the one that its result holds.
"""

from __future__ import annotations

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.case import Case
from gaslmp.formats import json_tables
from gaslmp.formats.source import File, Source, zip_files
from gaslmp.support.errors import CaseError, Problem
from gaslmp.support.json_text import ByColumn, cells, checksum
from gaslmp.tables.input import objects

SUFFIX, DOCUMENT = ".gaslmp", "document.json"
_TABLE, _ARRAY = "by_column", "array"
_REMEDY = "Use the file as gaslmp wrote it, or clear the case again."


def recognises(source: Source) -> bool:
    return source.is_file and source.files[0].suffix == SUFFIX


def read(source: Source, base: Case | None) -> Case:
    file = source.files[0]
    return json_tables.case_in(_document(_members(file), file.label), file.label)


def packed(document: Mapping[str, Any]) -> bytes:
    """The document, with a checksum that covers its arrays too."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:

        def add(name: str, content: bytes) -> None:
            # A member without a date, so that the same result is always the same file.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 3)

        def stored(value: Any, path: str) -> Any:
            if isinstance(value, ByColumn):
                return {_TABLE: stored(value.columns, path)} if len(value) else []
            if isinstance(value, Mapping):
                return {key: stored(item, f"{path}/{key}") for key, item in value.items()}
            if not isinstance(value, np.ndarray):
                return value
            if value.dtype == object:
                return cells(value)
            np.save(content := io.BytesIO(), value, allow_pickle=False)
            add(name := f"{path[1:]}.npy", content.getvalue())
            return {_ARRAY: name, "sha256": hashlib.sha256(content.getvalue()).hexdigest()}

        outline = stored(document, "")
        add(DOCUMENT, json.dumps(outline | {"checksum": checksum(outline)}).encode())
    return stream.getvalue()


def unpacked(file: File) -> tuple[Any, bool]:
    """The document with its arrays, and whether it is as it was written."""
    members = _members(file)
    outline, is_whole = _document(members, file.label), [True]

    def loaded(value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        if _ARRAY in value:
            content = _member(members, value[_ARRAY], file.label).read_bytes()
            is_whole.append(hashlib.sha256(content).hexdigest() == value.get("sha256"))
            return _array(content, file.label)
        found = {key: loaded(item) for key, item in value.items()}
        return _table(found[_TABLE], file.label) if _TABLE in found else found

    document = loaded(outline)
    is_sealed = isinstance(outline, dict) and outline.get("checksum") == checksum(outline)
    return document, is_sealed and all(is_whole)


def _members(file: File) -> dict[str, File]:
    return {each.name: each for each in zip_files(file.read_bytes(), file.label)}


def _member(members: Mapping[str, File], name: object, label: str) -> File:
    if not isinstance(name, str) or name not in members:
        raise CaseError(Problem(f"It lacks its part {name!r}.", _REMEDY, label))
    return members[name]


def _document(members: Mapping[str, File], label: str) -> Any:
    content = _member(members, DOCUMENT, label).read_bytes()
    return json_tables.parse_json(content.decode(errors="replace"), label)


def _array(content: bytes, label: str) -> NDArray[Any]:
    try:
        values = np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
        return np.asarray(values).astype(
            np.intp if values.dtype.kind == "i" else float, casting="safe"
        )
    except (ValueError, TypeError, MemoryError):
        raise CaseError(Problem("One of its arrays is damaged.", _REMEDY, label)) from None


def _table(columns: Any, label: str) -> ByColumn:
    """Columns of text are lists."""
    if isinstance(columns, dict) and all(
        isinstance(c, list | np.ndarray) for c in columns.values()
    ):
        found = {key: objects(c) if isinstance(c, list) else c for key, c in columns.items()}
        if len(shapes := {each.shape for each in found.values()}) == 1 == len(shapes.pop()):
            return ByColumn(found)
    raise CaseError(Problem("One of its tables is damaged.", _REMEDY, label))
