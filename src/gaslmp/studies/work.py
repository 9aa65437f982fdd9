"""A worker's job: clear a batch of scenarios, together where it can and otherwise in turn."""

from __future__ import annotations

import logging
import traceback
from contextlib import suppress
from dataclasses import replace

from gaslmp.api.market import Market
from gaslmp.api.result import Result, tables_of
from gaslmp.case import Case
from gaslmp.studies.answers import MOST_PROBLEMS, answers_of
from gaslmp.studies.job import Answer, Batch, Job
from gaslmp.studies.scenarios import Scenario
from gaslmp.support.errors import OUT_OF_MEMORY, CaseError, Problem, unforeseen
from gaslmp.tables.states import are_states, can_be_state

_LOG = logging.getLogger(__name__)

_FEWEST_STATES = 4
"""Fewer scenarios are cleared sooner one by one, each from the last."""


def clear_batch(job: Job, batch: Batch) -> list[Answer]:
    """The first scenario's modes are tried on all the others at once."""
    worker, scenarios = _Clearer(job), [scenario for _, scenario in batch]
    first = worker.alone(scenarios[0])
    together = worker.together(scenarios[1:]) if job.options.effort == "fast" else {}
    return [first, *(together.get(each.name) or worker.alone(each) for each in scenarios[1:])]


class _Clearer:
    def __init__(self, job: Job) -> None:
        self._job, self._market = job, _cold_market(job)
        self._cases: dict[str, Case] = {}
        """Those that were built to be cleared together, so that none is built twice."""
        self._last: Case | None = None

    def alone(self, scenario: Scenario) -> Answer:
        job = self._job
        try:
            case = self._cases.pop(scenario.name, None) or job.case_of(scenario)
            results = tables_of(self._market.clear(case), has_causes=False)
            (answer,), self._last = answers_of(job, results, [results.warnings]), case
            return answer
        except MemoryError:
            answer = Answer.without_prices("failed", str(OUT_OF_MEMORY), mishap=True)
        except CaseError as error:
            message = " ".join(map(Problem.without_folders, error.problems[:MOST_PROBLEMS]))
            return Answer.without_prices("invalid", message)
        except Exception as error:  # Whatever befalls one scenario must cost no other.
            answer = Answer.without_prices("failed", str(unforeseen(error)), mishap=True)
            answer = replace(answer, traceback=traceback.format_exc())
        self._market = _cold_market(job)
        return answer

    def together(self, scenarios: list[Scenario]) -> dict[str, Answer]:
        """The answers of those that are like the last one cleared, and keep its modes."""
        try:
            return self._together(self._last, scenarios) if self._last else {}
        except Exception:  # Each is then cleared alone, which reports its own fault.
            _LOG.info("while clearing scenarios together:", exc_info=True)
            return {}

    def _together(self, like: Case, scenarios: list[Scenario]) -> dict[str, Answer]:
        job, first = self._job, like.resolve(self._job.step)
        is_secure = bool(like._variants("contingencies"))
        if len(scenarios) < _FEWEST_STATES or is_secure or not can_be_state(first):
            return {}
        states = {}
        for scenario in scenarios:
            with suppress(CaseError):
                self._cases[scenario.name] = case = job.case_of(scenario)
                state = case.resolve(job.step)
                if case.units.currency == like.units.currency and are_states(first, state):
                    states[scenario.name] = state
        if len(states) < _FEWEST_STATES or not (
            found := self._market._together([*states.values()])
        ):
            return {}
        results = tables_of(Result(like, *found[:3]), has_causes=False)
        answers = answers_of(job, results, [self._cases[n].warnings_at(job.step) for n in states])
        named = zip(states, answers, found.is_settled, strict=True)
        return {name: answer for name, answer, is_settled in named if is_settled}


def _cold_market(job: Job) -> Market:
    effort, gap, time_limit = job.options.effort, job.options.gap, job.options.time_limit
    return Market(job.case, effort=effort, gap=gap, time_limit=time_limit, step=job.step)
