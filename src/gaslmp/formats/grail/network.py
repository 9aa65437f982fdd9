"""GRAIL's `input_network_*.csv` files, and its gas."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import median
from typing import Any

from gaslmp.case.reading.cells import match_name
from gaslmp.formats.builder import CaseBuilder, lanl_power_coefficient
from gaslmp.formats.foreign_csv import CsvLine
from gaslmp.formats.grail.folder import Folder, Parameters
from gaslmp.formats.ledger import Entry
from gaslmp.support.errors import CaseError, Problem, quoted
from gaslmp.tables.gases import AIR_CONSTANT
from gaslmp.tables.resolved import SECONDS_PER_DAY
from gaslmp.tables.units import ATMOSPHERE, Basis, parse_unit

# GRAIL reads columns by position, and its own examples word their headers in several ways.
_COLUMNS = {
    "nodes": "id name x y min_pressure max_pressure min_injection max_injection slack_bool",
    "pipes": "id name from_node to_node diameter length friction_factor disc_seg",
    "comps": "id name from_node to_node c_min c_max max_power min_flow max_flow",
    "gnodes": "id name node_id",
}
_MAY_BE_INFINITE = ("min_injection", "max_injection", "c_max", "max_power", "min_flow", "max_flow")


@dataclass(frozen=True)
class Item:
    """A row of a network file."""

    line: CsvLine
    numbers: dict[str, float]
    entry: Entry

    def __getitem__(self, column: str) -> float:
        self.entry.use(column)
        return self.numbers[column]

    def id(self, column: str = "id") -> str:
        if not self[column].is_integer():
            raise self.line.error(column, f"{self[column]:g} is not an id.", "Give a whole number.")
        return str(int(self[column]))

    @property
    def name(self) -> str:
        self.entry.use("name")
        return self.line.cells[1]


@dataclass(frozen=True)
class GrailNetwork:
    nodes: list[Item]
    pipes: list[Item]
    compressors: list[Item]
    traders: list[Item]


def read_network(folder: Folder, builder: CaseBuilder) -> GrailNetwork:
    network = GrailNetwork(*(_items(folder, name, builder) for name in _COLUMNS))
    builder.raise_problems()
    if not network.nodes:
        raise CaseError(Problem("It has no nodes.", "Add them.", folder.label("network_nodes")))
    return network


def _items(folder: Folder, name: str, builder: CaseBuilder) -> list[Item]:
    columns, items = _COLUMNS[name].split(), []
    lines = folder.lines(f"network_{name}")
    start = next((at for at, line in enumerate(lines) if line.cells[0][:1].isdigit()), len(lines))
    for header in lines[:start]:
        _check_header(header, columns)
    # Cells past GRAIL's own are taken for further columns only if a header names them.
    further = lines[start - 1].cells[len(columns) :] if start else []
    for position, line in enumerate(lines[start:], 1):
        with builder.checking():
            filled = [*columns, *further[: max(len(line.cells) - len(columns), 0)]]
            line.expect(len(filled), ", ".join(columns))
            numeric = [(at, column) for at, column in enumerate(columns) if column != "name"]
            item = Item(
                line,
                {
                    column: line.number(at, column, finite=column not in _MAY_BE_INFINITE)
                    for at, column in numeric
                },
                builder.ledger.open(name, filled, line.file, line.row),
            )
            # GRAIL ignores the id and counts rows, so any other numbering has two readings.
            if name in ("nodes", "gnodes") and item["id"] != position:
                message = f"It has the id {item['id']:g}, but GRAIL would take it for {position}."
                raise line.error("id", message, "Number the rows 1, 2, 3, … in order.")
            items.append(item)
    return items


def _check_header(header: CsvLine, columns: list[str]) -> None:
    if sum(cell[:1].isdigit() for cell in header.cells[1:]) >= len(columns) // 2:
        raise header.error("id", f"{quoted(header.cells[0])} is not an id.", "Number it 1.")
    for cell, expected in zip(header.cells, columns, strict=False):
        if len(header.cells) == len(columns) and match_name(cell, columns) not in (None, expected):
            message = f"GRAIL reads columns by position, and takes this one for {expected}."
            raise header.error(cell, message, f"Put them in the order {', '.join(columns)}.")


def add_network(builder: CaseBuilder, network: GrailNetwork, parameters: Parameters) -> None:
    """Everything but the nodes, which hold the market's slack pressures too."""
    units = parameters.units
    for pipe in network.pipes:
        with builder.checking():
            physics = {
                f"length [{units['length']}]": pipe["length"],
                f"diameter [{units['diameter']}]": pipe["diameter"],
                "friction": pipe["friction_factor"],
            }
            builder.add("pipes", _ends(pipe) | physics, pipe.line.row, pipe.line.file)
    drive = _add_drive(builder, parameters)
    p_max = {node.id(): node["max_pressure"] for node in network.nodes}
    for station in network.compressors:
        with builder.checking():
            record = _ends(station) | _compressor(station, p_max, parameters) | drive
            builder.add("compressors", record, station.line.row, station.line.file)
    builder.raise_problems()
    if not parameters.is_us:
        builder.warn_of_low_power(
            {station.id(): station["max_power"] for station in network.compressors}
        )
    _add_gas(builder, network, parameters)


def node_record(node: Item, parameters: Parameters) -> dict[str, Any]:
    unit = parameters.units["pressure"]
    return {
        "id": node.id(),
        f"p_min [{unit}]": node["min_pressure"],
        f"p_max [{unit}]": node["max_pressure"],
        "x": node["x"],
        "y": node["y"],
    }


def _ends(arc: Item) -> dict[str, Any]:
    return {"id": arc.id(), "from": arc.id("from_node"), "to": arc.id("to_node")}


def _compressor(station: Item, p_max: dict[str, float], parameters: Parameters) -> dict[str, Any]:
    units = parameters.units
    return {
        "ratio_min": station["c_min"],
        "ratio_max": station["c_max"],
        f"power_max [{units['power']}]": station["max_power"],
        # GRAIL holds the discharge to the limit of the suction node.
        f"p_out_max [{units['pressure']}]": p_max.get(station.id("from_node")),
        f"flow_min [{units['flow']}]": station["min_flow"],
        f"flow_max [{units['flow']}]": station["max_flow"],
        "reverse": "bypass" if station["min_flow"] < 0 else "blocked",
        "can_bypass": False,
    }


def _add_drive(builder: CaseBuilder, parameters: Parameters) -> dict[str, Any]:
    """GRAIL minimises (1 − w)·Σ flow·(ratio^x − 1) − w·Σ price·flow."""
    weight = parameters.weight
    work = lanl_power_coefficient(parameters.gravity, parameters.temperature, parameters.heat_ratio)
    if weight < 1:
        per_joule = (1 - weight) / weight / work / (SECONDS_PER_DAY if parameters.is_us else 1.0)
        builder.price_compression(per_joule, f"An econ weight of {weight:g}")
        builder.warn(
            f"GRAIL prints prices multiplied by that weight, {weight:g}, and gaslmp does not."
        )
    return {"power_coefficient [J/kg]": work, "drive": "electric" if weight < 1 else "free"}


def _add_gas(builder: CaseBuilder, network: GrailNetwork, parameters: Parameters) -> None:
    builder.setting("temperature", parameters.temperature, "K")
    builder.setting("specific_gravity", parameters.gravity)
    builder.setting("heat_capacity_ratio", parameters.heat_ratio)
    if parameters.is_us:
        # GRAIL turns mmscfd into mass at the gas's own temperature, and not at 60 °F.
        density = parameters.gravity * ATMOSPHERE / (AIR_CONSTANT * parameters.temperature)
        builder.setting("standard_density", density, "kg/m3")
    if not parameters.real_gas:
        builder.setting("compressibility", 1.0)
        return
    middles = [(node["min_pressure"] + node["max_pressure"]) / 2 for node in network.nodes]
    unit = parse_unit(parameters.units["pressure"], "pressure")
    pascals = unit.to_si(max(0.0, median(middles)), Basis())
    z = _cnga_compressibility(pascals, parameters)
    builder.setting("compressibility", z)
    builder.warn(
        f"The CNGA gas keeps the compressibility {z:.3f} that it has at {pascals / 1e5:.0f} bar.",
        "To let it follow the pressure, set equation_of_state to cnga in an overlay.",
    )


def _cnga_compressibility(pascals: float, parameters: Parameters) -> float:
    """As GRAIL writes it, which adds an atmosphere to a pressure that is already absolute."""
    psi = parse_unit("psia", "pressure").from_si(pascals + ATMOSPHERE, Basis())
    rankine = 1.8 * parameters.temperature
    return float(1 / (1 + 344_400 * psi * 10 ** (1.785 * parameters.gravity) / rankine**3.825))
