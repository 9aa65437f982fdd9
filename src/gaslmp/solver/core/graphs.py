"""Connectivity of a graph that is given by its edges.

Strong and biconnected components are found as in Tarjan, *Depth-first search and linear graph
algorithms* (1972). SciPy has the former, but on a small network it spends far longer on its input
than on the answer.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from gaslmp.solver.core.arrays import Flags, Indices
from gaslmp.solver.core.compiled import kernel


def components(count: int, one: Indices, other: Indices) -> Indices:
    """A label for each vertex, which it shares with those that it is joined to."""
    return strong_components(count, np.concatenate([one, other]), np.concatenate([other, one]))


def reachable(sources: Flags, tail: Indices, head: Indices) -> Flags:
    """The vertices that a path from some source leads to.

    They are the strong component of a new root, with edges to the sources and from every vertex.
    """
    root, first = len(sources), np.flatnonzero(sources)
    tails = np.concatenate([tail, np.full(len(first), root), np.arange(root)])
    label = strong_components(root + 1, tails, np.concatenate([head, first, np.full(root, root)]))
    return np.asarray(label[:root] == label[root])


@kernel
def strong_components(count: int, tail: Indices, head: Indices) -> Indices:
    """Labels from zero, by Tarjan's depth-first search (1972)."""
    lists, following = np.zeros((6, count + 1), np.intp), np.empty(len(tail), np.intp)
    # Edges count from 1 in `unseen`, the first of a vertex's that the search has not taken.
    unseen, found, lowest, label, path, open_ = (
        lists[0],
        lists[1],
        lists[2],
        lists[3],
        lists[4],
        lists[5],
    )
    for edge in range(len(tail)):
        following[edge], unseen[tail[edge]] = unseen[tail[edge]], edge + 1
    clock = labels = waiting = 0
    for root in range(count):
        depth, path[0] = 0 if found[root] == 0 else -1, root
        while depth >= 0:
            v = path[depth]
            if found[v] == 0:
                clock += 1
                found[v], lowest[v], label[v], open_[waiting], waiting = (
                    clock,
                    clock,
                    -1,
                    v,
                    waiting + 1,
                )
            if unseen[v]:
                w, unseen[v] = head[unseen[v] - 1], following[unseen[v] - 1]
                if found[w] == 0:
                    depth += 1
                    path[depth] = w
                elif label[w] < 0:
                    lowest[v] = min(lowest[v], found[w])
                continue
            depth -= 1
            if lowest[v] < found[v]:
                lowest[path[depth]] = min(lowest[path[depth]], lowest[v])
                continue
            while label[v] < 0:
                waiting -= 1
                label[open_[waiting]] = labels
            labels += 1
    result: Indices = label[:count]
    return result


def biconnected_components(edges: list[list[int]]) -> Iterator[list[int]]:
    """The edges of each biconnected component."""
    beside: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for edge, (one, other) in enumerate(edges):
        beside[one].append((other, edge))
        beside[other].append((one, edge))
    depth: dict[int, int] = {}
    for root in beside:
        if root in depth:
            continue
        depth[root] = 0
        walked: list[int] = []
        path, highest = [(root, -1, 0, iter(beside[root]))], [0]
        while path:
            vertex, came_by, start, onward = path[-1]
            for other, edge in onward:
                if other not in depth:
                    depth[other] = len(path)
                    highest.append(len(path))
                    path.append((other, edge, len(walked), iter(beside[other])))
                    walked.append(edge)
                    break
                if edge != came_by and depth[other] < depth[vertex]:
                    walked.append(edge)
                    highest[-1] = min(highest[-1], depth[other])
            else:
                path.pop()
                reached = highest.pop()
                if path:
                    highest[-1] = min(highest[-1], reached)
                    if reached >= len(path) - 1:
                        yield walked[start:]
                        del walked[start:]
