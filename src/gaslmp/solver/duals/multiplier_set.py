"""The set of all multipliers that satisfy the KKT conditions at a point, and its extent.

Multipliers are unique if the free columns of the Jacobian have independent rows (LICQ). One random
vector, projected on their left null space, settles that usual case. Otherwise the set is a
polyhedron in the rows where that vector is not zero, and linear programs find its extent.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gaslmp.solver.core.arrays import Flags, Floats, Indices, largest, probes, row_entries
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.graphs import components
from gaslmp.solver.core.program import Point, Program
from gaslmp.solver.core.tolerances import NO_FLOW, PINNED, PROBE_DUAL, PROBE_PRIMAL, ZERO_ENTRY
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.linalg.linear import Basis, LinearProgram, LpStatus

_NEGLIGIBLE = 1e-9
"""What the projections may leave of a component that is not in the null space."""
_LEAST_POTENTIAL = 1e-10
"""No scaled pressure's square has a lower bound below this."""
_STEEP = 10.0
"""A steeper slope's square, over the probe's two diagonals, would be beyond a double's digits."""
_PROBES = 3
"""Random null vectors: enough that rows which look parallel in all of them are so."""
_PROJECTIONS = 4
"""A regularised solve only damps what is outside the null space, so it is repeated."""
_REFINEMENTS = 3
"""Rounds of iterative refinement, since the probe's matrix is nearly singular."""
_LP_TOLERANCE = 1e-9
"""The tolerance of these LPs: finer than usual, because their solutions become prices."""
_PARALLEL = 1e-7
"""Unit vectors that differ by less are parallel: it leaves room for the projections' error."""


class UndecidedError(ArithmeticError):
    """The set of multipliers could not be measured."""


@dataclass(frozen=True)
class MultiplierSet:
    """Valid multipliers of `rows` are those that keep matrix·y + rest within floor and ceiling."""

    rows: Indices
    columns: Indices
    """The variable whose reduced cost each row of the matrix gives."""
    matrix: sparse.csr_array
    rest: Floats
    floor: Floats
    ceiling: Floats

    def find(self, watched: Indices) -> tuple[Indices, Indices]:
        """Which of the watched rows are among `rows`, and where."""
        loose = np.flatnonzero(np.isin(watched, self.rows))
        return loose, np.searchsorted(self.rows, watched[loose])


def measure(
    program: Program, system: NewtonSystem, point: Point, watched: Indices
) -> tuple[MultiplierSet | None, Floats, Floats]:
    """The set, unless it is one point, and the least and most of each watched multiplier in it.

    An end is NaN if its linear program could not be solved.
    """
    low, high = point.y[watched], point.y[watched]
    if are_unique(program, system, point):
        return None, low, high
    null_vectors = _null_vectors(system, point, _PROBES)
    multiplier_set = _multiplier_set(
        program, point, np.flatnonzero(np.abs(null_vectors).max(axis=0) > _NEGLIGIBLE)
    )
    loose, columns = multiplier_set.find(watched)
    y = point.y[multiplier_set.rows]
    null_vectors, few = null_vectors[:, watched[loose]], system.budget.policy.ranges_one_by_one
    low[loose], high[loose] = extents(multiplier_set, y, columns, null_vectors, few)
    return multiplier_set, low, high


def are_endless(multiplier_set: MultiplierSet | None, rows: Indices) -> Flags:
    """Whether each of these rows' multipliers is unbounded, one way or the other."""
    endless = np.zeros(len(rows), dtype=bool)
    if multiplier_set is not None and len((found := multiplier_set.find(rows))[0]):
        # A floor or a ceiling is zero or infinite, so they bound the set's endless rays too.
        rays, solver = (
            (multiplier_set.floor, multiplier_set.ceiling),
            LinearProgram(Budget(), _LP_TOLERANCE),
        )
        endless[found[0]] = _can_move(solver, multiplier_set.matrix, rays, found[1])[0]
    return endless


def are_unique(
    program: Program, system: NewtonSystem, point: Point, rows: Indices | slice = slice(None)
) -> bool:
    """Whether these rows' multipliers are. It leaves `system` ready for more probes."""
    x, terms, steepness = snapped(program, point), program.equations.terms, np.ones(len(point.x))
    # Scaling a column leaves this null space alone, and a root near a vacuum would swamp the rest.
    np.maximum.at(steepness, terms.argument, np.abs(terms.derivatives(x)[0]) / _STEEP)
    if not system.factorise_linear(point.side == 0, x, PROBE_PRIMAL * steepness**2, PROBE_DUAL):
        raise UndecidedError
    return largest(_null_vectors(system, point, 1)[0, rows]) <= _NEGLIGIBLE


def loose_rows(program: Program, system: NewtonSystem, point: Point) -> Flags:
    """The rows whose multipliers may not be unique."""
    if are_unique(program, system, point):
        return np.zeros(len(point.y), bool)
    return np.asarray(np.abs(_null_vectors(system, point, _PROBES)).max(axis=0) > _NEGLIGIBLE)


def snapped(program: Program, point: Point) -> Floats:
    """The point with tiny flows and factors at zero, since they would link free multipliers.

    A factor that its bounds keep positive is a pressure, which may be tiny and still count.
    """
    x, terms = point.x.copy(), program.equations.terms
    factors = terms.argument[terms.curves :]
    vanishing = np.append(terms.squared, factors[program.lower[factors] < _LEAST_POTENTIAL])
    x[vanishing[np.abs(x[vanishing]) < NO_FLOW]] = 0.0
    return x


def _null_vectors(system: NewtonSystem, point: Point, count: int) -> Floats:
    """Probes projected on the null space of the free columns' transpose."""
    null_vectors, nothing = probes(len(point.y), count), np.zeros(len(point.x))
    for vector in null_vectors:
        for _ in range(_PROJECTIONS):
            vector[:] = -PROBE_DUAL * system.solve(nothing, vector, _REFINEMENTS)[1]
            if largest(vector) <= _NEGLIGIBLE:
                break
    return null_vectors


def _multiplier_set(program: Program, point: Point, rows: Indices) -> MultiplierSet:
    touching = sparse.csr_array(program.equations.jacobian(snapped(program, point))[rows].T)
    touching.data[np.abs(touching.data) < ZERO_ENTRY] = 0.0
    touching.eliminate_zeros()
    columns = np.flatnonzero(np.diff(touching.indptr))
    pinned = (program.upper - program.lower <= PINNED)[columns]
    side = point.side[columns]
    floor = np.where(pinned | (side > 0), -np.inf, 0.0)
    ceiling = np.where(pinned | (side < 0), np.inf, 0.0)
    reduced_cost = np.clip(program.reduced_costs(point.x, point.y)[columns], floor, ceiling)
    matrix = touching[columns]
    return MultiplierSet(
        rows, columns, matrix, reduced_cost - matrix @ point.y[rows], floor, ceiling
    )


def extents(
    multiplier_set: MultiplierSet, y: Floats, columns: Indices, null_vectors: Floats, few: int
) -> tuple[Floats, Floats]:
    """Two linear programs for each direction in which some watched multiplier can move."""
    low, high = y[columns], y[columns]
    pointers, indices = multiplier_set.matrix.indptr, multiplier_set.matrix.indices.astype(np.intp)
    first = indices[pointers[:-1]]
    part = components(len(y), np.repeat(first, np.diff(pointers)), indices)
    row_part = part[first]
    reduced_cost = multiplier_set.matrix @ y + multiplier_set.rest
    room = (
        np.minimum(multiplier_set.floor - reduced_cost, 0.0),
        np.maximum(multiplier_set.ceiling - reduced_cost, 0.0),
    )
    # A multiplier that moves alone needs no LP: each of its conditions is a bound on it.
    alone = np.bincount(part)[part] == 1
    ends = np.sort(np.array(room) / multiplier_set.matrix.data[pointers[:-1]], axis=0)
    down, up = np.full((2, len(y)), [[-np.inf], [np.inf]])
    np.maximum.at(down, first, ends[0])
    np.minimum.at(up, first, ends[1])
    low, high = np.where(alone[columns], [low + down[columns], high + up[columns]], [low, high])
    if alone[columns].all():
        return low, high

    solver = LinearProgram(Budget(), _LP_TOLERANCE)
    for label in np.unique(part[columns[~alone[columns]]]):
        rows, members = np.flatnonzero(row_part == label), np.flatnonzero(part == label)
        place, entry = row_entries(pointers, rows)
        within = (
            np.searchsorted(members, indices[entry]),
            np.searchsorted(place, np.arange(len(rows) + 1)),
        )
        block = sparse.csr_array(
            (multiplier_set.matrix.data[entry], *within), (len(rows), len(members))
        )
        sides = room[0][rows], room[1][rows]
        inside = np.flatnonzero(part[columns] == label)
        local = np.searchsorted(members, columns[inside])
        basis = None
        if len(inside) > few:
            moves, basis = _can_move(solver, block, sides, local)
            inside, local = inside[moves], local[moves]
        anywhere = np.full(len(members), np.inf)
        solver.load(np.zeros(len(members)), (-anywhere, anywhere), block, sides, basis)
        for group, along in _moving_together(null_vectors[:, inside]):
            least, most = (_extreme(solver, local[group], along, way) for way in (-1.0, 1.0))
            low[inside[group]] += np.minimum(least, most)
            high[inside[group]] += np.maximum(least, most)
    return low, high


def _can_move(
    solver: LinearProgram, matrix: sparse.csr_array, sides: tuple[Floats, Floats], columns: Indices
) -> tuple[Flags, Basis | None]:
    """Which columns can move, and the last basis.

    The rest are fixed once a sum of them with random weights is.
    A few linear programs settle thousands. Each keeps them within 1, to have an optimum.
    """
    moves, weights, still = np.zeros(len(columns), dtype=bool), probes(len(columns), 1)[0], 0
    basis = None
    while still < 2 and not moves.all():
        cost, reach = np.zeros(matrix.shape[1]), np.full(matrix.shape[1], np.inf)
        cost[columns[~moves]], reach[columns[~moves]], weights = weights[~moves], 1.0, -weights
        solver.load(cost, (-reach, reach), matrix, sides, basis)
        if solver.solve() is not LpStatus.OPTIMAL:
            return np.ones(len(columns), dtype=bool), None
        found = ~moves & (np.abs(solver.solution()[0][columns]) > _LP_TOLERANCE)
        moves, still = moves | found, 0 if found.any() else still + 1
        basis = solver.basis()
    return moves, basis


def _moving_together(null_vectors: Floats) -> list[tuple[Indices, Floats]]:
    """Groups that are parallel in the null space, and the sign of each relative to the first."""
    unit = null_vectors / np.linalg.norm(null_vectors, axis=0)
    waiting, groups = np.arange(unit.shape[1]), []
    while len(waiting):
        sense = np.sign(unit[:, waiting[0]] @ unit[:, waiting])
        parallel = np.abs(unit[:, waiting] * sense - unit[:, waiting[:1]]).max(axis=0) < _PARALLEL
        groups.append((waiting[parallel], sense[parallel]))
        waiting = waiting[~parallel]
    return groups


def _extreme(solver: LinearProgram, columns: Indices, along: Floats, way: float) -> Floats:
    solver.set_costs(columns[:1], np.array([-way]))
    lp_status = solver.solve(new_costs=True)
    if lp_status not in (LpStatus.OPTIMAL, LpStatus.UNBOUNDED):
        solver.restart()
        lp_status = solver.solve()
    change = along * way * (np.inf if lp_status is LpStatus.UNBOUNDED else np.nan)
    if lp_status is LpStatus.OPTIMAL:
        change = solver.solution()[0][columns]
    solver.set_costs(columns[:1], np.zeros(1))
    return change
