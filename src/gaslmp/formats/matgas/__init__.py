"""matgas, the `.m` format of GasModels.jl, and its time series in CSV."""

from __future__ import annotations

import re

from gaslmp.case import Case
from gaslmp.formats import matlab
from gaslmp.formats.builder import CaseBuilder
from gaslmp.formats.matgas import expansion, market, network, series, tables
from gaslmp.formats.matgas.scales import US, MatgasGas, PerUnitBases, read_gas, read_scales
from gaslmp.formats.source import File, Source
from gaslmp.support.errors import CaseError, Problem

_SERIES_HEADER = re.compile(
    r"timestamp.*component[_ -]?(type|id)|component[_ -]?(type|id).*(timestamp|parameter)", re.I
)


def recognises(source: Source) -> bool:
    if not source.is_file:
        return False
    file = source.files[0]
    if file.suffix not in (".csv", ".tsv", ".txt"):
        return file.suffix == ".m"
    return bool(_SERIES_HEADER.search(file.read_text()[0], endpos=2000))


def read(source: Source, base: Case | None) -> Case:
    file = source.files[0]
    if file.suffix == ".m":
        return _network(file)
    if base is None:
        remedy = "Name the .m file as the case, and give this with --with."
        raise CaseError(Problem("It is a matgas time series, with no network.", remedy, file.label))
    return series.read_series(file, base)


def _network(file: File) -> Case:
    builder = CaseBuilder(file.label, tables.NO_BEARING)
    text, notes = file.read_text()
    builder.warnings += notes
    script = matlab.parse(text, file.label)
    parameters = tables.parameters(script, builder)
    found = tables.tables(script, parameters.entry, builder)
    if not found["junction"]:
        remedy = "A matgas file lists them as mgc.junction = [ … ];"
        raise CaseError(Problem("It has no junctions.", remedy, file.label))
    gas = read_gas(builder, parameters)
    scales = read_scales(parameters, gas)
    builder.setting("name", parameters.text("name") or script.name or None)
    _add_gas(builder, gas, scales)
    has_stations = found["compressor"] or found["ne_compressor"]
    drive = market.add_drive(builder, parameters, gas, scales) if has_stations else {}
    network.add_network(builder, found, scales, drive)
    expansion.add_projects(builder, found, scales, drive)
    market.add_orders(builder, found, scales, market.gas_per_joule(parameters, scales))
    network.warn_of_approximations(builder, found, scales)
    return builder.case()


def _add_gas(builder: CaseBuilder, gas: MatgasGas, scales: PerUnitBases) -> None:
    builder.setting("sound_speed", gas.sound_speed, "m/s")
    builder.setting("specific_gravity", gas.gravity)
    builder.setting("heat_capacity_ratio", gas.heat_ratio)
    if scales.units is US:
        builder.setting("standard_density", gas.density, "kg/m3")
        builder.warn("Its psi are read as absolute, power as hp, and prices as $/mmscf.")
