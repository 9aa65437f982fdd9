"""From the searches of a clearing to an audited outcome, with the answers to its side questions."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

from gaslmp.api.deferred import Explain
from gaslmp.api.unsolved import WHAT_TO_TRY, without_solution
from gaslmp.audit import Auditor, audit
from gaslmp.clearing.finish.ready import best_solutions, rivals_within_gap
from gaslmp.clearing.problem.carried import Known, known_of
from gaslmp.clearing.problem.solution import Guess, Solution
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.refinement.level import Level
from gaslmp.clearing.run import INTERRUPTED, Searches
from gaslmp.clearing.search.mixing_search import MixedSolution
from gaslmp.clearing.search.search import Search
from gaslmp.model.state import State
from gaslmp.pricing.cut_off import with_cut_off_nodes
from gaslmp.pricing.mode_changes import mode_changes
from gaslmp.pricing.outcome import Pricing, with_bounds
from gaslmp.pricing.published import settle_state
from gaslmp.pricing.spread import with_spread
from gaslmp.result.audit_report import Audit
from gaslmp.result.outcome import Outcome
from gaslmp.solver.core import clock
from gaslmp.solver.duals.multiplier_set import UndecidedError

_LOG = logging.getLogger(__name__)

UNANSWERED = (
    "An error in gaslmp kept it from working out {}. The prices are audited and not affected. "
    "Please report this, with the output of --log."
)
_UNPRICED = "A dispatch was found, but the range of its prices could not be worked out."
_REFUSED = "A dispatch was found, but it did not pass the audit, so its prices are withheld."
_HURRIED = "The time limit cut its pricing short. Give a longer one."


class Audited(NamedTuple):
    outcome: Outcome
    audit: Audit
    explain: Explain | None = None
    """For an outcome whose prices are yet to be explained."""
    level: Level | None = None
    state: State | None = None
    """The solution behind an outcome that passed its audit: to refine it, and as it was priced."""

    def explained(self) -> Audited:
        if self.explain is None:
            return self
        outcome, checked = self.explain(self.outcome)
        return self._replace(outcome=outcome, audit=checked, explain=None)

    def known(self) -> Known:
        """Its solution, as a start for like markets."""
        assert self.level is not None
        return known_of(self.level.formulation, Guess(self.level.modes, self.level.point.x))

    def noted(self, note: str) -> Audited:
        return self._replace(outcome=self.outcome.noted(note))


Answered = TypeVar("Answered", Outcome, Audited)


def published(run: Searches) -> tuple[Audited, Search]:
    """The answer of a run, and its last search."""
    for search in run:
        found = _audited_outcome(run, search)
    assert found is not None
    return found._replace(
        outcome=replace(found.outcome, policy=search.formulation.policy.name)
    ), search


def _audited_outcome(run: Searches, search: Search) -> Audited | None:
    """The best solution that passes its audit. None if the run has to search again."""
    formulation, workspace = search.formulation, search.workspace
    case, first = formulation.network.case.market, None
    for solution in best_solutions(search):
        try:
            state = _settled(search, solution)
        except UndecidedError:
            unpriced = Outcome("failed", notes=(_UNPRICED, WHAT_TO_TRY))
            first = first or Audited(unpriced, audit(case, unpriced))
            continue
        if run.forbids_two_way_flow(search, state.formulation.splits, state.point.x):
            return None
        pricing = Pricing(state)
        outcome = pricing.outcome(formulation.welfare(solution.objective), search.notes)
        outcome = with_bounds(outcome, state, search.bound, solution.held_bound, search.options.gap)
        outcome = replace(outcome, mode_changes=tuple(mode_changes(formulation, search.switchings)))
        search.report("auditing")
        checked = (auditor := Auditor(case, outcome)).audit
        _LOG.info("audit: %s", "passed" if checked else "; ".join(map(str, checked.failures)))
        if checked.passed:
            workspace.remember(solution)
            outcome = _with_side_answers(outcome, search, solution)
            level = _level(workspace, solution, state)
            explain = partial(_explained, pricing, auditor)
            return Audited(outcome, checked, explain, level, state)
        first = first or refused(Audited(outcome, checked))
        if any(each.name == "limits" for each in checked.failures) and run.adds_remote_limits(
            search
        ):
            return None
    if first and search.bound < math.inf:
        return first
    outcome = without_solution(search)
    return Audited(outcome, audit(case, outcome))


def _level(workspace: Workspace, solution: Solution, state: State) -> Level:
    """In the program that was searched, which with several gases is not the one that was priced."""
    if not isinstance(solution, MixedSolution):
        return Level(workspace, solution.modes, state.point)
    (y := solution.point.y.copy())[workspace.formulation.price_rows] = state.point.y[
        state.formulation.price_rows
    ]
    return Level(workspace, solution.modes, replace(solution.point, y=y))


def _settled(search: Search, solution: Solution, breaks_ties: bool = True) -> State:
    if not isinstance(solution, MixedSolution):
        return settle_state(search.formulation, solution, search.workspace, breaks_ties)
    exact, local = solution.exact, solution.exact.local
    state = settle_state(local.formulation, exact.solution, local.workspace, breaks_ties)
    # An equal dispatch may send gas where this program takes none to pass.
    return (
        state if not breaks_ties or exact.fits(state.point.x) else _settled(search, solution, False)
    )


def refused(found: Audited) -> Audited:
    """A dispatch that failed its audit, with the notes that say so."""
    advice = _HURRIED if clock.running().has_ended else WHAT_TO_TRY
    notes = (*found.outcome.notes, _REFUSED, advice)
    return Audited(replace(found.outcome, status="failed", notes=notes), found.audit)


def _explained(pricing: Pricing, auditor: Auditor, outcome: Outcome) -> tuple[Outcome, Audit]:
    outcome = pricing.explained(outcome)
    return outcome, auditor.explained(outcome)


def answered(known: Answered, question: str, answer: Callable[[Answered], Answered]) -> Answered:
    """Add the answer to a side question. An interruption or an error leaves a note instead."""
    try:
        return answer(known)
    except KeyboardInterrupt:
        note = INTERRUPTED
    except Exception:
        _LOG.info("while working out %s:", question, exc_info=True)
        note = UNANSWERED.format(question)
    return known.noted(note)


def _with_side_answers(outcome: Outcome, search: Search, solution: Solution) -> Outcome:
    outcome = answered(
        outcome, "the spreads", lambda at: with_spread(at, list(_audited_rivals(search, solution)))
    )
    return answered(
        outcome,
        "how nodes that are cut off could be served",
        lambda at: with_cut_off_nodes(at, search.formulation, solution),
    )


def _audited_rivals(search: Search, published: Solution) -> Iterator[Outcome]:
    """Only the prices of other dispatches are used, so their ties are left as they are."""
    formulation = search.formulation
    for solution in rivals_within_gap(search, published):
        with suppress(UndecidedError):
            state = _settled(search, solution, breaks_ties=False)
            outcome = Pricing(state).outcome(formulation.welfare(solution.objective), ())
            if Auditor(formulation.network.case.market, outcome).audit.passed:
                yield outcome
