"""Tells conflicts apart, by the way in which the multipliers of the least move spread.

They spread from each moved limit through the equations, as far as the limits that bind. Moves that
relieve the same nearest limit of the network are one conflict, and so are one limit's steps.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from gaslmp.clearing.diagnosis.cells import cells_of, numbered
from gaslmp.clearing.diagnosis.elastic import ElasticMarket
from gaslmp.clearing.problem.solution import Solution
from gaslmp.model.bounds import Rank
from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.graphs import components

_NO_MULTIPLIER = 1e-7


def grouped(
    market: ElasticMarket, least: Solution, multiplier: Floats, moved: Indices, binding: Indices
) -> tuple[Indices, Indices, Indices]:
    """Each move's conflict, from 1; the part of that conflict which bears on the move; and for
    each `binding` entry of the limits, the place of the nearest move, or −1.
    """
    limits, moves = market.stated.limits, market.moves[moved]
    jacobian = least.program.equations.jacobian(least.point.x).tocoo()
    size, pressed = sum(jacobian.shape), limits.variable[binding]
    matters = np.abs(jacobian.data * least.point.y[jacobian.row]) > _NO_MULTIPLIER
    row, variable = len(multiplier) + jacobian.row[matters], jacobian.col[matters]
    stops = multiplier != 0
    stops[pressed] = True
    stops[variable[np.isin(row, row[np.isin(variable, moves)])]] = False
    region = components(size, row[~stops[variable]], variable[~stops[variable]].astype(np.intp))

    def nearest(sources: Indices, most: float) -> Indices:
        """For each variable, a place in `sources`. To pass a bound is longer than any other way."""
        length = np.where(stops[variable] & ~np.isin(variable, sources), size, 1.0)
        ends = np.append(variable, row), np.append(row, variable)
        graph = sparse.csr_array((np.append(length, np.ones(len(row))), ends), shape=(size, size))
        place = np.full(size + 1, -1)
        place[sources] = np.arange(len(sources))
        found = dijkstra(graph, True, np.unique(sources), True, limit=most, min_only=True)[2]
        return np.asarray(place[np.maximum(found, -1)])

    of_network = binding[limits.rank[binding] != Rank.TRADE]
    names = [cell[:3] for cell in cells_of(market.stated, of_network)]
    relieved = nearest(limits.variable[of_network], size)[moves]
    causes = [names[k] if k >= 0 else own for k, own in zip(relieved, region[moves], strict=True)]
    one, other = numbered([*(market.cells[k][:3] for k in moved), *causes]).reshape(2, -1)
    conflict = numbered(components(2 * len(moves), one, other)[one]) + 1
    part = numbered(zip(conflict, region[moves], strict=True))
    return conflict, part, nearest(moves, np.inf)[pressed]
