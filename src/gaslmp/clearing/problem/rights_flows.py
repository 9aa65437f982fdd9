"""The market in which each transport right is a firm flow, and nothing else trades."""

from __future__ import annotations

from dataclasses import replace
from math import nan

import numpy as np

from gaslmp.case.restating import new_rows, with_cells, with_tables, without
from gaslmp.tables.resolved import Floats, Resolved, Table

_ROUNDING = 1e-6
"""Rights that fill a pipe exactly are stated to fewer digits than its capacity has."""
_WITHOUT = ("storages", "generators", "cost_blocks", "loads", "lines", "buses", "rights")


def rights_as_flows(case: Resolved, shares: Floats) -> Resolved:
    """Fuel is taken to come from outside, since a right covers only the gas that it moves.

    At a hub, a right's gas is split among the nodes by their `shares` in its price. A right names
    no gas, so it is tried with that of the settings.
    """
    flows = with_tables(without(case, *_WITHOUT), orders=_firm_orders(case, shares))
    flows = with_cells(flows, "pipes", fuel_share=0.0)
    flows = with_cells(flows, "compressors", fuel_share=0.0, fuel_rate=0.0, drive="free")
    stations = flows["compressors"]
    stations = replace(stations, links={**stations.links, "bus": np.full(len(stations), -1)})
    flows = with_tables(flows, compressors=stations)
    return replace(flows, value_of_lost_load=nan, reference_bus=-1, gases=None)


def _firm_orders(case: Resolved, shares: Floats) -> Table:
    rights, hubs = case["rights"], case["hubs"]
    held, ends = rights["quantity"] * rights["in_service"], []
    for end, side in (("from", "offer"), ("to", "bid")):
        at_node = rights.links[end] >= 0
        right, member = np.nonzero(rights[end][:, None] == hubs["hub"])
        ends.append((side, rights.links[end][at_node], held[:, at_node]))
        ends.append((side, hubs.links["node"][member], held[:, right] * shares[:, member]))
    quantity, nodes = (np.hstack([each[part] for each in ends]) for part in (2, 1))
    sides = np.array([side for side, own, _ in ends for _ in own], dtype=object)
    limits = {"min": quantity * (1 - _ROUNDING), "max": quantity * (1 + _ROUNDING)}
    ids = [str(row) for row in range(len(sides))]
    return new_rows(case, "orders", ids, {"node": nodes}, side=sides, price=0.0, **limits)
