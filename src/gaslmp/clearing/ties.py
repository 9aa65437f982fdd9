"""Which of several equally good dispatches is reported."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.clearing.formulation import Formulation
from gaslmp.clearing.solution import Solution
from gaslmp.clearing.workspace import Workspace
from gaslmp.network.graph import Mode
from gaslmp.solver.face import can_move, optimal_face
from gaslmp.solver.program import Floats

Preference = tuple[Floats, Floats]


def preferred_dispatch(
    formulation: Formulation, solution: Solution, workspace: Workspace, y: Floats
) -> tuple[Floats, bool]:
    """The dispatch that the rules prefer, and whether they could all be applied.

    It is as good as the solution's, and both its multipliers and `y` hold there.
    """
    x = solution.point.x
    face = optimal_face(optimal_face(solution.program, x, solution.point.y), x, y)
    direction, applied = can_move(face, workspace.system, x), True
    for rule in (_pro_rata, _least_compression) if direction.any() else ():
        cost, curvature = rule(formulation, solution)
        if not direction[(cost != 0) | (curvature != 0)].any():
            continue
        program = replace(face, cost=cost, curvature=curvature, constant=0.0)
        found = workspace.solve(rule.__name__.encode() + solution.modes.tobytes(), program, x, 1e-2)
        if found.solved and found.violation <= 1e-10:
            x, face = found.x, optimal_face(program, found.x, found.y)
        else:
            applied = False
    return x, applied


def _pro_rata(formulation: Formulation, solution: Solution) -> Preference:
    """Σ size·(share − 2)²: equal shares for tied orders, and as much trade as they allow.

    Curtailment aims at a share of −1 instead, and storages at standing still.
    """
    program, scale = solution.program, formulation.scales.variable
    cost, curvature = np.zeros(len(scale)), np.zeros(len(scale))
    seconds = formulation.network.case.horizon.seconds[:, None]
    orders, storages = formulation.orders, formulation.storages
    unit = scale[orders.accepted].max(initial=1e-300) * seconds.max()
    for variables, aim in ((orders.accepted, 2.0), (orders.curtailed, -1.0)):
        lower = program.lower[variables]
        span = np.maximum(program.upper[variables] - lower, 1e-9)
        weight = scale[variables] * seconds / unit
        curvature[variables] = weight / span
        cost[variables] = -weight * (lower / span + aim)
    curvature[storages.flow] = scale[storages.flow] * seconds / unit
    return cost, curvature


def _least_compression(formulation: Formulation, solution: Solution) -> Preference:
    """The least rise in p² at compressors. Far behind that: high pressures and even flows."""
    network, variables = formulation.network, formulation.devices
    cost, curvature = np.zeros(len(formulation.start)), np.zeros(len(formulation.start))
    slight = 0.01 / network.vertices
    cost[formulation.squared_pressure] = -slight
    curvature[variables.flow] = curvature[formulation.conduits.flow] = 0.01 * slight
    for mode, sign in ((Mode.FORWARD, -1.0), (Mode.BACKWARD, 1.0)):
        gap = variables.gap[:, network.devices.compresses & (solution.modes == mode)]
        cost[gap], curvature[gap] = sign, 1.0
    return cost, curvature
