"""Which of several equally good dispatches is reported."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.model.formulation import Formulation
from gaslmp.model.network import Mode
from gaslmp.model.scaling import WORKING_ROOM
from gaslmp.solver.core.arrays import Floats, largest
from gaslmp.solver.core.program import Point, Program, Stop
from gaslmp.solver.core.tolerances import NEARLY_FEASIBLE, NO_FLOW, ROUGH_BARRIER
from gaslmp.solver.duals.face import ReducedFace, movable, optimal_face
from gaslmp.solver.finish.newton import CONFIRMING, finish, with_fitted_multipliers
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.zero_flow.stalled import Hydraulics

_REMOTE_MAX = 1e5
"""An order's max that is this many times the market's volume is as good as none."""
_SAME_PRICES = 1e-8
"""Scaled prices that move by less have not moved: ten times a solve's error."""
_SAME_DISPATCH = 1e-6
"""How far Newton's steps may drift along the optimal face, where nothing holds them."""
_LEAST_SPAN = 1e-9
"""The least range of an order, since the range is divided by and may be zero."""
_PRESSURE_WEIGHT = 0.01
"""The reward for pressure: small, so that it hardly competes with the cost on circulation."""

Preference = tuple[Floats, Floats]


def preferred_dispatch(
    formulation: Formulation, solution: Solution, workspace: Workspace
) -> tuple[Point, bool]:
    """The dispatch that the rules prefer, and whether all rules were applied.

    It is as good as the solution's, and has the same prices.
    """
    program, point, y = solution.program, solution.point, solution.point.y
    # Along a valley that is too flat to follow to its end, the dispatches count as tied.
    slope = largest(program.reduced_costs(point.x, y)[point.side == 0])
    narrow, wide = (optimal_face(program, point.x, y, slope, wide) for wide in (False, True))
    prices = np.append(formulation.balance, formulation.price_rows)
    for face in (wide, narrow) if (wide.upper > narrow.upper).any() else (narrow,):
        x, applied = _apply_rules(formulation, solution, workspace, face)
        if x is point.x and point.solved:
            return point, applied
        near, hydraulics = point.moved_to(x), formulation.hydraulics
        exact = finish(program, workspace.system, near, hydraulics, CONFIRMING, is_settled=True)
        exact = with_fitted_multipliers(program, workspace.system, exact, hydraulics, prices)
        is_same = largest((exact.y - y)[prices]) < _SAME_PRICES
        if exact.solved and is_same and largest(exact.x - x) < _SAME_DISPATCH:
            return exact, applied
    return point, False


def _apply_rules(
    formulation: Formulation, solution: Solution, workspace: Workspace, face: Program
) -> tuple[Floats, bool]:
    x, network = solution.point.x, formulation.network
    # Where no gas can reach, none should be set circling.
    empty = ~formulation.reached(solution.modes)[:, network.active.start]
    still = formulation.active.flow[empty & (np.abs(x[formulation.active.flow]) < NO_FLOW)]
    lower, upper = face.lower.copy(), face.upper.copy()
    lower[still] = upper[still] = x[still]
    face = face.within(lower, upper)
    moving, applied = movable(face, workspace.system, x), True
    if not moving.any():
        return x, applied
    part = ReducedFace.of(face, moving, x)
    system, x = NewtonSystem(part.program.equations, workspace.system.budget), part.within(x)
    hydraulics = Hydraulics.of_potentials(part.postsolve.source[formulation.potential.ravel()])
    for rule in (_pro_rata, _least_compression, _calmest):
        program = part.minimising(*rule(formulation, solution))
        matters = (program.cost != 0) | (program.curvature != 0)
        if not (matters & (program.upper > program.lower)).any():
            continue
        name = rule.__name__.encode() + part.postsolve.source.tobytes()
        options = SolveOptions(x, ROUGH_BARRIER, hydraulics=hydraulics, is_optional=True)
        found = workspace.solve(name, program, options, system)
        # A face may have no multipliers, so a nearly feasible point will do. `finish` mends it.
        if not (found.stop in (Stop.SOLVED, Stop.INEXACT) and found.violation <= NEARLY_FEASIBLE):
            applied = False
            continue
        # Each rule is strictly convex in what it weighs, so holding that keeps its result.
        x = found.x
        lower, upper = (np.where(matters, x, end) for end in (program.lower, program.upper))
        part = replace(part, program=program.within(lower, upper).through(x))
        system.adopt(part.program.equations)
    return np.clip(part.postsolve.restore(x), face.lower, face.upper), applied


def _pro_rata(formulation: Formulation, solution: Solution) -> Preference:
    """Σ size·(share − 2)²: equal shares for tied orders, and as much trade as they allow.

    Curtailment aims at a share of −1 instead, and storages at standing still.
    """
    scale = formulation.scales.variable * formulation.gas_equivalent
    cost, curvature = np.zeros(len(scale)), np.zeros(len(scale))
    seconds = formulation.step_seconds
    program = formulation.limits.unconditional(formulation.bare)
    orders = np.hstack([each.variables for each in formulation.trades if (each.aim or 0) > 0])
    unit = scale[orders].max(initial=1e-300) * seconds.max()
    stated = (program.upper * scale)[orders]
    # An order without a max counts as large as all the others together.
    power = formulation.scaling.power
    volume = max(
        formulation.scaling.volume, (power.trade > 0) * power.volume * power.gas_equivalent
    )
    together = np.where(stated < _REMOTE_MAX * volume, np.abs(stated), 0.0).sum(
        axis=1, keepdims=True
    )
    together = np.where(together > 0, together, WORKING_ROOM * volume)
    for trade in formulation.trades:
        variables, lower = trade.variables, program.lower[trade.variables]
        curvature[variables] = weight = scale[variables] * seconds / unit
        if trade.aim is not None:
            span = np.maximum(program.upper[variables] - lower, _LEAST_SPAN)
            span = np.minimum(span, together * trade.share / scale[variables])
            curvature[variables] = weight / span
            lower = np.where(np.isinf(lower), 0.0, lower)
            cost[variables] = -weight * (lower / span + trade.aim)
    return cost, curvature


def _least_compression(formulation: Formulation, solution: Solution) -> Preference:
    """The least rise in p² at compressors, shared evenly where it can be."""
    active, gap = formulation.network.active, formulation.active.gap
    cost, curvature = np.zeros((2, len(formulation.start)))
    for mode, sign in ((Mode.FORWARD, -1.0), (Mode.BACKWARD, 1.0)):
        working = gap[active.compresses & (solution.modes[formulation.switch] == mode)]
        cost[working], curvature[working] = sign, 1.0
    return cost, curvature


def _calmest(formulation: Formulation, solution: Solution) -> Preference:
    """No gas going round in circles, and pressures as high as they can be."""
    cost, curvature = np.zeros((2, len(formulation.start)))
    cost[formulation.potential] = -_PRESSURE_WEIGHT
    curvature[formulation.active.flow] = curvature[formulation.passive.flow] = 1.0
    return cost, curvature
