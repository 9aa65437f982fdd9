"""The balance of each gas in each zone.

    Σ flow in × its mixture − Σ flow out × own mixture − drawn × own mixture = 0
    drawn = Σ flow in − Σ flow out

What is drawn is whatever the balances of energy take: bids and fuel. So the multiplier of a
vertex's balance of energy stays the price of its mixture.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gaslmp.model.mixing.mixtures import Mixtures
from gaslmp.solver.core.arrays import sum_at
from gaslmp.solver.core.builder import spread
from gaslmp.solver.core.tolerances import ROUNDING
from gaslmp.tables.resolved import Floats, Indices

_TRICKLE = 1e-10
"""As a share of the usual flow: so much of a guessed mixture decides that of a dry zone."""
_SEEPAGE = 1e-2
"""As a share of the least flow that counts: so much passes to a zone from each neighbour."""


class _Terms(NamedTuple):
    """Each adds factor × sense × flow of one mixture to a zone. Sense × flow is never negative."""

    into: Indices
    factor: Floats
    sense: Floats
    flow: Indices
    source: Indices
    """The zone whose mixture it is. The gases are numbered after the zones."""


class Transport:
    """Collects the flows that move gases between zones, and then writes their balances."""

    drawn: Indices
    limited_inflow: Indices
    rows: Indices
    """For each coordinate and zone; −1 where the zone has one gas."""

    def __init__(self, mixtures: Mixtures, usual_flow: float) -> None:
        self._mixtures, self.usual_flow, self._zones = mixtures, usual_flow, len(mixtures.step)
        none = np.zeros(0, np.intp)
        self._terms = _Terms(none, np.zeros(0), np.zeros(0), none, none)
        self._given = np.zeros((self._zones, len(mixtures.gases)))

    def move(
        self, into: Indices, factor: ArrayLike, flow: Indices, zone: Indices, sense: ArrayLike = 1.0
    ) -> None:
        """Add factor × sense × flow of the mixture of `zone` to each of the zones `into`."""
        pure = self._mixtures.pure[zone]
        self._add(flow, into, np.where(pure >= 0, self._zones + pure, zone), factor, sense)

    def feed(self, into: Indices, flow: Indices, gas: Indices) -> None:
        """Add a flow of one gas to each of these zones."""
        self._add(flow, into, self._zones + gas, 1.0, 1.0)

    def give(self, into: Indices, amounts: Floats) -> None:
        """Add a known flow of each gas to each of these zones."""
        np.add.at(self._given, into, amounts)

    def _add(self, flow: Indices, into: Indices, source: Indices, *figures: ArrayLike) -> None:
        into, source = (spread(each, flow.shape, np.intp) for each in (into, source))
        added = into, *(spread(each, flow.shape) for each in figures), flow.ravel(), source
        mixes = self._mixtures.pure[into] < 0
        self._terms = _Terms._make(
            np.append(old, new[mixes]) for old, new in zip(self._terms, added, strict=True)
        )

    def write(self, most_drawn: Floats) -> None:
        """`most_drawn` is what each zone's bids and fuel can take."""
        mixtures, builder, count = self._mixtures, self._mixtures.builder, self._zones
        mixes = np.flatnonzero(mixtures.pure < 0)
        step, place = mixtures.step[mixes], np.cumsum(mixtures.pure < 0) - 1
        into, factor, sense, flow, _ = self._terms
        self.drawn = mixtures.variables(step, self.usual_flow)
        mixtures.imply(self.drawn, 0.0, most_drawn[mixes])
        total = mixtures.define(step, self.drawn, (-1.0, self.drawn))
        builder.add(total[place[into]], (factor * sense, flow))
        builder.add_constant(total, self._given[mixes].sum(axis=1))

        self._weigh_limits(into[factor > 0], (factor * sense)[factor > 0], flow[factor > 0])

        self.move(mixes, -1.0, self.drawn, mixes)
        into, factor, sense, flow, source = self._terms
        is_known, factor = source >= count, factor * sense
        # A flow that leaves one zone and enters another is one product, or a bound would lose gas.
        pairs, product = np.unique((flow * count + source)[~is_known], return_inverse=True)
        self.rows = np.full((len(mixtures.shares), count), -1)
        for rows, share, of_gases in zip(
            self.rows, mixtures.shares, mixtures.coordinates.of_gases.T, strict=True
        ):
            with builder.in_periods(step):
                rows[mixes] = builder.rows(step.shape)
            carried = builder.product(pairs // count, share[pairs % count])
            builder.add(rows[into[~is_known]], (factor[~is_known], carried[product]))
            fed = factor[is_known] * of_gases[source[is_known] - count]
            builder.add(rows[into[is_known]], (fed, flow[is_known]))
            builder.add_constant(rows[mixes], self._given[mixes] @ of_gases)

    def _weigh_limits(self, into: Indices, factor: Floats, flow: Indices) -> None:
        """inflow × (quality − limit) ≤ 0, which a dry node meets whatever its mixture."""
        mixtures, builder = self._mixtures, self._mixtures.builder
        zones = np.unique(np.concatenate([into[:0], *(each[0] for each in mixtures.weighed)]))
        total, counts = (
            mixtures.variables(mixtures.step[zones], self.usual_flow),
            np.isin(into, zones),
        )
        self.limited_inflow = total
        rows = mixtures.define(mixtures.step[zones], total, (-1.0, total))
        builder.add(rows[np.searchsorted(zones, into[counts])], (factor[counts], flow[counts]))
        for own, quality, sign, limit in mixtures.weighed:
            inflow, step = total[np.searchsorted(zones, own)], mixtures.step[own]
            excess = mixtures.variables(step, self.usual_flow, upper=0.0)
            terms = (
                (sign, builder.product(inflow, quality)),
                (-sign, builder.product(inflow, limit)),
            )
            mixtures.define(step, excess, (-1.0, excess), *terms)

    def inflow(self, values: Floats) -> Floats:
        """What enters each zone in which gases mix, at a point in SI. Linepack counts too."""
        into, factor, sense, flow, _ = self._terms
        given = np.maximum(self._given.sum(axis=1), 0.0)
        return np.asarray(
            given + sum_at(into, np.maximum(factor, 0.0) * sense * values[flow], self._zones)
        )

    def traced(self, values: Floats, guess: Floats, least: float = 0.0) -> Floats:
        """Each gas's share in each zone, given the flows in SI. Without any, it has the `guess`.

        If flows under `least` of the usual one count as none, a dry zone is like its neighbours.
        """
        from scipy.sparse.linalg import splu  # Its import would slow every start.

        into, factor, sense, flow, source = self._terms
        count, known, gases = self._zones, self._mixtures.known, len(self._mixtures.gases)
        # What leaves a zone has its own mixture, so only what enters it counts.
        amount = factor * np.maximum(sense * values[flow], 0.0) / self.usual_flow * (source != into)
        is_known, mixes = source >= count, np.isnan(known)
        if least:
            seeps = (factor > 0) & ~is_known & (source != into)
            amount = amount * (np.abs(amount) > least) + _SEEPAGE * least * seeps
        amount *= mixes[into, 0]
        fed = np.where(mixes, self._given / self.usual_flow + _TRICKLE * guess, known)
        cells = into[is_known] * gases + source[is_known] - count
        fed += sum_at(cells, amount[is_known], fed.size).reshape(fed.shape)
        into, source, amount, every = (
            into[~is_known],
            source[~is_known],
            amount[~is_known],
            np.arange(count),
        )
        # Gas that only circles would leave the matrix singular.
        entries = np.append(fed.sum(axis=1) + (1 + ROUNDING) * sum_at(into, amount, count), -amount)
        places = np.append(every, into), np.append(every, source)
        return np.asarray(splu(sparse.csc_array((entries, places), (count, count))).solve(fed))
