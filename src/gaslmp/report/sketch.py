"""The network as points and lines, for the page's map and for print alike."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from gaslmp.report import auto_layout, words
from gaslmp.report.commodities import GAS, POWER, Commodity
from gaslmp.tables.resolved import Floats, Indices, Resolved, Table

# How far along its pipe a compressor on the pipe's end is drawn.
_NEAR_THE_END = 0.22
_BETWEEN_NETWORKS = 0.35

Numbers = Mapping[Commodity, Indices]
"""For each network, the number of each of its places in order of id."""


class Spot(NamedTuple):
    """A place on the line between two nodes, which are numbered as the case lists them."""

    start: int
    end: int
    along: float = 0.5
    lane: float = 0.0
    """How far to the left the line bows, to clear others between the same nodes."""


class DrawnArc(NamedTuple):
    table: str
    row: int
    """As the case lists its table, and so as the result does."""
    spot: Spot


@dataclass(frozen=True)
class Sketch:
    points: Floats
    """One for each node, with north up, from 0 to 1 on the longer side."""
    caption: str
    """Says which positions are not the case's own."""
    arcs: tuple[DrawnArc, ...]
    spots: dict[tuple[str, str], Spot]
    """Of every element and order, by table and id."""
    links: tuple[Spot, ...]
    """Between the two networks, in the direction in which energy passes."""


def sketch(case: Resolved, only: Commodity | None = None) -> Sketch:
    """With both networks, the buses are numbered after the nodes."""
    networks = [each for each in ([only] if only else (GAS, POWER)) if len(case[each.places])]
    first, numbers = 0, {}
    for network in networks:
        numbers[network] = first + np.argsort(case[network.places].input_order)
        first += len(case[network.places])
    arcs = tuple(arc for network in networks for arc in _arcs(case, network, numbers[network]))
    spots: dict[tuple[str, str], Spot] = {}
    for network, number in numbers.items():
        for name, table in case.tables.items():
            rows = (
                np.arange(len(table)) if name == network.places else table.links.get(network.place)
            )
            if rows is not None and name not in GAS.arcs:
                at = zip(table.ids[rows >= 0], number[rows[rows >= 0]].tolist(), strict=True)
                spots |= {(name, id): Spot(place, place) for id, place in at}
    for name, row, spot in arcs:
        spots[name, case[name].ids[case[name].input_order[row]]] = spot
    if GAS in networks:
        spots |= _compressors_on_pipes(case, spots)
    links = _links(case, numbers) if len(networks) > 1 else ()
    return Sketch(*_layout(case, numbers, arcs, links), arcs, spots, links)


def _links(case: Resolved, numbers: Numbers) -> tuple[Spot, ...]:
    """From a node to a bus for each generator that burns gas, and back for an electric drive."""
    burners, drives = case["generators"].links, case["compressors"].links
    nodes, buses, suction = numbers[GAS], numbers[POWER], np.maximum(drives["from"], drives["node"])
    burns, draws = burners["node"] >= 0, drives["bus"] >= 0
    starts = np.append(nodes[burners["node"][burns]], buses[drives["bus"][draws]])
    ends = np.append(buses[burners["bus"][burns]], nodes[suction[draws]])
    return tuple(dict.fromkeys(map(Spot, starts.tolist(), ends.tolist())))


def _layout(
    case: Resolved, numbers: Numbers, arcs: Sequence[DrawnArc], links: Sequence[Spot]
) -> tuple[Floats, str]:
    """Two networks share one map if both have positions of one kind, and else stand apart."""
    ends = np.array([arc.spot[:2] for arc in arcs], dtype=np.intp).reshape(-1, 2)
    # Worked out in order of id, so that the order of the rows changes nothing.
    number = np.concatenate(list(numbers.values()))
    place, tables = np.argsort(number), [case[network.places] for network in numbers]
    ends = place[ends]
    is_station = np.array([arc.table == "compressors" for arc in arcs], dtype=bool)
    graph, stated = auto_layout.adjacency(len(number), *ends.T), _stated_positions(tables)
    count = len(tables[0])
    if len(tables) == 1 or all(map(_is_mostly_stated, np.split(stated, [count]))):
        joints = place[np.array([link[:2] for link in links], dtype=np.intp).reshape(-1, 2)]
        points, caption = _positions(stated, graph, np.vstack([ends[is_station], joints]))
        return points[place], caption
    gas, _ = _positions(_stated_positions(tables[:1]), graph[:count, :count], ends[is_station])
    grid, _ = _positions(_stated_positions(tables[1:]), graph[count:, count:], ends[:0])
    (wide, tall), (grid_wide, grid_tall) = gas.max(axis=0), grid.max(axis=0)
    below = np.array([(wide - grid_wide) / 2, -grid_tall - _BETWEEN_NETWORKS])
    beside = np.array([wide + _BETWEEN_NETWORKS, (tall - grid_tall) / 2])
    points = np.vstack(
        [gas, grid + (below if wide + grid_wide > 2 * (tall + grid_tall) else beside)]
    )
    return _fitted(points)[place], "The two networks are drawn apart, and not to one scale."


def _arcs(case: Resolved, network: Commodity, number: Indices) -> tuple[DrawnArc, ...]:
    between: dict[frozenset[int], list[DrawnArc]] = defaultdict(list)
    for name in network.arcs:
        table = case[name]
        ends = np.column_stack([table.links["from"], table.links["to"]])[table.input_order]
        for row in np.flatnonzero((ends >= 0).all(axis=1)).tolist():
            start, end = number[ends[row]].tolist()
            between[frozenset((start, end))].append(DrawnArc(name, row, Spot(start, end)))
    return tuple(
        _in_lane(arc, place - (len(parallel) - 1) / 2)
        for parallel in between.values()
        for place, arc in enumerate(parallel)
    )


def _in_lane(arc: DrawnArc, lane: float) -> DrawnArc:
    spot = arc.spot
    return arc._replace(spot=spot._replace(lane=lane if spot.start < spot.end else -lane))


def _compressors_on_pipes(
    case: Resolved, spots: dict[tuple[str, str], Spot]
) -> dict[tuple[str, str], Spot]:
    compressors, pipes, placed = case["compressors"], case["pipes"], {}
    for row in np.flatnonzero(compressors.links["pipe"] >= 0):
        pipe = compressors.links["pipe"][row]
        at_start = compressors.links["node"][row] == pipes.links["from"][pipe]
        along = _NEAR_THE_END if at_start else 1 - _NEAR_THE_END
        spot = spots["pipes", pipes.ids[pipe]]._replace(along=along)
        placed["compressors", compressors.ids[row]] = spot
    return placed


def _is_mostly_stated(points: Floats) -> bool:
    return bool(2 * np.isnan(points).any(axis=1).sum() <= len(points))


def _positions(points: Floats, graph: sparse.csr_array, close: Indices) -> tuple[Floats, str]:
    """`close` are pairs that may stand on one spot, and must be told apart."""
    missing = np.isnan(points).any(axis=1)
    if not _is_mostly_stated(points) or not np.ptp(points[~missing], axis=0).any():
        return _fitted(auto_layout.arrange(graph)), "The layout is schematic, and not to scale."
    remarks = []
    if missing.any():
        points = _among_neighbours(points, graph)
        remarks.append(f"Placed by their neighbours: {words.counted(int(missing.sum()), 'node')}.")
    points = _fitted(points)
    parted = auto_layout.parted(points, close, gap=min(0.05, 2 / len(points)))
    if (parted != points).any():
        remarks.append("Close nodes are drawn apart.")
    return _fitted(parted), " ".join(remarks)


def _stated_positions(tables: Sequence[Table]) -> Floats:
    """By whichever pair of columns more nodes fill."""
    x, y, lon, lat = (
        np.concatenate([table[name][0] for table in tables]) for name in ("x", "y", "lon", "lat")
    )
    if np.isfinite(x + y).sum() >= np.isfinite(lon + lat).sum():
        return np.column_stack([x, y])
    return np.column_stack([lon * np.cos(np.radians(np.nanmean(lat))), lat])


def _among_neighbours(points: Floats, graph: sparse.csr_array) -> Floats:
    """Each node without a position at the mean of its neighbours, or else in a corner."""
    missing, known = (np.flatnonzero(np.isnan(points.sum(axis=1)) == it) for it in (True, False))
    corner, rows = points[known].min(axis=0), graph[missing]
    laplacian = sparse.diags_array(rows.sum(axis=1) + 1e-9) - rows[:, missing]
    pull = rows[:, known] @ (points[known] - corner)
    placed = points.copy()
    placed[missing] = corner + spsolve(sparse.csc_array(laplacian), pull)
    return placed


def _fitted(points: Floats) -> Floats:
    fitted: Floats = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1.0)
    return fitted
