"""Splits each arc's rise in price among its causes, by following the laws' multipliers."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from gaslmp.model.bounds import FLOW_CONGESTION
from gaslmp.pricing.causes import CHARGES
from gaslmp.pricing.linear_systems import solve_sparse
from gaslmp.pricing.shift_factors import driven_potentials
from gaslmp.pricing.tracing import LINEPACK, OTHERS
from gaslmp.result.outcome import Columns, Trace
from gaslmp.solver.core.arrays import sum_at
from gaslmp.solver.core.graphs import strong_components
from gaslmp.tables.resolved import Floats, Indices

_FELT = 1e-9
"""A smaller share of a step's largest multiplier closes no loop."""


class TracedSteps:
    """Some steps of a trace as one graph, with vertices and arcs numbered step by step.

    `column` says which column of a method's matrix each cause counts under.
    """

    def __init__(self, trace: Trace, steps: range) -> None:
        self._trace, self._steps, rows = trace, steps, slice(steps.start, steps.stop)
        reference = trace.vertices["reference"][rows]
        offset = reference.shape[1] * np.arange(len(steps))[:, None]
        self._start, self._end = ((trace.arcs[end] + offset).ravel() for end in ("start", "end"))
        self._reference = (reference + offset).ravel()
        self._linepack = trace.vertices["linepack"][rows].ravel()
        self._carried, self._friction, self._conductance = (
            trace.flows[name][rows].ravel() for name in ("carried", "friction", "conductance")
        )
        self._ends = self._within(trace.ends, "vertex", reference.shape[1])
        self._direct = self._within(trace.direct, "arc", len(trace.arcs["start"]))

    def _within(self, flat: Columns, place: str, size: int) -> tuple[Indices, Indices, Floats]:
        step = flat["step"] - self._steps.start
        kept = (step >= 0) & (step < len(self._steps))
        return (step * size + flat[place])[kept], flat["cause"][kept], flat["amount"][kept]

    @property
    def causes(self) -> Indices:
        """Those that are at work in these steps."""
        return np.unique([OTHERS, LINEPACK, *self._ends[1], *self._direct[1]])

    def rises(self, column: Indices) -> Floats:
        """Each arc's rise in price, by what it comes from."""
        rises = self._friction[:, None] * self._sources(column)
        arc, cause, amount = self._direct
        np.add.at(rises, (arc, column[cause]), amount * (self._conductance[arc] > 0))
        return rises

    def needs(self, column: Indices) -> Floats:
        """Each arc's rise in price by friction, split again by what the pressure is needed for."""
        shares = self._shares(column, self._head, self._tail, -1.0)
        # What a charge drives round a loop is no scarcity of pressure, so nothing needs it.
        is_charge = np.array([each.limit in CHARGES for each in self._trace.causes])
        if is_charge[self._direct[1]].any():
            shares *= self._sources(is_charge.astype(np.intp))[:, :1]
        return self._friction[:, None] * shares

    def at_vertices(self, rises: Floats) -> Floats:
        """The rises, summed from each reference along the way that a marginal unit travels."""
        on = self._conductance > 0
        arcs = self._start[on], self._end[on], self._conductance[on]
        return driven_potentials(*arcs, rises[on], self._reference)

    def along_pipes(self, rises: Floats, pipes: int) -> Floats:
        """The rises, summed from each pipe's `from` to its `to`."""
        pipe, sign = self._trace.arcs["pipe"], self._trace.arcs["sign"]
        sums, parts = np.zeros((len(self._steps), pipes, rises.shape[1])), np.flatnonzero(pipe >= 0)
        by_step = rises.reshape(len(self._steps), len(pipe), rises.shape[1])
        np.add.at(
            sums.swapaxes(0, 1),
            pipe[parts],
            by_step.swapaxes(0, 1)[parts] * sign[parts, None, None],
        )
        return sums

    @cached_property
    def _tail(self) -> Indices:
        return np.asarray(np.where(self._carried > 0, self._start, self._end))

    @cached_property
    def _head(self) -> Indices:
        return np.asarray(self._start + self._end - self._tail)

    def _sources(self, column: Indices) -> Floats:
        shares = self._shares(column, self._tail, self._head, 1.0)
        shares[shares.sum(axis=1) == 0, column[OTHERS]] = 1.0
        return shares

    def _shares(self, column: Indices, tail: Indices, head: Indices, way: float) -> Floats:
        """For each arc, the shares of its multiplier that enter the graph under each column."""
        fed, size = np.zeros((len(self._reference), column.max() + 1)), np.abs(self._carried)
        if not self._friction.any():
            return np.zeros((len(size), fed.shape[1]))
        vertex, cause, amount = self._ends
        is_need = (amount < 0) | np.array([not each.component for each in self._trace.causes])[
            cause
        ]
        np.add.at(fed, (vertex, column[cause]), np.abs(amount) * (is_need == (way < 0)))
        fed[:, column[LINEPACK]] += np.maximum(way * self._linepack, 0.0)
        arc, cause, share = self._drivers
        np.add.at(fed, (head[arc], column[cause]), share * size[arc])
        passed_on = 1 - sum_at(arc, share, len(size))
        shares = _mixtures(tail, head, size * passed_on, fed)[tail] * passed_on[:, None]
        np.add.at(shares, (arc, column[cause]), share)
        return np.asarray(shares)

    @cached_property
    def _drivers(self) -> tuple[Indices, Indices, Floats]:
        """The causes that drive the multipliers round a loop, and the share that starts at each.

        All of an arc's multiplier starts at a flow limit there. A charge starts only its own part
        of all that drives its loop, so that a slight charge has a slight effect.
        """
        against = self._direct[2] * self._carried[self._direct[0]] < 0
        arc, cause, rise = (
            self._direct[0][against],
            self._direct[1][against],
            self._direct[2][against],
        )
        if not len(arc):
            return arc, cause, rise
        tail, head, felt = self._tail, self._head, np.abs(self._carried) > _FELT
        loop = strong_components(len(self._reference), tail[felt], head[felt])
        limits_flow = np.array([e.component == FLOW_CONGESTION.name for e in self._trace.causes])
        is_limited = np.isin(arc, arc[limits_flow[cause]])
        own_loop, size = loop[tail[arc]], np.abs(rise)
        is_looped = own_loop == loop[head[arc]]
        on_arc = sum_at(arc, size, len(tail))[arc]
        whole = np.where(
            is_limited, on_arc, sum_at(own_loop, size * is_looped, len(loop))[own_loop]
        )
        kept = is_limited | is_looped
        return arc[kept], cause[kept], size[kept] / whole[kept]


def _mixtures(tail: Indices, head: Indices, size: Floats, fed: Floats) -> Floats:
    """The mixture at each vertex, when what it is fed mixes with what flows in."""
    count, every = len(fed), np.arange(len(fed))
    # The slight leak keeps a loop that nothing feeds from making the system singular.
    total = (sum_at(head, size, count) + fed.sum(axis=1)) * (1 + 1e-9)
    total[total == 0] = 1.0
    places = np.append(every, head), np.append(every, tail)
    entries = np.append(np.ones(count), -size / total[head])
    mixture = solve_sparse(*places, entries, fed / total[:, None])
    whole = mixture.sum(axis=1, keepdims=True)
    return np.asarray(np.divide(mixture, whole, out=np.zeros(fed.shape), where=whole > 1e-12))
