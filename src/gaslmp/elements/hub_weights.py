"""How the nodes of each hub count in its price."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.tables.resolved import Floats, Resolved

TRADED_GAS = {"orders": "quantity", "storages": "flow", "generators": "fuel"}
"""The result column of each table that buys or sells gas at a node."""
_NO_TRADE = 1e-9
"""A volume below this share of the step's largest is rounding."""


class HubWeights:
    def __init__(self, case: Resolved, results: Mapping[str, Mapping[str, NDArray[Any]]]) -> None:
        """`results` has the nodes' prices, and the tables of `TRADED_GAS`."""
        rows = case["hubs"]
        self.names: list[str] = list(dict.fromkeys(rows["hub"][rows.input_order]))
        number = {name: place for place, name in enumerate(self.names)}
        self._hub, self._node = (
            np.array([number[name] for name in rows["hub"]], int),
            rows.links["node"],
        )
        volume = np.zeros(results["nodes"]["price"].shape)
        for table, column in TRADED_GAS.items():
            node = case[table].links["node"]
            np.add.at(volume.T, node[node >= 0], np.abs(results[table][column][:, node >= 0]).T)
        volume[volume < _NO_TRADE * volume.max(axis=1, keepdims=True, initial=0.0)] = 0.0
        self.volume = self._summed(volume[:, self._node])
        weight = np.where(np.isnan(rows["weight"]), volume[:, self._node], rows["weight"])
        # Where nothing trades, the nodes that have a price count alike.
        is_priced = ~np.isnan(results["nodes"]["price"][:, self._node])
        for alike in (is_priced, True):
            weight = np.where(self._summed(weight)[:, self._hub] > 0, weight, alike)
        self.shares: Floats = weight / self._summed(weight)[:, self._hub]
        """For each step and row of `hubs`. Those of one hub sum to 1."""

    def mean(self, of_nodes: Floats) -> Floats:
        """For each step and hub. It is null if a node that counts is."""
        return self._summed(np.where(self.shares > 0, of_nodes[:, self._node], 0.0) * self.shares)

    def _summed(self, of_rows: Floats) -> Floats:
        sums = np.zeros((len(of_rows), len(self.names)))
        np.add.at(sums.T, self._hub, of_rows.T)
        return sums
