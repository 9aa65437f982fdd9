"""The law of arcs with friction: π_start/e − π_end·e = resistance·φ|φ|.

Here π is the pseudo-pressure, and e the elevation factor. This is the law of
docs/reference/model.md times e, which makes it the same from either end. A real gas on a slope has
its extra weight besides.
"""

from __future__ import annotations

from functools import partial
from itertools import product

import numpy as np

from gaslmp.model.bounds import FLOW_CONGESTION, LOWER, UPPER, Owners, Rank
from gaslmp.model.builder import ModelBuilder, PassiveVariables
from gaslmp.model.mixing.market import Mixing
from gaslmp.model.scaling import usual_capacity
from gaslmp.tables.resolved import Indices

_U_COTH_U = {2: 1 / 3, 4: -1 / 45, 6: 2 / 945, 8: -1 / 4725}
"""The series of u·coth(u) − 1. What it leaves out is below 1e-10 for a rise of 3 km."""
_LEVEL = 1e-6
"""A term of that series which is below the square of this is rounding."""


def write_passive_arcs(model: ModelBuilder) -> PassiveVariables:
    arcs, gas = model.network.passive, model.network.gas_law
    owners = Owners(arcs.table, arcs.row)
    usual_flow = np.minimum(usual_capacity(model.network), model.scaling.flow)
    flow, driving = model.arc_flows(arcs, owners, usual_flow)
    law, factor = model.builder.rows(flow.shape), arcs.elevation_factor
    sloped = np.flatnonzero((factor != 1).any(axis=0) & gas.is_real)
    for end, weight in ((arcs.start, 1 / factor), (arcs.end, -factor)):
        model.add_gas_law(law, weight, gas.pseudo_pressure, end)
        if len(sloped):
            sinh = (factor - 1 / factor)[:, sloped] / 2
            model.add_gas_law(law[:, sloped], -sinh, gas.extra_weight, end[sloped])
    if model.mixing is not None and (factor != 1).any():
        _add_weight(model, model.mixing, law)
    model.builder.add(law, (-arcs.resistance, model.builder.signed_square(driving)))
    add = partial(model.limits.add, rank=Rank.ONE_WAY, sign=arcs.sign, component=FLOW_CONGESTION)
    for stalled, sense in zip(model.network.stalled, (1.0, -1.0), strict=True):
        for side in (LOWER, UPPER) if stalled.any() else ():
            add(owners, "one_way", driving, side, 0.0, when=stalled & (side * arcs.sign == sense))
    return PassiveVariables(flow, law, driving)


def _add_weight(model: ModelBuilder, mixing: Mixing, law: Indices) -> None:
    """The law is (s/2)·coth(s/2)·(π_start − π_end) − (s/2)·Σ(p/Z)² = β·φ|φ|, times sinh(s/2)/(s/2).

    A mixture's s is that of the settings' gas times its gravity. This adds the difference.
    """
    sloped = np.flatnonzero((model.network.passive.elevation_factor != 1).any(axis=0))
    law = law[:, sloped]
    arcs, gas, mixtures, builder = (
        model.network.passive,
        model.network.gas_law,
        mixing.mixtures,
        model.builder,
    )
    half, ends = (
        np.log(arcs.elevation_factor[:, sloped]).ravel(),
        (arcs.start[sloped], arcs.end[sloped]),
    )
    step, gravity = np.indices(law.shape)[0].ravel(), mixing.carriage.gravity(sloped).ravel()
    usual = np.broadcast_to(model.usual_potential[ends[0]], law.shape).ravel()
    drop, weight = (mixtures.variables(step, usual, start=start * usual) for start in (0.0, 1.5))
    for total, polynomials, signs in (
        (drop, [gas.pseudo_pressure], (1.0, -1.0)),
        (weight, [gas.pseudo_pressure, gas.extra_weight][: 1 + gas.is_real], (1.0, 1.0)),
    ):
        rows = mixtures.define(step, total, (-1.0, total)).reshape(law.shape)
        for polynomial, (end, sign) in product(polynomials, zip(ends, signs, strict=True)):
            model.add_gas_law(rows, sign, polynomial, end)
    curve = mixtures.variables(step, np.maximum(half**2, _LEVEL))
    rows = mixtures.define(step, curve, (-1.0, curve))
    mixtures.weights.append(curve)
    for degree, coefficient in _U_COTH_U.items():
        felt = np.abs(coefficient * half**degree) > _LEVEL**2
        builder.add(
            rows[felt], ((coefficient * half**degree)[felt], builder.power(gravity[felt], degree))
        )
        builder.add_constant(rows[felt], -(coefficient * half**degree)[felt])
    stretch = np.divide(np.sinh(half), half, out=np.ones_like(half), where=half != 0)
    heavier = (-np.sinh(half), builder.product(gravity, weight)), (np.sinh(half), weight)
    builder.add(law.ravel(), (stretch, builder.product(curve, drop)), *heavier)
