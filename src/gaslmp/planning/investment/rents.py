"""The congestion rent that a project earns, at the prices of the market in which it is built."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from gaslmp.case.schema import ARC_TABLES
from gaslmp.planning.investment.gates import differences
from gaslmp.result.outcome import Outcome
from gaslmp.tables.resolved import Floats, Resolved


def congestion_rent(
    before: Resolved, after: Resolved, outcome: Outcome, elements: Collection[tuple[str, str]]
) -> float:
    """Over the horizon, of these elements. An id that is not in its table stands for every row.

    A new arc earns the difference in price on what it carries, less its running costs, and a wider
    pipe the part of that which is new. A limit earns its shadow price on what is added to it.
    """
    rent = 0.0
    for table, row, columns in differences(before, after):
        id = after[table].ids[row]
        if not any(
            own == table and (name == id or name not in after[table].ids) for own, name in elements
        ):
            continue
        if table in (*ARC_TABLES, "lines"):
            rent += float(
                _new_share(before, after, table, row) @ _earnings(after, outcome, table, row)
            )
        for limit in (each for each in outcome.limits if (each.table, each.id) == (table, id)):
            if limit.limit in columns and before[table]["in_service"][limit.step, row]:
                added = limit.value - before[table][limit.limit][limit.step, row]
                rent += (
                    np.nan_to_num(added, posinf=0, neginf=0)
                    * limit.shadow_price
                    * (1 if limit.side == "upper" else -1)
                )
    return rent


def _new_share(before: Resolved, after: Resolved, table: str, row: int) -> Floats:
    """For each step, the share of an arc's capacity that the project adds."""
    kept = before[table]["in_service"][:, row] * 1.0
    if table == "pipes":
        old, new = (
            it["friction"] * it["length"] / it["diameter"] ** 5
            for it in (before[table], after[table])
        )
        kept *= np.sqrt(np.nan_to_num(new[:, row] / old[:, row], nan=1.0))
    return np.asarray(1 - kept)


def _earnings(case: Resolved, outcome: Outcome, table: str, row: int) -> Floats:
    rows, results = (
        case[table],
        {name: cells[:, row] for name, cells in outcome.tables[table].items()},
    )
    price = np.nan_to_num(outcome.tables["buses" if table == "lines" else "nodes"]["price"])
    start, end = (rows.links[name][row] for name in ("from", "to"))
    start = rows.links["node"][row] if start < 0 else start
    arriving = price[:, end] if end >= 0 else np.nan_to_num(results["discharge_price"])
    flow = results["flow"]
    earned = arriving * results.get("flow_to", flow) - price[:, start] * results.get(
        "flow_from", flow
    )
    sending = np.where(flow < 0, max(end, start * (end < 0)), start)
    if "fuel" in results:
        node = np.where(rows.links["fuel_node"][row] >= 0, rows.links["fuel_node"][row], sending)
        earned -= results["fuel"] * price[np.arange(len(flow)), node]
    if table == "compressors" and rows["drive"][row] == "electric":
        bus, own = (
            rows.links["bus"][row],
            case["nodes"]["electricity_price"][np.arange(len(flow)), sending],
        )
        earned -= results["power"] * np.nan_to_num(
            outcome.tables["buses"]["price"][:, bus] if bus >= 0 else own
        )
    if table != "lines":
        earned -= rows["tariff"][:, row] * np.abs(flow)
    return np.asarray(earned * case.horizon.seconds)
