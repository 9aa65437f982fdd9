"""A market that is formulated once, and then takes new prices and sizes for its orders."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.clearing.problem.formulate import with_scaled_costs
from gaslmp.elements.order import Orders
from gaslmp.model.formulation import Formulation
from gaslmp.model.network import NetworkBuilder
from gaslmp.tables.resolved import Resolved, Table

_MOST_FACTOR = 4.0
"""A price or size that changes by more calls for new scales. So no zero or infinity changes."""


def updated(prepared: Formulation, case: Resolved) -> Formulation | None:
    """The formulation of `case`, if only its orders' prices and sizes differ from the prepared."""
    if not _is_restatement(prepared.network.case, case):
        return None
    graph, scales = NetworkBuilder(case, every_limit=False), prepared.scales
    Orders.connect(graph)
    traders = [*prepared.network.traders[: -len(graph.traders)], *graph.traders]
    (unit_cost, least, most), accepted = Orders.terms(case), prepared.part(Orders).flows.variables
    cost, limits = prepared.true_cost.copy(), prepared.limits
    cost[accepted] = unit_cost * scales.variable[accepted] / scales.objective
    for name, values in (("min", least), ("max", most)):
        limits = limits.restated("orders", name, values, scales.variable)
    network = replace(prepared.network, case=case, traders=traders)
    return with_scaled_costs(prepared.revised(network=network, true_cost=cost, limits=limits))


def _is_restatement(old: Resolved, new: Resolved) -> bool:
    """Cases that are made from one another share the objects of all that they leave unchanged."""
    return (
        new.horizon is old.horizon
        and new.gases is old.gases is None
        and new.initial_state is old.initial_state is None
        and all(table is old[name] for name, table in new.tables.items() if name != "orders")
        # Firm demand that may be curtailed has bounds of its own.
        and _are_alike(old["orders"], new["orders"], np.isfinite(new.value_of_lost_load))
    )


def _are_alike(old: Table, new: Table, keeps_min: bool) -> bool:
    if not np.array_equal(old.ids, new.ids):
        return False
    for name, values in new.columns.items():
        if values is old[name]:
            continue
        is_kept = (values == old[name]) | ((values != values) & (old[name] != old[name]))
        if name in ("price", "max") or (name == "min" and not keeps_min):
            factor = values / old[name]
            is_kept |= (factor < _MOST_FACTOR) & (factor > 1 / _MOST_FACTOR)
        if not is_kept.all():
            return False
    return np.array_equal(old.links["node"], new.links["node"])
