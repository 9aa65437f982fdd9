"""What the rows of `decisions` leave of each element's own modes, group by group."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gaslmp.elements.compressor import Compressors
from gaslmp.elements.regulator import Regulators
from gaslmp.elements.valve import Valves
from gaslmp.model.network import Mode
from gaslmp.tables.resolved import Flags, Table
from gaslmp.tables.rows import Rows

Member = tuple[str, int]
"""An element's table and row."""

SWITCHED: Mapping[str, type[Valves | Regulators | Compressors]] = {
    "valve": Valves,
    "regulator": Regulators,
    "compressor": Compressors,
}
"""By the column that names one."""

_MODES = {
    "open": (Mode.FORWARD, Mode.BACKWARD, Mode.OPEN),
    "active": (Mode.FORWARD, Mode.BACKWARD),
    "bypass": (Mode.OPEN,),
    "closed": (Mode.CLOSED,),
}
_WAYS = {"either": (True, True), "forward": (True, False), "backward": (False, True)}


@dataclass(frozen=True)
class DecisionGroup:
    """Its decisions are those that can be taken, in order of name."""

    rows: list[int]
    decisions: list[str]
    members: list[Member]
    permitted: Flags
    """Shape (decisions, members, modes)."""
    ways: Flags
    """Whether the mode OPEN may pass gas forwards, and backwards. Shape (decisions, members, 2)."""
    impossible: list[int]
    """The rows that ask for what their element cannot do."""


def members(rows: Rows | Table) -> list[Member]:
    """For each row. One that names no element has the row −1."""
    links = np.array([rows.links[column] for column in SWITCHED])
    tables = [element.table for element in SWITCHED.values()]
    return [(tables[kind], int(links[kind, row])) for row, kind in enumerate(links.argmax(axis=0))]


def decision_groups(rows: Rows | Table, tables: Mapping[str, Rows | Table]) -> list[DecisionGroup]:
    """An element that is never in service is closed whatever is decided, so it is no member."""
    own = {each.table: each.own_modes(tables[each.table]) for each in SWITCHED.values()}
    serves = {name: np.asarray(tables[name]["in_service"].any(axis=0)) for name in own}
    named, by_group = members(rows), defaultdict(list)
    for row, name in enumerate(rows["group"]):
        by_group[name].append(row)

    def group(mine: list[int]) -> DecisionGroup:
        barred = set(rows["decision"][mine][~rows["available"][mine]])
        names = sorted(set(rows["decision"][mine]) - barred)
        counted = [row for row in mine if serves[named[row][0]][named[row][1]]]
        places = {member: k for k, member in enumerate(sorted({named[row] for row in counted}))}
        permitted = np.empty((len(names), len(places), len(Mode)), dtype=bool)
        ways = np.empty((len(names), len(places), 2), dtype=bool)
        for (table, row), place in places.items():
            permitted[:, place], ways[:, place] = (flags[:, row] for flags in own[table])
        impossible, numbers = [], {name: number for number, name in enumerate(names)}
        for row in (row for row in counted if rows["decision"][row] not in barred):
            cell = numbers[rows["decision"][row]], places[named[row]]
            stated = rows["mode"][row], rows["direction"][row]
            _narrow(permitted[cell], ways[cell], *stated, named[row][0] == Valves.table)
            impossible += [] if permitted[cell].any() else [row]
        live = np.array([each.any(axis=1).all() for each in permitted], dtype=bool)
        names = [name for name, is_live in zip(names, live, strict=True) if is_live]
        return DecisionGroup(mine, names, list(places), permitted[live], ways[live], impossible)

    return [group(by_group[name]) for name in sorted(by_group)]


def _narrow(modes: Flags, ways: Flags, mode: str, direction: str, is_valve: bool) -> None:
    """A valve has no working modes of its own, so they stand for being open one way."""
    if is_valve and direction != "either":
        modes[[Mode.FORWARD, Mode.BACKWARD]], modes[Mode.OPEN] = modes[Mode.OPEN], False
    modes &= [each in _MODES[mode] for each in Mode]
    modes[[Mode.FORWARD, Mode.BACKWARD]] &= _WAYS[direction]
    ways &= _WAYS[direction]
    modes[Mode.OPEN] &= ways.any()
