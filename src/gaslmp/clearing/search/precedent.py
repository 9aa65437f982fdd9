"""What a search of the plainly stated market has found, carried to the market as it was written."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gaslmp.clearing.problem.carried import with_definitions_met
from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.search.equal_solutions import with_preferred_modes
from gaslmp.clearing.search.local_search import LocalSearch, is_better
from gaslmp.model.formulation import Formulation
from gaslmp.model.network import Directions, Mode
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.tolerances import CLOSE_BARRIER
from gaslmp.solver.local.options import SolveOptions


@dataclass(frozen=True)
class Precedent:
    """Both markets have the same vertices and arcs. The plain one has only the `kept_orders`."""

    local: LocalSearch
    kept_orders: Flags
    most_welfare: float | None
    """Its bound, if that holds for the written market too."""
    notes: list[str]

    @classmethod
    def of(
        cls, local: LocalSearch, kept_orders: Flags, most_welfare: float | None, notes: list[str]
    ) -> Precedent:
        """Idle arcs are opened here, since that may gain welfare and so decides the answer."""
        for best in local.solutions[:1]:
            others = [each for each in local.solutions if is_better(best.objective, each.objective)]
            local.solutions = [with_preferred_modes(local, best), *others]
        return cls(local, kept_orders, most_welfare, notes)

    @property
    def directions(self) -> Directions:
        """The flows whose direction is a choice, by the written market's rows."""
        directions = self.local.formulation.network.directions.items()
        return {
            (table, int(self._rows(table, row)), step): way
            for (table, row, step), way in directions
        }

    def carried(self, modes: Indices, x: Floats, local: LocalSearch) -> Solution:
        """Solve the written market from a point of the plain one."""
        plain, written = self.local.formulation, local.formulation
        arcs, ways = np.split(modes, [len(plain.network.active)])
        way = dict(zip(self.directions, ways.tolist(), strict=True))
        modes = np.array(
            [*arcs, *(way.get(cell, 0) for cell in written.network.directions)], np.intp
        )
        start = with_definitions_met(written, self._values(plain.values(x), arcs, written))
        return local.attempt(modes, SolveOptions(start, CLOSE_BARRIER))

    def carried_exactly(self, solution: Solution, local: LocalSearch) -> Solution:
        """As `carried`. Where the programs differ only by rounding, Newton's method is enough."""
        plain, written, point = self.local.formulation, local.formulation, solution.point
        same = plain.scales.row.shape == written.scales.row.shape
        if same and plain.start.shape == written.start.shape and self.kept_orders.all():
            x = plain.values(point.x) / written.scales.variable
            y = plain.multipliers(point.y) / written.multipliers(np.ones(len(point.y)))
            if found := local.continued(solution.modes, replace(point, x=x, y=y)):
                return found
        return self.carried(solution.modes, point.x, local)

    def others(self, local: LocalSearch) -> Iterator[Solution]:
        """The plain market's solutions after its best, each carried when it is asked for."""
        carried = (self.carried_exactly(each, local) for each in self.local.solutions[1:])
        return (each for each in carried if each.point.solved)

    def _rows(self, table: object, rows: Indices | int) -> Indices | int:
        return np.flatnonzero(self.kept_orders)[rows] if table == "orders" else rows

    def _values(self, values: Floats, modes: Indices, written: Formulation) -> Floats:
        plain = self.local.formulation
        if plain.start.shape == written.start.shape:
            return values / written.scales.variable
        start, active = written.values(written.start), written.network.active
        for new, old in (
            (written.potential, plain.potential),
            (written.passive.flow, plain.passive.flow),
            (written.active.flow, plain.active.flow),
            (written.active.gap, plain.active.gap),
        ):
            start[new] = values[old]
        for trade, known in zip(written.trades, plain.trades, strict=True):
            rows = self._rows(known.owners.table, known.owners.row)
            start[trade.variables] = 0.0
            shared = known.variables[:, np.isin(rows, trade.owners.row)]
            start[trade.variables[:, np.isin(trade.owners.row, rows)]] = values[shared]
        rise = values[plain.potential[0, active.end]] / values[plain.potential[0, active.start]]
        for mode, ratio in ((Mode.FORWARD, rise), (Mode.BACKWARD, 1 / rise)):
            variables = written.active.squared_ratio[mode, 0]
            works = (variables >= 0) & (modes == mode)
            start[variables[works]] = ratio[works]
        return start / written.scales.variable
