"""Laying one case's input over another's."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import PurePath

from gaslmp.case.schema import TABLES, VARIANTS
from gaslmp.support.errors import Problem, quoted
from gaslmp.tables.change import Change
from gaslmp.tables.column import EVERY_ROW
from gaslmp.tables.input import CaseInput, InputTable, Keys
from gaslmp.tables.merging import merged
from gaslmp.tables.series import Series


def overlay(base: CaseInput, over: CaseInput) -> CaseInput:
    """Rows match by id, filled cells replace, new ids add rows, and `*` means every row."""
    tables, warnings = dict(base.tables), [*base.warnings, *over.warnings]
    for name, table in over.tables.items():
        # Without a network under it, `*` must wait for the rows that it is meant for.
        waits = not base.has_network or EVERY_ROW in base[name].keys.index
        tables[name] = merged(TABLES[name], base[name], table, keep_wildcard=waits)
        warnings += _near_misses(name, base[name].keys, table.keys)
        warnings += _under_series(name, table, base.series, over.series)
    return CaseInput(
        tables,
        base.series.under(over.series),
        {
            name: _merged_variants(base.variants.get(name, ()), over.variants.get(name, ()))
            for name in VARIANTS
        },
        tuple(warnings),
        base.faults + over.faults,
        base.unread | over.unread,
    )


def _merged_variants(base: Sequence[Change], over: Sequence[Change]) -> tuple[Change, ...]:
    """A scenario's `*` in `over` replaces all that `base` has for that column in that scenario."""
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


def _under_series(name: str, table: InputTable, series: Series, own: Series) -> list[str]:
    """A series outranks its table, so such a cell of an overlay does little or nothing."""
    replaced, warnings = {(row.id, row.column) for row in own.targets if row.table == name}, []
    for column, cells in table.columns.items() if series else ():
        ids = dict(zip(table.keys.ids[cells.filled], cells.origins[cells.filled], strict=True))
        hiding = {
            row
            for row in series.targets
            if (row.table, row.column) == (name, column)
            and (row.id in ids or (ids and (row.id == EVERY_ROW or EVERY_ROW in ids)))
            and not replaced & {(row.id, column), (EVERY_ROW, column)}
        }
        if hiding:
            first = min(
                series.where(hiding.__contains__), key=lambda row: row.key.replace(tzinfo=None)
            )
            place = Problem("", "", PurePath(first.origin.file).name, first.origin.row).place
            message = (
                f"From {first.key:%Y-%m-%d %H:%M} on, this {column} is not used, because the "
                f"series sets it ({place})."
            )
            remedy = (
                "To replace the series, give the overlay a series with the same times. A scenario, "
                "a sweep or with_values changes a cell for the whole horizon."
            )
            file, row = ids.get(first.id) or next(iter(ids.values()))
            warnings.append(Problem(message, remedy, file, row, column).without_folders())
    return warnings
