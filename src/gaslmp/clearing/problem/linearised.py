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
from gaslmp.solver.core.tolerances import NO_FLOW

_LEAST_INFLOW = 1e-4
"""As a share of the usual flow: a zone with less is linearised as if it had so much. In a pattern
no dry zone has a mixture to solve for, so there the linearisation is exact."""


@dataclass(frozen=True)
class Linearised:
    """Its variables are the general program's, but those of mixtures are scaled changes."""

    equations: Equations
    reference: Floats
    is_change: Flags
    is_lagged: Flags
    """The variables that keep their values."""
    is_limited: Flags
    """The qualities of nodes, which keep their bounds."""
    size: Floats
    """Of a unit of each variable, in the general program's."""
    row_factor: Floats

    @classmethod
    def about(cls, formulation: Formulation, x: Floats) -> Linearised:
        """At `x`, the mixtures must be those that its flows give."""
        assert formulation.mixing is not None
        mixtures, transport = formulation.mixing.mixtures, formulation.mixing.transport
        inflow = transport.inflow(formulation.values(x)) / formulation.scaling.flow
        size, (is_change, is_lagged, is_limited) = np.ones(len(x)), np.zeros((3, len(x)), bool)
        is_general, is_known = formulation.network.zones is None, ~np.isnan(mixtures.known[:, 0])
        least = _LEAST_INFLOW if is_general else NO_FLOW
        of_zones = np.where(is_known, 1.0, 1 / np.minimum(inflow + least, 1))
        for variables, zones in mixtures.properties:
            is_change[variables], is_lagged[variables] = True, is_known[zones]
            size[variables] = of_zones[zones] if is_general else 1.0
        for variables in mixtures.weights:
            is_change[variables] = True
            is_lagged[variables] |= is_general
        is_limited[np.concatenate(mixtures.qualities)] = True
        row_factor = np.ones(formulation.bare.equations.rows)
        for variables, rows in mixtures.defined:
            row_factor[rows] = ~is_lagged[variables] / size[variables]
        # A pattern is solved to meet its limits exactly, also where little gas flows.
        for rows in () if is_general else transport.rows:
            row_factor[rows[rows >= 0]] = of_zones[rows >= 0]
        for rows in formulation.mixing.carriage.one_way:
            row_factor[rows] = 0.0
        wetter, is_mixing = x.copy(), is_change.copy()
        wetter[np.append(transport.drawn, transport.limited_inflow)] += least
        is_mixing[formulation.mixing.ways[:, formulation.mixing.is_split]] = True
        is_mixing[transport.limited_inflow] = True
        tangent = _tangent(formulation.bare.equations, is_mixing, x, wetter)
        return cls(
            _changed(tangent, x * is_change, size, row_factor),
            x,
            is_change,
            is_lagged,
            is_limited,
            size,
            row_factor,
        )

    def of(self, program: Program) -> Program:
        """The general program with these bounds and costs, linearised."""
        room = np.where(self.is_lagged, 0.0, np.inf)
        lower, upper = (
            np.select(
                [self.is_limited & ~self.is_lagged, self.is_change],
                [(bound - self.reference) / self.size, side * room],
                bound,
            )
            for side, bound in ((-1, program.lower), (1, program.upper))
        )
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
        """In the terms of the program that was linearised."""
        x = np.where(self.is_change, self.reference + self.size * point.x, point.x)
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
