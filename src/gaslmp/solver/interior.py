"""A primal-dual interior-point method in which every equation is elastic.

An equation may be missed at a price, so an interior always exists, multipliers stay bounded, and
a program with no solution ends at its least violation instead of failing.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gaslmp.solver.kkt import NewtonSystem
from gaslmp.solver.program import Floats, Point, Program, largest

STIFF = 1e6
"""The price of missing an equation that is meant to hold."""

_REGULARISATION = 1e-9
TRACE = False


@dataclass(frozen=True)
class Settings:
    barrier: float = 0.1
    """Where the barrier parameter starts: small to stay near the given point."""
    tolerance: float = 1e-9
    iterations: int = 150
    penalty: Floats | float = np.inf
    watch: Callable[[int], None] | None = None


class _Iterate:
    """Slacks and their multipliers are ordered: lower bounds, upper bounds, excess, deficit."""

    def __init__(self, program: Program, x: Floats, y: Floats | None, settings: Settings) -> None:
        self.program, self.equations = program, program.equations
        lower, upper = program.lower, program.upper
        self.free = upper - lower > 1e-13
        below = np.flatnonzero(self.free & np.isfinite(lower))
        above = np.flatnonzero(self.free & np.isfinite(upper))
        self.bounded = np.concatenate([below, above])
        self.inward = np.concatenate([np.ones(len(below)), -np.ones(len(above))])
        self.bounds, self.rows = len(self.bounded), self.equations.rows

        barrier = settings.barrier
        margin = np.minimum(np.sqrt(barrier) * 0.3, 0.3 * np.maximum(upper - lower, 0.0))
        margin = np.where(lower > 0, np.minimum(margin, 0.5 * np.maximum(x, lower)), margin)
        self.x = np.where(self.free, np.clip(x, lower + margin, upper - margin), lower)
        stiff = STIFF * max(1.0, largest(program.cost)) ** 0.5
        penalty = np.broadcast_to(np.minimum(settings.penalty, stiff), self.rows)
        self.y = np.zeros(self.rows) if y is None else np.clip(y, -0.9 * penalty, 0.9 * penalty)
        room = self.inward * (self.x[self.bounded] - np.concatenate([lower[below], upper[above]]))
        push = barrier / room
        if y is not None:
            push = np.maximum(push, self.inward * program.reduced_costs(self.x, self.y)[self.bounded] * (room < 1))
        elastic = np.concatenate([penalty - self.y, penalty + self.y])
        self.slack = np.concatenate([room, barrier / elastic])
        self.z = np.concatenate([push, elastic])
        self.damping = 0.0

    @property
    def barrier(self) -> float:
        return float(self.slack @ self.z) / max(len(self.z), 1)

    def spread(self, on_bounds: Floats) -> Floats:
        return np.bincount(self.bounded, on_bounds, len(self.x))

    def net(self, values: Floats) -> Floats:
        """Excess less deficit."""
        middle = self.bounds + self.rows
        return values[self.bounds : middle] - values[middle:]

    def linearise(self, rounding: float) -> tuple[float, float]:
        """Evaluate the optimality conditions; return their primal and dual errors."""
        self.rounding = rounding
        self.slopes, self.bends = self.equations.terms.derivatives(self.x, rounding)
        pulled, self.weights = self.equations.pull(self.y, self.slopes)
        self.gradient = (self.program.gradient(self.x) + pulled) * self.free
        self.residual = self.equations.residual(self.x, rounding)
        dual = self.gradient - self.spread(self.inward * self.z[: self.bounds])
        missed = self.residual - self.net(self.slack)
        size = max(1.0, 1e-3 * largest(self.y))
        return largest(missed), max(largest(dual), largest(missed * self.y)) / size

    def trial(self, step: _Step, length: float) -> tuple[Floats, float]:
        residual = self.equations.residual(self.x + length * step.x, self.rounding)
        return residual, largest(residual - self.net(self.slack + length * step.slack))

    def factorise(self, system: NewtonSystem) -> bool:
        bounds, rows = self.bounds, self.rows
        stiffness = self.spread(self.z[:bounds] / self.slack[:bounds]) + self.program.curvature
        give = self.slack[bounds:] / self.z[bounds:]
        give = give[:rows] + give[rows:]
        for extra in (1.0, 1e2, 1e4, 1e6):
            primal = stiffness + (_REGULARISATION * extra + self.damping)
            dual = give + _REGULARISATION * extra**0.5
            if system.factorise(self.free, self.slopes, self.bends, self.weights, primal, dual):
                return True
        return False

    def step(self, system: NewtonSystem, target: Floats, residual: Floats, refine: int) -> _Step:
        """The Newton step towards slack·z = target."""
        bounds = self.bounds
        force = self.spread(self.inward * target[:bounds] / self.slack[:bounds])
        rest = target / self.z
        dx, dy = system.solve(force - self.gradient, self.net(rest) - residual, refine)
        dz = np.concatenate([np.zeros(bounds), -dy, dy])
        ds = rest - self.slack * (1 + dz / self.z)
        ds[:bounds] = self.inward * dx[self.bounded]
        dz[:bounds] = (target[:bounds] - self.z[:bounds] * ds[:bounds]) / self.slack[:bounds]
        dz[:bounds] -= self.z[:bounds]
        return _Step(dx, dy, ds, dz, _reach(self.slack, ds), _reach(self.z, dz))

    def point(self, converged: bool, iterations: int) -> Point:
        side = np.zeros(len(self.x), dtype=np.int8)
        held = self.z[: self.bounds] > self.slack[: self.bounds]
        side[self.bounded[held]] = -self.inward[held]
        violation = largest(self.equations.residual(self.x))
        return Point(self.x, self.y, side, converged, violation, iterations)


@dataclass(frozen=True)
class _Step:
    x: Floats
    y: Floats
    slack: Floats
    z: Floats
    primal_reach: float
    dual_reach: float


def _reach(values: Floats, change: Floats) -> float:
    """The step length at which the first value reaches zero."""
    return 1.0 / max(-float((change / values).min(initial=0.0)), 1e-12)


def solve_interior(
    program: Program,
    system: NewtonSystem,
    x: Floats,
    y: Floats | None = None,
    settings: Settings = Settings(),  # noqa: B008
) -> Point:
    """Mehrotra's predictor and corrector, with steps held to where the linearisation is fair."""
    at = _Iterate(program, x, y, settings)
    system.forget()
    floor = settings.tolerance * 0.1
    rounding = np.inf
    for iteration in range(settings.iterations):
        if settings.watch:
            settings.watch(iteration)
        barrier = at.barrier
        rounding = min(rounding, 0.1, P["round"] * barrier**0.5)
        primal_error, error = at.linearise(rounding)
        if barrier <= settings.tolerance and error <= P["stop"] * settings.tolerance and primal_error <= max(P["pstop"], settings.tolerance):
            return at.point(True, iteration)
        if not np.isfinite(primal_error + error) or not at.factorise(system):
            return at.point(False, iteration)

        probe = at.step(system, np.zeros(len(at.z)), at.residual, 0)
        primal, dual = min(probe.primal_reach, 1.0), min(probe.dual_reach, 1.0)
        reached = float((at.slack + primal * probe.slack) @ (at.z + dual * probe.z)) / len(at.z)
        centre = barrier * min(max(reached / barrier, 0.0) ** 3, 1.0)
        # The barrier must not collapse while the iterate is still far from optimal.
        centre = max(centre, floor, P["fall"] * barrier, min(P["rise"] * barrier, P["hold"] * error, 0.1))
        target = centre - primal * dual * probe.slack * probe.z
        step = at.step(system, target, at.residual, 2)
        if min(step.primal_reach, step.dual_reach) < 0.5 * min(primal, dual):
            target = np.full(len(at.z), max(centre, 0.3 * barrier))
            step = at.step(system, target, at.residual, 2)
        moved = _advance(at, system, step, target, primal_error)
        if TRACE:
            print(f"{iteration:3d} obj {program.objective(at.x):.8f} mu {barrier:.1e} p {primal_error:.1e} d {error:.1e} "
                  f"a {moved:.2e} {min(step.primal_reach,1):.2e} {min(step.dual_reach,1):.2e} lev {system.lift:.0e} damp {at.damping:.0e} y {largest(at.y):.1e} dx {largest(step.x):.1e} h {largest(at.residual):.1e}")
    return at.point(False, settings.iterations)


P = dict(round=0.3, stop=1e3, pstop=1e-5, fall=1e-3, rise=3.0, hold=1e-3, funnel=10.0, soc=1, damp=0.2, tau=0.99)


def _advance(at: _Iterate, system: NewtonSystem, step: _Step, target: Floats, error: float) -> float:
    barrier = at.barrier
    share = max(P["tau"], 1 - barrier)
    allowed = max(error, min(0.1, P["funnel"] * barrier**0.5))
    primal = longest = min(1.0, share * step.primal_reach)
    residual, miss = at.trial(step, primal)
    if miss > allowed and P["soc"]:
        bend = residual - at.net(at.slack + primal * step.slack) - (1 - primal) * (at.residual - at.net(at.slack))
        bent = at.step(system, target, at.residual + bend / primal, 1)
        length = min(primal, share * bent.primal_reach)
        if length >= 0.5 * primal and (corrected := at.trial(bent, length)[1]) <= allowed:
            step, primal, longest, miss = bent, length, length, corrected
    while miss > allowed and primal > 1e-4 * longest:
        primal *= 0.5
        miss = at.trial(step, primal)[1]
    dual = min(1.0, share * step.dual_reach)
    if primal < longest:
        dual = min(dual, max(primal, 0.1))
        slope = abs(at.program.gradient(at.x) @ step.x) + barrier * largest(step.x)
        at.damping = max(4 * at.damping, P["damp"] * slope / (step.x @ step.x) / primal)
    else:
        at.damping *= 0.2
    at.x = at.x + primal * step.x
    at.slack = at.slack + primal * step.slack
    at.y = at.y + dual * step.y
    at.z = at.z + dual * step.z
    return primal
