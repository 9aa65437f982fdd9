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
from gaslmp.solver.core.arrays import Flags, Floats, Indices, largest
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.program import Point, Program, Stop
from gaslmp.solver.core.tolerances import NEAR_BARRIER
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.local.solve import InteriorSolve

_LOG = logging.getLogger(__name__)

MOVING = 1e-5
"""As a share of the usual flow. A smaller one may be only what a rough solve leaves of zero."""
_ROUNDS = 25
"""A safeguard. Five to ten are usual."""
_BARRIER = 1e-7
"""Where each round's solve ends: near enough to tell which flows are zero."""
_FIRST_DAMPING = 0.03
"""A change of one usual flow costs so many going prices for its last unit."""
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
        general, x = (
            formulation.fixed(modes),
            with_mixtures_met(formulation, x, stated_shares(formulation, x)),
        )
        damping, last = np.full(len(damped), _FIRST_DAMPING), np.zeros(len(damped))
        forwards, turns, failures = x[flows] >= 0, np.zeros(len(flows), np.intp), 0
        linear = Linearised.about(formulation, x)
        for number in range(1, _ROUNDS + 1):
            stops, solved, before = turns >= _FREE_TURNS, linear, x
            program, forwards = self._one_way(linear.of(general), forwards, stops)
            program = self._with_damping(program, linear.reduce(x), damping)
            found = self._solved(program, linear.reduce(x), cutoff)
            failures = (failures + 1) * (found.violation > _INFEASIBLE)
            if found.stop in (Stop.CUT_OFF, Stop.OUT_OF_TIME) or found.violation == np.inf:
                return Approach(linear.restore(found), forwards)
            x = with_mixtures_met(
                formulation, linear.restore(found).x, stated_shares(formulation, x)
            )
            ways = self._ways(program, found, forwards, stops)
            turns, forwards = turns + (ways != forwards), ways
            step = ((x - before) * self._as_share)[damped]
            damping *= np.where(
                np.abs(step * last) < MOVING**2,
                1.0,
                np.where(step * last < 0, _MORE_DAMPING, _LESS_DAMPING),
            )
            last, linear, objective = step, Linearised.about(formulation, x), general.objective(x)
            error = linear.error(general)
            figures = number, found.iterations, formulation.welfare(objective), largest(step), error
            _LOG.info(
                "mixing, round %d: %d iterations, welfare %.10g, step %.1e, error %.1e", *figures
            )
            gain = abs(objective - general.objective(before)) / (1 + abs(objective))
            if (error < _SETTLED_ERROR and gain < _SETTLED_GAIN) or failures == _PATIENCE:
                break
        point = solved.restore(found)
        return Approach(
            replace(point, x=x, stop=Stop.INFEASIBLE if failures else Stop.SOLVED), forwards
        )

    def _one_way(self, program: Program, forwards: Flags, stops: Flags) -> tuple[Program, Flags]:
        """Each flow carries one side's mixture, even if it turns, unless it `stops` at zero."""
        ways, is_split = self._mixing.ways, self._mixing.is_split
        is_open = program.upper[ways] > 0
        forwards = np.where(is_split & (is_open[0] != is_open[1]), is_open[0], forwards)
        own, other = np.where(forwards, ways, ways[::-1])
        program = program.with_zeros(other[is_split])
        program.lower[own[is_split & is_open.all(axis=0) & ~stops]] = -np.inf
        return program, forwards

    def _ways(self, program: Program, found: Point, forwards: Flags, stops: Flags) -> Flags:
        """A flow that has stopped at zero turns if the other way would gain."""
        flow, ways = (found.x * self._as_share)[self._mixing.flows], self._mixing.ways
        own, other = program.reduced_costs(found.x, found.y)[np.where(forwards, ways, ways[::-1])]
        gains = stops & self._mixing.is_split & (own > MOVING) & (other < -MOVING)
        return np.where(np.abs(flow) > MOVING, flow > 0, forwards ^ gains)

    def _with_damping(self, program: Program, x: Floats, damping: Floats) -> Program:
        scaling, weight = self._formulation.scaling, np.zeros(len(x))
        weight[self._damped] = damping * scaling.flow / scaling.usual_trade
        weight *= self._as_share**2
        constant = program.constant + float(weight @ x**2) / 2
        return replace(
            program,
            cost=program.cost - weight * x,
            curvature=program.curvature + weight,
            constant=constant,
        )

    def _solved(self, program: Program, x: Floats, cutoff: float) -> Point:
        """Not presolved: substituting along a pipe's segments would ruin the scaling."""
        if (program.lower > program.upper).any():
            none = np.zeros(program.equations.rows)
            return Point(x, none, np.zeros(len(x), np.int8), Stop.INFEASIBLE, np.inf)
        if self._system is None or not self._system.adopt(program.equations):
            self._system = NewtonSystem(program.equations)
        self._system.budget = self.budget
        options = SolveOptions(x, NEAR_BARRIER, cutoff=cutoff)
        return InteriorSolve(program, self._system, options).to_barrier(_BARRIER)
