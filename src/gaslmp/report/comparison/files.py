"""The files that a comparison can be saved as."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gaslmp.report import sheets
from gaslmp.report.targets import OutputKind, as_declared, check_target, lists_items
from gaslmp.result import document
from gaslmp.result.comparison import TABLES, Differences
from gaslmp.support.csv_cells import write_rows
from gaslmp.support.files import write_file, write_folder
from gaslmp.support.json_text import to_json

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
    return _WRITERS[check_target(path, _COMPARISON)]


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
    write_file(path, to_json(to_document(found)))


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
_COMPARISON = OutputKind(
    "comparison",
    tuple(_WRITERS),
    {_TOTALS: lists_items("status_a"), **{name: as_declared(TABLES[name]) for name in TABLES}},
    frozenset({"status_a", "status_b", "welfare_change", "units", "nodes", "participants"}),
    "Comparison of two results",
)
