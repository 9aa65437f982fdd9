"""The mesh of a refined intraday market: the substeps of each step, and the segments of each pipe.

Substeps come in pairs, which are the stages of the two-stage Radau IIA method. It is of third order
and L-stable. See Hairer and Wanner, *Solving Ordinary Differential Equations II*, section IV.5.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

STAGE_SHARES = np.array([3 / 4, 1 / 4])
"""The part of a pair's time for which each stage's flows count."""
STAGE_TIMES = np.array([1 / 3, 1.0])
"""How far through the pair each stage's pressures hold."""
MIDWAY_GAS = np.array([-1 / 2, 9 / 8, 3 / 8])
"""The gas after the first stage's flows, from that before the pair and that at its two stages."""


@dataclass(frozen=True, eq=False)
class Mesh:
    step: NDArray[np.intp]
    """For each pair of substeps, the market's step that it is in."""
    share: NDArray[np.float64]
    """For each pair, its part of that step."""
    segments: NDArray[np.intp]
    """For each pipe, in order of id."""
    coarser: Mesh | None = None
    """The mesh that this one refines. Another way here may end at another local optimum."""

    @property
    def lineage(self) -> list[Mesh]:
        """The meshes that led to this one, and then itself."""
        return [*(self.coarser.lineage if self.coarser else ()), self]


def packing(
    steps: int, in_pairs: bool
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]:
    """The gas packed in each step is a sum of weights times the gas held in some steps.

    Return the step, the step whose gas counts, and the weight of each term. Step −1 is the start.
    """
    weights = np.array([[-1.0, 1.0]])
    if in_pairs:
        weights = np.diff([[1.0, 0.0, 0.0], MIDWAY_GAS, [0.0, 0.0, 1.0]], axis=0)
    first, (stage, held) = np.arange(0, steps, len(weights))[:, None], np.nonzero(weights)
    step, state = (first + stage).ravel(), (first + held - 1).ravel()
    return step, state, np.resize(weights[stage, held], len(step))
