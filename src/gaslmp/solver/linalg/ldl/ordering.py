"""The order of elimination: minimum degree, within slabs of time where that takes less work.

Cutting the horizon is nested dissection (George, *Nested dissection of a regular finite element
mesh*, 1973) with separators that are known in advance: the unknowns that carry the state from one
period to the next. Column counts follow Liu, *The role of elimination trees in sparse
factorization* (1990).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gaslmp.solver.core.arrays import Flags, Indices
from gaslmp.solver.core.compiled import kernel
from gaslmp.solver.linalg.ldl.minimum_degree import minimum_degree

_SLABS = (32, 16, 8)
"""Slab lengths to try, in periods. Which needs the fewest operations depends on the network."""
_LEAST_SLABS = 1.5
"""A horizon shorter than this many slabs would round to one, and so have no cut."""
_SPARSE_ENOUGH = 300.0
"""With fewer operations than this for each unknown, a better order would not repay its search."""
_DENSE_FACTOR = 10
"""A row with more than this times √size entries is dense, and ordered last, as in AMD."""
_LEAST_DENSE = 50
"""A shorter row never is: it cannot slow the ordering much."""


class Graph(NamedTuple):
    pointers: Indices
    neighbours: Indices


class Elimination(NamedTuple):
    """An order of elimination, which is a postorder of its elimination tree."""

    order: Indices
    parent: Indices
    below: Indices
    """The entries of each column of L, without its diagonal."""

    @property
    def operations(self) -> float:
        return float(np.square(self.below, dtype=float).sum())


def best_elimination(
    graph: Graph, one: Indices, other: Indices, period: Indices | None
) -> Elimination:
    """`graph` joins `one` to `other`. An unknown's `period` is −1 if it belongs to none."""
    count = len(graph.pointers) - 1
    # A row that sums the whole network would make each step of minimum degree slow.
    dense = graph.pointers[1:] - graph.pointers[:-1] > max(_DENSE_FACTOR * count**0.5, _LEAST_DENSE)
    sparse = graph
    if dense.any():
        kept = ~(dense[one] | dense[other])
        one, other = one[kept], other[kept]
        sparse = adjacency(count, one, other)

    def eliminated(deferred: Flags, last: Indices) -> Elimination:
        return elimination(*graph, np.append(minimum_degree(*sparse, deferred), last))

    best = eliminated(dense, np.flatnonzero(dense))
    if period is None or best.operations < _SPARSE_ENOUGH * count:
        return best
    periods = int(period.max()) + 1
    for length in (length for length in _SLABS if periods >= _LEAST_SLABS * length):
        slab = np.where(period < 0, -1, period * round(periods / length) // periods)
        cut = dense | (slab < 0)
        cut[one[(slab[one] != slab[other]) & (slab[other] >= 0)]] = True
        last = np.flatnonzero(cut)
        last = last[np.argsort(np.where(dense | (slab < 0), periods, slab)[last], kind="stable")]
        best = min(best, eliminated(cut, last), key=lambda each: each.operations)
    return best


@kernel
def adjacency(count: int, one: Indices, other: Indices) -> Graph:
    """The matrix's graph, without loops and with each edge once in each direction."""
    pointers, marks = np.zeros(count + 2, np.intp), np.zeros(count, np.intp)
    for k in range(len(one)):
        pointers[one[k] + 2] += 1
        pointers[other[k] + 2] += 1
    for v in range(count):
        pointers[v + 2] += pointers[v + 1]
    neighbours = np.empty(2 * len(one), np.intp)
    for k in range(len(one)):
        for v, w in ((one[k], other[k]), (other[k], one[k])):
            neighbours[pointers[v + 1]] = w
            pointers[v + 1] += 1
    write = first = 0
    for v in range(count):
        marks[v] = v + 1
        for k in range(first, pointers[v + 1]):
            if marks[neighbours[k]] != v + 1:
                marks[neighbours[k]], neighbours[write], write = v + 1, neighbours[k], write + 1
        first, pointers[v + 1] = pointers[v + 1], write
    return Graph(pointers[: count + 1], neighbours[:write])


@kernel
def elimination(pointers: Indices, neighbours: Indices, order: Indices) -> Elimination:
    """Each row of L is a subtree of the elimination tree (Liu, 1990)."""
    count = len(order)
    lists = np.zeros((6, count + 1), np.intp)
    rank, parent, marks, below, size, free = (
        lists[0],
        lists[1],
        lists[2],
        lists[3],
        lists[4],
        lists[5],
    )
    for i in range(count):
        rank[order[i]] = i
    for i in range(count):
        parent[i], marks[i] = count, i
        for k in range(pointers[order[i]], pointers[order[i] + 1]):
            j = rank[neighbours[k]]
            while j < i and marks[j] != i:
                parent[j] = min(parent[j], i)
                below[j], marks[j], j = below[j] + 1, i, parent[j]
    for j in range(count):
        size[j] += 1
        size[parent[j]] += size[j]
    # Each subtree takes the last places that its parent's has left, with its own root last.
    found = np.empty((3, count), np.intp)
    free[count] = rank[count] = count
    for j in range(count - 1, -1, -1):
        rank[j] = free[j] = free[parent[j]] - 1
        free[parent[j]] -= size[j]
        found[0, rank[j]], found[1, rank[j]], found[2, rank[j]] = (
            order[j],
            rank[parent[j]],
            below[j],
        )
    return Elimination(found[0], found[1], found[2])
