"""The pattern of the factor, in supernodes: runs of columns that are stored as one dense panel.

A few zeros are stored too where that widens a panel, after Ashcraft and Grimes, *The influence of
relaxed supernode partitions on the multifrontal method* (1989).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.compiled import kernel

_LEAST_HEIGHT = 12
"""Only panels this tall are padded with zeros: shorter ones gain nothing from dense kernels."""
_MOST_ZEROS = 0.2
"""The share of a panel that may be padding, which costs operations like any other entry."""
_SCATTER_WORK = 10.0
"""Scattering an entry of an update counts as this many multiplications: it is indirect."""

WIDEST_PANEL = 96
"""Within a panel the work is not done by BLAS, so a wider one would be slower."""


class Pattern(NamedTuple):
    """Unknowns are numbered in the order of elimination. A panel is stored row by row."""

    order: Indices
    panels: Indices
    """For each panel and one more, where it starts among the columns, the rows, the factor's
    values, the updates and the matrix's entries."""
    rows: Indices
    updates: Indices
    """The earlier panels that update each panel, each with the range of its rows that does."""
    entries: Indices
    """The matrix's entries, panel by panel: number, place among the values, row and column."""


COLUMN, ROW, VALUE, UPDATE, ENTRY = range(5)


@kernel
def _panel_of_each_column(parent: Indices, below: Indices) -> Indices:
    panel = np.zeros(len(parent), np.intp)
    width, zeros = 1, 0
    for j in range(1, len(parent)):
        added = width * (below[j] + 1 - below[j - 1])
        is_cheap = zeros + added <= _MOST_ZEROS * (width + 1) * (below[j] + 1 + width / 2)
        fits = added == 0 or (is_cheap and below[j] >= _LEAST_HEIGHT)
        if parent[j - 1] == j and width < WIDEST_PANEL and fits:
            panel[j], width, zeros = panel[j - 1], width + 1, zeros + added
        else:
            panel[j], width, zeros = panel[j - 1] + 1, 1, 0
    return panel


@kernel
def analyse(
    pointers: Indices,
    neighbours: Indices,
    order: Indices,
    parent: Indices,
    below: Indices,
    one: Indices,
    other: Indices,
) -> tuple[Pattern, Indices, Floats]:
    """The pattern for the entries (`one`, `other`), and each panel's parent and work."""
    count, panel = len(order), _panel_of_each_column(parent, below)
    total = panel[count - 1] + 1 if count else 0
    panels, lists = np.zeros((total + 1, 5), np.intp), np.zeros((4, count + 1), np.intp)
    rank, above, filled, marks = lists[0], lists[1], lists[2], lists[3]
    for j in range(count):
        rank[order[j]], panels[panel[j] + 1, COLUMN] = j, j + 1
    for s in range(total):
        last, width = panels[s + 1, COLUMN] - 1, panels[s + 1, COLUMN] - panels[s, COLUMN]
        above[s], filled[s] = panel[parent[last]] if parent[last] < count else total, panels[s, ROW]
        panels[s + 1, ROW] = panels[s, ROW] + width + below[last]
        panels[s + 1, VALUE] = panels[s, VALUE] + width * (width + below[last])

    rows = np.empty(panels[total, ROW], np.intp)
    for i in range(count):
        rows[filled[panel[i]]], marks[panel[i]] = i, i + 1
        filled[panel[i]] += 1
        for k in range(pointers[order[i]], pointers[order[i] + 1]):
            s = panel[min(rank[neighbours[k]], i)]
            while marks[s] != i + 1:
                rows[filled[s]], filled[s], marks[s] = i, filled[s] + 1, i + 1
                s = above[s]

    for s in range(total):
        for k in range(panels[s, ROW] + 1, panels[s + 1, ROW]):
            panels[panel[rows[k]] + 1, UPDATE] += panel[rows[k]] != panel[rows[k - 1]]
    for k in range(len(one)):
        panels[panel[min(rank[one[k]], rank[other[k]])] + 1, ENTRY] += 1
    for s in range(total):
        filled[s], marks[s] = panels[s, UPDATE], panels[s, ENTRY]
        panels[s + 1, UPDATE] += panels[s, UPDATE]
        panels[s + 1, ENTRY] += panels[s, ENTRY]

    updates, work = np.empty((panels[total, UPDATE], 3), np.intp), np.zeros(total)
    for s in range(total):
        width, end = panels[s + 1, COLUMN] - panels[s, COLUMN], panels[s + 1, ROW]
        work[s] += 2.0 * width * width * (end - panels[s, ROW])
        for k in range(panels[s, ROW] + width, end):
            target = panel[rows[k]]
            if target != panel[rows[k - 1]]:
                updates[filled[target], 0], updates[filled[target], 1] = s, k
                filled[target] += 1
            updates[filled[target] - 1, 2] = k + 1
            work[target] += (end - k) * (width + _SCATTER_WORK)

    entries = np.empty((len(one), 4), np.intp)
    for k in range(len(one)):
        column, row = min(rank[one[k]], rank[other[k]]), max(rank[one[k]], rank[other[k]])
        s = panel[column]
        low, high = panels[s, ROW], panels[s + 1, ROW]
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if rows[middle] <= row else (low, middle)
        width = panels[s + 1, COLUMN] - panels[s, COLUMN]
        place = panels[s, VALUE] + (low - panels[s, ROW]) * width + column - panels[s, COLUMN]
        at, marks[s] = marks[s], marks[s] + 1
        entries[at, 0], entries[at, 1], entries[at, 2], entries[at, 3] = k, place, row, column
    return Pattern(order, panels, rows, updates, entries), above[:total], work
