"""What a contingency adds to each price, also at the places that it parts from every seller."""

from __future__ import annotations

import numpy as np

from gaslmp.case.schema import ARC_TABLES
from gaslmp.result.outcome import Aftermath
from gaslmp.tables.resolved import Flags, Floats, Indices, Resolved

_ARCS = {"nodes": ARC_TABLES, "buses": ("lines",)}


def state_prices(after: Aftermath, places: str) -> Floats:
    """What a contingency's state adds to each price.

    Where nothing can be delivered, that is the most that a buyer would pay to be allowed to stop.
    """
    assert after.outcome is not None
    buyers, place = ("orders", "node") if places == "nodes" else ("loads", "bus")
    rows, price = after.case[buyers], after.outcome.tables[places]["price"][0]
    held = after.outcome.tables[buyers].get("redispatch_price")
    if held is None or not (is_cut := np.isnan(price)).any():
        return np.asarray(np.nan_to_num(price))
    island, most = _islands(after.case, places, is_cut), np.zeros(len(price))
    buys = rows["side"] == "bid" if buyers == "orders" else np.ones(len(rows), bool)
    np.maximum.at(most, island[rows.links[place][buys]], -held[0, buys])
    return np.where(is_cut, most[island], price)


def _islands(state: Resolved, places: str, among: Flags) -> Indices:
    """A label for each place, which it shares with those `among` these that are joined to it."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = np.hstack(
        [
            np.array([rows.links["from"], rows.links["to"]])[:, rows["in_service"][0]]
            for rows in (state[name] for name in _ARCS[places])
        ]
    )
    one, other = ends[:, (np.append(among, False)[ends]).all(axis=0)]
    graph = coo_array((np.ones(len(one)), (one, other)), (len(among),) * 2)
    return np.asarray(connected_components(graph, directed=False)[1], np.intp)
