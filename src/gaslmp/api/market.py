"""Clearing a market, from a case to an audited result."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial

import numpy as np

from gaslmp.api.configuring import configurer
from gaslmp.api.publishing import Audited, answered, audited_outcome
from gaslmp.api.reporting import Reporter
from gaslmp.api.result import Result, dispatch_of, result_of
from gaslmp.api.rights_trial import with_rights_tried
from gaslmp.api.together import Together, cleared_together
from gaslmp.api.unsolved import diagnosed
from gaslmp.case import Case
from gaslmp.clearing.problem.formulate import build_network, formulate
from gaslmp.clearing.problem.options import Effort, Options, Progress, Solver
from gaslmp.clearing.problem.prepared import updated
from gaslmp.clearing.problem.unbounded import UnboundedError
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.run import Searches
from gaslmp.solver.core import clock
from gaslmp.solver.core.cores import serial_blas
from gaslmp.support import extras
from gaslmp.support.errors import CaseError, Problem, memory_explained, quoted
from gaslmp.support.text import singular
from gaslmp.tables.resolved import Resolved

_TRIAL_WORK = 5e6
"""The work for checking a remedy. One that needs a longer search is given more room instead."""


def clear(
    case: Case,
    *,
    effort: Effort = "normal",
    gap: float = 1e-4,
    time_limit: float | None = None,
    units: str | None = None,
    step: str | float | timedelta | None = None,
    progress: Callable[[Progress], None] | None = None,
    solver: Solver = "gaslmp",
    modes_from: Result | None = None,
    start_from: Result | None = None,
) -> Result:
    """Clear a market and price every node.

    Args:
        case: From `gaslmp.read` or `Case.from_frames`. With `series` it clears intraday.
        effort: `fast` finds one good local optimum. `normal` searches for the global one and
            bounds it, with a fixed amount of work. `prove` goes on until `gap` is proven.
        gap: The relative gap at which a solution is called `optimal`.
        time_limit: Seconds for the whole clearing. It then gives the best answer so far, or fails
            if there is none, within a further fifth or 2 s.
        units: `si`, `us` or `eu`, for the result. By default, those that the case uses.
        step: The length of an intraday step, such as `"30min"`.
        progress: Called now and then with the stage, the work done, the welfare and the bound.
        solver: `ipopt` lets Ipopt make the local solves. It is slower, serves as a cross-check,
            and needs `gaslmp[ipopt]`.
        modes_from: Hold this result's modes and directions, where the case leaves them free.
        start_from: Begin with this result's modes, and change one only where that gains more
            than the setting `switch_gain`. To begin with its gas too, see `gaslmp.start_from`.

    Returns:
        The result. Look at its `status`: an infeasible market is a result, not an error.

    Raises:
        CaseError: The case has problems, all of which it lists.
    """
    market = Market(
        case,
        effort=effort,
        gap=gap,
        time_limit=time_limit,
        units=units,
        step=step,
        solver=solver,
        modes_from=modes_from,
        start_from=start_from,
    )
    return market.clear(progress=progress)


class Market:
    """A market that is cleared many times, each time starting from the last.

    The arguments are those of `gaslmp.clear`. Use one Market in one thread at a time.

    >>> import gaslmp
    >>> case = gaslmp.read("example:paper-4node")
    >>> market = gaslmp.Market(case, effort="fast")
    >>> dearer = case.with_values("orders", "price", {"s1": 1.5})
    >>> market.clear(dearer).nodes["price"].round(2).tolist()[0]
    1.5
    """

    def __init__(
        self,
        case: Case,
        *,
        effort: Effort = "normal",
        gap: float = 1e-4,
        time_limit: float | None = None,
        units: str | None = None,
        step: str | float | timedelta | None = None,
        solver: Solver = "gaslmp",
        modes_from: Result | None = None,
        start_from: Result | None = None,
    ) -> None:
        if not isinstance(case, Case):
            raise TypeError("Clearing needs a Case. Get one from gaslmp.read(path).")
        if solver == "ipopt":
            extras.require("ipopt")
        self._case, self._units, self._step = case, units, step
        self._options = Options(effort, gap, time_limit, solver=solver)
        self._configured = configurer(modes_from, start_from, step)
        self._workspace: Workspace | None = None

    @memory_explained()
    def clear(
        self, case: Case | None = None, *, progress: Callable[[Progress], None] | None = None
    ) -> Result:
        """Clear the market's own case, or another. New bids and limits start warm."""
        reporter = Reporter(progress) if progress else None
        with clock.started(self._options.time_limit, reporter.heartbeat if reporter else None):
            case = self._configured(self._case if case is None else case)
            result = self._clear(case, case.resolve(self._step), reporter)
            assert self._workspace is not None
            if reporter and result.welfare is None:
                reporter.begin("diagnosing")
            return diagnosed(result, self._workspace.formulation, self._status_of)

    def _together(self, cases: Sequence[Resolved]) -> Together | None:
        """Clear steady markets of this network in one program, in the modes of its own answer."""
        workspace = self._workspace
        if workspace is None or (known := workspace.cold_answer()) is None:
            return None
        with clock.started(self._options.time_limit, None):
            return cleared_together(cases, workspace.prepared, known)

    def _status_of(self, case: Case) -> str:
        """The status of a changed case, cleared at the least effort and not diagnosed."""
        trial = Market(case, effort="fast", time_limit=self._options.time_limit)
        return trial._outcome(case, case.resolve(self._step), work=_TRIAL_WORK)[0].status

    def _clear(self, case: Case, resolved: Resolved, progress: Reporter | None = None) -> Result:
        outcome, checked, explain = self._outcome(case, resolved, progress)
        result = Result(case, resolved, outcome, checked, self._units, self._step)
        return result_of(dispatch_of(result), explain)

    def _outcome(
        self,
        case: Case,
        resolved: Resolved,
        progress: Reporter | None = None,
        work: float = np.inf,
    ) -> Audited:
        options, physical = replace(self._options, progress=progress), resolved.in_substeps()
        # Infinite bounds and null prices pass through the arithmetic; the audit is the check.
        with np.errstate(all="ignore"), serial_blas():
            prepared = self._workspace and updated(self._workspace.prepared, physical)
            run = Searches(
                prepared or formulate(build_network(physical)), options, self._workspace, work
            )
            try:
                for search in run:
                    self._workspace, found = search.workspace, audited_outcome(run, search)
            except UnboundedError as error:
                raise CaseError(_unbounded(case, error)) from None
            assert found is not None
            found = found.explained() if len(resolved["rights"]) else found
            outcome = replace(found.outcome, policy=search.formulation.policy.name)
            if outcome.settlement and found.audit.passed:
                if progress:
                    progress.begin("trying the rights")
                rest = replace(options, time_limit=search.seconds_left)
                trial = partial(with_rights_tried, case=resolved, options=rest)
                outcome = answered(outcome, "whether the rights could flow", trial)
        return found._replace(outcome=outcome)


def _unbounded(case: Case, error: UnboundedError) -> Problem:
    message = (
        f"The market is unbounded: welfare grows without limit through {singular(error.table)} "
        f"{quoted(error.id)}, and nothing limits the flows that go with it."
    )
    return Problem(
        message, f"Give it a {error.column}.", *case._origin(error.table, error.id), error.column
    )
