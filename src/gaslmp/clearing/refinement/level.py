"""A market solved on one mesh, from which it is solved on the next in the same modes."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace

import numpy as np

from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.refinement.carrying import carried
from gaslmp.clearing.search.mixing_search import local_search
from gaslmp.clearing.search.recursion import Recursion
from gaslmp.model.formulation import Formulation
from gaslmp.solver.core import clock
from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.program import Point, Stop
from gaslmp.solver.core.tolerances import INTERIOR_RESIDUAL, INTERIOR_TOLERANCE, NEAR_BARRIER
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.local.solve import InteriorSolve, solve_local
from gaslmp.tables.mesh import Mesh

_LOG = logging.getLogger(__name__)

_COMPARABLE = 1e-8
"""The barrier at which prices are exact enough to be compared."""


@dataclass(frozen=True)
class Level:
    workspace: Workspace
    modes: Indices
    point: Point
    interior: InteriorSolve | None = None
    """The solve that stopped at that point, unless it is a solution."""

    @property
    def formulation(self) -> Formulation:
        return self.workspace.formulation

    @property
    def is_feasible(self) -> bool:
        return self.point.stop is not Stop.OUT_OF_TIME and self.point.violation <= INTERIOR_RESIDUAL

    @property
    def prices(self) -> Floats:
        """Of the nodes and then the buses. One that is not unique is anywhere in its range."""
        formulation = self.formulation
        multipliers = self.point.y[formulation.price_rows]
        return np.asarray(multipliers * formulation.price_units * formulation.going_prices)

    def on(self, mesh: Mesh) -> Level:
        """The same market on that mesh, solved from this point."""
        level = _solved(*carried(self.formulation, self.modes, self.point.x, mesh))
        _LOG.info(
            "finer solve: %s (%d substeps, %d segments, %d iterations)",
            level.point.stop.value,
            2 * len(mesh.step),
            mesh.segments.sum(),
            level.point.iterations,
        )
        return level

    def sharpened(self) -> Level:
        """With so little of the barrier left that its prices compare with a finished level's."""
        self.workspace.system.budget.deadline = clock.running().end
        if not self.interior:
            return self
        # A limit's multiplier is as small as its substep is short, and must still show.
        shortest = float(self.formulation.network.case.share_of_step.min())
        return replace(self, point=self.interior.to_active_set(INTERIOR_TOLERANCE * shortest))

    def finished(self) -> Solution | None:
        """The point made as exact as the audit requires, if it can be."""
        formulation, program = self.formulation, self.formulation.fixed(self.modes)
        if formulation.mixing is not None:
            found = local_search(formulation, self.workspace).attempt(
                self.modes, SolveOptions(self.point.x)
            )
            return found if found.point.solved else None
        options = SolveOptions(self.point.x, NEAR_BARRIER, hydraulics=formulation.hydraulics)
        point = solve_local(program, self.workspace.system, options, self.sharpened().point)
        return Solution(self.modes, program.held_as(point), point) if point.solved else None


def _solved(formulation: Formulation, modes: Indices, x: Floats) -> Level:
    workspace = Workspace(formulation)
    if formulation.mixing is not None:
        return Level(
            workspace,
            modes,
            Recursion(formulation, workspace.system.budget).approach(modes, x).point,
        )
    solve = InteriorSolve(formulation.fixed(modes), workspace.system, SolveOptions(x, NEAR_BARRIER))
    return Level(workspace, modes, solve.to_barrier(_COMPARABLE), solve)
