"""The cells by which a market is differentiated, and the case with them moved."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf, isfinite
from typing import Any, NamedTuple

import numpy as np

from gaslmp.case import Case
from gaslmp.case.changing import changed
from gaslmp.case.reading.long_tables import QUANTITY, find_column, headers_meant
from gaslmp.case.reading.wide_tables import split_cell_name
from gaslmp.case.schema import TABLES
from gaslmp.support.errors import CaseError, Problem, Unreadable, quoted
from gaslmp.tables.change import Change, Origin
from gaslmp.tables.column import EVERY_ROW
from gaslmp.tables.merging import expanded
from gaslmp.tables.resolved import Resolved
from gaslmp.tables.series import Series
from gaslmp.tables.units import parse_unit

Named = str | Sequence[str]
"""`TABLE.ID.COLUMN`, or those three apart."""

_ORIGIN = Origin("to")
_SIZES = {
    "pipes": ("diameter", "flow_max"),
    "compressors": ("power_max", "ratio_max", "flow_max"),
    "regulators": ("flow_max",),
    "lines": ("power_max",),
}
_OF_THE_METHOD = ("segment_length", "switch_gain")


class Input(NamedTuple):
    table: str
    id: str
    columns: tuple[str, ...]
    """Both `min` and `max`, for a `quantity`."""
    value: float
    """In `unit`. For a cell that a series sets, its mean."""
    unit: str
    size: float
    """A large change of it: its own size, or at zero, that of the others in its column."""
    floor: float
    """The least that it may be."""

    @property
    def name(self) -> str:
        column = QUANTITY if len(self.columns) > 1 else self.columns[0]
        return ".".join(filter(None, (self.table, self.id, column)))


def named_inputs(case: Case, resolved: Resolved, names: Iterable[Named]) -> list[Input]:
    """`*`, `bids` and `offers` stand for all such rows that have a figure in the column."""
    found, problems = list[Input](), list[Problem]()
    for name in names:
        try:
            found += _inputs(case, resolved, name)
        except Unreadable as error:
            problems.append(error.at(*_ORIGIN))
    if problems:
        raise CaseError(problems)
    return list({each.name: each for each in found}.values())


def sizes(case: Case, resolved: Resolved) -> list[Input]:
    """The cells that say how large each pipe, station and line in service is."""
    return [
        found
        for table, columns in _SIZES.items()
        for column in columns
        for found in figures_in(case, resolved, table, (column,)).values()
        if resolved[table]["in_service"][:, resolved[table].ids.searchsorted(found.id)].any()
    ]


def _inputs(case: Case, resolved: Resolved, name: Named) -> list[Input]:
    parts = split_cell_name(name) if isinstance(name, str) else tuple(map(str, name))
    if parts is None or len(parts) != 3:
        message = f"{quoted(name)} is not TABLE.ID.COLUMN."
        raise Unreadable(message, "Write it as pipes.p1.diameter, or as settings.temperature.")
    table, id, header = parts
    table = find_column(table, "min" if header.casefold() == QUANTITY else header)[0]
    declared = [find_column(table, each)[1] for each in headers_meant(table, header)]
    cell, first = quoted(".".join(filter(None, parts))), declared[0]
    if first.kind != "number" or first.dimension == "duration" or first.name in _OF_THE_METHOD:
        what = "sets how the market is modelled" if first.kind == "number" else "is no number"
        raise Unreadable(f"{cell} has no derivative: it {what}.", "Clear both cases, and compare.")
    known = figures_in(case, resolved, table, tuple(each.name for each in declared))
    ids = set(resolved[table].ids) if table != "settings" else {""}
    if id in ids:
        wanted = {id}
    elif table == "orders" and id in ("bids", "offers"):
        wanted = set(resolved[table].ids[resolved[table]["side"] == id[:-1]])
    elif id == EVERY_ROW:
        wanted = ids
    else:
        raise Unreadable(
            f"There is no {quoted(id)} in {table}.", case._input[table].keys.remedy(id, table)
        )
    if not wanted & known.keys():
        remedy = "Give it a figure first, with --with."
        raise Unreadable(f"{cell} has no derivative: it is empty or has no limit.", remedy)
    return [each for id, each in known.items() if id in wanted]


def figures_in(
    case: Case, resolved: Resolved, table: str, columns: tuple[str, ...]
) -> dict[str, Input]:
    """By id, in the case's order: the rows that have a finite figure, stated or by default."""
    rows, column = expanded(TABLES[table], case._input[table]), TABLES[table][columns[-1]]
    cells, usual = rows.columns.get(column.name), case.units.names.get(column.dimension or "", "")
    in_series = {
        it.id: it.unit for it in case._input.series.targets if it[:3:2] == (table, column.name)
    }
    seconds, found = resolved.horizon.seconds, {}
    for row, id in enumerate(rows.keys.ids):
        is_stated = cells is not None and bool(cells.filled[row])
        unit = cells.units[row] if cells and is_stated else ""
        unit = unit or in_series.get(id) or in_series.get(EVERY_ROW) or usual
        if cells and is_stated and not in_series.keys() & {id, EVERY_ROW}:
            value = float(cells.values[row])
        elif table == "settings":
            continue
        else:
            own = resolved[table][column.name][:, rows.keys.rank[row]]
            value = _in_unit(float(own @ seconds / seconds.sum()), unit, column.dimension, case)
        if isfinite(value):
            floor = _in_unit(
                max(column.least, 0.0 if column.positive else -inf), unit, column.dimension, case
            )
            found[id] = Input(table, id, columns, value, unit, abs(value), floor)
    typical = max((each.size for each in found.values()), default=0.0) or 1.0
    return {id: each._replace(size=each.size or typical) for id, each in found.items()}


def _in_unit(value: float, unit: str, dimension: str | None, case: Case) -> float:
    return parse_unit(unit, dimension).from_si(value, case.units.basis) if dimension else value


def moved(case: Case, resolved: Resolved, moves: Mapping[Input, float]) -> Case:
    """With each cell moved by so much, in every step. `resolved` is the case as it stands."""
    stated, changes = case._input, list[Change]()
    series = stated.series
    for each, move in moves.items():
        for name in each.columns:
            own = [*_stated(case, resolved, each, name)]
            shifted = [_shifted(change, each, move, case) for change in own]
            changes += shifted[:1]
            series = series.under(Series.of(shifted[1:])) if shifted[1:] else series
    without_series = changed(replace(stated, series=Series.of(())), changes)
    return Case(replace(without_series, series=series), case._memo)


def _stated(case: Case, resolved: Resolved, cell: Input, name: str) -> Iterator[Change]:
    """What the table states for a cell, or else implies, and then each value of the series."""
    rows, column = case._input[cell.table], TABLES[cell.table][name]
    rows = expanded(TABLES[cell.table], rows) if EVERY_ROW in rows.keys.index else rows
    row, cells = rows.keys.index[cell.id], rows.columns.get(name)
    targets = (cell.table, cell.id, name), (cell.table, EVERY_ROW, name)
    series = sorted(
        case._input.series.where(lambda it: it[:3] in targets), key=lambda it: it.id == cell.id
    )
    own = Change(None, cell.table, cell.id, name, None, cell.unit, _ORIGIN)
    if cells is not None and cells.filled[row]:
        yield own._replace(value=float(cells.values[row]), unit=cells.units[row])
    else:
        implied = column.default if series else resolved[cell.table][name][0, rows.keys.rank[row]]
        value = _in_unit(float(implied), cell.unit, column.dimension, case)
        yield own._replace(value=value if isfinite(value) else None)
    yield from {it.key: it._replace(id=cell.id) for it in series}.values()


def _shifted(change: Change, cell: Input, move: float, case: Case) -> Change:
    if change.value is None:
        return change
    dimension, units = TABLES[cell.table][change.column].dimension, list[Any]()
    if dimension and change.unit != cell.unit:
        units = [parse_unit(each, dimension) for each in (cell.unit, change.unit)]
        own, other = (np.subtract(it.to_si(1.0, case.units.basis), it.offset) for it in units)
        move *= own / other
    return change._replace(value=change.value + move)
