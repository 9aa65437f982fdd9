"""Bound tightening by the rule that no flow goes round a rigid loop.

A relaxation meets each law x·|x| only to a tolerance. That admits a spurious flow, or leak, of the
tolerance's square root, which can be worth more than the gap. A rigid loop that one solution shows
follows from the equations and the bounds alone, so its flows can be fixed at exactly zero in every
box that keeps those bounds.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaslmp.solver.core.arrays import Floats, Indices, sum_at
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.program import Equations, Program
from gaslmp.solver.core.tolerances import BEYOND_MARGIN, CROSSED, NO_FLOW
from gaslmp.solver.presolve.propagation import Box
from gaslmp.solver.presolve.substitution import Substitution
from gaslmp.solver.zero_flow.rigid_loops import find_loops, square_entries

_EXACTLY_AT_BOUND = 1e-12
"""How near a bound counts as at it: very, since a false loop would cut off solutions."""


@dataclass(frozen=True)
class LeakRule:
    program: Program
    choices: Choices
    potentials: Indices
    x: Floats
    """A solution of the equations."""
    postsolve: Substitution
    """The map from the boxes' variables to the program's."""

    def narrowed(self, box: Box) -> Box | None:
        program, postsolve = self.program, self.postsolve
        equations, squared = program.equations, program.equations.terms.squared
        ends = np.sort([postsolve.restore(end)[squared] for end in (box.lower, box.upper)], axis=0)
        rises, falls = ends[1] > BEYOND_MARGIN, ends[0] < -BEYOND_MARGIN
        signs = np.where(rises & falls, np.nan, 1.0 * rises - falls)
        signs[np.abs(self.x[squared]) >= NO_FLOW] = np.nan
        if not (np.abs(signs) == 1).any():
            return box
        curved = _unevenly_curved(equations, self.x)
        hull = program.within(*self.choices.hull(program.lower, program.upper, box.allowed))
        loops = find_loops(hull, self.x, self.potentials, signs, _EXACTLY_AT_BOUND, curved)
        stalled = squared[loops.flows & (np.abs(signs) == 1)]
        if not len(stalled):
            return box
        floor, ceiling = postsolve.bounds(stalled, *np.zeros((2, len(stalled))))
        lower, upper = box.lower.copy(), box.upper.copy()
        np.maximum.at(lower, postsolve.source[stalled], floor)
        np.minimum.at(upper, postsolve.source[stalled], ceiling)
        crossed = (lower > upper + CROSSED).any()
        return (
            None
            if crossed
            else Box(np.minimum(lower, upper), np.maximum(lower, upper), box.allowed)
        )


def _unevenly_curved(equations: Equations, x: Floats) -> Indices:
    """The rows whose ordering holds at one level only: those with a power of a potential.

    A law in which the powers cancel at equal potentials holds at every level.
    """
    terms, matrix = equations.terms, equations.matrix
    term = matrix.indices - equations.variables
    entry = np.flatnonzero((term >= len(terms.squared)) & (term < terms.curves))
    rows, parts = equations.entry_rows[entry], matrix.data[entry] * terms.values(x)[term[entry]]
    net, size = (sum_at(rows, each, equations.rows) for each in (parts, np.abs(parts)))
    is_law = np.isin(rows, square_entries(equations)[0])
    return np.asarray(rows[~is_law | (np.abs(net) > _EXACTLY_AT_BOUND * size)[rows]])
