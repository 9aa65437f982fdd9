"""A result as a folder of CSV tables, with units in their headers."""

from __future__ import annotations

from pathlib import Path

from gaslmp.files import write_folder
from gaslmp.formats.csv_text import write_rows
from gaslmp.report.sheets import NAMES, sheets
from gaslmp.result.figures import Figures

_MARK = "settlement.csv"
_FILES = tuple(f"{name}.csv" for name in NAMES)


def write(figures: Figures, folder: Path) -> None:
    files = {f"{name}.csv": write_rows(rows) for name, rows in sheets(figures).items()}
    write_folder(folder, files, stale=_FILES)


def holds_other_work(folder: Path) -> bool:
    """A case's tables have the same names as a result's, but no case has a settlement."""
    if not folder.is_dir():
        return folder.exists()
    return not (folder / _MARK).exists() and any((folder / name).exists() for name in _FILES)
