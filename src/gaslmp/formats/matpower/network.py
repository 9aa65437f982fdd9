"""MATPOWER's buses with their loads, its branches, and its DC lines."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from gaslmp.formats.draft import CaseDraft, some, split_range
from gaslmp.formats.matpower.tables import MatpowerFile, MatpowerRow, megawatts, service

_REFERENCE, _ISOLATED = 3, 4
_FULL_TURN = 360.0

Live = Mapping[str, bool]
"""Whether each bus is in service."""


def add_buses(draft: CaseDraft, tables: MatpowerFile) -> Live:
    live, references = {}, []
    for row, position in zip(tables.rows("bus"), tables.positions(), strict=True):
        with draft.checking():
            bus = row.bus("bus_i")
            live[bus] = is_on = row["type"] != _ISOLATED
            references += [bus] * (row["type"] == _REFERENCE)
            draft.add("buses", {"id": bus, **position, **service(is_on)}, row.line)
            # In a DC flow every voltage is 1 per unit, so a shunt draws its conductance.
            for id, demand in ((bus, row["Pd"]), (f"shunt_{bus}", row["Gs"])):
                _add_firm_load(draft, row, {"id": id, "bus": bus, **service(is_on)}, demand)
    draft.raise_problems()
    draft.setting("reference_bus", references[0] if references else None)
    return live


def _add_firm_load(draft: CaseDraft, row: MatpowerRow, who: dict[str, Any], demand: float) -> None:
    if demand:
        cells = {"participant": f"load_{who['id']}", **megawatts(min=demand, max=demand)}
        draft.add("loads", who | cells, row.line)


def _ends(row: MatpowerRow, live: Live) -> dict[str, Any]:
    ends = {"from": row.bus("fbus"), "to": row.bus("tbus")}
    return ends | service(row["status"] > 0 and all(live.get(bus, True) for bus in ends.values()))


def add_branches(draft: CaseDraft, tables: MatpowerFile, live: Live) -> None:
    for number, row in enumerate(tables.rows("branch"), 1):
        with draft.checking():
            cells = {"id": str(number), **_ends(row, live)}
            cells["reactance [pu]"] = row["x"] * (row["ratio"] or 1.0)
            cells["shift [deg]"] = row["angle"] or None
            cells |= megawatts(power_max=row.limit("rateA") or float("inf"))
            least, most = row.limit("angmin"), row.limit("angmax")
            if least or most:
                cells["angle_min [deg]"] = least if least > -_FULL_TURN else None
                cells["angle_max [deg]"] = most if most < _FULL_TURN else None
            draft.add("lines", cells, row.line)


def add_dc_lines(draft: CaseDraft, tables: MatpowerFile, live: Live) -> None:
    """What arrives is the flow, less loss0 + loss1 × the flow."""
    halved = []
    for number, row in enumerate(tables.rows("dcline"), 1):
        with draft.checking():
            id, ends, loss = f"dc{number}", _ends(row, live), row["loss1"]
            least, most = row.limit("Pmin"), row.limit("Pmax")
            if loss and least < 0:
                (least, most), back = split_range(least, most)
                turned = ends | {"id": f"{id}_back", "from": ends["to"], "to": ends["from"]}
                limits = megawatts(power_min=back[0], power_max=back[1])
                draft.add("lines", turned | limits | {"loss": loss}, row.line)
                halved.append(id)
            if most < 0:  # A limit is a size, so the link is turned round.
                (ends["from"], ends["to"]), least, most = (ends["to"], ends["from"]), -most, -least
            limits = {"power_min [MW]": max(least, -1e12), **megawatts(power_max=most)}
            draft.add("lines", {"id": id, **ends, **limits, "loss": loss or None}, row.line)
            who = {"id": f"{id}_loss", "bus": row.bus("tbus"), **service("in_service" not in ends)}
            _add_firm_load(draft, row, who, row["loss0"])
    if halved:
        draft.warn(
            f"A two-way DC line with a loss becomes a link for each way ({some(halved)}). "
            "MATPOWER would let it gain power while it runs backwards."
        )
