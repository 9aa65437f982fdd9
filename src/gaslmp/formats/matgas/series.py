"""A matgas time series, as an overlay on its network."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import numpy as np

from gaslmp.case import Case
from gaslmp.case.own_columns import CEILING, FLOOR
from gaslmp.case.reading.cells import known_name, match_name, parse_text
from gaslmp.case.reading.times import day_comes_first, parse_time
from gaslmp.formats import limits
from gaslmp.formats.base_case import in_si, input_cells
from gaslmp.formats.builder import CaseBuilder
from gaslmp.formats.foreign_csv import CsvLine, read_lines
from gaslmp.formats.matgas.market import ORDER_TARGETS, Target
from gaslmp.formats.matgas.scales import SI, US
from gaslmp.formats.source import File
from gaslmp.support.errors import CaseError, Problem, Unreadable, quoted
from gaslmp.tables.horizon.timeline import MAX_STEPS
from gaslmp.tables.settings import SETTINGS
from gaslmp.tables.units import Basis, parse_unit

HEADER = ("timestamp", "component_type", "component_id", "parameter", "value")
_SYSTEMS = {"#si": SI, "#english": US, "#usc": US}


def _cells(**parameters: tuple[str, str]) -> dict[str, list[Target]]:
    return {name: [Target("{}", *cell)] for name, cell in parameters.items()}


_FLOW_LIMITS = _cells(flow_min=("flow_min", "flow"), flow_max=("flow_max", "flow"))
# For each kind of component, its table and the cells that each parameter fills.
_TARGETS: dict[str, tuple[str, dict[str, list[Target]]]] = {
    **{kind: ("orders", targets) for kind, targets in ORDER_TARGETS.items()},
    "junction": (
        "nodes",
        _cells(
            p_min=("p_min", "pressure"),
            p_max=("p_max", "pressure"),
            p_nominal=("p_fixed", "pressure"),
        ),
    ),
    "pipe": ("pipes", _FLOW_LIMITS | _cells(p_max=("p_max", "pressure"))),
    "compressor": (
        "compressors",
        _FLOW_LIMITS
        | {"c_ratio_min": [Target("{}", "ratio_min", "", partial(max, 1.0))]}
        | _cells(
            c_ratio_max=("ratio_max", ""),
            power_max=("power_max", "power"),
            inlet_p_min=("p_in_min", "pressure"),
            outlet_p_max=("p_out_max", "pressure"),
        ),
    ),
    "regulator": (
        "regulators",
        _FLOW_LIMITS
        | _cells(reduction_factor_min=("ratio_min", ""), reduction_factor_max=("ratio_max", "")),
    ),
    "storage": (
        "storages",
        _cells(
            flow_injection_rate_max=("injection_max", "flow"),
            flow_withdrawal_rate_max=("withdrawal_max", "flow"),
        ),
    ),
    "valve": ("valves", {}),
    "short_pipe": ("short_pipes", {}),
    "resistor": ("resistors", {}),
}

Key = tuple[str, str, str]
"""A component's kind, its id, and a parameter."""
Samples = dict[datetime, tuple[float, CsvLine]]
Cells = Mapping[str, Mapping[str, Mapping[str, tuple[Any, str]]]]


def read_series(file: File, base: Case) -> Case:
    builder, cells = CaseBuilder(file.label), input_cells(base)
    preamble, body = _split(builder, read_lines(file, builder.warnings))
    curves = _curves(builder, body)
    units = _units(builder, preamble, cells)
    times = _step_starts(
        builder, sorted({time for curve in curves.values() for time in curve}), cells
    )
    limits.enforce(len(times) * len(curves), limits.MAX_ROWS, "values once sampled", file.label)
    idle = []
    for key, samples in curves.items():
        with builder.checking():
            if not _add_curve(builder, key, samples, times, units, cells):
                idle.append(" ".join(key))
    builder.left_out(
        "series that have no effect, given the network's is_dispatchable or junction_type", idle
    )
    return builder.case()


def _split(builder: CaseBuilder, lines: list[CsvLine]) -> tuple[list[CsvLine], list[CsvLine]]:
    """The lines above the header, and those below it with their cells in the usual order."""
    for start, header in enumerate(lines):
        names = [match_name(cell, HEADER) for cell in header.cells]
        has_rows = any(not line.cells[0].startswith("#") for line in lines[start + 1 :])
        if all(names.count(name) == 1 for name in HEADER) and has_rows:
            others = [cell for cell, name in zip(header.cells, names, strict=True) if not name]
            builder.left_out("columns that matgas does not have", list(filter(None, others)))
            body = (line for line in lines[start + 1 :] if not line.cells[0].startswith("#"))
            return lines[:start], [_in_order(line, names) for line in body]
    remedy = f"Give the header {','.join(HEADER)} and rows under it."
    raise CaseError(Problem("It holds no time series.", remedy, builder.file))


def _in_order(line: CsvLine, names: list[str | None]) -> CsvLine:
    if len(line.cells) > len(names):
        line.expect(len(names), "one for each header")
    cells = dict(zip(names, line.cells, strict=False))
    return replace(line, cells=[cells.get(name, "") for name in HEADER])


def _curves(builder: CaseBuilder, lines: list[CsvLine]) -> dict[Key, Samples]:
    curves: dict[Key, Samples] = defaultdict(dict)
    day_first = day_comes_first(line.cells[0] for line in lines)
    zoned = set()
    for line in lines:
        with builder.checking():
            time, key = _identify(line, day_first)
            zoned.add(time.tzinfo is not None)
            if len(zoned) > 1:
                zoned.discard(time.tzinfo is not None)
                raise line.error("timestamp", "Only some times have a zone.", "Give all or none.")
            if time in curves[key]:
                message = f"Row {curves[key][time][1].row} has the same time and parameter."
                raise line.error("timestamp", message, "Keep one of them.")
            curves[key][time] = line.number(4, "value"), line
    builder.raise_problems()
    return curves


def _identify(line: CsvLine, day_first: bool | None) -> tuple[datetime, Key]:
    stamp, kind, _, parameter, _ = line.cells
    column = "timestamp"
    try:
        time = parse_time(stamp, day_first)
        column = "component_type"
        kind = known_name(kind, _TARGETS, "a kind of component")
        column = "parameter"
        parameter = known_name(
            parameter, [*_TARGETS[kind][1], "status"], "a parameter that can vary"
        )
    except Unreadable as error:
        raise CaseError(error.at(line.file, line.row, column)) from None
    return time, (kind, parse_text(line.number(2, "component_id")), parameter)


def _units(builder: CaseBuilder, preamble: list[CsvLine], cells: Cells) -> Mapping[str, str]:
    """Those that a first line such as `#english` names, or else the network's."""
    for line in preamble:
        if system := _SYSTEMS.get(line.cells[0].lower().replace(" ", "")):
            return system
        if len(line.cells) >= len(HEADER):
            raise line.error("", "This row is above the header.", "Move it below.")
    stated = {
        row[column][1]
        for table, column in (("nodes", "p_max"), ("orders", "max"))
        for row in cells[table].values()
        if column in row
    }
    for system in (SI, US):
        if stated <= set(system.values()):
            return system
    message = "Its units are those of its matgas network, and this case has others."
    raise CaseError(Problem(message, "Put #si or #english on a first line.", builder.file))


def _step_starts(builder: CaseBuilder, times: list[datetime], cells: Cells) -> list[datetime]:
    """The samples are instants, and the last one closes the horizon."""
    span = (times[-1] - times[0]).total_seconds()
    if not span:
        return times
    stated = cells["settings"].get("", {}).get("step")
    step = in_si(stated, "duration") if stated else SETTINGS["step"].default
    if not (step >= 1 and span / step <= MAX_STEPS):
        message = f"Its {span / 3600:g} h cannot be cut into steps of {step / 3600:g} h."
        raise CaseError(Problem(message, "Check the first and the last time.", builder.file))
    builder.setting("horizon", span / 3600, "h")
    builder.warn(
        f"It is interpolated linearly at the start of each step, every {step / 60:g} min.",
        "For finer detail, set `step` in an overlay given before this one.",
    )
    return [
        times[0] + timedelta(seconds=k * step) for k in range(max(1, math.ceil(span / step - 1e-9)))
    ]


def _add_curve(
    builder: CaseBuilder,
    key: Key,
    samples: Samples,
    times: list[datetime],
    units: Mapping[str, str],
    cells: Cells,
) -> bool:
    """Returns whether it changes anything."""
    kind, name, parameter = key
    line = next(iter(samples.values()))[1]
    table, parameters = _TARGETS[kind]
    patterns = dict.fromkeys(target.row for targets in parameters.values() for target in targets)
    rows = [row for row in patterns or ["{}"] if row.format(name) in cells[table]]
    if not rows:
        message = f"The network has no {kind} {quoted(name)}."
        raise line.error("component_id", message, "Check that the two files belong together.")
    targets = parameters.get(parameter) or [Target(row, "in_service", "") for row in rows]
    targets = [
        target for target in targets if _counts(target, cells[table].get(target.row.format(name)))
    ]
    for time, value in zip(
        times, _sampled(samples, times, held=parameter == "status"), strict=True
    ):
        for target in targets:
            place = {
                "time": time,
                "table": table,
                "id": target.row.format(name),
                "column": target.column,
            }
            unit = units.get(target.kind)
            held = _held(target.convert(value), unit, target.column, cells[table][str(place["id"])])
            builder.add("series", place | {"value": held, "unit": unit}, line.row)
    return bool(targets)


def _held(value: float, unit: str | None, column: str, row: Mapping[str, tuple[Any, str]]) -> float:
    """Within the limits of other elements that the network's reader put in the same cell."""
    for note, worst in ((FLOOR, max), (CEILING, min)):
        if (stated := row.get(note.format(column))) is not None:
            limit = float(stated[0])
            if limit and unit and column in row:
                limit = parse_unit(unit, "pressure").from_si(
                    in_si((limit, row[column][1]), "pressure"), Basis()
                )
            value = worst(value, limit)
    return value


def _counts(target: Target, row: Mapping[str, Any] | None) -> bool:
    return row is not None and (target.column != "p_fixed" or "p_fixed" in row)


def _sampled(samples: Samples, times: list[datetime], held: bool) -> list[float]:
    """Linear between samples, or `held` from one to the next; constant beyond the ends."""
    known = sorted(samples)
    at, wanted = ([(time - times[0]).total_seconds() for time in each] for each in (known, times))
    values = np.array([samples[time][0] for time in known])
    if held:
        return list(
            map(float, values[np.maximum(np.searchsorted(at, wanted, side="right") - 1, 0)])
        )
    return list(map(float, np.interp(wanted, at, values)))
