"""Pipes: whole in a steady market, and as segments that hold gas in an intraday one."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np
from pyscipopt import quicksum

from benchmarks.scip_model.program import Point, Program, Term
from benchmarks.scip_model.rows import Row, area, beta, climb, in_steps
from gaslmp.tables.resolved import Resolved


def add_pipes(program: Program) -> None:
    case = program.case
    opening = 0.0
    closing: list[Term] = []
    for steps in in_steps(case, "pipes"):
        inside = _inside_pressures(case, steps)
        if not case.horizon.intraday:
            (pipe,), ends = steps, _open_ends(program, steps[0], inside)
            flow = program.add_friction(*ends, beta(case, pipe), climb(case, pipe))
            program.limit_flow(program.carry(flow, pipe), pipe)
            continue
        points = [_add_segments(program, pipe, inside) for pipe in steps]
        first, last = _add_linepack(program, steps[0], points)
        opening, closing = opening + first, [*closing, last]
    if case.initial_state is not None:
        target = opening if math.isnan(case.linepack_target) else case.linepack_target
        unit = program.flow * sum(program.seconds)
        program.scip.addCons(quicksum(closing) / unit >= target / unit)


def _inside_pressures(case: Resolved, steps: list[Row]) -> tuple[float, float]:
    """Bounds that the laws imply: gas flows away from a peak of pressure, so that cannot rise.

    Height aside, no point of a pipe is ever above all that its ends and its start allow, or below.
    """
    pipe, nodes, stations = steps[0], case["nodes"], case["compressors"]
    ends = [pipe.start, pipe.end]
    known = [*nodes["p_min"][:, ends].flat, *nodes["p_max"][:, ends].flat]
    if case.initial_state is not None:
        known += list(case.initial_state[pipe.index].pressure)
    if (mounted := stations.links["pipe"] == pipe.index).any():
        known += [*stations["p_in_min"][:, mounted].flat, *stations["p_out_max"][:, mounted].flat]
    heaviest = case.inverse_z[0] + 2 * case.inverse_z[1] * max(known)
    weight = math.exp(abs(climb(case, pipe)) * heaviest / 2)
    return float(min(known)) / weight, float(max(known)) * weight


def _open_ends(program: Program, pipe: Row, inside: tuple[float, float]) -> tuple[Point, Point]:
    """Each is its node, or the point between the pipe and a compressor that is mounted there."""
    links, ends = program.case["compressors"].links, []
    for node in (pipe.start, pipe.end):
        if ((links["pipe"] == pipe.index) & (links["node"] == node)).any():
            point = program.at[node, pipe.index][pipe.step] = Point(program, *inside)
        else:
            point = program.at[node][pipe.step]
        if pipe.p_max < point.most:
            program.require(point.squared - program.square(pipe.p_max))
        if pipe.p_min > point.least:
            program.require(program.square(pipe.p_min) - point.squared)
        ends.append(point)
    return ends[0], ends[1]


def _add_segments(program: Program, pipe: Row, inside: tuple[float, float]) -> list[Point]:
    """The pipe's points in one step. Out of service it is shut at both ends, and keeps its gas."""
    case = program.case
    count = max(1, math.ceil(round(pipe.length / case.segment_length, 9)))
    points = [Point(program, *inside) for _ in range(count + 1)]
    if pipe.in_service:
        start, end = _open_ends(program, pipe, inside)
        for ends in ((start, points[0]), (points[-1], end)):
            program.require_zero(ends[0].squared - ends[1].squared)
            program.limit_flow(program.add_flow(*ends, -math.inf, math.inf), pipe)
        points[0].twin, points[-1].twin = start.pressure, end.pressure
    for ends in pairwise(points):
        flow = program.add_friction(*ends, beta(case, pipe) / count, climb(case, pipe) / count)
        program.carry(flow / count, pipe)
    return points


def _add_linepack(program: Program, pipe: Row, points: list[list[Point]]) -> tuple[float, Term]:
    """Backward Euler at each point. Returns the pipe's initial and final gas, in kg."""
    case, count = program.case, len(points[0]) - 1
    held = np.full(count + 1, area(pipe) * pipe.length / count / case.gas.sound_speed**2)
    held[[0, -1]] /= 2
    masses = [
        [kg * program.pressure * p.density for kg, p in zip(held.tolist(), now, strict=True)]
        for now in points
    ]
    before, opening = masses[-1], math.nan
    if case.initial_state is not None:
        state = case.initial_state[pipe.index]
        squares = np.interp(np.linspace(0, 1, count + 1), state.position, state.pressure**2)
        b1, b2 = case.inverse_z
        before = (held * (b1 * np.sqrt(squares) + b2 * squares)).tolist()
        opening = sum(before)
    for now, after, seconds in zip(points, masses, program.seconds, strict=True):
        for point, old, new in zip(now, before, after, strict=True):
            point.inflows.append((old - new) / (seconds * program.flow))
        before = after
    return opening, quicksum(masses[-1])
