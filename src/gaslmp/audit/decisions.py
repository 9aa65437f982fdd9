"""Each group took one of its decisions, and its elements are set as that one says."""

from __future__ import annotations

import numpy as np

from gaslmp.audit.kkt import KKTResiduals, sum_at
from gaslmp.tables.resolved import Flags

_LINKS = {"valves": "valve", "regulators": "regulator", "compressors": "compressor"}
_CHECK = "modes"


def check_decisions(kkt: KKTResiduals) -> None:
    table, place = kkt.case["decisions"], kkt.place("decisions")
    if not len(table):
        return
    taken = kkt.outcome.tables["decisions"]["taken"]
    _, first, group = np.unique(table["group"], return_index=True, return_inverse=True)
    period = kkt.case.mode_period
    due = taken[np.searchsorted(period, period)][:, first[group]]
    kkt.findings.forbid(_CHECK, taken != due, place, "more than one is taken")
    in_force = table["decision"] == taken
    lacking = sum_at(group, in_force, len(first))[:, group] == 0
    kkt.findings.forbid(_CHECK, lacking, place, "none is taken")
    kkt.findings.forbid(_CHECK, in_force & ~table["available"], place, "not available")
    for name, column in _LINKS.items():
        names_one = table.links[column] >= 0
        if not names_one.any():
            continue
        element, results = table.links[column], kkt.outcome.tables[name]
        mode = results["mode"][:, element]
        is_set = np.where(table["mode"] == "open", mode != "closed", mode == table["mode"])
        if "direction" in results:
            stated = table["direction"]
            way = results["direction"][:, element]
            is_set &= (mode != "active") | (stated == "either") | (stated == way)
        applies = in_force & names_one & kkt.case[name]["in_service"][:, element]
        kkt.findings.forbid(_CHECK, applies & ~is_set, place, "mode")


def decided_ways(kkt: KKTResiduals, name: str) -> tuple[Flags, Flags]:
    """The rows of a table that the decisions taken let pass gas forwards, and backwards."""
    table, count = kkt.case["decisions"], len(kkt.case[name])
    if name not in _LINKS or not len(table):
        return np.array(True), np.array(True)
    in_force = table["decision"] == kkt.outcome.tables["decisions"]["taken"]
    element = table.links[_LINKS[name]]

    def never_held(direction: str) -> Flags:
        rows = (element >= 0) & (table["direction"] == direction)
        return np.asarray(sum_at(element[rows], in_force[:, rows], count) == 0)

    return never_held("backward"), never_held("forward")
