"""A market of several gases with its mixing taken as linear about one dispatch.

Newton's method fails on a mixture through which hardly any gas flows, since the least change of
flow then changes it wholly. So the variable here is a change of mixture times the flow through its
zone, which stays small. The laws of the network remain as they are. Refineries solve their pools
so, by the distributive recursion of White and Trierwiler (1980).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gaslmp.model.formulation import Formulation
from gaslmp.solver.core.arrays import Flags, Floats, Indices, largest, sum_at
from gaslmp.solver.core.program import Equations, Point, Program

_LEAST_INFLOW = 1e-4
"""As a share of the usual flow: a zone with less is linearised as if it had so much."""


@dataclass(frozen=True)
class Linearised:
    """Its variables are the general program's, but those of mixtures are scaled changes."""

    equations: Equations
    reference: Floats
    is_change: Flags
    is_lagged: Flags
    """The variables that keep their values."""
    size: Floats
    """Of a unit of each variable, in the general program's."""
    row_factor: Floats

    @classmethod
    def about(cls, formulation: Formulation, x: Floats) -> Linearised:
        """At `x`, the mixtures must be those that its flows give."""
        assert formulation.mixing is not None
        mixtures, transport = formulation.mixing.mixtures, formulation.mixing.transport
        inflow = transport.inflow(formulation.values(x)) / formulation.scaling.flow
        size, (is_change, is_lagged) = np.ones(len(x)), np.zeros((2, len(x)), bool)
        for variables, zones in mixtures.properties:
            is_change[variables] = True
            size[variables] = np.where(
                mixtures.pure < 0, 1 / np.minimum(inflow + _LEAST_INFLOW, 1), 1.0
            )[zones]
            is_lagged[variables] = mixtures.pure[zones] >= 0
        for variables in mixtures.weights:
            is_change[variables] = is_lagged[variables] = True
        row_factor = np.ones(formulation.bare.equations.rows)
        for variables, rows in mixtures.defined:
            row_factor[rows] = ~is_lagged[variables] / size[variables]
        for rows in formulation.mixing.carriage.one_way:
            row_factor[rows] = 0.0
        wetter, is_mixing = x.copy(), is_change.copy()
        wetter[np.append(transport.drawn, transport.limited_inflow)] += _LEAST_INFLOW
        is_mixing[formulation.mixing.ways[:, formulation.mixing.is_split]] = True
        is_mixing[transport.limited_inflow] = True
        tangent = _tangent(formulation.bare.equations, is_mixing, x, wetter)
        return cls(
            _changed(tangent, x * is_change, size, row_factor),
            x,
            is_change,
            is_lagged,
            size,
            row_factor,
        )

    def of(self, program: Program) -> Program:
        """The general program with these bounds and costs, linearised."""
        room = np.where(self.is_lagged, 0.0, np.inf)
        lower = np.where(self.is_change, -room, program.lower)
        upper = np.where(self.is_change, room, program.upper)
        return replace(program, equations=self.equations, lower=lower, upper=upper)

    def error(self, program: Program) -> float:
        """How far the reference is from meeting the equations and these bounds."""
        own = self.of(program)
        return largest(
            own.equations.residual(np.clip(self.reduce(self.reference), own.lower, own.upper))
        )

    def reduce(self, x: Floats) -> Floats:
        """A start, with the mixtures unchanged."""
        return np.where(self.is_change, 0.0, x)

    def restore(self, point: Point) -> Point:
        """In the general program's terms, with the mixtures unchanged."""
        x = np.where(self.is_change, self.reference, point.x)
        return replace(point, x=x, y=point.y * self.row_factor, warm_start=None)


def _tangent(equations: Equations, is_mixing: Flags, x: Floats, slopes_at: Floats) -> Equations:
    """With each term in one of these variables replaced by a plane through its value at `x`."""
    terms, count = equations.terms, equations.variables
    is_flat = sum_at(terms.owner, is_mixing[terms.argument], len(terms)) > 0
    row, variable, entry, _ = equations.pattern
    column = equations.matrix.indices[entry].astype(np.intp)
    flat = (column >= count) & is_flat[np.maximum(column - count, 0)]
    slopes = equations.jacobian_entries(terms.derivatives(slopes_at)[0])
    first = np.arange(len(row)) < equations.matrix.nnz
    values = equations.matrix.data[entry] * np.append(x, terms.values(x))[column]
    rhs = equations.rhs - sum_at(
        row, flat * (first * values - slopes * x[variable]), equations.rows
    )
    number: Indices = np.append(np.arange(count), count + np.cumsum(~is_flat) - 1)
    kept = flat | first
    # Entries that are zero stay, so that every linearisation has one pattern.
    entries = np.where(flat, slopes, equations.matrix.data[entry])[kept]
    places = row[kept], np.where(flat, variable, number[column])[kept]
    matrix = sparse.csr_array(
        (entries, places), (equations.rows, count + np.count_nonzero(~is_flat))
    )
    return Equations(matrix, rhs, terms.subset(np.flatnonzero(~is_flat)), equations.period)


def _changed(equations: Equations, origin: Floats, size: Floats, row_factor: Floats) -> Equations:
    """In the variables (x − origin)/size, which no term has, and with each row times its factor."""
    matrix, padding = equations.matrix.copy(), (0, len(equations.terms))
    rhs = (equations.rhs - matrix @ np.pad(origin, padding)) * row_factor
    matrix.data *= (
        np.pad(size, padding, constant_values=1.0)[matrix.indices]
        * row_factor[equations.entry_rows]
    )
    return replace(equations, matrix=matrix, rhs=rhs)
