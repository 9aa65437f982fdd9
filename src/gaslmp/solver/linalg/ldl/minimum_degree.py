"""A fill-reducing order by approximate minimum degree.

After Amestoy, Davis and Duff, *An approximate minimum degree ordering algorithm* (1996). In the
quotient graph, an eliminated vertex becomes an element: the list of the variables that it joins.
"""

from __future__ import annotations

import numpy as np

from gaslmp.solver.core.arrays import Flags, Indices
from gaslmp.solver.core.compiled import kernel


@kernel
def _unlink(buckets: Indices, vertex: int) -> None:
    """`buckets` has circular lists: the next of each vertex or degree's head, and the previous."""
    after, before = buckets[2 * vertex], buckets[2 * vertex + 1]
    buckets[2 * before], buckets[2 * after + 1] = after, before
    buckets[2 * vertex] = buckets[2 * vertex + 1] = vertex


@kernel
def _link(buckets: Indices, vertex: int, head: int) -> None:
    after = buckets[2 * head]
    buckets[2 * vertex], buckets[2 * vertex + 1] = after, head
    buckets[2 * head] = buckets[2 * after + 1] = vertex


@kernel
def minimum_degree(pointers: Indices, neighbours: Indices, deferred: Flags) -> Indices:
    """The order of the vertices that are not `deferred`. Those still count in the degrees."""
    count, top = len(deferred), len(neighbours)
    pool, buckets = np.empty(2 * top + 2 * count, np.intp), np.empty(4 * count + 2, np.intp)
    lists = np.zeros((13, count), np.intp)
    # A variable's list has its elements first. A weight of zero marks one that is gone.
    start, length, elements, weight, degree = lists[0], lists[1], lists[2], lists[3], lists[4]
    size, outside, marks, seen, ring = lists[5], lists[6], lists[7], lists[8], lists[9]
    first_alike, next_alike, order = lists[10], lists[11], lists[12]
    for place in range(top):
        pool[place] = neighbours[place]
    for place in range(len(buckets)):
        buckets[place] = place // 2
    wanted = done = tag = least = 0
    for v in range(count):
        start[v], weight[v], ring[v], first_alike[v] = pointers[v], 1, v, -1
        degree[v] = length[v] = pointers[v + 1] - pointers[v]
        if not deferred[v]:
            _link(buckets, v, count + degree[v])
            wanted += 1

    while done < wanted:
        while buckets[2 * (count + least)] == count + least:
            least += 1
        pivot = buckets[2 * (count + least)]
        _unlink(buckets, pivot)
        if top + count > len(pool):
            larger = np.empty(2 * len(pool), np.intp)
            for place in range(top):
                larger[place] = pool[place]
            pool = larger

        # The new element takes in the pivot's variables, and absorbs its elements.
        tag += 1
        weight[pivot], begin, joined = 0, top, 0
        for k in range(length[pivot]):
            first, last = start[pivot] + k, start[pivot] + k + 1
            if k < elements[pivot]:
                element = pool[first]
                first, last = start[element], start[element] + length[element]
                size[element] = length[element] = 0
            for place in range(first, last):
                v = pool[place]
                if weight[v] and marks[v] != tag:
                    marks[v], pool[top] = tag, v
                    top, joined = top + 1, joined + weight[v]
                    _unlink(buckets, v)
        for place in range(begin, top):
            v = pool[place]
            for k in range(start[v], start[v] + elements[v]):
                element = pool[k]
                if seen[element] != tag:
                    seen[element], outside[element] = tag, size[element]
                outside[element] -= weight[v]

        for place in range(begin, top):
            v = pool[place]
            write, external, digest = start[v], 0, 0
            for k in range(start[v], start[v] + elements[v]):
                element = pool[k]
                if outside[element] > 0:
                    pool[write], write = element, write + 1
                    external, digest = external + outside[element], digest + element
                else:
                    size[element] = length[element] = 0
            middle = write
            for k in range(start[v] + elements[v], start[v] + length[v]):
                other = pool[k]
                if weight[other] and marks[other] != tag:
                    pool[write], write = other, write + 1
                    external, digest = external + weight[other], digest + other
            # The list has lost the pivot or one of its elements, which leaves room for the new one.
            pool[write] = pool[middle]
            pool[middle] = pivot
            elements[v], length[v] = middle + 1 - start[v], write + 1 - start[v]
            degree[v], outside[v] = min(degree[v], external), digest % count
            if external == 0 and not deferred[v]:
                joined, weight[v] = joined - weight[v], 0
                ring[pivot], ring[v] = ring[v], ring[pivot]
            elif not deferred[v]:
                next_alike[v], first_alike[outside[v]] = first_alike[outside[v]], v

        # Variables with the same list are eliminated as one.
        for place in range(begin, top):
            v, first_alike[outside[pool[place]]] = first_alike[outside[pool[place]]], -1
            while v >= 0:
                other = next_alike[v] if weight[v] else -1
                if other >= 0:
                    tag += 1
                    for k in range(start[v], start[v] + length[v]):
                        marks[pool[k]] = tag
                while other >= 0:
                    same = weight[other] > 0 and length[other] == length[v]
                    for k in range(start[other], start[other] + length[other] * same):
                        same = same and marks[pool[k]] == tag
                    if same:
                        weight[v], weight[other] = weight[v] + weight[other], 0
                        ring[v], ring[other] = ring[other], ring[v]
                    other = next_alike[other]
                v = next_alike[v]

        v = pivot
        while True:
            order[done], done, v = v, done + 1, ring[v]
            if v == pivot:
                break
        end, top = top, begin
        for place in range(begin, end):
            v = pool[place]
            if weight[v]:
                pool[top], top = v, top + 1
                degree[v] = min(degree[v] + joined, count - done) - weight[v]
                if not deferred[v]:
                    _link(buckets, v, count + degree[v])
                    least = min(least, degree[v])
        start[pivot], length[pivot], size[pivot] = begin, top - begin, joined
    found: Indices = order[:done].copy()
    return found
