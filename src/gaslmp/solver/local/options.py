"""The options of one local solve, whichever method makes it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaslmp.solver.core.arrays import Floats
from gaslmp.solver.core.program import WarmStart
from gaslmp.solver.core.tolerances import FAR_BARRIER
from gaslmp.solver.zero_flow.stalled import NO_NETWORK, Hydraulics


@dataclass(frozen=True)
class SolveOptions:
    """Where a solve starts, and when it may stop."""

    x: Floats
    barrier: float = FAR_BARRIER
    warm_start: WarmStart | None = None
    """An earlier iterate to start from, in place of `x` and `barrier`."""
    penalty: Floats | float = np.inf
    """The ℓ1 penalty on each equation's residual. Infinite for one that must hold."""
    cutoff: float = np.inf
    """The solve is abandoned once its objective is unlikely to fall below this."""
    hydraulics: Hydraulics = NO_NETWORK
    """Where the potentials and balances are, for finding stalled flows and sizing errors."""
    is_optional: bool = False
    """Whether a nearly feasible point will do, so that little is spent on finishing it."""
    by_ipopt: bool = False
