"""A primal-dual interior-point method in which every equation is elastic.

An equation may be missed at a price, so an interior always exists, multipliers stay bounded, and
a program with no solution ends at its least violation instead of failing. Steps follow
Mehrotra's predictor and corrector, and are held to where the linearisation is fair.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gaslmp.solver.iterate import Iterate, P, Step
from gaslmp.solver.kkt import NewtonSystem
from gaslmp.solver.program import Floats, Point, Program, largest

NEAR, FAR = 1e-3, 0.1
"""First barrier parameters, for a start that is good and for one that is not."""

_STIFF = 1e6
"""The price of missing an equation that is meant to hold."""
_PATIENCE = 25
TRACE = False


class InteriorMethod:
    def __init__(
        self,
        program: Program,
        system: NewtonSystem,
        x: Floats,
        barrier: float,
        penalty: Floats | float = np.inf,
    ) -> None:
        stiff = np.full(program.equations.rows, _STIFF * max(1.0, largest(program.cost)) ** 0.5)
        self._at = Iterate(program, x, barrier, np.minimum(penalty, stiff))
        self._system, self._damping, self._iterations = system, 0.0, 0
        system.forget()

    def run(
        self, tolerance: float, iterations: int = 200, watch: Callable[[int], None] | None = None
    ) -> Point:
        """Go on until the barrier parameter is below `tolerance`. It may be called again."""
        at, probe = self._at, None
        best, waited = np.inf, 0
        for _ in range(iterations):
            if watch is not None:
                watch(self._iterations)
            barrier = at.barrier
            at.rounding = min(at.rounding, 0.1, P["round"] * barrier ** P["rpow"])
            miss, error = at.linearise()
            if not np.isfinite(miss + error) or not at.factorise(self._system, self._damping):
                break
            probe = at.step(self._system, np.zeros(len(at.z)), at.residual, 0)
            distance = max(barrier, error / P["stop"], miss * tolerance / max(P["pstop"], tolerance))
            if distance <= tolerance:
                return self._point(True, probe)
            best, waited = (distance, 0) if distance < 0.7 * best else (best, waited + 1)
            if waited > _PATIENCE and barrier < 1e-5:
                break
            step, target = self._corrected(probe, barrier, max(P["hold"] * error, 0.1 * tolerance))
            self._advance(step, target, miss)
            self._iterations += 1
            if TRACE:
                print(f"{self._iterations:3d} obj {at.program.objective(at.x):.8f} mu {barrier:.1e} p {miss:.1e} d {error:.1e} "
                  f"a {min(step.primal_reach,1):.2e} {min(step.dual_reach,1):.2e} lev {self._system.lift:.0e} damp {self._damping:.0e} y {largest(at.y):.1e} dx {largest(step.x):.1e} h {largest(at.residual):.1e}")
        return self._point(False, probe)

    def _point(self, converged: bool, probe: Step | None) -> Point:
        at = self._at
        violation = largest(at.equations.residual(at.x))
        return Point(at.x, at.y, at.sides(probe), converged, violation, self._iterations)

    def _corrected(self, probe: Step, barrier: float, least: float) -> tuple[Step, Floats]:
        """`least` keeps the barrier from collapsing while the iterate is far from optimal."""
        at = self._at
        primal, dual = min(probe.primal_reach, 1.0), min(probe.dual_reach, 1.0)
        reached = float((at.slack + primal * probe.slack) @ (at.z + dual * probe.z)) / len(at.z)
        centre = barrier * np.clip(max((reached / barrier) ** 3, least / barrier), P["fall"], P["rise"])
        target = centre - primal * dual * probe.slack * probe.z
        step = at.step(self._system, target, at.residual, 2)
        if min(step.primal_reach, step.dual_reach) < 0.5 * min(primal, dual):
            target = np.full(len(at.z), max(centre, 0.3 * barrier))
            step = at.step(self._system, target, at.residual, 2)
        return step, target

    def _advance(self, step: Step, target: Floats, missed: float) -> None:
        at, barrier = self._at, self._at.barrier
        share = max(P["tau"], 1 - max(barrier, 1e-6))
        allowed = max(missed, min(0.1, P["funnel"] * barrier**0.5))
        length = longest = min(1.0, share * step.primal_reach)
        miss = at.miss_after(step, length)
        if largest(miss) > allowed:
            # Try the same step, bent to follow the equations' curvature.
            bend = miss - (1 - length) * at.miss
            bent = at.step(self._system, target, at.residual + bend / length, 1)
            reach = min(length, share * bent.primal_reach)
            if reach >= 0.5 * length and largest(bent_miss := at.miss_after(bent, reach)) <= allowed:
                step, length, longest, miss = bent, reach, reach, bent_miss
        while largest(miss) > allowed and length > 1e-4 * longest:
            length *= 0.5
            miss = at.miss_after(step, length)

        dual = min(1.0, share * step.dual_reach)
        if length < longest:
            dual = min(dual, max(length, 0.1))
            slope = abs(at.program.gradient(at.x) @ step.x) + barrier * largest(step.x)
            self._damping = max(4 * self._damping, P["damp"] * slope / (step.x @ step.x) / length)
        else:
            self._damping *= 0.2
        at.move(step, length, dual)
