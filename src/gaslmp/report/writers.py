"""The files that a result can be saved as. Each format is one module, named in `WRITERS`."""

from __future__ import annotations

import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from gaslmp.result.result_tables import ResultTables
from gaslmp.support.errors import CaseError, Problem

# By suffix; "" is a folder. Each module has `write(results, path)`, and `holds_other_work(path)`,
# which says whether writing there would destroy something that is not a result.
WRITERS = {
    "": "csv_folder",
    ".json": "json_file",
    ".xlsx": "workbook",
    ".html": "page",
    **dict.fromkeys((".png", ".svg", ".pdf"), "figure"),
}


def suffix_of(name: str) -> str:
    """In lower case, or "" for a folder, which may be called run-1.5 or 2026.01.31."""
    path = Path(name)
    is_folder = path.is_dir() or name.endswith(("/", os.sep))
    return "" if is_folder or not path.suffix[1:2].isalpha() else path.suffix.lower()


def writer_for(path: str | os.PathLike[str]) -> Callable[[ResultTables, Path], None]:
    """Raises CaseError if no result should go there, so ask before a long clearing."""
    name, target = os.fspath(path), Path(path)
    if not name:
        raise CaseError(Problem("The path to write to is empty.", "For this folder, give a dot."))
    try:
        if (suffix := suffix_of(name)) not in WRITERS:
            kinds = ", ".join(filter(None, WRITERS))
            remedy = f"Name a {kinds} file, or a folder for CSV tables."
            raise CaseError(Problem(f"A result cannot be written as {suffix}.", remedy, name))
        module = import_module(f"{__package__}.{WRITERS[suffix]}")
        occupied = module.holds_other_work(target)
    except OSError as error:
        message = f"It cannot be written: {error.strerror or error}."
        raise CaseError(Problem(message, "Choose another place.", name)) from None
    if occupied:
        message = "It holds something that is not a result, which writing one would destroy."
        raise CaseError(Problem(message, "Choose another name.", name))
    write: Callable[[ResultTables, Path], None] = module.write
    return write
