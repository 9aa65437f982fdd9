"""A bound on the flows of arcs without friction, which could otherwise circle without end.

Gas that circles through such arcs alone, at no cost and under no least flow, can be taken away and
leave the same welfare. Then each of them carries no more than all trades and all other arcs do.
"""

from __future__ import annotations

import numpy as np

from gaslmp.model.builder import GAS
from gaslmp.model.formulation import Formulation
from gaslmp.solver.presolve.propagation import Box
from gaslmp.solver.presolve.substitution import Substitution


def without_circulation(formulation: Formulation, postsolve: Substitution, box: Box) -> Box:
    """A smaller box on the presolved program, which holds a solution as good as each in `box`."""
    if formulation.mixing is not None:  # Gas that circles also mixes.
        return box
    arcs, flows = formulation.network.active, formulation.active.flow
    is_free = ~arcs.needs_ratio & (arcs.flow_min <= 0) & (arcs.flow_max >= 0)
    is_free &= np.isin(flows, formulation.hydraulics.flows)
    trades = (trade.variables for trade in formulation.trades if trade.commodity == GAS)
    others = np.concatenate([formulation.passive.flow, flows[~is_free], *trades], axis=None)
    ends = [formulation.values(postsolve.restore(end))[others] for end in (box.lower, box.upper)]
    free = flows[is_free]
    most = np.abs(ends).max(axis=0).sum() / formulation.scales.variable[free]
    floor, ceiling = postsolve.bounds(free, -most, most)
    lower, upper = box.lower.copy(), box.upper.copy()
    np.fmax.at(lower, postsolve.source[free], floor)
    np.fmin.at(upper, postsolve.source[free], ceiling)
    return Box(lower, upper, box.allowed)
