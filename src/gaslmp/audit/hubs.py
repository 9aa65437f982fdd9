"""Each hub's price is the weighted mean of its nodes' prices."""

from __future__ import annotations

import numpy as np

from gaslmp.audit.kkt import KKTResiduals, sum_at
from gaslmp.result.tabulation import hub_prices
from gaslmp.tables.resolved import Floats


def check_hubs(kkt: KKTResiduals) -> dict[str, Floats]:
    """Return each hub's price in each step."""
    rows, tables = kkt.case["hubs"], kkt.outcome.tables
    if not len(rows):
        return {}
    price, due = tables["nodes"]["price"], {}
    traded = np.zeros(price.shape)
    for table, column in (("orders", "quantity"), ("storages", "flow"), ("generators", "fuel")):
        node = kkt.case[table].links["node"]
        traded += sum_at(
            node[node >= 0], np.abs(tables[table][column][:, node >= 0]), len(price[0])
        )
    traded *= traded >= 1e-9 * traded.max(axis=1, keepdims=True)
    for name in dict.fromkeys(rows["hub"][rows.input_order]):
        node, weight = (
            rows.links["node"][rows["hub"] == name],
            rows["weight"][:, rows["hub"] == name],
        )
        weight = np.where(np.isnan(weight), traded[:, node], weight)
        weight = np.where(weight.any(axis=1, keepdims=True), weight, ~np.isnan(price[:, node]))
        due[name] = np.where(weight > 0, weight * price[:, node], 0).sum(axis=1) / weight.sum(
            axis=1
        )
    names, wanted = list(due), np.array(list(due.values())).T
    stated = hub_prices(kkt.case, kkt.outcome)["price"].reshape(wanted.shape)
    error = np.where(np.isnan(wanted), ~np.isnan(stated), kkt.price_gap(stated - wanted, wanted))
    kkt.findings.residual("hubs", error, lambda hub: f"hubs {names[hub]}")
    return due
