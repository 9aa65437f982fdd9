"""The kind `capacity`: its tables, which follow from the clearings that it holds."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from math import inf, isnan, nan
from typing import Any

import numpy as np

from gaslmp.api.saved_answers import DerivedAnswer, Total, answer_files
from gaslmp.planning.answers import LIMIT, table_of, worst_status
from gaslmp.planning.capacity import report
from gaslmp.report.contents import Report
from gaslmp.result.result_tables import ResultTable, ResultTables, Row
from gaslmp.tables.column import IN_ROW_UNIT, NUMBER, TEXT, ResultColumn

PROBE = "(capacity)"
"""The id of the order that takes all that it can."""
_SAME = 1e-7
"""A contingency that takes a smaller share from a capacity is not named as its cause."""

_NODE = ResultColumn("node", TEXT, "Where the gas is taken or injected")
_STATE = ResultColumn("contingency", TEXT, "Its name; null for the intact network")
TABLES = {
    "capacity": (
        _NODE,
        ResultColumn("intact", "flow", "With no contingency; null with no dispatch, or no limit"),
        ResultColumn("firm", "flow", "The least over the intact network and each contingency"),
        ResultColumn("contingency", TEXT, "The one that sets `firm`, if any does"),
        *LIMIT,
        ResultColumn("intact_bound", "flow", "No dispatch exceeds this; null if none is known"),
        ResultColumn("firm_bound", "flow", "Likewise, for `firm`"),
    ),
    "states": (
        _NODE,
        _STATE,
        ResultColumn("status", TEXT, "That of its clearing, or `unlimited`"),
        ResultColumn("capacity", "flow", "What an audited dispatch delivers"),
        ResultColumn("bound", "flow", "No dispatch exceeds this; null if none is known"),
        *LIMIT,
    ),
    "limits": (
        _NODE,
        _STATE,
        *LIMIT,
        ResultColumn("value", IN_ROW_UNIT, "The limit, in `unit`"),
        ResultColumn("unit", TEXT, "The unit of this row's limit"),
        ResultColumn("gain", NUMBER, "The flow that is gained for each `unit` of relaxation"),
    ),
}


class SavedCapacity(DerivedAnswer):
    files = answer_files("capacity", TABLES, report.SUBJECT)

    @cached_property
    def _tables(self) -> dict[str, ResultTable]:
        states, limits = [], []
        for probe in self.asked["probes"]:
            key = {"node": probe["node"], "contingency": probe["contingency"]}
            if probe["result"] is None:
                states.append(key | {"status": "unlimited", "capacity": inf, "bound": inf})
                continue
            results = self.results[probe["result"]]
            binding = [key | row for row in _binding(results)]
            states.append(key | _state(results, binding))
            limits += binding
        nodes = dict.fromkeys(row["node"] for row in states)
        least = [_firm([row for row in states if row["node"] == node]) for node in nodes]
        rows = {"capacity": least, "states": states, "limits": limits}
        return {name: table_of(TABLES[name], rows[name], self.units) for name in TABLES}

    def tables(self) -> Mapping[str, ResultTable]:
        return self._tables

    def totals(self) -> dict[str, Total]:
        """A contingency that leaves more than the least need not be proven."""
        table, statuses = self._tables["capacity"], set(self._tables["states"]["status"])
        states = self._tables["states"]
        deciding = {(node, "") for node in table["node"]} | set(
            zip(table["node"], table["contingency"], strict=True)
        )
        statuses -= {"unlimited", "local_optimum"}
        statuses |= {
            row["status"] for row in states.rows() if (row["node"], row["contingency"]) in deciding
        } - {"unlimited"}
        direction = "entry" if self.asked["is_entry"] else "exit"
        return {"status": Total(worst_status(statuses)), "direction": Total(direction)}

    def report(self) -> Report:
        market, status = next(iter(self.results.values())), str(self.totals()["status"].value)
        return report.report(market, self._tables, status, self.asked["is_entry"])


def _flow(results: ResultTables, welfare: float | None) -> float:
    """The probe's flow that is worth so much."""
    flow = nan if welfare is None else welfare / results.resolved.horizon.seconds.sum()
    return results.measures.publish_one(flow, "flow")


def _binding(results: ResultTables) -> Iterator[Row]:
    """Each limit once, summed over the steps: first those that are least values, by their rent."""
    found: dict[tuple[str, ...], Row] = {}
    for row in results.table("limits").rows():
        if row["id"] != PROBE:
            own = found.setdefault(
                (row["table"], row["id"], row["limit"]), row | {"gain": 0.0, "rent": 0.0}
            )
            own["gain"] += _flow(results, row["shadow_price"])
            own["rent"] += abs(row["rent"])
    yield from sorted(
        found.values(), key=lambda row: (row["side"] != "lower", -float(f"{row['rent']:.6g}"))
    )


def _state(results: ResultTables, binding: list[Row]) -> Row:
    outcome, orders = results.outcome, results.resolved["orders"]
    row: Row = {"status": outcome.status, "capacity": _flow(results, outcome.welfare)}
    row["bound"] = _flow(results, outcome.bound)
    if binding:
        return row | {name: binding[0][name] for name in ("table", "id", "limit")}
    if not results.has_prices:
        return row
    node = orders.links["node"][orders.ids.searchsorted(PROBE)]
    if np.isnan(outcome.tables["nodes"]["price"][:, node]).any():
        return row | {
            "table": "nodes",
            "id": results.resolved["nodes"].ids[node],
            "limit": "cut_off",
        }
    return row | {"table": "orders", "limit": "max"}


def _firm(states: list[Row]) -> dict[str, Any]:
    """The first of the states is the intact one. One without a dispatch leaves nothing firm."""
    intact = least = states[0]
    for row in states:
        if not isnan(least["capacity"]) and not row["capacity"] >= least["capacity"] * (1 - _SAME):
            least = row
    bound = np.fmin.reduce([row["bound"] for row in states]) + 0 * least["capacity"]
    figures = {"intact": intact["capacity"], "intact_bound": intact["bound"]}
    return least | figures | {"firm": least["capacity"], "firm_bound": bound}
