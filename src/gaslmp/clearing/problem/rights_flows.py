"""The market in which each transport right is a firm flow, and nothing else trades."""

from __future__ import annotations

from dataclasses import replace
from math import nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.elements.order import Orders
from gaslmp.tables.resolved import Floats, Resolved, Table

_ROUNDING = 1e-6
"""Rights that fill a pipe exactly are stated to fewer digits than its capacity has."""
_WITHOUT = ("storages", "generators", "cost_blocks", "loads", "lines", "buses", "rights")


def rights_as_flows(case: Resolved, shares: Floats) -> Resolved:
    """Fuel is taken to come from outside, since a right covers only the gas that it moves.

    At a hub, a right's gas is split among the nodes by their `shares` in its price.
    """
    tables = {**case.tables, **{name: _emptied(case[name]) for name in _WITHOUT}}
    stations = case["compressors"]
    tables["orders"] = _firm_orders(case, shares)
    tables["pipes"] = _with(case["pipes"], fuel_share=0.0)
    tables["compressors"] = replace(
        _with(stations, fuel_share=0.0, fuel_rate=0.0, drive="free"),
        links={**stations.links, "bus": np.full(len(stations), -1)},
    )
    return replace(case, tables=tables, value_of_lost_load=nan, reference_bus=-1)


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
    columns: dict[str, NDArray[Any]] = {
        name: np.full(quantity.shape, column.default)
        if column.kind == "number" or column.varies
        else np.full(len(sides), column.default, dtype=object)
        for name, column in Orders.columns.items()
    }
    columns |= {"min": quantity * (1 - _ROUNDING), "max": quantity * (1 + _ROUNDING)}
    columns |= {"side": sides, "price": np.zeros(quantity.shape)}
    rows = np.arange(len(sides))
    return Table(rows.astype(str).astype(object), rows, columns, {"node": nodes})


def _with(table: Table, **cells: float | str) -> Table:
    filled = {name: np.full_like(table[name], value) for name, value in cells.items()}
    return replace(table, columns={**table.columns, **filled})


def _emptied(table: Table) -> Table:
    columns = {name: values[..., :0] for name, values in table.columns.items()}
    links = {name: rows[:0] for name, rows in table.links.items()}
    return Table(table.ids[:0], table.input_order[:0], columns, links)
