"""Chooses where to split a box, by reliability branching.

A candidate is scored by strong branching until its pseudocost, the gain in the bound for each unit
of violation, can be trusted. After Achterberg, Koch and Martin, *Branching rules revisited* (2005).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gaslmp.solver.bnb.relaxation import Relaxed
from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.program import Program
from gaslmp.solver.core.tolerances import MARGIN, NARROW_WIDTH, REMOTE
from gaslmp.solver.presolve.propagation import Box

_RELIABLE = 1
"""Strong branchings on a candidate before its pseudocost is trusted: few, as each costs LPs."""
_TRIES = 6
"""The most candidates for strong branching at one node, for the same reason."""
_LEAST_MODE_WIDTH = 1e-3
"""Distances to a mode are relative to a width of at least this, lest rounding be magnified."""
_LEAST_ERROR = 1e-8
"""A smaller error in a term is within the LP's tolerance, so no split would remove it."""
_MODE_ERROR_FACTOR = 10
"""A distance to a mode sums several such errors, so it must be this much larger to count."""
_MEAN_PRICE_SHARE = 0.02
"""The share of the mean multiplier added to each, so that any wrong term can be chosen."""
_LEAST_PRICE = 1e-9
"""A constant added to each multiplier, so that errors still rank when all are zero."""
_LEAST_WIDTH = 1e-7
"""A narrower variable is not split: the LP could hardly tell its halves apart."""
_SWITCH_PRIORITY = 9
"""The bonus on an untried switch's pseudocost of 1, because one split decides it for good."""
_MIDPOINT_WEIGHT = 0.3
"""A split moves this far from the LP's point to the middle, so that no child is a sliver."""
_SIGN_SHARE = 0.1
"""A flow is split at zero, where x·|x| changes curvature, if each side has this share."""
_WIDE_RATIO = 100
"""A positive range wider than this is split geometrically, since halving would take long."""


@dataclass(frozen=True)
class Errors:
    """How far a relaxed point is from the truth, for each variable and then each switch."""

    size: Floats
    worth: float
    """A guess at what mending the terms would cost."""
    broken_switches: int

    @property
    def is_exact(self) -> bool:
        return not self.size.any()


class Brancher:
    def __init__(self, program: Program, choices: Choices, root: Box) -> None:
        self._terms, self._count = program.equations.terms, program.equations.variables
        self._choices = choices
        self._root_width = np.maximum(root.width, MARGIN)
        self._signed = np.isin(np.arange(self._count), self._terms.squared)
        candidates = self._count + len(choices.allowed)
        self._pseudocost_sums, self._trials = np.zeros(candidates), np.zeros(candidates)

    def mode_distances(self, box: Box, point: Floats) -> Floats:
        weight = 1 / np.clip(self._root_width[self._choices.variable], _LEAST_MODE_WIDTH, 1.0)
        return replace(self._choices, allowed=box.allowed).distances(point, point, weight)

    def errors(self, box: Box, relaxed: Relaxed) -> Errors:
        point, prices, terms = relaxed.point, relaxed.term_prices, self._terms
        assert point is not None and prices is not None
        error = np.abs(point[self._count :] - terms.values(np.clip(point, box.lower, box.upper)))
        finest = max(_LEAST_ERROR / relaxed.start.magnification, MARGIN)
        error[error < finest] = 0.0
        weighted = (
            error * (prices + _MEAN_PRICE_SHARE * prices.mean() + _LEAST_PRICE)
            if len(error)
            else error
        )
        # A product's error is laid on its factors by how much of their range is left.
        left = (box.width / self._root_width)[terms.argument]
        share = left / np.maximum(np.bincount(terms.owner, left)[terms.owner], 1e-300)
        on_variables = np.bincount(terms.argument, weighted[terms.owner] * share, self._count)
        on_variables[box.width[: self._count] < _LEAST_WIDTH] = 0.0
        on_switches = self.mode_distances(box, point).min(axis=1, initial=np.inf)
        on_switches[(on_switches < _MODE_ERROR_FACTOR * finest) | (box.allowed.sum(axis=1) < 2)] = (
            0.0
        )
        size = np.append(on_variables, on_switches)
        return Errors(size, float(error @ prices), int(np.count_nonzero(on_switches)))

    def shortlist(self, errors: Errors) -> Indices:
        """The best known candidate, and the most promising of those too little tried."""
        wrong = np.flatnonzero(errors.size)
        trials, is_switch = self._trials[wrong], wrong >= self._count
        rate = np.where(
            trials > 0,
            self._pseudocost_sums[wrong] / np.maximum(trials, 1),
            1.0 + _SWITCH_PRIORITY * is_switch,
        )
        order = np.argsort(-rate * errors.size[wrong], kind="stable")
        untried = trials[order] < _RELIABLE
        best_known = np.flatnonzero(~untried)[:1]
        untried[best_known[0] + _TRIES if len(best_known) else len(untried) :] = False
        return wrong[order[np.sort(np.append(np.flatnonzero(untried)[:_TRIES], best_known))]]

    def learn(self, candidate: int, errors: Errors, gain: float) -> None:
        self._pseudocost_sums[candidate] += gain / errors.size[candidate]
        self._trials[candidate] += 1

    def split(self, box: Box, point: Floats, candidate: int) -> list[Box]:
        if candidate >= self._count:
            return split_modes(box, candidate - self._count)
        low, high, x = box.lower[candidate], box.upper[candidate], point[candidate]
        at = _MIDPOINT_WEIGHT * (low + high) / 2 + (1 - _MIDPOINT_WEIGHT) * x
        if max(-low, high) > REMOTE:
            # Part the signs, and then move the open end out by doubling.
            at = (
                0.0
                if low < -NARROW_WIDTH and high > NARROW_WIDTH
                else np.copysign(2 * abs(x) + 1, low + high)
            )
        elif self._signed[candidate] and min(-low, high) > _SIGN_SHARE * (high - low):
            at = 0.0
        elif low > 0 and high > _WIDE_RATIO * low and not self._signed[candidate]:
            at = min(at, np.sqrt(high * max(x, low)))
        return split_at(box, candidate, float(np.clip(at, low, high)))


def split_modes(box: Box, switch: int) -> list[Box]:
    children = []
    for mode in np.flatnonzero(box.allowed[switch]):
        allowed = box.allowed.copy()
        allowed[switch] = np.arange(allowed.shape[1]) == mode
        children.append(replace(box, allowed=allowed))
    return children


def split_at(box: Box, variable: int, at: float) -> list[Box]:
    upper, lower = box.upper.copy(), box.lower.copy()
    upper[variable] = lower[variable] = at
    return [replace(box, upper=upper), replace(box, lower=lower)]
