"""The set of all valid multipliers at an optimum: its extent, and one member chosen by rule.

Multipliers are unique unless the free columns of the Jacobian have dependent rows. One probe of
that null space settles the usual case. Otherwise only the rows in its support are looked at.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gaslmp.solver.active_set import refine
from gaslmp.solver.budget import Budget
from gaslmp.solver.interior import Course
from gaslmp.solver.kkt import NewtonSystem
from gaslmp.solver.linear import LinearProgram, Verdict
from gaslmp.solver.local import probes, solve_local
from gaslmp.solver.program import PINNED, Equations, Floats, Indices, Point, Program, Terms, largest

_PRIMAL, _DUAL = 1e-5, 1e-9
_NEGLIGIBLE = 1e-9
_NO_FLOW = 1e-7


class UndecidedError(ArithmeticError):
    """The set of multipliers could not be measured."""


@dataclass(frozen=True)
class Multipliers:
    y: Floats
    low: Floats
    high: Floats
    """The least and the most that each watched row's multiplier can be."""


@dataclass(frozen=True)
class _Freedom:
    """Valid multipliers of `rows` are those that keep matrix·y + rest within floor and ceiling."""

    rows: Indices
    matrix: sparse.csr_array
    rest: Floats
    floor: Floats
    ceiling: Floats

    def find(self, watched: Indices) -> tuple[Indices, Indices]:
        """Which of the watched rows are among `rows`, and where."""
        loose = np.flatnonzero(np.isin(watched, self.rows))
        return loose, np.searchsorted(self.rows, watched[loose])


def multiplier_ranges(
    program: Program, system: NewtonSystem, point: Point, watched: Indices
) -> tuple[Floats, Floats]:
    """The least and the most that each watched row's multiplier can be."""
    return _measure(program, system, point, watched)[1:]


def _measure(
    program: Program, system: NewtonSystem, point: Point, watched: Indices
) -> tuple[_Freedom | None, Floats, Floats]:
    low, high = point.y[watched], point.y[watched]
    if are_unique(system, point):
        return None, low, high
    shadows = _null_shadows(system, point, 3)
    freedom = _freedom(program, point, np.flatnonzero(np.abs(shadows).max(axis=0) > _NEGLIGIBLE))
    loose, columns = freedom.find(watched)
    y = point.y[freedom.rows]
    low[loose], high[loose] = _ranges(freedom, y, columns, shadows[:, watched[loose]])
    return freedom, low, high


def choose_multipliers(
    program: Program,
    system: NewtonSystem,
    point: Point,
    watched: Indices,
    unit: Floats,
    within: tuple[Floats, Floats] | None = None,
) -> Multipliers:
    """Watched rows come as near as they can to the middle of their ranges, or to a finite end.

    Distance counts in multiplier × `unit`. The bounds' multipliers are then as small as can be.
    A range is first cut down to `within`, where that leaves some of it.
    """
    freedom, low, high = _measure(program, system, point, watched)
    if freedom is None:
        return Multipliers(point.y, low, high)
    loose, columns = freedom.find(watched)
    has_room = bool(((high - low) * np.abs(unit) > 1e-9).any())
    if within is not None:
        floor, ceiling = np.maximum(low, within[0]), np.minimum(high, within[1])
        meets = (floor - ceiling) * np.abs(unit) <= 1e-7
        low, high = np.where(meets, floor, low), np.where(meets, np.maximum(floor, ceiling), high)
    middle = _middle(low[loose] * unit[loose], high[loose] * unit[loose]) if has_room else None
    y = point.y.copy()
    y[freedom.rows] = _pick(freedom, y[freedom.rows], columns, middle, unit[loose])
    exact = refine(program, system, replace(point, y=y), 0 if system.is_heavy else 10)
    y = exact.y if exact.solved and largest(exact.x - point.x) < 1e-7 else y
    # A range narrower than rounding is no range.
    low, high = np.minimum(low, y[watched]), np.maximum(high, y[watched])
    unique = (high - low) * np.abs(unit) <= 1e-7
    return Multipliers(y, np.where(unique, y[watched], low), np.where(unique, y[watched], high))


def are_unique(system: NewtonSystem, point: Point, rows: Indices | slice = slice(None)) -> bool:
    """Whether these rows' multipliers are. It leaves `system` ready for more probes."""
    if not system.factorise_linear(
        point.side == 0, _snapped(system.equations, point), _PRIMAL, _DUAL
    ):
        raise UndecidedError
    return largest(_null_shadows(system, point, 1)[0, rows]) <= _NEGLIGIBLE


def _snapped(equations: Equations, point: Point) -> Floats:
    """Newton's method only creeps towards a flow of zero, where x·|x| has a double root."""
    x, squared = point.x.copy(), equations.terms.squared
    x[squared[np.abs(x[squared]) < _NO_FLOW]] = 0.0
    return x


def _null_shadows(system: NewtonSystem, point: Point, count: int) -> Floats:
    """Probes projected on the null space of the free columns' transpose."""
    shadows, nothing = probes(len(point.y), count), np.zeros(len(point.x))
    for shadow in shadows:
        for _ in range(4):
            shadow[:] = -_DUAL * system.solve(nothing, shadow, 3)[1]
            if largest(shadow) <= _NEGLIGIBLE:
                break
    return shadows


def _freedom(program: Program, point: Point, rows: Indices) -> _Freedom:
    touching = sparse.csr_array(
        program.equations.jacobian(_snapped(program.equations, point))[rows].T
    )
    touching.data[np.abs(touching.data) < 1e-11] = 0.0
    touching.eliminate_zeros()
    columns = np.flatnonzero(np.diff(touching.indptr))
    pinned = (program.upper - program.lower <= PINNED)[columns]
    side = point.side[columns]
    floor = np.where(pinned | (side > 0), -np.inf, 0.0)
    ceiling = np.where(pinned | (side < 0), np.inf, 0.0)
    push = np.clip(program.reduced_costs(point.x, point.y)[columns], floor, ceiling)
    matrix = touching[columns]
    return _Freedom(rows, matrix, push - matrix @ point.y[rows], floor, ceiling)


def _ranges(
    freedom: _Freedom, y: Floats, columns: Indices, shadows: Floats
) -> tuple[Floats, Floats]:
    """Two linear programs for each direction in which some watched multiplier can move."""
    low, high = y[columns], y[columns]
    pattern = abs(freedom.matrix).sign()
    part = connected_components(pattern.T @ pattern, directed=False)[1]
    row_part = part[freedom.matrix.indices[freedom.matrix.indptr[:-1]]]
    push = freedom.matrix @ y + freedom.rest
    room = np.minimum(freedom.floor - push, 0.0), np.maximum(freedom.ceiling - push, 0.0)
    solver = LinearProgram(Budget(), 1e-9)
    for label in np.unique(part[columns]):
        rows, members = np.flatnonzero(row_part == label), np.flatnonzero(part == label)
        anywhere = np.full(len(members), np.inf)
        solver.load(
            np.zeros(len(members)),
            (-anywhere, anywhere),
            freedom.matrix[rows][:, members],
            (room[0][rows], room[1][rows]),
        )
        inside = np.flatnonzero(part[columns] == label)
        local = np.searchsorted(members, columns[inside])
        for group, along in _moving_together(shadows[:, inside]):
            least, most = (_extreme(solver, local[group], along, way) for way in (-1.0, 1.0))
            low[inside[group]] += np.minimum(least, most)
            high[inside[group]] += np.maximum(least, most)
    return low, high


def _moving_together(shadows: Floats) -> list[tuple[Indices, Floats]]:
    """Groups whose shadows are parallel, and the sense in which each follows the first."""
    unit = shadows / np.linalg.norm(shadows, axis=0)
    waiting, groups = np.arange(unit.shape[1]), []
    while len(waiting):
        sense = np.sign(unit[:, waiting[0]] @ unit[:, waiting])
        parallel = np.abs(unit[:, waiting] * sense - unit[:, waiting[:1]]).max(axis=0) < 1e-7
        groups.append((waiting[parallel], sense[parallel]))
        waiting = waiting[~parallel]
    return groups


def _extreme(solver: LinearProgram, columns: Indices, along: Floats, way: float) -> Floats:
    solver.set_costs(columns[:1], np.array([-way]))
    verdict = solver.solve(new_costs=True)
    if verdict not in (Verdict.OPTIMAL, Verdict.UNBOUNDED):
        solver.restart()
        verdict = solver.solve()
    if verdict not in (Verdict.OPTIMAL, Verdict.UNBOUNDED):
        raise UndecidedError
    change = solver.solution()[0][columns] if verdict is Verdict.OPTIMAL else along * way * np.inf
    solver.set_costs(columns[:1], np.zeros(1))
    return change


def _pick(
    freedom: _Freedom, y: Floats, columns: Indices, middle: Floats | None, unit: Floats
) -> Floats:
    """Two least-squares problems, in the multipliers and the reduced costs that are not zero."""
    count, size = len(freedom.rows), np.ones(len(freedom.rows))
    size[columns] = 1 / unit
    held = np.flatnonzero(freedom.floor < freedom.ceiling)
    equations = _with_reduced_costs(freedom, size, held)
    system = NewtonSystem(equations)
    lower = np.concatenate([np.full(count, -np.inf), freedom.floor[held]])
    upper = np.concatenate([np.full(count, np.inf), freedom.ceiling[held]])
    chosen = np.append(y / size, np.zeros(len(held)))

    def nearest(target: Floats, curvature: Floats) -> Floats:
        program = Program(equations, -curvature * target, lower, upper, curvature)
        found = solve_local(program, system, Course(np.zeros(len(lower))))
        return found.x if found.violation <= 1e-7 else chosen

    if middle is not None:
        target, curvature = np.zeros((2, len(lower)))
        target[columns], curvature[columns] = middle, 1.0
        chosen = nearest(target, curvature)
        lower[columns] = upper[columns] = chosen[columns]
    slight = np.concatenate([np.full(count, 1e-6), np.ones(len(held))])
    return nearest(np.zeros(len(lower)), slight)[:count] * size


def _with_reduced_costs(freedom: _Freedom, size: Floats, held: Indices) -> Equations:
    """matrix·(size·y) + rest = reduced cost, with rows scaled to 1."""
    matrix = sparse.csr_array(freedom.matrix * size)
    peak = (
        np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1]) if matrix.nnz else np.ones(0)
    )
    entries = -np.ones(len(held)), (held, np.arange(len(held)))
    pushes = sparse.csr_array(entries, shape=(len(peak), len(held)))
    none = np.zeros(0, dtype=np.intp)
    return Equations(
        sparse.csr_array(sparse.hstack([matrix / peak[:, None], pushes])),
        -freedom.rest / peak,
        Terms(none, none, np.zeros(0), none, none),
    )


def _middle(one: Floats, other: Floats) -> Floats:
    """The middle of a range, its only finite end, or 1 if it has none."""
    one = np.where(np.isfinite(one), one, np.where(np.isfinite(other), other, 1.0))
    return (one + np.where(np.isfinite(other), other, one)) / 2
