"""The local search of a market of several gases. Each solve is a recursion, and then a pattern."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gaslmp.clearing.problem.linearised import Linearised
from gaslmp.clearing.problem.mixed import in_other_zones, stated_shares, with_mixtures_met
from gaslmp.clearing.problem.options import Solver
from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.search.local_search import LocalSearch, is_better
from gaslmp.clearing.search.patterns import Patterned, Patterns
from gaslmp.clearing.search.recursion import Approach, Recursion
from gaslmp.model.formulation import Formulation
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.program import Point, Program, Stop
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.presolve.substitution import Reduced, Substitution, presolve

_ROUGH_ERROR = 1e-5
"""The share by which the exact solution may be better than the point that led to it."""


@dataclass(frozen=True)
class MixedSolution(Solution):
    """In the general program, whose bounds hold for it. Only its `exact` form can be priced."""

    exact: Patterned = field(kw_only=True)
    approach: Approach = field(kw_only=True)


def local_search(
    formulation: Formulation, workspace: Workspace, solver: Solver = "gaslmp"
) -> LocalSearch:
    """The kind of search that this program needs."""
    return (LocalSearch if formulation.mixing is None else MixingSearch)(
        formulation, workspace, solver
    )


def rough_search(formulation: Formulation, workspace: Workspace) -> LocalSearch:
    """A search whose solutions need not be exact enough to be priced."""
    return (LocalSearch if formulation.mixing is None else _RecursiveSearch)(formulation, workspace)


class _RecursiveSearch(LocalSearch):
    _reference: Floats | None = None
    """The dispatch about which rough solves linearise the mixing."""

    @cached_property
    def _recursion(self) -> Recursion:
        return Recursion(self.formulation, self.system.budget)

    @cached_property
    def reduced(self) -> Reduced:
        formulation = self.formulation
        x = formulation.start if self._reference is None else self._reference
        linear = Linearised.about(
            formulation, x := with_mixtures_met(formulation, x, stated_shares(formulation, x))
        )
        program = linear.of(formulation.program)
        reduced, count = presolve(program, formulation.choices), len(x)
        unchanged = Substitution(np.arange(count), linear.size, x * linear.is_change, count)
        return replace(reduced, postsolve=unchanged.then(reduced.postsolve))

    def attempt(self, modes: Indices, options: SolveOptions) -> Solution:
        self._recursion.budget = self.system.budget
        approach = self._recursion.approach(modes, options.x, options.cutoff)
        program, point = self.formulation.fixed(modes), approach.point
        objective = program.objective(point.x)
        if point.solved and objective - _ROUGH_ERROR * (1 + abs(objective)) > options.cutoff:
            point = replace(point, stop=Stop.CUT_OFF)
        found = Solution(modes, program, point)
        self.keep(found := self._ended(found, approach) if point.solved else found)
        return found

    def _ended(self, near: Solution, approach: Approach) -> Solution:
        return near

    def alternate(self, start: SolveOptions, favoured: Flags, allowed: Flags) -> Solution:
        self._reference = start.x
        for stale in ("reduced", "_rough"):
            vars(self).pop(stale, None)
        return super().alternate(start, favoured, allowed)

    def _finished(self, modes: Indices, program: Program, near: Point) -> Solution | None:
        """Newton's method cannot be trusted where a vertex is dry."""
        return None

    def _followed(self, known: Solution) -> Solution | None:
        return None


class MixingSearch(_RecursiveSearch):
    def _ended(self, near: Solution, approach: Approach) -> Solution:
        inexact = replace(near, point=replace(near.point, stop=Stop.INEXACT))
        return self.made_exact(near.modes, approach, self.formulation, near.point) or inexact

    def _changes(self, current: Solution) -> Iterator[Indices]:
        assert isinstance(current, MixedSolution)
        current.exact.local.allowed = self.allowed
        return current.exact.local._changes(current.exact.solution)

    def made_exact(
        self, modes: Indices, approach: Approach, source: Formulation, start: Point
    ) -> MixedSolution | None:
        """From a point of the `source` program, which the `approach` led to."""
        general = self.formulation
        is_hourly = general.network.case.horizon.intraday and self._solver != "ipopt"
        patterns = (
            Patterns(general, self.system.budget, self._solver, approach, is_linear)
            for is_linear in (True, False)[not is_hourly :]
        )
        found = (each.solved(modes, source, start) for each in patterns)
        if (exact := next(filter(None, found), None)) is None:
            return None
        own = exact.solution.point
        point = replace(
            approach.point,
            x=in_other_zones(exact.local.formulation, own.x, general),
            violation=own.violation,
        )
        return MixedSolution(modes, general.fixed(modes), point, exact=exact, approach=approach)

    def in_modes_of(self, solution: MixedSolution, other: Solution) -> MixedSolution:
        """The `other` solution of its exact program in its own pattern, if that is no worse."""
        if other is solution.exact.solution or (
            np.array_equal(other.modes, solution.modes) and solution.exact.fits(other.point.x)
        ):
            return replace(solution, exact=replace(solution.exact, solution=other))
        found = self.made_exact(
            other.modes, solution.approach, solution.exact.local.formulation, other.point
        )
        return found if found and not is_better(solution.objective, found.objective) else solution
