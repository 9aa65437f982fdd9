"""The law of arcs with friction: π_start/e − π_end·e = resistance·φ|φ|.

Here π is the pseudo-pressure, and e the elevation factor. This is the law of
docs/reference/model.md times e, which makes it the same from either end. A real gas on a slope has
its extra weight besides.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from gaslmp.model.bounds import FLOW_CONGESTION, LOWER, UPPER, Owners, Rank
from gaslmp.model.builder import ArcVariables, ModelBuilder
from gaslmp.model.scaling import usual_capacity


def write_passive_arcs(model: ModelBuilder) -> ArcVariables:
    arcs, gas = model.network.passive, model.network.gas_law
    owners = Owners(arcs.table, arcs.row)
    usual_flow = np.minimum(usual_capacity(model.network), model.scaling.flow)
    flow = model.arc_flows(arcs, owners, usual_flow)
    law, factor = model.builder.rows(flow.shape), arcs.elevation_factor
    sloped = np.flatnonzero((factor != 1).any(axis=0) & gas.is_real)
    for end, weight in ((arcs.start, 1 / factor), (arcs.end, -factor)):
        model.add_gas_law(law, weight, gas.pseudo_pressure, end)
        if len(sloped):
            sinh = (factor - 1 / factor)[:, sloped] / 2
            model.add_gas_law(law[:, sloped], -sinh, gas.extra_weight, end[sloped])
    model.builder.add(law, (-arcs.resistance, model.builder.signed_square(flow)))
    add = partial(model.limits.add, rank=Rank.ONE_WAY, sign=arcs.sign, component=FLOW_CONGESTION)
    for stalled, sense in zip(model.network.stalled, (1.0, -1.0), strict=True):
        for side in (LOWER, UPPER) if stalled.any() else ():
            add(owners, "one_way", flow, side, 0.0, when=stalled & (side * arcs.sign == sense))
    return ArcVariables(flow, law)
