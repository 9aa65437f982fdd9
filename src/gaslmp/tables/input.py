"""Cells as the user stated them: each with its value, its unit and where it came from."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.support.errors import Problem, suggest
from gaslmp.tables.change import Change, Origin
from gaslmp.tables.resolved import Flags, Indices
from gaslmp.tables.series import NO_SERIES, Series

Objects = NDArray[np.object_]


def objects(items: Iterable[Any]) -> Objects:
    return np.fromiter(items, dtype=object)


@dataclass(frozen=True, eq=False)
class Cells:
    """One column. Numbers are floats and NaN when empty; all else is objects, and None."""

    values: NDArray[Any]
    units: Objects
    origins: Objects

    @classmethod
    def of(cls, values: Sequence[Any], units: Objects, origins: Objects, numeric: bool) -> Cells:
        return cls(np.array(values, dtype=float) if numeric else objects(values), units, origins)

    @cached_property
    def filled(self) -> Flags:
        if self.values.dtype == object:
            return np.array([value is not None for value in self.values], dtype=bool)
        return np.asarray(~np.isnan(self.values))

    @cached_property
    def by_unit(self) -> dict[str, Indices]:
        """The filled rows in each unit."""
        rows = np.flatnonzero(self.filled)
        units = self.units[rows]
        names = dict.fromkeys(units.tolist())
        return {name: rows if len(names) == 1 else rows[units == name] for name in names}

    def take(self, rows: Indices) -> Cells:
        return Cells(self.values[rows], self.units[rows], self.origins[rows])

    def put(self, rows: Indices, cells: Cells) -> Cells:
        values, units, origins = self.values.copy(), self.units.copy(), self.origins.copy()
        values[rows], units[rows], origins[rows] = cells.values, cells.units, cells.origins
        return Cells(values, units, origins)

    def blank(self, origins: Objects) -> Cells:
        """Empty cells of the same kind, one for each origin."""
        empty = None if self.values.dtype == object else nan
        values = np.full(len(origins), empty, dtype=self.values.dtype)
        return Cells(values, np.full(len(origins), "", dtype=object), origins)


@dataclass(frozen=True, eq=False)
class Keys:
    """A table's rows. Cases that differ only in their cells share it, and so its look-ups."""

    ids: Objects
    origins: Objects

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        return {id: row for row, id in enumerate(self.ids)}

    @cached_property
    def order(self) -> Indices:
        """The rows, sorted by id."""
        ids = self.ids.tolist()
        return np.array(sorted(range(len(ids)), key=ids.__getitem__), dtype=np.intp)

    @cached_property
    def rank(self) -> Indices:
        """Each row's place once they are sorted."""
        return np.argsort(self.order)

    def lookalike(self, id: str) -> str | None:
        """The one id that differs from `id` only as a spreadsheet or a typist would alter it."""
        found = self._by_essence.get(_essence(id), [])
        return found[0] if len(found) == 1 else None

    def remedy(self, id: str, table: str) -> str:
        """What to do about an id that is not among these."""
        if alike := self.lookalike(id):
            return f"Did you mean '{alike}'?"
        # Fuzzy matching is slow, so a large table offers only the ids that sort near this one.
        ids = self.ids[self.order]
        place = int(np.searchsorted(ids, id))
        near = ids[max(place - 200, 0) : place + 200]
        return suggest(id, near, otherwise=f"Correct it, or add it to {table}.")

    @cached_property
    def _by_essence(self) -> dict[str, list[str]]:
        groups: dict[str, list[str]] = {}
        for id in self.ids:
            groups.setdefault(_essence(id), []).append(id)
        return groups


def _essence(id: str) -> str:
    whole = id.removesuffix(".0")
    return (whole.lstrip("0") or "0") if whole.isdecimal() else id.casefold()


@dataclass(frozen=True, eq=False)
class InputTable:
    """One table. `settings` is a table of one row, with a column for each setting."""

    keys: Keys
    columns: Mapping[str, Cells] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.keys)

    def take(self, rows: Indices) -> InputTable:
        keys = Keys(self.keys.ids[rows], self.keys.origins[rows])
        return InputTable(keys, {name: cells.take(rows) for name, cells in self.columns.items()})

    def without(self, column: str) -> InputTable:
        return InputTable(self.keys, {k: v for k, v in self.columns.items() if k != column})


NO_ROWS = InputTable(Keys(objects([]), objects([])))
NO_SETTINGS = InputTable(Keys(objects([""]), objects([Origin("settings")])))


@dataclass(frozen=True, eq=False)
class CaseInput:
    """All that a case states."""

    tables: Mapping[str, InputTable] = field(default_factory=dict)
    series: Series = NO_SERIES
    variants: Mapping[str, tuple[Change, ...]] = field(default_factory=dict)
    """The rows of `scenarios`, and of each other table that names sets of changes."""
    warnings: tuple[str, ...] = ()
    faults: tuple[Problem, ...] = ()
    """Why some cells were left out. They are kept so that all problems can be told at once."""
    unread: frozenset[tuple[str, str]] = frozenset()
    """The file and name of each column that was left out; no name for a whole table."""

    def __getitem__(self, table: str) -> InputTable:
        return self.tables.get(table, NO_SETTINGS if table == "settings" else NO_ROWS)

    @property
    def has_network(self) -> bool:
        """Whether any element has ends, as those of an overlay seldom do."""
        return any("from" in self[name].columns for name in self.tables.keys() - {"rights"})

    def setting(self, name: str) -> Any:
        """The value as it is stated, or None."""
        cells = self["settings"].columns.get(name)
        return cells.values[0] if cells and cells.filled[0] else None

    def with_variants(self, table: str, changes: Iterable[Change]) -> CaseInput:
        return replace(self, variants={**self.variants, table: tuple(changes)})

    def with_table(self, name: str, table: InputTable) -> CaseInput:
        return replace(self, tables={**self.tables, name: table})
