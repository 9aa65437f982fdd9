"""Takes a solution to the bottom of a flat valley, whose slope costs no welfare but blurs prices.

Newton's method only creeps along a valley that is curved, because each long step leaves the
equations. So each step is followed by others that return to them, and is judged only then, as in
Rosen, *The gradient projection method for nonlinear programming, Part II* (1961).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.solver.core.arrays import Indices, largest
from gaslmp.solver.core.program import Point, Program
from gaslmp.solver.core.tolerances import EXACT, NEARLY_EXACT, ROUNDING, SHARP
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.active_set import RESTORED_PRIMAL, Trial, restore_feasibility
from gaslmp.solver.local.rescaled import Rescaled
from gaslmp.solver.zero_flow.stalled import Hydraulics

_LEVEL = 1e-10
"""What a small program aims for. With little linepack, even 1e-9 can move a price by a tenth."""
_STEPS = 30
"""Along the valley. A few are usual, and each rejected one counts too."""
_RETURNS = 6
"""Steps back to the equations after each: Newton's method needs about four."""
_DAMPING_INCREASE = 10
"""For each of those, so that it adds less travel than the last; and after a failure."""
_LENGTHENING = 4
"""Of the step, after one that gains but leaves the slope much as it was."""
_SHORTENING = 8
"""After one that does not gain. It is larger, so that the two cannot cycle."""


def sharpened(
    program: Program, system: NewtonSystem, point: Point, hydraulics: Hydraulics
) -> Point:
    """The same optimum with smaller reduced costs, or `point` itself if those are small enough."""
    before, found = Trial.from_guess(program, point), point
    if before.slope > SHARP:
        after = Trial.from_guess(program, restore_feasibility(program, system, point, SHARP))
        if _is_as_feasible(after, before) and after.slope < before.slope:
            before, found = after, after.point
    # What counts is a reduced cost times its variable, against the prices that are usual.
    price = _usual_price(found, hydraulics)
    slope = largest(before.reduced_cost * np.maximum(np.abs(found.x), 1.0)) / price
    if slope > _LEVEL and not system.is_heavy:
        lower = _descended_at_own_scale(program, system, found, hydraulics.potentials, price)
        # At its own scale a tiny flow's reduced cost counts for little, but it is still a price.
        left = np.delete(Trial.from_guess(program, lower).reduced_cost, hydraulics.potentials)
        found = lower if largest(left) <= max(SHARP, largest(before.reduced_cost)) else found
    return point if found is point else replace(point, x=found.x, y=found.y, side=found.side)


def _usual_price(point: Point, hydraulics: Hydraulics) -> float:
    """It is far below 1 where the costs are scaled to a dear order that only one place takes."""
    prices = np.sort(np.abs(point.y[hydraulics.balances]))
    prices = prices[prices > NEARLY_EXACT]
    return min(float(prices[(len(prices) - 1) // 2]), 1.0) if len(prices) else 1.0


def _is_as_feasible(trial: Trial, than: Trial) -> bool:
    return trial.point.violation <= max(than.point.violation, RESTORED_PRIMAL)


def _descended_at_own_scale(
    program: Program, system: NewtonSystem, point: Point, potentials: Indices, price: float
) -> Point:
    dearer = replace(program, cost=program.cost / price, curvature=program.curvature / price)
    rescaled = Rescaled(dearer, point.x, potentials)
    twin = NewtonSystem(rescaled.program.equations, system.budget)
    first = Trial.from_guess(rescaled.program, rescaled.of(replace(point, y=point.y / price)))
    if (best := _descended(rescaled.program, twin, first)) is first:
        return point
    return rescaled.undo(replace(best.point, y=best.point.y * price))


def _descended(program: Program, system: NewtonSystem, first: Trial) -> Trial:
    best, now, length = first, first, 1.0
    for _ in range(_STEPS):
        if largest(best.reduced_cost) <= _LEVEL:
            break
        trial = _along_valley(program, system, now, length)
        if trial and _is_as_feasible(trial, first) and _is_as_good(program, trial, now):
            # Where Newton's method converges, its own length is the best.
            is_creeping = largest(trial.reduced_cost) > largest(now.reduced_cost) / 2
            now, length = trial, length * _LENGTHENING if is_creeping else 1.0
            best = min(best, now, key=lambda each: largest(each.reduced_cost))
        else:
            length /= _SHORTENING
    return best


def _along_valley(program: Program, system: NewtonSystem, at: Trial, length: float) -> Trial | None:
    """So many times Newton's step, or up to the first bound, and then back to the equations."""
    system.reset()
    damping = largest(at.reduced_cost)
    # With little damping, rounding can spoil the factors. A longer step makes up for more.
    while (step := at.newton_step(program, system, damping)) is None:
        if not (damping := _DAMPING_INCREASE * damping) < 1:
            return None
    dx, dy = step
    length = min(length, at.longest_step(program, dx))
    trial: Trial | None = at.moved(program, length * dx, min(length, 1.0) * dy)
    for _ in range(_RETURNS):
        if trial is None or trial.point.violation <= EXACT:
            break
        damping = _DAMPING_INCREASE * max(damping, largest(trial.reduced_cost))
        trial = trial.stepped(program, system, damping)
    return trial


def _is_as_good(program: Program, trial: Trial, than: Trial) -> bool:
    """By the Lagrangian, which allows for what the residuals are worth."""
    new, old = (
        program.objective(each.point.x) + trial.point.y @ each.residual for each in (trial, than)
    )
    return bool(new <= old + ROUNDING * (1 + abs(old)))
