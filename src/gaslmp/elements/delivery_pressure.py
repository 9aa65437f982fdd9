"""A bid's least pressure, which holds only in the steps in which it takes gas.

    it takes gas:  p at its node ≥ p_min, in every substep        or:  nothing is delivered

A bid that must take some gas has no such choice.
"""

from __future__ import annotations

import numpy as np

from gaslmp.elements.order_flows import OrderFlows
from gaslmp.model.bounds import LOWER, UPPER, Owners, Rank
from gaslmp.model.builder import ModelBuilder
from gaslmp.model.network import Directions, Mode
from gaslmp.solver.core.tolerances import NO_FLOW
from gaslmp.tables.resolved import Flags, Floats, Indices, Resolved

_TAKES, _GOES_WITHOUT = Mode.FORWARD, Mode.BACKWARD


class DeliveryPressures:
    @staticmethod
    def choices(case: Resolved) -> Directions:
        """The bids and steps that may go without gas to be rid of their least pressure."""
        orders = case.market["orders"]
        is_free = (orders["min"] == 0) | np.isfinite(case.value_of_lost_load)
        steps, rows = np.nonzero(_asks(case.market) & is_free & _may_bind(case.market))
        return {
            ("orders", row, step): True
            for step, row in zip(steps.tolist(), rows.tolist(), strict=True)
        }

    def __init__(self, model: ModelBuilder, accepted: OrderFlows, curtailed: OrderFlows) -> None:
        orders, fine = model.case["orders"], model.in_substeps
        self._node, self._flows = orders.links["node"], (accepted, curtailed)
        self.switch: Indices = np.full(orders["min"].shape, -1)
        """For each step and order; −1 where it has no choice."""
        for cell, number in model.switches_of("orders").items():
            self.switch[cell[::-1]] = number
        asks, step = _asks(model.case) & _may_bind(model.case), fine.case.market_step
        if not len(rows := np.flatnonzero(asks.any(axis=0))):
            return
        owners = Owners("orders", rows, self.switch[step][:, rows], asks[step][:, rows])
        potential, least = fine.potential[:, self._node[rows]], orders["p_min"][step][:, rows]
        model.limits.add(
            owners, "p_min", potential, LOWER, least, modes=(_TAKES,), as_potential=True
        )
        # What is accepted is then no more than its min, all of which is curtailed.
        for flows, side in ((accepted, UPPER), (curtailed, LOWER)):
            row = flows.owners.row
            owners = Owners(
                "orders", row, self.switch[:, row], flows.owners.when & (self.switch[:, row] >= 0)
            )
            model.limits.add(
                owners,
                "",
                flows.variables,
                side,
                orders["min"][:, row],
                modes=(_GOES_WITHOUT,),
                rank=Rank.DEFINING,
            )

    def idle_switches(self, x: Floats, nodes: Flags) -> Indices:
        """The choices at these nodes in which no gas is delivered, at a point of the program."""
        accepted, curtailed = self._flows
        taken = np.zeros(self.switch.shape)
        np.add.at(taken.T, accepted.owners.row, x[accepted.variables].T)
        is_idle = taken < NO_FLOW
        is_idle[:, curtailed.owners.row] = True
        return np.asarray(self.switch[(self.switch >= 0) & is_idle & nodes[self._node]])


def _asks(case: Resolved) -> Flags:
    orders = case["orders"]
    return np.asarray((orders["p_min"] > 0) & orders["in_service"] & (orders["max"] > 0))


def _may_bind(case: Resolved) -> Flags:
    nodes, orders = case["nodes"], case["orders"]
    lowest = np.fmax(nodes["p_min"], nodes["p_fixed"])[:, orders.links["node"]]
    return np.asarray(orders["p_min"] > lowest)
