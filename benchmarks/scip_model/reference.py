"""SCIP's answer, less whatever exists only within SCIP's tolerance.

Near zero flow, a residual of 1e-8 in p² lets a flow of 1e-4 through a pipe, and a binary of 1e-8
lets gas through a closed valve. Such leaks only loosen SCIP's bound, but they can lend its
solution welfare, or feasibility, that the market does not have. So a solution counts only once
its modes are exact and each flow has a pressure drop far above the solution's worst residual.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from benchmarks.scip_model import build
from benchmarks.scip_model.program import Precision, Program
from gaslmp.tables.resolved import Resolved

GAP = 1e-6
_MARGIN, _ROUNDING, _NO_FLOW = 100.0, 1e-14, 1e-9
_MOST_REPAIRS = 4
TRICKLE = "rests on a trickle"


@dataclass(frozen=True)
class Reference:
    """The optimum lies from `welfare` to `bound`."""

    welfare: float
    """Of a solution that does not rest on the tolerance; −∞ without one."""
    bound: float
    """−∞ if there is no solution at all; ∞ if unknown, as when an assumed bound matters."""
    money: float
    """The typical price times the typical flow, over the horizon."""
    doubt: str = ""
    """Why the two may lie apart."""


def reference(case: Resolved, seconds: float, precision: Precision) -> Reference:
    """`seconds` limits the search, and each repair of its solution gets a part of that again."""
    program = build(case, precision)
    status, found, bound = program.solve(GAP, seconds)
    doubt = "time limit" if status == "stopped" else ""
    if math.isnan(found):
        return Reference(-math.inf, bound, program.money, doubt)
    touched, close = program.touches_assumed_bound(), 10 * GAP * max(abs(found), program.money)
    welfare = _repaired(program, found, seconds / _MOST_REPAIRS)
    if found - welfare <= close:
        # So even if it touched the assumed bound, half of that is worth as much.
        return Reference(welfare, bound, program.money, doubt)
    if touched:
        return Reference(welfare, math.inf, program.money, "assumed bound")
    # A real trickle, such as the last of a pipe's refilling, may be impossible to stop. Unlike a
    # leak, it is worth the same when the pipe law is a hundred times tighter.
    tighter = _with_modes_held(program, replace(precision, pressure=10 * precision.pressure))
    if abs(tighter.solve(GAP, seconds / 2)[1] - found) <= GAP * abs(found):
        return Reference(found, bound, program.money, TRICKLE)
    return Reference(welfare, bound, program.money, "tolerance")


def _with_modes_held(solved: Program, precision: Precision) -> Program:
    program = build(solved.market, precision)
    for variable, mode in zip(program.modes, solved.modes, strict=True):
        program.scip.fixVar(variable, round(solved.value(mode)))
    half = program.sizes.most_flow / program.flow / 2
    for flow in program.assumed:
        program.keep(flow, -half, half)
    return program


def _repaired(program: Program, welfare: float, seconds: float) -> float:
    """Solves again with the modes held and the leaking pipes stopped, until nothing leaks."""
    modes = map(program.value, program.modes)
    is_exact = all(abs(mode - round(mode)) < _ROUNDING for mode in modes)
    leaks = set(_leaks(program))
    if is_exact and not leaks and not program.touches_assumed_bound():
        return welfare
    for _ in range(_MOST_REPAIRS):
        program = _with_modes_held(program, program.precision)
        for index in leaks:
            program.scip.fixVar(program.frictions[index].flow, 0.0)
        _, welfare, _ = program.solve(GAP, seconds)
        if math.isnan(welfare):
            break
        if not (more := set(_leaks(program))):
            return welfare
        leaks |= more
    return -math.inf


def _leaks(program: Program) -> Iterator[int]:
    """The pipes and resistors whose flow the solution's residuals could account for."""
    noise = _MARGIN * max([_ROUNDING * program.precision.pressure**2, *_residuals(program)])
    for index, (flow, _, resistance) in enumerate(program.frictions):
        speed = abs(program.value(flow))
        if speed > _NO_FLOW and resistance * speed**2 < noise:
            yield index


def _residuals(program: Program) -> Iterator[float]:
    """Of all that limits a pressure, in squared pressure."""
    value, slope = program.value, 2 * program.precision.pressure
    for point in program.points:
        squared = value(point.squared)
        yield max(squared - program.square(point.most), program.square(point.least) - squared)
        if point.twin is not None:
            yield abs(value(point.twin) ** 2 - squared)
    for flow, drop, resistance in program.frictions:
        yield abs(value(drop) - resistance * value(flow) * abs(value(flow)))
    for raised, lift, power, inlet in program.lifts:
        yield abs(value(raised) - value(lift) ** power * value(inlet))
    # Some of these are in plain pressure.
    yield from (slope * value(excess) for mode, excess in program.conditions if value(mode) > 0.5)
