"""Puts together everything that is said about a solution."""

from __future__ import annotations

import numpy as np

from gaslmp.outcome import ARC_COMPONENTS, Outcome
from gaslmp.pricing.components import Components, price_components
from gaslmp.pricing.elements import Columns, device_tables, pipe_table, point_table
from gaslmp.pricing.settlement import network_limits, order_table, settle, storage_table
from gaslmp.pricing.state import State


def priced_outcome(state: State, welfare: float) -> Outcome:
    """A local optimum, with no claim yet about how good it is."""
    pipes, orders, storages = pipe_table(state), order_table(state), storage_table(state)
    components = price_components(state, pipes["flow"], pipes["price_difference"])
    pipes |= {name: components.pipes[:, :, k] for k, name in enumerate(ARC_COMPONENTS)}
    tables = {"nodes": _node_table(state, components), "pipes": pipes, **device_tables(state)}
    return Outcome(
        status="local_optimum",
        welfare=welfare,
        tables=tables | {"storages": storages, "orders": orders},
        points=point_table(state) if state.network.case.horizon.intraday else {},
        limits=network_limits(state),
        settlement=settle(state, orders, storages),
        attribution=components.attribution,
        falling_prices=components.falling_prices,
    )


def _node_table(state: State, components: Components) -> Columns:
    nodes = state.network.case["nodes"]
    price, reference = state.price[:, : len(nodes)], components.reference
    energy = np.take_along_axis(state.price, reference, axis=1)
    return {
        "price": price,
        "price_low": state.price_low[:, : len(nodes)],
        "price_high": state.price_high[:, : len(nodes)],
        "pressure": np.where(nodes["in_service"], state.pressure[:, : len(nodes)], np.nan),
        "energy": np.where(reference >= 0, energy, np.nan),
        **{name: components.nodes[:, :, k] for k, name in enumerate(ARC_COMPONENTS)},
        "reference": reference,
    }
