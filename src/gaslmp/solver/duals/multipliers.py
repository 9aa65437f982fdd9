"""One set of multipliers, chosen by rule from all that are valid."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gaslmp.solver.core.arrays import Flags, Floats, Indices, largest
from gaslmp.solver.core.program import Equations, Point, Program, Terms
from gaslmp.solver.core.tolerances import NEARLY_FEASIBLE, SAME_PRICE, ZERO_REDUCED_COST
from gaslmp.solver.duals.multiplier_ranges import Ranges
from gaslmp.solver.duals.multiplier_set import MultiplierSet
from gaslmp.solver.finish.newton import finish, with_fitted_multipliers
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.local.solve import solve_local
from gaslmp.solver.zero_flow.stalled import Hydraulics, find_stalled, on_driven_loops

_REMOTE_PRICE = 1e3
"""A scaled price beyond this comes from a penalty or a remote order, and is not aimed at."""
_OUTSIDE_RANGE = 10 * SAME_PRICE
"""A price that is relatively further than this outside its range shows the range to be wrong."""
_NO_CHOICE = 1e-9
"""A range that is one point to within this needs no solve: that would be no more precise."""
_TIE_WEIGHT = 1e-6
"""The weight on the rows' multipliers, which makes the least squares unique."""


@dataclass(frozen=True)
class Multipliers:
    program: Program
    """The program, with the stalled flows bounded at zero where the multipliers need it."""
    point: Point
    low: Floats
    high: Floats
    exact: Flags
    """Whether each watched row's range is no wider than the true one."""


def choose_multipliers(
    program: Program,
    system: NewtonSystem,
    point: Point,
    hydraulics: Hydraulics,
    watched: Indices,
    unit: Floats,
    ranges: Ranges,
) -> Multipliers:
    """Watched rows come as near as they can to the middle of their ranges, or to a finite end.

    Distance counts in multiplier × `unit`. The bounds' multipliers are then as small as can be.
    """
    held, low, high = program.held_as(point), ranges.low, ranges.high
    is_exact = ranges.exact[0] & ranges.exact[1]
    if ranges.multiplier_set is None:
        fitted = with_fitted_multipliers(held, system, point, hydraulics, watched)
        shift = (fitted.y - point.y)[watched]
        return Multipliers(held, fitted, low + shift, high + shift, is_exact)
    multiplier_set, stalled, y = ranges.multiplier_set, ranges.stalled, point.y.copy()
    loose, columns = multiplier_set.find(watched)
    looped = find_stalled(program, point.x, hydraulics).flows if len(stalled) else stalled
    ends = np.sort([low[loose] * unit[loose], high[loose] * unit[loose]], axis=0)
    lower, upper = held.lower.copy(), held.upper.copy()
    while True:
        y[multiplier_set.rows] = _pick(
            multiplier_set, point.y[multiplier_set.rows], columns, ends, unit[loose]
        )
        if not len(ranges.stalled):
            break
        # A price may differ across a stalled flow only if that would drive gas round its loop.
        wanted = _wanted_directions(program, point.x, y)
        unfounded = wanted * ~on_driven_loops(program, point.x, hydraulics, wanted)
        if (is_unfounded := unfounded[stalled] != 0).any():
            multiplier_set = _released(multiplier_set, stalled[is_unfounded], held, point)
            stalled = stalled[~is_unfounded]
        elif narrower := _without_drives(multiplier_set, looped, unfounded):
            multiplier_set = narrower
        else:
            lower[stalled[wanted[stalled] < 0]] = upper[stalled[wanted[stalled] > 0]] = 0.0
            break
    held = held.within(lower, upper)
    point = finish(held, system, replace(point, y=y), hydraulics, is_settled=True)
    point = with_fitted_multipliers(held, system, point, hydraulics, watched)

    chosen, size = point.y[watched], np.abs(unit)
    scale = np.maximum(np.abs(chosen) * size, 1.0)
    outside = np.maximum(low - chosen, chosen - high) * size > _OUTSIDE_RANGE * scale
    low, high = np.minimum(low, chosen), np.maximum(high, chosen)
    # A range narrower than rounding is no range.
    low, high = np.where((high - low) * size <= SAME_PRICE, chosen, [low, high])
    return Multipliers(held, point, low, high, (is_exact & ~outside) | (low == high))


def _wanted_directions(program: Program, x: Floats, y: Floats) -> Floats:
    """The way in which each idle flow would go, where no bound of its own stops it."""
    squared, wanted = program.equations.terms.squared, np.zeros(len(x))
    reduced_cost = program.reduced_costs(x, y)[squared]
    room = np.where(reduced_cost > 0, -program.lower[squared], program.upper[squared])
    wanted[squared] = -np.sign(reduced_cost) * (
        (np.abs(reduced_cost) > ZERO_REDUCED_COST) & (room > 0)
    )
    return wanted


def _released(
    multiplier_set: MultiplierSet, flows: Indices, program: Program, point: Point
) -> MultiplierSet:
    """The set of multipliers once these flows are bounded only as the solve left them."""
    among, side = np.isin(multiplier_set.columns, flows), point.side[multiplier_set.columns]
    pinned = (program.lower == program.upper)[multiplier_set.columns]
    floor = np.where(among & (side <= 0) & ~pinned, 0.0, multiplier_set.floor)
    return replace(
        multiplier_set,
        floor=floor,
        ceiling=np.where(among & (side >= 0) & ~pinned, 0.0, multiplier_set.ceiling),
    )


def _without_drives(
    multiplier_set: MultiplierSet, flows: Indices, wanted: Floats
) -> MultiplierSet | None:
    """The set in which no price drives these flows the `wanted` way. None if that is the same set.

    The solve stops a leak whichever way it goes, so its bounds may allow prices that no loop does.
    """
    columns, floor, ceiling = multiplier_set.columns, multiplier_set.floor, multiplier_set.ceiling
    way = wanted[columns] * np.isin(columns, flows)
    up, down = (way > 0) & (floor < 0), (way < 0) & (ceiling > 0)
    floor, ceiling = np.where(up, 0.0, floor), np.where(down, 0.0, ceiling)
    return replace(multiplier_set, floor=floor, ceiling=ceiling) if (up | down).any() else None


def _pick(
    multiplier_set: MultiplierSet, y: Floats, columns: Indices, ends: Floats, unit: Floats
) -> Floats:
    """Two least-squares problems, in the multipliers and the reduced costs that are not zero."""
    count, size = len(multiplier_set.rows), np.ones(len(multiplier_set.rows))
    size[columns] = 1 / unit
    held = np.flatnonzero(multiplier_set.floor < multiplier_set.ceiling)
    equations, rest = _with_reduced_costs(multiplier_set, size, held)
    system = NewtonSystem(equations)
    lower = np.concatenate([np.full(count, -np.inf), multiplier_set.floor[held] - rest])
    upper = np.concatenate([np.full(count, np.inf), multiplier_set.ceiling[held] - rest])
    chosen = np.append(y / size, np.zeros(len(held)))

    def nearest(target: Floats, curvature: Floats) -> Floats:
        program = Program(equations, -curvature * target, lower, upper, curvature)
        found = solve_local(program, system, SolveOptions(np.zeros(len(lower))))
        return found.x if found.violation <= NEARLY_FEASIBLE else chosen

    if (ends[1] - ends[0] > _NO_CHOICE).any() or largest(ends[0] - chosen[columns]) > _NO_CHOICE:
        target, curvature = np.zeros((2, len(lower)))
        target[columns], curvature[columns] = _middle(*ends), 1.0
        chosen = nearest(target, curvature)
        if largest(np.clip(chosen[columns], *ends) - chosen[columns]) > SAME_PRICE:
            lower[columns], upper[columns] = ends
            chosen = nearest(target, curvature)
    lower[columns] = upper[columns] = chosen[columns]
    # A remote order's reduced cost is large whatever is chosen, and should sway nothing.
    is_near = np.abs(rest) < _REMOTE_PRICE
    slight = np.append(np.full(count, _TIE_WEIGHT), is_near)
    return nearest(np.append(np.zeros(count), -rest * is_near), slight)[:count] * size


def _with_reduced_costs(
    multiplier_set: MultiplierSet, size: Floats, held: Indices
) -> tuple[Equations, Floats]:
    """matrix·(size·y) + rest = reduced cost, with rows scaled to 1.

    A reduced cost that may be other than zero is a variable, less its `rest`, which may be huge.
    """
    matrix = sparse.csr_array(multiplier_set.matrix * size)
    peak = (
        np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1]) if matrix.nnz else np.ones(0)
    )
    entries = -np.ones(len(held)), (held, np.arange(len(held)))
    reduced_cost_columns = sparse.csr_array(entries, shape=(len(peak), len(held)))
    none = np.zeros(0, dtype=np.intp)
    matrix = sparse.csr_array(sparse.hstack([matrix / peak[:, None], reduced_cost_columns]))
    rhs = -multiplier_set.rest / peak
    rest, rhs[held] = -rhs[held], 0.0
    return Equations(matrix, rhs, Terms(none, none, np.zeros(0), none, none)), rest


def _middle(low: Floats, high: Floats) -> Floats:
    """The middle of a range, its only end that is not remote, or its nearest point to 1."""
    has_low, has_high = np.abs(low) < _REMOTE_PRICE, np.abs(high) < _REMOTE_PRICE
    low_aim = np.where(has_low, low, np.where(has_high, high, np.clip(1.0, low, high)))
    return np.asarray((low_aim + np.where(has_high, high, low_aim)) / 2)
