"""One scenario's market in which each open project is a switch that has a cost.

A new pipe's law gets a slack, which is zero if it is built, while its flow is zero if it is not.
A changed pipe is two such pipes. A limit has its looser value, and its other in one of the modes.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gaslmp.case.restating import joined, rows_of, with_cells, with_tables
from gaslmp.clearing.problem.formulate import build_network, with_directions
from gaslmp.model.bounds import Owners
from gaslmp.model.builder import ModelBuilder
from gaslmp.model.network import Mode, Network
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.tables.resolved import Resolved, Table

UNBUILT, BUILT = Mode.FORWARD, Mode.BACKWARD
_TRADERS = ("orders", "generators", "loads")
_STATIONS = ("compressors", "regulators")
_IN_ANY_MODE = {
    "nodes": ("p_min", "p_max"),
    "pipes": ("p_min", "p_max", "flow_min", "flow_max"),
    "compressors": ("power_max", "ratio_max"),
    "lines": ("power_max",),
    **dict.fromkeys(_TRADERS, ("min", "max")),
}
"""The limits that can hold whatever mode their element has."""


class Difference(NamedTuple):
    """A row that a project changes."""

    table: str
    row: int
    columns: frozenset[str]


def differences(before: Resolved, after: Resolved) -> Iterator[Difference]:
    for name, table in before.tables.items():
        if table is not (other := after[name]) and len(table):
            unlike = {key: _unlike(cells, other[key]) for key, cells in table.columns.items()}
            for row in np.flatnonzero(np.any(list(unlike.values()), axis=0)).tolist():
                yield Difference(name, row, frozenset(key for key in unlike if unlike[key][row]))


def _unlike(one: np.ndarray, other: np.ndarray) -> Flags:
    return np.asarray(np.atleast_2d((one != other) & ((one == one) | (other == other))).any(axis=0))


def can_be_switch(before: Resolved, after: Resolved, changed: list[Difference]) -> bool:
    """Whether all that a project changes can be stated here. Any other must be decided first."""
    settings = (it.name for it in fields(before) if it.name not in ("tables", "horizon"))
    is_alike = all(repr(getattr(before, name)) == repr(getattr(after, name)) for name in settings)
    return (
        is_alike
        and not before.horizon.intraday
        and all(_is_statable(before, after, each) for each in changed)
    )


def _is_statable(before: Resolved, after: Resolved, change: Difference) -> bool:
    table, row, columns = change
    if "in_service" not in after[table].columns:
        return False
    old, new = (rows_of(case[table], np.array([row])) for case in (before, after))
    if not (old["in_service"] | new["in_service"]).any():
        return False
    if _are_limits(change):
        return not np.isnan([[old[name], new[name]] for name in columns]).any()
    if table == "pipes":
        return "in_service" in columns or row not in before["compressors"].links["pipe"]
    if old["in_service"].any():
        return False
    if table in _STATIONS:
        return new["mode"][0] == "free" and row not in after["decisions"].links[table[:-1]]
    return table in _TRADERS and not np.any(
        [new.columns.get(k, 0) for k in ("p_min", "fixed_cost")][table == "generators"]
    )


def _are_limits(change: Difference) -> bool:
    is_known = change.table in (*_IN_ANY_MODE, *_STATIONS)
    return (
        is_known
        and all(name.rpartition("_")[2] in ("min", "max") for name in change.columns)
        and not change.columns & {"total_min", "total_max", "dp_min"}
        and not (change.table == "orders" and "p_min" in change.columns)
    )


@dataclass(frozen=True)
class _Gate:
    """An element that is there only in one mode of a project's switch, or a limit that is."""

    project: int
    mode: Mode
    table: str
    row: int
    limit: tuple[str, float] | None = None
    may_close: bool = True


def gated_network(
    base: Resolved, built: Mapping[int, Resolved], cost: Floats, excludes: Flags, needs: Flags
) -> Network:
    """`built` has the case with each open project, and the rest are for those in that order."""
    gates, case = list[_Gate](), base
    for project, after in enumerate(built.values()):
        for change in differences(base, after):
            case, own = _restated(case, after, change, project)
            gates += own
    directions = {("projects", project, 0): True for project in range(len(built))}
    write = partial(_write, gates=gates, cost=cost, excludes=excludes, needs=needs)
    return replace(with_directions(build_network(case), directions), extension=write)


def _restated(
    case: Resolved, after: Resolved, change: Difference, project: int
) -> tuple[Resolved, list[_Gate]]:
    name, row, _ = change
    old, new = (rows_of(each[name], np.array([row])) for each in (case, after))
    gate, is_row = partial(_Gate, project, table=name, row=row), np.arange(len(case[name])) == row
    if _are_limits(change):
        gates = []
        for column in sorted(change.columns):
            values = {UNBUILT: float(old[column][0, 0]), BUILT: float(new[column][0, 0])}
            tight, loose = sorted(values, key=values.__getitem__, reverse=column.endswith("min"))
            case = with_cells(case, name, is_row, **{column: values[loose]})
            gates += [gate(tight, limit=(column, values[tight]))] * (
                column in _IN_ANY_MODE.get(name, ())
            )
        return case, gates
    if not new["in_service"].any():
        return case, [gate(UNBUILT)]
    if old["in_service"].any():
        twin = replace(new, ids=new.ids + " as built")
        both = with_tables(case, pipes=joined([case[name], twin]))
        return both, [gate(UNBUILT), gate(BUILT, row=len(case[name]))]
    case = with_tables(case, **{name: _with_row(case[name], row, new)})
    if name not in _STATIONS:
        return case, [gate(BUILT)]
    return with_cells(case, name, is_row, can_close=True), [
        gate(BUILT, may_close=bool(new["can_close"][0]))
    ]


def _with_row(table: Table, row: int, new: Table) -> Table:
    rows = np.where(np.arange(len(table)) == row, len(table), np.arange(len(table)))
    return rows_of(joined([table, new]), rows)


def _write(
    model: ModelBuilder, gates: list[_Gate], cost: Floats, excludes: Flags, needs: Flags
) -> Indices:
    """Returns each project's switch."""
    builder, count = model.builder, len(cost)
    switch = np.array(
        [model.switches_of("projects")[project, 0] for project in range(count)], np.intp
    )
    is_built = builder.variables((1, count), 1.0, 0.0, 1.0, cost)
    for mode in (UNBUILT, BUILT):
        model.limits.pin(
            Owners("projects", np.arange(count), switch),
            is_built,
            float(mode == BUILT),
            modes=(mode,),
        )
    for pairs, sign, most in (
        (np.triu(excludes), 1.0, 1.0),
        (needs & ~np.eye(count, dtype=bool), -1.0, 0.0),
    ):
        one, other = np.nonzero(pairs)
        total = builder.variables((1, len(one)), 1.0, -1.0, most)
        builder.equate((-1.0, total), (1.0, is_built[:, one]), (sign, is_built[:, other]))
    for gate in gates:
        if gate.table not in _STATIONS or gate.limit:
            model.limits.repeat((gate.table, gate.row), switch[gate.project], gate.mode, gate.limit)
        if not gate.limit:
            _write_gate(model, gate, switch[gate.project], is_built[:, [gate.project]])
    return switch


def _write_gate(model: ModelBuilder, gate: _Gate, switch: int, is_built: Indices) -> None:
    owners, network = Owners("projects", np.array([gate.project]), switch), model.network
    if gate.table in _TRADERS:
        flow = model.parts[gate.table].accepted[:, [gate.row]]
    elif gate.table in _STATIONS:
        arc = np.flatnonzero(
            (network.active.table == gate.table) & (network.active.row == gate.row)
        )
        flow = model.active.flow[:, arc]
        own = replace(owners, switch=model.switch[:, arc], when=not gate.may_close)
        model.limits.pin(own, is_built, 0.0, modes=(Mode.CLOSED,))
    else:
        arc = np.flatnonzero((network.passive.table == "pipes") & (network.passive.row == gate.row))
        flow = model.passive.flow[:, arc]
        slack = model.builder.variables(
            flow.shape, model.usual_potential[network.passive.start[arc]]
        )
        model.builder.add(model.passive.law[:, arc], (-1.0, slack))
        model.limits.pin(owners, slack, 0.0, modes=(gate.mode,))
    model.limits.pin(owners, flow, 0.0, modes=(Mode(1 - gate.mode),))
