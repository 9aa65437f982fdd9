"""The zero flows for which a linearised law tells too little.

Round a loop of idle pipes and open valves, any small flows can be routed, and at one price, so
such pipes may be taken as short pipes. That fails on a loop that passes through a bound: two set
points, a one-way pipe, an idle station. The flows on those loops are `stalled`.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain

import numpy as np

from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.graphs import biconnected_components
from gaslmp.solver.core.program import Program
from gaslmp.solver.core.tolerances import AT_BOUND, NO_FLOW
from gaslmp.solver.zero_flow.rigid_loops import find_loops, square_entries


@dataclass(frozen=True)
class Hydraulics:
    """Where a network lies in a program."""

    potentials: Indices
    balances: Indices
    laws: Indices
    flows: Indices
    """The flow of the arc that each law belongs to."""
    totals: Indices
    """Rows that bound a sum over the potentials, and so may keep all of them from moving."""

    @classmethod
    def of_potentials(cls, potentials: Indices) -> Hydraulics:
        """For a derived program, in which only the potentials can still be told apart."""
        return cls(potentials, *[potentials[:0]] * 4)


NO_NETWORK = Hydraulics.of_potentials(np.zeros(0, np.intp))


@dataclass(frozen=True)
class Stalled:
    flows: Indices
    """Variables."""
    rows: Indices
    """The equations of their loops, and the totals."""
    potentials: Indices
    free_potentials: Indices
    """The potentials that can step away from any bound that they are at."""
    lone_flows: Indices
    lone_laws: Indices
    """The idle flows that are on no loop, and their laws."""


def find_stalled(program: Program, x: Floats, hydraulics: Hydraulics) -> Stalled:
    equations, none = program.equations, np.zeros(0, dtype=np.intp)
    idle = np.abs(x[equations.terms.squared]) < NO_FLOW
    if not idle.any():
        return Stalled(none, none, none, none, none, none)
    signs = np.where(idle, 0.0, np.nan)
    loops = find_loops(program, x, hydraulics.potentials, signs, AT_BOUND, hydraulics.balances)
    inside = (x > program.lower + AT_BOUND) & (x < program.upper - AT_BOUND)
    passes_freely = np.zeros(equations.rows + 1, dtype=bool)
    passes_freely[hydraulics.laws] = inside[hydraulics.flows]

    rows = np.flatnonzero(loops.rows)
    bounded = np.flatnonzero(loops.grounded & ~inside)
    # An edge to the ground stands for a bound, and is numbered as the row after the last.
    edges = np.append(rows, np.full(len(bounded), equations.rows))
    ends = np.hstack([loops.ends[:, rows], [bounded, np.full(len(bounded), len(x))]])
    hindered, lone = np.zeros((2, equations.rows + 1), dtype=bool)
    blocks = [*biconnected_components(ends.T.tolist())]
    sizes = np.array([*map(len, blocks)], dtype=np.intp)
    block, edges = np.repeat(np.arange(len(sizes)), sizes), edges[[*chain(*blocks)]]
    lone[edges] = (sizes == 1)[block]
    hindered[edges] = ((sizes > 1) & (np.bincount(block, ~passes_freely[edges]) > 0))[block]
    law, square, _ = square_entries(equations)
    flow = equations.terms.squared[square]
    stalled, lone = (each[law] & (program.lower < program.upper)[flow] for each in (hindered, lone))
    loose = hydraulics.potentials[~loops.grounded[hydraulics.potentials]]
    hindered[hydraulics.totals] = hindered.any()
    return Stalled(
        flow[stalled],
        np.flatnonzero(hindered[:-1]),
        hydraulics.potentials,
        loose,
        flow[lone],
        law[lone],
    )


def on_driven_loops(program: Program, x: Floats, hydraulics: Hydraulics, wanted: Floats) -> Flags:
    """Whether each variable lies on a rigid loop that every flow in it is `wanted` to follow."""
    squared = program.equations.terms.squared
    signs = np.where(np.abs(x[squared]) < NO_FLOW, np.sign(wanted[squared]), np.nan)
    loops = find_loops(program, x, hydraulics.potentials, signs, AT_BOUND, hydraulics.balances)
    found = np.zeros(len(x), dtype=bool)
    found[squared[loops.flows]] = True
    return found
