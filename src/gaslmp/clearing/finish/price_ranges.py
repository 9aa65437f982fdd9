"""Price ranges that hold when modes are free to change, as they are when a market re-clears.

An idle element may be equally good in several modes, each of which lets gas pass another way.
Extra gas takes the best of them, so a node's true range is what all their ranges share.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.search.equal_solutions import walk_among_equals
from gaslmp.clearing.search.idle_modes import idle_switches
from gaslmp.clearing.search.local_search import LocalSearch, is_better
from gaslmp.clearing.search.schedule import mode_changes
from gaslmp.model.formulation import Formulation, without
from gaslmp.model.network import Mode
from gaslmp.model.scaling import PRICE_SPAN
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.tolerances import NO_FLOW, SAME_PRICE
from gaslmp.solver.duals.multiplier_ranges import Ranges, multiplier_ranges

_WIDTH_DECIMALS = 5
"""Total widths are compared to so many places, so that rounding picks no solution."""
_RANK_DECIMALS = 6
"""Prices are ranked to so many places, so that equal ones keep the order of their nodes."""


def node_rows(formulation: Formulation) -> tuple[Indices, Floats]:
    """The nodes' and buses' balances, and the going prices that a unit of each multiplier makes."""
    return formulation.price_rows.ravel(), formulation.price_units.ravel()


@dataclass(frozen=True)
class _Ranged:
    solution: Solution
    ranges: Ranges
    sharpness: tuple[int, int, int, float]
    """More priced nodes, fewer changes of mode, more ends that are not remote, narrower ranges."""

    @classmethod
    def of(cls, local: LocalSearch, solution: Solution, budget: Budget) -> _Ranged:
        formulation, unit = local.formulation, node_rows(local.formulation)[1]
        ranges = _ranges(local, solution, budget)
        if _could_burn_gas(formulation, solution):
            ranges.exact[1] &= ranges.high * unit >= 0
        ends = np.array([ranges.low, ranges.high]) * np.abs(unit)
        near = np.abs(ends) < PRICE_SPAN
        width = round(float((ends[1] - ends[0])[near.all(axis=0)].sum()), _WIDTH_DECIMALS)
        priced = int(formulation.reached(solution.modes).sum())
        changes = int(mode_changes(formulation, solution.modes).sum())
        return cls(solution, ranges, (priced, -changes, int(near.sum()), -width))

    def other_modes(self, local: LocalSearch) -> list[Indices]:
        """Each change of one idle element next to a node whose price is not unique."""
        network, modes, ranges = local.formulation.network, self.solution.modes, self.ranges
        if ranges.multiplier_set is None:
            return []
        loose = np.asarray(
            np.isin(local.formulation.balance, ranges.multiplier_set.rows).any(axis=0)
        )
        width = (ranges.high - ranges.low).reshape(local.formulation.price_rows.shape).max(axis=0)
        nodes = len(network.case["nodes"])
        loose[:nodes] = width[:nodes] > SAME_PRICE
        beside = loose[network.active.start] | loose[network.active.end]
        matters = idle_switches(local, self.solution) & local.formulation.ever(beside)
        splits = local.formulation.splits
        resting = splits.switch[~splits.used(self.solution.point.x).any(axis=0)]
        matters[resting[resting >= 0]] = True
        pressures = local.formulation.parts["orders"].pressures
        matters[pressures.idle_switches(self.solution.point.x, loose)] = True
        others = local.allowed & matters[:, None] & ~local.formulation.choices.only(modes)
        every = np.arange(len(modes))
        return [np.where(every == switch, mode, modes) for switch, mode in np.argwhere(others)]


def _ranges(local: LocalSearch, solution: Solution, budget: Budget) -> Ranges:
    """An idle arc could burn gas both ways at once, which holds prices up at about zero.

    Where that may have cut a range short, it is measured again with such arcs one-way: towards the
    higher price, and then towards the lower.
    """
    formulation, point, splits = local.formulation, solution.point, local.formulation.splits
    program, (rows, unit) = formulation.for_pricing(solution.modes, point.x), node_rows(formulation)

    def measured(closed: Indices) -> Ranges:
        held, hydraulics = without(program, closed), formulation.hydraulics
        return multiplier_ranges(held, local.system, point, hydraulics, rows, unit, budget)

    ranges, case = measured(splits.law[:0]), formulation.network.case
    ends, step = np.array([ranges.high, ranges.low]) * unit, case.market_step[splits.step]
    lowest, highest = ends.reshape(2, *formulation.price_rows.shape)
    worthless = (lowest[step, splits.fuel_node] <= SAME_PRICE).any(axis=0)
    idle = splits.burns & (splits.switch < 0) & ~splits.used(point.x).any(axis=0)
    if not len(doubtful := np.flatnonzero(idle & worthless)):
        return ranges
    rank = np.argsort(np.argsort(highest.round(_RANK_DECIMALS), kind="stable"))
    start, end = rank[step, splits.ends][:, doubtful]
    ways = splits.ways[:, doubtful]
    one, other = (measured(np.where(up, ways[1], ways[0])) for up in (start < end, start >= end))
    low = np.minimum(np.maximum(one.low, other.low), ranges.low)
    high = np.maximum(np.minimum(one.high, other.high), ranges.high)
    same = np.isclose(
        [low * unit, high * unit], [ranges.low * unit, ranges.high * unit], 0, SAME_PRICE
    )
    exact = (ranges.exact & same) | (one.exact & other.exact & (len(doubtful) == 1))
    return replace(ranges, low=low, high=high, exact=exact)


def _could_burn_gas(formulation: Formulation, solution: Solution) -> bool:
    """Fuel is flow times lift. Where both are zero, no derivative shows that unwanted gas could
    be burnt by sending gas round a loop, which would keep a price from falling below zero.
    """
    active, variables, x = formulation.network.active, formulation.active, solution.point.x
    burns = (
        (solution.modes[formulation.switch] <= Mode.BACKWARD) & active.in_service & active.burns_gas
    )
    at_rest = np.maximum(np.abs(x[variables.flow]), np.abs(x[variables.gap])) < NO_FLOW
    return bool((burns & at_rest).any())


def with_price_ranges(local: LocalSearch, solution: Solution, trials: int) -> Solution:
    """The equally good solution with the sharpest prices, and the ranges that all of them share."""
    policy = local.formulation.policy
    budget = Budget(policy.range_work, policy=policy)
    found = [_Ranged.of(local, solution, budget)]

    def ranged(solution: Solution) -> _Ranged:
        return next(each for each in found if each.solution is solution)

    def proposals(at: Solution) -> Iterator[tuple[Indices, Floats]]:
        return ((modes, at.point.x) for modes in ranged(at).other_modes(local))

    def is_sharper(new: Solution, old: Solution) -> bool:
        gains = is_better(new.objective, old.objective)
        found[:] = [*([] if gains else found), _Ranged.of(local, new, budget)]
        return gains or found[-1].sharpness > ranged(old).sharpness

    unit = np.abs(node_rows(local.formulation)[1])
    best, is_complete = walk_among_equals(local, solution, proposals, trials, is_sharper)
    shared = _shared(ranged(best).ranges, [each.ranges for each in found], unit, is_complete)
    return replace(best, ranges=shared)


def with_ranges_in_modes(local: LocalSearch, solution: Solution) -> tuple[Solution, Flags]:
    """The ranges in the solution's own modes, and the switches whose others might narrow them."""
    policy = local.formulation.policy
    ranged = _Ranged.of(local, solution, Budget(policy.range_work, policy=policy))
    others = np.array([solution.modes, *ranged.other_modes(local)])
    return replace(solution, ranges=ranged.ranges), (others != solution.modes).any(axis=0)


def _shared(own: Ranges, found: list[Ranges], unit: Floats, is_complete: bool) -> Ranges:
    """A range is cut down to what all share, where that leaves some of it."""
    low = np.max([each.low for each in found], axis=0)
    high = np.min([each.high for each in found], axis=0)
    meets = (low - high) * unit <= SAME_PRICE
    low, high = np.where(meets, [low, np.maximum(low, high)], [own.low, own.high])
    exact = np.all([each.exact for each in found], axis=0) & meets & is_complete
    return replace(own, low=low, high=high, exact=exact)
