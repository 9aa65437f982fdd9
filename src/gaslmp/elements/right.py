"""Financial transport rights. They change no dispatch, and are paid out of the balance.

payout = quantity·(price at `to` − price at `from`)·seconds
"""

from __future__ import annotations

from collections.abc import Mapping
from math import nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.elements.element import Element, Results
from gaslmp.elements.hub_weights import TRADED_GAS, HubWeights
from gaslmp.model.state import State
from gaslmp.tables.column import (
    FLAG,
    IN_SERVICE,
    PARTICIPANT,
    TEXT,
    ResultColumn,
    by_name,
    node_link,
    since,
    size,
)
from gaslmp.tables.resolved import Floats, Resolved


class Rights(Element):
    """Financial transport rights: each pays its holder the difference between two prices."""

    table, keeps_to_step = "rights", True
    words = "transport rights, FTRs"
    columns = by_name(
        PARTICIPANT,
        node_link(
            "from",
            "The node or hub at which its gas would enter",
            required=True,
            or_group_in="hubs",
            words="source",
        ),
        node_link(
            "to",
            "The node or hub at which it would leave",
            required=True,
            or_group_in="hubs",
            words="sink",
        ),
        size("quantity", "flow", "The flow that it covers", nan, required=True),
        IN_SERVICE,
    )
    result_columns = since(
        3,
        ResultColumn("participant", TEXT, "Who holds it"),
        ResultColumn("quantity", "flow", "The flow that it covers"),
        ResultColumn("price_difference", "price", "The price at `to` less that at `from`"),
        ResultColumn("payout", "money", "Negative if the holder pays; null if an end has no price"),
    )
    memos = since(
        3,
        ResultColumn("rights_payout", "money", "To the holders of rights, out of the balance"),
        ResultColumn("rights_funded", FLAG, "Whether the balance covers that"),
        ResultColumn("rights_feasible", FLAG, "Whether all could flow at once; null if unknown"),
    )

    def results(self, state: State) -> Results:
        needed = TRADED_GAS if len(state.case["hubs"]) * len(state.case[self.table]) else ()
        traded = {name: state.formulation.parts[name].results(state) for name in needed}
        return self.payouts(state.case, {"nodes": {"price": state.price}, **traded})

    @classmethod
    def payouts(cls, case: Resolved, results: Mapping[str, Mapping[str, NDArray[Any]]]) -> Results:
        """`results` has the nodes' prices and, if there are hubs, the tables of `TRADED_GAS`."""
        rights = case[cls.table]
        rise = _price_at(case, results, "to") - _price_at(case, results, "from")
        quantity = rights["quantity"] * rights["in_service"]
        payout = np.where(quantity > 0, quantity * rise * case.horizon.seconds[:, None], 0.0)
        return {"quantity": quantity, "price_difference": rise, "payout": payout}

    def settle(self, state: State, results: Results) -> dict[str, Floats]:
        return {"rights_payout": np.nan_to_num(results["payout"])}

    @classmethod
    def labels(cls, case: Resolved, results: Mapping[str, NDArray[Any]]) -> Results:
        return {"participant": case[cls.table]["participant"]}


def _price_at(
    case: Resolved, results: Mapping[str, Mapping[str, NDArray[Any]]], end: str
) -> Floats:
    rights, of_nodes = case["rights"], results["nodes"]["price"]
    price, at_hub = of_nodes[:, rights.links[end]], rights.links[end] < 0
    if at_hub.any():
        hubs = HubWeights(case, results)
        price[:, at_hub] = hubs.mean(of_nodes)[:, list(map(hubs.names.index, rights[end][at_hub]))]
    return price
