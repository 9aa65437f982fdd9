"""The program of a cleared market, written again with some of its cells moved."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from gaslmp.case import Case
from gaslmp.case.contingencies import contingency_states
from gaslmp.clearing.problem.formulate import build_network, formulate, with_directions
from gaslmp.clearing.refinement.level import Level
from gaslmp.clearing.security.joint import Coupling, joint_network
from gaslmp.model.formulation import Formulation
from gaslmp.planning.sensitivity.inputs import Input, moved
from gaslmp.solver.core.arrays import Floats
from gaslmp.solver.core.program import Program
from gaslmp.solver.parametric import figures_of
from gaslmp.support.errors import CaseError
from gaslmp.tables.resolved import Resolved

_STEP = 2.0**-22
"""The move, as a share of a cell's size, over which the program's own figures are differenced."""
_ROUNDING = 2e-15
"""A figure that changes by a smaller share has only been scaled afresh."""
_JUMP = 1e4
"""A figure that moves this much faster than a cell jumps, and has no derivative."""
_CODE_ERROR = 1e-5


class OtherFormError(ArithmeticError):
    """The moved case needs a program of another form, as one does that gains its first tariff."""


class MovedPrograms:
    """Each is given as its figures, with the cleared market's modes and in its scales."""

    def __init__(self, case: Case, resolved: Resolved, step: Any, level: Level) -> None:
        self._case, self._resolved, self._step, self._level = case, resolved, step, level
        self.program = level.formulation.for_pricing(level.modes, level.point.x)
        self.figures = figures_of(self.program)

    def moved_case(self, moves: Mapping[Input, float]) -> Case:
        return moved(self._case, self._resolved, moves)

    def at(self, moves: Mapping[Input, float]) -> Floats:
        """Raises CaseError if the moved case is not valid, and OtherFormError."""
        base, case = self._level.formulation, self.moved_case(moves)
        physical = replace(case.resolve(self._step), mesh=base.network.case.mesh).in_substeps()
        if isinstance(base.extension, Coupling):
            states = contingency_states(case, self._step)
            network = joint_network(physical, {name: states[name] for name in base.extension.names})
        else:
            # A pipe keeps its segments as it grows.
            vars(physical)["segment_counts"] = base.network.case.segment_counts
            network = build_network(physical, every_limit=not base.network.omits_limits)
        other = formulate(with_directions(network, base.network.directions), base.scaling)
        return figures_of(self._in_own_scales(other))

    def _in_own_scales(self, other: Formulation) -> Program:
        base, like = self._level.formulation.scales, self.program.equations
        pattern = other.bare.equations.matrix
        if (
            pattern.shape != like.matrix.shape
            or not np.array_equal(pattern.indices, like.matrix.indices)
            or len(other.switch_arc) != len(self._level.modes)
        ):
            raise OtherFormError
        program = other.for_pricing(self._level.modes, self._level.point.x)
        size, row = base.variable / other.scales.variable, other.scales.row / base.row
        money = other.scales.objective / base.objective
        entries = pattern.data * np.append(size, like.terms.values(size))[pattern.indices]
        matrix = sparse.csr_array(
            (entries * row[like.entry_rows], pattern.indices, pattern.indptr), pattern.shape
        )
        return Program(
            replace(like, matrix=matrix, rhs=program.equations.rhs * row),
            program.cost * size * money,
            program.lower / size,
            program.upper / size,
            program.curvature * size**2 * money,
            program.constant * money,
        )

    def rates(
        self, inputs: Sequence[Input], way: float
    ) -> Iterator[tuple[Input, sparse.coo_array | Exception]]:
        """How the figures move as each cell moves by its size that way, or why they cannot.

        Cells are moved together, by unlike amounts. The amount by which a figure moves then tells
        which cell it belongs to, unless it belongs to several, and those are tried apart.
        """
        try:
            whole = self._rate(dict.fromkeys(inputs, way))
            owner = (
                self._owners(inputs, way, whole) if len(inputs) > 1 else np.zeros(len(whole), int)
            )
        except (CaseError, OtherFormError) as error:
            owner = None
            if len(inputs) == 1:
                yield inputs[0], error
                return
        if owner is None:
            for half in (inputs[::2], inputs[1::2]):
                yield from self.rates(half, way)
            return
        moving = np.flatnonzero(whole)
        rows = sparse.csr_array((whole[moving], (owner[moving], moving)), (len(inputs), len(whole)))
        yield from ((each, rows[[row]].tocoo()) for row, each in enumerate(inputs))

    def _rate(self, shares: Mapping[Input, float]) -> Floats:
        change = (
            self.at({each: _STEP * share * each.size for each, share in shares.items()})
            - self.figures
        )
        size = np.abs(np.where(np.isinf(self.figures), 0.0, self.figures))
        change = np.where(np.abs(change) > _ROUNDING * size, change, 0.0) / _STEP
        if (np.abs(change) > _JUMP * (1 + size)).any():
            raise OtherFormError
        return change

    def _owners(self, inputs: Sequence[Input], way: float, whole: Floats) -> np.ndarray | None:
        count, random = len(inputs), np.random.default_rng(0)
        codes = 1 + np.array([np.arange(count), random.permutation(count)]) / count
        coded = [self._rate(dict(zip(inputs, way * each, strict=True))) for each in codes]
        owner = np.nan_to_num((coded[0] / whole - 1) * count).round().clip(0, count - 1).astype(int)
        noise = 4 * _ROUNDING / _STEP * np.abs(np.where(np.isinf(self.figures), 0.0, self.figures))
        error = np.abs(np.array(coded) - codes[:, owner] * whole)
        return owner if (error <= _CODE_ERROR * np.abs(whole) + noise).all() else None
