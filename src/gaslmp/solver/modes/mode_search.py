"""A search among the modes of many switches, on rough solves that stop once they cannot win.

It descends by the changes that the multipliers suggest. To escape a local optimum it chooses every
mode afresh, and then takes from the worse of the two solutions each region in which that one gains.
Regions of a large network hardly affect each other, so their gains add up. This is the partition
crossover of Whitley, Hains and Howe, *Tunneling between optima* (2009). Its random numbers have a
fixed seed.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.program import Point, Program, Stop
from gaslmp.solver.core.tolerances import INTERIOR_RESIDUAL, MARGIN, NEAR_BARRIER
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
_FIRST_PENALTIES = (0.05, 0.3)
"""The first penalties on the modes' bounds, which restarts take in turn: below the usual price."""
_SLOW_GROWTH = 1.15
"""The factor on those in each round. It takes half as long again as the first search's, and on
national networks gains about 0.7% of welfare."""
_RESTART_FAILURES, _CROSSED_FAILURES = 2, 4
"""Failed changes that end the descent after a restart, and after its regions have been taken."""
_GRAFT = 8
"""Switches in a region that one solution takes from another: about a station's."""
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
        self._penalty, self._seed, self._restarts = np.inf, seed, 0
        self.best: list[Candidate] = []
        """The best first."""
        self.visited: list[Candidate] = []
        """Where each restart ended."""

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

    def _prospects(self, at: Candidate) -> Prospects:
        return Prospects(self._program, self._choices, self._allowed, at.point, _CLEAR_MULTIPLIER)

    def descend(self, current: Candidate, failures: float) -> Candidate:
        """Take each suggested change that gains, until so many in a row have not."""
        tried: set[bytes] = set()
        changes, left = self._prospects(current).changes(current.modes), failures
        while left and not self.budget.exhausted and (modes := next(changes, None)) is not None:
            if (key := change_key(current.modes, modes)) in tried:
                continue
            tried.add(key)
            if found := self._changed(current, modes, current.objective - current.rounding):
                current = found
                changes = self._prospects(found).changes(modes)
                left = failures
            else:
                left -= 1
        return current

    def restarted(self, current: Candidate, x: Floats) -> Candidate:
        """`current`, with what gains of the modes that are chosen afresh from `x`."""
        penalty = _FIRST_PENALTIES[(self._seed + self._restarts) % len(_FIRST_PENALTIES)]
        units, self._restarts = self._random if self._restarts else None, self._restarts + 1
        penalties = np.full(len(self._allowed), penalty)
        proposals = self.alternation.proposals(
            SolveOptions(x), penalties, self._allowed, units=units, growth=_SLOW_GROWTH
        )
        x, modes = next(proposals)
        if not (found := self._solved(modes, SolveOptions(x, NEAR_BARRIER))):
            return current
        found = self.descend(found, _RESTART_FAILURES)
        self.visited.append(replace(found, point=replace(found.point, warm_start=None)))
        better, other = sorted((current, found), key=lambda each: each.objective)
        crossed = self.crossed(better, other)
        return crossed if crossed is current else self.descend(crossed, _CROSSED_FAILURES)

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
