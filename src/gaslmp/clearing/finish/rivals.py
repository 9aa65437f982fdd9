"""Other dispatches that the search has seen within the gap, chosen for how their prices differ."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.search.local_search import LocalSearch, is_better
from gaslmp.solver.modes.annealing import Candidate

_APART = 0.01
"""Multipliers that differ by a larger share count as different."""
_NEGLIGIBLE = 1e-4
"""Multipliers must also differ by this, which a rough solve cannot tell from zero."""


def rival_solutions(local: LocalSearch, published: Solution, gap: float) -> Iterator[Solution]:
    """A few solutions whose objectives are worse than the published one's by at most `gap`."""
    most = local.formulation.policy.rivals
    worst = published.objective + gap
    exact = [each for each in local.solutions if is_better(published.objective, each.objective)]
    exact = [each for each in exact if each.objective <= worst]
    rough = [each for each in local.rivals if local.true_objective(each) <= worst]
    for candidate in _most_unlike(local, rough, published, most):
        found = local.adopt(candidate)
        if found.point.solved and published.objective <= found.objective <= worst:
            most -= 1
            yield found
    yield from exact[:most]


def _most_unlike(
    local: LocalSearch, rivals: list[Candidate], published: Solution, most: int
) -> Iterator[Candidate]:
    """Greedily pick the rivals that change the most prices not yet changed."""
    if not rivals:
        return
    equations = local.reduced.program.equations
    is_law = np.zeros(equations.rows, dtype=bool)
    is_law[equations.entry_rows[equations.matrix.indices >= equations.variables]] = True
    prices = np.array([candidate.point.y[~is_law] for candidate in rivals])
    own = np.argmin([np.count_nonzero(each.modes != published.modes) for each in rivals])
    moved = ~np.isclose(prices, prices[own], _APART, _NEGLIGIBLE)
    for _ in range(most):
        if not moved.any():
            break
        yield rivals[place := int(moved.sum(axis=1).argmax())]
        moved &= ~moved[place]
