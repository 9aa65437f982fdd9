"""Confirm a result by clearing again: its welfare, and its prices as changes in welfare."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gaslmp.api.market import clear
from gaslmp.api.result import tables_of
from gaslmp.audit.checks import CheckLog, whole
from gaslmp.audit.kkt import middle, sum_at
from gaslmp.case import Case
from gaslmp.clearing.options import Effort, Options
from gaslmp.result.audit_report import Check
from gaslmp.result.outcome import Outcome
from gaslmp.result.result_tables import ResultTables
from gaslmp.tables.resolved import Flags, Floats

SAME_WELFARE = 1e-7
PRICE_TOLERANCE = 1e-3
STEADY_SAMPLE, INTRADAY_SAMPLE = 8, 3
# As shares of the largest order. A limit may start to bind within a large probe, and rounding
# may swamp a small one, above all beside an idle pipe. So any one of them confirms a price.
PROBES = (1e-4, 1e-5, 1e-6, 1e-2)
EFFORTS: tuple[Effort, ...] = ("fast", "normal")
PROBE_ID = "probe of the price"


def confirm(results: ResultTables) -> tuple[Check, ...]:
    findings = CheckLog(results.resolved.horizon.starts)
    saved, again = results.outcome, _clear(results, results.case, "normal")
    if saved.welfare is None:
        unconfirmed = again.status != saved.status
        findings.forbid("re-cleared status", unconfirmed, whole("status"), f"now {again.status}")
        return findings.audit().checks
    market = _HeldMarket(results, saved.welfare)
    allowed = max(Options().gap, (saved.gap or 0.0) if saved.status == "optimal" else 0.0)
    gain = 0.0 if again.welfare is None else max(again.welfare - saved.welfare, 0.0) / market.worth
    better = whole("a dispatch with more welfare")
    findings.residual("re-cleared welfare", gain, better, tolerance=allowed)
    market.check(findings)
    return findings.audit().checks


def _clear(results: ResultTables, case: Case, effort: Effort) -> Outcome:
    return tables_of(clear(case, effort=effort, step=results.step)).outcome


class _HeldMarket:
    """The market with its modes held as the result has them, which is how prices are defined."""

    def __init__(self, results: ResultTables, welfare: float) -> None:
        self.results, self.welfare = results, welfare
        self.resolved, self.nodes = results.resolved, results.outcome.tables["nodes"]
        self.case = _with_modes_held(results)
        orders = results.outcome.tables["orders"]
        self.flow = float(np.abs(orders["quantity"]).max(initial=0.0)) or 1.0
        self.price = middle(self.nodes["price"], 1.0)
        turnover = self.flow * self.price * self.resolved.horizon.seconds.sum()
        self.worth = max(abs(welfare), 1e-2 * float(turnover))

    def check(self, findings: CheckLog) -> None:
        attempts = (_clear(self.results, self.case, effort) for effort in EFFORTS)
        same = next(filter(self._has_same_welfare, attempts), None)
        lost = whole("a new clearing, which did not find this dispatch")
        findings.forbid("re-cleared dispatch", same is None, lost)
        if same is None:
            return
        ids, held = self.resolved["nodes"].ids, same.tables["nodes"]
        price, saved = held["price"], self.nodes["price"]
        outside = np.maximum(held["price_low"] - saved, saved - held["price_high"])
        error = np.maximum(outside, 0.0) / np.fmax(np.abs(price), self.price)
        priced = ~np.isnan(self.nodes["price"])
        differences = np.zeros(price.shape)
        for cell in self._sample():
            differences[cell] = max(self._error(cell, "bid"), self._error(cell, "offer"))
        for name, values in (("re-cleared prices", error), ("finite differences", differences)):
            findings.residual(
                name, values, lambda row: f"nodes {ids[row]}", priced, tolerance=PRICE_TOLERANCE
            )

    def _has_same_welfare(self, outcome: Outcome) -> bool:
        welfare = math.nan if outcome.welfare is None else outcome.welfare
        return abs(welfare - self.welfare) <= SAME_WELFARE * self.worth

    def _sample(self) -> list[tuple[int, int]]:
        """The steps and nodes most in doubt, and others from the lowest price to the highest."""
        prices, count = (
            self.nodes["price"],
            INTRADAY_SAMPLE if self.results.intraday else STEADY_SAMPLE,
        )
        order = np.argsort(prices, axis=None, kind="stable")[: (~np.isnan(prices)).sum()]
        spread = order[np.linspace(0, len(order) - 1, min(len(order), count)).round().astype(int)]
        doubt = self._doubt().ravel()
        doubtful = order[np.argsort(-doubt[order], kind="stable")][:count]
        chosen = dict.fromkeys(np.append(doubtful[doubt[doubtful] > 0], spread).tolist())
        return [divmod(index, prices.shape[1]) for index in chosen]

    def _doubt(self) -> Floats:
        """A price is hardest to get right beside a flow of zero, and where it is not unique."""
        nodes = self.nodes
        doubt = 1.0 * (nodes["price_high"] > nodes["price_low"]) + self._is_wider()
        # Gas has two ways to a node between idle passive arcs, and one to a dead end.
        for name in ("pipes", "resistors"):
            table, flow = self.resolved[name], self.results.outcome.tables[name]["flow"]
            idle = table["in_service"] & (np.abs(flow) <= 1e-6 * self.flow)
            for end in ("from", "to"):
                doubt += sum_at(table.links[end], idle, doubt.shape[1])
        return np.asarray(
            doubt + (doubt > 0) * (nodes["pressure"] == self.resolved["nodes"]["p_fixed"])
        )

    def _is_wider(self) -> Flags:
        return np.asarray(
            self.nodes.get("price_range", np.full(self.nodes["price"].shape, "")) == "wider"
        )

    def _error(self, cell: tuple[int, int], side: str) -> float:
        """How far a firm order's effect on welfare is from the end of the range on its side."""
        claimed = float(self.nodes["price_high" if side == "bid" else "price_low"][cell])
        if math.isinf(claimed):
            return 0.0
        if side == "bid":  # The probe can be curtailed, like any firm bid.
            claimed = float(np.fmin(claimed, self.resolved.value_of_lost_load))
        best = math.inf
        trials = [(self.case, effort) for effort in EFFORTS]
        # An end of a range may be reached only through another mode of an idle element.
        for case, effort in (*trials, (self.results.case, EFFORTS[-1])):
            for share in PROBES:
                measured = self._marginal_value(case, cell, side, share * self.flow, effort)
                beyond = (measured - claimed) * (1.0 if side == "bid" else -1.0)
                # A range that is marked as wider need only hold what is measured.
                error = max(beyond, 0.0) if self._is_wider()[cell] else abs(beyond)
                best = min(best, error / max(abs(claimed), self.price))
                if best <= PRICE_TOLERANCE:
                    return best
        return best

    def _marginal_value(
        self, case: Case, cell: tuple[int, int], side: str, flow: float, effort: Effort
    ) -> float:
        probed = case.overlay(Case.from_dict(self._probe(cell, side, flow)))
        welfare = _clear(self.results, probed, effort).welfare
        if welfare is None:
            return math.inf if side == "bid" else -math.inf
        mass = flow * float(self.resolved.horizon.seconds[cell[0]])
        return (self.welfare - welfare) / (mass if side == "bid" else -mass)

    def _probe(self, cell: tuple[int, int], side: str, flow: float) -> Mapping[str, Any]:
        """An overlay with one firm order that asks no price, at that node and in that step."""
        (step, node), horizon = cell, self.resolved.horizon
        order = {
            "id": PROBE_ID,
            "node": self.resolved["nodes"].ids[node],
            "side": side,
            f"price [{self.results.units['price']}]": 0.0,
            "min [kg/s]": flow,
            "max [kg/s]": flow,
        }
        if not horizon.intraday:
            return {"orders": [order]}
        switch = {"table": "orders", "id": PROBE_ID, "column": "in_service"}
        series = [
            {"time": start.isoformat(), **switch, "value": "yes" if at == step else "no"}
            for at, start in enumerate(horizon.starts)
        ]
        # More times in the series would otherwise move the horizon's end.
        length = {"setting": "horizon", "value": float(horizon.seconds.sum()), "unit": "s"}
        return {"orders": [order], "series": series, "settings": [length]}


def _with_modes_held(results: ResultTables) -> Case:
    case = results.case
    for name in ("compressors", "regulators", "valves"):
        table = results.resolved[name]
        if len(table):
            first = table["in_service"].argmax(axis=0)
            modes = results.outcome.tables[name]["mode"][first, np.arange(len(table))]
            case = case.with_values(name, "mode", dict(zip(table.ids, modes, strict=True)))
            case = _with_directions_held(results, case, name, modes == "active")
    if len(table := results.resolved["decisions"]):
        # The modes do not say which way an open valve may pass gas.
        others = table["decision"] != results.outcome.tables["decisions"]["taken"][0]
        if others.any():
            case = case.with_values(
                "decisions", "available", dict.fromkeys(table.ids[others], False)
            )
    return case


def _with_directions_held(results: ResultTables, case: Case, name: str, active: Flags) -> Case:
    """`active` names no direction, which would leave a two-way station free to turn round."""
    table, flow = results.resolved[name], results.outcome.tables[name]["flow"].sum(axis=0)
    if not active.any():
        return case
    two_way = active & np.isin(table["reverse"], ("compress", "regulate"))
    two_way &= np.abs(flow) > 1e-6 * np.abs(results.outcome.tables["orders"]["quantity"]).max()
    forwards = table.ids[two_way & (flow > 0)]
    backwards = table.ids[two_way & (flow < 0) & (table["flow_max"] >= 0).all(axis=0)]
    if len(forwards):
        case = case.with_values(name, "reverse", dict.fromkeys(forwards, "blocked"))
    if len(backwards):
        case = case.with_values(name, "flow_max", dict.fromkeys(backwards, 0.0), "kg/s")
    return case
