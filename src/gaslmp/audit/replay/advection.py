"""How a replay carries several gases: upwind through its short cells, in short steps.

Its flows count moles, as kg of the settings' gas, and its shares are shares of moles. Traders and
stations keep the energy that was cleared, so their moles follow the replayed mixtures.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gaslmp.audit.kkt import FLOW_TABLES, KKTResiduals, known
from gaslmp.tables.gases import Gases
from gaslmp.tables.resolved import Flags, Floats, Indices

_TRICKLE = 1e-9
"""As a share of the usual flow: so much of its own keeps the mixture of a dry junction."""


class Advection:
    """`shares` has a row for each point. The junctions come first."""

    def __init__(self, cleared: KKTResiduals, gases: Gases, energy_shares: Floats) -> None:
        self._cleared, self._gases = cleared, gases
        self.shares = energy_shares * gases.volume / (energy_shares @ gases.volume)[:, None]
        self.is_wet: Flags = np.ones(len(self.shares), bool)

    @property
    def energy_shares(self) -> Floats:
        energy = self.shares / self._gases.volume
        return np.asarray(energy / energy.sum(axis=1, keepdims=True))

    @property
    def gravity(self) -> Floats:
        """At each point, over that of the settings' gas."""
        return np.asarray(self.shares @ (self._gases.mass / self._gases.volume))

    def begin(self, step: int, supply: Floats, followed: Flags) -> None:
        """In a substep, the junctions `supply` this energy to pipes and `followed` resistors."""
        cleared, count = self._cleared, len(self.shares)
        case, tables = cleared.case, cleared.outcome.tables
        self._fed = np.zeros(self.shares.shape)
        sold = tables["orders"]["quantity"][step] * (case["orders"]["side"] == "offer")
        given = cleared.market.outcome.tables["storages"]["flow"][case.market_step[step]]
        for name, flow in (("orders", sold), ("storages", given)):
            links = case[name].links
            np.add.at(self._fed, (links["node"], links["gas"]), np.maximum(known(flow), 0.0))
        arcs = [
            (*cleared.ends(name), known(tables[name]["flow"][step]) * ~is_apart)
            for name in FLOW_TABLES[1:]
            for is_apart in [followed if name == "resistors" else np.False_]
        ]
        self._sender, self._receiver, self._energy = _directed(
            *map(np.hstack, zip(*arcs, strict=True))
        )
        self._drawn = self._fed.sum(axis=1) - supply
        self._drawn += np.bincount(self._receiver, self._energy, count)
        self._drawn -= np.bincount(self._sender, self._energy, count)

    def supply(self) -> Floats:
        """The moles that each junction now gives to pipes and resistors."""
        volume, count = self.energy_shares @ self._gases.volume, len(self.shares)
        sent = self._energy * volume[self._sender]
        passed = np.bincount(self._receiver, sent, count) - np.bincount(self._sender, sent, count)
        return np.asarray(self._fed @ self._gases.volume + passed - self._drawn * volume)

    def advance(self, held: Floats, start: Indices, end: Indices, flow: Floats) -> None:
        """`held` is each point's gas, over the length of a step in which these links flow."""
        sent = self._energy * (self.energy_shares @ self._gases.volume)[self._sender]
        sender, receiver, flow = _directed(
            np.append(start, self._sender), np.append(end, self._receiver), np.append(flow, sent)
        )
        fed, own = self._fed * self._gases.volume, np.arange(len(held))
        entering = fed.sum(axis=1) + np.bincount(receiver, flow, len(held))
        self.is_wet = entering > 1e3 * (trickle := _TRICKLE * self._cleared.flow_scale)
        held = np.maximum(known(held), trickle)
        places = np.append(own, receiver), np.append(own, sender)
        mixing = sparse.csc_array((np.append(held + entering, -flow), places))
        self.shares = splu(mixing).solve(held[:, None] * self.shares + fed)


def _directed(start: Indices, end: Indices, flow: Floats) -> tuple[Indices, Indices, Floats]:
    return np.where(flow < 0, end, start), np.where(flow < 0, start, end), np.abs(flow)
