"""The files that a comparison can be saved as."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gaslmp.report import csv_folder, sheets
from gaslmp.report.writers import suffix_of
from gaslmp.result import document
from gaslmp.result.comparison import TABLES, Differences
from gaslmp.support.csv_cells import write_rows
from gaslmp.support.errors import CaseError, Problem
from gaslmp.support.files import lacks_mark, reported, write_file, write_folder

Writer = Callable[[Differences, Path], None]

_TOTALS = "changes"
_FILES = tuple(f"{name}.csv" for name in (_TOTALS, *TABLES))


def to_document(found: Differences) -> dict[str, Any]:
    return {
        "status_a": found.a.outcome.status,
        "status_b": found.b.outcome.status,
        **found.totals,
        "units": {**found.b.units, **found.a.units},
        **{name: list(map(document.plain, table.rows())) for name, table in found.tables.items()},
    }


def writer_for(path: str | os.PathLike[str]) -> Writer:
    """Raises CaseError if no comparison should go there."""
    name, target = os.fspath(path), Path(path)
    with reported(target):
        if not name or (suffix := suffix_of(name)) not in _WRITERS:
            remedy = "Name a .html, .xlsx or .json file, or a folder for CSV tables."
            raise CaseError(Problem("A comparison cannot be written there.", remedy, name))
        if _holds_other_work(target, suffix):
            message = "It holds something that is not a comparison, which would be destroyed."
            raise CaseError(Problem(message, "Choose another name.", name))
    return _WRITERS[suffix]


def _holds_other_work(path: Path, suffix: str) -> bool:
    if suffix == ".xlsx":
        from gaslmp.report.workbook import has_other_sheets

        return has_other_sheets(path, {_TOTALS}, TABLES)
    if suffix:
        return lacks_mark(
            path, b'"status_a"' if suffix == ".json" else b"Comparison of two results"
        )
    return csv_folder.has_unmarked_files(path, f"{_TOTALS}.csv", _FILES)


def _sheets(found: Differences) -> dict[str, list[list[Any]]]:
    money = found.a.measures.name("money")
    totals: list[list[Any]] = [["item", "value", "unit"]]
    totals += [["status_a", found.a.outcome.status, ""], ["status_b", found.b.outcome.status, ""]]
    totals += [[name, value, money] for name, value in found.totals.items()]
    tables = {
        name: list(sheets.table_rows(rows)) for name, rows in found.tables.items() if len(rows)
    }
    return {_TOTALS: totals, **tables}


def _write_folder(found: Differences, folder: Path) -> None:
    files = {f"{name}.csv": write_rows(rows) for name, rows in _sheets(found).items()}
    write_folder(folder, files, stale=_FILES)


def _write_json(found: Differences, path: Path) -> None:
    write_file(path, document.to_json(to_document(found)) + "\n")


def _write_page(found: Differences, path: Path) -> None:
    from gaslmp.report.comparison import page

    page.write(found, path)


def _write_workbook(found: Differences, path: Path) -> None:
    from gaslmp.report import workbook
    from gaslmp.report.comparison import summary

    opening = summary.opening(found) | dict.fromkeys(("remarks", "failures", "conflicts"), ())
    workbook.write_sheets(path, opening, _sheets(found))


_WRITERS: dict[str, Writer] = {
    "": _write_folder,
    ".json": _write_json,
    ".html": _write_page,
    ".xlsx": _write_workbook,
}
