"""Other dispatches that the search has seen within the gap, chosen for how their prices differ."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gaslmp.clearing.local_search import LocalSearch, is_better
from gaslmp.clearing.solution import Solution
from gaslmp.solver.arrays import Floats
from gaslmp.solver.mode_search import Candidate

_MOST = 3
"""Each one has to be priced and audited."""
_RIVALS_TIMES_VARIABLES = 17_000
"""A limit on rivals times variables, so that a national network gets one and a large day none."""
_APART = 0.01
"""Multipliers that differ by a larger share count as different."""
_NEGLIGIBLE = 1e-4
"""And by more than this, which a rough solve cannot tell from zero."""


def rival_solutions(local: LocalSearch, published: Solution, gap: float) -> Iterator[Solution]:
    """A few solutions whose objectives are worse than the published one's by at most `gap`."""
    most = min(_MOST, _RIVALS_TIMES_VARIABLES // len(published.point.x))
    worst = published.objective + gap
    exact = [each for each in local.solutions if is_better(published.objective, each.objective)]
    exact = [each for each in exact if each.objective <= worst]
    rough = {id(each): reduced for reduced, each in local.rivals if each.objective <= worst}
    for candidate in _unlike([each for _, each in local.rivals if id(each) in rough])[:most]:
        found = local.adopt(rough[id(candidate)], candidate)
        if found.point.solved and published.objective <= found.objective <= worst:
            most -= 1
            yield found
    yield from exact[:most]


def _unlike(candidates: list[Candidate]) -> list[Candidate]:
    """Ordered so that each differs most from the best one and from those before it."""
    if not candidates:
        return []
    ordered, nearest = [], _differences(candidates[0], candidates)
    for _ in candidates:
        ordered.append(candidates[place := int(nearest.argmax())])
        nearest = np.minimum(nearest, _differences(ordered[-1], candidates))
        nearest[place] = -1
    return ordered


def _differences(one: Candidate, others: list[Candidate]) -> Floats:
    multipliers = np.array([each.point.y for each in others])
    return np.asarray(np.mean(~np.isclose(multipliers, one.point.y, _APART, _NEGLIGIBLE), axis=1))
