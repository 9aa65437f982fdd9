"""The pieces of every block, and their refinement where a relaxed point breaks a law most."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaslmp.solver.bnb.envelopes import Curves
from gaslmp.solver.core.arrays import Flags, Floats
from gaslmp.solver.core.parabolas import Parabolas
from gaslmp.solver.core.program import Program
from gaslmp.solver.core.tolerances import LEAST_VIOLATION
from gaslmp.solver.milp.blocks import find_blocks
from gaslmp.solver.milp.hull import Hull
from gaslmp.solver.milp.pieces import Divider, Piece
from gaslmp.solver.milp.polytope import Polytope, polytope

_LEAST_WEIGHT = 1e-4
"""A piece with less weight has no point worth reading."""
_LEAST_PRICE = 1e-6
"""Added to each term's price, so that errors still rank when all prices are zero."""
_SPLIT_SHARE = 0.8
"""Pieces are split until their errors hold this share of what all errors are worth."""
_MOST_SPLITS = 10
"""Splits at one point. Each adds a binary to every later search."""
_TANGENT_SHARE = 1e-3
"""An error that is worth this share of them all gets a tangent, which costs only a row."""
_MARGIN_SHARE = 0.1
"""A split keeps this share of the range from either end, so that no piece is a sliver."""


@dataclass(frozen=True)
class _Error:
    worth: float
    block: int
    piece: Piece
    term: int
    point: Floats
    """On the block's columns."""
    is_below: bool


class Division:
    def __init__(
        self, program: Program, divider: Divider, is_flow: Flags, is_potential: Flags, best: Floats
    ) -> None:
        self._program, self._divider, root = program, divider, divider.root
        self.blocks, self._network_rows = find_blocks(
            program, divider.choices, is_flow, is_potential
        )
        self._anchors: list[list[tuple[int, float]]] = [[] for _ in self.blocks]
        self._cost_anchors = Parabolas(program).spread(root.lower, root.upper, best)
        self._polytopes = [
            self._enclosed(number, divider.first_pieces(block))
            for number, block in enumerate(self.blocks)
        ]
        self.hull = self._joined()

    def refine(self, values: Floats, multipliers: Floats, splits: bool = True) -> bool:
        """Cut off a point of the `hull` where its errors cost most. False if nothing can."""
        errors = sorted(self._errors(values, multipliers), key=lambda error: -error.worth)
        total, mended, changed = sum(error.worth for error in errors), 0.0, set()
        parts: dict[int, list[Piece]] = {}
        for error in errors:
            block, piece = self.blocks[error.block], error.piece
            if self._has_tangent(error):
                if error.worth < _TANGENT_SHARE * total:
                    continue
                at = error.point[block.terms.argument[error.term]]
                self._anchors[error.block].append((error.term, float(at)))
            elif splits and mended < _SPLIT_SHARE * total and len(parts) < _MOST_SPLITS:
                if id(piece) not in parts:
                    parts[id(piece)] = self._divider.split(block, piece, *self._breakpoint(error))
            else:
                continue
            mended += error.worth
            changed.add(error.block)
        for number in changed:
            pieces = [each.piece for each in self._polytopes[number]]
            pieces = [part for piece in pieces for part in parts.get(id(piece), [piece])]
            self._polytopes[number] = self._enclosed(number, pieces)
        has_finer_costs = self._refine_costs(values, _TANGENT_SHARE * total)
        self.hull = self._joined()
        return bool(changed) or has_finer_costs

    def _refine_costs(self, values: Floats, least: float) -> bool:
        parabolas = Parabolas(self._program)
        x = values[parabolas.variables, None]
        distance = np.abs(self._cost_anchors - x).min(axis=1)
        is_coarse = bool((parabolas.curvature * distance**2 / 2 > least + LEAST_VIOLATION).any())
        self._cost_anchors = np.hstack([self._cost_anchors, x]) if is_coarse else self._cost_anchors
        return is_coarse

    def _enclosed(self, number: int, pieces: list[Piece]) -> list[Polytope]:
        block, anchors = self.blocks[number], self._anchors[number]
        return [
            polytope(block, each, self._divider.stated(block, each), anchors) for each in pieces
        ]

    def _joined(self) -> Hull:
        parts = self._network_rows, self.blocks, self._polytopes, self._cost_anchors
        return Hull(self._program, self._divider.root, *parts)

    def _errors(self, values: Floats, multipliers: Floats) -> list[_Error]:
        errors = []
        for number, (block, copies) in enumerate(zip(self.blocks, self.hull.copies, strict=True)):
            for copy in copies:
                if (weight := values[copy.columns[-1]]) < _LEAST_WEIGHT:
                    continue
                shape, point = copy.polytope, block.in_basis @ values[copy.columns] / weight
                x = np.clip(point, shape.piece.lower, shape.piece.upper)[: block.variables]
                excess = point[block.variables :] - block.terms.values(x)
                each_row = np.abs(multipliers[copy.rows]) * shape.per_term
                price = np.bincount(shape.term + 1, each_row, len(excess) + 1)[1:] + _LEAST_PRICE
                worth = weight * price * np.abs(excess)
                errors += [
                    _Error(worth[term], number, shape.piece, term, x, excess[term] < 0)
                    for term in np.flatnonzero(np.abs(excess) > _LEAST_PRICE).tolist()
                ]
        return errors

    def _has_tangent(self, error: _Error) -> bool:
        terms, piece = self.blocks[error.block].terms, error.piece
        if error.term >= terms.curves:
            return False
        side = Curves(terms, np.array([error.term]), np.array([1.0 if error.is_below else -1.0]))
        first, last = side.touching_range(piece.lower, piece.upper)
        return bool(first[0] < error.point[side.argument[0]] < last[0])

    def _breakpoint(self, error: _Error) -> tuple[int, float]:
        """Of a product's two factors, the one that lies further inside its range is split."""
        block, piece, x = self.blocks[error.block], error.piece, error.point
        arguments = block.terms.argument[block.terms.owner == error.term]
        low, high = piece.lower[arguments], piece.upper[arguments]
        inside = np.minimum(x[arguments] - low, high - x[arguments])
        whole = self._divider.root.width[block.columns[arguments]] + LEAST_VIOLATION
        place = int(np.argmax(inside / whole))
        margin = _MARGIN_SHARE * (high - low)[place]
        at = x[arguments[place]]
        if np.isfinite(margin):
            at = np.clip(at, low[place] + margin, high[place] - margin)
        return int(arguments[place]), float(at)
