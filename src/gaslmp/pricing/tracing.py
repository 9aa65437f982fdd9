"""Splits each arc's rise in price among its causes, by following the laws' multipliers."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gaslmp.model.bounds import FLOW_CONGESTION, PRESSURE_CONGESTION
from gaslmp.model.network import Mode
from gaslmp.model.state import State
from gaslmp.pricing.causes import CHARGES, StepCauses
from gaslmp.pricing.linear_systems import solve_sparse
from gaslmp.result.outcome import Cause
from gaslmp.solver.core.arrays import largest, sum_at
from gaslmp.solver.core.graphs import strong_components
from gaslmp.solver.finish.newton import ACCEPTED_DUAL
from gaslmp.tables.resolved import Flags, Floats, Indices

# Past this many vertices × causes, the slightest causes are lumped together.
_MOST_CELLS = 4_000_000
_OTHERS = Cause("", "", "others", PRESSURE_CONGESTION.name)
_LINEPACK = Cause("pipes", "", "linepack", PRESSURE_CONGESTION.name)


@dataclass(frozen=True)
class StepArcs:
    """The passive arcs and then the active ones, in one step."""

    vertices: int
    start: Indices
    end: Indices
    slopes: Floats
    """Of each law in the potentials at its start and at its end, with shape (2, arcs)."""
    carried: Floats
    """The law's multiplier."""
    drag: Floats
    """The law's slope in the flow, 2β|φ|, which turns the multiplier into a rise in price."""
    passing: Flags
    """Not closed, and with a price at both ends."""
    inverse_z: Floats
    """At each vertex. Multipliers are conserved as those of laws in the pseudo-pressure."""

    @classmethod
    def of_each_step(cls, state: State) -> list[StepArcs]:
        network, formulation = state.network, state.formulation
        passive, active = network.passive, network.active
        start, end = np.append(passive.start, active.start), np.append(passive.end, active.end)
        laws = np.hstack([formulation.passive.law, formulation.active.law])
        flows = np.hstack([formulation.passive.flow, formulation.active.flow])
        variables = np.array(
            [formulation.potential[:, start], formulation.potential[:, end], flows]
        )
        slopes = state.slopes(np.broadcast_to(laws, variables.shape), variables)
        passing = ~np.isnan(state.price[:, start] + state.price[:, end])
        passing[:, len(passive) :] &= state.active_modes != Mode.CLOSED
        gas, carried = network.gas_law, state.per_second(laws)
        inverse_z = gas.b1 + gas.b2 * state.pressure
        stretch = np.hstack([np.ones(passive.resistance.shape), inverse_z[:, active.start]])
        at_ends = slopes[:2] * stretch / np.array([inverse_z[:, start], inverse_z[:, end]])
        figures = at_ends.swapaxes(0, 1), carried / stretch, -slopes[2], passing, inverse_z
        return [cls(network.vertices, start, end, *step) for step in zip(*figures, strict=True)]

    def net_outflow(self) -> Floats:
        out = sum_at(self.start, self.carried * self.slopes[0], self.vertices)
        return out + sum_at(self.end, self.carried * self.slopes[1], self.vertices)


class _Columns:
    """Numbers the causes. One that needs pressure has a column apart, with no component."""

    def __init__(self, lumped: set[Cause]) -> None:
        self._lumped = lumped
        self.numbers: dict[Cause, int] = {}

    def __call__(self, cause: Cause, needs: bool = False) -> int:
        if cause in self._lumped:
            cause = replace(_OTHERS, component=cause.component)
        if needs:
            cause = replace(cause, component="")
        return self.numbers.setdefault(cause, len(self.numbers))


def split_arcs(
    state: State, step: int, arcs: StepArcs, found: StepCauses
) -> tuple[list[Cause], Floats]:
    """The causes at work, and a matrix of each arc's rise in price by cause."""
    column = _Columns(_slight_causes(state, step, found))
    direct = [(arc, rise, column(cause)) for arc, rise, cause in found.direct if arcs.passing[arc]]
    friction = arcs.drag * arcs.carried * arcs.passing
    if largest(friction) <= 1e-12 * state.formulation.usual_price:
        rises = np.zeros((len(friction), len(column.numbers)))
    else:
        holds_gas = state.network.case.horizon.intraday
        friction += _rounding(state, step, arcs, friction, direct) * (friction != 0)
        rises = friction[:, None] * _shares(arcs, found, column, holds_gas)
    for arc, rise, number in direct:
        rises[arc, number] += rise
    return list(column.numbers), rises


def _rounding(
    state: State, step: int, arcs: StepArcs, friction: Floats, direct: list[tuple[int, float, int]]
) -> Floats:
    """What a solve's error leaves of each arc's rise in price. It would add up along a path."""
    before, after = state.price[step, arcs.start], state.price[step, arcs.end]
    left = after - before - friction
    for arc, rise, _ in direct:
        left[arc] -= rise
    scale = np.fmax(np.abs(after), state.formulation.usual_price)
    return np.where(np.abs(left) <= 2 * ACCEPTED_DUAL * scale, left, 0.0)


def _slight_causes(state: State, step: int, found: StepCauses) -> set[Cause]:
    most = max(_MOST_CELLS // (2 * state.network.vertices), 8)
    weight: dict[Cause, float] = {}
    for vertex, amount, cause in found.ends if len(found.ends) > most else ():
        weight[cause] = weight.get(cause, 0.0) + abs(amount) * state.pressure[step, vertex] ** 2
    return set(sorted(weight, key=weight.__getitem__, reverse=True)[most:])


def _shares(arcs: StepArcs, found: StepCauses, column: _Columns, holds_gas: bool) -> Floats:
    """For each arc, the shares of its multiplier by source, and again by destination."""
    onward, size = arcs.carried > 0, np.abs(arcs.carried)
    tail, head = np.where(onward, arcs.start, arcs.end), np.where(onward, arcs.end, arcs.start)
    driven = [
        (arc, share, column(cause), column(cause, needs=True))
        for arc, share, cause in _drivers(arcs, found, tail, head)
    ]
    ends = [
        (vertex, column(cause, amount < 0), amount / arcs.inverse_z[vertex])
        for vertex, amount, cause in found.ends
    ]
    linepack = [column(_LINEPACK), column(_LINEPACK, needs=True)] if holds_gas else []
    others = column(_OTHERS)

    fed, rest = np.zeros((arcs.vertices, len(column.numbers))), arcs.net_outflow()
    for vertex, number, amount in ends:
        fed[vertex, number] += abs(amount)
        rest[vertex] -= amount
    if holds_gas:
        fed[:, linepack] += np.maximum(np.column_stack([rest, -rest]), 0.0)
    for arc, share, source, need in driven:
        fed[head[arc], source] += share * size[arc]
        fed[tail[arc], need] += share * size[arc]
    passed_on = np.ones(len(size))
    for arc, share, *_ in driven:
        passed_on[arc] -= share
    size *= passed_on

    needs = np.array([not cause.component for cause in column.numbers])
    shares = np.zeros((len(size), len(needs)))
    shares[:, ~needs] = _mixtures(tail, head, size, fed[:, ~needs])[tail]
    shares[:, needs] = _mixtures(head, tail, size, fed[:, needs])[head]
    shares *= passed_on[:, None]
    for arc, share, source, need in driven:
        shares[arc, [source, need]] += share
    shares[shares[:, ~needs].sum(axis=1) == 0, others] = 1.0
    # What a charge drives round a loop is no scarcity of pressure, so nothing needs it.
    charges = np.array([cause.limit in CHARGES for cause in column.numbers]) & ~needs
    shares[:, needs] *= 1 - shares[:, charges].sum(axis=1, keepdims=True)
    return shares


def _drivers(
    arcs: StepArcs, found: StepCauses, tail: Indices, head: Indices
) -> list[tuple[int, float, Cause]]:
    """The causes that drive the multipliers round a loop, and the share that starts anew at each.

    All of an arc's multiplier starts at a flow limit there. A charge starts only its own part of
    all that drives its loop, so that a slight charge has a slight effect.
    """
    against = [each for each in found.direct if each[1] * arcs.carried[each[0]] < 0]
    if not against:
        return []
    felt = np.flatnonzero(np.abs(arcs.carried) > 1e-9 * largest(arcs.carried))
    loop = strong_components(arcs.vertices, tail[felt], head[felt])
    limited = {arc for arc, _, cause in against if cause.component == FLOW_CONGESTION.name}
    against = [
        (arc, rise, cause)
        for arc, rise, cause in against
        if arc in limited or loop[tail[arc]] == loop[head[arc]]
    ]
    on_arc, on_loop = np.zeros(len(tail)), np.zeros(arcs.vertices)
    for arc, rise, _ in against:
        on_arc[arc] += abs(rise)
        on_loop[loop[tail[arc]]] += abs(rise) * (loop[tail[arc]] == loop[head[arc]])
    return [
        (arc, abs(rise) / (on_arc[arc] if arc in limited else on_loop[loop[tail[arc]]]), cause)
        for arc, rise, cause in against
    ]


def _mixtures(tail: Indices, head: Indices, size: Floats, fed: Floats) -> Floats:
    """The mixture at each vertex, when what it is fed mixes with what flows in."""
    count, every = len(fed), np.arange(len(fed))
    if not fed.shape[1]:
        return fed
    # The slight leak keeps a loop that nothing feeds from making the system singular.
    total = (sum_at(head, size, count) + fed.sum(axis=1)) * (1 + 1e-9)
    total[total == 0] = 1.0
    places = np.append(every, head), np.append(every, tail)
    entries = np.append(np.ones(count), -size / total[head])
    mixture = solve_sparse(*places, entries, fed / total[:, None])
    whole = mixture.sum(axis=1, keepdims=True)
    return np.asarray(np.divide(mixture, whole, out=np.zeros(fed.shape), where=whole > 1e-12))
