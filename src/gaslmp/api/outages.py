"""Whether a market is infeasible because some element is out of service."""

from __future__ import annotations

from collections.abc import Iterator
from math import nan

import numpy as np

from gaslmp.case import Case
from gaslmp.clearing.diagnosis.trials import found_dispatch
from gaslmp.clearing.problem.formulate import build_network, formulate
from gaslmp.elements import ELEMENTS
from gaslmp.result.outcome import Conflict
from gaslmp.result.result_tables import ResultTables
from gaslmp.support.errors import CaseError
from gaslmp.support.text import element
from gaslmp.tables.resolved import Resolved

_MOST_TRIED = 6
"""With more elements out of service none is tried, since one's return is seldom enough."""


def outage_conflicts(results: ResultTables) -> tuple[list[Conflict], list[str]]:
    """The elements whose return would make it feasible, and a note on each station's bypass."""
    conflicts, notes, absent = [], [], list(_absent(results.resolved))
    for name, row in absent if len(absent) <= _MOST_TRIED else ():
        table, id = results.resolved[name], results.resolved[name].ids[row]
        back = results.case.with_values(name, "in_service", {id: True})
        if not _is_feasible(back, results.step):
            continue
        step = int(table["in_service"][:, row].argmin())
        conflicts.append(Conflict(name, id, "in_service", step, nan, nan, 1))
        if "can_bypass" in table.columns and table["can_bypass"][row]:
            helps = _is_feasible(back.with_values(name, "mode", {id: "bypass"}), results.step)
            notes.append(
                f"Out of service, {element(name, id)} shuts its bypass too. "
                + ("With the bypass open the market clears. " if helps else "")
                + "For an outage of the machines alone, set its mode to bypass in place of that."
            )
    return conflicts, notes


def _absent(case: Resolved) -> Iterator[tuple[str, int]]:
    """The elements that are out of service for a time, though all that they depend on is not."""
    for name, kind in ELEMENTS.items():
        table = case[name]
        if not table.links or "in_service" not in kind.columns or name == "rights":
            continue
        is_out = ~table["in_service"].all(axis=0)
        for column, link in table.links.items():
            if (target := kind.columns[column].target) in ELEMENTS:
                is_out &= np.append(case[target]["in_service"].all(axis=0), True)[link]
        yield from ((name, row) for row in np.flatnonzero(is_out).tolist())


def _is_feasible(case: Case, step: float | None) -> bool:
    try:
        resolved = case.resolve(step)
    except CaseError:  # An element that is never in service need not state its size.
        return False
    return found_dispatch(formulate(build_network(resolved.in_substeps()))) is not None
