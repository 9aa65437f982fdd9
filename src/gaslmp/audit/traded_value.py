"""The traded value, of which the gap is a share, as docs/reference/rules.md defines it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gaslmp.audit.kkt import KKTResiduals, known
from gaslmp.tables.resolved import Floats


def traded_value(kkt: KKTResiduals) -> float:
    """The accounts must be complete."""
    value = _of_one_network(kkt, "orders") + _of_one_network(kkt, "generators", "loads")
    if value:
        return value
    accounts, storages = kkt.accounts, kkt.outcome.tables["storages"]
    running = accounts.electricity - accounts.drives + accounts.tariffs + accounts.other_power_costs
    return abs(float(np.sum(running) + np.sum(storages.get("cost", 0.0))) - accounts.storage_value)


def _of_one_network(kkt: KKTResiduals, *tables: str) -> float:
    parts = [part for table in tables if len(kkt.case[table]) for part in _traders(kkt, table)]
    if not parts:
        return 0.0
    given, least, most, price, slope = (np.hstack(each) for each in zip(*parts, strict=True))
    volume = max((np.maximum(way * given, 0) * kkt.seconds).sum() for way in (1, -1))
    dust = 1e-6 * np.abs(given).max()
    firm = np.where(
        least > 0, np.minimum(least, given), np.where(most < 0, np.maximum(most, given), 0)
    )
    beyond = given - firm
    asked = price + slope * (firm + beyond / 2)
    trades = np.abs(beyond) > dust
    size = np.abs(asked[trades])
    if not size.any():
        return 0.0
    sets = ((asked * beyond > 0) | ((given > least + dust) & (given < most - dust)))[trades]
    top = size[sets].max() if size[sets].any() else size[size > 0].min()
    amount = (np.abs(beyond) * kkt.seconds)[trades]
    return float(volume * (size.clip(max=10 * top) @ amount) / amount.sum())


def _traders(kkt: KKTResiduals, table: str) -> Iterator[tuple[Floats, ...]]:
    """What each gives to the network, the least and the most that it may, its price and slope."""
    rows, results = kkt.case[table], kkt.outcome.tables[table]
    buys = rows["side"] == "bid" if table == "orders" else np.array(table == "loads")
    counted = results["quantity"] + results.get("curtailed", 0.0)
    least, most = np.where(buys, [-rows["max"], -rows["min"]], [rows["min"], rows["max"]])
    yield np.where(buys, -counted, counted), least, most, known(rows["price"]), rows["slope"]
    if table == "orders":
        none, value = np.zeros(counted.shape), np.nan_to_num(kkt.case.value_of_lost_load)
        yield results["curtailed"], none, none + np.inf, none + value, none
