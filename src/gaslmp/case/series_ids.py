"""Ids in a series whose letter case is not that of their table, as in a header in capitals."""

from __future__ import annotations

from dataclasses import replace

from gaslmp.case.overlay import merged_changes
from gaslmp.case.schema import WITH_IDS
from gaslmp.tables.input import CaseInput


def with_ids_as_in_tables(stated: CaseInput) -> CaseInput:
    """An id that could be either of two is left, to be refused. A case with none is returned."""
    meant = {}
    for table, id in {(row.table, row.id) for row in stated.series if row.table in WITH_IDS}:
        keys = stated[table].keys
        alike = None if id in keys.index else keys.lookalike(id)
        if alike and alike.casefold() == id.casefold():
            meant[table, id] = alike
    if not meant:
        return stated
    exact = tuple(row for row in stated.series if (row.table, row.id) not in meant)
    mended = [
        row._replace(id=meant[row.table, row.id])
        for row in stated.series
        if (row.table, row.id) in meant
    ]
    return replace(stated, series=merged_changes(exact, mended))
