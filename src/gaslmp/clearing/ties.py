"""Which of several equally good dispatches is reported."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.clearing.formulation import Formulation
from gaslmp.clearing.solution import Solution
from gaslmp.clearing.workspace import Workspace
from gaslmp.network.graph import Mode
from gaslmp.solver.active_set import without_traces
from gaslmp.solver.face import Part, movable, optimal_face
from gaslmp.solver.interior import Course
from gaslmp.solver.kkt import NewtonSystem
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
    moving, applied = movable(face, workspace.system, x), True
    if not moving.any():
        return x, applied
    part = Part.of(face, moving, x)
    system, x = NewtonSystem(part.program.equations), part.within(x)
    for rule in (_pro_rata, _least_compression, _calmest):
        program = part.minimising(*rule(formulation, solution))
        matters = (program.cost != 0) | (program.curvature != 0)
        if not (matters & (program.upper > program.lower)).any():
            continue
        name = rule.__name__.encode() + part.variables.tobytes()
        found = workspace.solve(name, program, Course(x, 1e-2), system)
        if found.solved and found.violation <= 1e-10:
            found = without_traces(program, system, found)
            x, part = found.x, replace(part, program=optimal_face(program, found.x, found.y))
        else:
            applied = False
    return part.placed(x), applied


def _pro_rata(formulation: Formulation, solution: Solution) -> Preference:
    """Σ size·(share − 2)²: equal shares for tied orders, and as much trade as they allow.

    Curtailment aims at a share of −1 instead, and storages at standing still.
    """
    program, scale = solution.program, formulation.scales.variable
    cost, curvature = np.zeros(len(scale)), np.zeros(len(scale))
    seconds = formulation.network.case.horizon.seconds[:, None]
    orders, storages = formulation.orders, formulation.storages
    unit = scale[orders.accepted].max(initial=1e-300) * seconds.max()
    stated = formulation.network.case["orders"]["max"]
    # An order without a max counts as large as all the others together.
    together = np.where(np.isfinite(stated), stated, 0.0).sum(axis=1, keepdims=True)
    for variables, aim in ((orders.accepted, 2.0), (orders.curtailed, -1.0)):
        lower = program.lower[variables]
        span = np.maximum(program.upper[variables] - lower, 1e-9)
        span = np.where(together > 0, np.minimum(span, together / scale[variables]), span)
        weight = scale[variables] * seconds / unit
        curvature[variables] = weight / span
        cost[variables] = -weight * (lower / span + aim)
    curvature[storages.flow] = scale[storages.flow] * seconds / unit
    return cost, curvature


def _least_compression(formulation: Formulation, solution: Solution) -> Preference:
    """The least rise in p² at compressors, shared evenly where it can be."""
    devices, gap = formulation.network.devices, formulation.devices.gap
    cost, curvature = np.zeros((2, len(formulation.start)))
    for mode, sign in ((Mode.FORWARD, -1.0), (Mode.BACKWARD, 1.0)):
        working = gap[:, devices.compresses & (solution.modes == mode)]
        cost[working], curvature[working] = sign, 1.0
    return cost, curvature


def _calmest(formulation: Formulation, solution: Solution) -> Preference:
    """No gas going round in circles, and pressures as high as they can be."""
    cost, curvature = np.zeros((2, len(formulation.start)))
    cost[formulation.squared_pressure] = -0.01
    curvature[formulation.devices.flow] = curvature[formulation.conduits.flow] = 1.0
    return cost, curvature
