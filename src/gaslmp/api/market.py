"""Clearing a market, from a case to an audited result."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import timedelta

import numpy as np

from gaslmp.api.result import Result
from gaslmp.api.unsolved import WHAT_TO_TRY, diagnosed, without_solution
from gaslmp.audit import audit
from gaslmp.case import Case
from gaslmp.clearing.problem.formulate import build_network, formulate, with_directions
from gaslmp.clearing.problem.options import Effort, Options, Progress, Solver
from gaslmp.clearing.problem.prepared import updated
from gaslmp.clearing.problem.rights_flows import rights_as_flows
from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.problem.unbounded import UnboundedError, check_bounded
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.search.search import Search
from gaslmp.model.formulation import Formulation
from gaslmp.model.network import Network
from gaslmp.pricing.cut_off import with_cut_off_nodes
from gaslmp.pricing.outcome import priced_outcome, with_bound
from gaslmp.pricing.published import settle_state
from gaslmp.pricing.spread import with_spread
from gaslmp.result.audit_report import Audit
from gaslmp.result.outcome import Outcome
from gaslmp.result.settlement import Settlement
from gaslmp.solver.core.arrays import Floats
from gaslmp.solver.core.cores import serial_blas
from gaslmp.solver.duals.multiplier_set import UndecidedError
from gaslmp.support import extras
from gaslmp.support.errors import CaseError, Problem, memory_explained, quoted
from gaslmp.support.text import singular
from gaslmp.tables.resolved import Resolved

_LOG = logging.getLogger(__name__)
_MOST_RESCALINGS = 8
_THREADED_BLAS = 3000
"""With fewer variables, no vector is long enough for BLAS to start its threads."""
INTERRUPTED = "The search was interrupted. This is the best solution found by then."
_UNPRICED = "A dispatch was found, but the range of its prices could not be worked out."
_REFUSED = "A dispatch was found, but it did not pass the audit, so its prices are withheld."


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
) -> Result:
    """Clear a market and price every node.

    Args:
        case: From `gaslmp.read` or `Case.from_frames`. With `series` it clears intraday.
        effort: `fast` finds one good local optimum. `normal` searches for the global one and
            bounds it, with a fixed amount of work. `prove` goes on until `gap` is proven.
        gap: The relative gap at which a solution is called `optimal`.
        time_limit: Seconds after which the search stops. The first solution is always finished.
        units: `si`, `us` or `eu`, for the result. By default, those that the case uses.
        step: The length of an intraday step, such as `"30min"`.
        progress: Called now and then with the stage, the work done, the welfare and the bound.
        solver: `ipopt` lets Ipopt make the local solves. It is slower, serves as a cross-check,
            and needs `gaslmp[ipopt]`.

    Returns:
        The result. Look at its `status`: an infeasible market is a result, not an error.

    Raises:
        CaseError: The case has problems, all of which it lists.
    """
    market = Market(
        case, effort=effort, gap=gap, time_limit=time_limit, units=units, step=step, solver=solver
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
    ) -> None:
        if not isinstance(case, Case):
            raise TypeError("Clearing needs a Case. Get one from gaslmp.read(path).")
        if solver == "ipopt":
            extras.require("ipopt")
        self._case, self._units, self._step = case, units, step
        self._options = Options(effort, gap, time_limit, solver=solver)
        self._workspace: Workspace | None = None

    @memory_explained()
    def clear(
        self, case: Case | None = None, *, progress: Callable[[Progress], None] | None = None
    ) -> Result:
        """Clear the market's own case, or another. New bids and limits start warm."""
        case = self._case if case is None else case
        result = self._clear(case, case.resolve(self._step), progress)
        assert self._workspace is not None
        return diagnosed(result, self._workspace.formulation, self._status_of)

    def _status_of(self, case: Case) -> str:
        """The status of a changed case, cleared at the least effort and not diagnosed."""
        trial = Market(case, effort="fast", time_limit=self._options.time_limit)
        return trial._outcome(case, case.resolve(self._step))[0].status

    def _clear(
        self, case: Case, resolved: Resolved, progress: Callable[[Progress], None] | None = None
    ) -> Result:
        outcome, checked = self._outcome(case, resolved, progress)
        if outcome.settlement and len(resolved["rights"]):
            # Any dispatch shows that they could flow, so the widest gap will do.
            trial = Market(case, gap=0.99, time_limit=self._options.time_limit)
            status = trial._outcome(case, rights_as_flows(resolved))[0].status
            feasible = None if status == "failed" else status != "infeasible"
            settlement = Settlement(**vars(outcome.settlement) | {"rights_feasible": feasible})
            outcome = replace(outcome, settlement=settlement)
        return Result(case, resolved, outcome, checked, self._units, self._step)

    def _outcome(
        self, case: Case, resolved: Resolved, progress: Callable[[Progress], None] | None = None
    ) -> tuple[Outcome, Audit]:
        options, physical = replace(self._options, progress=progress), resolved.in_substeps()
        # Infinite bounds and null prices pass through the arithmetic; the audit is the check.
        with np.errstate(all="ignore"), ExitStack() as stack:
            prepared = self._workspace and updated(self._workspace.prepared, physical)
            formulation = prepared or formulate(build_network(physical))
            if len(formulation.start) > _THREADED_BLAS:
                stack.enter_context(serial_blas())
            while True:
                try:
                    search = self._searched(formulation, options)
                    return _best_audited(search, options)
                except _LeftOutError as left_out:
                    formulation = formulate(left_out.fuller, left_out.search.formulation.scaling)
                    options = replace(options, time_limit=left_out.search.seconds_left)
                except UnboundedError as error:
                    raise CaseError(_unbounded(case, error)) from None

    def _searched(self, formulation: Formulation, options: Options) -> Search:
        """Search, and start again with other scales if what is found calls for them."""
        for rescalings in range(_MOST_RESCALINGS + 1):
            self._workspace = Workspace(formulation, self._workspace)
            search = Search(formulation, self._workspace, options, rescalings < _MOST_RESCALINGS)
            try:
                search.run()
            except KeyboardInterrupt:
                if not search.local.solutions:
                    raise
                search.stop(INTERRUPTED)
                break
            if search.local.solutions:
                _check_directions(search, search.local.solutions[0].point.x)
            if (scaling := search.better_scaling()) is None:
                break
            if search.local.solutions:
                check_bounded(formulation, search.local.solutions[0])
            formulation = formulate(formulation.network, scaling)
            options = replace(options, time_limit=search.seconds_left)
        return search


def _unbounded(case: Case, error: UnboundedError) -> Problem:
    message = (
        f"The market is unbounded: welfare grows without limit through {singular(error.table)} "
        f"{quoted(error.id)}, and nothing limits the flows that go with it."
    )
    return Problem(
        message, f"Give it a {error.column}.", *case._origin(error.table, error.id), error.column
    )


class _LeftOutError(Exception):
    """A solution violates constraints that are only written when needed. `fuller` has them."""

    def __init__(self, fuller: Network, search: Search) -> None:
        self.fuller, self.search = fuller, search


def _check_directions(search: Search, x: Floats) -> None:
    if directions := search.formulation.splits.two_way(x):
        raise _LeftOutError(with_directions(search.formulation.network, directions), search)


def _best_audited(search: Search, options: Options) -> tuple[Outcome, Audit]:
    formulation, workspace = search.formulation, search.workspace
    case, refused = formulation.network.case.market, None
    for solution in search.solutions():
        try:
            state = settle_state(formulation, solution, workspace)
        except UndecidedError:
            unpriced = Outcome("failed", notes=(_UNPRICED, WHAT_TO_TRY))
            refused = refused or (unpriced, audit(case, unpriced))
            continue
        _check_directions(search, state.values / formulation.scales.variable)
        outcome = priced_outcome(state, formulation.welfare(solution.objective), search.notes)
        outcome = with_bound(outcome, state, search.bound, options.gap)
        if workspace.system.is_heavy:
            search.report("auditing")
        checked = audit(case, outcome)
        _LOG.info("audit: %s", "passed" if checked else "; ".join(map(str, checked.failures)))
        if checked.passed:
            workspace.remember(solution)
            try:
                outcome = with_spread(outcome, list(_audited_rivals(search, solution)))
                return with_cut_off_nodes(outcome, formulation, solution), checked
            except KeyboardInterrupt:
                return replace(outcome, notes=(*outcome.notes, INTERRUPTED)), checked
        notes = (*outcome.notes, _REFUSED, WHAT_TO_TRY)
        refused = refused or (replace(outcome, status="failed", notes=notes), checked)
        if formulation.network.omits_limits and any(c.name == "limits" for c in checked.failures):
            fuller = build_network(formulation.network.case, every_limit=True)
            raise _LeftOutError(with_directions(fuller, formulation.network.directions), search)
    if refused and search.bound < math.inf:
        return refused
    outcome = without_solution(search)
    return outcome, audit(case, outcome)


def _audited_rivals(search: Search, published: Solution) -> Iterator[Outcome]:
    """Only their prices are used, so their ties are left as they are."""
    formulation = search.formulation
    for solution in search.rivals(published):
        with suppress(UndecidedError):
            state = settle_state(formulation, solution, search.workspace, breaks_ties=False)
            outcome = priced_outcome(state, formulation.welfare(solution.objective), ())
            if audit(formulation.network.case.market, outcome).passed:
                yield outcome
