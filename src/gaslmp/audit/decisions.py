"""Each group took one of its decisions, and its elements are set as that one says."""

from __future__ import annotations

import numpy as np

from gaslmp.audit.kkt import KKTResiduals
from gaslmp.tables.resolved import Flags, Indices

_LINKS = {"valves": "valve", "regulators": "regulator", "compressors": "compressor"}
_CHECK = "modes"


def check_decisions(kkt: KKTResiduals) -> None:
    table, place = kkt.case["decisions"], kkt.place("decisions")
    if not len(table):
        return
    taken = kkt.outcome.tables["decisions"]["taken"]
    _, first, group = np.unique(table["group"], return_index=True, return_inverse=True)
    kkt.findings.forbid(_CHECK, taken != taken[0, first[group]], place, "more than one is taken")
    in_force = table["decision"] == taken[0]
    kkt.findings.forbid(_CHECK, ~np.isin(group, group[in_force]), place, "none is taken")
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
    table, every = kkt.case["decisions"], np.arange(len(kkt.case[name]))

    def held(direction: str) -> Indices:
        if name not in _LINKS or not len(table):
            return every[:0]
        in_force = table["decision"] == kkt.outcome.tables["decisions"]["taken"][0]
        return np.asarray(table.links[_LINKS[name]][in_force & (table["direction"] == direction)])

    return ~np.isin(every, held("backward")), ~np.isin(every, held("forward"))
