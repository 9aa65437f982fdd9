"""A GasLib `.cs` file, reduced to each station's power, efficiency, ratio and fuel rate."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, TypeVar

from gaslmp.case import Case
from gaslmp.formats.base_case import input_cells
from gaslmp.formats.builder import CaseBuilder, some
from gaslmp.formats.gaslib.document import NO_BEARING, XmlElement, distinct, parse
from gaslmp.formats.gaslib.drives import AMBIENT
from gaslmp.formats.gaslib.machines import Machine, read_machine
from gaslmp.formats.source import File
from gaslmp.support.errors import suggest
from gaslmp.tables.column import EVERY_ROW
from gaslmp.tables.settings import Settings

T = TypeVar("T")
Stage = list[Machine]
"""Machines in parallel. A configuration is a list of stages in series."""

# Energy of gas for energy at the shaft, so that an overlay's heating value applies.
_FUEL_RATE = "fuel_rate [MWh/MWh]"


@dataclass(frozen=True)
class _Station:
    configurations: list[list[Stage]]

    @property
    def machines(self) -> list[Machine]:
        return [each for stages in self.configurations for stage in stages for each in stage]

    @property
    def strongest(self) -> list[Machine]:
        running = ([each for stage in stages for each in stage] for stages in self.configurations)
        return max(running, key=_kilowatts)

    @property
    def efficiency(self) -> float:
        useful = sum(each.drive.kilowatts * each.efficiency for each in self.strongest)
        return min(1.0, useful / _kilowatts(self.strongest))

    @property
    def ratio(self) -> float:
        """Units in parallel share one ratio, so the weakest sets it. Those of stages multiply."""
        return max(
            math.prod(min(each.ratio for each in stage) for stage in stages)
            for stages in self.configurations
        )

    @property
    def fuel_rate(self) -> float | None:
        """At full power, of the strongest configuration's drives or failing them the others."""
        for machines in (self.strongest, self.machines):
            if burning := [each for each in machines if each.drive.fuel_kilowatts]:
                return sum(each.drive.fuel_kilowatts or 0 for each in burning) / _kilowatts(burning)
        return None


def read_stations(file: File, network: Case) -> Case:
    """An overlay for `network`."""
    builder, settings = CaseBuilder(file.label, NO_BEARING), network._settings()
    stated = input_cells(network)["compressors"]
    stations: dict[str, _Station] = {}
    lines: dict[str, int] = {}
    root = parse(file, "compressorStations", builder)
    for name, element in distinct(root.all("compressorStation")).items():
        with builder.checking():
            if name not in stated:
                remedy = suggest(name, stated, "Check that the two files belong together.")
                raise element.error(f"The network has no station '{name}'.", remedy, "id")
            stations[name], lines[name] = _station(element, settings), element.line
    builder.warn(
        "Left out: the shape of compressor maps, and fuel use at part load. A station has the "
        f"power of its strongest configuration at {AMBIENT:g} °C, its machines' best efficiency, "
        "and the ratio of their greatest head."
    )
    ratios = _ratios(builder, stations, stated)
    fuels = _fuels(builder, stations, network, stated)
    for name, station in stations.items():
        cells = {"power_max [kW]": _kilowatts(station.strongest), "efficiency": station.efficiency}
        cells |= {"ratio_max": ratios[name]} if name in ratios else {}
        builder.add("compressors", {"id": name, **cells, **fuels.get(name, {})}, lines[name])
    return builder.case()


def _station(station: XmlElement, settings: Settings) -> _Station:
    drives = distinct(station.within("drives"))
    machines = {
        name: read_machine(compressor, _named(drives, compressor, "drive"), settings)
        for name, compressor in distinct(station.within("compressors")).items()
    }
    configurations = [
        [
            [_named(machines, unit, "id") for unit in stage.within()]
            for stage in configuration.all("stage")
            if stage.children
        ]
        for configuration in station.within("configurations")
    ]
    if machines and not configurations:
        # All together give the power, and each alone its own ratio.
        configurations = [[list(machines.values())], *([[each]] for each in machines.values())]
    if not any(configurations):
        raise station.error("The station runs no compressor.", "Add one, or remove the station.")
    return _Station(configurations)


def _ratios(
    builder: CaseBuilder, stations: dict[str, _Station], stated: dict[str, Any]
) -> dict[str, float]:
    """They narrow a limit that the case already has, and never widen it."""
    if unknown := [name for name, station in stations.items() if station.ratio == math.inf]:
        builder.warn(
            f"It gives no ratio_max for {some(unknown)}. That needs a piston's "
            "maximalCompressionRatio, or a turbo compressor's map and the gas's speed of sound.",
            "Give ratio_max in an overlay.",
        )
    return {
        name: station.ratio
        for name, station in stations.items()
        if station.ratio < stated[name].get("ratio_max", (math.inf,))[0]
    }


def _fuels(
    builder: CaseBuilder, stations: dict[str, _Station], network: Case, stated: dict[str, Any]
) -> dict[str, dict[str, Any]]:
    """The cells that let `drive` be `gas`, for the stations that have no fuel rate yet."""
    varied = {
        row["id"]
        for table, rows in network.to_dict().items()
        if table in ("series", "scenarios")
        for row in rows
        if (row["table"], row["column"]) == ("compressors", "fuel_rate")
    }
    lacking = {
        name: station
        for name, station in stations.items()
        if "fuel_rate" not in stated[name] and not varied & {name, EVERY_ROW}
    }
    _warn_of_drives(builder, lacking)
    cells: dict[str, dict[str, Any]] = {
        name: {_FUEL_RATE: rate} for name, each in lacking.items() if (rate := each.fuel_rate)
    }
    if cells and not network.units.basis.heating_value > 0:
        message = "Left out: fuel rates, because the gas has no heating value."
        builder.warn(message, "Give the setting heating_value before this file.")
        return {}
    # An empty drive becomes `gas` beside a fuel rate, which would change who pays.
    if undriven := [name for name in cells if "drive" not in stated[name]]:
        message = f"Stations that state no drive are set to free ({some(undriven)})."
        builder.warn(message, "To have them burn gas, set drive to gas in a later overlay.")
    return cells | {name: cells[name] | {"drive": "free"} for name in undriven}


def _warn_of_drives(builder: CaseBuilder, stations: dict[str, _Station]) -> None:
    electric, uncharted, mixed = [], [], []
    for name, station in stations.items():
        drives = [machine.drive for machine in station.machines]
        if all(drive.is_electric for drive in drives):
            electric.append(name)
        elif station.fuel_rate is None:
            uncharted.append(name)
        elif not all(drive.fuel_kilowatts for drive in drives):
            mixed.append(name)
    if electric:
        message = f"Stations with only electric motors have no fuel_rate ({some(electric)})."
        builder.warn(message, "To charge for their power, set their drive to electric.")
    if uncharted:
        message = (
            "Stations have no fuel_rate where their drives' fuel curves are missing, or burn "
            f"less than the power that they give ({some(uncharted)})."
        )
        builder.warn(message, "To set their drive to gas, give a fuel_rate too.")
    if mixed:
        builder.warn(
            "Where some of a station's drives are electric or have no fuel curve, the others' "
            f"fuel_rate counts for all its power ({some(mixed)})."
        )


def _kilowatts(machines: list[Machine]) -> float:
    return sum(machine.drive.kilowatts for machine in machines)


def _named(known: dict[str, T], element: XmlElement, attribute: str) -> T:
    name = element[attribute]
    if name not in known:
        raise element.error(f"The station has no '{name}'.", suggest(name, known), attribute)
    return known[name]
