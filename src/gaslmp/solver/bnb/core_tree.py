"""A tree on just the laws that have a price. Its program is a relaxation, so its bound is valid."""

from __future__ import annotations

from gaslmp.solver.bnb.focus import term_prices, with_terms_only
from gaslmp.solver.bnb.incumbent import Anchor
from gaslmp.solver.bnb.tree import Tree

_UNPRICED = 1e-3
"""A term whose whole range is worth less than this share of the gap is left out."""


def core_tree(whole: Tree, gap: float) -> Tree | None:
    """None if the simplex method could not solve so many terms."""
    incumbent, program, box, budget = whole.incumbent, whole.program, whole.first_box, whole.budget
    if box is None or whole.first_prices is None or (best := incumbent.point) is None:
        return None
    least = _UNPRICED * (whole.cutoff - whole.bound) / box.width[len(best) :]
    if (kept := whole.first_prices > least).sum() <= budget.policy.simplex_tree_terms:
        kept |= term_prices(program, whole.choices, best, budget) > least
    if kept.sum() > budget.policy.simplex_tree_terms:
        return None
    reduced = with_terms_only(program, kept, box, best)
    anchor = Anchor(reduced.reduce(best), incumbent.objective, incumbent.size)
    return Tree(reduced.program, reduced.choices, anchor, budget, gap)
