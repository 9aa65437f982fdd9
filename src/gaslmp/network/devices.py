"""Each element without friction, restated as a device with modes."""

from __future__ import annotations

from typing import Any

import numpy as np

from gaslmp.case.resolved import Flags, Indices, Resolved, Table
from gaslmp.network.graph import Devices

_UNLIMITED = {
    "flow_min": -np.inf,
    "flow_max": np.inf,
    "ratio_min": 0.0,
    "ratio_max": np.inf,
    "dp_min": 0.0,
    "dp_max": np.inf,
    "closed_dp_max": np.inf,
    "p_in_min": 0.0,
    "p_out_max": np.inf,
    "power_max": np.inf,
    "power_coefficient": 0.0,
    "fuel_rate": 0.0,
}
_PLAIN = {
    "sign": 1.0,
    "opens_forward": True,
    "opens_backward": True,
    "compresses": False,
    "electric": False,
    "fuel_node": -1,
}
_FLOW_LIMITS = ("flow_min", "flow_max")
_WORKING_LIMITS = (*_FLOW_LIMITS, "ratio_min", "ratio_max", "p_in_min", "p_out_max")


def serving(table: Table) -> Indices:
    """The rows that are in service in some step."""
    return np.flatnonzero(table["in_service"].any(axis=0))


def _devices(
    case: Resolved, name: str, rows: Indices, allowed: list[Flags | bool], **given: Any
) -> Devices:
    table, count = case[name], len(rows)
    columns: dict[str, Any] = {key: np.full(count, value) for key, value in _PLAIN.items()}
    columns |= {key: np.full((case.horizon.steps, count), v) for key, v in _UNLIMITED.items()}
    columns |= {"start": table.links["from"][rows], "end": table.links["to"][rows]}
    columns |= {"in_service": table["in_service"][:, rows], **given}
    columns.setdefault("site", columns["end"])
    modes = np.empty((len(allowed), count), dtype=bool)
    for mode, flags in enumerate(allowed):
        modes[mode] = flags
    return Devices(table=np.full(count, name), row=rows, allowed=modes, **columns)


def _stated(table: Table, rows: Indices, columns: tuple[str, ...]) -> dict[str, Any]:
    return {column: table[column][:, rows] for column in columns}


def _station(case: Resolved, name: str, rows: Indices, **given: Any) -> Devices:
    """A compressor or a regulator: it works, is bypassed or is closed."""
    table = case[name]
    mode, reverse = table["mode"][rows], table["reverse"][rows]
    free = mode == "free"
    two_way = (reverse != "bypass") & (reverse != "blocked")
    forward = table["can_bypass"][rows] | ((mode == "bypass") & (reverse != "bypass"))
    backward = (reverse == "bypass") | (two_way & forward)
    works = free | (mode == "active")
    allowed = [
        works,
        works & two_way,
        (free | (mode == "bypass")) & (forward | backward),
        (free & table["can_close"][rows]) | (mode == "closed"),
    ]
    limits = _stated(table, rows, _WORKING_LIMITS)
    return _devices(
        case, name, rows, allowed, opens_forward=forward, opens_backward=backward, **limits, **given
    )


def compressors(case: Resolved, rows: Indices, discharge: Indices) -> Devices:
    """`discharge` is the vertex inside the pipe for a compressor on a pipe's end, else −1."""
    table = case["compressors"]
    on_pipe = discharge >= 0
    start = np.where(on_pipe, table.links["node"][rows], table.links["from"][rows])
    return _station(
        case,
        "compressors",
        rows,
        start=start,
        end=np.where(on_pipe, discharge, table.links["to"][rows]),
        site=np.where(on_pipe, start, table.links["to"][rows]),
        compresses=np.ones(len(rows), dtype=bool),
        electric=table["drive"][rows] == "electric",
        fuel_node=table.links["fuel_node"][rows],
        **_stated(table, rows, ("power_max", "power_coefficient", "fuel_rate")),
    )


def regulators(case: Resolved, rows: Indices) -> Devices:
    drops = _stated(case["regulators"], rows, ("dp_min", "dp_max"))
    return _station(case, "regulators", rows, **drops)


def valves(case: Resolved, rows: Indices) -> Devices:
    table = case["valves"]
    mode = table["mode"][rows]
    return _devices(
        case,
        "valves",
        rows,
        [False, False, mode != "closed", mode != "open"],
        closed_dp_max=table["dp_max"][:, rows],
        **_stated(table, rows, _FLOW_LIMITS),
    )


def short_pipes(case: Resolved, rows: Indices) -> Devices:
    limits = _stated(case["short_pipes"], rows, _FLOW_LIMITS)
    return _devices(case, "short_pipes", rows, [False, False, True, False], **limits)


def fixed_losses(case: Resolved, rows: Indices) -> Devices:
    """Resistors that lose a fixed pressure along the flow. Closed, they are `idle`."""
    table = case["resistors"]
    rows = rows[np.isfinite(table["pressure_loss"][0, rows])]
    loss = table["pressure_loss"][:, rows]
    limits = _stated(table, rows, _FLOW_LIMITS)
    may_idle = ((limits["flow_min"] <= 0) & (limits["flow_max"] >= 0)).all(axis=0)
    return _devices(
        case,
        "resistors",
        rows,
        [True, True, False, may_idle],
        dp_min=loss,
        dp_max=loss,
        closed_dp_max=loss,
        **limits,
    )


def shut_offs(case: Resolved, name: str, rows: Indices, start: Indices, end: Indices) -> Devices:
    """Links at the ends of conduits, which carry their outages and their flow limits."""
    limits = _stated(case[name], rows, _FLOW_LIMITS)
    return _devices(case, name, rows, [False, False, True, False], start=start, end=end, **limits)


# The tables whose elements join two nodes directly.
DEVICE_TABLES = {
    "regulators": regulators,
    "valves": valves,
    "short_pipes": short_pipes,
    "resistors": fixed_losses,
}
