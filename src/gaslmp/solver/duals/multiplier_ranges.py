"""The marginal values of some rows at an optimum: what a unit more, and a unit less, is worth.

They are the ends of the set of multipliers, unless flows are stalled. Holding those flows at zero
then gives ranges that are never too narrow, and the tangent program narrows them to the truth.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.program import Point, Program
from gaslmp.solver.core.tolerances import SAME_END, ZERO_ENTRY
from gaslmp.solver.duals.multiplier_set import MultiplierSet, are_endless, measure, snapped
from gaslmp.solver.duals.tangent import TangentCone
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.zero_flow.stalled import Hydraulics, find_stalled


@dataclass(frozen=True)
class Ranges:
    low: Floats
    high: Floats
    """The least and the most that each watched row's multiplier can be."""
    exact: Flags
    """Shape (2, watched): whether each end is known to be reached. Otherwise it is beyond."""
    multiplier_set: MultiplierSet | None
    """The valid multipliers while the stalled flows are held at zero. None if they are unique."""
    stalled: Indices


def multiplier_ranges(
    program: Program,
    system: NewtonSystem,
    point: Point,
    hydraulics: Hydraulics,
    watched: Indices,
    unit: Floats,
    budget: Budget,
) -> Ranges:
    """`program` has no bound that the solve added, and multiplier × `unit` is about 1.

    The `budget` is for the searches on the tangent cone.
    """
    stalled, held = find_stalled(program, point.x, hydraulics), program.held_as(point)
    multiplier_set, low, high = measure(held, system, point, watched)
    exact, low, high = or_unbounded(low, high)
    # Off the loops, a flow is stalled if no finite price would buy it a difference of potential.
    starved = stalled.lone_flows[are_endless(multiplier_set, stalled.lone_laws)]
    holds = np.flatnonzero((held.lower > program.lower) | (held.upper < program.upper))
    starved = np.union1d(starved, np.setdiff1d(holds, stalled.flows))
    flows, y = np.union1d(stalled.flows, starved), point.y[watched]
    if not len(flows):
        return Ranges(low, high, exact, multiplier_set, flows)

    # If the solve added no bound, taking stalled pipes as short pipes gives an inner range.
    inner = np.where(exact & (not len(holds)), [y - low, high - y], -np.inf)
    side = point.side.copy()
    side[flows] = -1
    multiplier_set, low, high = measure(
        _pinned(held, flows, point), system, replace(point, side=side), watched
    )
    exact, low, high = or_unbounded(low, high)
    if multiplier_set is None:
        return Ranges(low, high, exact, multiplier_set, flows)
    costs, x = np.zeros(len(point.x)), snapped(program, point)
    costs[flows] = program.reduced_costs(x, point.y)[flows]
    costs[multiplier_set.columns] = (
        multiplier_set.matrix @ point.y[multiplier_set.rows] + multiplier_set.rest
    )
    costs[np.abs(costs) < ZERO_ENTRY] = 0.0
    tangent = TangentCone(_pinned(program, starved, point), x, stalled, multiplier_set.rows, costs)
    distance = np.array([y - low, high - y])
    tolerance = SAME_END * np.maximum(1 / np.abs(unit), np.abs(y))
    exact = (exact & ~tangent.matters(watched)) | (distance <= inner + tolerance)
    for place, end in np.argwhere(~exact.T):
        if budget.exhausted:
            break
        distance[end, place], exact[end, place] = tangent.cheapest(
            watched[place], 2.0 * end - 1, distance[end, place], tolerance[place], budget
        )
    if len(starved):
        exact = distance <= inner + tolerance
    low, high = y - distance[0], y + distance[1]
    # At a concave kink of the value function, no one price lies between its two slopes.
    exact &= low <= high + tolerance
    return Ranges(np.minimum(low, high), np.maximum(low, high), exact, multiplier_set, flows)


def or_unbounded(low: Floats, high: Floats) -> tuple[Flags, Floats, Floats]:
    """Which ends are known, and the ends with infinity for the others, which is never too near."""
    is_known = ~np.isnan([low, high])
    return is_known, np.where(is_known[0], low, -np.inf), np.where(is_known[1], high, np.inf)


def _pinned(program: Program, flows: Indices, point: Point) -> Program:
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[flows] = upper[flows] = point.x[flows]
    return program.within(lower, upper)
