"""A result as a folder of CSV tables, with units in their headers."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from gaslmp.report.sheets import NAMES, sheets
from gaslmp.result.result_tables import ResultTables
from gaslmp.support.csv_cells import write_rows
from gaslmp.support.files import write_folder

_MARK = "settlement.csv"
_FILES = tuple(f"{name}.csv" for name in NAMES)


def write(results: ResultTables, folder: Path) -> None:
    files = {f"{name}.csv": write_rows(rows) for name, rows in sheets(results).items()}
    write_folder(folder, files, stale=_FILES)


def holds_other_work(folder: Path) -> bool:
    """A case's tables have the same names as a result's, but no case has a settlement."""
    return has_unmarked_files(folder, _MARK, _FILES)


def has_unmarked_files(folder: Path, mark: str, names: Iterable[str]) -> bool:
    """Whether it is a file, or holds one of `names` but not the file that marks them as ours."""
    if not folder.is_dir():
        return folder.exists()
    return not (folder / mark).exists() and any((folder / name).exists() for name in names)
