"""The flows that orders choose: one in each step, or one in each substep if not `ratable`."""

from __future__ import annotations

import numpy as np

from gaslmp.model.bounds import Owners
from gaslmp.model.builder import GAS, ModelBuilder, Trade
from gaslmp.tables.resolved import Floats, Indices, Resolved


def varies_in_step(case: Resolved) -> Indices:
    """The orders whose flow may differ between the substeps of a step."""
    has_substeps = case.substep_counts.max() > 1
    return np.flatnonzero(np.logical_not(case["orders"]["ratable"]) & has_substeps)


class OrderFlows:
    """A flow for each of some orders, which enters at its node. Arrays have a row for each step.

    A ratable order has one column of `variables`. Any other has one for each substep of the
    longest step, and those that a shorter step lacks stay at zero.
    """

    def __init__(
        self,
        model: ModelBuilder,
        rows: Indices,
        inflow: Floats,
        scale: Floats,
        most: Floats,
        cost: Floats,
        curvature: Floats,
    ) -> None:
        """The figures are those of a flow that lasts a whole step, with a column for each order."""
        fine, orders, builder = model.in_substeps, model.case["orders"], model.builder
        step, counts = fine.case.market_step, np.bincount(fine.case.market_step)[:, None]
        varies = np.isin(rows, varies_in_step(fine.case))
        widths = np.where(varies, counts.max(), 1)
        self._first = np.cumsum(widths) - widths
        row = np.repeat(rows, widths)
        exists = np.arange(len(row)) - np.repeat(self._first, widths) < counts
        self.owners = Owners("orders", row, when=orders["in_service"][:, row] & exists)
        substep, shares = (
            np.arange(len(step)) - fine.case.first_substep[step],
            np.ones(exists.shape),
        )
        column = self._first + varies * substep[:, None]
        shares[step[:, None], column[:, varies]] = fine.case.share_of_step
        self.share = shares
        """The part of its step for which each variable flows."""
        self.variables = builder.variables(
            exists.shape,
            scale[:, row],
            0.0,
            np.where(exists, most[:, row], 0.0),
            cost[:, row] * self.share,
            curvature=curvature[:, row] * self.share,
        )
        self.in_substeps = self.variables[step[:, None], column]
        """The variable of each order in each substep."""
        self.mean = self.variables[:, self._first]
        """The variable that is each order's mean over each step."""
        node, even = orders.links["node"], rows[~varies]
        uneven, parts = rows[varies], self.in_substeps[:, varies]
        if model.mixing is None:
            model.inject(node[even], (inflow[even], self.mean[:, ~varies]), gives=0.0, takes=0.0)
            builder.add(fine.balances[GAS][:, node[uneven]], (inflow[uneven], parts))
        else:
            model.mixing.trade(rows, inflow[rows], self.in_substeps)
            is_barred = model.mixing.mixtures.zones.barred_offers[:, rows]
            model.limits.pin(Owners("orders", rows), self.in_substeps, 0.0, when=is_barred)
        self.mean[:, varies] = builder.variables((len(counts), len(uneven)), scale[:, uneven])
        law = builder.equate((-1.0, self.mean[:, varies]))
        builder.add(law[step], (fine.case.share_of_step, parts))

    def trade(self, limit: str, aim: float) -> Trade:
        return Trade(self.owners, limit, self.variables, aim, share=self.share)

    def means(self, values: Floats) -> Floats:
        """Each order's mean over each step, of figures that every variable of the program has."""
        return np.add.reduceat(values[self.variables] * self.share, self._first, axis=1)
