"""Other dispatches that the search has seen within the gap, chosen for how their prices differ."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.search.local_search import LocalSearch, is_better
from gaslmp.clearing.search.search import Search
from gaslmp.solver.modes.mode_search import Candidate

_APART = 0.01
"""Multipliers that differ by a larger share count as different."""
_NEGLIGIBLE = 1e-4
"""Multipliers must also differ by this, which a rough solve cannot tell from zero."""


def rival_solutions(search: Search, published: Solution, gap: float) -> Iterator[Solution]:
    """A few solutions whose objectives are worse than the published one's by at most `gap`."""
    local, source = search.local, search.explored
    most, worst = local.formulation.policy.rivals, published.objective + gap
    # The plain market has its own scale of money, and may differ by a constant.
    room = (worst - local.objective) * local.formulation.scales.objective
    within = source.objective + room / source.formulation.scales.objective
    rough = [each for each in source.rivals if each.objective <= within]
    exact = search.solutions()
    for candidate in _most_unlike(source, rough, most):
        found = search.adopt(candidate)
        if found.point.solved and published.objective <= found.objective <= worst:
            most -= 1
            yield found
    rest = (each for each in exact if is_better(published.objective, each.objective))
    yield from islice((each for each in rest if each.objective <= worst), most)


def _most_unlike(local: LocalSearch, rivals: list[Candidate], most: int) -> Iterator[Candidate]:
    """Greedily pick the rivals that change the most prices not yet changed."""
    if not rivals:
        return
    equations = local.reduced.program.equations
    is_law = np.zeros(equations.rows, dtype=bool)
    is_law[equations.entry_rows[equations.matrix.indices >= equations.variables]] = True
    prices = np.array([candidate.point.y[~is_law] for candidate in rivals])
    own = np.argmin([np.count_nonzero(each.modes != local.solutions[0].modes) for each in rivals])
    moved = ~np.isclose(prices, prices[own], _APART, _NEGLIGIBLE)
    for _ in range(most):
        if not moved.any():
            break
        yield rivals[place := int(moved.sum(axis=1).argmax())]
        moved &= ~moved[place]
