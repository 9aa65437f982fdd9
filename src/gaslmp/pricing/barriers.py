"""Why no choice of modes brings gas to a node: what stands at the edge of its island."""

from __future__ import annotations

import numpy as np

from gaslmp.case.schema import ARC_TABLES
from gaslmp.clearing.problem.openings import ways
from gaslmp.model.formulation import Formulation
from gaslmp.model.network import Arcs
from gaslmp.solver.core.arrays import Flags
from gaslmp.solver.core.graphs import components
from gaslmp.support.text import element, listed

_OUT_OF_SERVICE = "is out of service"
_ONE_WAY = "lets no gas pass towards it"


class Barriers:
    """In one step, given the vertices that some choice of modes brings gas to."""

    def __init__(self, formulation: Formulation, step: int, has_gas: Flags) -> None:
        self._formulation, self._step = formulation, step
        network = self._network = formulation.network
        self._allowed = ways(formulation, formulation.choices.allowed)
        self._possible = ways(formulation, formulation.possible_modes)
        parts = [(a.table, a.row, a.start, a.end) for a in (network.active, network.passive)]
        # An element that is never in service has no arc.
        for name in ARC_TABLES:
            start, end = (network.case[name].links[side] for side in ("from", "to"))
            rows = np.flatnonzero(~network.case[name]["in_service"].any(axis=0) & (start >= 0))
            parts.append((np.full(len(rows), name), rows, start[rows], end[rows]))
        self._table, self._row, start, end = map(np.concatenate, zip(*parts, strict=True))
        dry = ~has_gas[start] & ~has_gas[end]
        self._part = components(network.vertices, start[dry], end[dry])
        self._forwards = has_gas[start]
        inner = self._part[np.where(self._forwards, end, start)]
        self._bounds = np.where(has_gas[start] != has_gas[end], inner, -1)

    def reason(self, node: int) -> str:
        edge = np.flatnonzero(self._bounds == self._part[node]).tolist()
        faults = (f"{self._name(arc)} {self._fault(arc)}" for arc in edge)
        why = listed(sorted(faults)) or "nothing joins it to a source of gas"
        return f"It cannot be served: {why}."

    def _name(self, arc: int) -> str:
        table = str(self._table[arc])
        return element(table, self._network.case[table].ids[self._row[arc]])

    def _fault(self, arc: int) -> str:
        network, step, forwards = self._network, self._step, bool(self._forwards[arc])
        table, row, way = network.case[self._table[arc]], self._row[arc], int(not forwards)
        if not table["in_service"][step, row]:
            return _OUT_OF_SERVICE
        if (passive := arc - len(network.active)) >= 0:
            if network.stalled[way][step, passive]:
                return "has no pressure drop to drive gas towards it"
            return _limited(network.passive, step, passive, forwards)
        if not (self._allowed[0][arc] or self._allowed[1][arc]):
            if table["mode"][row] == "closed":
                return "has its mode fixed at closed"
            return "is closed in every available decision"
        if not self._allowed[way][arc]:
            return _ONE_WAY
        if not self._possible[way][arc]:
            return "cannot pass gas towards it within its limits and those of its nodes"
        return _limited(network.active, step, arc, forwards)


def _limited(arcs: Arcs, step: int, arc: int, forwards: bool) -> str:
    """For an arc whose modes would pass gas."""
    as_stated = forwards == (arcs.sign[arc] > 0)
    has_room = arcs.flow_max[step, arc] > 0 if as_stated else arcs.flow_min[step, arc] < 0
    return "can get no fuel" if has_room else _ONE_WAY
