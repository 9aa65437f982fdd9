"""Who pays whom: each participant's sums are those of its own rows, which are audited."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from gaslmp.audit.kkt import KKTResiduals, known, sum_at
from gaslmp.result.tabulation import participant_sums
from gaslmp.tables.resolved import Floats

CHECK = "participants"
_STATED_HERE = ("orders", "storages", "generators", "loads")
_COLUMNS = ("bought", "sold", "power_bought", "power_sold", "paid", "received", "surplus")


def check_participants(kkt: KKTResiduals, gas_traders: Collection[str]) -> None:
    """A participant with a row in a table of `gas_traders` that is unknown here is passed over."""
    case, stated = kkt.case, participant_sums(kkt.case, kkt.outcome)
    tables = [table for table in _STATED_HERE if len(case[table])]
    if not tables:
        return
    states = case.horizon.states
    row_of = {name: row for row, name in enumerate(stated["id"][: len(stated["id"]) // states])}
    owner = np.array(
        [row_of.get(name, -1) for each in tables for name in case[each]["participant"]]
    )
    kkt.findings.forbid(CHECK, bool((owner < 0).any()), lambda _: "participants", "one is missing")
    amounts = np.concatenate([[*_amounts(kkt, table)] for table in tables], axis=2)
    amounts = amounts.reshape(len(_COLUMNS) * states, -1, len(owner)).sum(axis=1)
    due, size = (
        sum_at(np.maximum(owner, 0), each, len(row_of)).reshape(len(_COLUMNS), -1).T
        for each in (amounts, np.abs(amounts))
    )
    size[:, -1] += size[:, -2] + size[:, -3]
    least = np.repeat([kkt.flow_scale, 1.0, kkt.money_scale], [2, 2, 3]) * 1e-3 * kkt.duration
    error = (np.array([stated[column] for column in _COLUMNS]).T - due) / np.maximum(size, least)
    for table in set(gas_traders) - set(_STATED_HERE):
        error[[row_of[name] for name in case[table]["participant"]]] = 0.0

    def place(cell: int) -> str:
        row, column = divmod(cell, len(_COLUMNS))
        return f"participants {stated['id'][row]}, {_COLUMNS[column]}"

    kkt.findings.residual(CHECK, error.ravel(), place)


def _amounts(kkt: KKTResiduals, table: str) -> Iterator[Floats]:
    """Each row's part of each of the columns, step by step."""
    rows, results = kkt.case[table], kkt.outcome.tables[table]
    gas = power = fuel_cost = np.zeros(results["payment"].shape)
    # Gas, power and money are positive for a seller.
    if table == "storages":
        gas, money = results["flow"] * kkt.seconds, results["payment"]
        stored = np.maximum(-gas, 0) * (1 - rows["loss"]) - np.maximum(gas, 0)
        surplus = money + known(rows["value"]) * stored - results["cost"]
    else:
        buys = rows["side"] == "bid" if table == "orders" else table == "loads"
        sign = np.where(buys, -1.0, 1.0)
        amount, money = sign * results["quantity"] * kkt.seconds, sign * results["payment"]
        gas, power = (amount, power) if table == "orders" else (gas, amount)
        surplus = results["surplus"]
    is_sale = (gas + power) > 0
    if table == "generators":
        gas, fuel_cost = -results["fuel"] * kkt.seconds, results["fuel_cost"]
    yield from (np.maximum(each, 0) for each in (-gas, gas, -power, power))
    moving = known(results.get("redispatch_payment", 0 * money))
    yield fuel_cost - money * ~is_sale + np.maximum(-moving, 0)
    yield money * is_sale + np.maximum(moving, 0)
    yield surplus + moving * (table == "storages")
