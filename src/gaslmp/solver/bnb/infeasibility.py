"""A search for any solution of a program, or for a proof that it has none.

Without a solution to beat, the objective is a poor guide, so this search drops it. In each box a
local solve finds the point that violates the equations least. The equations with multipliers there
are the conflict, and a short tree on those alone may prove the box empty. Otherwise the box is
split at a switch that is in no mode. The search restarts often, and first splits the switches that
were in most conflicts: see Boussemart and others, *Boosting systematic search by weighting
constraints* (2004).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.solver.bnb.branching import split_modes
from gaslmp.solver.bnb.focus import with_rows_only
from gaslmp.solver.bnb.incumbent import Anchor, Incumbent
from gaslmp.solver.bnb.tree import Tree
from gaslmp.solver.core.arrays import Flags, Floats, sum_at
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.program import Point, Program
from gaslmp.solver.core.tolerances import INTERIOR_RESIDUAL, ROUGH_BARRIER
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.interior import InteriorMethod
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.presolve.propagation import Box, Propagator

_CONFLICT_WORK = 2e5
"""The work for the tree of one conflict, after its root."""
_PATIENCE = 1 / 6
"""The share of the work after which a search that rules nothing out is given up."""
_FIRST_RESTART = 8
"""Infeasible boxes after which the search first restarts. Each later run gets twice as many."""
_LEAST_FORCE = 1e-4
"""A switch is in a conflict if moving its variables would change the violation at this rate."""
_TOLERANCE = 1e-8
"""The last barrier parameter: small enough to tell the forces of a conflict from none."""
_SWEEPS = 30
"""Sweeps of propagation from the modes of a conflict."""
_SOME_COST = 1e-6
"""The cutoff where nothing has a cost: above zero by more than the LP's tolerance."""
_REACH = 1e3
"""A bound for the local solves, in which nothing else would keep an idle flow from growing."""


def is_infeasible(
    program: Program, choices: Choices, root: Box, x: Floats, incumbent: Incumbent, budget: Budget
) -> bool:
    """Whether the box is proven to hold no solution. One that is found goes to `incumbent`."""
    program = program.with_linear_cost(np.zeros(len(x)))
    system = NewtonSystem(program.equations, budget)
    propagator = Propagator(program, choices, budget)
    conflicts, waiting, is_provable = np.zeros(len(root.allowed)), [(root, x)], True
    dead_ends, restart_at, refuted = 0, _FIRST_RESTART, root.allowed[None][:0]
    gained_at, patience = budget.spent, _PATIENCE * budget.policy.infeasibility_work
    while waiting and not budget.exhausted and incumbent.point is None:
        if budget.spent > gained_at + patience:
            return False
        if dead_ends >= restart_at:
            waiting, is_provable, dead_ends, restart_at = [(root, x)], True, 0, 2 * restart_at
        part, start = waiting.pop()
        allowed = _without_refuted(part.allowed, refuted)
        if allowed is None or (box := propagator.narrowed(replace(part, allowed=allowed))) is None:
            continue
        hull = choices.hull(program.lower, program.upper, box.allowed)
        within = program.within(*np.clip(hull, -_REACH, _REACH))
        method = InteriorMethod(within, system, SolveOptions(start, ROUGH_BARRIER, penalty=1.0))
        least = method.run(_TOLERANCE)
        distances = replace(choices, allowed=box.allowed).distances(least.x, least.x)
        outside = distances.min(axis=1, initial=np.inf)
        splits = (outside > INTERIOR_RESIDUAL) & (box.allowed.sum(axis=1) > 1)
        if not (is_feasible := least.violation <= INTERIOR_RESIDUAL):
            forces = np.abs(program.reduced_costs(least.x, least.y))[choices.variable]
            in_conflict = sum_at(choices.switch, forces, len(conflicts)) > _LEAST_FORCE
            conflicts = conflicts + in_conflict
            splits = splits & in_conflict
            dead_ends = dead_ends + 1
            if not is_provable:
                continue
            # Without the other switches' modes, the proof serves for other boxes too.
            modes = np.where(in_conflict[:, None], box.allowed, root.allowed)
            wider = propagator.narrowed(replace(root, allowed=modes), sweeps=_SWEEPS)
            if wider is None or _is_empty(program, wider, least, budget):
                refuted, gained_at = np.append(refuted, modes[None], axis=0), budget.spent
                continue
        if splits.any():
            switch = int(np.lexsort((outside, conflicts, splits))[-1])
            parts = split_modes(box, switch)
            order = np.argsort(-distances[switch, box.allowed[switch]], kind="stable")
            waiting += [(parts[place], least.x) for place in order]
            continue
        is_provable = False
        if is_feasible:
            incumbent.search_near(least.x, distances.argmin(axis=1), box.allowed, 0)
    return is_provable and not waiting


def _without_refuted(allowed: Flags, refuted: Flags) -> Flags | None:
    """The modes that are left. A switch that alone keeps a box from a refuted one must differ."""
    differs = np.asarray((allowed & ~refuted).any(axis=2))
    alone = differs.sum(axis=1) == 1
    excluded = (refuted[alone] & differs[alone, :, None]).any(axis=0)
    return allowed & ~excluded if differs.any(axis=1).all() else None


def _is_empty(costless: Program, box: Box, least: Point, budget: Budget) -> bool:
    """Whether the equations in conflict at the least violation cannot be met within the box."""
    reduced = with_rows_only(costless, np.abs(least.y) > _LEAST_FORCE / 100, box, least.x)
    anchor = Anchor(reduced.reduce(least.x), _SOME_COST)
    tree = Tree(reduced.program, reduced.choices, anchor, budget, 0.0)
    next(steps := tree.search(), None)
    with budget.at_most(_CONFLICT_WORK):
        for _ in () if tree.is_interior else steps:
            pass
    # Every solution would cost nothing, so a bound above zero leaves none.
    return tree.bound > 0
