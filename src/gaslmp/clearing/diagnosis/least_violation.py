"""A market's conflicts: the limits that move least to allow a dispatch, and those that bind."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gaslmp.clearing.diagnosis.cells import cells_of, conflict_row, numbered
from gaslmp.clearing.diagnosis.elastic import ElasticMarket, is_built_in
from gaslmp.clearing.diagnosis.grouping import grouped
from gaslmp.clearing.problem.formulate import formulate, with_directions
from gaslmp.clearing.problem.plain_conflicts import BEYOND_ROUNDING, plain_conflicts
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.search.mixing_search import rough_search
from gaslmp.model.bounds import Rank
from gaslmp.model.formulation import Formulation
from gaslmp.result.outcome import Conflict
from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.tolerances import NEAR_BARRIER
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.local.solve import solve_local

_MOVED, _BINDING = 1e-7, 1e-5
"""A smaller move, and a smaller multiplier, are within a solve's error."""
_ROUGH = 1e-6
"""A solve with a larger residual says nothing firm about amounts."""
_ALONE = 1e-3
"""The share of its penalty that a limit keeps when it is to give way before all the others."""
_SEARCH_WORK, _SHORTFALL_WORK = 8e6, 3e5
"""In the units of a `Budget`."""
_MOST_BINDING = 50
"""How many limits are named besides those of the remedy."""


def diagnose(formulation: Formulation) -> list[Conflict]:
    """A row for each cell in conflict. A `remedy` is exact here, and has not been checked."""
    least = _LeastMove(ElasticMarket(formulation))
    # Gas that is burnt by flowing both ways at once would hide a surplus.
    if directions := formulation.splits.two_way(least.x):
        network = with_directions(formulation.network, directions)
        return diagnose(formulate(network, formulation.scaling))
    return list(least.rows() if len(least.moved) else _plain_rows(formulation))


def _plain_rows(formulation: Formulation) -> Iterator[Conflict]:
    """The conflicts that are too slight for a solve to see. One limit of each is its remedy."""
    entries, amounts, labels = plain_conflicts(formulation, BEYOND_ROUNDING)
    numbers = numbered(labels) + 1
    for at, (entry, number, amount) in enumerate(zip(entries, numbers, amounts, strict=True)):
        is_first = not amounts[:at][numbers[:at] == number].any()
        yield conflict_row(formulation, entry, number, amount, amount * is_first)


class _LeastMove:
    def __init__(self, market: ElasticMarket) -> None:
        search = rough_search(market.formulation, Workspace(market.formulation))
        self.market, self.system = market, search.system
        self.system.budget.limit = _SEARCH_WORK
        search.begin(market.formulation.start, failures=6)
        # Unlike a price, a cause needs no exact solution.
        found = search.solutions[0] if search.solutions else search.last
        assert found is not None
        self.solution, self.x = found, np.nan_to_num(found.point.x)
        self.multiplier = found.program.reduced_costs(self.x, found.point.y)
        self.multiplier[~(np.abs(self.multiplier) > _BINDING)] = 0.0
        # A tiny move of a pressure can matter, since flow grows with the root of a drop.
        least = np.maximum(self.multiplier, _MOVED / np.maximum(found.program.cost, 1.0))
        self.amount = (self.x * (self.x > least))[market.moves]
        self.moved = np.flatnonzero(self.amount)
        self.system.budget.limit = self.system.budget.spent + _SHORTFALL_WORK

    def rows(self) -> Iterator[Conflict]:
        market, moved, (binding, weight) = self.market, self.moved, self._binding()
        conflict, part, nearest = grouped(market, self.solution, self.multiplier, moved, binding)
        binding, weight, nearest = binding[joined := nearest >= 0], weight[joined], nearest[joined]
        limit = numbered(cell[:3] for cell in cells_of(market.stated, binding))
        share = np.bincount(limit, weight / np.bincount(nearest, weight)[nearest])
        place = np.argsort(np.argsort(-share, kind="stable"))[limit]
        named = np.argsort(place, kind="stable")[: np.count_nonzero(place < _MOST_BINDING)]
        entries = np.append(market.entry[moved], binding[named])
        nearest = np.append(np.arange(len(moved)), nearest[named])
        for first in np.unique(numbered(cells_of(market.stated, entries)), return_index=True)[1]:
            entry, near, changes = entries[first], nearest[first], np.zeros(2)
            if (move := market.move_of[entry]) >= 0:
                changes[:] = self._alone(move, moved[part == part[near]]), self.amount[move]
                entry = market.entry[move]
            yield conflict_row(market.stated, entry, conflict[near], *changes)

    def _binding(self) -> tuple[Indices, Floats]:
        """The entries of the limits that bind and stay, and each one's part in the penalty."""
        stated, solution, limits = self.market.stated, self.solution, self.market.formulation.limits
        entries, _ = limits.shares(solution.program, solution.modes, self.multiplier, Rank.TRADE)
        own, variable = self.multiplier[limits.variable[entries]], stated.limits.variable[entries]
        # The two sides of a firm quantity may press only on each other, unless one has moved.
        kept = np.bincount(variable, own)[variable] * np.sign(own) > _BINDING
        kept |= np.isin(variable, stated.limits.variable[self.market.entry[self.moved]])
        for at, (table, row, name, _) in enumerate(cells_of(stated, entries)):
            kept[at] &= name != "max" or stated.network.case[table][name][:, row].any()
        kept &= ~is_built_in(stated)[entries] & ~np.isin(self.market.move_of[entries], self.moved)
        return entries[kept], (np.abs(own) * np.maximum(np.abs(limits.bound[entries]), 0.1))[kept]

    def _alone(self, move: int, together: Indices) -> float:
        """How far one move must go in place of those `together`. Zero if it is not known to do."""
        moves, program = self.market.moves, self.solution.program
        others = together[together != move]
        if self.solution.point.violation > _ROUGH or (len(others) and self.system.budget.exhausted):
            return 0.0
        if not len(others):
            return float(self.amount[move])
        cost, upper, own = program.cost.copy(), program.upper.copy(), moves[move]
        upper[moves] = self.amount
        cost[own], upper[own] = _ALONE * min(cost[own], 1.0), program.upper[own]
        start = SolveOptions(np.minimum(self.x, upper), NEAR_BARRIER)
        point = solve_local(replace(program, cost=cost, upper=upper), self.system, start)
        is_enough = point.violation < _ROUGH and (point.x[moves[others]] <= _MOVED).all()
        return float(point.x[own]) if is_enough else 0.0
