"""Brings a market of several gases near a local optimum, by linearising its mixing again and again.

Each round solves the network under its own laws, with mixing linear about the last dispatch. A cost
on the distance from that dispatch keeps the step short. It grows for each flow that swings to and
fro, as the move limits of successive linear programming shrink.
"""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gaslmp.clearing.problem.linearised import Linearised
from gaslmp.clearing.problem.mixed import stated_shares, with_mixtures_met
from gaslmp.model.formulation import Formulation
from gaslmp.model.mixing.market import Mixing
from gaslmp.solver.core.arrays import Flags, Floats, Indices, largest
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.program import Point, Program, Stop
from gaslmp.solver.core.tolerances import INTERIOR_RESIDUAL, NEAR_BARRIER, PINNED
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.local.solve import InteriorSolve

_LOG = logging.getLogger(__name__)

MOVING = 1e-5
"""As a share of the usual flow. A smaller one may be only what a rough solve leaves of zero."""
_ROUNDS = 25
"""A safeguard. Five to ten are usual."""
_ROUND = "mixing, round %d: %d iterations, welfare %.10g, step %.1e, error %.1e"
_BARRIER = 1e-7
"""Where each round's solve ends: near enough to tell which flows are zero."""
_FIRST_DAMPING = 0.03
"""A change of one usual flow costs so many going prices for its last unit."""
_COUNTERFLOW_DAMPING = 30.0
"""For both ways of a flow at rest in a pattern. A trace shows that counterflow would pay."""
_NEAR = 3e-2
"""A flow that moves further in a pattern is in a flat valley, which rounds cross only slowly."""
_MORE_DAMPING, _LESS_DAMPING = 4.0, 0.5
_SETTLED_ERROR, _SETTLED_GAIN = 1e-4, 1e-5
"""The error of the linearisation, and the relative gain, from which Newton's method takes over."""
_FREE_TURNS = 2
"""A flow that has turned so often is at a kink, and from then on stops at zero."""
_INFEASIBLE, _PATIENCE = 1e-4, 3
"""So many rounds in a row that leave such a residual show that there is no dispatch nearby."""


class Approach(NamedTuple):
    point: Point
    """In the general program. Its multipliers are those of the last linearisation."""
    forwards: Flags
    """For each of the mixing's flows, the way that it goes or would go."""


class Recursion:
    def __init__(self, formulation: Formulation, budget: Budget) -> None:
        assert formulation.mixing is not None
        self._formulation, self._mixing, self.budget = formulation, formulation.mixing, budget
        self._system: NewtonSystem | None = None
        traded = (trade.variables for trade in formulation.trades)
        self._damped = np.concatenate([self._mixing.carriage.flow, *traded], axis=None)
        self._as_share = (
            formulation.scales.variable * formulation.gas_equivalent / formulation.scaling.flow
        )

    def approach(self, modes: Indices, x: Floats, cutoff: float = np.inf) -> Approach:
        """It ends as `CUT_OFF` if a round that is accurate enough cannot beat the cutoff."""
        formulation, flows, damped = self._formulation, self._mixing.flows, self._damped
        general = formulation.fixed(modes)
        x = with_mixtures_met(formulation, x, stated_shares(formulation, x), MOVING)
        damping, last = np.full(len(damped), _FIRST_DAMPING), np.zeros(len(damped))
        ways, failures = _Ways(self._mixing, general, x[flows] >= 0), 0
        linear = Linearised.about(formulation, x)
        for number in range(1, _ROUNDS + 1):
            solved, before, program = linear, x, ways.of(linear.of(general))
            program = self._with_damping(program, linear.reduce(x), damping)
            if (program.lower > program.upper + PINNED).any():
                return Approach(_nowhere(general, x), ways.forwards)
            found = self._interior(program, linear.reduce(x), cutoff).to_barrier(_BARRIER)
            failures = (failures + 1) * (not found.violation <= _INFEASIBLE)
            if found.stop in (Stop.CUT_OFF, Stop.OUT_OF_TIME):
                return Approach(replace(linear.restore(found), x=x), ways.forwards)
            guess = stated_shares(formulation, before)
            x = np.where(linear.is_change, before, found.x)
            x = with_mixtures_met(formulation, x, guess, MOVING)
            if not np.isfinite(x).all():
                return Approach(_nowhere(general, before), ways.forwards)
            ways.follow((x * self._as_share)[flows], program.reduced_costs(found.x, found.y))
            step = ((x - before) * self._as_share)[damped]
            change = np.where(step * last < 0, _MORE_DAMPING, _LESS_DAMPING)
            damping *= np.where(np.abs(step * last) < MOVING**2, 1.0, change)
            last, linear, objective = step, Linearised.about(formulation, x), general.objective(x)
            error = linear.error(general)
            figures = number, found.iterations, formulation.welfare(objective), largest(step), error
            _LOG.info(_ROUND, *figures)
            gain = abs(objective - general.objective(before)) / (1 + abs(objective))
            if (error < _SETTLED_ERROR and gain < _SETTLED_GAIN) or failures == _PATIENCE:
                break
        stop = Stop.INFEASIBLE if failures else Stop.SOLVED
        return Approach(replace(solved.restore(found), x=x, stop=stop), ways.forwards)

    def in_pattern(self, program: Program, x: Floats) -> Point | None:
        """One more round, which ends with its active bounds clear. None if it goes far."""
        linear = Linearised.about(self._formulation, x)
        damping = np.full(len(self._damped), _FIRST_DAMPING)
        damped = self._with_damping(linear.of(program), linear.reduce(x), damping)
        found = linear.restore(self._interior(damped, linear.reduce(x)).to_active_set())
        step = largest((found.x - x)[self._mixing.flows])
        _LOG.info("mixing, in a pattern: %d iterations, step %.1e", found.iterations, step)
        is_near = found.violation < INTERIOR_RESIDUAL and step < _NEAR
        return replace(found, stop=Stop.INEXACT) if is_near else None

    def _with_damping(self, program: Program, x: Floats, damping: Floats) -> Program:
        scaling, weight = self._formulation.scaling, np.zeros(len(x))
        weight[self._damped] = damping * scaling.flow / scaling.usual_trade
        if self._formulation.network.zones is not None:
            ways = self._mixing.ways[:, self._mixing.is_split]
            weight[ways] = _COUNTERFLOW_DAMPING * scaling.flow / scaling.usual_trade
        weight *= self._as_share**2
        constant = program.constant + float(weight @ x**2) / 2
        return replace(
            program,
            cost=program.cost - weight * x,
            curvature=program.curvature + weight,
            constant=constant,
        )

    def _interior(self, program: Program, x: Floats, cutoff: float = np.inf) -> InteriorSolve:
        """Not presolved: substituting along a pipe's segments would ruin the scaling."""
        if self._system is None or not self._system.adopt(program.equations):
            self._system = NewtonSystem(program.equations)
        self._system.budget = self.budget
        options = SolveOptions(x, NEAR_BARRIER, cutoff=cutoff)
        return InteriorSolve(program, self._system, options)


class _Ways:
    """Each flow carries one side's mixture, even if it turns, until it has turned too often."""

    def __init__(self, mixing: Mixing, program: Program, forwards: Flags) -> None:
        self._ways, self._is_split = mixing.ways, mixing.is_split
        is_open = program.upper[mixing.ways] > 0
        self._may_turn = mixing.is_split & is_open.all(axis=0)
        self._is_decided = mixing.is_split & (is_open[0] != is_open[1])
        self.forwards = np.where(self._is_decided, is_open[0], forwards)
        self._turns = np.zeros(len(forwards), np.intp)

    def of(self, program: Program) -> Program:
        own, other = np.where(self.forwards, self._ways, self._ways[::-1])
        program = program.with_zeros(other[self._is_split])
        program.lower[own[self._may_turn & (self._turns < _FREE_TURNS)]] = -np.inf
        return program

    def follow(self, flow: Floats, reduced_costs: Floats) -> None:
        """A flow at rest turns if the other way would gain, as a limit on quality may keep it."""
        own, other = reduced_costs[np.where(self.forwards, self._ways, self._ways[::-1])]
        gains = self._may_turn & (other < -MOVING) & ((own > MOVING) | (self._turns < _FREE_TURNS))
        is_moving = (np.abs(flow) > MOVING) & ~self._is_decided
        forwards = np.where(is_moving, flow > 0, self.forwards ^ gains)
        self._turns += forwards != self.forwards
        self.forwards = forwards


def _nowhere(program: Program, x: Floats) -> Point:
    none = np.zeros(program.equations.rows)
    return Point(x, none, np.zeros(len(x), np.int8), Stop.INFEASIBLE, np.inf)
