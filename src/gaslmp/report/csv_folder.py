"""A result as a folder of CSV tables, with units in their headers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gaslmp.files import write_folder
from gaslmp.formats.csv_text import write_rows
from gaslmp.result import layout
from gaslmp.result.figures import Figures, Table

_MARK = "settlement.csv"
_FILES = tuple(f"{name}.csv" for name in (*layout.TABLES, "summary", "audit"))


def write(figures: Figures, folder: Path) -> None:
    tables = {name: figures.table(name) for name in layout.TABLES}
    sheets = {name: _rows(table) for name, table in tables.items() if len(table)}
    sheets |= {"summary": _summary(figures), "audit": _audit(figures)}
    files = {f"{name}.csv": write_rows(rows) for name, rows in sheets.items()}
    write_folder(folder, files | {_MARK: write_rows(_settlement(figures))}, stale=_FILES)


def holds_other_work(folder: Path) -> bool:
    """A case's tables have the same names as a result's, but no case has a settlement."""
    if not folder.is_dir():
        return folder.exists()
    return not (folder / _MARK).exists() and any((folder / name).exists() for name in _FILES)


def _rows(table: Table) -> Iterator[list[Any]]:
    yield table.headers()
    for row in table.rows():
        yield [None if cell in (math.inf, -math.inf) else cell for cell in row.values()]


def _summary(figures: Figures) -> Iterator[list[Any]]:
    money = figures.measures.name("money")
    yield ["item", "value", "unit"]
    yield ["name", figures.case.name, ""]
    yield ["status", figures.outcome.status, ""]
    yield ["audit_passed", figures.audit.passed, ""]
    for name, unit in (("welfare", money), ("bound", money), ("gap", "")):
        yield [name, figures.total(name), unit]
    for name, dimension in layout.GAS.items():
        yield [name, getattr(figures.gas, name), figures.measures.name(dimension)]
    yield from (["note", note, ""] for note in figures.outcome.notes)
    yield from (["warning", warning, ""] for warning in figures.warnings)


def _settlement(figures: Figures) -> Iterator[list[Any]]:
    yield ["item", "value", "unit"]
    if settlement := figures.settlement:
        for name, dimension in layout.SETTLEMENT.items():
            yield [name, getattr(settlement, name), figures.measures.name(dimension)]
        yield ["revenue_adequate", settlement.revenue_adequate, ""]


def _audit(figures: Figures) -> Iterator[list[Any]]:
    yield ["name", "passed", "residual", "tolerance", "where"]
    for check in figures.audit.checks:
        yield [check.name, check.passed, check.residual, check.tolerance, check.where]
