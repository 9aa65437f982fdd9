"""Ids that a release gave to parts of one thing, and that still reach those parts.

A generator's cost block, such as `2/2`, was a row of `generators`. The way back over a lossy
link, such as `dc1_back`, was a row of `lines`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from gaslmp.case.schema import TABLES
from gaslmp.support.errors import Problem, quoted
from gaslmp.tables.change import Change, Factor
from gaslmp.tables.column import EVERY_ROW
from gaslmp.tables.input import CaseInput
from gaslmp.tables.series import Series

_BACK = "_back"
_OF_A_BLOCK = ("price", "max", "in_service")


def former_ids(case: CaseInput, table: str) -> set[str]:
    if table == "generators":
        return case["cost_blocks"].keys.index.keys() - case[table].keys.index.keys()
    if table != "lines":
        return set()
    keys, columns = case[table].keys, case[table].columns
    if not columns.keys() >= {"loss", "power_min"}:
        return set()
    is_two_way = (columns["loss"].values > 0) & (columns["power_min"].values < 0)
    return {id + _BACK for id in keys.ids[is_two_way]} - keys.index.keys()


def redirected(case: CaseInput, changes: Iterable[Change], warnings: list[str]) -> list[Change]:
    """The changes under today's ids. One that has no meaning any more adds a warning."""
    former = {table: former_ids(case, table) for table in ("generators", "lines")}
    found = []
    for change in changes:
        if change.id not in former.get(change.table, ()):
            found += [*_to_its_blocks(case, change), change]
        elif change.table == "generators" and change.column in _OF_A_BLOCK:
            found.append(change._replace(table="cost_blocks"))
        elif change.table == "lines" and (of_link := _of_the_link(change)):
            found.append(of_link)
        else:
            whole = "its generator" if change.table == "generators" else "its link"
            message = f"{quoted(change.id)} takes its {change.column} from {whole}."
            warnings.append(Problem(message, "Set it there.", *change.origin).without_folders())
    return found


def _to_its_blocks(case: CaseInput, change: Change) -> Iterator[Change]:
    """A price for every generator, or a factor on one's price, reaches the cost blocks too."""
    blocks = case["cost_blocks"]
    is_price = (change.table, change.column) == ("generators", "price")
    if not is_price or "generator" not in blocks.columns:
        return
    if change.id == EVERY_ROW:
        # A block has no default price, and that of a generator is zero.
        zero = {"value": 0.0, "unit": blocks.columns["price"].units[0]}
        yield change._replace(table="cost_blocks", **(zero if change.value is None else {}))
    elif isinstance(change.value, Factor):
        ids = blocks.keys.ids[blocks.columns["generator"].values == change.id]
        yield from (change._replace(table="cost_blocks", id=id) for id in ids)


def _of_the_link(change: Change) -> Change | None:
    backwards = change._replace(id=change.id.removesuffix(_BACK), column="power_min")
    if change.column == "in_service" and change.value is False:
        return backwards._replace(value=0.0, unit="MW")
    if change.column != "power_max":
        return None
    if isinstance(change.value, Factor):
        return backwards
    if change.value is None:
        return backwards._replace(value=-np.inf, unit="MW")
    return backwards._replace(value=-change.value)


def split_overlay(base: CaseInput, over: CaseInput) -> tuple[CaseInput, list[Change]]:
    """The overlay without its rows of former ids, and the changes that stand for those."""
    if not any(former_ids(base, table) for table in ("generators", "lines")):
        return over, []
    changes, warnings = [], list(over.warnings)
    for name in over.tables.keys() & {"generators", "lines"}:
        table = over[name]
        is_former = np.isin(table.keys.ids, list(former_ids(base, name)))
        for column in table.columns.keys() & TABLES[name].keys():
            cells, reaches_blocks = table.columns[column], (name, column) == ("generators", "price")
            rows = cells.filled & (is_former | (reaches_blocks & (table.keys.ids == EVERY_ROW)))
            stated = zip(
                table.keys.ids[rows],
                cells.values[rows].tolist(),
                cells.units[rows],
                cells.origins[rows],
                strict=True,
            )
            changes += [Change(None, name, id, column, *cell) for id, *cell in stated]
        over = over.with_table(name, table.take(np.flatnonzero(~is_former)))
    for name, rows in over.variants.items():
        over = over.with_variants(name, redirected(base, list(rows), warnings))
    series, changes = (redirected(base, list(each), warnings) for each in (over.series, changes))
    changes = [each for each in changes if (each.table, each.id) != ("generators", EVERY_ROW)]
    over = replace(over, series=Series.of(series))
    return replace(over, warnings=tuple(dict.fromkeys(warnings))), changes
