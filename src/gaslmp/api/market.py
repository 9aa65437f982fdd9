"""Clearing a market, from a case to an audited result."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial

import numpy as np

from gaslmp.api.accuracy import on_mesh, with_accuracy
from gaslmp.api.configuring import configurer
from gaslmp.api.lasting import with_lasting
from gaslmp.api.publishing import Audited, answered, published
from gaslmp.api.reporting import Reporter
from gaslmp.api.result import Result, dispatch_of, result_of
from gaslmp.api.rights_trial import with_rights_tried
from gaslmp.api.security import SecureClearing
from gaslmp.api.together import Together, cleared_together
from gaslmp.api.unsolved import diagnosed
from gaslmp.case import Case
from gaslmp.case.contingencies import contingency_states
from gaslmp.case.validation.quality import refuse_gases
from gaslmp.clearing.problem.carried import Known, guess_from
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


class UnboundedMarketError(CaseError):
    """Welfare grows without limit."""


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
    accuracy: float | None = None,
    insecure: bool = False,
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
        accuracy: Refine an intraday market's substeps and segments until its `step_error` is at
            most this share, such as 0.01. If that cannot be done, a note says why.
        insecure: Leave out the case's `contingencies`.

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
        accuracy=accuracy,
        insecure=insecure,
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
        accuracy: float | None = None,
        insecure: bool = False,
    ) -> None:
        if not isinstance(case, Case):
            raise TypeError("Clearing needs a Case. Get one from gaslmp.read(path).")
        if solver == "ipopt":
            extras.require("ipopt")
        self._case, self._units, self._step = case, units, step
        self._options = Options(effort, gap, time_limit, solver=solver, accuracy=accuracy)
        self._configured = configurer(modes_from, start_from, step)
        self._is_insecure = insecure
        self._workspace: Workspace | None = None
        self._start: Known | None = None
        self._joins_all = False
        """Whether every contingency is in the program, and not only those that bind."""
        self._keeps_solution = False
        self._found: Audited | None = None
        """If it keeps that: what the last clearing found, with the solution behind it."""

    @memory_explained()
    def clear(
        self, case: Case | None = None, *, progress: Callable[[Progress], None] | None = None
    ) -> Result:
        """Clear the market's own case, or another. New bids and limits start warm."""
        return self._cleared(case, progress)

    def _cleared(
        self,
        case: Case | None,
        progress: Callable[[Progress], None] | None = None,
        start: Known | None = None,
        is_diagnosed: bool = True,
    ) -> Result:
        """A steady market's search may `start` from what is known of a like one."""
        reporter, self._start = Reporter(progress) if progress else None, start
        with clock.started(self._options.time_limit, reporter.heartbeat if reporter else None):
            case = self._configured(self._case if case is None else case)
            case = case._without("contingencies") if self._is_insecure else case
            measures_error = self._options.effort != "fast" or self._options.accuracy is not None
            result = self._clear(case, case.resolve(self._step), reporter, measures_error)
            assert self._workspace is not None
            if not is_diagnosed:
                return result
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
        with np.errstate(all="ignore"), serial_blas():
            resolved = case.resolve(self._step)
            return trial._in_own_steps(case, resolved, trial._options, _TRIAL_WORK).outcome.status

    def _clear(
        self,
        case: Case,
        resolved: Resolved,
        progress: Reporter | None = None,
        measures_error: bool = False,
    ) -> Result:
        """A `resolved` case that has a mesh is cleared on that."""
        options = replace(self._options, progress=progress)
        begin = progress.begin if progress else lambda _: None
        if states := contingency_states(case, self._step):
            refuse_gases(resolved, "Clearing with contingencies", "Or clear it with --insecure.")
        # Infinite bounds and null prices pass through the arithmetic; the audit is the check.
        with np.errstate(all="ignore"), serial_blas():
            found = self._in_own_steps(case, resolved, options)
            if found.level and resolved.mesh:
                found = on_mesh(found, resolved.mesh, options)
            elif found.level and measures_error and resolved.horizon.intraday:
                refine = partial(with_accuracy, options=options, begin=begin)
                found = answered(found, "the error of the prices", refine)
            if found.level and (mesh := found.level.formulation.network.case.mesh):
                resolved = replace(resolved, mesh=mesh)
            if states and found.level and resolved.horizon.intraday:
                begin("trying the contingencies")
                found = with_lasting(found.explained(), resolved, states, options)
            elif states and found.level:
                found = SecureClearing(found, resolved, states, options, begin).cleared(
                    self._joins_all
                )
            if len(resolved["rights"]):
                found = _with_rights(found.explained(), resolved, options, begin)
        self._found = found if self._keeps_solution else None
        result = Result(case, resolved, found.outcome, found.audit, self._units, self._step)
        return result_of(dispatch_of(result), found.explain)

    def _in_own_steps(
        self, case: Case, resolved: Resolved, options: Options, work: float = np.inf
    ) -> Audited:
        physical = (replace(resolved, mesh=None) if resolved.mesh else resolved).in_substeps()
        if options.effort == "prove" and options.accuracy and resolved.horizon.intraday:
            options = replace(options, effort="normal")  # The proof is for the mesh that is chosen.
        prepared = self._workspace and updated(self._workspace.prepared, physical)
        formulation = prepared or formulate(build_network(physical))
        is_started = self._start is not None and not resolved.horizon.intraday
        start = guess_from(self._start or {}, formulation) if is_started else None
        try:
            found, search = published(
                Searches(formulation, options, self._workspace, work, start=start)
            )
        except UnboundedError as error:
            raise UnboundedMarketError(_unbounded(case, error)) from None
        self._workspace = search.workspace
        return found


def _with_rights(
    found: Audited, case: Resolved, options: Options, begin: Callable[[str], None]
) -> Audited:
    if not (found.outcome.settlement and found.audit.passed):
        return found
    begin("trying the rights")
    rest = replace(options, time_limit=clock.running().seconds_left)
    trial = partial(with_rights_tried, case=case, options=rest)
    return found._replace(outcome=answered(found.outcome, "whether the rights could flow", trial))


def _unbounded(case: Case, error: UnboundedError) -> Problem:
    message = (
        f"The market is unbounded: welfare grows without limit through {singular(error.table)} "
        f"{quoted(error.id)}, and nothing limits the flows that go with it."
    )
    return Problem(
        message, f"Give it a {error.column}.", *case._origin(error.table, error.id), error.column
    )
