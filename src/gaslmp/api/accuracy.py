"""The error of an intraday market's prices, from finer solves, and the refinement that cuts it.

An outcome in the case's own steps is measured against the first finer mesh, which has a far smaller
error. One on a mesh is measured against the mesh before. That difference is about its own error
where prices converge at first order, as beside a limit that is touched within a step, and it is
more than its error where they converge faster.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gaslmp.api.publishing import Audited, published
from gaslmp.case.validation.size import MAX_SIZE
from gaslmp.clearing.problem.options import Options
from gaslmp.clearing.refinement.level import Level
from gaslmp.clearing.refinement.meshing import finer_mesh, size_of
from gaslmp.clearing.run import Searches
from gaslmp.pricing.errors import price_changes, price_errors
from gaslmp.result.outcome import Outcome
from gaslmp.result.price_errors import step_error
from gaslmp.solver.core import clock
from gaslmp.solver.core.program import Stop
from gaslmp.tables.mesh import Mesh

_LOG = logging.getLogger(__name__)

_GROWTH = 2.3
"""Each mesh after the first is this many times the last, so that its error is half or less."""
_PATIENCE = 3
"""Prices do not settle if so many meshes in a row fail to cut the least change so far."""
_TIME_SHARE = 0.5
"""Of the time that is left, for a finer solve. The rest is for pricing it, or the one before."""

UNMEASURED = "The error of the prices was not measured, because {}."
MISSED = "The accuracy that was asked for was not reached, because {}."
TOO_LARGE = "finer substeps and segments would make the market too large"
OUT_OF_TIME = "the time limit left no room for it"
UNDELIVERABLE = (
    "no dispatch was found in finer substeps and segments, with these modes. The pipes may be "
    "unable to deliver this schedule: check it with gaslmp verify --replay"
)
UNSETTLED = (
    "finer substeps and segments no longer cut the error. Some prices may be at a jump, where the "
    "least change in the physics moves them far"
)
UNAUDITED = "the dispatch in finer substeps and segments did not pass the audit"
_OWN_GAP = "A refined market is harder to bound. Before it was refined, its gap was {:.2g}%."


class _NoFinerError(Exception):
    """Its message says why refinement ends."""


def with_accuracy(found: Audited, options: Options, begin: Callable[[str], None]) -> Audited:
    """With the errors of its prices, and on a finer mesh if they exceed `options.accuracy`."""
    refinement, accuracy, best = _Refinement(found, options), options.accuracy, found
    try:
        begin("measuring the error")
        best = _measured(found, finer := refinement.first_finer())
        if accuracy is None:
            return best
        if _error_of(best) <= accuracy:
            return (options.effort == "prove" and refinement.published(0, finer)) or best
        begin("refining")
        return refinement.within(accuracy)
    except _NoFinerError as reason:
        best = refinement.finest() or best
        note = (UNMEASURED if accuracy is None else MISSED).format(reason)
        return best if _error_of(best) <= (accuracy or 0.0) else best.noted(note)


def on_mesh(found: Audited, mesh: Mesh, options: Options) -> Audited:
    """The same market on a mesh that an earlier clearing chose, by way of the same coarser ones."""
    refinement = _Refinement(found, options)
    with suppress(_NoFinerError):
        for each in mesh.lineage:
            refinement.add(each)
        if answer := refinement.published(len(mesh.lineage)):
            return answer
    return Audited(Outcome("failed"), found.audit)


class _Refinement:
    """A market on ever finer meshes, from an outcome in its own steps."""

    def __init__(self, first: Audited, options: Options) -> None:
        assert first.level is not None and first.state is not None
        self._outcome, self._state, self._options = first.outcome, first.state, options
        self._levels = [first.level]
        self._answers: dict[int, Audited | None] = {}

    def first_finer(self) -> Level:
        """Without pipes nothing is cut, and the market is exact as it is."""
        formulation = self._state.formulation
        if len(formulation.network.layout.rows):
            self._refine(formulation.policy.mesh_growth)
        return self._levels[-1]

    def within(self, accuracy: float) -> Audited:
        changes: list[float] = []
        while min(changes[-_PATIENCE:], default=0.0) < min(changes[:-_PATIENCE], default=np.inf):
            self._refine(_GROWTH)
            coarser, finer = (each.prices for each in self._levels[-2:])
            changes.append(step_error(price_changes(self._state, coarser, finer)) or 0.0)
            _LOG.info("refining: prices change by up to %.2g%%", 100 * changes[-1])
            if changes[-1] <= accuracy:
                if (answer := self.published(len(self._levels) - 1)) is None:
                    raise _NoFinerError(OUT_OF_TIME if clock.running().has_ended else UNAUDITED)
                if _error_of(answer) <= accuracy:
                    return answer
        raise _NoFinerError(UNSETTLED)

    def finest(self) -> Audited | None:
        """The outcome on the finest mesh on which it passes its audit."""
        return next(filter(None, map(self.published, range(len(self._levels) - 1, 0, -1))), None)

    def published(self, number: int, other: Level | None = None) -> Audited | None:
        """A level's audited outcome, measured against the `other` one or else the one before."""
        if number not in self._answers:
            answer = self._audited(self._levels[number])
            self._answers[number] = answer and _measured(
                answer, other or self._levels[number - 1].sharpened()
            )
        return self._answers[number]

    def _audited(self, level: Level) -> Audited | None:
        if (solution := level.finished()) is None:
            return None
        options, first = (
            replace(self._options, time_limit=clock.running().seconds_left),
            self._outcome,
        )
        answer, _ = published(Searches(level.formulation, options, level.workspace, known=solution))
        outcome = replace(answer.outcome, mode_changes=first.mode_changes)
        if first.gap is not None and level is not self._levels[0] and outcome.status != "optimal":
            outcome = outcome.noted(_OWN_GAP.format(100 * first.gap))
        return answer._replace(outcome=outcome) if answer.level else None

    def _refine(self, growth: float) -> None:
        last = self._levels[-1]
        self.add(finer_mesh(last.formulation, last.point, growth))

    def add(self, mesh: Mesh) -> None:
        if size_of(self._state.case, mesh) > MAX_SIZE:
            raise _NoFinerError(TOO_LARGE)
        if clock.running().seconds_left == 0:
            raise _NoFinerError(OUT_OF_TIME)
        left = clock.running().seconds_left
        with clock.started(left and left * (_TIME_SHARE if self._levels[1:] else 1.0), None):
            level = self._levels[-1].on(mesh)
        if not level.is_feasible:
            is_late = level.point.stop is Stop.OUT_OF_TIME
            raise _NoFinerError(OUT_OF_TIME if is_late else UNDELIVERABLE)
        self._levels.append(level)


def _measured(found: Audited, other: Level) -> Audited:
    assert found.state is not None
    return found._replace(
        outcome=found.outcome.with_columns(price_errors(found.state, other.prices))
    )


def _error_of(found: Audited) -> float:
    error = step_error(found.outcome.tables)
    return np.inf if error is None else error
