"""Why a market has no solution: the limits in conflict, and how far each must give."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.clearing.diagnosis.irreducible import irreducible_conflicts
from gaslmp.clearing.problem.formulate import formulate, with_directions
from gaslmp.clearing.problem.plain_conflicts import BEYOND_ROUNDING, Violations, plain_conflicts
from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.search.local_search import LocalSearch
from gaslmp.elements import market_step
from gaslmp.model.bounds import Bound, Rank
from gaslmp.model.formulation import Formulation
from gaslmp.result.outcome import Conflict
from gaslmp.solver.core.arrays import Flags, Floats, Indices, largest
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.elastic import with_copies, with_violations
from gaslmp.solver.core.tolerances import NEAR_BARRIER
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.local.solve import solve_local
from gaslmp.tables.resolved import PRESSURE_CEILING, PRESSURE_FLOOR

_FIRM, _OTHER_TRADE, _NETWORK = 1.0, 3.0, 300.0
"""What violating each kind of limit costs. Firm quantities give way first."""
_ALONE = 1e-3
"""Of that, for the one limit that is to give way before all the others."""
_VIOLATED = 1e-7
"""A smaller violation is within a solve's error."""
_ROUGH = 1e-6
"""A solve with a larger residual says nothing firm about amounts."""
_BINDING = 1e-5
"""A smaller reduced cost is a rough solve's error: far below any of those costs."""
_SUSPECT_SHARE = 0.01
"""Of a rough solve's worst violation, below which a limit is not named."""
_MOST_CONFLICTS = 50
_WORK = 4e6
"""For each stage, in the units of a `Budget`."""
_SMALL = 3000
"""Variables, up to which a solve takes no noticeable time."""


def diagnose(formulation: Formulation) -> tuple[Conflict, ...]:
    """The limits in conflict. A small market is solved for them even if some are plain to see."""
    found = plain = plain_conflicts(formulation, BEYOND_ROUNDING)
    if not len(plain.entries) or len(formulation.start) <= _SMALL:
        relaxed = _ElasticModel(formulation)
        joint = relaxed.least_violated()
        # Gas that is burnt by flowing both ways at once would hide a surplus.
        if directions := formulation.splits.two_way(joint.point.x):
            network = with_directions(formulation.network, directions)
            return diagnose(formulate(network, formulation.scaling))
        least = _least_violation(formulation, relaxed, joint)
        variables = formulation.limits.variable
        unseen = ~np.isin(variables[plain.entries], variables[least.entries])
        # Limits that cross at one variable cancel in the multipliers, so they are added here.
        unseen &= not len(least.entries) or _cross(formulation)[variables[plain.entries]]
        found = Violations(
            np.append(least.entries, plain.entries[unseen]),
            np.append(least.amounts, plain.amounts[unseen]),
        )
    conflicts: dict[tuple[str, int, str, int], Conflict] = {}
    bounds = formulation.limits.describe(found.entries)
    for entry, amount, bound in zip(found.entries, found.amounts, bounds, strict=True):
        # A pipe's limit has an entry for each of its ends.
        conflict = _conflict(formulation, bound, entry, amount)
        conflicts.setdefault((bound.table, bound.row, bound.name, conflict.step), conflict)
        if len(conflicts) == _MOST_CONFLICTS:
            break
    return tuple(conflicts.values())


def _cross(formulation: Formulation) -> Flags:
    program = formulation.limits.unconditional(formulation.bare)
    return np.asarray(program.lower > program.upper)


def _least_violation(
    formulation: Formulation, relaxed: _ElasticModel, joint: Solution
) -> Violations:
    """The limits that the least infeasible dispatch violates, and those that bind there."""
    budget = relaxed.workspace.system.budget
    if joint.point.violation > _ROUGH or largest(relaxed.violation(joint)) <= _VIOLATED:
        return _without_amounts(formulation, relaxed, joint)
    reduced_cost = joint.program.reduced_costs(joint.point.x, joint.point.y)
    reduced_cost[np.abs(reduced_cost) < _BINDING] = 0.0
    limits = relaxed.formulation.limits
    entries, _ = limits.shares(joint.program, joint.modes, reduced_cost, Rank.TRADE)
    # The two sides of a fixed pressure or a firm quantity may press only on each other.
    variable = formulation.limits.variable[entries]
    own = reduced_cost[limits.variable[entries]]
    net = np.bincount(variable, own)[variable]
    entries = entries[(net * np.sign(own) > _BINDING) & ~relaxed.is_built_in[entries]]
    entries = entries[(limits.rank[entries] != Rank.TRADE) | (limits.stated[entries] != 0)]
    violation = np.zeros(len(limits.variable))
    violation[relaxed.entries] = relaxed.violation(joint)
    if not len(entries):
        return _without_amounts(formulation, relaxed, joint)
    weight = np.abs(reduced_cost[limits.variable[entries]] * limits.bound[entries])
    steps = np.array([bound.step for bound in limits.describe(entries)])
    entries = entries[np.lexsort((-weight, steps))]
    violated, binding = (entries[(violation[entries] > _VIOLATED) == it] for it in (True, False))
    # A long list of violated limits must leave room for those that they conflict with.
    room = _MOST_CONFLICTS - min(len(binding), _MOST_CONFLICTS // 3)
    entries = np.append(violated[:room], binding)[:_MOST_CONFLICTS]
    budget.limit = budget.spent + _WORK
    alone = [
        violation[k] if budget.exhausted else relaxed.violation_alone(joint, k) for k in entries
    ]
    return Violations(entries, np.where(np.array(alone) > _VIOLATED, alone, 0.0))


def _without_amounts(
    formulation: Formulation, relaxed: _ElasticModel, rough: Solution
) -> Violations:
    """Limits that are proven to conflict; failing that, those that a rough solve broke most."""
    suspects = np.isin(np.arange(len(formulation.limits.variable)), relaxed.entries)
    entries = irreducible_conflicts(formulation, suspects, Budget(_WORK))
    if not len(entries):
        violation = np.nan_to_num(relaxed.violation(rough))
        order = np.argsort(-violation, kind="stable")
        least = max(_VIOLATED, _SUSPECT_SHARE * largest(violation))
        entries = relaxed.entries[order[violation[order] > least]]
    return Violations(entries, np.zeros(len(entries)))


def _conflict(formulation: Formulation, bound: Bound, entry: int, violation: float) -> Conflict:
    case, limits = formulation.network.case, formulation.limits
    shortfall = np.nan
    if violation > 0:
        shortfall = violation * formulation.scales.variable[limits.variable[entry]]
        if limits.blocks[limits.block[entry]].as_potential:
            relaxed = limits.gas_law.potential(limits.stated[entry]) + bound.side * shortfall
            shortfall = abs(float(limits.gas_law.pressure(np.maximum(relaxed, 0.0))) - bound.value)
    name = bound.name if bound.table == "settings" else case[bound.table].ids[bound.row]
    step = market_step(case, bound.table, bound.step)
    return Conflict(bound.table, name, bound.name, step, bound.value, float(shortfall))


class _ElasticModel:
    """The same formulation with each stated limit on a copy: variable − copy = ± violation."""

    def __init__(self, formulation: Formulation) -> None:
        limits, bare = formulation.limits, formulation.bare
        self.is_built_in = (limits.rank == Rank.OWN) & np.isin(
            limits.stated, (PRESSURE_FLOOR, PRESSURE_CEILING)
        )
        stated = np.isin(limits.rank, (Rank.OWN, Rank.STATED, Rank.TRADE))
        self.entries: Indices = np.flatnonzero(stated & ~self.is_built_in)
        variables, is_upper = limits.variable[self.entries], limits.is_upper[self.entries]
        count, added = len(bare.cost), len(self.entries)
        self._violations = count + added + np.arange(added)

        is_trade = limits.rank[self.entries] == Rank.TRADE
        scale = formulation.scales.variable * formulation.gas_equivalent
        size = scale[variables] / scale[formulation.traded(priced=True)].max(initial=1e-300)
        trade = np.where(is_upper, _OTHER_TRADE, _FIRM) * np.minimum(size, 1.0)
        program = with_violations(with_copies(bare, variables), np.where(is_upper, -1.0, 1.0))
        cost = np.append(np.zeros(count + added), np.where(is_trade, trade, _NETWORK))
        moved = limits.variable.copy()
        moved[self.entries] = count + np.arange(added)

        def extended(values: Floats) -> Floats:
            return np.concatenate([values, values[variables], values[variables]])

        self.formulation = replace(
            formulation,
            bare=program.with_linear_cost(cost),
            true_cost=cost,
            working_box=np.append(formulation.working_box, np.full(2 * added, np.inf)),
            limits=replace(limits, variable=moved),
            scales=replace(formulation.scales, variable=extended(formulation.scales.variable)),
            gas_equivalent=extended(formulation.gas_equivalent),
            start=np.concatenate(
                [formulation.start, formulation.start[variables], np.zeros(added)]
            ),
        )
        self.workspace = Workspace(self.formulation)

    def violation(self, solution: Solution) -> Floats:
        return solution.point.x[self._violations]

    def least_violated(self) -> Solution:
        self.workspace.system.budget.limit = 2 * _WORK
        local = LocalSearch(self.formulation, self.workspace)
        local.begin(self.formulation.start, failures=6)
        # Unlike a price, a cause needs no exact solution.
        found = local.solutions[0] if local.solutions else local.last
        assert found is not None
        return found

    def violation_alone(self, joint: Solution, entry: int) -> float:
        """How far this limit gives when it is the first to. Zero if that mends nothing else."""
        place = np.flatnonzero(self.entries == entry)
        if not len(place):
            return 0.0
        cost, variable = joint.program.cost.copy(), self._violations[place[0]]
        cost[variable] = min(_ALONE, _ALONE * cost[variable])
        program = replace(joint.program, cost=cost)
        point = solve_local(
            program, self.workspace.system, SolveOptions(joint.point.x, NEAR_BARRIER)
        )
        mended = (self.violation(joint) > _VIOLATED) & (point.x[self._violations] <= _VIOLATED)
        return float(
            point.x[variable]
            if point.violation < _ROUGH and mended.any()
            else joint.point.x[variable]
        )
