"""What a study keeps of a result: an answer for each of its states."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from gaslmp.case.schema import ARC_TABLES
from gaslmp.report.commodities import networks
from gaslmp.report.of_result import reference
from gaslmp.result.result_tables import ResultTable, ResultTables
from gaslmp.result.settlement import ACCOUNTS
from gaslmp.studies.job import Answer, Job
from gaslmp.studies.layout import BUS_FIGURES, NODE_FIGURES, columns
from gaslmp.support.errors import CaseError, Problem
from gaslmp.tables.column import NUMBER

MOST_PROBLEMS = 5

Listed = dict[str, list[Any]]


def answers_of(job: Job, results: ResultTables, warnings: Sequence[Sequence[str]]) -> list[Answer]:
    """`warnings` has those of each state's own case."""
    results, states = _in_study_units(job, results), len(warnings)
    times = [start.isoformat() for start in results.resolved.horizon.starts]
    nodes, limits = results.table("nodes"), results.table("limits")
    null = np.full(len(nodes), np.nan)
    figures = np.array([nodes.columns.get(name, null) for name in NODE_FIGURES], dtype=float)
    binding, diagnosis = list(limits.rows()), list(results.table("diagnosis").rows())
    answers = []
    for summary, own, of_nodes, of_limits, kept in zip(
        _summaries(results),
        warnings,
        _rows(nodes, states),
        _rows(limits, states),
        _kept(results, states),
        strict=True,
    ):
        if len(prices := (prices := nodes["price"][of_nodes])[np.isfinite(prices)]):
            summary |= {"price_min": float(prices.min()), "price_max": float(prices.max())}
        remarks = _remarks(
            results, nodes["id"][of_nodes][nodes["price_range"][of_nodes] == "wider"]
        )
        remarks += [warning for warning in own if warning not in job.warnings][:MOST_PROBLEMS]
        summary["message"] = " ".join(remarks)
        answers.append(
            Answer(summary, binding[of_limits], diagnosis, times, figures[:, of_nodes], kept)
        )
    return answers


def _in_study_units(job: Job, results: ResultTables) -> ResultTables:
    """A scenario may be stated in other units, and has its own gas to convert them with."""
    system = results.measures.system
    if system.currency != job.units["money"]:
        message = f"It is priced in {system.currency}, and the study in {job.units['money']}."
        raise CaseError(Problem(message, "Use one currency."))
    measures = replace(results.measures, system=replace(system, names=job.units))
    return replace(results, measures=measures)


def _rows(table: ResultTable, states: int) -> list[slice]:
    """Those of each state."""
    ends = [0, *np.searchsorted(table.step, np.arange(1, states)).tolist(), len(table)]
    return [slice(*each) for each in pairwise(ends)]


def _listed(table: ResultTable, states: int, names: Sequence[str]) -> list[Listed]:
    cells = {name: table[name].tolist() for name in names if name in table.columns}
    return [{name: own[rows] for name, own in cells.items()} for rows in _rows(table, states)]


def _kept(results: ResultTables, states: int) -> Iterator[dict[str, str]]:
    names = [name for name in columns("flows", results.intraday) if name != "scenario"]
    flows: list[Listed] = [{name: [] for name in names} for _ in range(states)]
    for name in (name for name in (*ARC_TABLES, "lines") if len(results.resolved[name])):
        labels = {"table": name, "unit": (table := results.table(name)).units["flow"]}
        for all_arcs, own in zip(flows, _listed(table, states, names), strict=True):
            for key, cells in all_arcs.items():
                cells += own.get(key) or [labels.get(key, "")] * len(own["id"])
    participants, buses = results.table("participants"), results.table("buses")
    for traders, arcs, prices in zip(
        _listed(participants, states, [*participants.columns]),
        flows,
        _listed(buses, states, ("id", "time", *BUS_FIGURES)),
        strict=True,
    ):
        prices["bus"] = prices.pop("id")
        kept = {"participants": traders, "flows": arcs, "bus_prices": prices}
        yield {name: json.dumps(own) for name, own in kept.items()}


def _summaries(results: ResultTables) -> Iterator[dict[str, Any]]:
    summary: dict[str, Any] = {"status": results.outcome.status}
    totals = "welfare", "bound", "gap", "gap_value", "gap_held", "step_error"
    summary |= {name: results.total(name) for name in totals}
    if settlement := results.settlement:
        summary |= {name: getattr(settlement, name) for name in (*ACCOUNTS, "power_balance")}
    publish, count = results.measures.publish, results.resolved.horizon.states
    own = {name: publish(sums, NUMBER).tolist() for name, sums in results.outcome.states.items()}
    for network in networks(results):
        ids = np.array_split(np.array(reference.by_step(results, network), dtype=object), count)
        named = [", ".join(dict.fromkeys(filter(None, each))) or None for each in ids]
        own[f"reference_{network.place}"] = named
    for state in range(count):
        yield summary | {name: cells[state] for name, cells in own.items()}


def _remarks(results: ResultTables, with_wider_ranges: Sequence[str]) -> list[str]:
    remarks = list(results.outcome.notes)
    if results.outcome.status == "failed":
        checks = ", ".join(check.name for check in results.failed_checks)
        reason = f"A solution failed its audit: {checks}." if checks else "No solution was found."
        remarks.insert(0, reason)
    if wider := list(dict.fromkeys(with_wider_ranges)):
        named = ", ".join(wider[:MOST_PROBLEMS] + ["..."] * (len(wider) > MOST_PROBLEMS))
        remarks.append(f"The true price range may be narrower than the one given at: {named}.")
    return remarks
