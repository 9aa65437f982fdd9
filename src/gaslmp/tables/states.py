"""Steady markets of one network as the states of one case, each in a step of its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.tables.resolved import SECONDS_PER_DAY, Horizon, Resolved, Table

_WITH_STATES = frozenset(
    ("nodes", "pipes", "compressors", "valves", "regulators", "resistors", "short_pipes", "orders")
)
"""The tables whose model, settlement and audit keep the states apart."""


def can_be_state(case: Resolved) -> bool:
    filled = {name for name, table in case.tables.items() if len(table)}
    return not case.horizon.intraday and "orders" in filled and filled <= _WITH_STATES


def are_states(one: Resolved, other: Resolved) -> bool:
    """Whether they differ only in what may differ from step to step: numbers and outages."""
    return (
        not other.horizon.intraday
        and have_same_settings(one, other)
        and all(_are_alike(table, other[name]) for name, table in one.tables.items())
    )


def have_same_settings(one: Resolved, other: Resolved) -> bool:
    return bool(np.array_equal(_settings(one), _settings(other), equal_nan=True))


def stacked(cases: Sequence[Resolved]) -> Resolved:
    """One case with these as its states."""
    count = len(cases)
    horizon = Horizon((), np.full(count, SECONDS_PER_DAY), np.arange(count), np.ones(count))
    tables = {name: _stacked([case[name] for case in cases]) for name in cases[0].tables}
    return replace(cases[0], tables=tables, horizon=horizon)


def _settings(case: Resolved) -> list[float]:
    own = case.reference_node, case.value_of_lost_load, case.format_version
    return [*vars(case.gas).values(), *case.inverse_z, *own]


def _are_alike(one: Table, other: Table) -> bool:
    if one is other or not (len(one) or len(other)):
        return True
    pairs = [(one.ids, other.ids), (one.input_order, other.input_order)]
    pairs += [(cells, other[name]) for name, cells in one.columns.items() if cells.ndim == 1]
    return all(own is theirs or np.array_equal(own, theirs) for own, theirs in pairs)


def _stacked(tables: Sequence[Table]) -> Table:
    first = tables[0]
    is_shared = not len(first) or all(table is first for table in tables)

    def column(name: str, cells: NDArray[Any]) -> NDArray[Any]:
        if cells.ndim == 1:
            return cells
        if is_shared:
            return np.broadcast_to(cells, (len(tables), len(first)))
        return np.concatenate([table[name] for table in tables])

    return replace(first, columns={name: column(name, own) for name, own in first.columns.items()})
