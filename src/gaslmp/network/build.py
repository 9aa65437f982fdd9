"""From a resolved case to its graph."""

from __future__ import annotations

import numpy as np

from gaslmp.case.resolved import Flags, Indices, Resolved
from gaslmp.network import devices
from gaslmp.network.conduits import cut_pipes, drag_resistors, pipe_resistance
from gaslmp.network.graph import Conduits, Devices, Network, Vertices


def build_network(case: Resolved, every_limit: bool = False) -> Network:
    """Over time, flow limits far above any likely flow are left out unless `every_limit`.

    Each one would need two more vertices in every step. The audit still checks them.
    """
    vertices = Vertices(len(case["nodes"]))
    pipes = case["pipes"]
    ends = {side: pipes.links[side].copy() for side in ("from", "to")}
    discharge = _mount_compressors(case, ends, vertices)
    stations = devices.serving(case["compressors"])
    parts = [devices.compressors(case, stations, discharge[stations])]
    for name, restate in devices.DEVICE_TABLES.items():
        if len(case[name]):
            parts.append(restate(case, devices.serving(case[name])))

    rows = devices.serving(pipes)
    omits_limits = False
    if case.horizon.intraday:
        needed, remote = _needs_shut_offs(case, rows)
        omits_limits = not every_limit and bool(remote.any())
        parts += _pipe_shut_offs(case, rows[needed | (remote & every_limit)], ends, vertices)
    segments, layout = cut_pipes(case, rows, ends["from"][rows], ends["to"][rows], vertices)

    conduits = [segments]
    if len(case["resistors"]):
        resistors, shut_offs = _drag_resistors(case, vertices)
        conduits.append(resistors)
        parts.append(shut_offs)
    arcs = Conduits.joined(conduits), Devices.joined(parts)
    return Network(case, vertices.home, *arcs, layout, discharge, omits_limits)


def _mount_compressors(case: Resolved, ends: dict[str, Indices], vertices: Vertices) -> Indices:
    """A compressor on a pipe's end moves that end to its discharge, even while out of service."""
    table = case["compressors"]
    mounted = np.flatnonzero(table.links["pipe"] >= 0)
    pipe, node = table.links["pipe"][mounted], table.links["node"][mounted]
    discharge = np.full(len(table), -1)
    discharge[mounted] = vertices.add(node)
    at_from = ends["from"][pipe] == node
    ends["from"][pipe[at_from]] = discharge[mounted[at_from]]
    ends["to"][pipe[~at_from]] = discharge[mounted[~at_from]]
    return discharge


def _needs_shut_offs(case: Resolved, rows: Indices) -> tuple[Flags, Flags]:
    """The pipes with an outage or a flow limit within reach, and the others with a flow limit."""
    pipes, p_max = case["pipes"], case["nodes"]["p_max"]
    highest = np.maximum(p_max[:, pipes.links["from"][rows]], p_max[:, pipes.links["to"][rows]])
    capacity = highest / np.sqrt(np.maximum(pipe_resistance(case, rows), 1e-30))
    largest_order = case["orders"]["max"].max(initial=0.0)
    limit = np.minimum(pipes["flow_max"][:, rows], -pipes["flow_min"][:, rows])
    near = limit < np.minimum(2 * capacity, 1.5 * largest_order)
    needed = (near | ~pipes["in_service"][:, rows]).any(axis=0)
    return needed, np.isfinite(limit).any(axis=0) & ~needed


def _pipe_shut_offs(
    case: Resolved, rows: Indices, ends: dict[str, Indices], vertices: Vertices
) -> list[Devices]:
    outer_from, outer_to = ends["from"][rows], ends["to"][rows]
    ends["from"][rows], ends["to"][rows] = vertices.add(outer_from), vertices.add(outer_to)
    return [
        devices.shut_offs(case, "pipes", rows, outer_from, ends["from"][rows]),
        devices.shut_offs(case, "pipes", rows, ends["to"][rows], outer_to),
    ]


def _drag_resistors(case: Resolved, vertices: Vertices) -> tuple[Conduits, Devices]:
    table = case["resistors"]
    rows = devices.serving(table)
    rows = rows[np.isnan(table["pressure_loss"][0, rows])]
    interrupted = ~table["in_service"][:, rows].all(axis=0)
    start = table.links["from"][rows]
    outer = start[interrupted]
    start[interrupted] = vertices.add(outer)
    shut_offs = devices.shut_offs(case, "resistors", rows[interrupted], outer, start[interrupted])
    return drag_resistors(case, rows, start), shut_offs
