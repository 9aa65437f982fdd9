"""MATPOWER's buses with their loads, its branches, and its DC lines."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from gaslmp.formats.builder import CaseBuilder, some, split_range
from gaslmp.formats.matpower.tables import MatpowerFile, MatpowerRow, megawatts, service

_REFERENCE, _ISOLATED = 3, 4
_FULL_TURN = 360.0

Live = Mapping[str, bool]
"""Whether each bus is in service."""


def add_buses(builder: CaseBuilder, tables: MatpowerFile) -> Live:
    live, references = {}, []
    for row, position in zip(tables.rows("bus"), tables.positions(), strict=True):
        with builder.checking():
            bus = row.bus("bus_i")
            live[bus] = is_on = row["type"] != _ISOLATED
            references += [bus] * (row["type"] == _REFERENCE)
            builder.add("buses", {"id": bus, **position, **service(is_on)}, row.line)
            # In a DC flow every voltage is 1 per unit, so a shunt draws its conductance.
            for id, demand in ((bus, row["Pd"]), (f"shunt_{bus}", row["Gs"])):
                _add_firm_load(builder, row, {"id": id, "bus": bus, **service(is_on)}, demand)
    builder.raise_problems()
    builder.setting("reference_bus", references[0] if references else None)
    return live


def _add_firm_load(
    builder: CaseBuilder, row: MatpowerRow, who: dict[str, Any], demand: float
) -> None:
    if demand:
        cells = {"participant": f"load_{who['id']}", **megawatts(min=demand, max=demand)}
        builder.add("loads", who | cells, row.line)


def _ends(row: MatpowerRow, live: Live) -> dict[str, Any]:
    ends = {"from": row.bus("fbus"), "to": row.bus("tbus")}
    return ends | service(row["status"] > 0 and all(live.get(bus, True) for bus in ends.values()))


def add_branches(builder: CaseBuilder, tables: MatpowerFile, live: Live) -> None:
    for number, row in enumerate(tables.rows("branch"), 1):
        with builder.checking():
            cells = {"id": str(number), **_ends(row, live)}
            cells["reactance [pu]"] = row["x"] * (row["ratio"] or 1.0)
            cells["shift [deg]"] = row["angle"] or None
            cells |= megawatts(power_max=row.limit("rateA") or float("inf"))
            least, most = row.limit("angmin"), row.limit("angmax")
            if least or most:
                cells["angle_min [deg]"] = least if least > -_FULL_TURN else None
                cells["angle_max [deg]"] = most if most < _FULL_TURN else None
            builder.add("lines", cells, row.line)


def add_dc_lines(builder: CaseBuilder, tables: MatpowerFile, live: Live) -> None:
    """What arrives is the flow, less loss0 + loss1 × the flow."""
    halved = []
    for number, row in enumerate(tables.rows("dcline"), 1):
        with builder.checking():
            id, ends, loss = f"dc{number}", _ends(row, live), row["loss1"]
            least, most = row.limit("Pmin"), row.limit("Pmax")
            if loss and least < 0:
                (least, most), back = split_range(least, most)
                turned = ends | {"id": f"{id}_back", "from": ends["to"], "to": ends["from"]}
                limits = megawatts(power_min=back[0], power_max=back[1])
                builder.add("lines", turned | limits | {"loss": loss}, row.line)
                halved.append(id)
            if most < 0:  # A limit is a size, so the link is turned round.
                (ends["from"], ends["to"]), least, most = (ends["to"], ends["from"]), -most, -least
            limits = {"power_min [MW]": max(least, -1e12), **megawatts(power_max=most)}
            builder.add("lines", {"id": id, **ends, **limits, "loss": loss or None}, row.line)
            who = {"id": f"{id}_loss", "bus": row.bus("tbus"), **service("in_service" not in ends)}
            _add_firm_load(builder, row, who, row["loss0"])
    if halved:
        builder.warn(
            f"A two-way DC line with a loss becomes a link for each way ({some(halved)}). "
            "MATPOWER would let it gain power while it runs backwards."
        )
