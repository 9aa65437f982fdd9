"""Saving a case's tables as JSON, as a workbook, or as a folder of CSV files."""

from __future__ import annotations

from pathlib import Path

from gaslmp.case.reading.cells import is_note
from gaslmp.case.reading.frames import plain_tables
from gaslmp.case.reading.sheet import Sheet
from gaslmp.case.reading.vocabulary import table_named
from gaslmp.case.unit_system import UnitSystem
from gaslmp.case.writing.geojson import feature_collection
from gaslmp.support.csv_cells import write_rows
from gaslmp.support.errors import CaseError, Problem
from gaslmp.support.files import write_file, write_folder
from gaslmp.support.json_text import to_json

# Any other dot may be part of a folder's name.
_OTHER_FILES = (
    *(".csv", ".tsv", ".txt", ".xls", ".xlsm", ".xlsb", ".ods", ".parquet", ".zip", ".xml"),
    *(".html", ".pdf", ".png", ".svg", ".net", ".m", ".shp", ".gpkg", ".kml", ".kmz", ".gml"),
)


def write(sheets: list[Sheet], units: UnitSystem, path: Path) -> None:
    suffix = "" if path.is_dir() else path.suffix.lower()
    if suffix in _OTHER_FILES:
        remedy = "Name a .json, .xlsx or .geojson file, or a folder for CSV files."
        raise CaseError(Problem(f"A case cannot be written as {suffix}.", remedy, str(path)))
    if suffix == ".json":
        write_file(path, to_json(plain_tables(sheets), in_ascii=False))
    elif suffix == ".geojson":
        write_file(path, to_json(feature_collection(plain_tables(sheets)), in_ascii=False))
    elif suffix == ".xlsx":
        from gaslmp.case.writing.workbook import render

        write_file(path, render(sheets, units))
    else:
        _write_csv(sheets, path)


def _write_csv(sheets: list[Sheet], folder: Path) -> None:
    files = {f"{sheet.table}.csv": write_rows([sheet.headers, *sheet.rows]) for sheet in sheets}
    # A table left from another case would be read as part of this one, but may be the user's own.
    present = sorted(folder.iterdir()) if folder.is_dir() else []
    left = [
        path.name
        for path in present
        if path.suffix.lower() in (".csv", ".tsv", ".txt")
        and table_named(path.stem)
        and not is_note(path.stem)
        and not any(path.samefile(folder / name) for name in files if (folder / name).exists())
    ]
    if left:
        message = f"It holds {', '.join(left)}, which would be read as part of this case."
        raise CaseError(Problem(message, "Remove that, or choose a new folder.", str(folder)))
    write_folder(folder, files)
