"""The balance of each gas in each zone.

    Σ flow in × its mixture − Σ flow out × own mixture − drawn × own mixture = 0
    drawn = Σ flow in − Σ flow out

What is drawn is whatever the balances of energy take: bids and fuel. So the multiplier of a
vertex's balance of energy stays the price of its mixture.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gaslmp.model.mixing.mixtures import Mixtures
from gaslmp.solver.core.arrays import sum_at
from gaslmp.solver.core.builder import spread
from gaslmp.tables.resolved import Floats, Indices

_TRICKLE = 1e-10
"""As a share of the usual flow: so much of a guessed mixture decides that of a dry zone."""


class Transport:
    """Collects the flows that move gases between zones, and then writes their balances."""

    drawn: Indices
    limited_inflow: Indices
    rows: Indices
    """For each coordinate and zone; −1 where the zone has one gas."""

    def __init__(self, mixtures: Mixtures, usual_flow: float) -> None:
        self._mixtures, self._usual_flow, self._zones = mixtures, usual_flow, len(mixtures.step)
        none = np.zeros(0, np.intp)
        self._terms = [(none, np.zeros(0), none, none)]
        self._given = np.zeros((self._zones, len(mixtures.gases)))

    def move(self, into: Indices, factor: ArrayLike, flow: Indices, zone: Indices) -> None:
        """Add factor × flow of the mixture of `zone` to each of the zones `into`."""
        pure = self._mixtures.pure[zone]
        self._add(into, factor, flow, np.where(pure >= 0, self._zones + pure, zone))

    def feed(self, into: Indices, factor: ArrayLike, flow: Indices, gas: Indices) -> None:
        """Add factor × flow of one gas to each of these zones."""
        self._add(into, factor, flow, self._zones + gas)

    def give(self, into: Indices, amounts: Floats) -> None:
        """Add a known flow of each gas to each of these zones."""
        np.add.at(self._given, into, amounts)

    def _add(self, into: Indices, factor: ArrayLike, flow: Indices, source: Indices) -> None:
        into, source = (spread(each, flow.shape, np.intp) for each in (into, source))
        mixes = self._mixtures.pure[into] < 0
        self._terms.append(
            (into[mixes], spread(factor, flow.shape)[mixes], flow.ravel()[mixes], source[mixes])
        )

    def write(self, most_drawn: Floats) -> None:
        """`most_drawn` is what each zone's bids and fuel can take."""
        mixtures, builder, count = self._mixtures, self._mixtures.builder, self._zones
        mixes = np.flatnonzero(mixtures.pure < 0)
        step, place = mixtures.step[mixes], np.cumsum(mixtures.pure < 0) - 1
        into, factor, flow, _ = map(np.concatenate, zip(*self._terms, strict=True))
        self.drawn = mixtures.variables(step, self._usual_flow)
        mixtures.imply(self.drawn, 0.0, most_drawn[mixes])
        total = mixtures.define(step, self.drawn, (-1.0, self.drawn))
        builder.add(total[place[into]], (factor, flow))
        builder.add_constant(total, self._given[mixes].sum(axis=1))

        self._weigh_limits(into[factor > 0], factor[factor > 0], flow[factor > 0])

        self.move(mixes, -1.0, self.drawn, mixes)
        into, factor, flow, source = self._joined
        is_known = source >= count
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
            mixtures.variables(mixtures.step[zones], self._usual_flow),
            np.isin(into, zones),
        )
        self.limited_inflow = total
        rows = mixtures.define(mixtures.step[zones], total, (-1.0, total))
        builder.add(rows[np.searchsorted(zones, into[counts])], (factor[counts], flow[counts]))
        for own, quality, sign, limit in mixtures.weighed:
            inflow, step = total[np.searchsorted(zones, own)], mixtures.step[own]
            excess = mixtures.variables(step, self._usual_flow, upper=0.0)
            terms = (
                (sign, builder.product(inflow, quality)),
                (-sign, builder.product(inflow, limit)),
            )
            mixtures.define(step, excess, (-1.0, excess), *terms)

    def inflow(self, values: Floats) -> Floats:
        """What enters each zone in which gases mix, at a point in SI. Linepack counts too."""
        into, factor, flow, _ = self._joined
        given = np.maximum(self._given.sum(axis=1), 0.0)
        return np.asarray(given + sum_at(into, np.maximum(factor, 0.0) * values[flow], self._zones))

    @cached_property
    def _joined(self) -> tuple[Indices, Floats, Indices, Indices]:
        into, factor, flow, source = map(np.concatenate, zip(*self._terms, strict=True))
        return into, factor, flow, source

    def traced(self, values: Floats, guess: Floats) -> Floats:
        """Each gas's share in each zone, given the flows in SI. Without any, it has the `guess`."""
        from scipy.sparse.linalg import splu  # Its import would slow every start.

        into, factor, flow, source = self._joined
        count, known, gases = self._zones, self._mixtures.known, len(self._mixtures.gases)
        # What leaves a zone has its own mixture, so only what enters it counts.
        amount = factor * np.maximum(values[flow], 0.0) / self._usual_flow * (source != into)
        is_known, mixes = source >= count, np.isnan(known)
        amount *= mixes[into, 0]
        fed = np.where(mixes, self._given / self._usual_flow + _TRICKLE * guess, known)
        cells = into[is_known] * gases + source[is_known] - count
        fed += sum_at(cells, amount[is_known], fed.size).reshape(fed.shape)
        into, source, amount, every = (
            into[~is_known],
            source[~is_known],
            amount[~is_known],
            np.arange(count),
        )
        entries = np.append(fed.sum(axis=1) + sum_at(into, amount, count), -amount)
        places = np.append(every, into), np.append(every, source)
        return np.asarray(splu(sparse.csc_array((entries, places), (count, count))).solve(fed))
