"""Price ranges that hold when modes are free to change, as they are when a market re-clears.

An idle device may be equally good in several modes, each of which lets gas pass another way.
Extra gas takes the best of them, so a node's true range is what all their ranges share.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gaslmp.clearing.idle_modes import (
    has_unique_prices,
    idle_devices,
    in_modes,
    with_idle_stations_eased,
)
from gaslmp.clearing.local_search import LocalSearch, is_better
from gaslmp.clearing.solution import Solution
from gaslmp.network.reach import reached
from gaslmp.solver.multipliers import multiplier_ranges
from gaslmp.solver.program import Floats, Indices

# Each other mode costs a solve, so large programs get few tries.
_MOST_TRIES, _TRIES_TIMES_VARIABLES = 30, 12_000


@dataclass(frozen=True)
class _Ranged:
    solution: Solution
    low: Floats
    high: Floats
    """Of the balances' multipliers, with shape (steps, vertices)."""
    priced: int

    @classmethod
    def of(cls, local: LocalSearch, solution: Solution) -> _Ranged:
        balance, network = local.formulation.balance, local.formulation.network
        ends = multiplier_ranges(solution.program, local.system, solution.point, balance.ravel())
        low, high = (end.reshape(balance.shape) for end in ends)
        return cls(solution, low, high, int(reached(network, solution.modes).sum()))

    @property
    def sharpness(self) -> tuple[int, int, float]:
        width = self.high - self.low
        finite_ends = int(np.isfinite(self.low).sum() + np.isfinite(self.high).sum())
        return self.priced, finite_ends, -round(float(width[np.isfinite(width)].sum()), 6)

    def other_modes(self, local: LocalSearch) -> list[Indices]:
        """Each change of one idle device next to a vertex whose price is not unique."""
        devices, modes = local.formulation.network.devices, self.solution.modes
        loose = np.asarray((self.high - self.low > 1e-7).any(axis=0))
        matters = idle_devices(local, self.solution) & (loose[devices.start] | loose[devices.end])
        others = local.allowed & matters[:, None] & ~local.formulation.choices.only(modes)
        every = np.arange(len(modes))
        return [np.where(every == switch, mode, modes) for switch, mode in np.argwhere(others)]


def with_shared_ranges(local: LocalSearch, solution: Solution) -> Solution:
    """The equally good solution with the sharpest prices, and the ranges that all of them share."""
    tries = min(_MOST_TRIES, _TRIES_TIMES_VARIABLES // len(solution.point.x))
    has_choice = idle_devices(local, solution) & (local.allowed.sum(axis=1) > 1)
    if not tries or not has_choice.any() or has_unique_prices(local, solution):
        return solution
    best = _Ranged.of(local, solution)
    low, high, waiting = best.low, best.high, best.other_modes(local)
    seen = {solution.modes.tobytes()}
    while waiting and len(seen) <= tries:
        modes = waiting.pop(0)
        if modes.tobytes() in seen:
            continue
        seen.add(modes.tobytes())
        found = in_modes(local, best.solution, modes, best.solution.point.x)
        if found is best.solution:
            continue
        other = _Ranged.of(local, with_idle_stations_eased(local, found))
        gains = is_better(other.solution.objective, best.solution.objective)
        low = other.low if gains else np.maximum(low, other.low)
        high = other.high if gains else np.minimum(high, other.high)
        if gains or other.sharpness > best.sharpness:
            best, waiting = other, other.other_modes(local)
        else:
            waiting += other.other_modes(local)
    return replace(best.solution, shared_range=(low, high))
