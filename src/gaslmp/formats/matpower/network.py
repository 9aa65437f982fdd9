"""MATPOWER's buses with their loads, its branches, and its DC lines."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from gaslmp.formats.builder import CaseBuilder, some
from gaslmp.formats.matpower.costs import Cost, cost_rows, read_cost
from gaslmp.formats.matpower.tables import MatpowerFile, MatpowerRow, megawatts, service
from gaslmp.solver.core.graphs import components

_REFERENCE, _ISOLATED = 3, 4
_FULL_TURN = 360.0

Live = Mapping[str, bool]
"""Whether each bus is in service."""


def add_buses(builder: CaseBuilder, tables: MatpowerFile) -> tuple[Live, list[str]]:
    """Also returns the reference buses."""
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
    return live, references


def _add_firm_load(
    builder: CaseBuilder, row: MatpowerRow, who: dict[str, Any], demand: float
) -> None:
    if demand:
        cells = {"participant": f"load_{who['id']}", **megawatts(min=demand, max=demand)}
        builder.add("loads", who | cells, row.line)


def _ends(row: MatpowerRow, live: Live) -> dict[str, Any]:
    ends = {"from": row.bus("fbus"), "to": row.bus("tbus")}
    return ends | service(row["status"] > 0 and all(live.get(bus, True) for bus in ends.values()))


def add_branches(builder: CaseBuilder, tables: MatpowerFile, live: Live) -> list[tuple[str, str]]:
    """Returns the ends of those that are in service."""
    joined = []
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
            joined += [(cells["from"], cells["to"])] * ("in_service" not in cells)
    return joined


def warn_of_references(
    builder: CaseBuilder, live: Live, references: list[str], joined: list[tuple[str, str]]
) -> None:
    """MATPOWER fixes the angle at each, which forces a flow between two in one island."""
    if len(references) < 2:
        return
    number = {bus: place for place, bus in enumerate(live)}
    ends = [(number[a], number[b]) for a, b in joined if a in number and b in number]
    island = components(len(number), *np.array(ends, dtype=np.intp).reshape(-1, 2).T.copy())
    count = Counter(island[number[bus]] for bus in references)
    if sharing := [bus for bus in references if count[island[number[bus]]] > 1]:
        builder.warn(
            f"Reference buses {some(sharing)} are joined by lines. MATPOWER fixes the angle at "
            "each, and gaslmp leaves the difference free, so flows and prices may differ.",
            "To fix it, give a line between them an angle_min that equals its angle_max.",
        )


def add_dc_lines(builder: CaseBuilder, tables: MatpowerFile, live: Live) -> None:
    """What arrives is the flow, less loss0 + loss1 × the flow."""
    rows, two_way = tables.rows("dcline"), []
    costs = cost_rows(builder, tables, "dclinecost", len(rows))
    for number, row in enumerate(rows, 1):
        with builder.checking():
            id, ends, loss = f"dc{number}", _ends(row, live), row["loss1"]
            least, most, sign = row.limit("Pmin"), row.limit("Pmax"), 1.0
            cost = _link_cost(builder, id, costs[number - 1]) if costs else Cost()
            two_way += [id] * bool(loss and least < 0)
            if most < 0:  # A limit is a size, so the link is turned round.
                ends["from"], ends["to"] = ends["to"], ends["from"]
                least, most, sign = -most, -least, -1.0
            cells = {"id": id, **ends, **megawatts(power_min=least, power_max=most)}
            cells |= {"loss": loss or None, "cost [$/MWh]": sign * cost.price or None}
            builder.add(
                "lines", cells | {"cost_slope [$/MWh per MW]": cost.slope or None}, row.line
            )
            who = {"id": f"{id}_loss", "bus": row.bus("tbus"), **service("in_service" not in ends)}
            _add_firm_load(builder, row, who, row["loss0"])
    if two_way:
        builder.warn(
            f"A DC line loses its share whichever way it runs ({some(two_way)}). "
            "MATPOWER would let it gain power while it runs backwards."
        )


def _link_cost(builder: CaseBuilder, id: str, row: MatpowerRow) -> Cost:
    cost = read_cost(builder, row)
    if cost.blocks:
        message = "A DC line's cost cannot have more than one segment."
        raise row.error("cost", message, "Restate it as linear or quadratic.")
    if cost.fixed:
        builder.warn_of_one(id, "Left out: constant costs of DC lines, which move no price ({}).")
    return cost
