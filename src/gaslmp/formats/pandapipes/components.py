"""The components of a pandapipes net as case tables.

pandapipes simulates fixed set points, and a market chooses them, so each becomes a limit.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from statistics import fmean
from typing import Any

from gaslmp.case import Case
from gaslmp.formats.builder import CaseBuilder
from gaslmp.formats.pandapipes.net import Net, NetRow
from gaslmp.support.errors import CaseError, Problem, quoted
from gaslmp.tables.units import ATMOSPHERE, NORMAL_TEMPERATURE

Record = dict[str, Any]

# For each kind of fixed flow, its side when the flow is positive and when it is negative.
_FLOWS = {"sink": ("bid", "offer"), "source": ("offer", "bid"), "mass_storage": ("bid", "offer")}
_ARCS = ("pipe", "valve", "compressor", "press_control", "flow_control")


class Translation:
    def __init__(self, net: Net, builder: CaseBuilder) -> None:
        self._net, self._builder = net, builder
        self._nodes: dict[str, Record] = {}
        self._stranded: list[str] = []
        self._pipe_valves: dict[str, list[NetRow]] = {pipe.index: [] for pipe in net["pipe"]}

    def translate(self) -> Case:
        net = self._net
        if not net.is_gas or not net["junction"]:
            remedy = "gaslmp reads nets that have junctions and whose fluid is a gas."
            raise CaseError(Problem("It is not a gas network.", remedy, net.file))
        steps: dict[str, Callable[[NetRow], None]] = {
            "junction": self._junction,
            "junction_geodata": self._position,
            "ext_grid": self._external_grid,
            "valve": self._valve,
            "pipe": self._pipe,
            "compressor": self._compressor,
            "press_control": self._pressure_control,
            "flow_control": self._flow_control,
            **dict.fromkeys(_FLOWS, self._fixed_flow),
        }
        for table in (*steps, *(table for table in net.tables if table not in steps)):
            for row in net[table]:
                with self._builder.checking():
                    steps.get(table, _refuse)(row)
        self._builder.raise_problems()
        for node in self._nodes.values():
            self._builder.add("nodes", node)
        self._builder.setting("name", net.name or None)
        _add_gas(self._builder, net)
        _warn(self._builder, net)
        self._builder.left_out("flows that no path joins to an external grid", self._stranded)
        return self._builder.case()

    def _junction(self, row: NetRow) -> None:
        if row.index in self._nodes:
            raise row.error("", "Another junction has this index.", "Reindex the junctions.")
        self._nodes[row.index] = {
            "id": row.index,
            "# name": row.text("name"),
            "elevation [m]": row.get("height_m", 0.0),
            **_service(row),
        }

    def _position(self, row: NetRow) -> None:
        if row.index in self._nodes:
            self._nodes[row.index].update(x=row.get("x"), y=row.get("y"))

    def _node(self, row: NetRow, column: str) -> Record:
        if row.link(column) not in self._nodes:
            raise row.error(column, f"There is no junction {row.link(column)}.", "Correct it.")
        return self._nodes[row.link(column)]

    def _external_grid(self, row: NetRow) -> None:
        if (kind := row.text("type") or "pt") == "t":
            return  # It fixes only a temperature.
        if "p" not in kind:
            raise row.error("type", f"{quoted(kind)} is not a type of ext_grid.", "Use p, t or pt.")
        node = self._node(row, "junction")
        self._builder.add("orders", _order(row) | {"side": "offer"})
        if row.in_service:
            pressure = _absolute(row["p_bar"], node)
            if node.setdefault("p_fixed [bar]", pressure) != pressure:
                raise row.error("p_bar", "Its junction is held at another pressure.", "Keep one.")

    def _fixed_flow(self, row: NetRow) -> None:
        flow = row["mdot_kg_per_s"] * row.get("scaling", 1.0)
        size = {"min [kg/s]": abs(flow), "max [kg/s]": abs(flow)}
        order = _order(row) | {"side": _FLOWS[row.table][flow < 0]} | size
        if self._supplied and row.in_service and order["node"] not in self._supplied:
            order["in_service"] = False
            self._stranded.append(_name(row))
        self._builder.add("orders", order)

    @cached_property
    def _supplied(self) -> set[str]:
        return _supplied(self._net)

    def _valve(self, row: NetRow) -> None:
        if row.text("et") == "pi":
            if row.link("element") not in self._pipe_valves:
                raise row.error(
                    "element", f"There is no pipe {row.link('element')}.", "Correct it."
                )
            self._pipe_valves[row.link("element")].append(row)
            return
        arc = _arc(row, "junction", "element") if "element" in row.cells else _arc(row)
        if row["opened"] and row.get("loss_coefficient", 0.0):
            self._resistor(arc | {"id": f"valve_{row.index}"}, row["loss_coefficient"], row)
        else:
            self._builder.add("valves", arc | {"mode": "open" if row["opened"] else "closed"})

    def _resistor(self, arc: Record, drag: float, row: NetRow) -> None:
        self._builder.add("resistors", arc | {"drag": drag, "diameter [mm]": _diameter(row)})

    def _pipe(self, row: NetRow) -> None:
        arc, diameter = _arc(row), _diameter(row)
        # pandapipes applies a pipe's loss coefficient once in each of its sections.
        drag = row.get("loss_coefficient", 0.0) * row.get("sections", 1.0)
        for valves in self._valves_by_end(row):
            if opened := [valve for valve in valves if valve["opened"]]:
                drag += _in_parallel(opened, diameter)
            else:
                arc["in_service"] = False
        length, roughness = row["length_km"], row["k_mm"]
        if drag and not length:
            self._resistor(arc | {"id": f"pipe_{row.index}"}, drag, row)
            return
        wall: Record = {"roughness [mm]": roughness}
        if drag and 0 < roughness < diameter:
            friction = (2 * math.log10(diameter / roughness) + 1.138) ** -2
            wall = {"friction": friction + drag * diameter / (length * 1e6)}
        self._builder.add("pipes", arc | {"length [km]": length, "diameter [mm]": diameter} | wall)

    def _valves_by_end(self, pipe: NetRow) -> Iterable[list[NetRow]]:
        ends: dict[str, list[NetRow]] = {}
        for valve in self._pipe_valves[pipe.index]:
            ends.setdefault(valve.link("junction"), []).append(valve)
        return ends.values()

    def _compressor(self, row: NetRow) -> None:
        self._builder.add("compressors", _arc(row) | {"ratio_max": row["pressure_ratio"]})

    def _pressure_control(self, row: NetRow) -> None:
        if arc := self._active_control(row):
            node = self._node(row, "controlled_junction")
            pressure = _absolute(row["controlled_p_bar"], node)
            if node["id"] == arc["to"]:
                arc["p_out_max [bar]"] = pressure
            elif row.in_service:
                node["p_min [bar]" if node["id"] == arc["from"] else "p_max [bar]"] = pressure
            self._builder.add("regulators", arc)

    def _flow_control(self, row: NetRow) -> None:
        if arc := self._active_control(row):
            flow = row["controlled_mdot_kg_per_s"]
            ends = {"from": arc["to"], "to": arc["from"]} if flow < 0 else {}
            self._builder.add("regulators", arc | ends | {"flow_max [kg/s]": abs(flow)})

    def _active_control(self, row: NetRow) -> Record | None:
        """Its regulator's common cells. A control that is not active is added as a plain link."""
        arc = _arc(row) | {"id": _name(row)}
        if row.get("control_active", 1.0):
            return arc | {"can_bypass": False}
        self._builder.add("short_pipes", arc)
        return None


def _in_parallel(valves: list[NetRow], diameter: float) -> float:
    """The drag of valves that share a drop in pressure, referred to their pipe's diameter."""
    drags = [
        each.get("loss_coefficient", 0.0) * (diameter / _diameter(each)) ** 4 for each in valves
    ]
    return float(sum(drag**-0.5 for drag in drags) ** -2) if min(drags) > 0 else 0.0


def _supplied(net: Net) -> set[str]:
    """The junctions that a path joins to an external grid. pandapipes leaves the others out."""
    valves = [row for row in net["valve"] if row.text("et") == "pi"]
    open_ends = {(row.link("element"), row.link("junction")) for row in valves if row["opened"]}
    ends = {(row.link("element"), row.link("junction")) for row in valves}
    shut = {("pipe", pipe) for pipe, _ in ends - open_ends} | {("valve", v.index) for v in valves}
    off = {row.index for row in net["junction"] if not row.in_service}
    neighbours: dict[str, list[str]] = {}
    for row in (row for table in _ARCS for row in net[table]):
        if row.in_service and row.get("opened", 1.0) and (row.table, row.index) not in shut:
            arc = _arc(row, "junction", "element") if "element" in row.cells else _arc(row)
            neighbours.setdefault(arc["from"], []).append(arc["to"])
            neighbours.setdefault(arc["to"], []).append(arc["from"])
    reached: set[str] = set()
    frontier = [row.link("junction") for row in net["ext_grid"] if row.in_service]
    while frontier:
        if (junction := frontier.pop()) not in reached and junction not in off:
            reached.add(junction)
            frontier += neighbours.get(junction, [])
    return reached


def _refuse(row: NetRow) -> None:
    is_component = any("junction" in column for column in row.cells)
    if is_component and row.in_service:
        remedy = "Take it out of service. A pump can become a compressor."
        raise row.error("", "gaslmp has no such element.", remedy)
    if is_component:
        row.entry.unread.clear()


def _name(row: NetRow) -> str:
    return f"{row.table}_{row.index}"


def _service(row: NetRow) -> Record:
    return {} if row.in_service else {"in_service": False}


def _order(row: NetRow) -> Record:
    return {
        "id": _name(row),
        "participant": row.text("name"),
        "node": row.link("junction"),
        **_service(row),
    }


def _arc(row: NetRow, start: str = "from_junction", end: str = "to_junction") -> Record:
    return {"id": row.index, "from": row.link(start), "to": row.link(end), **_service(row)}


def _diameter(row: NetRow) -> float:
    """In mm. Older versions of pandapipes state it in metres."""
    column, scale = (
        ("diameter_m", 1e3) if "inner_diameter_mm" not in row.cells else ("inner_diameter_mm", 1.0)
    )
    if not row[column] > 1e-9:
        raise row.error(column, "Its diameter is not positive.", "Correct it.")
    return row[column] * scale


def _absolute(gauge: float, node: Record) -> float:
    """In bar. pandapipes' pressures are above that of the standard atmosphere at their height."""
    thinning = max(0.0, 1 - 0.0065 * node["elevation [m]"] / 288.15)
    return float(gauge + ATMOSPHERE / 1e5 * thinning**5.255)


def _add_gas(builder: CaseBuilder, net: Net) -> None:
    """pandapipes' pipe law has a² = Z·T·p/(ρ·T) with the last three at normal conditions."""
    temperature = fmean(row["tfluid_k"] for row in net["junction"])
    pressure = fmean(row["pn_bar"] for row in net["junction"]) + ATMOSPHERE / 1e5
    density = net.fluid("density", NORMAL_TEMPERATURE)
    z = net.fluid("compressibility", pressure)
    if density is None or z is None or not min(density, z, temperature) > 0:
        message = "Its gas lacks a positive density, compressibility or temperature."
        raise CaseError(Problem(message, "Check the fluid, tfluid_k and pn_bar.", net.file))
    speed = math.sqrt(z * temperature * ATMOSPHERE / (density * NORMAL_TEMPERATURE))
    builder.setting("sound_speed", speed, "m/s")
    builder.setting("standard_density", density, "kg/Nm3")
    builder.setting("heating_value", net.fluid("hhv", NORMAL_TEMPERATURE), "kWh/kg")
    builder.warn(
        f"The gas keeps the compressibility {z:.3f} of the mean pn_bar, at {temperature:.0f} K, "
        "and friction is that of fully turbulent flow."
    )


def _warn(builder: CaseBuilder, net: Net) -> None:
    builder.warn(
        "pandapipes has no pressure limits, so only the external grids bound pressure.",
        "Give p_min and p_max in an overlay, or pipes may be drawn down to a vacuum.",
    )
    if net["ext_grid"]:
        builder.warn(
            "An external grid is an offer without limit.", "Add a bid if it also takes gas."
        )
    if tables := [table for table in ("compressor", "press_control", "flow_control") if net[table]]:
        builder.warn(f"The set points of {', '.join(tables)} are limits for the market.")
    builder.left_out(
        "the levels of storages, whose flows are firm", [row.index for row in net["mass_storage"]]
    )
    builder.left_out("controllers", [row.index for row in net["controller"]])
    lossy = [_name(row) for row in net["press_control"] if row.get("loss_coefficient", 0.0)]
    builder.left_out("the loss coefficients of pressure controls", lossy)
