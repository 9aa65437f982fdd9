"""Why a gas of a steady market is worth more or less than the mixture at its node.

Swap a unit of the mixture for the gas, and hold every flow. The mixtures downstream then change,
and each limit on them, and the carbon of each buyer, has a cost for that change.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gaslmp.result.gas_sizes import measure_of
from gaslmp.result.origins import Tracer
from gaslmp.result.result_tables import ResultTables
from gaslmp.solver.core.arrays import sum_at
from gaslmp.tables.gases import QUALITY_LIMITS
from gaslmp.tables.resolved import SECONDS_PER_DAY, Floats

Reason = tuple[str, str, str]
"""A limit's table, id and column, or one of these two."""
CARBON, REST = ("", "", "carbon"), ("", "", "rest")

_NUDGE = 1e-6


class Premiums:
    def __init__(self, results: ResultTables) -> None:
        case, outcome = results.resolved, results.outcome
        assert case.gases is not None
        self._results, self._gases, self._nodes = results, case.gases, case["nodes"]
        self._shares = outcome.mixtures["share"][0, : len(self._nodes)]
        mixing = splu(sparse.csc_array(Tracer(case, outcome).mixing(0).T))
        self._gains: dict[Reason, tuple[Floats, Floats]] = {}
        """For each reason: how much of a unit at each node reaches it, and each gas's gain."""
        for limit in (each for each in outcome.limits if each.limit in QUALITY_LIMITS):
            at = self._nodes.ids == limit.id
            gain = limit.shadow_price / SECONDS_PER_DAY * self._slack(limit.limit, int(at.argmax()))
            self._gains[limit.table, limit.id, limit.limit] = mixing.solve(1.0 * at), gain
        costs = self._gases.carbon_price * self._gases.carbon
        self._gains[CARBON] = mixing.solve(self._burnt()), -costs

    def split(self, id: str, gas: int) -> tuple[float, list[tuple[Reason, float]]]:
        """The mixture's price for as much energy, and what each reason adds, as shown."""
        results, node = self._results, int(self._nodes.ids.searchsorted(id))
        alike = results.outcome.tables["nodes"]["price"][0, node]
        parts = {
            reason: reach[node] * (gain[gas] - gain @ self._shares[node])
            for reason, (reach, gain) in self._gains.items()
        }
        parts[REST] = results.outcome.mixtures["price"][0, node, gas] - alike - sum(parts.values())
        size = self._gases.measures[measure_of(results.measures.system, "price"), gas]
        alike, *amounts = results.measures.publish(
            np.array([alike, *parts.values()]) / size, "price"
        )
        return alike, sorted(zip(parts, amounts, strict=True), key=lambda part: -abs(part[1]))

    def _slack(self, limit: str, node: int) -> Floats:
        """How fast the room that a node's limit leaves grows with the share of each gas."""
        (quality, side), share = QUALITY_LIMITS[limit], self._shares[node]
        nudges = _NUDGE * np.eye(len(share)) * np.array([1, -1])[:, None, None]
        more, less = self._gases.qualities(share + nudges, self._nodes["measure"][node])[quality]
        return np.asarray(-side * (more - less) / (2 * _NUDGE))

    def _burnt(self) -> Floats:
        """The energy that bids and generators take at each node."""
        case, tables, count = self._results.resolved, self._results.outcome.tables, len(self._nodes)
        orders, at = case["orders"], case["generators"].links["node"]
        sizes = self._shares[orders.links["node"]] * self._gases.measures[orders["measure"]]
        bought = (orders["side"] == "bid") * tables["orders"]["quantity"][0] / sizes.sum(axis=1)
        burnt = sum_at(orders.links["node"], bought, count)
        if len(at):
            burnt += sum_at(at[at >= 0], tables["generators"]["fuel"][0, at >= 0], count)
        return burnt
