"""Which changes of mode the multipliers at a local optimum speak for."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.program import Point, Program

_TRIAL_MOVE = 0.1
"""The move over which a mode's gain is estimated: short, as multipliers hold only nearby."""
_LEAST_GAIN = 1e-7
"""A smaller estimated gain is within a solve's error."""
_DISTANCE_WEIGHT = 10
"""The discount on a mode whose box is far from the point, where the estimate is poor."""
_IN_MODE = 1e-6
"""A point this near a mode's box is in it, so that changing to it risks nothing."""


class Prospects:
    """`program` has the bounds that hold in every mode. Arrays have shape (switches, modes)."""

    def __init__(
        self, program: Program, choices: Choices, allowed: Flags, point: Point, rounding: float
    ) -> None:
        reduced_cost = program.reduced_costs(point.x, point.y)[choices.variable, None]
        reduced_cost = np.where(np.abs(reduced_cost) > rounding, reduced_cost, 0.0)
        x = point.x[choices.variable, None]
        floor = np.maximum(choices.lower, program.lower[choices.variable, None])
        ceiling = np.minimum(choices.upper, program.upper[choices.variable, None])
        move = np.clip(x - _TRIAL_MOVE * np.sign(reduced_cost), floor, ceiling) - x
        gain, distance = choices.summed(-reduced_cost * move), choices.distances(point.x, point.x)
        self.promise: Floats = np.where(
            allowed & (gain > _LEAST_GAIN), gain / (1 + _DISTANCE_WEIGHT * distance), 0.0
        )
        """What each mode's box would gain at today's multipliers, over a modest move."""
        self.is_reached: Flags = distance < _IN_MODE

    def changes(self, modes: Indices, family: Indices | None = None) -> Iterator[Indices]:
        """First all that risk nothing, then those of each family together, then one at a time."""
        promise, every = self.promise, np.arange(len(modes))
        better = promise.argmax(axis=1)
        is_costless = (promise[every, better] > 0) & self.is_reached[every, better]
        if np.count_nonzero(is_costless & (better != modes)) > 1:
            yield np.where(is_costless, better, modes)
        if family is not None:
            gain = promise[every, better] * (better != modes)
            total = np.bincount(family + 1, gain)
            for each in np.argsort(-total, kind="stable")[: np.count_nonzero(total)]:
                yield np.where((family + 1 == each) & (gain > 0), better, modes)
        order = np.argsort(-promise, axis=None, kind="stable")[: np.count_nonzero(promise)]
        for switch, mode in zip(*np.divmod(order, promise.shape[1]), strict=True):
            if mode != modes[switch]:
                yield np.where(every == switch, mode, modes)


def change_key(old: Indices, new: Indices) -> bytes:
    """A key for a change of modes that does not depend on the other switches' modes."""
    return np.where(new == old, -1, new).astype(np.int8).tobytes()
