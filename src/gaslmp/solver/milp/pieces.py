"""Divides a block into pieces: its modes, the directions of its flow, and ranges in between."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.program import Program
from gaslmp.solver.core.tolerances import BEYOND_MARGIN
from gaslmp.solver.milp.blocks import ArcBlock
from gaslmp.solver.presolve.propagation import Box, Propagator

_SWEEPS = 4
"""Sweeps of propagation for a piece: enough to reach the arcs beside it and come back."""


@dataclass(frozen=True)
class Piece:
    """A mode for each of a block's switches, and a box on its columns."""

    modes: Indices
    lower: Floats
    upper: Floats


class Divider:
    """Makes pieces that between them hold every solution in `root` no worse than `cutoff`."""

    def __init__(
        self, program: Program, choices: Choices, propagator: Propagator, root: Box, cutoff: float
    ) -> None:
        self.choices, self._propagator, self.root, self._cutoff = choices, propagator, root, cutoff
        self._whole = Box.around(program, choices)

    def first_pieces(self, block: ArcBlock) -> list[Piece]:
        """One for each combination of modes, and for each way that a flow with friction can go."""
        pieces = self._by_modes(block)
        for flow in np.unique(block.terms.squared).tolist():
            pieces = [part for piece in pieces for part in self.split(block, piece, flow, 0.0)]
        return pieces

    def _by_modes(self, block: ArcBlock) -> list[Piece]:
        root = self.root
        pieces = [Piece(block.switches[:0], root.lower[block.columns], root.upper[block.columns])]
        for switch in block.switches:
            tried = (
                self.narrowed(block, replace(piece, modes=np.append(piece.modes, mode)))
                for piece in pieces
                for mode in np.flatnonzero(root.allowed[switch])
            )
            pieces = [piece for piece in tried if piece]
        # A piece that lies within another's modes holds nothing new.
        for piece in list(pieces):
            if any(self._holds(block, other, piece) for other in pieces if other is not piece):
                pieces = [other for other in pieces if other is not piece]
        return pieces

    def split(self, block: ArcBlock, piece: Piece, variable: int, at: float) -> list[Piece]:
        if not piece.lower[variable] + BEYOND_MARGIN < at < piece.upper[variable] - BEYOND_MARGIN:
            return [piece]
        lower, upper = piece.lower.copy(), piece.upper.copy()
        lower[variable] = upper[variable] = at
        parts = (replace(piece, upper=upper), replace(piece, lower=lower))
        return [part for part in (self.narrowed(block, each) for each in parts) if part]

    def narrowed(self, block: ArcBlock, piece: Piece) -> Piece | None:
        """The piece, less what the whole program's equations rule out. None if that is all."""
        root, columns = self.root, block.columns
        lower, upper, allowed = root.lower.copy(), root.upper.copy(), root.allowed.copy()
        lower[columns] = np.maximum(lower[columns], piece.lower)
        upper[columns] = np.minimum(upper[columns], piece.upper)
        allowed[block.switches[: len(piece.modes)]] &= self.choices.only(piece.modes)
        box = self._propagator.narrowed(Box(lower, upper, allowed), self._cutoff, _SWEEPS)
        return Piece(piece.modes, box.lower[columns], box.upper[columns]) if box else None

    def stated(self, block: ArcBlock, piece: Piece) -> tuple[Floats, Floats]:
        """The bounds that the program and the piece's modes put on the block's columns."""
        choices = self.choices
        lower, upper = self._whole.lower[block.columns], self._whole.upper[block.columns]
        for switch, mode in zip(block.switches, piece.modes, strict=True):
            entries = np.flatnonzero(choices.switch == switch)
            column = np.searchsorted(block.columns, choices.variable[entries])
            np.maximum.at(lower, column, choices.lower[entries, mode])
            np.minimum.at(upper, column, choices.upper[entries, mode])
        return lower, upper

    def _holds(self, block: ArcBlock, outer: Piece, inner: Piece) -> bool:
        lower, upper = self.stated(block, outer)
        return bool(
            ((inner.lower >= lower - BEYOND_MARGIN) & (inner.upper <= upper + BEYOND_MARGIN)).all()
        )
