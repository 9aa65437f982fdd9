"""The Lagrangian bound of a program without nonlinear terms, which is exact at its optimum."""

from __future__ import annotations

import numpy as np

from gaslmp.solver.core.arrays import Floats, largest
from gaslmp.solver.core.parabolas import lowest
from gaslmp.solver.core.program import Program
from gaslmp.solver.presolve.propagation import Box

DUAL_ROUNDING = 1e-12
"""A reduced cost below this share of the largest multiplier is rounding in Aᵀy."""
SAFETY = 1e-13
"""Cuts and bounds are loosened by this share of their size, which covers their rounding."""


def dual_bound(program: Program, box: Box, y: Floats) -> float:
    """The least of objective + y·residual over a box that holds every solution. Any y is valid."""
    slope, curved = program.cost + program.equations.transposed @ y, program.curvature > 0
    end = np.where(slope > 0, box.lower, box.upper)
    slope[np.isinf(end) & ~curved & (np.abs(slope) <= DUAL_ROUNDING * largest(y))] = 0.0
    least = slope * np.where(slope, end, 0.0)
    ends = box.lower[curved], box.upper[curved]
    least[curved] = lowest(slope[curved], program.curvature[curved], *ends)[1]
    parts = np.append(least, -y * program.equations.rhs)
    return float(parts.sum() - SAFETY * np.abs(parts).sum()) + program.constant
