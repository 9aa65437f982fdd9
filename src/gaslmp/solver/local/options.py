"""The options of one local solve, whichever method makes it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.program import WarmStart
from gaslmp.solver.core.tolerances import FAR_BARRIER


@dataclass(frozen=True)
class SolveOptions:
    """Where a solve starts, and when it may stop."""

    x: Floats
    barrier: float = FAR_BARRIER
    warm_start: WarmStart | None = None
    """It takes the place of `x` and `barrier`."""
    penalty: Floats | float = np.inf
    """The ℓ1 penalty on each equation's residual. Infinite for one that must hold."""
    cutoff: float = np.inf
    """The solve is abandoned once its objective is unlikely to fall below this."""
    potentials: Indices | None = None
    """If given, a flow that a rigid loop of these variables forces to zero is bounded there."""
    needs_multipliers: bool = True
    """If not, a feasible point counts as converged, whatever its dual infeasibility."""
    by_ipopt: bool = False
