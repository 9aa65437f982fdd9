"""matgas's junctions, the elements between them, and its storages."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import product
from typing import Any

from gaslmp.case.own_columns import CEILING, FLOOR
from gaslmp.formats.builder import CaseBuilder, some
from gaslmp.formats.matgas.scales import SI, PerUnitBases
from gaslmp.formats.matgas.tables import MatgasRow

Record = dict[str, Any]

_REVERSE = {0: "compress", 1: "blocked", 2: "bypass"}
_OF_A_RESERVOIR = (
    *("well_diameter", "well_depth", "well_friction_factor", "reservoir_p_max", "c_ratio_max"),
    "reduction_factor_max",
)
_LEAST_RATES = ("flow_injection_rate_min", "flow_withdrawal_rate_min")
# Limits that matgas puts on an element's end and gaslmp on its node: (table, end, limit, cell).
_END_LIMITS = (
    ("pipe", "fr_junction", "p_min", "p_min"),
    ("pipe", "to_junction", "p_min", "p_min"),
    ("compressor", "fr_junction", "p_max", "inlet_p_max"),
    ("compressor", "to_junction", "p_min", "outlet_p_min"),
)


def add_network(
    builder: CaseBuilder, tables: dict[str, list[MatgasRow]], scales: PerUnitBases, drive: Record
) -> None:
    """`drive` holds the cells that every compressor shares."""
    own = _own_least_pressures(builder, tables)
    _add_junctions(builder, tables, scales, own)
    for kind, (table, physics) in _ARCS.items():
        for row in tables[kind]:
            with builder.checking():
                shared = drive if kind == "compressor" else {}
                if kind == "pipe" and row.name() in own:
                    shared = scales.cell("p_min", "pressure", row["p_min"])
                builder.add(table, arc(row, scales) | physics(row, scales) | shared, row.line)
    for row in tables["storage"]:
        with builder.checking():
            builder.add("storages", _storage(row, scales), row.line)


def warn_of_approximations(
    builder: CaseBuilder, tables: dict[str, list[MatgasRow]], scales: PerUnitBases
) -> None:
    if scales == PerUnitBases(SI, {}):
        builder.warn_of_low_power(
            {row.name(): row.get("power_max") or 0.0 for row in tables["compressor"]}
        )
    if lowering := [row.name() for row in tables["compressor"] if row["c_ratio_min"] < 1]:
        builder.warn(
            f"A compressor cannot lower pressure, so c_ratio_min is 1 for {some(lowering)}."
        )
    costed = [row.name() for row in tables["compressor"] if row.get("operating_cost")]
    builder.left_out("the operating_cost of compressors", costed)
    if tables["resistor"]:
        builder.warn(
            "A resistor's loss is taken at the gas's density in it. GasModels takes it at "
            "standard density, which makes it much larger."
        )
    builder.left_out(
        "the wells and reservoir pressures of storages", [row.name() for row in tables["storage"]]
    )
    throttled = [row.name() for row in tables["storage"] if any([*map(row.get, _LEAST_RATES)])]
    builder.left_out("the least rates of storages", throttled)
    for row, column in product(tables["storage"], _OF_A_RESERVOIR):
        row.entry.use(column)
    if tables["storage"]:
        builder.warn(
            "A storage ends as full as it began, so in a steady market it is idle. In GasModels' "
            "steady problem it supplies gas at no cost.",
            "To let it sell, give it a value in an overlay of storages.",
        )


def _own_least_pressures(builder: CaseBuilder, tables: dict[str, list[MatgasRow]]) -> list[str]:
    """The pipes whose p_min is above that of a junction at their ends."""
    least, pipes = {}, []
    for row in tables["junction"]:
        with builder.checking():
            least[row.name()] = row["p_min"]
    for row in tables["pipe"]:
        with builder.checking():
            ends = (least.get(row.name(end), 0.0) for end in ("fr_junction", "to_junction"))
            pipes += [row.name()] * ((row.get("p_min") or 0.0) > min(ends))
    if pipes:
        builder.warn(
            f"Pipes {some(pipes)} have a p_min above their junctions'. It holds at both ends, "
            "though GasModels' constraints ignore it.",
            "To drop it, give an overlay of pipes with the id * and a p_min of 0 bar.",
        )
    return pipes


def _add_junctions(
    builder: CaseBuilder, tables: dict[str, list[MatgasRow]], scales: PerUnitBases, own: list[str]
) -> None:
    at_ends = _limits_at_ends(builder, tables, set(own))
    tightened, axes = [], _axes(builder, tables["junction"])
    for row in tables["junction"]:
        with builder.checking():
            name = row.name()
            least = max([row["p_min"], *at_ends.get((name, "p_min"), ())])
            most = min([row["p_max"], *at_ends.get((name, "p_max"), ())])
            if (least, most) != (row["p_min"], row["p_max"]):
                tightened.append(name)
            record = _junction(row, least, most, scales)
            record |= {axis: row.get(column) for axis, column in axes.items()}
            for note, limit, worst in ((FLOOR, "p_min", max), (CEILING, "p_max", min)):
                cell = scales.cell(
                    limit, "pressure", worst(at_ends.get((name, limit), ()), default=None)
                )
                record[note.format(limit)] = next(iter(cell.values()), None)
            builder.add("nodes", record, row.line)
    builder.raise_problems()
    # Left to itself, the reference would be the cheapest offer, which may be a firm one at zero.
    slack = [
        row for row in tables["junction"] if row.flag("junction_type", False) and not service(row)
    ]
    builder.setting("reference_node", slack[0].name() if len(slack) == 1 else None)
    if tightened:
        builder.warn(
            f"Junctions {some(tightened)} take on the tighter pressure limits of their elements."
        )


def _axes(builder: CaseBuilder, junctions: list[MatgasRow]) -> dict[str, str]:
    """The column of matgas for each coordinate."""
    is_plane = False
    for row in junctions:
        with builder.checking():
            is_plane |= abs(row.get("lat") or 0.0) > 90 or abs(row.get("lon") or 0.0) > 360
    if is_plane:
        builder.warn("Its lat and lon are not those of the Earth, so they are read as x and y.")
    return {"x": "lat", "y": "lon"} if is_plane else {"lon": "lon", "lat": "lat"}


def _limits_at_ends(
    builder: CaseBuilder, tables: dict[str, list[MatgasRow]], own: set[str]
) -> dict[tuple[str, str], list[float]]:
    found: dict[tuple[str, str], list[float]] = {}
    for kind, end, limit, column in _END_LIMITS:
        for row in tables[kind]:
            with builder.checking():
                applies = row.flag("status", True) and not (kind == "pipe" and row.name() in own)
                if (value := row.get(column)) is not None and applies:
                    found.setdefault((row.name(end), limit), []).append(value)
    return found


def _junction(row: MatgasRow, least: float, most: float, scales: PerUnitBases) -> Record:
    is_slack = row.flag("junction_type", False)
    return {
        "id": row.name(),
        **scales.cell("p_min", "pressure", least),
        **scales.cell("p_max", "pressure", most),
        **scales.cell("p_fixed", "pressure", row["p_nominal"] if is_slack else None),
        **scales.cell("elevation", "length", row.get("elevation")),
        **service(row),
    }


def service(row: MatgasRow) -> Record:
    return {} if row.flag("status", True) else {"in_service": False}


def arc(row: MatgasRow, scales: PerUnitBases) -> Record:
    least, most = _flow_range(row)
    return {
        "id": row.name(),
        "from": row.name("fr_junction"),
        "to": row.name("to_junction"),
        **scales.cell("flow_min", "flow", least),
        **scales.cell("flow_max", "flow", most),
        **dict.fromkeys(_one_way(row), 0.0),
        **service(row),
    }


def _flow_range(row: MatgasRow) -> tuple[float, float]:
    least, most = row.get("flow_min"), row.get("flow_max")
    least, most = -math.inf if least is None else least, math.inf if most is None else most
    notes = _one_way(row)
    least = max(least, 0.0) if FLOOR.format("flow_min") in notes else least
    return least, min(most, 0.0) if CEILING.format("flow_max") in notes else most


def _one_way(row: MatgasRow) -> list[str]:
    """The notes of the flow limits that a direction holds at zero."""
    direction = row.code("flow_direction", (-1, 0, 1), 0)
    is_onward = not row.flag("is_bidirectional", True) or direction == 1
    return [FLOOR.format("flow_min")] * is_onward + [CEILING.format("flow_max")] * (direction == -1)


def pipe(row: MatgasRow, scales: PerUnitBases) -> Record:
    return {
        **scales.cell("length", "length", row["length"]),
        **scales.cell("diameter", "diameter", row["diameter"]),
        "friction": row["friction_factor"],
        **scales.cell("p_max", "pressure", row.get("p_max")),
    }


def compressor(row: MatgasRow, scales: PerUnitBases) -> Record:
    return {
        "ratio_min": max(1.0, row["c_ratio_min"]),
        "ratio_max": row["c_ratio_max"],
        **scales.cell("power_max", "power", row.get("power_max")),
        **scales.cell("p_in_min", "pressure", row.get("inlet_p_min")),
        **scales.cell("p_out_max", "pressure", row.get("outlet_p_max")),
        "reverse": _REVERSE[row.code("directionality", (0, 1, 2), 0)],
        "can_bypass": row["c_ratio_min"] <= 1,
    }


def _regulator(row: MatgasRow, scales: PerUnitBases) -> Record:
    """GasModels lets gas pass backwards through a regulator only at equal pressure."""
    one_way = _flow_range(row)[0] >= 0 or row.code("directionality", (0, 1, 2), 2) == 1
    return {
        "ratio_min": row["reduction_factor_min"],
        "ratio_max": row["reduction_factor_max"],
        "reverse": "blocked" if one_way else "bypass",
        "can_bypass": row["reduction_factor_max"] >= 1,
    }


def _resistor(row: MatgasRow, scales: PerUnitBases) -> Record:
    return {"drag": row["drag"], **scales.cell("diameter", "diameter", row["diameter"])}


def _loss_resistor(row: MatgasRow, scales: PerUnitBases) -> Record:
    """Both kinds of resistor count their ids from 1, and they share a table here."""
    loss = scales.cell("pressure_loss", "pressure_difference", row["p_loss"])
    return {"id": f"loss_{row.name()}", **loss}


def _storage(row: MatgasRow, scales: PerUnitBases) -> Record:
    capacity = row["capacity" if "capacity" in row.cells else "total_field_capacity"]
    # Despite its name, GasModels reads it as a fraction.
    share = row.get("initial_field_capacity_percent")
    if share is not None and not 0 <= share <= 1:
        message = f"{share:g} is not a share of the capacity."
        raise row.error("initial_field_capacity_percent", message, "Write 80% as 0.8.")
    return {
        "id": row.name(),
        "participant": row.text("name") or f"storage_{row.name()}",
        "node": row.name("junction_id"),
        **scales.cell("capacity", "mass", capacity),
        **scales.cell("level_min", "mass", row.get("base_gas_capacity")),
        **scales.cell("initial", "mass", None if share is None else share * capacity),
        **scales.cell("injection_max", "flow", row.get("flow_injection_rate_max")),
        **scales.cell("withdrawal_max", "flow", row.get("flow_withdrawal_rate_max")),
        **service(row),
    }


_ARCS: dict[str, tuple[str, Callable[[MatgasRow, PerUnitBases], Record]]] = {
    "pipe": ("pipes", pipe),
    "compressor": ("compressors", compressor),
    "short_pipe": ("short_pipes", lambda row, scales: {}),
    "resistor": ("resistors", _resistor),
    "loss_resistor": ("resistors", _loss_resistor),
    "regulator": ("regulators", _regulator),
    "valve": ("valves", lambda row, scales: {}),
}
