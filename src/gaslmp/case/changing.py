"""Changing cells of a case for the whole horizon, as a scenario or `with_values` does."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from math import inf

import numpy as np

from gaslmp.case.schema import TABLES
from gaslmp.support.errors import CaseError
from gaslmp.tables.change import Change, Factor
from gaslmp.tables.column import EVERY_ROW
from gaslmp.tables.input import CaseInput, Cells, InputTable, objects
from gaslmp.tables.merging import edited, expanded, unknown_id
from gaslmp.tables.series import Series


def changed(case_input: CaseInput, changes: Sequence[Change]) -> CaseInput:
    """With each named cell set for the whole horizon. Raises CaseError for unknown ids."""
    groups: dict[tuple[bool, str, str], list[Change]] = {}
    for change in _most_specific(case_input, changes):
        groups.setdefault((change.id != EVERY_ROW, change.table, change.column), []).append(change)
    problems = []
    for (_, name, column), group in sorted(groups.items(), key=lambda item: item[0][0]):
        table = expanded(TABLES[name], case_input[name])
        unknown = [c for c in group if c.id != EVERY_ROW and c.id not in table.keys.index]
        problems += [unknown_id(change, table.keys) for change in unknown]
        if unknown:
            continue
        factors = {each.id: each.value.size for each in group if isinstance(each.value, Factor)}
        series = _scaled_series(case_input.series, name, column, factors)
        table = _scaled(table, column, factors)
        if group := [each for each in group if not isinstance(each.value, Factor)]:
            table, series = _set(name, table, column, group), _pinned(series, group)
        case_input = replace(case_input.with_table(name, table), series=series)
    if problems:
        raise CaseError(problems)
    return case_input


def stated_cell(
    case_input: CaseInput, table: str, id: str, column: str
) -> tuple[Callable[[datetime | None], Change], list[datetime]]:
    """A function that gives what a case states for a cell at a time, and when that changes."""
    rows = expanded(TABLES[table], case_input[table])
    row, cells = rows.keys.index[id], rows.columns.get(column)
    own = Change(None, table, id, column, None, "", rows.keys.origins[row])
    if cells is not None and cells.filled[row]:
        own = Change(*own[:4], float(cells.values[row]), cells.units[row], cells.origins[row])
    named = (table, id, column), (table, EVERY_ROW, column)
    series = list(case_input.series.where(lambda each: each[:3] in named))
    series.sort(key=lambda each: (each.key, each.id == id))
    times, values = [each.key for each in series], [own, *series]

    def at(time: datetime | None) -> Change:
        return values[bisect_right(times, time) if time else 0]._replace(key=time, id=id)

    return at, times


def _most_specific(case_input: CaseInput, changes: Sequence[Change]) -> list[Change]:
    """One change for each cell. A row's own id wins over `bids` or `offers`, and those over `*`."""
    # `*` is applied first. Where a factor must then scale the case's own value, it is spelt out.
    scaled = {
        (change.table, change.column)
        for change in changes
        if isinstance(change.value, Factor) and change.id != EVERY_ROW
    }
    ranked: list[tuple[int, Change]] = []
    for change in changes:
        if change.id == EVERY_ROW and (change.table, change.column) in scaled:
            rank, ids = 0, list(expanded(TABLES[change.table], case_input[change.table]).keys.ids)
        elif (side := _orders_of_side(case_input, change)) is not None:
            rank, ids = 1, side
        else:
            rank, ids = 2, [change.id]
        ranked += [(rank, change._replace(id=id)) for id in ids]
    ranked.sort(key=lambda pair: pair[0])
    return list({(each.table, each.id, each.column): each for _, each in ranked}.values())


def _orders_of_side(case_input: CaseInput, change: Change) -> list[str] | None:
    """The ids that `bids` or `offers` stands for. None for any other id, or if an order has it."""
    if change.table != "orders" or change.id not in ("bids", "offers"):
        return None
    orders = expanded(TABLES["orders"], case_input["orders"])
    if change.id in orders.keys.index or "side" not in orders.columns:
        return None
    return list(orders.keys.ids[orders.columns["side"].values == change.id[:-1]])


def _scaled(table: InputTable, column: str, factors: Mapping[str, float]) -> InputTable:
    """An empty cell stays empty, and an infinite one infinite."""
    if not factors or column not in table.columns:
        return table
    cells = table.columns[column]
    sizes = np.array([factors.get(id, factors.get(EVERY_ROW, 1.0)) for id in table.keys.ids])
    values = cells.values * np.where(np.isinf(cells.values), 1.0, sizes)
    return InputTable(table.keys, {**table.columns, column: replace(cells, values=values)})


def _scaled_series(series: Series, table: str, column: str, factors: Mapping[str, float]) -> Series:
    if not (factors and _sets(series, table, column)):
        return series
    rows, named = [], {row[:4] for row in series}
    for row in series:
        if (row.table, row.column) != (table, column) or row.value in (None, inf, -inf):
            rows.append(row)
            continue
        rows.append(row._replace(value=row.value * factors.get(row.id, factors.get(EVERY_ROW, 1))))
        for id, size in factors.items() if row.id == EVERY_ROW else ():
            if (row.key, table, id, column) not in named:
                rows.append(row._replace(id=id, value=row.value * size))
    return Series.of(rows)


def _sets(series: Series, table: str, column: str) -> bool:
    return any((each.table, each.column) == (table, column) for each in series.targets)


def _set(name: str, table: InputTable, column: str, group: list[Change]) -> InputTable:
    _, _, ids, _, values, units, origins, _ = zip(*group, strict=True)
    numeric = TABLES[name][column].kind == "number"
    cells = Cells.of(values, objects(units), objects(origins), numeric)
    if ids[0] == EVERY_ROW:
        rows, cells = np.arange(len(table)), cells.take(np.zeros(len(table), dtype=np.intp))
    else:
        rows = np.array([table.keys.index[id] for id in ids], dtype=np.intp)
    return edited(TABLES[name], table, {column: (rows, cells)})


def _pinned(series: Series, group: list[Change]) -> Series:
    """The series with these cells held at their new values. Its times stay, and so its horizon."""
    target, new = (group[0].table, group[0].column), {change.id: change for change in group}
    if not _sets(series, *target):
        return series
    rows: list[Change] = []
    for row in series:
        if (row.table, row.column) != target:
            rows.append(row)
        elif change := new.get(row.id) or new.get(EVERY_ROW):
            rows.append(change._replace(key=row.key, id=row.id, names=row.names))
        else:
            rows.append(row)
            if row.id == EVERY_ROW:
                rows += [change._replace(key=row.key, names=row.names) for change in group]
    return Series.of(rows).without_repeats()
