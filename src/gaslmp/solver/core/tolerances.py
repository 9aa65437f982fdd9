"""The tolerances that several modules share. One that a single module uses is defined there.

All are in the units of the scaled program, where variables, rows and prices are of size about 1.
"""

from __future__ import annotations

from gaslmp.solver.core.arrays import Floats, largest

PINNED = 1e-13
"""A variable whose bounds are closer than this is a constant: only rounding parts them."""
EXACT = 1e-12
"""The error at which Newton's method stops: close to what rounding allows."""
NEARLY_EXACT = 10 * EXACT
"""What rounding may leave of a quantity that is zero at an exact solution."""
AT_BOUND = 1e-10
"""A variable this near a bound is at it: a hundred times the error of an exact solve."""
TIGHTLY_FEASIBLE = 1e-9
"""The largest residual of a solution: a tenth of what an audit allows in a mass balance."""
NEARLY_FEASIBLE = 100 * TIGHTLY_FEASIBLE
"""The largest residual of a choice among equal solutions or multipliers, which `finish` mends."""
INTERIOR_TOLERANCE = 1e-9
"""The barrier parameter at which the interior method ends: active bounds are clear by then."""
INTERIOR_RESIDUAL = 1e-5
"""The residual that the interior method may leave, since `finish` follows it."""
PRIMAL_REGULARISATION = 1e-9
"""The least damping of a Newton step, which keeps its matrix quasi-definite."""
DUAL_REGULARISATION = 1e-10
"""The least dual diagonal of a Newton step, which lets dependent equations be factorised."""
NO_FLOW = 1e-7
"""A smaller x counts as zero, since Newton's method is slow at the double root of x·|x|."""
ZERO_ENTRY = 1e-11
"""A smaller coefficient is rounding, and would link rows or variables that are independent."""
ZERO_REDUCED_COST = 1e-9
"""A smaller reduced cost drives no flow: a converged solve may leave this much dual error."""
SAME_PRICE = 1e-7
"""Scaled prices this close are equal: a hundred times the dual error that a solve may leave."""
SAME_END = 1e-5
"""The share of a price to which an end of its range is resolved. Finer would cost more nodes."""
LARGEST_USUAL_COST = 10.0
"""Costs are capped here when a market is sized, so that a remote order does not set the size."""
FAR_BARRIER = 0.1
"""The first barrier parameter from a poor start: large, to keep the iterates off the bounds."""
ROUGH_BARRIER = 1e-2
"""The first barrier parameter from a start that may have the wrong bounds active."""
NEAR_BARRIER = 1e-3
"""The first barrier parameter from a good start: small, so that the solve stays near it."""
CLOSE_BARRIER = 1e-5
"""The first barrier parameter from an all but optimal start, which should hardly move."""
PROBE_PRIMAL = 1e-5
"""Primal regularisation of a null-space probe: small, so that a solve is nearly a projection."""
PROBE_DUAL = 1e-9
"""Dual regularisation of a null-space probe: only what makes dependent rows factorisable."""
REMOTE = 1e7
"""A bound beyond this is too far off to be of use, and would only add rounding."""
ROUNDING = 1e-14
"""The most that a sum is wrong by, as a share of its parts: some dozens of machine epsilons."""
MARGIN = 1e-9
"""Every derived bound is widened by this, so that rounding cuts off no solution."""
BEYOND_MARGIN = 10 * MARGIN
"""A bound must pass a value by this to count as past it, since margins add up."""
CROSSED = 100 * MARGIN
"""Bounds that cross by more than this leave nothing: no sum of margins explains it."""
LEAST_VIOLATION = 1e-7
"""A cut, or a mode's bound, that gains less is too near the LP's tolerance to be of use."""
NARROW_WIDTH = 1e-6
"""A width, or a change in one, that is too near the LP's tolerance to be worth tightening."""
_DUAL_ROUNDING = 1e-10
"""A reduced cost below this is rounding: a hundred times the error of an exact solve."""
_DUAL_ROUNDING_GROWTH = 1e-2
"""The rounding in Jᵀy grows with this share of the largest multiplier."""


def dual_tolerance(y: Floats) -> float:
    """Reduced costs below this are rounding."""
    return _DUAL_ROUNDING * max(1.0, _DUAL_ROUNDING_GROWTH * largest(y))
