"""A result as a folder of CSV tables, with units in their headers."""

from __future__ import annotations

from pathlib import Path

from gaslmp.report.sheets import NAMES, sheets
from gaslmp.result.result_tables import ResultTables
from gaslmp.support.csv_cells import write_rows
from gaslmp.support.files import write_folder

_FILES = tuple(f"{name}.csv" for name in NAMES)


def write(results: ResultTables, folder: Path) -> None:
    files = {f"{name}.csv": write_rows(rows) for name, rows in sheets(results).items()}
    write_folder(folder, files, stale=_FILES)
