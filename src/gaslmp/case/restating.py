"""Resolved cases that are made from others: with other cells or rows, or several side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gaslmp.case.schema import TABLES
from gaslmp.tables.resolved import Flags, Indices, Resolved, Table


def with_cells(case: Resolved, table: str, where: Flags | bool = True, **cells: Any) -> Resolved:
    rows = case[table]
    changed = {name: np.where(where, value, rows[name]) for name, value in cells.items()}
    changed = {name: values.astype(rows[name].dtype) for name, values in changed.items()}
    return with_tables(case, **{table: replace(rows, columns={**rows.columns, **changed})})


def with_tables(case: Resolved, **tables: Table) -> Resolved:
    return replace(case, tables={**case.tables, **tables})


def without(case: Resolved, *tables: str) -> Resolved:
    return with_tables(case, **{name: rows_of(case[name], np.zeros(0, int)) for name in tables})


def rows_of(table: Table, kept: Flags | Indices) -> Table:
    columns = {name: values[..., kept] for name, values in table.columns.items()}
    links, ids = {name: rows[kept] for name, rows in table.links.items()}, table.ids[kept]
    return Table(ids, np.arange(len(ids)), columns, links)


def new_rows(
    case: Resolved, table: str, ids: Sequence[str], links: Mapping[str, Indices], **cells: ArrayLike
) -> Table:
    """Rows for one of the case's tables, with the defaults in all other cells."""
    columns: dict[str, NDArray[Any]] = {}
    for name, like in case[table].columns.items():
        value = cells.get(name, TABLES[table][name].default if name in TABLES[table] else 0)
        columns[name] = np.full((*like.shape[:-1], len(ids)), value, like.dtype)
    none = dict.fromkeys(case[table].links, np.full(len(ids), -1))
    return Table(np.array(ids, object), np.arange(len(ids)), columns, {**none, **links})


def joined(tables: Sequence[Table]) -> Table:
    """The rows of each in turn, which are then no longer in order of id."""
    first, ids = tables[0], np.concatenate([each.ids for each in tables])
    columns = {name: np.concatenate([each[name] for each in tables], -1) for name in first.columns}
    links = {name: np.concatenate([each.links[name] for each in tables]) for name in first.links}
    return Table(ids, np.arange(len(ids)), columns, links)


def side_by_side(cases: Mapping[str, Resolved]) -> Resolved:
    """Steady cases with the same ids and settings, as one whose parts nothing joins.

    Each case's ids end in its key. Any other setting is the first case's.
    """
    first = next(iter(cases.values()))
    sizes = {name: len(table) for name, table in first.tables.items()}

    def moved(name: str, table: Table, number: int, ending: str) -> Table:
        links = {
            key: rows + (rows >= 0) * number * sizes[TABLES[name][key].target]
            for key, rows in table.links.items()
        }
        groups = {"group": table["group"] + ending} if name == "decisions" else {}
        return Table(table.ids + ending, table.input_order, {**table.columns, **groups}, links)

    tables = {
        name: joined(
            [moved(name, case[name], k, key) for k, (key, case) in enumerate(cases.items())]
        )
        for name in first.tables
        if sizes[name]
    }
    return with_tables(first, **tables)
