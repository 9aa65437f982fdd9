"""Laying one statement over another, and changing single cells."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from gaslmp.case.resolved import Indices
from gaslmp.case.schema import EVERY_ROW, TABLES
from gaslmp.case.stated import Cells, Change, Keys, Stated, Statement, objects
from gaslmp.errors import CaseError, Problem, quoted

Edits = Mapping[str, tuple[Indices, Cells]]


def overlay(base: Statement, over: Statement) -> Statement:
    """Rows match by id, filled cells replace, new ids add rows, and `*` means every row."""
    tables, warnings = dict(base.tables), [*base.warnings, *over.warnings]
    for name, table in over.tables.items():
        # Without a network under it, `*` must wait for the rows that it is meant for.
        waits = not base.has_network or EVERY_ROW in base[name].keys.index
        tables[name] = _merged(name, base[name], table, keep_wildcard=waits)
        warnings += _near_misses(name, base[name].keys, table.keys)
    return Statement(
        tables,
        _merged_changes(base.series, over.series),
        _merged_changes(base.scenarios, over.scenarios),
        tuple(warnings),
        base.faults + over.faults,
        base.unread | over.unread,
    )


def expanded(name: str, table: Stated) -> Stated:
    """A table with its own `*` row applied to the others, and gone."""
    if EVERY_ROW not in table.keys.index:
        return table
    return _merged(name, Stated(Keys(objects([]), objects([]))), table, keep_wildcard=False)


def changed(statement: Statement, changes: Sequence[Change]) -> Statement:
    """With each named cell set for the whole horizon. Raises CaseError for unknown ids."""
    groups: dict[tuple[bool, str, str], list[Change]] = {}
    for change in changes:
        groups.setdefault((change.id != EVERY_ROW, change.table, change.column), []).append(change)
    problems = []
    for (_, name, column), group in sorted(groups.items(), key=lambda item: item[0][0]):
        table = expanded(name, statement[name])
        unknown = [c for c in group if c.id != EVERY_ROW and c.id not in table.keys.index]
        problems += [unknown_id(change, table.keys) for change in unknown]
        if not unknown:
            statement = statement.with_table(name, _set(name, table, column, group))
            if statement.series:
                statement = replace(statement, series=_pinned(statement.series, group))
    if problems:
        raise CaseError(problems)
    return statement


def unknown_id(change: Change, keys: Keys) -> Problem:
    message = f"There is no {quoted(change.id)} in {change.table}."
    return Problem(message, keys.remedy(change.id, change.table), *change.origin, "id")


def _set(name: str, table: Stated, column: str, group: list[Change]) -> Stated:
    *_, ids, _, values, units, origins = zip(*group, strict=True)
    numeric = TABLES[name][column].kind == "number"
    cells = Cells.of(values, objects(units), objects(origins), numeric)
    if ids[0] == EVERY_ROW:
        rows, cells = np.arange(len(table)), cells.take(np.zeros(len(table), dtype=np.intp))
    else:
        rows = np.array([table.keys.index[id] for id in ids], dtype=np.intp)
    return _edited(name, table, {column: (rows, cells)})


def _pinned(series: tuple[Change, ...], group: list[Change]) -> tuple[Change, ...]:
    """The series with these cells held at their new values. Its times stay, and so its horizon."""
    target, new = (group[0].table, group[0].column), {change.id: change for change in group}
    rows: list[Change] = []
    for row in series:
        if (row.table, row.column) != target:
            rows.append(row)
        elif change := new.get(row.id) or new.get(EVERY_ROW):
            rows.append(change._replace(key=row.key, id=row.id))
        else:
            rows.append(row)
            if row.id == EVERY_ROW:
                rows += [change._replace(key=row.key) for change in group]
    return _merged_changes((), rows)


def _merged(name: str, base: Stated, over: Stated, keep_wildcard: bool) -> Stated:
    wildcard = over.keys.index.get(EVERY_ROW)
    named = np.flatnonzero(over.keys.ids != EVERY_ROW)
    joining = np.arange(len(over)) if keep_wildcard else named
    table = _extended(base, over.keys, joining)
    if wildcard is not None:
        every_row = np.arange(len(table))
        table = _edited(name, table, _filled(over, np.full(len(table), wildcard), every_row))
    rows = np.array([table.keys.index[id] for id in over.keys.ids[named]], dtype=np.intp)
    return _edited(name, table, _filled(over, named, rows))


def _extended(base: Stated, keys: Keys, rows: Indices) -> Stated:
    new = [row for row in rows if keys.ids[row] not in base.keys.index]
    if not new:
        return base
    origins = np.concatenate([base.keys.origins, keys.origins[new]])
    old = np.arange(len(base))
    columns = {name: cells.blank(origins).put(old, cells) for name, cells in base.columns.items()}
    return Stated(Keys(np.concatenate([base.keys.ids, keys.ids[new]]), origins), columns)


def _filled(over: Stated, source: Indices, target: Indices) -> Edits:
    edits = {}
    for column, cells in over.columns.items():
        filled = cells.filled[source]
        edits[column] = (target[filled], cells.take(source[filled]))
    return edits


def _edited(name: str, table: Stated, edits: Edits) -> Stated:
    columns = dict(table.columns)
    for column, (rows, cells) in edits.items():
        rivals = TABLES[name][column].replaces if column in TABLES[name] else ()
        for rival in columns.keys() & rivals:
            emptied = columns[rival].blank(cells.origins[cells.filled])
            columns[rival] = columns[rival].put(rows[cells.filled], emptied)
    for column, (rows, cells) in edits.items():
        old = columns.get(column) or cells.blank(table.keys.origins)
        columns[column] = old.put(rows, cells)
    return Stated(table.keys, columns)


def _merged_changes(base: Sequence[Change], over: Sequence[Change]) -> tuple[Change, ...]:
    covered = {(row.key, row.table, row.column) for row in over if row.id == EVERY_ROW}
    kept = [row for row in base if (row.key, row.table, row.column) not in covered]
    return tuple({row[:4]: row for row in (*kept, *over)}.values())


def _near_misses(name: str, base: Keys, over: Keys) -> list[str]:
    warnings = []
    for id, origin in zip(over.ids, over.origins, strict=True):
        if id not in base.index and (alike := base.lookalike(id)):
            message = f"{quoted(id)} adds a row to {name}, and does not change '{alike}'."
            remedy = "Match the id exactly to change it."
            warnings.append(Problem(message, remedy, *origin).without_folders())
    return warnings
