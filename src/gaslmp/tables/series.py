"""The table `series`, held by column: a year of hours for a few hundred cells is a million rows."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from gaslmp.tables.change import Change, Origin, TimeLabel
from gaslmp.tables.column import EVERY_ROW
from gaslmp.tables.resolved import Flags, Floats, Indices


class SeriesTarget(NamedTuple):
    """A cell that some rows of a series set, and how they state it."""

    table: str
    id: str
    column: str
    unit: str
    is_flag: bool
    names: TimeLabel

    @classmethod
    def of(cls, change: Change) -> SeriesTarget:
        return cls(*change[1:4], change.unit, isinstance(change.value, bool), change.names)


@dataclass(frozen=True, eq=False)
class Series:
    """Each row has a place in `times`, in `targets` and in `origins`, and a value.

    Each time and each target is used by some row. A value of NaN is the column's default.
    """

    times: Sequence[datetime]
    targets: Sequence[SeriesTarget]
    origins: Sequence[Origin]
    time: Indices
    target: Indices
    origin: Indices
    values: Floats

    @classmethod
    def of(cls, changes: Iterable[Change]) -> Series:
        rows = list(changes)
        # Two spellings of one instant are equal, and each must be written out as it came.
        times, time = numbered((row.key, row.key.utcoffset()) for row in rows)
        targets, target = numbered(map(SeriesTarget.of, rows))
        origins, origin = numbered(row.origin for row in rows)
        values = np.array([row.value for row in rows], dtype=float)
        return cls([each for each, _ in times], targets, origins, time, target, origin, values)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, row: int) -> Change:
        return self._change(
            self.time[row], self.target[row], self.origin[row], self.values[row].item()
        )

    def __iter__(self) -> Iterator[Change]:
        columns = self.time, self.target, self.origin, self.values
        return map(self._change, *(each.tolist() for each in columns))

    def _change(self, time: int, target: int, origin: int, value: float) -> Change:
        table, id, column, unit, is_flag, names = self.targets[target]
        stated = None if value != value else bool(value) if is_flag else value
        return Change(
            self.times[time], table, id, column, stated, unit, self.origins[origin], names
        )

    def sets(self, is_wanted: Callable[[SeriesTarget], object]) -> Flags:
        """Whether each row's target is a wanted one."""
        return np.array([bool(is_wanted(each)) for each in self.targets], dtype=bool)[self.target]

    def where(self, is_wanted: Callable[[SeriesTarget], object]) -> Series:
        return self.take(np.flatnonzero(self.sets(is_wanted)))

    def take(self, rows: Indices) -> Series:
        times, time = _used(self.times, self.time[rows])
        targets, target = _used(self.targets, self.target[rows])
        return Series(
            times, targets, self.origins, time, target, self.origin[rows], self.values[rows]
        )

    def followed_by(self, later: Series) -> Series:
        """The rows of both, even where they set the same cell."""
        if not (len(self) and len(later)):
            return self if len(self) else later
        return Series(
            [*self.times, *later.times],
            [*self.targets, *later.targets],
            [*self.origins, *later.origins],
            np.append(self.time, later.time + len(self.times)),
            np.append(self.target, later.target + len(self.targets)),
            np.append(self.origin, later.origin + len(self.origins)),
            np.append(self.values, later.values),
        )

    def cells(self, of_target: Callable[[SeriesTarget], Hashable]) -> Indices:
        """A number for each row, shared by those with the same time and the same `of_target`."""
        time, (kinds, target) = numbered(self.times)[1], numbered(map(of_target, self.targets))
        return np.asarray(time[self.time] * len(kinds) + target[self.target])

    def under(self, over: Series) -> Series:
        """With `over` laid on it. Rows match only if their times name the same end of a step."""
        if not (len(self) and len(over)):
            return self if len(self) else over
        both, own = self.followed_by(over), len(self)
        column = both.cells(lambda each: (each.table, each.column, each.names))
        covered = column[own:][over.sets(lambda each: each.id == EVERY_ROW)]
        kept = np.append(~np.isin(column[:own], covered), np.ones(len(over), dtype=bool))
        return both.take(np.flatnonzero(kept)).without_repeats()

    def without_repeats(self) -> Series:
        """Where rows set the same cell at one time, the last one takes the place of the first."""
        cell = self.cells(lambda each: (*each[:3], each.names))
        first = np.unique(cell, return_index=True)[1]
        last = len(cell) - 1 - np.unique(cell[::-1], return_index=True)[1]
        return self if len(first) == len(cell) else self.take(last[np.argsort(first)])

    def by_column(self) -> dict[tuple[str, str], Series]:
        """By table and column, each in order of time, with `*` first."""
        rank = {time: place for place, time in enumerate(sorted(set(self.times)))}
        time = np.array([rank[each] for each in self.times], np.intp)[self.time]
        order = np.argsort(2 * time + self.sets(lambda each: each.id != EVERY_ROW), kind="stable")
        columns, column = numbered((each.table, each.column) for each in self.targets)
        column = column[self.target[order]]
        return {name: self.take(order[column == k]) for k, name in enumerate(columns)}

    def retargeted(self, changed: Callable[[SeriesTarget], SeriesTarget]) -> Series:
        return replace(self, targets=list(map(changed, self.targets)))


def numbered(items: Iterable[Any]) -> tuple[list[Any], Indices]:
    """The distinct items, and the place of each item among those."""
    places: dict[Any, int] = {}
    numbers = np.array([places.setdefault(each, len(places)) for each in items], dtype=np.intp)
    return list(places), numbers


def _used(items: Sequence[Any], places: Indices) -> tuple[list[Any], Indices]:
    is_used = np.bincount(places, minlength=len(items)) > 0
    return [items[k] for k in np.flatnonzero(is_used).tolist()], (is_used.cumsum() - 1)[places]


NO_SERIES = Series.of(())
