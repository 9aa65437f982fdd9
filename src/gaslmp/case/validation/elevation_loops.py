"""Loops in which gas gains height for nothing, because only pipes feel elevation."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from gaslmp.case.schema import ARC_TABLES
from gaslmp.tables.resolved import Table
from gaslmp.tables.rows import Findings, Rows

_LEVEL_METRES = 1e-3


def check_heights(
    rows: Mapping[str, Rows], tables: Mapping[str, Table], findings: Findings
) -> None:
    """Warn of the first element that closes a loop whose rises outside pipes do not cancel."""
    elevation = tables["nodes"]["elevation"][0]
    if not elevation.size or not np.ptp(elevation):
        return
    arcs: list[tuple[str, int, int, int, float]] = []
    for name in ARC_TABLES:
        table = tables[name]
        start, end = table.links["from"], table.links["to"]
        usable = table["in_service"].any(axis=0) & (start >= 0)
        if "mode" in table.columns:
            usable &= table["mode"] != "closed"
        rise = (elevation[end] - elevation[start]) * (name != "pipes")
        starts, ends, rises = start.tolist(), end.tolist(), rise.tolist()
        arcs += [(name, k, starts[k], ends[k], rises[k]) for k in np.flatnonzero(usable).tolist()]
    levels = _Levels(len(elevation))
    # With the steepest last, the element that is named is one that does rise.
    for name, row, first, second, climb in sorted(arcs, key=lambda arc: abs(arc[-1])):
        if abs(levels.join(first, second, climb)) > _LEVEL_METRES:
            rows[name].reporting_to(findings).warn(
                np.arange(len(tables[name])) == row,
                "",
                "{id} joins nodes of different elevation in a loop. Only pipes feel elevation, "
                "so it and any like it act as small free pumps.",
                "Give their ends one elevation.",
            )
            return


class _Levels:
    """Groups of joined nodes, each node with its height above its parent in the group."""

    def __init__(self, count: int) -> None:
        self._parent, self._above = list(range(count)), [0.0] * count

    def join(self, start: int, end: int, rise: float) -> float:
        """The net rise around the loop that this closes, or 0 if it closes none."""
        (first, low), (second, high) = self._root(start), self._root(end)
        if first == second:
            return low + rise - high
        self._parent[second], self._above[second] = first, low + rise - high
        return 0.0

    def _root(self, node: int) -> tuple[int, float]:
        height = 0.0
        while (parent := self._parent[node]) != node:
            # Skipping to the grandparent keeps later paths short.
            self._above[node] += self._above[parent]
            self._parent[node] = self._parent[parent]
            height += self._above[node]
            node = self._parent[node]
        return node, height
