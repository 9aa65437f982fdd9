"""Saving a case's tables as JSON, as a workbook, or as a folder of CSV files."""

from __future__ import annotations

import json
from pathlib import Path

from gaslmp.case.reading import frames
from gaslmp.case.reading.cells import match_name
from gaslmp.case.reading.sheet import Sheet
from gaslmp.case.schema import TABLE_NAMES
from gaslmp.case.unit_system import UnitSystem
from gaslmp.support.csv_cells import write_rows
from gaslmp.support.errors import CaseError, Problem
from gaslmp.support.files import write_file, write_folder


def write(sheets: list[Sheet], units: UnitSystem, path: Path) -> None:
    suffix = "" if path.is_dir() else path.suffix.lower()
    if suffix in (".csv", ".xls", ".ods", ".zip", ".html", ".net", ".m"):
        remedy = "Name a .json file, an .xlsx file, or a folder for CSV files."
        raise CaseError(Problem(f"A case cannot be written as {suffix}.", remedy, str(path)))
    if suffix == ".json":
        write_file(path, _as_json(sheets))
    elif suffix == ".xlsx":
        from gaslmp.case.writing.workbook import render

        write_file(path, render(sheets, units))
    else:
        _write_csv(sheets, path)


def _as_json(sheets: list[Sheet]) -> str:
    """One row a line, so that the file can be read, edited and compared."""
    tables = []
    for sheet in sheets:
        rows = (f"    {json.dumps(row, ensure_ascii=False)}" for row in frames.to_plain(sheet))
        tables.append(f'  "{sheet.table}": [\n' + ",\n".join(rows) + "\n  ]")
    return "{\n" + ",\n".join(tables) + "\n}\n"


def _write_csv(sheets: list[Sheet], folder: Path) -> None:
    files = {f"{sheet.table}.csv": write_rows([sheet.headers, *sheet.rows]) for sheet in sheets}
    # A table left from another case would be read as part of this one, but may be the user's own.
    present = sorted(folder.iterdir()) if folder.is_dir() else []
    left = [
        path.name
        for path in present
        if path.suffix.lower() in (".csv", ".tsv", ".txt")
        and match_name(path.stem, TABLE_NAMES)
        and not any(path.samefile(folder / name) for name in files if (folder / name).exists())
    ]
    if left:
        message = f"It holds {', '.join(left)}, which would be read as part of this case."
        raise CaseError(Problem(message, "Remove that, or choose a new folder.", str(folder)))
    write_folder(folder, files)
