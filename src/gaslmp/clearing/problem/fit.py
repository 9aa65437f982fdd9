"""Whether a scaling suits the solution that was found with it, and if not, one that does."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.model.builder import GAS
from gaslmp.model.formulation import Formulation
from gaslmp.model.scaling import PRICE_SPAN, Scaling, usual_capacity
from gaslmp.solver.core.arrays import Flags, Floats, largest

_FLOW_SPAN = 1e3
"""A scale that is further than this from the flows costs too many of the solver's digits."""
_AT_BOUND = 1e-9
_DEAR = 10.0
"""The margin by which a new scale of prices stands off the price that called for it."""


def at_working_box(formulation: Formulation, x: Floats) -> Flags:
    return np.asarray(np.abs(x) >= 0.999 * formulation.working_box)


def widened(scaling: Scaling) -> Scaling:
    power = replace(scaling.power, volume=_FLOW_SPAN * scaling.power.volume)
    return replace(scaling, volume=_FLOW_SPAN * scaling.volume, power=power)


def scaling_by_capacity(formulation: Formulation) -> Scaling | None:
    """Scales from the pipes' capacity, for pressure limits that force flows beyond the orders."""
    scaling, capacity = formulation.scaling, usual_capacity(formulation.network)
    capacity = capacity[np.isfinite(capacity)]
    flow = float(np.median(capacity)) if len(capacity) else 0.0
    if flow <= scaling.working_flow:
        return None
    return replace(scaling, flow=flow, trade=flow, volume=flow)


def scaling_by_tariffs(formulation: Formulation, x: Floats) -> Scaling | None:
    """A higher price scale, if gas is forced through a tariff far above the orders' prices."""
    scaling, going = formulation.scaling, _dearest_paid(formulation, x) / _DEAR
    if going <= _DEAR * scaling.going_price:
        return None
    return replace(scaling, going_price=going, price_cap=max(scaling.price_cap, PRICE_SPAN * going))


def _dearest_paid(formulation: Formulation, x: Floats) -> float:
    return largest(formulation.splits.tariff[formulation.splits.used(x).any(axis=0)])


def better_scaling(formulation: Formulation, x: Floats) -> Scaling | None:
    scaling = formulation.scaling
    if at_working_box(formulation, x).any():
        return widened(scaling)
    if dearer := scaling_by_tariffs(formulation, x):
        return dearer
    of_gas = np.hstack([each.variables for each in formulation.trades if each.commodity == GAS])
    traded = np.abs(formulation.values(x)[of_gas]).max(axis=0)
    flow = largest(traded)
    # Trade that is worth nothing could have been of any size.
    is_slight = _AT_BOUND < flow / scaling.flow < 1 / _FLOW_SPAN
    is_slight &= abs(formulation.bare.objective(x)) > 1e-6 * flow / scaling.flow
    if flow > _FLOW_SPAN * scaling.flow or is_slight:
        trade = float(traded[traded > flow / _FLOW_SPAN].mean())
        scaling = replace(scaling, flow=flow, trade=trade)
        if flow < formulation.scaling.flow:
            scaling = replace(scaling, volume=scaling.volume * flow / formulation.scaling.flow)

    price, displaced, marginal = _orders(formulation, x)
    capped = (formulation.true_cost != formulation.bare.cost)[formulation.traded(priced=True)]
    top = max(largest(price[marginal]), _dearest_paid(formulation, x) * marginal.any())
    if (capped & displaced).any():
        scaling = replace(scaling, price_cap=_DEAR * float(price[capped & displaced].min()))
    elif 0 < top < scaling.going_price / PRICE_SPAN:
        scaling = replace(scaling, going_price=top, price_cap=PRICE_SPAN * top)
    return None if scaling is formulation.scaling else scaling


def _orders(formulation: Formulation, x: Floats) -> tuple[Floats, Flags, Flags]:
    """Each order's price as a size, whether it is off the bound it asks for, and off both."""
    orders = formulation.traded(priced=True)
    scales = formulation.scales
    program = formulation.program
    mass = formulation.mass(orders)
    cost, slope = formulation.true_cost[orders], formulation.uncapped(program).gradient(x)[orders]
    # A sloped order's price may have run down to zero, and what rounding leaves of it is no scale.
    price = np.where(np.abs(slope) > _AT_BOUND * np.abs(cost), slope, 0.0) * scales.objective / mass
    above, below = (x > program.lower + _AT_BOUND)[orders], (x < program.upper - _AT_BOUND)[orders]
    return np.abs(price), np.where(price > 0, above, below), above & below
