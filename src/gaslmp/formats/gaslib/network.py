"""A GasLib `.net` file: nodes and connections."""

from __future__ import annotations

from collections.abc import Callable
from statistics import median
from typing import Any

from gaslmp.formats.builder import CaseBuilder
from gaslmp.formats.gaslib.document import XmlElement
from gaslmp.formats.gaslib.gas import add_gas
from gaslmp.support.errors import suggest

Record = dict[str, Any]

_NODES = ("source", "sink", "innode")
_SIDES = ("In", "Out")


def add_network(builder: CaseBuilder, network: XmlElement, has_power: bool) -> None:
    """`has_power` is whether a `.cs` file comes with it."""
    nodes, connections = network.within("nodes"), network.within("connections")
    if not nodes:
        raise network.error("It has no nodes.", "List them in <framework:nodes>.")
    titles = [item.text.strip() for item in network.within("information") if item.tag == "title"]
    builder.setting("name", ", ".join(dict.fromkeys(titles)) or None)
    pressure = _add_nodes(builder, nodes)
    add_gas(builder, [node for node in nodes if node.tag == "source"], pressure)
    for connection in connections:
        with builder.checking():
            table, record = _connection(connection)
            builder.add(table, record, connection.line)
    builder.raise_problems()
    _warn_of_omissions(builder, network, has_power)


def _add_nodes(builder: CaseBuilder, nodes: list[XmlElement]) -> float | None:
    """Returns a typical pressure in bar: the median of the middles of the nodes' ranges."""
    middles = []
    for node in nodes:
        with builder.checking():
            record = _node(node)
            builder.add("nodes", record, node.line)
            middles.append((record["p_min [bar]"] + record["p_max [bar]"]) / 2)
    return median(middles) if middles else None


def _node(node: XmlElement) -> Record:
    if node.tag not in _NODES:
        raise node.error(f"<{node.tag}> is not a kind of node.", suggest(node.tag, _NODES))
    return {
        "id": node["id"],
        "p_min [bar]": node.require("pressureMin", "bar"),
        "p_max [bar]": node.require("pressureMax", "bar"),
        "elevation [m]": node.measure("height", "m"),
        "x": node.coordinate("x"),
        "y": node.coordinate("y"),
        "lon": node.coordinate("geoWGS84Long"),
        "lat": node.coordinate("geoWGS84Lat"),
    }


def _connection(arc: XmlElement) -> tuple[str, Record]:
    if arc.tag not in _CONNECTIONS:
        raise arc.error(f"<{arc.tag}> is not a kind of connection.", suggest(arc.tag, _CONNECTIONS))
    table, physics = _CONNECTIONS[arc.tag]
    # Flows stay volumes, so that an overlay's density applies to them.
    return table, {
        "id": arc["id"],
        "from": arc["from"],
        "to": arc["to"],
        **physics(arc),
        "flow_min [1000Nm3/h]": arc.measure("flowMin", "1000Nm3/h"),
        "flow_max [1000Nm3/h]": arc.measure("flowMax", "1000Nm3/h"),
    }


def _pipe(pipe: XmlElement) -> Record:
    return {
        "length [km]": pipe.require("length", "km"),
        "diameter [mm]": pipe.require("diameter", "mm"),
        "roughness [mm]": pipe.require("roughness", "mm"),
        "p_max [bar]": pipe.measure("pressureMax", "bar"),
    }


def _resistor(resistor: XmlElement) -> Record:
    loss = resistor.measure("pressureLoss", "bar difference")
    if loss is not None:
        return {"pressure_loss [bar]": loss}
    return {
        "drag": resistor.require("dragFactor"),
        "diameter [mm]": resistor.require("diameter", "mm"),
    }


def _valve(valve: XmlElement) -> Record:
    return {"dp_max [bar]": valve.measure("pressureDifferentialMax", "bar difference")}


def _station(station: XmlElement) -> Record:
    """What compressor stations and control valves share."""
    has_bypass = station.flag("internalBypassRequired", default=True)
    return {
        "p_in_min [bar]": station.measure("pressureInMin", "bar"),
        "p_out_max [bar]": station.measure("pressureOutMax", "bar"),
        "reverse": "bypass" if has_bypass else "blocked",
        "can_bypass": has_bypass,
        "can_close": True,
    }


def _compressor(station: XmlElement) -> Record:
    fuel_node = station.get("fuelGasVertex") or None
    return {"drive": "free", "fuel_node": fuel_node, **_station(station)}


def _control_valve(valve: XmlElement) -> Record:
    """The valve's own limits hold between the fixed losses on either side of it."""
    before, after = (valve.measure(f"pressureLoss{at}", "bar difference") or 0.0 for at in _SIDES)
    least = valve.measure("pressureDifferentialMin", "bar difference") or 0.0
    most = valve.measure("pressureDifferentialMax", "bar difference")
    record = _station(valve)
    inlet, outlet = record["p_in_min [bar]"], record["p_out_max [bar]"]
    caps = (None if outlet is None else outlet - after, valve.measure("pressureSet", "bar"))
    return record | {
        "dp_min [bar]": least + (before + after),
        "dp_max [bar]": None if most is None else most + (before + after),
        "p_in_min [bar]": None if inlet is None else inlet + before,
        "p_out_max [bar]": min((cap for cap in caps if cap is not None), default=None),
    }


_CONNECTIONS: dict[str, tuple[str, Callable[[XmlElement], Record]]] = {
    "pipe": ("pipes", _pipe),
    "shortPipe": ("short_pipes", lambda _: {}),
    "resistor": ("resistors", _resistor),
    "valve": ("valves", _valve),
    "controlValve": ("regulators", _control_valve),
    "compressorStation": ("compressors", _compressor),
}


def _warn_of_omissions(builder: CaseBuilder, network: XmlElement, has_power: bool) -> None:
    nodes, connections = network.within("nodes"), network.within("connections")
    lossy = [arc["id"] for arc in connections if _has_unread_loss(arc)]
    builder.left_out("pressure losses in the inlet and outlet piping of stations", lossy)
    if not has_power and any(arc.tag == "compressorStation" for arc in connections):
        builder.warn("Stations have no power limit, unless a .cs file or an overlay gives one.")
    preset = [arc["id"] for arc in connections if arc.find("pressureSet")]
    builder.left_out("set points, which serve as upper limits instead", preset)
    # Both lookups must run, to mark both bounds as read.
    bounded = [node["id"] for node in nodes if node.all("flowMin") + node.all("flowMax")]
    if bounded:
        builder.warn("Left out: the flow bounds of sources and sinks. Orders take their place.")


def _has_unread_loss(arc: XmlElement) -> bool:
    """Marks the piping's description as read, since a warning now speaks for it."""
    tags = [f"dragFactor{side}" for side in _SIDES]
    if arc.tag == "compressorStation":
        tags += [f"pressureLoss{side}" for side in _SIDES]
    for side in _SIDES:
        arc.all(f"diameter{side}")
    losses = [(loss.value(), loss.get("unit")) for tag in tags for loss in arc.all(tag)]
    return any(value for value, _ in losses)
