"""Markets that differ from a cleared one by held modes, or by a little firm gas at one node."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from benchmarks.awkward.cleared import Cleared, currency
from gaslmp import Case


def with_modes_held(result: Cleared) -> Case:
    """As far as a case can say so: a fixed loss stays free, as does an idle station's direction."""
    case, resolved = result.case, result.case.resolve()
    if resolved.mode_period.any():  # Nor can it state a schedule.
        return case
    for name in result.tables.keys() & {"compressors", "regulators", "valves"}:
        table, results = resolved[name], result.tables[name]
        held: dict[str, dict[str, Any]] = {"mode": {}, "reverse": {}, "flow_max": {}}
        for row in np.flatnonzero(table["in_service"].any(axis=0)):
            id, mode = table.ids[row], results["mode"][table["in_service"][:, row], row][0]
            held["mode"][id], flow = mode, results["flow"][:, row].sum()
            if mode == "active" and flow > 0:
                held["reverse"][id] = "blocked"
            elif mode == "active" and flow < 0 and table["flow_max"][:, row].min() >= 0:
                held["flow_max"][id] = 0.0
        for column, values in held.items():
            if values:
                case = case.with_values(name, column, values, "kg/s" * (column == "flow_max"))
    return case


def with_probe(case: Case, step: int, node: int, withdrawal: float, at: str = "nodes") -> Case:
    """With a firm order that asks no price. A negative withdrawal is an injection."""
    resolved, flow = case.resolve(), abs(withdrawal)
    horizon, side = resolved.horizon, "bid" if withdrawal > 0 else "offer"
    table, order = "orders", {"id": "probe", "node": resolved[at].ids[node], "side": side}
    order[f"price [{currency(case)}/kg]"] = 0.0
    if at == "buses":
        table = "loads" if side == "bid" else "generators"
        order = {"id": "probe", "bus": order["node"], "min [W]": flow, "max [W]": flow}
    elif side == "bid" and not math.isnan(resolved.value_of_lost_load):
        # A `min` could be curtailed, and a total cannot.
        daily = float(flow * horizon.seconds[step] / horizon.day_share[horizon.day[step]])
        order |= {"total_min [kg]": daily, "total_max [kg]": daily}
    else:
        order |= {"min [kg/s]": flow, "max [kg/s]": flow}
    if not horizon.intraday:
        return case.overlay(Case.from_dict({table: [order]}))
    cell = {"table": table, "id": "probe", "column": "in_service"}
    series = [
        cell | {"time": start.isoformat(), "value": "yes" if at == step else "no"}
        for at, start in enumerate(horizon.starts)
    ]
    length = {"horizon [s]": float(horizon.seconds.sum())}
    return case.overlay(Case.from_dict({table: [order], "series": series, "settings": length}))
