"""States each block as the convex hull of its pieces, with a binary weight for each piece.

Each piece has a copy of the block's basis, which is zero unless the piece is chosen. This is the
extended formulation of Balas, *Disjunctive programming: properties of the convex hull of feasible
points* (1998).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.parabolas import Parabolas
from gaslmp.solver.core.program import Program
from gaslmp.solver.core.tolerances import BEYOND_MARGIN, LEAST_VIOLATION, MARGIN, REMOTE
from gaslmp.solver.linalg.mixed_integer import MixedIntegerProgram
from gaslmp.solver.milp.blocks import ArcBlock
from gaslmp.solver.milp.polytope import Polytope
from gaslmp.solver.presolve.propagation import Box


@dataclass(frozen=True)
class Copy:
    """Where a piece lies in the mixed-integer program."""

    polytope: Polytope
    columns: Indices
    """The copy of the block's basis, and then the piece's weight."""
    rows: Indices
    """Those of the polytope."""


class Hull:
    """The program's first columns are those of the nonlinear one: its variables and its terms."""

    def __init__(
        self,
        program: Program,
        box: Box,
        network_rows: Indices,
        blocks: Sequence[ArcBlock],
        polytopes: Sequence[Sequence[Polytope]],
        cost_anchors: Floats,
    ) -> None:
        self._blocks, self._box = blocks, box.without_remote_bounds()
        self._lower, self._upper = [self._box.lower], [self._box.upper]
        self._lifted = self._columns = len(box.lower)
        self._entries: list[tuple[Indices, Indices, Floats]] = []
        self._floor: list[Floats] = []
        self._ceiling: list[Floats] = []
        self._rows = 0
        network, rhs = program.equations.matrix[network_rows], program.equations.rhs[network_rows]
        self._add_sparse(network, rhs, rhs)
        self.copies = [self._add_block(*each) for each in zip(blocks, polytopes, strict=True)]
        self._add_conservation(network, rhs)
        heights = self._add_parabolas(Parabolas(program), cost_anchors)
        cost, is_integer = np.zeros(self._columns), np.zeros(self._columns, dtype=bool)
        cost[: len(program.cost)], cost[heights] = program.cost, 1.0
        is_integer[[copy.columns[-1] for copies in self.copies for copy in copies]] = True
        self.program = self._finished(cost, is_integer)

    def chosen(self, values: Floats) -> list[Copy]:
        """For each block, the piece with the greatest weight."""
        return [max(each, key=lambda copy: values[copy.columns[-1]]) for each in self.copies]

    def weights_nearest(self, point: Floats) -> Floats:
        """Values that choose, for each block, the piece nearest to these variables and terms."""
        values = np.zeros(self._columns)
        for block, copies in zip(self._blocks, self.copies, strict=True):
            x, pieces = point[block.columns], [copy.polytope.piece for copy in copies]
            outside = [np.maximum(each.lower - x, x - each.upper).max() for each in pieces]
            values[copies[np.argmin(outside)].columns[-1]] = 1.0
        return values

    def point(self, values: Floats) -> Floats:
        """The variables and the terms of the nonlinear program."""
        point = values[: self._lifted].copy()
        for block, copies in zip(self._blocks, self.copies, strict=True):
            point[block.columns] = block.in_basis @ sum(values[copy.columns] for copy in copies)
        return point

    def _add_columns(self, lower: Floats, upper: Floats) -> Indices:
        self._lower.append(lower)
        self._upper.append(upper)
        self._columns += len(lower)
        return np.arange(self._columns - len(lower), self._columns)

    def _add_rows(self, columns: Indices, rows: Floats, floor: float, ceiling: float) -> Indices:
        row, place = np.nonzero(rows)
        self._entries.append((self._rows + row, columns[place], rows[row, place]))
        self._floor.append(np.full(len(rows), floor))
        self._ceiling.append(np.full(len(rows), ceiling))
        self._rows += len(rows)
        return np.arange(self._rows - len(rows), self._rows)

    def _add_sparse(self, rows: sparse.csr_array, floor: Floats, ceiling: Floats) -> None:
        row = np.repeat(np.arange(len(floor)), np.diff(rows.indptr))
        self._entries.append((self._rows + row, rows.indices.astype(np.intp), rows.data))
        self._floor.append(floor)
        self._ceiling.append(ceiling)
        self._rows += len(floor)

    def _add_block(self, block: ArcBlock, polytopes: Sequence[Polytope]) -> list[Copy]:
        copies = [self._add_copy(block, each) for each in polytopes]
        columns = np.concatenate([np.zeros(0, np.intp), *(copy.columns for copy in copies)])
        weights = np.array([copy.columns[-1] for copy in copies], dtype=np.intp)
        self._add_rows(weights, np.ones((1, len(weights))), 1.0, 1.0)
        shared = block.columns[block.is_shared]
        sums = np.hstack(
            [np.tile(block.in_basis[block.is_shared], len(copies)), -np.eye(len(shared))]
        )
        self._add_rows(np.append(columns, shared), sums, 0.0, 0.0)
        return copies

    def _add_copy(self, block: ArcBlock, polytope: Polytope) -> Copy:
        lower, upper = polytope.piece.lower[block.basis], polytope.piece.upper[block.basis]
        lower = np.where(lower < -REMOTE, -np.inf, lower)
        upper = np.where(upper > REMOTE, np.inf, upper)
        columns = self._add_columns(
            np.append(np.minimum(lower, 0.0), 0.0), np.append(np.maximum(upper, 0.0), 1.0)
        )
        unit, is_fixed = np.eye(len(lower)), lower == upper
        for end, floor, ceiling, wanted in (
            (lower, 0.0, 0.0, is_fixed),
            (lower, 0.0, np.inf, ~is_fixed),
            (upper, -np.inf, 0.0, ~is_fixed),
        ):
            wanted = wanted & np.isfinite(end) & (end != 0)
            self._add_rows(columns, np.column_stack([unit, -end])[wanted], floor, ceiling)
        return Copy(polytope, columns, self._add_rows(columns, polytope.rows, -MARGIN, np.inf))

    def _add_conservation(self, network: sparse.csr_array, rhs: Floats) -> None:
        """What an arc brings to a node must leave by the arcs that point away, or be traded."""
        ranges = {}
        for block, copies in zip(self._blocks, self.copies, strict=True):
            if block.flow is not None and block.flow in block.basis:
                place = int(np.searchsorted(block.basis, block.flow))
                ranges[int(block.columns[block.flow])] = [
                    (copy.columns[[place, -1]], piece.lower[block.flow], piece.upper[block.flow])
                    for copy in copies
                    for piece in [copy.polytope.piece]
                ]
        for row, side in enumerate(rhs):
            span = slice(*network.indptr[row : row + 2])
            entries = dict(zip(network.indices[span].tolist(), network.data[span], strict=True))
            for sign in (1.0, -1.0):
                signed = {column: sign * entry for column, entry in entries.items()}
                for flow in signed.keys() & ranges.keys():
                    self._add_passage(flow, signed, sign * side, ranges)

    def _add_passage(
        self,
        flow: int,
        row: dict[int, float],
        room: float,
        ranges: dict[int, list[tuple[Indices, float, float]]],
    ) -> None:
        """The row, times the weight of the pieces in which the flow's part of it is positive."""
        entry, cut = row[flow], {}
        ends = [sorted((entry * low, entry * high)) for _, low, high in ranges[flow]]
        entering = [
            columns
            for (columns, _, _), (low, high) in zip(ranges[flow], ends, strict=True)
            if low >= -BEYOND_MARGIN and high > BEYOND_MARGIN
        ]
        if not entering or min(low for low, _ in ends) >= -BEYOND_MARGIN:
            return
        for other, weight in row.items():
            if other not in ranges:
                room -= min(weight * self._box.lower[other], weight * self._box.upper[other])
            for (copy, chosen), *span in ranges[other] if other in ranges and other != flow else ():
                # The chord of the part that leaves, max(0, −weight·flow).
                low, high = sorted(weight * end for end in span)
                if high <= 0 or (low < 0 and np.isinf(low) and np.isfinite(high)):
                    cut[copy], cut[chosen] = weight, -max(high, 0.0)
                elif low < 0:
                    share = -low / (high - low) if np.isfinite(high) else 0.0
                    cut[copy], cut[chosen] = share * weight, (1 - share) * low
        for copy, chosen in entering:
            cut[copy], cut[chosen] = entry, -room
        if np.isfinite(values := np.array([list(cut.values())])).all():
            self._add_rows(np.array(list(cut)), values, -np.inf, MARGIN)

    def _add_parabolas(self, parabolas: Parabolas, anchors: Floats) -> Indices:
        heights = self._add_columns(np.zeros(len(parabolas)), np.full(len(parabolas), np.inf))
        entries, floor = parabolas.tangents(anchors)
        columns = np.repeat(np.column_stack([parabolas.variables, heights]), anchors.shape[1], 0)
        pointers = 2 * np.arange(len(floor) + 1)
        rows = sparse.csr_array(
            (entries.ravel(), columns.ravel(), pointers), (len(floor), self._columns)
        )
        self._add_sparse(rows, floor - MARGIN, np.full(len(floor), np.inf))
        return heights

    def _finished(self, cost: Floats, is_integer: np.ndarray) -> MixedIntegerProgram:
        """An entry too slight for HiGHS is left out, and its row is widened by its worth."""
        lower, upper = np.concatenate(self._lower), np.concatenate(self._upper)
        floor, ceiling = np.concatenate(self._floor), np.concatenate(self._ceiling)
        row, column, entry = (np.concatenate(each) for each in zip(*self._entries, strict=True))
        least, most = np.sort([entry * lower[column], entry * upper[column]], axis=0)
        slight = (np.abs(entry) < LEAST_VIOLATION) & (entry != 0)
        np.subtract.at(floor, row[slight], most[slight])
        np.subtract.at(ceiling, row[slight], least[slight])
        matrix = sparse.csr_array(
            (entry[~slight], (row[~slight], column[~slight])), (self._rows, self._columns)
        )
        return MixedIntegerProgram(cost, (lower, upper), matrix, (floor, ceiling), is_integer)
