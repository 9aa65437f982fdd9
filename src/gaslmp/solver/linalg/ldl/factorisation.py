"""One pattern, factorised again and again: on several cores if it is large."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue

import numpy as np

from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.compiled import kernel
from gaslmp.solver.core.cores import serial_blas, thread_count
from gaslmp.solver.core.policy import THREADED_OPERATIONS
from gaslmp.solver.linalg.ldl.numeric import Factors, Scratch, factorise_panels
from gaslmp.solver.linalg.ldl.ordering import adjacency, best_elimination
from gaslmp.solver.linalg.ldl.symbolic import VALUE, analyse

_TASKS = 24
"""No subtree that one thread takes has more than one in this many of the work, for balance."""
_MOST_THREADS = 8
"""The most threads for one factorisation. More would have too few subtrees to stay busy."""


class Factorisation:
    """The factors of a symmetric matrix, whose entries at (`one`, `other`) are `factors.matrix`.

    Each panel is worked out by the same operations in the same order on any number of threads.
    """

    def __init__(self, size: int, one: Indices, other: Indices, period: Indices | None) -> None:
        graph = adjacency(size, one, other)
        elimination = best_elimination(graph, one, other, period)
        pattern, parent, work = analyse(*graph, *elimination, one, other)
        lower = np.empty(pattern.panels[-1, VALUE])
        self.factors = Factors(*pattern, np.zeros(len(one)), lower, np.empty(size))
        self.fill, self.operations = int(elimination.below.sum()), elimination.operations
        self.scratch, self._panels = Scratch.for_size(size), len(parent)
        self._waves = _waves(parent, work)

    def positive_pivots(self) -> int:
        """Factorise. The count is −1 if that fails."""
        if not self._waves:
            return factorise_panels(self.factors, self.scratch, 0, self._panels)
        threads, positive = min(thread_count(), _MOST_THREADS), 0
        spare: SimpleQueue[Scratch] = SimpleQueue()
        for _ in range(threads):
            spare.put(Scratch.for_size(len(self.factors.pivots)))

        def run(task: tuple[int, int]) -> int:
            count = factorise_panels(self.factors, scratch := spare.get(), *task)
            spare.put(scratch)
            return count

        with serial_blas(), ThreadPoolExecutor(threads) as pool:
            for wave in self._waves:
                counts = list((pool.map if threads > 1 and len(wave) > 1 else map)(run, wave))
                if min(counts) < 0:
                    return -1
                positive += sum(counts)
        return positive


def _waves(parent: Indices, work: Floats) -> list[list[tuple[int, int]]]:
    """Ranges of panels, the longest first. Those of one wave need only the waves before.

    There are none if one thread would be quicker.
    """
    first, wave, weight = _tasks(parent, work, (total := work.sum()) / _TASKS)
    if total < THREADED_OPERATIONS:
        return []
    last = np.append(first[1:], len(parent))
    waves: list[list[tuple[int, int]]] = [[] for _ in range(wave.max() + 1)]
    for task in np.argsort(-weight, kind="stable").tolist():
        waves[wave[task]].append((int(first[task]), int(last[task])))
    return waves


@kernel
def _tasks(parent: Indices, work: Floats, most: float) -> tuple[Indices, Indices, Floats]:
    """Runs of light subtrees, and runs of the panels above them: first panel, wave and work."""
    count = len(parent)
    subtree, weight, lists = np.zeros(count + 1), np.zeros(count), np.zeros((3, count + 1), np.intp)
    first, wave, needs = lists[0], lists[1], lists[2]
    for s in range(count):
        subtree[s] += work[s]
        subtree[parent[s]] += subtree[s]
    tasks = 0
    for s in range(count):
        is_heavy = subtree[s] > most
        if is_heavy:
            # A panel goes on with its child's task unless that would make the task wait.
            joins = (
                s > 0
                and parent[s - 1] == s
                and subtree[s - 1] > most
                and needs[s] <= wave[tasks - 1]
            )
        else:
            is_within = s > 0 and subtree[parent[s - 1]] <= most
            joins = is_within or (s > 0 and subtree[s - 1] <= most and weight[tasks - 1] < most / 2)
        if not joins:
            if s and subtree[s - 1] > most:
                needs[parent[s - 1]] = max(needs[parent[s - 1]], wave[tasks - 1] + 1)
            first[tasks], wave[tasks], tasks = s, max(needs[s], 1) * is_heavy, tasks + 1
        weight[tasks - 1] += work[s]
    return first[:tasks], wave[:tasks], weight[:tasks]
