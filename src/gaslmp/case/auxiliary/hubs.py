"""The table `hubs`."""

from __future__ import annotations

from math import nan

import numpy as np

from gaslmp.tables.column import Column, by_name, node_link, size
from gaslmp.tables.declaration import Declaration, Linked
from gaslmp.tables.rows import Rows
from gaslmp.tables.settings import Settings


def _check_weights(rows: Rows, settings: Settings, linked: Linked) -> None:
    same_hub = np.unique(rows["hub"], return_inverse=True)[1]

    def anywhere_in_hub(flags: np.ndarray) -> np.ndarray:
        sums = np.zeros(flags.shape)
        np.add.at(sums.T, same_hub, flags.T)
        return sums[:, same_hub] > 0

    is_stated = ~np.isnan(rows["weight"])
    message = "Hub {hub} has weights for some nodes, but none for {node}."
    remedy = "Give each of its nodes a weight, or none, to weigh them by the volume traded."
    rows.error(rows.absent("weight") & anywhere_in_hub(is_stated), "weight", message, remedy)
    is_weightless = is_stated & ~anywhere_in_hub(rows["weight"] != 0)
    rows.error(is_weightless, "weight", "All weights of hub {hub} are zero.", "Raise one.")


# fmt: off
HUBS = Declaration(
    "hubs",
    "Groups of nodes that each have one price: a row for each node of each hub.",
    by_name(
        Column("hub", "text", "The hub's name", required=True, words="hub name, name, id"),
        node_link("node", "One of its nodes", required=True),
        size("weight", None, "That node's weight in the price; by default the volume traded there",
             nan, words="share"),
    ),
    key=("hub", "node"),
    words="trading hubs",
    rules=_check_weights,
)
# fmt: on
