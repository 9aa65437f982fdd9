"""The searches of one clearing: it starts again whenever a search shows its program to be wrong.

That happens if the scales do not suit the solution, or if the solution breaks a constraint that is
written only when it is needed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from gaslmp.clearing.problem.formulate import build_network, formulate, with_directions
from gaslmp.clearing.problem.options import Options
from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.problem.unbounded import check_bounded
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.search.search import Search
from gaslmp.model.formulation import Formulation
from gaslmp.solver.core.arrays import Floats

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
    ) -> None:
        self._next: Formulation | None = formulation
        self._start: Solution | None = None
        self._options, self._earlier, self._work = options, earlier, work

    def __iter__(self) -> Iterator[Search]:
        options, workspace, rescalings = self._options, self._earlier, _MOST_RESCALINGS
        while (formulation := self._next) is not None:
            self._next, workspace = None, Workspace(formulation, workspace)
            workspace.system.budget.limit = self._work
            search = Search(formulation, workspace, options, may_rescale=rescalings > 0)
            start, self._start = self._start, None
            try:
                search.run(start)
            except KeyboardInterrupt:
                if not search.local.solutions:
                    raise
                search.stop(INTERRUPTED)
            best = next(iter(search.local.solutions), None)
            if best is None or not self.forbids_two_way_flow(search, best.point.x):
                if (scaling := search.better_scaling()) is None:
                    yield search
                else:
                    if best is not None:
                        check_bounded(formulation, best)
                    self._next, rescalings = formulate(formulation.network, scaling), rescalings - 1
            options = replace(options, time_limit=search.seconds_left)

    def forbids_two_way_flow(self, search: Search, x: Floats) -> bool:
        """If `x` burns gas by sending it both ways at once, restate the program without that."""
        formulation = search.formulation
        if directions := formulation.splits.two_way(x):
            network = with_directions(formulation.network, directions)
            self._next = formulate(network, formulation.scaling)
            self._start = search.local.solutions[0]
        return bool(directions)

    def adds_remote_limits(self, search: Search) -> bool:
        """If the program left out limits that seemed too high to bind, restate it with them."""
        network = search.formulation.network
        if network.omits_limits:
            fuller = with_directions(build_network(network.case, True), network.directions)
            self._next = formulate(fuller, search.formulation.scaling)
        return network.omits_limits
