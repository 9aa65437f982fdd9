"""A search among the modes of many switches, on rough solves that stop once they cannot win.

It descends by the changes that the multipliers suggest, and escapes from local optima by simulated
annealing: Kirkpatrick, Gelatt and Vecchi, *Optimization by simulated annealing* (1983). A move
changes one mode, or chooses those of a neighbourhood afresh and keeps the regions that gain by it.
Its random numbers have a fixed seed.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.program import Point, Program, Stop
from gaslmp.solver.core.tolerances import INTERIOR_RESIDUAL, MARGIN, NEAR_BARRIER, ROUGH_BARRIER
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.interior import InteriorMethod
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.modes.alternating import Alternation
from gaslmp.solver.modes.prospects import Prospects, change_key

_TOLERANCE = 1e-7
"""The barrier parameter at which a rough solve ends."""
_ITERATIONS = 150
"""A solve that needs more is given up, since most take a tenth of that."""
_ROUGHLY_FEASIBLE = 3 * INTERIOR_RESIDUAL
"""A solve that ends with a larger residual has found no solution."""
_CLEAR_MULTIPLIER = 1e-4
"""A rough solve leaves smaller multipliers on bounds that are not active."""
_SAME_OBJECTIVE = 2e-6
"""Rough objectives that differ by a smaller share are equal."""
_PENALTY_FACTOR = 100
"""The penalty on the equations, as a multiple of a large multiplier, to refute bad modes early."""
_LARGE_SHARE = 0.9
"""The quantile that counts as a large multiplier. Those of stalled flows have no limit."""
_KEPT = 8
"""The best candidates that are kept, each with another objective."""
_BLIND_SHARE = 0.1
"""The share of the mean weight that every change gets, since multipliers miss the jumps."""
_REACHED_FACTOR = 4
"""The factor on the blind weight of a mode that the point is in already, which costs little."""
_RETRY_FACTOR = 0.3
"""The factor on the weight of a change that has been tried from the same point."""
_REBUILDING_SHARE = 0.7
"""The share of the work for moves that choose a neighbourhood's modes afresh."""
_NEIGHBOURHOODS = (8, 16, 64, 1000)
"""The numbers of switches in a neighbourhood, of which each move draws one."""
_FREED_PENALTIES = (0.05, 0.2, 1.0)
"""The first penalties on a neighbourhood's switches, from far below the usual price to it."""
_HOLDING_PENALTY = 100.0
"""The penalty on the switches outside a neighbourhood, which then change only if they must."""
_REBUILT_FAILURES = 4
"""Failed changes that end the descent after a neighbourhood has been chosen afresh."""
_GRAFT = 16
"""Switches in a region that one solution takes from another: about a large station's."""
_OTHER_MODE = 1e-3
"""Two solutions differ at a switch if one is this far from the other's mode."""


@dataclass(frozen=True)
class Candidate:
    modes: Indices
    point: Point
    objective: float

    def beats(self, other: Candidate) -> bool:
        return self.objective < other.objective - other.rounding

    @property
    def rounding(self) -> float:
        return _SAME_OBJECTIVE * (1 + abs(self.objective))


class ModeSearch:
    def __init__(self, program: Program, choices: Choices, budget: Budget, seed: int = 0) -> None:
        self._program, self._choices, self.budget = program, choices, budget
        self._allowed = choices.possible(program.lower, program.upper, choices.allowed, MARGIN)
        self._system = NewtonSystem(program.equations, budget)
        self._random = np.random.default_rng(seed)
        self._penalty, self._walked, self._rebuilt = np.inf, 0.0, 0.0
        self.current: Candidate | None = None
        """Where the walk stands."""
        self.best: list[Candidate] = []
        """The best first."""
        self.visited: list[Candidate] = []
        """Where the walk has stood."""

    @cached_property
    def alternation(self) -> Alternation:
        return Alternation(self._program, self._choices, self.budget)

    @cached_property
    def _graph(self) -> sparse.csr_array:
        """The graph of the variables, with an edge between those that share an equation."""
        row, column, _, _ = self._program.equations.pattern
        shape = self._program.equations.rows, self._program.equations.variables
        incidence = sparse.csr_array((np.ones(len(row)), (row, column)), shape)
        return sparse.csr_array(incidence.T @ incidence)

    def start(self, modes: Indices, x: Floats) -> Candidate | None:
        """Solve from a point that suits the modes."""
        self._penalty, penalty = np.inf, self._penalty
        found = self._solved(modes, SolveOptions(x, NEAR_BARRIER))
        self._penalty = penalty
        if found and found is self.best[0]:
            self.adopt(found)
        return found

    def adopt(self, found: Candidate) -> None:
        """Take a solution of the same program, whose multipliers then set the penalty."""
        self._keep(found)
        # Presolve may have left no equation.
        large = np.quantile(np.abs(found.point.y), _LARGE_SHARE) if len(found.point.y) else 0.0
        self._penalty = _PENALTY_FACTOR * max(float(large), 1.0)

    def _keep(self, found: Candidate) -> None:
        if all(found.beats(other) or other.beats(found) for other in self.best):
            self.best = sorted([*self.best, found], key=lambda each: each.objective)[:_KEPT]

    def _solved(self, modes: Indices, options: SolveOptions) -> Candidate | None:
        program, choices = self._program, self._choices
        program = program.within(*choices.hull(program.lower, program.upper, choices.only(modes)))
        if (program.lower > program.upper + MARGIN).any():
            return None
        options = replace(options, penalty=self._penalty)
        point = InteriorMethod(program, self._system, options).run(_TOLERANCE, _ITERATIONS)
        error = float(point.y @ program.equations.residual(point.x))
        objective = program.objective(point.x) + abs(error)
        if point.stop is Stop.CUT_OFF or not (
            point.violation < _ROUGHLY_FEASIBLE and objective < options.cutoff
        ):
            return None
        self._keep(found := Candidate(modes, point, objective))
        return found

    def _changed(self, old: Candidate, modes: Indices, cutoff: float) -> Candidate | None:
        start = old.point.x, NEAR_BARRIER, old.point.warm_start
        return self._solved(modes, SolveOptions(*start, cutoff=cutoff))

    def _prospects(self, at: Candidate, among: Flags | bool = True) -> Prospects:
        allowed = self._allowed & np.reshape(among, (-1, 1))
        return Prospects(self._program, self._choices, allowed, at.point, _CLEAR_MULTIPLIER)

    def descend(self, current: Candidate, failures: float, among: Flags | bool = True) -> Candidate:
        """Take each suggested change that gains, until so many in a row have not."""
        tried: set[bytes] = set()
        changes, left = self._prospects(current, among).changes(current.modes), failures
        while left and not self.budget.exhausted and (modes := next(changes, None)) is not None:
            if (key := change_key(current.modes, modes)) in tried:
                continue
            tried.add(key)
            if found := self._changed(current, modes, current.objective - current.rounding):
                current = found
                changes = self._prospects(found, among).changes(modes)
                left = failures
            else:
                left -= 1
        return current

    def anneal(self, temperature: float) -> None:
        """Walk while the budget lasts. A move that loses `temperature` is taken once in e times."""
        current, weights, budget = self.current, None, self.budget
        while current is not None and not budget.exhausted:
            weights = self._weights(current) if weights is None else weights
            if not weights.any():
                break
            place = self._random.choice(weights.size, p=weights.ravel() / weights.sum())
            (switch, mode), before = divmod(place, weights.shape[1]), budget.spent
            weights[switch, mode] *= _RETRY_FACTOR
            cutoff = current.objective + current.rounding + self._random.exponential(temperature)
            if self._rebuilt < _REBUILDING_SHARE * self._walked:
                found = self._with_neighbourhood_rebuilt(current, switch, cutoff)
                self._rebuilt += budget.spent - before
            else:
                modes = np.where(np.arange(len(weights)) == switch, mode, current.modes)
                found = self._changed(current, modes, cutoff)
            self._walked += budget.spent - before
            if found is not None:
                current, weights = found, None
                self.visited.append(replace(found, point=replace(found.point, warm_start=None)))
        self.current = current

    def _weights(self, at: Candidate) -> Floats:
        prospects, others = self._prospects(at), self._allowed & ~self._choices.only(at.modes)
        weights = np.sqrt(prospects.promise)
        blind = _BLIND_SHARE * (weights.sum() or 1.0) / max(others.any(axis=1).sum(), 1)
        return np.asarray(
            (weights + blind * np.where(prospects.is_reached, _REACHED_FACTOR, 1)) * others
        )

    def _with_neighbourhood_rebuilt(
        self, old: Candidate, switch: int, cutoff: float
    ) -> Candidate | None:
        random, is_free = self._random, np.zeros(len(old.modes), dtype=bool)
        is_free[self._nearest(switch)[: random.choice(_NEIGHBOURHOODS)]] = True
        penalty = np.where(is_free, random.choice(_FREED_PENALTIES), _HOLDING_PENALTY)
        favoured = np.where(is_free[:, None], self._allowed, self._choices.only(old.modes))
        start = SolveOptions(old.point.x, ROUGH_BARRIER)
        x, modes = next(self.alternation.proposals(start, penalty, favoured, units=random))
        if not (found := self._solved(modes, SolveOptions(x, NEAR_BARRIER))):
            return None
        found = self.descend(found, _REBUILT_FAILURES, is_free)
        if is_free.sum() > _GRAFT:
            found = self.crossed(*sorted((found, old), key=lambda each: each.objective))
        return found if found.objective < cutoff else None

    def crossed(self, better: Candidate, other: Candidate) -> Candidate:
        """The better of two, with the other's modes in each region where those gain."""
        x, every = other.point.x, np.arange(len(other.modes))
        distance = self._choices.distances(x, x)[every, better.modes]
        while distance.max() > _OTHER_MODE and not self.budget.exhausted:
            region = np.isin(every, self._nearest(int(distance.argmax()))[:_GRAFT])
            modes = np.where(region, other.modes, better.modes)
            better = self._changed(better, modes, better.objective - better.rounding) or better
            distance[region] = 0.0
        return better

    def _nearest(self, switch: int) -> Indices:
        """The switches, by how many equations lie between their variables and this one's."""
        from scipy.sparse.csgraph import dijkstra

        choices = self._choices
        sources = choices.variable[choices.switch == switch]
        steps = dijkstra(self._graph, indices=sources, unweighted=True, min_only=True)
        distance = np.full(len(self._allowed), np.inf)
        np.minimum.at(distance, choices.switch, steps[choices.variable])
        distance[switch] = -1
        return np.argsort(distance + self._random.uniform(size=len(distance)))
