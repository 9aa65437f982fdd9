"""A primal-dual interior-point method in which every equation is elastic.

An equation may be violated at an ℓ1 penalty, so an interior always exists, multipliers stay
bounded, and an infeasible program ends at a local minimum of its violation instead of failing.
Steps follow Mehrotra, *On the implementation of a primal-dual interior point method* (1992). There
is no filter or merit function: a step is cut back only until its primal infeasibility is within a
limit that falls with the barrier parameter.
"""

from __future__ import annotations

import logging
from typing import NamedTuple

import numpy as np

from gaslmp.solver.core.arrays import Floats, largest
from gaslmp.solver.core.evaluation import Derivatives
from gaslmp.solver.core.program import Point, Program, Stop, WarmStart
from gaslmp.solver.core.tolerances import (
    INTERIOR_RESIDUAL,
    INTERIOR_TOLERANCE,
    NEAR_BARRIER,
    PINNED,
    PRIMAL_REGULARISATION,
    REMOTE,
    TIGHTLY_FEASIBLE,
)
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.iterate import Iterate, corrected_step, linearise, newton_step, take_step
from gaslmp.solver.local.options import SolveOptions

_LOG = logging.getLogger(__name__)
_HEADING = "iteration       objective   barrier    primal      dual    step   inertia"
_LINE = "%9d %15.8e %9.1e %9.1e %9.1e %7.3f %9.1e"

_HARD_PENALTY = 1e6
"""The penalty on an equation that is meant to hold. It must exceed any true multiplier."""
_ITERATIONS = 200
"""A safeguard: a solve that stops improving is ended sooner."""
_COLD_MARGIN = 0.3
"""A cold start's distance from its bounds, as a multiple of √barrier."""
_WARM_MARGIN = 3
"""A warm start's distance from its bounds, as a multiple of the barrier."""
_WARM_PENALTY_SHARE = 0.9
"""Warm multipliers stay within this share of the penalty, so that all z are positive."""
_WARM_CENTRALITY = 0.3
"""A warm bound multiplier is at least this share of its central value, lest it block steps."""
_MOST_CENTRALITY = 30
"""The most that a warm bound multiplier may be, as a multiple of its central value."""
_MOST_INSET = 0.3
"""The share of its range by which a start may be moved in: under half, to leave room."""
_MOST_RELATIVE_INSET = 0.5
"""In a nonlinear program a positive variable moves by at most this share, so a vacuum stays one."""
_COST_INSET = 3.0
"""The most distance from a bound that the cost favours, as a multiple of barrier / cost."""
_MOST_SMOOTHING = 0.1
"""The most smoothing of x·|x|: small beside a typical flow, which is 1."""
_SMOOTHING_RATE = 0.1
"""The smoothing as a multiple of √barrier, so that its error falls with the barrier."""
_NEAR_DUAL_WEIGHT = 0.01
"""The weight of the dual error in judging whether an iterate is near the optimum."""
_NEAR_PRIMAL_WEIGHT = 0.1
"""The weight of the primal error in judging whether an iterate is near the optimum."""
_GAIN_PER_DUAL_ERROR = 0.3
"""A guess at what the objective may still gain, so that no solve is cut off too early."""
_DUAL_SLACK = 1e3
"""The dual error may end this many times above the tolerance, since `finish` follows."""
_PRIMAL_SLACK = 30
"""The primal infeasibility may end this far above a loose tolerance, as a rough point will do."""
_PROGRESS = 0.7
"""An iteration makes progress if it cuts the best error to this share. Less is creeping."""
_PATIENCE = 25
"""Iterations allowed without progress late in a solve, when the active set is mostly known."""
_EARLY_PATIENCE = 3
"""The factor on the patience early in a solve, when stopping would leave nothing of use."""
_LATE_BARRIER = 1e-5
"""The barrier below which a solve is late, and its steps get refinement under any policy."""
_BARRIER_PER_DUAL_ERROR = 3e-4
"""The barrier stays above this share of the dual infeasibility, or steps would jam at bounds."""
_BARRIER_PER_TOLERANCE = 0.1
"""The lowest barrier that is aimed for, as a share of the tolerance."""
_INFEASIBLE = 2 * INTERIOR_RESIDUAL
"""A converged solve that leaves a larger residual has found the program locally infeasible."""
_CLEAR_ACTIVE_SET = 1e-6
"""The active set is clear if no residual, and no slack of an active bound, is larger."""
_PROXIMAL_ITERATIONS = 16
"""The limit on the proximal steps that make the active set clear."""
_PROXIMAL_DAMPING = 1e-2
"""The damping of those steps: far above a flat valley's slope, so that travel along it stops."""
_PROXIMAL_SMOOTHING = 0.01
"""The smoothing shrinks by this in each proximal step, so that the true equations are met."""
_PROXIMAL_BARRIER = 1e-14
"""The proximal steps end below this barrier, where complementarity is at rounding level."""
_PROXIMAL_REFINEMENTS = 2
"""Rounds of iterative refinement in a proximal step, where the matrix is worst conditioned."""
_DUAL_REGULARISATION = 1e-11
"""The least dual diagonal, which lets dependent equations be factorised."""
_PROXIMAL = 1e-4
"""Extra dual regularisation, as a multiple of the barrier, to steady the early multipliers."""
_REGULARISATION_INCREASE = 100
"""The factor on the regularisation after a failed factorisation."""
_REGULARISATION_DECAY = 0.7
"""The factor on the regularisation in each iteration: near 1, lest a failure come back."""
_MOST_REGULARISATION = 1e7
"""The multiple at which the solve gives up, as its steps would no longer be Newton's."""
_BLOCKED = 1e-3
"""A step this short on both sides is usually the factors' rounding error, so it is tried again."""
_CORRECTORS = 2
"""Gondzio's correctors in one iteration. Each costs a solve and gains less than the last."""
_TO_BOUNDARY = 0.99
"""The least fraction of the maximum step that is taken. It nears 1 as the barrier falls."""
_BOUNDARY_GAP = 1e-6
"""The share of the maximum step that is always left, so that rounding makes no slack zero."""
_MOST_INFEASIBILITY = 0.1
"""A step may raise the residual to this at most: small beside a row's size, which is 1."""
_INFEASIBILITY_RATE = 10
"""The residual that a step may leave, as a multiple of √barrier, so that it falls to zero."""
_DAMPING_INCREASE = 4
"""The factor on the damping after a step that the equations' curvature cut short."""
_DAMPING_SHARE = 0.2
"""The least damping after a cut step, as a share of what would have given that step."""
_DAMPING_DECREASE = 0.2
"""The factor on the damping after a full step, to regain Newton's rate of convergence."""
_CLEAR_DECADES = 7
"""A slack and a multiplier this many decades apart show by themselves if a bound is active."""
_MOST_ACTIVE_SLACK = 1e-2
"""The largest slack of a bound that counts as active because its slack is shrinking fast."""


class _Kept(NamedTuple):
    at: Iterate
    distance: float
    """How far the iterate is from a solution."""
    barrier: float
    smoothing: float


class InteriorMethod:
    def __init__(self, program: Program, system: NewtonSystem, options: SolveOptions) -> None:
        self._program, self._system, self._options = program, system, options
        self._structure = program.equations.structure
        self._free = program.upper - program.lower > PINNED
        stiff = np.full(
            program.equations.rows, _HARD_PENALTY * max(1.0, largest(program.cost)) ** 0.5
        )
        penalty, known = np.minimum(options.penalty, stiff), options.warm_start
        at = self._cold_start(penalty) if known is None else self._warm_start_from(known, penalty)
        self._at, self._barrier = at, float(at.slack @ at.z) / max(len(at.z), 1)
        self._smoothing = np.inf
        self._damping = 0.0
        self._regularisation_factor = 1.0
        self._iterations = 0
        self._penalty = penalty
        self._warm_start: WarmStart | None = None
        system.reset()

    def _cold_start(self, penalty: Floats) -> Iterate:
        x, barrier, cost = self._options.x, self._options.barrier, self._program.cost
        # A variable that a large cost drives to a bound starts as near it as on the central path.
        nearer = _COST_INSET * barrier / np.maximum([cost, -cost], 1e-300)
        at = self._start(x, barrier, penalty, np.minimum(_COLD_MARGIN * barrier**0.5, nearer))
        at.z[: len(at.bounded)] += np.maximum(at.inward * cost[at.bounded], 0.0)
        return at

    def _warm_start_from(self, known: WarmStart, penalty: Floats) -> Iterate:
        """Bounds may have moved, so each multiplier is kept near its central value."""
        central = known.barrier / np.maximum(known.bound_multipliers, 1 / _WARM_MARGIN)
        at = self._start(known.x, known.barrier, penalty, central)
        at.y[:] = np.clip(known.y, -_WARM_PENALTY_SHARE * penalty, _WARM_PENALTY_SHARE * penalty)
        kept, z = known.bound_multipliers[(at.inward < 0) * 1, at.bounded], at.z[: len(at.bounded)]
        kept = np.clip(kept, _WARM_CENTRALITY * z, _MOST_CENTRALITY * z)
        at.z[:] = np.concatenate([kept, penalty - at.y, penalty + at.y])
        return at

    def _start(self, x: Floats, barrier: float, penalty: Floats, inset: Floats) -> Iterate:
        """`inset` has a row for the distances from the lower bounds, and one for the upper."""
        lower, upper, free = self._program.lower, self._program.upper, self._free
        # A remote bound would swamp the barrier parameter. The active-set method still keeps it.
        below, above = (
            np.flatnonzero(free & is_near) for is_near in (lower > -REMOTE, upper < REMOTE)
        )
        most = _MOST_INSET * np.maximum(upper - lower, 0.0)
        if len(self._program.equations.terms):
            near_zero = np.minimum(most, _MOST_RELATIVE_INSET * np.maximum(x, lower))
            most = np.where(lower > 0, near_zero, most)
        inset = np.minimum(inset, most)
        x = np.where(free, np.minimum(np.maximum(x, lower + inset[0]), upper - inset[1]), lower)
        slack = np.concatenate([(x - lower)[below], (upper - x)[above], *[barrier / penalty] * 2])
        inward = np.repeat([1.0, -1.0], [len(below), len(above)])
        y, left = np.zeros((2, len(penalty)))
        return Iterate(
            x, y, slack, barrier / slack, np.append(below, above), inward, np.empty(len(x)), left
        )

    def run(self, tolerance: float, iterations: int = _ITERATIONS) -> Point:
        """Go on until the barrier parameter is below `tolerance`, or end at the nearest iterate."""
        at, options, best, waited, is_factorised = self._at, self._options, np.inf, 0, False
        nearest, distance = _Kept(at, np.inf, self._barrier, self._smoothing), np.inf
        stop, convexifies = Stop.ITERATION_LIMIT, self._system.budget.policy.convexifies
        for _ in range(iterations):
            if self._system.budget.must_stop():
                return self._point(Stop.OUT_OF_TIME, False)
            barrier = self._barrier
            matrix, primal_error, dual_error, residual_cost = self._linearised()
            error = max(barrier, _NEAR_DUAL_WEIGHT * dual_error, _NEAR_PRIMAL_WEIGHT * primal_error)
            if error < NEAR_BARRIER and self._iterations:
                self._warm_start = self._warm_start or self._as_warm_start()
            is_judged = self._iterations > 1 and _NEAR_PRIMAL_WEIGHT * primal_error < NEAR_BARRIER
            if (
                is_judged
                and options.cutoff < np.inf
                and self._least_objective(residual_cost, dual_error) > options.cutoff
            ):
                return self._point(Stop.CUT_OFF, False)
            if not (
                is_factorised := primal_error + dual_error < np.inf
                and self._factorise(*matrix, self._damping)
            ):
                stop = Stop.SINGULAR
                break
            distance = max(
                barrier,
                dual_error / _DUAL_SLACK,
                primal_error * tolerance / max(INTERIOR_RESIDUAL, _PRIMAL_SLACK * tolerance),
            )
            if distance <= tolerance:
                return self._point(Stop.SOLVED, True)
            if barrier < _LATE_BARRIER and distance < nearest.distance:
                nearest = _Kept(
                    Iterate._make(each.copy() for each in at), distance, barrier, self._smoothing
                )
            best, waited = (distance, 0) if distance < _PROGRESS * best else (best, waited + 1)
            if waited > _PATIENCE * (1 if barrier < _LATE_BARRIER else _EARLY_PATIENCE):
                stop = Stop.NO_PROGRESS
                break
            length = self._advance(
                max(_BARRIER_PER_DUAL_ERROR * dual_error, _BARRIER_PER_TOLERANCE * tolerance),
                primal_error,
                int(barrier < _LATE_BARRIER or not convexifies),
            )
            if _LOG.isEnabledFor(logging.DEBUG):
                if self._iterations == 1:
                    _LOG.debug(_HEADING)
                figures = (
                    self._program.objective(at.x),
                    barrier,
                    primal_error,
                    dual_error,
                    length,
                    self._system.inertia_correction,
                )
                _LOG.debug(_LINE, self._iterations, *figures)
            is_factorised = False
        if nearest.distance < distance:
            # Along negative curvature an iterate can leave a point that was all but a solution.
            self._at, _, self._barrier, self._smoothing = nearest
            is_factorised = self._factorise(*self._linearised()[0], self._damping)
        return self._point(stop, is_factorised)

    def _least_objective(self, residual_cost: float, dual_error: float) -> float:
        """An estimate, by duality, of the best that the solve can reach. Penalties count in it."""
        at = self._at
        penalties = at.slack[len(at.bounded) :].reshape(2, -1).sum(axis=0) @ self._penalty
        duality_gap = self._barrier * len(at.z) + _GAIN_PER_DUAL_ERROR * dual_error
        return self._program.objective(at.x) + float(penalties) - abs(residual_cost) - duality_gap

    def follow(self, barrier: float, iterations: int) -> tuple[Floats, float, float]:
        """Step towards the central path at `barrier`. Return x, the barrier and the residual."""
        for _ in range(iterations):
            if self._system.budget.must_stop():
                return self._at.x, self._barrier, np.inf
            matrix, primal_error, dual_error, _ = self._linearised()
            if not (primal_error + dual_error < np.inf and self._factorise(*matrix, self._damping)):
                return self._at.x, self._barrier, np.inf
            least = max(barrier, _BARRIER_PER_DUAL_ERROR * dual_error)
            self._advance(least, primal_error, int(self._barrier < _LATE_BARRIER))
        return self._at.x, self._barrier, primal_error

    def reprice_last_rows(self, penalty: Floats) -> None:
        """Give them new penalties, and the excess and deficit that are central for those."""
        at, barrier, rows = self._at, self._barrier, slice(len(self._at.y) - len(penalty), None)
        residual, least = self._program.equations.residual(at.x)[rows], barrier / penalty
        spread = np.hypot(residual, least) + np.abs(residual)
        # The smaller of the two in a form that does not cancel.
        larger, smaller = (least + spread) / 2, (least + least**2 / spread) / 2
        slacks = np.where(residual > 0, [larger, smaller], [smaller, larger])
        at.slack[len(at.bounded) :].reshape(2, -1)[:, rows] = slacks
        at.z[len(at.bounded) :].reshape(2, -1)[:, rows] = z = barrier / slacks
        at.y[rows], self._penalty[rows] = (z[1] - z[0]) / 2, penalty

    def run_to_active_set(self, tolerance: float = INTERIOR_TOLERANCE) -> Point:
        """Run to the optimum, and on by short proximal steps if its active set is not yet clear."""
        near, at = self.run(tolerance), self._at
        slack = largest(at.slack[: len(at.bounded)][near.side[at.bounded] == -at.inward])
        is_clear = near.solved and max(slack, near.violation) <= _CLEAR_ACTIVE_SET
        is_hopeless = (
            near.stop in (Stop.CUT_OFF, Stop.INFEASIBLE, Stop.OUT_OF_TIME)
            or near.violation > NEAR_BARRIER
        )
        if is_clear or is_hopeless:
            return near
        for left in reversed(range(_PROXIMAL_ITERATIONS)):
            self._smoothing *= _PROXIMAL_SMOOTHING
            matrix, primal_error, _, _ = self._linearised()
            is_factorised = self._factorise(*matrix, _PROXIMAL_DAMPING)
            is_done = self._barrier < _PROXIMAL_BARRIER and primal_error < TIGHTLY_FEASIBLE
            if is_done or not (left and is_factorised) or self._system.budget.must_stop():
                break
            self._advance(_PROXIMAL_BARRIER / 10, primal_error, _PROXIMAL_REFINEMENTS)
        return self._point(near.stop, is_factorised)

    def _linearised(self) -> tuple[tuple[Derivatives, Floats, Floats], float, float, float]:
        program, most = self._program, min(_MOST_SMOOTHING, _SMOOTHING_RATE * self._barrier**0.5)
        self._smoothing = min(self._smoothing, most)
        return linearise(
            self._structure, program.cost, program.curvature, self._free, self._at, self._smoothing
        )

    def _factorise(
        self, derivatives: Derivatives, primal: Floats, dual: Floats, damping: float
    ) -> bool:
        # The diagonals that keep the factors stable grow on a failure, and shrink again slowly.
        system = self._system
        self._regularisation_factor = max(_REGULARISATION_DECAY * self._regularisation_factor, 1.0)
        while self._regularisation_factor < _MOST_REGULARISATION:
            diagonals = (
                primal + (damping + PRIMAL_REGULARISATION * self._regularisation_factor),
                dual
                + _PROXIMAL * min(self._barrier, 1.0)
                + _DUAL_REGULARISATION * self._regularisation_factor**0.5,
            )
            if system.factorise(
                self._free,
                derivatives,
                *diagonals,
                system.budget.policy.convexifies and self._barrier > NEAR_BARRIER,
            ):
                return True
            self._regularisation_factor *= _REGULARISATION_INCREASE
        return False

    def _advance(self, least: float, primal_error: float, refinements: int) -> float:
        at, barrier, factors = self._at, self._barrier, self._system.factors
        step, target = corrected_step(factors, at, barrier, least, refinements, _CORRECTORS)
        is_blocked = max(step.primal_max, step.dual_max) < _BLOCKED
        is_blocked = is_blocked and self._regularisation_factor < _REGULARISATION_INCREASE**2
        if is_blocked or np.isnan(step.y[:1]).any():
            self._regularisation_factor *= _REGULARISATION_INCREASE
            return 0.0
        limits = (
            max(_TO_BOUNDARY, 1 - max(barrier, _BOUNDARY_GAP)),
            max(primal_error, min(_MOST_INFEASIBILITY, _INFEASIBILITY_RATE * barrier**0.5)),
        )
        dx, length, is_cut, self._barrier = take_step(
            self._structure, factors, at, step, target, *limits, self._smoothing, refinements
        )
        self._iterations += 1
        if is_cut:
            slope = abs(float(self._program.gradient(at.x) @ dx)) + barrier * largest(dx)
            self._damping = max(
                _DAMPING_INCREASE * self._damping,
                _DAMPING_SHARE * slope / float(dx @ dx + 1e-300) / length,
            )
        else:
            self._damping *= _DAMPING_DECREASE
        return length

    def _as_warm_start(self) -> WarmStart:
        at = self._at
        bound_multipliers = np.zeros((2, len(at.x)))
        bound_multipliers[(at.inward < 0) * 1, at.bounded] = at.z[: len(at.bounded)]
        return WarmStart(at.x.copy(), at.y.copy(), bound_multipliers, self._barrier)

    def _point(self, stop: Stop, is_factorised: bool) -> Point:
        """A bound holds if the affine step shrinks its slack faster than its multiplier."""
        at, bounds = self._at, len(self._at.bounded)
        slack, z = at.slack[:bounds], at.z[:bounds]
        held = z > slack
        if is_factorised:
            affine = newton_step(self._system.factors, at, np.zeros(len(at.z)), at.residual, 1)
            shrinking = affine.slack[:bounds] / slack < affine.z[:bounds] / z
            held = np.where(
                np.abs(np.log10(z / slack)) < _CLEAR_DECADES,
                shrinking & (slack < _MOST_ACTIVE_SLACK),
                held,
            )
        side = np.zeros(len(at.x), dtype=np.int8)
        side[at.bounded[held]] = -at.inward[held]
        violation = largest(self._program.equations.residual(at.x))
        stop = Stop.INFEASIBLE if stop is Stop.SOLVED and violation > _INFEASIBLE else stop
        found = at.x.copy(), at.y.copy(), side, stop, violation, self._iterations
        return Point(*found, warm_start=self._warm_start)
