"""One table on its way to SI arrays, able to say where each of its cells came from."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field
from math import inf, nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.support.errors import Problem, Unreadable, quoted
from gaslmp.tables.change import Origin
from gaslmp.tables.column import EVERY_ROW, Column, Columns
from gaslmp.tables.horizon.timeline import STEADY, Timeline
from gaslmp.tables.input import Cells, InputTable, objects
from gaslmp.tables.merging import expanded, unknown_id
from gaslmp.tables.plausibility import NO_LIMIT, implausible
from gaslmp.tables.resolved import RESULT_FORMAT, Flags, Floats, Indices, Table
from gaslmp.tables.series import NO_SERIES, Series
from gaslmp.tables.units import Basis, parse_unit

# One mistake can touch every row. Past this many, a rule's reports are counted and not listed.
MAX_LISTED = 25
MAX_VARYING_CELLS = 50_000_000
# No quantity of a pipeline comes near this in SI, and its square is still a finite float.
_LARGEST = 1e30
_EVERY, _UNKNOWN = -1, -2
"""In place of a row, for `*` and for an id that the table lacks."""


@dataclass
class Findings:
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    currencies: dict[str, tuple[Origin, str]] = field(default_factory=dict)
    """Each currency, with a cell that uses it."""


@dataclass(frozen=True)
class Context:
    basis: Basis = field(default_factory=Basis)
    timeline: Timeline = STEADY
    series: Mapping[tuple[str, str], Series] = field(default_factory=dict)
    """By table and column, in order of time, with `*` first."""
    format_version: int = RESULT_FORMAT


class Rows:
    """Its arrays are in order of id. Numbers have one row of values, or one for each step."""

    def __init__(
        self, name: str, declared: Columns, stated: InputTable, context: Context, findings: Findings
    ) -> None:
        self.name, self.context, self.findings = name, context, findings
        self.declared, self.stated = declared, expanded(declared, stated)
        self.keys = self.stated.keys
        self.ids = self.keys.ids[self.keys.order]
        self.columns: dict[str, NDArray[Any]] = {}
        self.links: dict[str, Indices] = {}
        self._refused: dict[str, Flags] = {}

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, column: str) -> NDArray[Any]:
        if column not in self.columns:
            self.columns[column] = self._read(self.declared[column])
        return self.columns[column]

    def __setitem__(self, column: str, values: NDArray[Any]) -> None:
        self.columns[column] = values

    def reporting_to(self, findings: Findings) -> Rows:
        """The same arrays, for a later check that must not add to the findings kept with them."""
        rows = copy(self)
        rows.findings = findings
        return rows

    def given(self, column: str) -> Flags:
        """The rows that state the column, in their own cell or in the series."""
        cells = self.stated.columns.get(column)
        given = cells.filled[self.keys.order] if cells else np.zeros(len(self), dtype=bool)
        return given | self.in_series(column)

    def in_series(self, column: str) -> Flags:
        """The rows for which the series sets the column."""
        found = np.zeros(len(self), dtype=bool)
        for target in self.context.series.get((self.name, column), NO_SERIES).targets:
            found[self._select(target.id)] = True
        return found

    def units(self, column: str) -> Iterator[tuple[str, Flags]]:
        """Each unit in which the column is stated, with the rows that have a figure in it."""
        cells = self.stated.columns.get(column)
        for unit, rows in cells.by_unit.items() if cells else ():
            yield unit, np.isin(self.keys.order, rows)
        for target in self.context.series.get((self.name, column), NO_SERIES).targets:
            (found := np.zeros(len(self), dtype=bool))[self._select(target.id)] = bool(target.unit)
            yield from [(target.unit, found)] * bool(found.any())

    def absent(self, column: str) -> Flags:
        """Where a value is missing, other than because it was refused, which is already told."""
        values = self[column]
        empty = np.isnan(values) if values.dtype == float else values == ""
        is_needed = ~self.idle if self.declared[column].is_geometry else np.True_
        return np.asarray(empty & ~self._refused.get(column, np.False_) & is_needed)

    @property
    def idle(self) -> Flags:
        """The rows that are never in service."""
        return np.asarray(~self["in_service"].any(axis=0))

    def link(self, column: str, target: Rows, groups: Collection[str] = ()) -> None:
        """A cell that is empty, or that names one of the `groups`, gets the row −1."""
        names, index = self[column], target.keys.index
        found = np.array([index.get(name, -1) for name in names], dtype=np.intp)
        unknown = (found < 0) & (names != "") & ~np.isin(names, list(groups))
        if unknown.any():
            self._link_lookalikes(column, target, found, unknown)
        self.links[column] = np.append(target.keys.rank, -1)[found]

    def error(self, where: Flags, column: str, message: str, remedy: str) -> None:
        """In the texts, `{id}` is the row's id, and `{p_min}` is that cell as it was stated."""
        self._report(self.findings.errors, where, column, message, remedy)

    def warn(self, where: Flags, column: str, message: str, remedy: str = "") -> None:
        self._report(self.findings.warnings, where, column, message, remedy)

    def table(self) -> Table:
        shape = (self.context.timeline.horizon.steps, len(self))
        columns = {}
        for name in self.declared:
            values = self[name]
            values.flags.writeable = False
            stretch = values.ndim == 2 and values.shape != shape
            columns[name] = np.broadcast_to(values, shape) if stretch else values
        for shared in (self.ids, self.keys.rank, *self.links.values()):
            shared.flags.writeable = False
        return Table(self.ids, self.keys.rank, columns, self.links)

    def _read(self, column: Column) -> NDArray[Any]:
        cells = self.stated.columns.get(column.name)
        kind = {"number": float, "flag": bool}.get(column.kind, object)
        values = np.full(len(self), column.default, dtype=kind)
        if cells is not None:
            stated = self._to_si(column, cells) if kind is float else cells.values
            values[self.keys.rank[cells.filled]] = stated[cells.filled]
            if kind is float:
                self._refused[column.name] = (cells.filled & np.isnan(stated))[self.keys.order]
        if changes := self.context.series.get((self.name, column.name)):
            return self._over_time(column, values, changes)
        return values[None, :] if kind is float or column.varies else values

    def _to_si(self, column: Column, cells: Cells) -> Floats:
        """NaN for each value that is refused."""
        values = cells.values.copy()
        for name, rows in cells.by_unit.items() if column.dimension else ():
            unit = parse_unit(name, column.dimension or "")
            origin: Origin = cells.origins[rows[0]]
            if unit.currency:
                self.findings.currencies.setdefault(unit.currency, (origin, column.name))
            try:
                values[rows] = unit.to_si(values[rows], self.context.basis)
            except Unreadable as error:
                values[rows] = nan
                self.findings.errors.append(error.at(*origin, column.name))
        if self.context.format_version > 1:
            self._empty_out_of_reach(column, cells, values)
        if column.is_geometry:
            values[_out_of_range(column, values) & self.idle[self.keys.rank]] = nan
        refused = np.flatnonzero(_out_of_range(column, values))
        for row in refused[:MAX_LISTED]:
            shown = _shown(cells.values[row], cells.units[row])
            file, line = cells.origins[row]
            problem = _range_error(column, shown, values[row]).at(file, line, column.name)
            self.findings.errors.append(problem)
        if len(refused) > MAX_LISTED:
            self.findings.errors.append(
                _more(len(refused), cells.origins[refused[-1]], column.name)
            )
        values[refused] = nan
        self.findings.warnings += implausible(column, cells, values, self.context.basis)
        return values

    def _empty_out_of_reach(self, column: Column, cells: Cells, values: Floats) -> None:
        remote = values > column.out_of_reach
        values[remote] = column.default
        doubtful = np.flatnonzero(remote & (cells.values < NO_LIMIT))
        for row in doubtful[:MAX_LISTED] if column.dimension else ():
            shown = _shown(cells.values[row], cells.units[row])
            message = (
                f"{column.name} is {shown}, more than any pipe can hold, so it is taken as empty."
            )
            file, line = cells.origins[row]
            self.findings.warnings.append(
                Problem(message, "Check its unit.", file, line, column.name)
            )

    def _over_time(self, column: Column, base: NDArray[Any], changes: Series) -> NDArray[Any]:
        timeline = self.context.timeline
        if len(timeline.share) * len(self) > MAX_VARYING_CELLS:
            message = f"The series has too many times for a table of {len(self):,} rows."
            self.findings.errors.append(Problem(message, "Shorten it.", *changes[0].origin))
            return base[None, :]
        values = np.append(base.astype(float), self._series_values(column, changes))
        piece = np.array([timeline.piece_at.get(at, -1) for at in changes.times])[changes.time]
        # For each piece and row, the place among the values of the last one that was set.
        last = np.tile(np.arange(len(self)), (len(timeline.share), 1))
        row, place = self._rows_of(changes), len(self) + np.arange(len(changes))
        own, every = (piece >= 0) & (row >= 0), (piece >= 0) & (row == _EVERY)
        np.maximum.at(last, (piece[own], row[own]), place[own])
        np.maximum.at(last, piece[every], place[every, None])
        return self._per_step(column, values[np.maximum.accumulate(last)])

    def _rows_of(self, changes: Series) -> Indices:
        index, rank = self.keys.index, self.keys.rank
        rows = [
            _EVERY
            if each.id == EVERY_ROW
            else rank[index[each.id]]
            if each.id in index
            else _UNKNOWN
            for each in changes.targets
        ]
        return np.asarray(np.array(rows, np.intp)[changes.target])

    def _series_values(self, column: Column, changes: Series) -> Floats:
        units = objects(each.unit for each in changes.targets)[changes.target]
        cells = Cells(changes.values, units, objects(changes.origins)[changes.origin])
        si, row = self._to_si(column, cells), self._rows_of(changes)
        refused = self._refused.setdefault(column.name, np.zeros(len(self), dtype=bool))
        spoilt = row[cells.filled & np.isnan(si)]
        refused[slice(None) if _EVERY in spoilt else spoilt[spoilt >= 0]] = True
        strays = np.flatnonzero(row == _UNKNOWN)
        firsts = np.sort(strays[np.unique(changes.target[strays], return_index=True)[1]])
        unknown = {changes[place].id: changes[place] for place in firsts[::-1]}
        self.findings.errors += [unknown_id(change, self.keys) for change in unknown.values()]
        return np.where(cells.filled, si, column.default)

    def _per_step(self, column: Column, pieces: Floats) -> NDArray[Any]:
        timeline = self.context.timeline
        if column.kind == "flag":
            least, most = timeline.extremes(pieces)
            message = "{id} is out of service for part of a step, so it is out for all of it."
            self.warn(least != most, column.name, message, "Shorten the step to follow it.")
            return least > 0
        if column.over_step != "mean" and self.context.format_version > 1:
            return self._at_one_time(column, pieces)
        least, most = timeline.extremes(np.isfinite(pieces).astype(float))
        self.error(
            (least != most) & ~self._refused[column.name],
            column.name,
            f"{{id}} has a {column.name} for only part of a step, so it has no mean.",
            "Give it a value from the step's start, or shorten the step.",
        )
        return timeline.mean(pieces)

    def _at_one_time(self, column: Column, pieces: Floats) -> Floats:
        timeline, name, edge = self.context.timeline, column.name, column.over_step
        least, most = timeline.extremes(np.where(np.isnan(pieces), -inf, pieces))
        self.warn(
            (least != most) & ~self._refused[name],
            name,
            f"{{id}} changes its {name} within a step, so only the value at its {edge} counts.",
            "Shorten the step to follow it."
            if edge == "end"
            else "Change it when a gas day starts.",
        )
        return pieces[timeline.last_piece if edge == "end" else timeline.first_piece]

    def _select(self, id: str) -> Any:
        if id == EVERY_ROW:
            return slice(None)
        return self.keys.rank[self.keys.index[id]] if id in self.keys.index else slice(0)

    def _link_lookalikes(self, column: str, target: Rows, found: Indices, unknown: Flags) -> None:
        """A spreadsheet turns 007 into 7, which is mended. Any other unknown id is an error."""
        names, mended = self[column], np.zeros(len(self), dtype=bool)
        for row in np.flatnonzero(unknown):
            alike = target.keys.lookalike(names[row])
            if alike and names[row].removesuffix(".0").isdecimal():
                found[row], mended[row] = target.keys.index[alike], True
        message = f"{{{column}}} is not in {target.name}, so the id with that number is used."
        self.warn(mended, column, message, "Format the column as text to keep ids as typed.")
        self[column] = np.where(mended, np.append(target.keys.ids, "")[found], names)
        # A case that lacks its nodes or its buses is told so, once.
        if len(target) or target.name not in ("nodes", "buses"):
            message = f"There is no {{{column}}} in {target.name}."
            self._report(self.findings.errors, unknown & ~mended, column, message, target)

    def _report(
        self, into: list[Problem], where: Flags, column: str, message: str, remedy: str | Rows
    ) -> None:
        if not where.any():
            return
        by_step = np.atleast_2d(where)
        rows = np.flatnonzero(by_step.any(axis=0))
        rows = rows[np.argsort(self.keys.order[rows])]
        for row in rows[:MAX_LISTED]:
            step = int(by_step[:, row].argmax())
            cells = _Quoting(self, row, step)
            if isinstance(remedy, Rows):
                advice = remedy.keys.remedy(cells.find(column)[0], remedy.name)
            else:
                advice = remedy.format_map(cells)
            text = message.format_map(cells)
            if not by_step[:, row].all():
                text = f"At {self.context.timeline.horizon.starts[step]:%Y-%m-%d %H:%M}: {text}"
            into.append(Problem(text, advice, *cells.find(column)[2], column))
        if len(rows) > MAX_LISTED:
            into.append(_more(len(rows), _Quoting(self, rows[-1], 0).find(column)[2], column))


@dataclass(frozen=True)
class _Quoting:
    """The cells of one row at one step, for a message."""

    rows: Rows
    row: int
    step: int

    def __getitem__(self, column: str) -> str:
        if column == "id" and "id" not in self.rows.declared:
            return "The case" if self.rows.name == "settings" else quoted(self.rows.ids[self.row])
        value, unit, _ = self.find(column)
        return "the default" if value is None else _shown(value, unit)

    def find(self, column: str) -> tuple[Any, str, Origin]:
        rows, timeline = self.rows, self.rows.context.timeline
        last = timeline.last_piece[self.step]
        series = rows.context.series.get((rows.name, column), NO_SERIES)
        in_force = np.array([timeline.piece_at.get(at, inf) <= last for at in series.times], bool)
        own = series.sets(lambda target: target.id in (EVERY_ROW, rows.ids[self.row]))
        for place in np.flatnonzero(in_force[series.time] & own)[-1:]:
            change = series[place]
            return change.value, change.unit, change.origin
        cells, row = rows.stated.columns.get(column), rows.keys.order[self.row]
        if cells is None or not cells.filled[row]:
            return None, "", rows.keys.origins[row]
        return cells.values[row], cells.units[row], cells.origins[row]


def _shown(value: Any, unit: str) -> str:
    return f"{value:.12g} {unit}".strip() if isinstance(value, float) else quoted(value)


def _more(count: int, last: Origin, column: str) -> Problem:
    message = f"The same goes for {count - MAX_LISTED:,} more rows, up to this one."
    return Problem(message, "", *last, column)


def _out_of_range(column: Column, values: Floats) -> Flags:
    huge = (np.abs(values) > _LARGEST) & (values != column.default) & (values != column.no_limit)
    low = values < 1 / _LARGEST if column.positive else values < column.least
    return np.asarray(huge | low | ((values > column.most) & (values != column.default)))


def _range_error(column: Column, shown: str, value: float) -> Unreadable:
    start, remedy = f"{column.name} is {shown}", "Correct it, or leave it empty."
    if column.required:
        remedy = "Correct it."
    if abs(value) > _LARGEST:
        return Unreadable(f"{start}, which is too large in size.", remedy)
    if value > column.most:
        return Unreadable(f"{start}, but can be at most {column.most:g}.", remedy)
    if column.dimension == "pressure":
        remedy = "If it is a gauge pressure, write its unit as barg or psig."
        return Unreadable(f"{start}, which is a vacuum or less.", remedy)
    bound = "above zero" if column.positive else f"at least {column.least:g}"
    return Unreadable(f"{start}, but must be {bound}.", column.advice or remedy)
