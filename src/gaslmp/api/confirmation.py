"""Confirm a result by clearing again: its welfare, and its prices as changes in welfare."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gaslmp.api.market import Market
from gaslmp.api.result import tables_of
from gaslmp.audit.checks import CheckLog, whole
from gaslmp.audit.kkt import middle, sum_at
from gaslmp.case import Case
from gaslmp.clearing.problem.options import Effort, Options
from gaslmp.result.audit_report import Check
from gaslmp.result.configuration import with_configuration
from gaslmp.result.outcome import Outcome
from gaslmp.result.result_tables import ResultTables
from gaslmp.tables.gases import OF_SETTINGS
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
    markets = [
        _HeldMarket(results, saved.welfare, table)
        for table in ("nodes", "buses")
        if len(results.resolved[table])
    ]
    worth = max(market.worth for market in markets)
    proven = results.total("gap_value") if saved.status == "optimal" else None
    allowed = max(Options().gap, (proven or 0.0) / worth)
    gain = 0.0 if again.welfare is None else max(again.welfare - saved.welfare, 0.0) / worth
    better = whole("a dispatch with more welfare")
    findings.residual("re-cleared welfare", gain, better, tolerance=allowed)
    case = _with_decisions_held(results)
    attempts = (_clear(results, case, effort, holds_modes=True) for effort in EFFORTS)
    same = next((each for each in attempts if _is_near(each, saved.welfare, worth)), None)
    lost = whole("a new clearing, which did not find this dispatch")
    findings.forbid("re-cleared dispatch", same is None, lost)
    for market in markets if same else ():
        assert same is not None
        market.check(findings, same)
    return findings.audit().checks


def _clear(results: ResultTables, case: Case, effort: Effort, holds_modes: bool = False) -> Outcome:
    if holds_modes:
        case = with_configuration(case, results, True, results.step)
    resolved = replace(case.resolve(results.step), mesh=results.resolved.mesh)
    return tables_of(
        Market(case, effort=effort, step=results.step)._clear(case, resolved), False
    ).outcome


def _is_near(outcome: Outcome, welfare: float, worth: float) -> bool:
    return outcome.welfare is not None and abs(outcome.welfare - welfare) <= SAME_WELFARE * worth


class _HeldMarket:
    """The market with its modes held as the result has them, which is how prices are defined."""

    def __init__(self, results: ResultTables, welfare: float, table: str) -> None:
        """`table` is `nodes` or `buses`."""
        self.results, self.welfare, self.table = results, welfare, table
        self.resolved, self.nodes = results.resolved, results.outcome.tables[table]
        self.case, self.is_gas = _with_decisions_held(results), table == "nodes"
        traders = results.outcome.tables["orders" if self.is_gas else "generators"]
        flow, price = (1.0, 1.0) if self.is_gas else (1e6, 1e-8)
        self.flow = float(np.abs(traders["quantity"]).max(initial=0.0)) or flow
        self.price = middle(self.nodes["price"], price)
        turnover = self.flow * self.price * self.resolved.horizon.seconds.sum()
        self.worth = max(abs(welfare), 1e-2 * float(turnover))

    def check(self, findings: CheckLog, same: Outcome) -> None:
        ids, held = self.resolved[self.table].ids, same.tables[self.table]
        price, saved = held["price"], self.nodes["price"]
        outside = np.maximum(held["price_low"] - saved, saved - held["price_high"])
        error = np.maximum(outside, 0.0) / np.fmax(np.abs(price), self.price)
        priced = ~np.isnan(self.nodes["price"])
        differences = np.zeros(price.shape)
        for cell in self._sample():
            differences[cell] = max(self._error(cell, "bid"), self._error(cell, "offer"))
        for name, values in (("re-cleared prices", error), ("finite differences", differences)):
            findings.residual(
                name,
                values,
                lambda row: f"{self.table} {ids[row]}",
                priced,
                tolerance=PRICE_TOLERANCE,
            )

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
        if not self.is_gas:
            return np.asarray(doubt)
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
        if side == "bid" and self.is_gas:  # The probe can be curtailed, like any firm bid.
            claimed = float(np.fmin(claimed, self.resolved.value_of_lost_load))
        best = math.inf
        trials = [(effort, True) for effort in EFFORTS]
        # An end of a range may be reached only through another mode of an idle element.
        for effort, is_held in (*trials, (EFFORTS[-1], False)):
            for share in PROBES:
                measured = self._marginal_value(cell, side, share * self.flow, effort, is_held)
                beyond = (measured - claimed) * (1.0 if side == "bid" else -1.0)
                # A range that is marked as wider need only hold what is measured.
                error = max(beyond, 0.0) if self._is_wider()[cell] else abs(beyond)
                best = min(best, error / max(abs(claimed), self.price))
                if best <= PRICE_TOLERANCE:
                    return best
        return best

    def _marginal_value(
        self, cell: tuple[int, int], side: str, flow: float, effort: Effort, is_held: bool
    ) -> float:
        case = (self.case if is_held else self.results.case)._plain(self.results.step)
        probed = case.overlay(Case.from_dict(self._probe(cell, side, flow)))
        welfare = _clear(self.results, probed, effort, is_held).welfare
        if welfare is None:
            return math.inf if side == "bid" else -math.inf
        mass = flow * float(self.resolved.horizon.seconds[cell[0]])
        value = (self.welfare - welfare) / (mass if side == "bid" else -mass)
        if (gases := self.resolved.gases) is not None and self.is_gas and side == "bid":
            return value - gases.carbon_price * float(self._shares(cell) @ gases.carbon)
        return value

    def _shares(self, cell: tuple[int, int]) -> Floats:
        shares = self.results.outcome.mixtures["share"][:, cell[1]]
        return np.asarray(self.resolved.in_substeps().step_means(shares)[cell[0]])

    def _gas_orders(self, cell: tuple[int, int], side: str, flow: float) -> list[dict[str, Any]]:
        """With several gases, a bid is for energy, and offers of each make the node's mixture."""
        if (gases := self.resolved.gases) is None:
            return [{"min [kg/s]": flow, "max [kg/s]": flow}]
        parts: dict[str, float] = {OF_SETTINGS: 1.0}
        if side == "offer":
            parts = dict(zip(gases.ids, self._shares(cell).tolist(), strict=True))
        return [
            dict.fromkeys(("min [W]", "max [W]"), share * flow * gases.usual_heating_value)
            | {"gas": None if gas == OF_SETTINGS else gas}
            for gas, share in parts.items()
            if share > 0
        ]

    def _probe(self, cell: tuple[int, int], side: str, flow: float) -> Mapping[str, Any]:
        """An overlay with one firm order that asks no price, at that node and in that step."""
        (step, node), horizon = cell, self.resolved.horizon
        place = self.resolved[self.table].ids[node]
        if self.is_gas:
            table, terms = "orders", self._gas_orders(cell, side, flow)
            rows = [{"node": place, "side": side} | each for each in terms]
        else:
            table = "loads" if side == "bid" else "generators"
            rows = [{"bus": place, "min [W]": flow, "max [W]": flow}]
        rows = [row | {"id": f"{PROBE_ID} {number}"} for number, row in enumerate(rows)]
        if not horizon.intraday:
            return {table: rows}
        series = [
            {"time": start.isoformat(), "table": table, "id": row["id"], "column": "in_service"}
            | {"value": "yes" if at == step else "no"}
            for row in rows
            for at, start in enumerate(horizon.starts)
        ]
        # More times in the series would otherwise move the horizon's end.
        length = {"setting": "horizon", "value": float(horizon.seconds.sum()), "unit": "s"}
        return {table: rows, "series": series, "settings": [length]}


def _with_decisions_held(results: ResultTables) -> Case:
    """The modes do not say which way an open valve may pass gas."""
    table = results.resolved["decisions"]
    if not len(table):
        return results.case
    others = (table["decision"] != results.outcome.tables["decisions"]["taken"]).all(axis=0)
    return results.case.with_values(
        "decisions", "available", dict.fromkeys(table.ids[others], False)
    )
