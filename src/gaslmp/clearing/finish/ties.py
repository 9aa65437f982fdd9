"""Which of several equally good dispatches is reported."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.model.formulation import Formulation
from gaslmp.model.network import Mode
from gaslmp.model.reach import reached
from gaslmp.model.scaling import WORKING_ROOM
from gaslmp.solver.core.arrays import Floats, largest
from gaslmp.solver.core.program import Point, Program
from gaslmp.solver.core.tolerances import CLOSE_BARRIER, NO_FLOW, ROUGH_BARRIER, TIGHTLY_FEASIBLE
from gaslmp.solver.finish.cleanup import without_tiny_flows
from gaslmp.solver.finish.face import ReducedFace, movable, optimal_face
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.active_set import refine
from gaslmp.solver.local.options import SolveOptions

_REMOTE_MAX = 1e5
"""An order's max that is this many times the market's volume is as good as none."""
_REPRICING_ITERATIONS = 8
"""Newton steps for the multipliers of a moved dispatch: few, as it should be optimal already."""
_MOST_TO_REPRICE = 100_000
"""Variables, above which those steps would take longer than the search."""
_SAME_PRICES = 1e-8
"""Those steps may move the prices by this: ten times a solve's error."""
_SAME_DISPATCH = 1e-6
"""They end at an exact optimum, but may drift along the face, where nothing holds them."""
_RESIDUAL_GROWTH = 3
"""Breaking ties may multiply the residual by this, which keeps its order of magnitude."""
_LEAST_RESIDUAL = 1e-11
"""A residual this small is always accepted: it is rounding."""
_REPAIR_ITERATIONS = 10
"""Newton steps that remove postsolve's rounding: few, from so near a point."""
_LEAST_SPAN = 1e-9
"""Of an order's range, which is divided by and may be zero."""
_PRESSURE_WEIGHT = 0.01
"""The reward for pressure: small, so that it hardly competes with the cost on circulation."""

Preference = tuple[Floats, Floats]


def preferred_dispatch(
    formulation: Formulation, solution: Solution, workspace: Workspace, y: Floats
) -> tuple[Floats, Floats, bool]:
    """The dispatch that the rules prefer, its multipliers, and whether all rules were applied.

    It is as good as the solution's, and has the prices of `y`.
    """
    program, x, system = solution.program, solution.point.x, workspace.system
    narrow, wide = (optimal_face(program, x, y, wide=wide) for wide in (False, True))
    if len(x) <= _MOST_TO_REPRICE and (wide.upper > narrow.upper).any():
        moved, applied = _apply_rules(formulation, solution, workspace, wide)
        exact = refine(
            program, system, replace(solution.point, y=y).moved_to(moved), _REPRICING_ITERATIONS
        )
        repriced = largest((exact.y - y)[np.append(formulation.balance, formulation.price_rows)])
        if exact.solved and repriced < _SAME_PRICES and largest(exact.x - moved) < _SAME_DISPATCH:
            return exact.x, exact.y, applied
    moved, applied = _apply_rules(formulation, solution, workspace, narrow)
    return moved, y, applied


def _apply_rules(
    formulation: Formulation, solution: Solution, workspace: Workspace, face: Program
) -> tuple[Floats, bool]:
    x, network = solution.point.x, formulation.network
    # Where no gas can reach, none should be set circling.
    empty = ~reached(network, solution.modes[formulation.switch])[:, network.active.start]
    still = formulation.active.flow[empty & (np.abs(x[formulation.active.flow]) < NO_FLOW)]
    lower, upper = face.lower.copy(), face.upper.copy()
    lower[still] = upper[still] = x[still]
    face = face.within(lower, upper)
    moving, applied = movable(face, workspace.system, x), True
    if not moving.any():
        return x, applied
    part = ReducedFace.of(face, moving, x)
    system, x = NewtonSystem(part.program.equations), part.within(x)
    pressures = part.postsolve.source[formulation.potential.ravel()]
    for rule in (_pro_rata, _least_compression, _calmest):
        program = part.minimising(*rule(formulation, solution))
        matters = (program.cost != 0) | (program.curvature != 0)
        if not (matters & (program.upper > program.lower)).any():
            continue
        name = rule.__name__.encode() + part.postsolve.source.tobytes()
        for barrier in (ROUGH_BARRIER, CLOSE_BARRIER):
            found = workspace.solve(
                name,
                program,
                SolveOptions(x, barrier, potentials=pressures, needs_multipliers=False),
                system,
            )
            if found.solved and found.violation <= TIGHTLY_FEASIBLE:
                x = without_tiny_flows(program, system, found).x
                # Each rule is strictly convex in what it weighs, so holding that keeps its result.
                lower, upper = (np.where(matters, x, end) for end in (program.lower, program.upper))
                part = replace(part, program=program.within(lower, upper))
                break
        else:
            applied = False
    moved = _exactly_on(face, workspace.system, solution.point, part.postsolve.restore(x))
    return (solution.point.x, False) if moved is None else (moved, applied)


def _exactly_on(face: Program, system: NewtonSystem, origin: Point, x: Floats) -> Floats | None:
    """Postsolve magnifies rounding, which is mended here. None if it cannot be."""
    x, allowed = (
        np.clip(x, face.lower, face.upper),
        max(_RESIDUAL_GROWTH * origin.violation, _LEAST_RESIDUAL),
    )
    if largest(face.equations.residual(x)) <= allowed:
        return x
    guess = replace(origin, y=np.zeros(len(origin.y))).moved_to(x)
    found = refine(face.with_linear_cost(np.zeros(len(x))), system, guess, _REPAIR_ITERATIONS)
    return found.x if found.violation <= allowed else None


def _pro_rata(formulation: Formulation, solution: Solution) -> Preference:
    """Σ size·(share − 2)²: equal shares for tied orders, and as much trade as they allow.

    Curtailment aims at a share of −1 instead, and storages at standing still.
    """
    scale = formulation.scales.variable * formulation.gas_equivalent
    cost, curvature = np.zeros(len(scale)), np.zeros(len(scale))
    seconds = formulation.step_seconds
    program = formulation.limits.unconditional(formulation.bare)
    orders = np.hstack([each.variables for each in formulation.trades if (each.aim or 0) > 0])
    unit, stated = (
        scale[orders].max(initial=1e-300) * seconds.max(),
        (program.upper * scale)[orders],
    )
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
            curvature[variables], cost[variables] = (
                weight / span,
                -weight * (lower / span + trade.aim),
            )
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
