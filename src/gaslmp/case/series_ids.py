"""Ids in a series whose letter case is not that of their table, as in a header in capitals."""

from __future__ import annotations

from dataclasses import replace

from gaslmp.case.schema import WITH_IDS
from gaslmp.tables.input import CaseInput


def with_ids_as_in_tables(stated: CaseInput) -> CaseInput:
    """An id that could be either of two is left, to be refused. A case with none is returned."""
    meant = {}
    for table, id in {
        (row.table, row.id) for row in stated.series.targets if row.table in WITH_IDS
    }:
        keys = stated[table].keys
        alike = None if id in keys.index else keys.lookalike(id)
        if alike and alike.casefold() == id.casefold():
            meant[table, id] = alike
    if not meant:
        return stated
    exact = stated.series.where(lambda each: each[:2] not in meant)
    mended = stated.series.where(lambda each: each[:2] in meant)
    mended = mended.retargeted(lambda each: each._replace(id=meant[each.table, each.id]))
    return replace(stated, series=exact.under(mended.without_repeats()))
