"""A worker's job: clear a batch of scenarios, and keep what a study needs of each."""

from __future__ import annotations

import traceback
from dataclasses import replace
from typing import Any

import numpy as np

from gaslmp.api.market import Market
from gaslmp.api.result import tables_of
from gaslmp.case.schema import ARC_TABLES
from gaslmp.report import reference
from gaslmp.report.commodities import networks
from gaslmp.result.result_tables import ResultTables
from gaslmp.result.settlement import ACCOUNTS
from gaslmp.studies.job import Answer, Batch, Job
from gaslmp.studies.layout import BUS_FIGURES, NODE_FIGURES, columns
from gaslmp.support.errors import OUT_OF_MEMORY, CaseError, Problem, unforeseen

_MOST_PROBLEMS = 5


def clear_batch(job: Job, batch: Batch) -> list[Answer]:
    market, answers = _cold_market(job), []
    for _, scenario in batch:
        try:
            result = market.clear(job.case_of(scenario))
            answers.append(_answer(job, _in_study_units(job, tables_of(result))))
        except MemoryError:
            answers.append(Answer.without_prices("failed", str(OUT_OF_MEMORY), mishap=True))
            market = _cold_market(job)
        except CaseError as error:
            message = " ".join(map(Problem.without_folders, error.problems[:_MOST_PROBLEMS]))
            answers.append(Answer.without_prices("invalid", message))
        except Exception as error:  # Whatever befalls one scenario must cost no other.
            answer = Answer.without_prices("failed", str(unforeseen(error)), mishap=True)
            answers.append(replace(answer, traceback=traceback.format_exc()))
            market = _cold_market(job)
    return answers


def _cold_market(job: Job) -> Market:
    effort, gap, time_limit = job.options.effort, job.options.gap, job.options.time_limit
    return Market(job.case, effort=effort, gap=gap, time_limit=time_limit, step=job.step)


def _in_study_units(job: Job, results: ResultTables) -> ResultTables:
    """A scenario may be stated in other units, and has its own gas to convert them with."""
    system = results.measures.system
    if system.currency != job.units["money"]:
        message = f"It is priced in {system.currency}, and the study in {job.units['money']}."
        raise CaseError(Problem(message, "Use one currency."))
    measures = replace(results.measures, system=replace(system, names=job.units))
    return replace(results, measures=measures)


def _answer(job: Job, results: ResultTables) -> Answer:
    table = results.table("nodes")
    return Answer(
        summary=_summary(results) | {"message": " ".join(_remarks(job, results))},
        limits=list(results.table("limits").rows()),
        diagnosis=list(results.table("diagnosis").rows()),
        times=[start.isoformat() for start in results.resolved.horizon.starts],
        nodes=np.array([table[name] for name in NODE_FIGURES], dtype=float),
        kept=_kept(results),
    )


def _kept(results: ResultTables) -> dict[str, dict[str, list[Any]]]:
    def listed(name: str) -> dict[str, list[Any]]:
        return {key: cells.tolist() for key, cells in results.table(name).columns.items()}

    flows: dict[str, list[Any]] = {name: [] for name in columns("flows", results.intraday)}
    for name in (name for name in (*ARC_TABLES, "lines") if len(results.resolved[name])):
        table = results.table(name)
        labels = {"table": name, "unit": table.units["flow"]}
        for key, cells in flows.items():
            own = table.columns.get(key)
            cells += [labels.get(key, "")] * len(table) if own is None else own.tolist()
    buses = listed("buses")
    prices = {key: buses[key] for key in ("time", *BUS_FIGURES) if key in buses}
    del flows["scenario"]
    return {
        "participants": listed("participants"),
        "flows": flows,
        "bus_prices": {"bus": buses["id"], **prices},
    }


def _summary(results: ResultTables) -> dict[str, Any]:
    summary: dict[str, Any] = {"status": results.outcome.status}
    summary |= {
        name: results.total(name) for name in ("welfare", "bound", "gap", "gap_value", "gap_held")
    }
    if settlement := results.settlement:
        summary |= {name: getattr(settlement, name) for name in (*ACCOUNTS, "power_balance")}
    for network in networks(results):
        ids = dict.fromkeys(filter(None, reference.by_step(results, network)))
        summary[f"reference_{network.place}"] = ", ".join(ids) or None
    prices = results.table("nodes")["price"]
    if np.isfinite(prices).any():
        summary |= {"price_min": float(np.nanmin(prices)), "price_max": float(np.nanmax(prices))}
    return summary


def _remarks(job: Job, results: ResultTables) -> list[str]:
    remarks = list(results.outcome.notes)
    if results.outcome.status == "failed":
        checks = ", ".join(check.name for check in results.failed_checks)
        reason = f"A solution failed its audit: {checks}." if checks else "No solution was found."
        remarks.insert(0, reason)
    nodes = results.table("nodes")
    if wider := list(dict.fromkeys(nodes["id"][nodes["price_range"] == "wider"])):
        named = ", ".join(wider[:_MOST_PROBLEMS] + ["..."] * (len(wider) > _MOST_PROBLEMS))
        remarks.append(f"The true price range may be narrower than the one given at: {named}.")
    own = [warning for warning in results.warnings if warning not in job.warnings]
    return remarks + own[:_MOST_PROBLEMS]
