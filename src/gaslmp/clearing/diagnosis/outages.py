"""Whether a market is infeasible because some element is out of service."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from math import nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.clearing.problem.formulate import build_network, formulate
from gaslmp.clearing.problem.options import Options
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.search.search import Search
from gaslmp.elements import ELEMENTS
from gaslmp.result.outcome import Conflict
from gaslmp.support.text import element
from gaslmp.tables.resolved import Resolved

_MOST_TRIED = 6
"""Each costs a clearing, and with more out of service, one's return is seldom enough."""
_WORK = 2e6
"""For each, in the units of a `Budget`."""


def outage_conflicts(case: Resolved) -> tuple[tuple[Conflict, ...], tuple[str, ...]]:
    """The elements whose return would make it feasible, and a note on each station's bypass."""
    conflicts, notes, absent = [], [], list(_absent(case))
    for name, row in absent if len(absent) <= _MOST_TRIED else ():
        table, back = case[name], _changed(case, name, row, in_service=True)
        if not _is_feasible(back):
            continue
        step = int(table["in_service"][:, row].argmin())
        conflicts.append(Conflict(name, table.ids[row], "in_service", step, nan, nan))
        if "can_bypass" in table.columns and table["can_bypass"][row]:
            helps = _is_feasible(_changed(back, name, row, mode="bypass"))
            notes.append(
                f"Out of service, {element(name, table.ids[row])} shuts its bypass too. "
                + ("With the bypass open the market clears. " if helps else "")
                + "For an outage of the machines alone, set its mode to bypass in place of that."
            )
    return tuple(conflicts), tuple(notes)


def _absent(case: Resolved) -> Iterator[tuple[str, int]]:
    """Those that are out for a time, though all that they depend on is in service."""
    for name, kind in ELEMENTS.items():
        table = case[name]
        if not table.links or "in_service" not in kind.columns or name == "rights":
            continue
        is_out = ~table["in_service"].all(axis=0)
        for column, link in table.links.items():
            serving = case[kind.columns[column].target]["in_service"].all(axis=0)
            is_out &= np.append(serving, True)[link]
        yield from ((name, row) for row in np.flatnonzero(is_out).tolist())


def _changed(case: Resolved, name: str, row: int, **cells: Any) -> Resolved:
    columns: dict[str, NDArray[Any]] = dict(case[name].columns)
    for column, value in cells.items():
        columns[column] = columns[column].copy()
        columns[column][..., row] = value
    return replace(case, tables={**case.tables, name: replace(case[name], columns=columns)})


def _is_feasible(case: Resolved) -> bool:
    formulation = formulate(build_network(case.in_substeps()))
    workspace = Workspace(formulation)
    workspace.system.budget.limit = _WORK
    search = Search(formulation, workspace, Options("fast"))
    search.run()
    return any(not formulation.splits.two_way(each.point.x) for each in search.local.solutions)
