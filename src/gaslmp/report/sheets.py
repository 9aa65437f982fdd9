"""A result as rows under headers that hold the units: the same in CSV files and in a workbook."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from gaslmp.result import layout
from gaslmp.result.figures import Figures, Table

Rows = Iterator[list[Any]]

NAMES = ("summary", *layout.TABLES, "settlement", "audit")


def sheets(figures: Figures) -> dict[str, Rows]:
    """A table that has no rows is left out."""
    tables = {name: figures.table(name) for name in layout.TABLES}
    return {
        "summary": _summary(figures),
        **{name: table_rows(table) for name, table in tables.items() if len(table)},
        "settlement": _settlement(figures),
        "audit": _audit(figures),
    }


def table_rows(table: Table) -> Rows:
    yield table.headers()
    for row in table.rows():
        yield [None if cell in (math.inf, -math.inf) else cell for cell in row.values()]


def _summary(figures: Figures) -> Rows:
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


def _settlement(figures: Figures) -> Rows:
    yield ["item", "value", "unit"]
    if settlement := figures.settlement:
        for name, dimension in layout.SETTLEMENT.items():
            yield [name, getattr(settlement, name), figures.measures.name(dimension)]
        yield ["revenue_adequate", settlement.revenue_adequate, ""]


def _audit(figures: Figures) -> Rows:
    yield ["name", "passed", "residual", "tolerance", "where"]
    for check in figures.audit.checks:
        yield [check.name, check.passed, check.residual, check.tolerance, check.where]
