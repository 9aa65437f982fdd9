"""The searches of one clearing: it starts again whenever a search shows its program to be wrong.

That happens if the scales do not suit the solution, or if the solution breaks a constraint that is
written only when it is needed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from gaslmp.clearing.problem.configured import starting_modes
from gaslmp.clearing.problem.formulate import build_network, formulate, with_directions
from gaslmp.clearing.problem.options import Effort, Options
from gaslmp.clearing.problem.plain_market import plain_market, remote_orders
from gaslmp.clearing.problem.solution import Guess, Solution
from gaslmp.clearing.problem.unbounded import UnboundedError, check_bounded
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.search.precedent import Precedent
from gaslmp.clearing.search.search import Search
from gaslmp.model.formulation import Formulation
from gaslmp.model.split_flows import SplitFlows
from gaslmp.solver.core.arrays import Floats
from gaslmp.tables.resolved import Resolved

INTERRUPTED = "The search was interrupted. This is the best solution found by then."
_MOST_RESCALINGS = 8
"""The limit on restarts with new scales. Each may widen them a thousandfold."""


class Searches:
    """Iterating over it gives a search, and another each time that its program is restated."""

    def __init__(
        self,
        formulation: Formulation,
        options: Options,
        earlier: Workspace | None = None,
        work: float = math.inf,
        known: Solution | None = None,
        start: Guess | None = None,
    ) -> None:
        """With a `known` solution, the first search only bounds that. Otherwise it may `start`."""
        self._known = known
        self._next: Formulation | None = formulation
        self._start = start
        self._options, self._earlier, self._work = options, earlier, work

    def __iter__(self) -> Iterator[Search]:
        assert self._next is not None
        workspace, precedent = Workspace(self._next, self._earlier), None
        is_plain = self._start is None and self._next.network.extension is None
        if is_plain and _is_chaotic(workspace, self._options):
            with suppress(UnboundedError):
                precedent = self._plain_precedent(self._next)
        return self._searches(workspace, precedent)

    def _plain_precedent(self, written: Formulation) -> Precedent:
        """Search the market plainly stated, with its remote orders at rest if it can do so."""
        case, effort = written.network.case, self._options.effort
        if (remote := remote_orders(case, written.scaling.price_cap)).any():
            remote &= bool(self._search_of(plain_market(case, remote), "fast").local.solutions)
        # With any at rest, a proof would be of another market.
        effort = "normal" if remote.any() and effort == "prove" else effort
        search = self._search_of(plain_market(case, remote), effort)
        search.begin_pricing()
        most = None if remote.any() else search.formulation.welfare(search.bound)
        kept = ~remote | (case["orders"]["side"] == "bid")
        precedent = Precedent.of(search.local, kept, most, search.notes)
        if precedent.directions.keys() - written.network.directions.keys():
            self._next = formulate(with_directions(written.network, precedent.directions))
        return precedent

    def _search_of(self, plain: Resolved, effort: Effort) -> Search:
        formulation = formulate(build_network(plain))
        run = Searches(formulation, replace(self._options, effort=effort), work=self._work)
        search = next(run._searches(Workspace(formulation), None))
        self._options = replace(self._options, time_limit=search.seconds_left)
        return search

    def _searches(self, workspace: Workspace, precedent: Precedent | None) -> Iterator[Search]:
        options, rescalings = self._options, _MOST_RESCALINGS
        while (formulation := self._next) is not None:
            self._next = None
            if formulation is not workspace.formulation:
                workspace = Workspace(formulation, workspace)
            workspace.system.budget.limit = self._work
            search = Search(formulation, workspace, options, rescalings > 0, precedent)
            start, known, self._start, self._known = self._start, self._known, None, None
            try:
                search.run(start) if known is None else search.run_from(known)
            except KeyboardInterrupt:
                if not search.local.solutions:
                    raise
                search.stop(INTERRUPTED)
            if precedent and INTERRUPTED in precedent.notes and INTERRUPTED not in search.notes:
                search.stop(INTERRUPTED)
            best = next(iter(search.local.solutions), None)
            if best is None or not self.forbids_two_way_flow(
                search, formulation.splits, best.point.x
            ):
                if (scaling := search.better_scaling()) is None:
                    yield search
                else:
                    if best is not None:
                        check_bounded(formulation, best)
                    self._next, rescalings = formulate(formulation.network, scaling), rescalings - 1
            options = replace(options, time_limit=search.seconds_left)

    def forbids_two_way_flow(self, search: Search, splits: SplitFlows, x: Floats) -> bool:
        """If `x` burns gas by sending it both ways at once, restate the program without that."""
        formulation = search.formulation
        if directions := splits.two_way(x):
            network = with_directions(formulation.network, directions)
            self._next = formulate(network, formulation.scaling)
            self._start = search.local.solutions[0].guess
        return bool(directions)

    def adds_remote_limits(self, search: Search) -> bool:
        """If the program left out limits that seemed too high to bind, restate it with them."""
        network = search.formulation.network
        if network.omits_limits:
            fuller = with_directions(build_network(network.case, True), network.directions)
            self._next = formulate(
                replace(fuller, extension=network.extension), search.formulation.scaling
            )
        return network.omits_limits


def _is_chaotic(workspace: Workspace, options: Options) -> bool:
    """Whether a steady market has to choose among so many modes, with none to start from."""
    formulation, policy = workspace.formulation, workspace.formulation.policy
    few = policy.plain_start_switches if options.effort == "fast" else policy.tree_only_switches
    return (
        not formulation.network.case.horizon.intraday
        and formulation.mixing is None
        and formulation.undecided > few
        and starting_modes(formulation) is None
        and workspace.cold_answer() is None
    )
