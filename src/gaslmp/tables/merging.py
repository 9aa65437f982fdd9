"""Laying the rows of one input table over those of another."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from gaslmp.support.errors import Problem, quoted
from gaslmp.tables.change import Change
from gaslmp.tables.column import EVERY_ROW, Columns
from gaslmp.tables.input import Cells, InputTable, Keys, objects
from gaslmp.tables.resolved import Indices

Edits = Mapping[str, tuple[Indices, Cells]]


def expanded(declared: Columns, table: InputTable) -> InputTable:
    """A table with its own `*` row applied to the others, and gone."""
    if EVERY_ROW not in table.keys.index:
        return table
    return merged(declared, InputTable(Keys(objects([]), objects([]))), table, keep_wildcard=False)


def unknown_id(change: Change, keys: Keys) -> Problem:
    message = f"There is no {quoted(change.id)} in {change.table}."
    return Problem(message, keys.remedy(change.id, change.table), *change.origin, "id")


def merged(
    declared: Columns, base: InputTable, over: InputTable, keep_wildcard: bool
) -> InputTable:
    wildcard = over.keys.index.get(EVERY_ROW)
    named = np.flatnonzero(over.keys.ids != EVERY_ROW)
    joining = np.arange(len(over)) if keep_wildcard else named
    table = _extended(base, over.keys, joining)
    if wildcard is not None:
        every_row = np.arange(len(table))
        table = edited(declared, table, _filled(over, np.full(len(table), wildcard), every_row))
    rows = np.array([table.keys.index[id] for id in over.keys.ids[named]], dtype=np.intp)
    return edited(declared, table, _filled(over, named, rows))


def _extended(base: InputTable, keys: Keys, rows: Indices) -> InputTable:
    new = [row for row in rows if keys.ids[row] not in base.keys.index]
    if not new:
        return base
    origins = np.concatenate([base.keys.origins, keys.origins[new]])
    old = np.arange(len(base))
    columns = {name: cells.blank(origins).put(old, cells) for name, cells in base.columns.items()}
    return InputTable(Keys(np.concatenate([base.keys.ids, keys.ids[new]]), origins), columns)


def _filled(over: InputTable, source: Indices, target: Indices) -> Edits:
    edits = {}
    for column, cells in over.columns.items():
        filled = cells.filled[source]
        edits[column] = (target[filled], cells.take(source[filled]))
    return edits


def edited(declared: Columns, table: InputTable, edits: Edits) -> InputTable:
    columns = dict(table.columns)
    for column, (rows, cells) in edits.items():
        rivals = declared[column].replaces if column in declared else ()
        for rival in columns.keys() & rivals:
            emptied = columns[rival].blank(cells.origins[cells.filled])
            columns[rival] = columns[rival].put(rows[cells.filled], emptied)
    for column, (rows, cells) in edits.items():
        old = columns.get(column) or cells.blank(table.keys.origins)
        columns[column] = old.put(rows, cells)
    return InputTable(table.keys, columns)
