"""Clearing a case that has contingencies."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from math import inf, nan

import numpy as np

from gaslmp.api.publishing import Audited, refused
from gaslmp.audit import audit
from gaslmp.case.contingencies import REDISPATCHED
from gaslmp.clearing.diagnosis.least_violation import diagnose
from gaslmp.clearing.finish.ready import best_solutions
from gaslmp.clearing.problem.carried import Known, guess_from, known_of
from gaslmp.clearing.problem.formulate import build_network, formulate
from gaslmp.clearing.problem.options import Options
from gaslmp.clearing.refinement.level import Level
from gaslmp.clearing.run import Searches
from gaslmp.clearing.search.search import Search
from gaslmp.clearing.security.joint import ending, joint_formulation
from gaslmp.clearing.security.survival import Survival, Window, survival, windows
from gaslmp.model.formulation import Formulation
from gaslmp.pricing.mode_changes import mode_changes
from gaslmp.pricing.outcome import with_bounds
from gaslmp.pricing.published import settle_state
from gaslmp.pricing.security import secure_outcome, with_aftermaths
from gaslmp.pricing.unpriced import dispatch_only
from gaslmp.result.outcome import Aftermath, Conflict, Outcome
from gaslmp.solver.core import clock
from gaslmp.solver.duals.multiplier_set import UndecidedError
from gaslmp.support.errors import quoted
from gaslmp.support.text import listed
from gaslmp.tables.resolved import Resolved

_NO_SPREAD = ("spread_low", "spread_high", "spread_unpriced")
_REMEDY = "Relax a limit, allow more redispatch_max, or leave it out of contingencies."


class SecureClearing:
    """Contingencies join the market's program only once a dispatch is found not to survive them."""

    def __init__(
        self,
        plain: Audited,
        case: Resolved,
        states: Mapping[str, Resolved],
        options: Options,
        begin: Callable[[str], None] = lambda stage: None,
    ) -> None:
        """`plain` is the market cleared without its contingencies."""
        assert plain.level is not None
        self._plain, self._case, self._states = plain.explained(), case, states
        self._options, self._begin, self._scaling = options, begin, plain.level.formulation.scaling
        self._joined: dict[str, Resolved] = {}
        self._survived: dict[str, Outcome] = {}
        self._known: Known = {}

    def cleared(self, joins_all: bool = False) -> Audited:
        found, options = self._plain, self._options
        while found.outcome.tables:
            self._begin("trying the contingencies")
            self._known |= found.known()
            trials = dict(self._trials(found.outcome, options is self._options, joins_all))
            if hopeless := [name for name, trial in trials.items() if trial.solution is None]:
                return self._unsurvived(hopeless, trials[hopeless[0]].search)
            if not trials and options is self._options:
                return self._audited(found)
            # Quick searches find which contingencies matter, and only then a thorough one runs.
            is_quick = trials and self._options.effort != "fast"
            options = replace(self._options, effort="fast") if is_quick else self._options
            worst = sorted(trials, key=lambda name: -trials[name].excess.sum())
            worst = worst if joins_all else worst[: len(self._joined) + 1]
            found = self._with_joined({name: trials[name] for name in worst}, options)
        return found

    def _trials(
        self, outcome: Outcome, is_last: bool, is_all: bool
    ) -> Iterator[tuple[str, Survival]]:
        """The contingencies outside the program that this dispatch is not seen to survive.

        A state that was found for another dispatch may serve. But if this one `is_last`, the state
        with the least redispatch is sought.
        """
        cleared = {name: outcome.tables[name]["quantity"] for name in REDISPATCHED}
        for name, state in self._states.items():
            within = windows(state, cleared)
            is_known = _is_within(self._survived.get(name), within)
            if name in self._joined or (is_known and not is_last):
                continue
            trial = survival(state, within, self._known, self._scaling, self._options)
            if trial.solution is not None and not (is_all or trial.excess.any()):
                self._survived[name] = dispatch_only(trial.search.formulation, trial.solution)
            elif not is_known:
                yield name, trial

    def _with_joined(self, added: Mapping[str, Survival], options: Options) -> Audited:
        for name, trial in added.items():
            assert trial.solution is not None
            self._joined[name] = self._states[name]
            self._known |= known_of(trial.search.formulation, trial.solution.guess, ending(name))
        formulation = joint_formulation(self._case, self._joined, self._scaling)
        options = replace(options, time_limit=clock.running().seconds_left)
        run = Searches(formulation, options, start=guess_from(self._known, formulation))
        for search in run:
            found = self._priced(run, search)
        return found or self._unsurvived(self._culprits(list(added)), search)

    def _priced(self, run: Searches, search: Search) -> Audited | None:
        """The best solution of the joint program that passes its audit, or else the best."""
        formulation, first = search.formulation, None
        for solution in best_solutions(search):
            with suppress(UndecidedError):
                state = settle_state(formulation, solution, search.workspace)
                if run.forbids_two_way_flow(search, state.formulation.splits, state.point.x):
                    return None
                outcome = secure_outcome(state, solution.objective, self._case, self._joined)
                # The insecure market is a relaxation too.
                most = self._plain.outcome.bound
                lowest = max(search.bound, -inf if most is None else formulation.objective(most))
                intact = replace(state, case=self._case)
                outcome = with_bounds(
                    outcome, intact, lowest, solution.held_bound, search.options.gap
                )
                outcome = replace(
                    outcome,
                    notes=(*search.notes, *outcome.notes),
                    mode_changes=tuple(mode_changes(formulation, search.switchings)),
                )
                level = Level(search.workspace, solution.modes, state.point)
                found = self._checked(Audited(outcome, self._plain.audit, None, level, state))
                if found.audit.passed:
                    return found
                first = first or refused(found)
        return first and first._replace(outcome=replace(first.outcome, tables={}, welfare=None))

    def _audited(self, found: Audited) -> Audited:
        """With the states of the contingencies that do not bind."""
        outcome, joined = found.outcome, {each.name: each for each in found.outcome.aftermaths}
        aftermaths = [
            joined.get(name) or Aftermath(name, state, self._survived[name])
            for name, state in self._states.items()
        ]
        # The other dispatches of the insecure market were not tried against the contingencies.
        tables = {
            name: {key: cells for key, cells in table.items() if key not in _NO_SPREAD}
            for name, table in outcome.tables.items()
        }
        outcome = replace(outcome, tables=tables, other_welfares=())
        found = self._checked(found._replace(outcome=with_aftermaths(outcome, aftermaths)))
        return found if found.audit.passed else refused(found)

    def _checked(self, found: Audited) -> Audited:
        plain, outcome = self._plain.outcome, found.outcome
        cost = max((plain.welfare or 0.0) - (outcome.welfare or 0.0), 0.0)
        outcome = replace(outcome, security_cost=cost, policy=plain.policy)
        if len(outcome.aftermaths) < len(self._states):
            outcome = with_aftermaths(outcome, outcome.aftermaths)
        return found._replace(outcome=outcome, audit=audit(self._case, outcome))

    def _culprits(self, added: list[str]) -> list[str]:
        """One of the contingencies last added that no dispatch survives alone, or else all."""
        for name in added if len(self._joined) > 1 else ():
            formulation = joint_formulation(self._case, {name: self._states[name]}, self._scaling)
            start, quick = guess_from(self._known, formulation), Options("fast")
            *_, search = Searches(formulation, quick, start=start)
            if search.bound == inf:
                return [name]
        return list(self._joined)

    def _unsurvived(self, names: list[str], search: Search) -> Audited:
        """`search` is that of the joint program, or of the first of these states alone."""
        is_proven, is_alone = search.bound == inf, names[0] not in self._joined
        which = f"contingenc{'y' if len(names) == 1 else 'ies'} {listed(map(quoted, names), 8)}"
        how = ", however its traders move" if is_alone else " at once" * (len(names) > 1)
        said = "No dispatch survives" if is_proven else "No dispatch was found that survives"
        rows = [Conflict("contingencies", name, "security", 0, nan, nan, 1) for name in names]
        if is_alone and not clock.running().has_ended:
            rows += _limits_in_conflict(formulate(build_network(self._states[names[0]])))
        outcome = Outcome(
            "infeasible" if is_proven else "failed",
            diagnosis=tuple(rows),
            notes=(*search.notes, f"{said} {which}{how}. {_REMEDY}"),
            policy=self._plain.outcome.policy,
        )
        return Audited(outcome, audit(self._case, outcome))


def _limits_in_conflict(state: Formulation) -> list[Conflict]:
    """A remedy would change the intact market's cell too, and so is not offered."""
    return [replace(each, remedy=nan, conflict=1) for each in diagnose(state)]


def _is_within(state: Outcome | None, within: Mapping[str, Window]) -> bool:
    return state is not None and all(
        np.array_equal(got := state.tables[name]["quantity"], np.clip(got, each.low, each.high))
        for name, each in within.items()
    )
