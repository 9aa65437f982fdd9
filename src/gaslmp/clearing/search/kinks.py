"""How a pattern treats each flow between two mixtures, whose worth has a kink where it is zero.

Where the two mixtures would lose by being swapped, the kink is convex. Both ways can then be open,
and the multipliers have their true ranges. Elsewhere gas would go both ways at once, so the flow
carries the mixture of one way, and is turned if it goes the other.
"""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from gaslmp.clearing.problem.dry_zones import SIGNED
from gaslmp.clearing.search.recursion import MOVING
from gaslmp.model.formulation import Formulation
from gaslmp.model.mixing.market import Mixing
from gaslmp.model.mixing.zones import holds_gas
from gaslmp.solver.core.arrays import Flags, Floats
from gaslmp.solver.core.program import Point
from gaslmp.solver.core.tolerances import NO_FLOW, SAME_PRICE

_TURNS = 2
"""A free flow that turns more often than this is at its kink."""


class _Stage(IntEnum):
    """A flow only ever goes on to a later one, so that the patterns come to an end."""

    HELD = 0
    """A bound keeps it to its way, as a node's mixture has no meaning while its inflow turns."""
    FREE = 1
    """It carries one way's mixture, and may turn."""
    OPEN = 2
    """Each way carries its own."""
    FREE_AGAIN = 3
    HELD_FOR_GOOD = 4


class Kinks:
    """Its arrays are for each of the mixing's flows."""

    def __init__(self, general: Formulation, x: Floats, forwards: Flags, is_linear: bool) -> None:
        """`forwards` is the way that each flow would go. Mixing that `is_linear` needs no holds."""
        network, flow = general.network, flows(general, x)
        self._is_steady = not network.case.horizon.intraday
        self._stage, self._turns = np.zeros((2, len(flow)), np.intp)
        in_pipes = np.tile(holds_gas(network)[network.ends].all(axis=0), network.steps)
        is_segment = np.isin(np.arange(len(flow)), np.flatnonzero(in_pipes))
        self._stage[is_segment | is_linear] = _Stage.FREE
        # Over time counterflow nearly always pays somewhere, and undamped would lead far away.
        rests = (np.abs(flow) <= MOVING) & ~is_segment
        self._stage[rests & (self._is_steady or is_linear)] = _Stage.OPEN
        # A pattern that holds the point is sure to have a dispatch.
        self.forwards = np.where(np.abs(flow) > SIGNED, flow > 0, forwards)

    def closed_ways(self) -> tuple[Flags, Flags]:
        """For each way: the flows that a bound keeps from it, and those that do not use it."""
        other = np.array([~self.forwards, self.forwards])
        is_free = np.isin(self._stage, (_Stage.FREE, _Stage.FREE_AGAIN))
        return other & ~is_free & (self._stage != _Stage.OPEN), other & is_free

    def learn(self, formulation: Formulation, point: Point) -> None:
        """From the solution of a pattern."""
        stage, flow = self._stage, flows(formulation, point.x)
        rests = (stage == _Stage.HELD) & (np.abs(flow) <= NO_FLOW)
        gain = _swap_gain(formulation, point)
        is_convex = self._is_steady | (gain < -SAME_PRICE)
        counters = goes_both_ways(formulation, point.x) | (
            ~is_convex & _mixing(formulation).is_split
        )
        self._turns += has_turned(formulation, point.x)
        moves_on = (self._turns > _TURNS) | ((stage == _Stage.OPEN) & counters)
        self._stage = stage + moves_on + rests * (1 + is_convex)
        self._turns[moves_on] = 0
        self.forwards = np.where(np.abs(flow) > SIGNED, flow > 0, self.forwards)


def flows(formulation: Formulation, x: Floats) -> Floats:
    """As shares of the usual flow."""
    return np.asarray(formulation.values(x)[_mixing(formulation).flows] / formulation.scaling.flow)


def goes_both_ways(formulation: Formulation, x: Floats) -> Flags:
    mixing = _mixing(formulation)
    least = formulation.values(x)[mixing.ways].min(axis=0) / formulation.scaling.flow
    return np.asarray(mixing.is_split & (least > NO_FLOW))


def has_turned(formulation: Formulation, x: Floats) -> Flags:
    """The flows that go the way which their pattern does not use."""
    zones, flow = formulation.network.zones, flows(formulation, x)
    assert zones is not None
    unused = np.hstack([zones.unused.reshape(2, -1), zones.unused_storages.reshape(2, -1)])
    return np.asarray((unused & (np.array([flow, -flow]) > SIGNED)).any(axis=0))


def _mixing(formulation: Formulation) -> Mixing:
    assert formulation.mixing is not None
    return formulation.mixing


def _between(formulation: Formulation, of_zones: Floats, of_gases: Floats) -> Floats:
    """For each coordinate and flow, a figure at its start less that at its end."""
    mixing, case = _mixing(formulation), formulation.network.case
    (start, end), storages = mixing.carriage.zones.reshape(2, -1), case["storages"].links
    at = mixing.mixtures.zone[case.first_substep][:, storages["node"]]
    stored = of_gases[:, None, storages["gas"]] - of_zones[:, at]
    return np.hstack([of_zones[:, start] - of_zones[:, end], stored.reshape(len(stored), at.size)])


def _apart(formulation: Formulation, x: Floats) -> Floats:
    mixtures = _mixing(formulation).mixtures
    coordinates = np.reshape([x[each] for each in mixtures.shares], (-1, len(mixtures.step)))
    return _between(formulation, coordinates, mixtures.coordinates.of_gases.T)


def _swap_gain(formulation: Formulation, point: Point) -> Floats:
    """What a unit sent each way at once would gain, as a share of the usual price."""
    mixing = _mixing(formulation)
    rows, mixtures = mixing.transport.rows, mixing.mixtures
    seconds = formulation.network.case.horizon.seconds[mixtures.step]
    worth = np.where(rows >= 0, formulation.multipliers(point.y)[rows], 0.0) / seconds
    dearer = _between(formulation, worth, 0 * mixtures.coordinates.of_gases.T)
    return np.asarray(
        -(_apart(formulation, point.x) * dearer).sum(axis=0) / formulation.usual_price
    )
