"""The linear inequalities that hold throughout one piece of a block."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaslmp.solver.bnb.envelopes import Curves, mccormick
from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.tolerances import MARGIN, REMOTE
from gaslmp.solver.milp.blocks import ArcBlock
from gaslmp.solver.milp.pieces import Piece

_FIRST_TANGENTS = np.array([0.0, 0.06, 0.15, 0.28, 0.44, 0.62, 0.81, 1.0])
"""Where tangents first touch a range, closest near zero, since most flows are small."""


@dataclass(frozen=True)
class Polytope:
    """rows·[basis, 1] ≥ 0, where the basis is the block's, and is also within the piece's box."""

    piece: Piece
    rows: Floats
    term: Indices
    """The block's term that each row is an envelope of, or −1."""
    per_term: Floats
    """The size of each row's coefficient on that term."""


def polytope(
    block: ArcBlock,
    piece: Piece,
    limits: tuple[Floats, Floats],
    anchors: Sequence[tuple[int, float]],
) -> Polytope:
    """`limits` are the stated bounds, and `anchors` say where terms get further tangents."""
    lower = np.where(piece.lower < -REMOTE, -np.inf, piece.lower)
    upper = np.where(piece.upper > REMOTE, np.inf, piece.upper)
    parts = [
        _bounds(block, (lower, upper), limits),
        _curves(block, lower, upper, anchors),
        _products(block, lower, upper),
    ]
    slopes, floor, term = (np.concatenate(each) for each in zip(*parts, strict=True))
    exists = np.isfinite(floor)
    rows, term = slopes[exists] @ block.in_basis, term[exists]
    rows[:, -1] -= floor[exists]
    size = np.abs(rows[:, :-1]).max(axis=1, initial=MARGIN)
    rows /= size[:, None]
    corner = np.where(rows[:, :-1] > 0, lower[block.basis], upper[block.basis])
    least = (rows[:, :-1] * np.where(rows[:, :-1] != 0, corner, 0.0)).sum(axis=1) + rows[:, -1]
    binds = least < -MARGIN
    return Polytope(piece, rows[binds], term[binds], 1 / size[binds])


_Rows = tuple[Floats, Floats, Indices]
"""Coefficients on all of a block's columns, a floor, and a term."""


def _bounds(block: ArcBlock, box: tuple[Floats, Floats], limits: tuple[Floats, Floats]) -> _Rows:
    """An argument's own range defines its piece. Elsewhere that range follows from other rows."""
    is_argument = np.isin(np.arange(len(block.columns)), block.terms.argument)
    lower, upper = np.where(is_argument, box, limits)
    unit = np.eye(len(lower))
    return np.vstack([unit, -unit]), np.append(lower, -upper), np.full(2 * len(lower), -1)


def _curves(
    block: ArcBlock, lower: Floats, upper: Floats, anchors: Sequence[tuple[int, float]]
) -> _Rows:
    terms, every = block.terms, np.arange(block.terms.curves)
    sides = Curves(terms, np.tile(every, 2), np.repeat([1.0, -1.0], len(every)))
    first, last = np.clip(sides.touching_range(lower, upper), -REMOTE, REMOTE)
    side, near = [], []
    for place, (term, begin, end) in enumerate(zip(sides.term, first, last, strict=True)):
        points = [begin]
        if begin < end:
            further = [at for of, at in anchors if of == term and begin < at < end]
            inner, outer = sorted((begin, end), key=abs)
            points = [*(inner + (outer - inner) * _FIRST_TANGENTS), *further]
        side += [place] * len(points)
        near += points
    cuts = Curves(terms, sides.term[side], sides.sense[side])
    slope, intercept = cuts.lines(lower, upper, np.array(near, dtype=float))
    slopes, row = np.zeros((len(side), len(lower))), np.arange(len(side))
    slopes[row, cuts.argument] = -cuts.sense * slope
    slopes[row, block.variables + cuts.term] = cuts.sense
    return slopes, cuts.sense * intercept, cuts.term


def _products(block: ArcBlock, lower: Floats, upper: Floats) -> _Rows:
    terms = block.terms
    entries, floor = mccormick(terms, lower, upper)
    term = np.tile(np.arange(terms.curves, len(terms)), 4)
    columns = np.column_stack([np.tile(terms.left, 4), np.tile(terms.right, 4)])
    columns = np.column_stack([columns, block.variables + term])
    slopes = np.zeros((len(term), len(lower)))
    np.add.at(slopes, (np.arange(len(term))[:, None], columns), entries)
    return slopes, floor, term
