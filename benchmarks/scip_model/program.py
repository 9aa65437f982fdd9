"""A SCIP model in the making: its points, flows, modes and welfare, in scaled units."""

from __future__ import annotations

import math
import os
from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

from benchmarks.scip_model.rows import Row, in_steps, serving
from benchmarks.scip_model.sizes import Sizes
from gaslmp.tables.resolved import Resolved

# With SCIP 10.0's defaults, the bilinear inequalities of bound tightening cut off feasible points.
SOUND_SETTINGS = {"propagating/obbt/createbilinineqs": False, "propagating/obbt/freq": 1}
# By the processor's clock a busy machine decides as much as an idle one, but SCIP runs slower.
PROCESSOR, WALL = 1, 2
_STATUSES = {"optimal": "optimal", "gaplimit": "optimal", "infeasible": "infeasible"}

# SCIP's variables and expressions have no types.
Term = Any


@dataclass(frozen=True)
class Precision:
    tolerance: float = 1e-6
    pressure: float = 1.0
    """What the typical pressure is scaled to. A larger one tightens the pipe law alone."""
    presolve: bool = True


class Point:
    """A place in one step. Its pressure is squared, and has a plain twin only where needed."""

    def __init__(self, program: Program, least: float, most: float) -> None:
        self.program, self.least, self.most = program, least, most
        self.squared = program.scip.addVar(lb=program.square(least), ub=program.square(most))
        self.twin: Term = None
        self.inflows: list[Term] = []
        self._powers: dict[int, Term] = {}
        program.points.append(self)

    @property
    def pressure(self) -> Term:
        if self.twin is None:
            scip, unit = self.program.scip, self.program.pressure
            self.twin = scip.addVar(lb=self.least / unit, ub=self.most / unit)
            scip.addCons(self.twin * self.twin == self.squared)
        return self.twin

    def power(self, degree: int) -> Term:
        if degree == 2:
            return self.squared
        if degree not in self._powers:
            ends = ((end / self.program.pressure) ** degree for end in (self.least, self.most))
            self._powers[degree] = self.program.variable(*ends)
            self.program.scip.addCons(self._powers[degree] == self.squared ** (degree / 2))
        return self._powers[degree]

    @property
    def density(self) -> Term:
        """p/Z."""
        b1, b2 = self.program.inverse_z
        return b1 * self.pressure + b2 * self.squared

    @property
    def pseudo(self) -> Term:
        """2∫p/Z dp."""
        b1, b2 = self.program.inverse_z
        return b1 * self.squared + (2 / 3 * b2 * self.power(3) if b2 else 0.0)

    @property
    def squared_density(self) -> Term:
        b1, b2 = self.program.inverse_z
        return b1**2 * self.squared + 2 * b1 * b2 * self.power(3) + b2**2 * self.power(4)


class Friction(NamedTuple):
    """drop = resistance · φ|φ|."""

    flow: Term
    drop: Term
    resistance: float


class Program:
    def __init__(self, case: Resolved, precision: Precision) -> None:
        self.market, self.precision, self.sizes = case, precision, Sizes.of(case)
        self.case = case = case.in_substeps()
        self.scip = Model()
        self.scip.hideOutput()
        self.flow, self.pressure = self.sizes.flow, self.sizes.pressure / precision.pressure
        self.seconds: list[float] = case.horizon.seconds.tolist()
        self.step_seconds: list[float] = self.market.horizon.seconds.tolist()
        self.inverse_z = case.inverse_z[0], case.inverse_z[1] * self.pressure
        self.power_inflows: dict[tuple[int, int], list[Term]] = defaultdict(list)
        """By bus and step of the market, in units of `sizes.power`."""
        self.money = self.sizes.price * self.flow * sum(self.seconds)
        self.points: list[Point] = []
        self.frictions: list[Friction] = []
        self.lifts: list[tuple[Term, Term, float, Term]] = []
        """Of compressors: p_out² = lift^power · p_in², in that order."""
        self.modes: list[Term] = []
        self.conditions: list[tuple[Term, Term]] = []
        """On pressures: each is a mode, and what is at most 0 in it."""
        self.assumed: list[Term] = []
        """The flows that are held within `Sizes.most_flow`, which the case does not state."""
        self.carried: dict[tuple[str, int, int], list[Term]] = defaultdict(list)
        """By table, row and step: what adds up to an arc's published flow."""
        self._welfare: list[Term] = []
        self.at: dict[Hashable, dict[int, Point]] = defaultdict(dict)
        """By place and step. A place is a node, or a node and a pipe for the inside of its end."""
        for steps in in_steps(case, "nodes"):
            for node in serving(steps):
                held = not math.isnan(node.p_fixed)
                limits = (node.p_fixed, node.p_fixed) if held else (node.p_min, node.p_max)
                self.at[node.index][node.step] = Point(self, *limits)

    def square(self, pressure: float) -> float:
        return (pressure / self.pressure) ** 2

    def ends(self, arc: Row) -> tuple[Point, Point]:
        return self.at[arc.start][arc.step], self.at[arc.end][arc.step]

    def deliver(self, trader: Row, inflow: Term) -> None:
        """At its node, in each substep of its step."""
        for substep, step in enumerate(self.case.market_step.tolist()):
            if step == trader.step:
                self.at[trader.node][substep].inflows.append(inflow)

    def earn(self, price: float, mass: Term) -> None:
        """`mass` is a scaled flow times seconds."""
        self._welfare.append(price * self.flow / self.money * mass)

    def variable(self, least: float, most: float) -> Term:
        infinity = self.scip.infinity()
        return self.scip.addVar(lb=max(least, -infinity), ub=min(most, infinity))

    def quantity(self, price: float, least: float, most: float) -> Term:
        """A dear flow is counted in small units, lest a slightly negative amount be worth much."""
        units = max(1.0, abs(price) / self.sizes.price)
        return self.variable(least * units / self.flow, most * units / self.flow) / units

    def carry(self, flow: Term, arc: Row) -> Term:
        self.carried[arc.table, arc.index, arc.step].append(flow)
        return flow

    def add_flow(self, start: Point, end: Point, least: float, most: float) -> Term:
        flow = self.variable(least, most)
        start.inflows.append(-flow)
        end.inflows.append(flow)
        return flow

    def add_friction(self, start: Point, end: Point, beta: float, s: float = 0.0) -> Term:
        """The pipe law, which also bounds the flow."""
        drop = math.exp(-s) * start.pseudo - end.pseudo
        for point in (start, end) if s and self.inverse_z != (1.0, 0.0) else ():
            drop += math.expm1(-s) / 2 * (point.squared_density - point.pseudo)
        if not beta:
            self.require_zero(drop)
            return self.add_flow(start, end, -math.inf, math.inf)
        resistance = beta * (-math.expm1(-s) / s if s else 1.0) * (self.flow / self.pressure) ** 2
        backward, forward = (math.sqrt(max(_most(d), 0.0) / resistance) for d in (-drop, drop))
        flow = self.add_flow(start, end, -backward, forward)
        self.scip.addCons(drop == resistance * flow * abs(flow))
        self.frictions.append(Friction(flow, drop, resistance))
        return flow

    def limit_flow(self, flow: Term, arc: Row) -> None:
        self.keep(flow, arc.flow_min / self.flow, arc.flow_max / self.flow)

    def keep(self, expression: Term, least: float, most: float, mode: Term = 1.0) -> None:
        """Within these limits in that mode, and within zero times them in any other."""
        if least > -math.inf:
            self.scip.addCons(expression - least * mode >= 0)
        if most < math.inf:
            self.scip.addCons(expression - most * mode <= 0)

    def choose(self, names: list[str]) -> list[dict[str, Term]]:
        """One of these modes holds over each period. Returns them for each step."""
        period = self.case.mode_period.tolist()
        chosen = [{name: self.scip.addVar(vtype="B") for name in names} for _ in set(period)]
        for modes in chosen:
            self.scip.addCons(quicksum(modes.values()) == 1)
            self.modes += modes.values()
        return [chosen[each] for each in period]

    def add_switched_flow(
        self, arc: Row, ends: tuple[Point, Point], mode: Term, forwards: bool, backwards: bool
    ) -> Term:
        """A flow that obeys the arc's limits in this mode, and is zero in any other."""
        reach = self.sizes.most_flow
        least, most = max(arc.flow_min, -reach * backwards), min(arc.flow_max, reach * forwards)
        flow = self.add_flow(*ends, min(least, 0.0) / self.flow, max(most, 0.0) / self.flow)
        self.keep(flow, least / self.flow, most / self.flow, mode)
        if reach in (most, -least):
            self.assumed.append(flow)
        return self.carry(flow, arc)

    def require(self, excess: Term, mode: Term = 1.0) -> None:
        """In this mode, a linear expression of pressures is at most 0."""
        if (largest := _most(excess)) > 0:
            self.scip.addCons(excess <= largest * (1 - mode))
            self.conditions.append((mode, excess))

    def require_zero(self, expression: Term, mode: Term = 1.0) -> None:
        self.require(expression, mode)
        self.require(-expression, mode)

    def require_drop(
        self, ends: tuple[Point, Point], least: float, most: float, mode: Term
    ) -> None:
        """Limits on p_from − p_to. One of zero needs only the squares."""
        for (high, low), limit in ((ends, most), (ends[::-1], -least)):
            if limit == 0:
                self.require(high.squared - low.squared, mode)
            elif limit < high.most - low.least:
                self.require(high.pressure - low.pressure - limit / self.pressure, mode)

    def close(self) -> None:
        for point in self.points:
            if point.inflows:
                self.scip.addCons(quicksum(point.inflows) == 0)
        for inflows in self.power_inflows.values():
            self.scip.addCons(quicksum(inflows) == 0)
        self.scip.setObjective(quicksum(self._welfare), "maximize")

    def solve(self, gap: float, seconds: float, clock: int = PROCESSOR) -> tuple[str, float, float]:
        """The status, and welfare (NaN without a solution) and its bound in the case's money."""
        scip, limits = self.scip, {"limits/gap": gap, "limits/absgap": gap / 100}
        if not self.precision.presolve:
            scip.setPresolve(SCIP_PARAMSETTING.OFF)
        limits |= {"limits/time": seconds, "timing/clocktype": clock}
        scip.setParams(SOUND_SETTINGS | limits | {"numerics/feastol": self.precision.tolerance})
        with _without_stderr():
            scip.optimize()
        status = _STATUSES.get(scip.getStatus(), "stopped")
        welfare = scip.getObjVal() * self.money if scip.getNSols() else math.nan
        bound = scip.getDualbound()
        if scip.isInfinity(abs(bound)):
            bound = -math.inf if status == "infeasible" else math.inf
        return status, welfare, bound * self.money

    def value(self, term: Term) -> float:
        return term if isinstance(term, float) else float(self.scip.getVal(term))

    def touches_assumed_bound(self) -> bool:
        near = 0.9 * self.sizes.most_flow / self.flow
        return self.scip.getNSols() > 0 and any(abs(self.value(f)) > near for f in self.assumed)


@contextmanager
def _without_stderr() -> Iterator[None]:
    """SoPlex writes there, past SCIP's own switch, each time that it cannot tighten a tolerance."""
    saved = os.dup(2)
    try:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
            yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def _most(linear: Term) -> float:
    """The greatest value that its variables' bounds allow."""
    total = 0.0
    for term, factor in linear.terms.items():
        for variable in term.vartuple:
            factor *= variable.getUbOriginal() if factor > 0 else variable.getLbOriginal()
        total += factor
    return total
