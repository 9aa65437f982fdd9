"""Reading cases. Each format is one module, named in `READERS`."""

from __future__ import annotations

import os
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Protocol, cast

from gaslmp import examples
from gaslmp.case import Case
from gaslmp.formats.ledger import unread_files
from gaslmp.formats.source import Source, open_source
from gaslmp.support.errors import CaseError, Problem

# The first module that recognises a source reads it. The case's own tables come last, because
# other formats use .csv and .json too.
READERS = (
    "gaslib",
    "matpower",
    "matgas",
    "grail",
    "pandapipes",
    "geojson",
    "gaspowermodels",
    "workbook",
    "compact",
    "json_tables",
    "csv_tables",
)

PathLike = str | os.PathLike[str]


class Reader(Protocol):
    """What a format's module provides."""

    def recognises(self, source: Source) -> bool: ...

    def read(self, source: Source, base: Case | None) -> Case:
        """Usually `Case.from_sheets(sheets, warnings)`. `base` is the case under an overlay."""


def read(path: PathLike, overlays: Iterable[PathLike | Case] | PathLike | Case = ()) -> Case:
    """Read a case from a file, a folder, a zip or `example:NAME`, and lay overlays on it in turn.

    Raises CaseError if any file or cell cannot be parsed. A case that is parsed but
    incomplete, such as a network without orders, is returned: `Case.problems` says what it lacks.
    """
    if isinstance(overlays, str | os.PathLike | Case):
        overlays = [overlays]
    case = read_one(path, None)
    for overlay in overlays:
        case = case.overlay(overlay if isinstance(overlay, Case) else read_one(overlay, case))
    return case.validated()


write = Case.write


def read_one(path: PathLike, base: Case | None) -> Case:
    """One source alone: a case, or an overlay that is meant for `base`."""
    name = os.fspath(path)
    is_example = name.startswith(examples.PREFIX)
    source = open_source(examples.path(name) if is_example else Path(name))
    for module in READERS:
        reader = cast(Reader, import_module(f"{__name__}.{module}"))
        if reader.recognises(source):
            case, unread = reader.read(source, base), unread_files(source)
            return case.overlay(Case.from_sheets([], unread)) if unread else case
    remedy = (
        "Give a folder or zip of CSV tables (nodes.csv, pipes.csv, ...), an .xlsx, .json or "
        ".geojson case, or a GasLib, matgas, GRAIL, pandapipes or MATPOWER network."
    )
    raise CaseError(Problem("It holds no case in a format that gaslmp reads.", remedy, name))
